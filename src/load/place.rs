//! The folder or the part of a bucket that a table lies in. Paths count from there, and have slashes.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use object_store::ObjectStore;
use object_store::local::LocalFileSystem;
use object_store::path::Path as ObjectPath;
use object_store::prefix::PrefixStore;

use super::data_files::DataFile;
use crate::base::error::{Error, Result};
use crate::base::paths::{real_path, with_slashes};
use crate::base::shown::shown_path;
use crate::base::sync::in_parallel;
use crate::base::wording::printable;
use crate::ingest::listing::{files_below, is_address};
use crate::ingest::remote::bucket::Bucket;
use crate::ingest::table_logs::DELTA_LOG;
use crate::ingest::target::bucket_and_key;
use crate::read::budget::UnpackBudget;
use crate::read::stored::Stored;
use crate::write::sink::output_error;
use crate::write::staged::{folder_of, write_error};
use crate::write::staged_folder::{StagedFolder, UNFINISHED};

/// Holds the ledger, and files that are being written. Its underscore keeps a vacuum out of it.
pub const OWN_FOLDER: &str = "_stampsift";

/// Where a table is.
pub enum Place {
    Folder(PathBuf),
    Bucket {
        bucket: Bucket,
        /// Empty, or with a slash at its end.
        prefix: String,
    },
}

/// A folder for data files that are not in the table yet. It goes when this is dropped.
pub enum Staging {
    InTable(StagedFolder),
    Temporary(tempfile::TempDir),
}

impl Staging {
    pub fn temporary() -> Result<Staging> {
        let folder = tempfile::tempdir().map_err(output_error)?;
        Ok(Staging::Temporary(folder))
    }

    pub fn path(&self) -> PathBuf {
        match self {
            Staging::InTable(staged) => staged.path(),
            Staging::Temporary(folder) => folder.path().to_owned(),
        }
    }
}

impl Place {
    pub fn of(path: &Path) -> Result<Place> {
        if is_address(path) {
            let (bucket, key) = bucket_and_key(path)?;
            let prefix = if key.is_empty() { key } else { key + "/" };
            return Ok(Place::Bucket { bucket, prefix });
        }
        if path == Path::new("-") || path.exists() && !path.is_dir() {
            let name = printable(&shown_path(path));
            return Err(Error::settings(format!(
                "a table is a folder, which {name} is not"
            )));
        }
        Ok(Place::Folder(real_path(path)))
    }

    /// Its one spelling, without a slash at the end.
    pub fn address(&self) -> String {
        match self {
            Place::Folder(folder) => with_slashes(folder),
            Place::Bucket { bucket, prefix } => {
                bucket.name_of(prefix).trim_end_matches('/').to_owned()
            }
        }
    }

    /// Its files, as the objects of a store.
    pub fn store(&self) -> Result<Arc<dyn ObjectStore>> {
        let unusable = |error| Error::settings(format!("a table cannot lie there: {error}"));
        Ok(match self {
            Place::Folder(folder) => {
                let root = ObjectPath::from_absolute_path(folder).map_err(unusable)?;
                let disk = LocalFileSystem::new().with_fsync(is_durable(folder));
                Arc::new(PrefixStore::new(disk, root))
            }
            Place::Bucket { bucket, prefix } => {
                let root = ObjectPath::parse(prefix).map_err(unusable)?;
                Arc::new(PrefixStore::new(bucket.plain_store()?, root))
            }
        })
    }

    /// The paths of the files below `folder`, from there on. It is empty, or ends in a slash.
    pub fn list(&self, folder: &str) -> Result<Vec<String>> {
        Ok(match self {
            Place::Folder(root) if !root.join(folder).is_dir() => Vec::new(),
            Place::Folder(root) => {
                let files = files_below(&root.join(folder), usize::MAX)?;
                files.iter().map(|path| with_slashes(path)).collect()
            }
            Place::Bucket { bucket, prefix } => {
                let objects = bucket.list(&format!("{prefix}{folder}"))?;
                objects.into_iter().map(|object| object.below).collect()
            }
        })
    }

    /// In a folder it lies within the table, so that its files can be moved into place.
    pub fn staging(&self) -> Result<Staging> {
        let Place::Folder(root) = self else {
            return Staging::temporary();
        };
        let ledger_folder = root.join(OWN_FOLDER);
        fs::create_dir_all(&ledger_folder).map_err(write_error(root))?;
        StagedFolder::new(&ledger_folder.join("rows")).map(Staging::InTable)
    }

    /// Moves finished files from a staging folder to their paths, which nothing has yet.
    pub fn publish(&self, staging: &Path, files: &[DataFile], threads: usize) -> Result<()> {
        /// Each upload holds some parts in memory.
        const MOST_THREADS: usize = 4;
        let each = |step: &(dyn Fn(&DataFile) -> Result<()> + Sync)| {
            in_parallel(threads.min(MOST_THREADS), files.len(), |at| {
                step(&files[at])
            })
            .map(drop)
        };
        match self {
            Place::Folder(root) => {
                let is_durable = is_durable(root);
                each(&|file| {
                    rename(&file.staged, &staging.join(&file.path), is_durable)
                        .map_err(output_error)
                })?;
                move_into(staging, root, is_durable).map_err(write_error(root))
            }
            Place::Bucket { bucket, prefix } => each(&|file| {
                let finished = File::open(&file.staged).map_err(output_error)?;
                bucket.upload(&format!("{prefix}{}", file.path), finished)
            }),
        }
    }

    /// For a file that no commit lists. One that stays behind does no harm.
    pub fn discard(&self, path: &str) {
        match self {
            Place::Folder(root) => drop(fs::remove_file(root.join(path))),
            Place::Bucket { bucket, prefix } => drop(bucket.delete(&format!("{prefix}{path}"))),
        }
    }

    /// A data file in which at least these columns can be read, or all. From a bucket, no others are fetched.
    pub fn open(&self, path: &str, size: u64, columns: Option<&[&str]>) -> Result<Stored> {
        match (self, columns) {
            (Place::Folder(root), _) => {
                Stored::of_path(&root.join(path), UnpackBudget::unlimited())
            }
            (Place::Bucket { bucket, prefix }, None) => bucket.object(&format!("{prefix}{path}")),
            (Place::Bucket { bucket, prefix }, Some(columns)) => {
                let fetch = |range| bucket.range(&format!("{prefix}{path}"), range);
                copy_of_columns(size, columns, &fetch)
            }
        }
    }
}

/// Whether writes wait for the disk. Without that, a power cut could leave a commit of empty files in a table that was
/// whole. A first load has no such table to spoil.
fn is_durable(root: &Path) -> bool {
    root.join(DELTA_LOG).exists()
}

fn sync_folder(folder: &Path) {
    // Not every system can open a folder.
    drop(File::open(folder).and_then(|folder| folder.sync_all()));
}

fn rename(from: &Path, to: &Path, is_durable: bool) -> io::Result<()> {
    if is_durable {
        File::options().write(true).open(from)?.sync_data()?;
    }
    if from.parent() != to.parent() {
        fs::create_dir_all(folder_of(to))?;
    }
    fs::rename(from, to)?;
    if is_durable {
        sync_folder(folder_of(to));
    }
    Ok(())
}

/// Moves the finished files below one folder into another. PERF: a folder that the other lacks is moved whole.
fn move_into(from: &Path, to: &Path, is_durable: bool) -> io::Result<()> {
    for entry in from.read_dir()?.collect::<io::Result<Vec<_>>>()? {
        let name = entry.file_name();
        if name.to_string_lossy().ends_with(UNFINISHED) {
            continue;
        }
        let target = to.join(name);
        match fs::rename(entry.path(), &target) {
            Err(_) if target.is_dir() => move_into(&entry.path(), &target, is_durable)?,
            moved => moved?,
        }
    }
    if is_durable {
        sync_folder(to);
    }
    Ok(())
}

/// A temporary copy of a Parquet file that has holes in the place of its other columns.
fn copy_of_columns(
    size: u64,
    columns: &[&str],
    fetch: &dyn Fn(Range<u64>) -> Result<bytes::Bytes>,
) -> Result<Stored> {
    const TAIL_BYTES: u64 = 8;
    const USUAL_FOOTER_BYTES: u64 = 256 << 10;
    let failed = |error| Error::io("write a temporary file", error);
    let file = tempfile::tempfile().map_err(failed)?;
    let copy = |range: Range<u64>| {
        let bytes = fetch(range.clone())?;
        let write = |mut file: &File| -> io::Result<()> {
            file.seek(SeekFrom::Start(range.start))?;
            file.write_all(&bytes)
        };
        write(&file).map_err(failed).map(|()| bytes)
    };
    let mut copied_from = size.saturating_sub(USUAL_FOOTER_BYTES);
    let end = copy(copied_from..size)?;
    let footer_bytes = match end.last_chunk() {
        Some([a, b, c, d, _, _, _, _]) => u32::from_le_bytes([*a, *b, *c, *d]),
        None => 0,
    };
    let footer_start = size.saturating_sub(u64::from(footer_bytes) + TAIL_BYTES);
    if footer_start < copied_from {
        copy(footer_start..copied_from)?;
        copied_from = footer_start;
    }
    let metadata = parquet::file::metadata::ParquetMetaDataReader::new()
        .parse_and_finish(&file)
        .map_err(|error| Error::bad_input(format!("it is no Parquet file: {error}")))?;
    for leaf in metadata
        .row_groups()
        .iter()
        .flat_map(|group| group.columns())
    {
        let is_wanted = columns.contains(&leaf.column_path().parts()[0].as_str());
        let (start, len) = leaf.byte_range();
        if is_wanted && start < copied_from {
            copy(start..start.saturating_add(len).min(copied_from))?;
        }
    }
    Ok(Stored::of_temporary(file, size))
}
