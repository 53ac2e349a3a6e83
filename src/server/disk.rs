//! File operations that last through a crash.

use std::fs::{self, File};
use std::io::{self, Write as _};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::error::{Error, Result};

pub fn store_error(error: io::Error) -> Error {
    Error::io("use the data folder", error)
}

pub fn sync(path: &Path) -> Result<()> {
    // Windows cannot open a folder, and journals its renames.
    if cfg!(windows) && path.is_dir() {
        return Ok(());
    }
    File::options()
        .read(true)
        .write(path.is_file())
        .open(path)
        .and_then(|file| file.sync_all())
        .map_err(store_error)
}

/// Moves files towards the disk while more are made, so that a later [`sync`] of each has little to wait for.
pub struct EarlySync {
    offers: SyncSender<File>,
    thread: JoinHandle<io::Result<()>>,
}

impl EarlySync {
    pub fn start() -> Result<EarlySync> {
        let (offers, files) = sync_channel::<File>(0);
        let thread = thread::Builder::new()
            .spawn(move || files.iter().try_for_each(|file| file.sync_data()))
            .map_err(store_error)?;
        Ok(EarlySync { offers, thread })
    }

    /// A sync empties the disk's cache of all files, so one that is offered during another needs none.
    pub fn offer(&self, file: File) {
        #[cfg(target_os = "linux")]
        rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed).unwrap_or_default();
        drop(self.offers.try_send(file));
    }

    /// The system tells of a failed write only once, so a later sync might not.
    pub fn finish(self) -> Result<()> {
        drop(self.offers);
        let stopped = |_| Err(io::Error::other("a sync was cut short"));
        self.thread
            .join()
            .unwrap_or_else(stopped)
            .map_err(store_error)
    }
}

pub fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    let text = serde_json::to_string_pretty(value).unwrap_or_default() + "\n";
    File::create(path)
        .and_then(|mut file| {
            file.write_all(text.as_bytes())
                .and_then(|()| file.sync_all())
        })
        .map_err(store_error)
}

pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let parsed = fs::read(path).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
    parsed.map_err(|error| Error::io(format_args!("read {}", path.display()), error))
}

pub fn rename(from: &Path, to: &Path) -> Result<()> {
    fs::rename(from, to).map_err(store_error)?;
    to.parent().map_or(Ok(()), sync)
}

pub fn folders_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths = fs::read_dir(folder).and_then(|entries| {
        entries
            .map(|entry| Ok(entry?.path()))
            .collect::<io::Result<Vec<_>>>()
    });
    Ok(paths
        .map_err(store_error)?
        .into_iter()
        .filter(|path| path.is_dir())
        .collect())
}
