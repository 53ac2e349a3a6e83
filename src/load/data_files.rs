//! The Parquet files that a load writes, while they wait for its commit.

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_schema::Schema;
use parquet::file::metadata::ParquetMetaDataReader;

use super::statistics::{ColumnStatistics, statistics_of};
use crate::base::error::{Error, Result};
use crate::base::paths::with_slashes;
use crate::base::sync::in_parallel;
use crate::ingest::listing::files_below;
use crate::ingest::members::folder_values;
use crate::write::parquet::file::ParquetWriter;
use crate::write::parquet::group::GroupEncoder;
use crate::write::sink::output_error;
use crate::write::writer::buffered;

const ENDING: &str = ".stampsift.parquet";

/// A finished file that no commit lists yet.
pub struct DataFile {
    pub staged: PathBuf,
    /// Its partition's folders, each with a slash after it.
    pub folder: String,
    /// Where it goes in the table. It is empty until [`name_files`].
    pub path: String,
    /// A null is left out.
    pub partition_values: HashMap<String, String>,
    pub size: u64,
    pub rows: u64,
    pub statistics: Vec<ColumnStatistics>,
}

impl DataFile {
    /// `None` for a file without rows.
    pub fn of(staged: PathBuf, folder: String, schema: &Schema) -> Result<Option<DataFile>> {
        let file = File::open(&staged).map_err(output_error)?;
        let footer = ParquetMetaDataReader::new().parse_and_finish(&file);
        let footer = footer.map_err(|error| {
            Error::bad_input(format!("cannot read a new data file back: {error}"))
        })?;
        let rows = footer.file_metadata().num_rows() as u64;
        let values = folder_values(&folder).into_iter();
        let file = DataFile {
            partition_values: values.filter(|(_, value)| !value.is_empty()).collect(),
            staged,
            folder,
            path: String::new(),
            size: file.metadata().map_err(output_error)?.len(),
            rows,
            statistics: statistics_of(&footer, schema),
        };
        Ok((rows > 0).then_some(file))
    }
}

/// The files below a folder that a writer has filled. Those of one partition are in the order of their rows.
pub fn data_files_in(root: &Path, schema: &Schema, threads: usize) -> Result<Vec<DataFile>> {
    let paths = files_below(root, usize::MAX)?;
    let files = in_parallel(threads, paths.len(), |at| {
        let path = with_slashes(&paths[at]);
        let folder = &path[..path.rfind('/').map_or(0, |slash| slash + 1)];
        DataFile::of(root.join(&paths[at]), folder.to_owned(), schema)
    })?;
    Ok(files.into_iter().flatten().collect())
}

/// Gives files paths that no other load will use, and that sort in the order of loading.
pub fn name_files(files: &mut [DataFile], version: u64) {
    let run = uuid::Uuid::new_v4().simple();
    for (number, file) in files.iter_mut().enumerate() {
        file.path = format!("{}part-{version:08}-{number:05}-{run}{ENDING}", file.folder);
    }
}

pub fn is_own_data_file(path: &str) -> bool {
    path.ends_with(ENDING)
}

/// Writes a new file in a folder that may not be there yet.
pub fn create_data_file(path: &Path, encoder: Arc<GroupEncoder>) -> Result<ParquetWriter> {
    let create = || {
        path.parent().map(fs::create_dir_all).transpose()?;
        File::create(path)
    };
    let file = create().map_err(output_error)?;
    ParquetWriter::starting(buffered(Box::new(file)), encoder)
}
