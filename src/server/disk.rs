//! File operations that last through a crash.

use std::fs::{self, File};
use std::io::{self, Write as _};
use std::path::{Path, PathBuf};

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

/// Has the system start to write a file out, so that a later [`sync`] has less to wait for.
pub fn start_writing_out(file: &File) {
    #[cfg(target_os = "linux")]
    rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed).unwrap_or_default();
    #[cfg(not(target_os = "linux"))]
    let _ = file;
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
