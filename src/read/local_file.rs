//! A file on disk, which other programs may write to, shorten or replace while it is read.

use std::fs::{File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use crate::base::error::{Error, Result};

/// A file as it was when the run first saw it. It is opened again for each reading.
pub struct LocalFile {
    path: PathBuf,
    size: u64,
    modified: Option<SystemTime>,
    inode: Option<u64>,
    was_written_to: AtomicBool,
}

fn inode_of(about: &Metadata) -> Option<u64> {
    std::cfg_select! {
        unix => { Some(std::os::unix::fs::MetadataExt::ino(about)) }
        _ => { None }
    }
}

impl LocalFile {
    pub fn new(path: &Path, about: &Metadata) -> LocalFile {
        LocalFile {
            path: path.to_owned(),
            size: about.len(),
            modified: about.modified().ok(),
            inode: inode_of(about),
            was_written_to: AtomicBool::new(false),
        }
    }

    #[cfg(feature = "sqlite")]
    pub fn path(&self) -> &Path {
        &self.path
    }

    #[cfg(feature = "sqlite")]
    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn open(&self) -> Result<File> {
        File::open(&self.path).map_err(|error| Error::io("open it", error))
    }

    /// Fails if what was just read from `file` cannot belong with the rest. A log that grows can still be read.
    pub fn check(&self, file: &File) -> io::Result<()> {
        let now = file.metadata()?;
        // Some network drives number a file anew each time, so the inode alone shows nothing.
        if now.len() == self.size && now.modified().ok() == self.modified {
            return Ok(());
        }
        if now.len() < self.size || inode_of(&now) != self.inode {
            return Err(io::Error::other(Error::changed_input()));
        }
        self.was_written_to.store(true, Ordering::Relaxed);
        Ok(())
    }

    pub fn was_written_to(&self) -> bool {
        self.was_written_to.load(Ordering::Relaxed)
    }
}
