//! A folder that appears whole or not at all.
//!
//! Readers take `sales/**/*.parquet` into hidden folders too. So a file has its real name only for the moment before
//! the folder is put in place, and what a killed run leaves is removed by the next.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::staged::{HIDDEN_PREFIX, builder, folder_of, write_error};
use crate::base::error::Result;

/// Ends the name of each file until the folder is committed.
pub const UNFINISHED: &str = ".unfinished";
const LOCK: &str = "lock";
const NEW: &str = "new";
const OLD: &str = "old";

/// A folder that is filled out of sight, and then takes its target's place.
pub struct StagedFolder {
    /// Holds the new folder, and afterwards the old one, which goes with it.
    holder: tempfile::TempDir,
    /// Shows other runs that the holder is in use. The system lets go of it however this run ends.
    _lock: Option<File>,
    target: PathBuf,
}

impl StagedFolder {
    pub fn new(path: &Path) -> Result<StagedFolder> {
        let target: PathBuf =
            fs::canonicalize(path).unwrap_or_else(|_| path.components().collect());
        remove_abandoned(folder_of(&target));
        let holder = builder()
            .tempdir_in(folder_of(&target))
            .map_err(write_error(path))?;
        let staged = StagedFolder {
            _lock: take_lock(holder.path()).ok(),
            holder,
            target,
        };
        fs::create_dir(staged.path()).map_err(write_error(path))?;
        Ok(staged)
    }

    pub fn path(&self) -> PathBuf {
        self.holder.path().join(NEW)
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    pub fn commit(self) -> Result<()> {
        let new = self.path();
        let old = self.holder.path().join(OLD);
        let replace = || {
            fs::rename(&self.target, &old)?;
            fs::rename(&new, &self.target).inspect_err(|_| drop(fs::rename(&old, &self.target)))
        };
        finish_names(&new)
            .and_then(|()| {
                if self.target.exists() {
                    exchange(&new, &self.target).or_else(|_| replace())
                } else {
                    fs::rename(&new, &self.target)
                }
            })
            .map_err(write_error(&self.target))?;
        // The lock goes last, so that a run that is killed here is still cleared up after.
        drop(fs::remove_dir_all(new).or_else(|_| fs::remove_dir_all(old)));
        Ok(())
    }
}

/// The lock gets its name once it is held, so that no other run finds it free.
fn take_lock(holder: &Path) -> io::Result<File> {
    let unnamed = holder.join("lock-to-be");
    let lock = File::create(&unnamed)?;
    lock.try_lock()?;
    fs::rename(unnamed, holder.join(LOCK))?;
    Ok(lock)
}

/// Removes the holders in `folder` whose runs are gone.
fn remove_abandoned(folder: &Path) {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let holder = entry.path();
        if !entry
            .file_name()
            .to_string_lossy()
            .starts_with(HIDDEN_PREFIX)
        {
            continue;
        }
        let lock = File::options().write(true).open(holder.join(LOCK));
        // A run that was killed between its two renames has the only copy of the earlier output.
        let is_half_swapped = || holder.join(OLD).exists() && holder.join(NEW).exists();
        if lock.is_ok_and(|lock| lock.try_lock().is_ok()) && !is_half_swapped() {
            drop(fs::remove_dir_all(holder.join(NEW)));
            drop(fs::remove_dir_all(holder));
        }
    }
}

fn finish_names(folder: &Path) -> io::Result<()> {
    for entry in folder.read_dir()?.collect::<io::Result<Vec<_>>>()? {
        if entry.file_type()?.is_dir() {
            finish_names(&entry.path())?;
        } else if let Some(name) = entry.file_name().to_string_lossy().strip_suffix(UNFINISHED) {
            fs::rename(entry.path(), folder.join(name))?;
        }
    }
    Ok(())
}

#[cfg(target_os = "linux")]
fn exchange(one: &Path, other: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, one, CWD, other, RenameFlags::EXCHANGE)?)
}

#[cfg(not(target_os = "linux"))]
fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
