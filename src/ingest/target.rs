//! Where an output waits until the run has succeeded.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufReader, Seek, Write};
use std::path::{Path, PathBuf};

use super::listing::{files_below, is_address};
#[cfg(feature = "buckets")]
use super::remote::{bucket::Bucket, url::is_url};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::shown::shown_path;
use crate::base::wording::{counted, printable, quoted};
use crate::write::parquet::footer::is_own_file;
use crate::write::partitions::names::is_partition_file;
use crate::write::sink::output_error;
use crate::write::staged::{StagedFile, is_stream, open_stream, write_error};
use crate::write::staged_folder::StagedFolder;
#[cfg(feature = "buckets")]
use crate::write::staged_folder::UNFINISHED;

/// Something written, which its target does not show yet.
pub enum Staged {
    File(StagedFile),
    Folder(StagedFolder),
    /// For a pipe or a device.
    Stream(File, PathBuf),
    #[cfg(feature = "buckets")]
    Object {
        file: File,
        bucket: Bucket,
        key: String,
    },
    #[cfg(feature = "buckets")]
    Objects {
        folder: tempfile::TempDir,
        bucket: Bucket,
        prefix: String,
        /// The keys of the objects that it replaces, from the prefix on.
        old: Vec<String>,
    },
}

#[cfg(feature = "buckets")]
pub fn bucket_and_key(path: &Path) -> Result<(Bucket, String)> {
    let address = path.to_string_lossy();
    if is_url(&address) {
        return Err(Error::settings("a URL can be an input, but no output")
            .with_help("write to s3://, gs://, az:// or a path"));
    }
    let (bucket, key) = Bucket::at(&address)?;
    Ok((bucket, key.trim_end_matches('/').to_owned()))
}

/// A folder is replaced whole, so it must hold nothing but an earlier output.
///
/// pyarrow gives its files the same names. On disk their footers tell, and in a bucket ours have another number.
fn check_replaceable(folder: &Path, files: &[String]) -> Result<()> {
    let is_in_bucket = is_address(folder);
    let is_own = |file: &&String| match is_partition_file(file) {
        true if is_in_bucket => !file.contains("part-0."),
        true if file.ends_with(".parquet") => is_own_file(&folder.join(file)).unwrap_or(false),
        has_own_name => has_own_name,
    };
    match files.iter().find(|file| !is_own(file)) {
        Some(other) => {
            let reason = format!(
                "{} would be replaced, but holds {}, which stampsift did not write",
                printable(&shown_path(folder)),
                quoted(other)
            );
            Err(Error::settings(reason).with_help("write to a new or an empty folder"))
        }
        None => Ok(()),
    }
}

fn names_below(folder: &Path) -> Result<Vec<String>> {
    Ok(files_below(folder, usize::MAX)?
        .iter()
        .map(|path| path.to_string_lossy().replace('\\', "/"))
        .collect())
}

/// Writes all of a staged file to `out`.
pub fn copy_whole(mut file: File, out: &mut dyn Write) -> io::Result<()> {
    file.rewind()?;
    io::copy(&mut BufReader::with_capacity(256 << 10, file), out)?;
    out.flush()
}

impl Staged {
    pub fn for_file(path: &Path) -> Result<Staged> {
        let unnamed = || tempfile::tempfile().map_err(write_error(path));
        match is_address(path) {
            #[cfg(feature = "buckets")]
            true => {
                let (bucket, key) = bucket_and_key(path)?;
                Ok(Staged::Object {
                    file: unnamed()?,
                    bucket,
                    key,
                })
            }
            #[cfg(not(feature = "buckets"))]
            true => Err(super::listing::no_buckets()),
            false if path == Path::new("-") || is_stream(path) => {
                Ok(Staged::Stream(unnamed()?, path.to_owned()))
            }
            false => StagedFile::new(path).map(Staged::File),
        }
    }

    pub fn for_folder(path: &Path) -> Result<Staged> {
        match is_address(path) {
            #[cfg(feature = "buckets")]
            true => {
                let (bucket, key) = bucket_and_key(path)?;
                let prefix = if key.is_empty() { key } else { key + "/" };
                let old = bucket.list(&prefix)?.into_iter().map(|object| object.below);
                let old = Vec::from_iter(old);
                check_replaceable(path, &old)?;
                let folder = tempfile::tempdir().map_err(write_error(path))?;
                Ok(Staged::Objects {
                    folder,
                    bucket,
                    prefix,
                    old,
                })
            }
            #[cfg(not(feature = "buckets"))]
            true => Err(super::listing::no_buckets()),
            false if path == Path::new("-") || path.exists() && !path.is_dir() => {
                Err(Error::settings(message![
                    setting("partitionBy"),
                    format!(
                        " writes a folder, which {} is not",
                        quoted(&path.to_string_lossy())
                    )
                ]))
            }
            false if path.exists() => check_replaceable(path, &names_below(path)?)
                .and_then(|()| StagedFolder::new(path).map(Staged::Folder)),
            false => StagedFolder::new(path).map(Staged::Folder),
        }
    }

    /// The file to write, of what [`Staged::for_file`] made.
    pub fn file(&self) -> Result<File> {
        match self {
            Staged::File(staged) => staged.file(),
            Staged::Stream(file, _) => file.try_clone().map_err(output_error),
            #[cfg(feature = "buckets")]
            Staged::Object { file, .. } => file.try_clone().map_err(output_error),
            _ => Err(output_error(io::ErrorKind::IsADirectory.into())),
        }
    }

    /// The folder to fill and the name for the files in it, of what [`Staged::for_folder`] made.
    pub fn folder(&self) -> Option<(PathBuf, String)> {
        match self {
            Staged::Folder(staged) => Some((staged.path(), "part-0".into())),
            // New objects get new names, so that the old ones stand until all have arrived.
            #[cfg(feature = "buckets")]
            Staged::Objects { folder, .. } => {
                let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
                Some((
                    folder.path().to_owned(),
                    format!("part-{:x}", now.as_micros()),
                ))
            }
            _ => None,
        }
    }

    /// A warning if an earlier output has partitions that this one lacks.
    pub fn lost_partitions(&self, target: &Path) -> Result<Option<Notice>> {
        let old = match self {
            Staged::Folder(_) if target.is_dir() => names_below(target)?,
            #[cfg(feature = "buckets")]
            Staged::Objects { old, .. } => old.clone(),
            _ => return Ok(None),
        };
        let is_gone = |partition: &&str| {
            self.folder()
                .is_some_and(|(new, _)| !new.join(partition).exists())
        };
        let gone: BTreeSet<&str> = old
            .iter()
            .filter_map(|file| Some(file.rsplit_once('/')?.0))
            .filter(is_gone)
            .collect();
        let count = counted(gone.len() as u64, "partition");
        let Some(first) = gone.first() else {
            return Ok(None);
        };
        let text = format!(
            "the folder is replaced whole, which drops {count} of an earlier run, such as {first}; \
             the command load adds to a table instead"
        );
        Ok(Some(Code::PartitionsLost.warning(text)))
    }

    pub fn commit(self) -> Result<()> {
        match self {
            Staged::File(staged) => staged.commit(),
            Staged::Folder(staged) => {
                // Files may have been put there while the run went on.
                if staged.target().exists() {
                    check_replaceable(staged.target(), &names_below(staged.target())?)?;
                }
                staged.commit()
            }
            Staged::Stream(file, path) => {
                copy_whole(file, &mut open_stream(&path)?).map_err(write_error(&path))
            }
            #[cfg(feature = "buckets")]
            Staged::Object { file, bucket, key } => bucket.upload(&key, file),
            #[cfg(feature = "buckets")]
            Staged::Objects {
                folder,
                bucket,
                prefix,
                old,
            } => {
                let key_of = |name: &str| {
                    format!("{prefix}{}", name.strip_suffix(UNFINISHED).unwrap_or(name))
                };
                let new = names_below(folder.path())?;
                for (done, name) in new.iter().enumerate() {
                    let uploaded = File::open(folder.path().join(name))
                        .map_err(output_error)
                        .and_then(|file| bucket.upload(&key_of(name), file));
                    uploaded.inspect_err(|_| {
                        new[..done]
                            .iter()
                            .for_each(|name| drop(bucket.delete(&key_of(name))))
                    })?;
                }
                old.iter().try_for_each(|name| bucket.delete(&key_of(name)))
            }
        }
    }
}
