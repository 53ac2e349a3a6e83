//! Files and folders that appear whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::base::error::{Error, Result};
use crate::base::shown::shown_path;
use crate::base::wording::printable;

/// A file that is written out of sight, and then takes its target's place.
pub struct StagedFile {
    file: File,
    /// `None` while the file has no name, in which case not even a killed run leaves it behind.
    temporary: Option<TempPath>,
    target: PathBuf,
}

pub fn write_error(path: &Path) -> impl Fn(io::Error) -> Error + '_ {
    move |error| {
        Error::io(
            format_args!("write {}", printable(&shown_path(path))),
            error,
        )
    }
}

/// Whether a path names a device or a pipe, which can only be written in place.
pub fn is_stream(path: &Path) -> bool {
    is_open_descriptor(path)
        || fs::metadata(path).is_ok_and(|about| !about.is_file() && !about.is_dir())
}

/// `/dev/stdout` may stand for a file that the shell opened for appending, which must not be replaced.
fn is_open_descriptor(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"]
        .iter()
        .any(|start| path.starts_with(start))
}

/// Opens what [`is_stream`] accepts, or standard output for `-`.
pub fn open_stream(path: &Path) -> Result<Box<dyn io::Write + Send>> {
    Ok(match path.to_str() {
        Some("-" | "/dev/stdout") => Box::new(io::stdout()),
        Some("/dev/stderr") => Box::new(io::stderr()),
        _ => Box::new(
            File::options()
                .append(true)
                .open(path)
                .map_err(write_error(path))?,
        ),
    })
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Starts the name of anything that waits beside its target.
pub const HIDDEN_PREFIX: &str = ".stampsift-";

pub fn builder() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(HIDDEN_PREFIX);
    builder
}

impl StagedFile {
    pub fn new(path: &Path) -> Result<StagedFile> {
        // Through a symbolic link, the file that it points to is replaced.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        if target.is_dir() {
            return Err(write_error(path)(io::ErrorKind::IsADirectory.into()));
        }
        let (file, temporary) = match unnamed::create(folder_of(&target)) {
            Some(file) => (file, None),
            None => {
                let create = |name: &Path| {
                    File::options()
                        .read(true)
                        .write(true)
                        .create_new(true)
                        .open(name)
                };
                let (file, name) = builder()
                    .make_in(folder_of(&target), create)
                    .map_err(write_error(path))?
                    .into_parts();
                (file, Some(name))
            }
        };
        Ok(StagedFile {
            file,
            temporary,
            target,
        })
    }

    pub fn file(&self) -> Result<File> {
        self.file.try_clone().map_err(write_error(&self.target))
    }

    /// Puts the file in the target's place, with the permissions of what was there.
    pub fn commit(self) -> Result<()> {
        let failed = write_error(&self.target);
        if let Ok(existing) = fs::metadata(&self.target) {
            self.file
                .set_permissions(existing.permissions())
                .map_err(&failed)?;
            // Without this, a power cut could leave an empty file where a whole one was.
            self.file.sync_data().map_err(&failed)?;
        }
        let link = || {
            builder()
                .make_in(folder_of(&self.target), |name| {
                    unnamed::link(&self.file, name)
                })
                .map(|named| named.into_temp_path())
        };
        let temporary = self.temporary.map_or_else(link, Ok).map_err(&failed)?;
        temporary
            .persist(&self.target)
            .map_err(|error| failed(error.error))
    }
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub fn create(folder: &Path) -> Option<File> {
        let file = File::from(
            rustix::fs::open(
                folder,
                OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC,
                Mode::from(0o666),
            )
            .ok()?,
        );
        Path::new(&handle(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(
            CWD,
            handle(file),
            CWD,
            name,
            AtFlags::SYMLINK_FOLLOW,
        )?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
