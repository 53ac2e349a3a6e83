//! The Parquet files that a load writes, while they wait for its commit.

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use arrow_array::RecordBatch;
use arrow_schema::{Schema, SchemaRef};
use parquet::file::metadata::ParquetMetaDataReader;

use super::statistics::{ColumnStatistics, statistics_of};
use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::base::paths::with_slashes;
use crate::base::sync::{in_parallel, lock};
use crate::ingest::listing::files_below;
use crate::ingest::members::folder_values;
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink};
use crate::write::parquet::file::{ParquetWriter, row_group_size};
use crate::write::parquet::group::GroupEncoder;
use crate::write::sink::{Writer, nothing_to_write, output_error, row_count};
use crate::write::staged_folder::UNFINISHED;
use crate::write::writer::buffered;

/// An update rewrites whole files, so a table without partitions starts a new one at this size.
const FULL_FILE_BYTES: u64 = 64 << 20;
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

/// Writes rows to one file after another.
pub struct FileSeries {
    folder: PathBuf,
    encoder: Arc<GroupEncoder>,
    state: Mutex<SeriesState>,
}

/// It changes only in the order of the rows.
#[derive(Default)]
struct SeriesState {
    open: Option<ParquetWriter>,
    files_made: usize,
}

impl FileSeries {
    pub fn new(folder: PathBuf, encoder: GroupEncoder) -> FileSeries {
        FileSeries {
            folder,
            encoder: Arc::new(encoder),
            state: Mutex::default(),
        }
    }

    /// Lets `write` add a row group to the current file. All earlier groups must have been written.
    fn append(&self, write: impl FnOnce(&ParquetWriter) -> Result<()>) -> Result<()> {
        let mut state = lock(&self.state);
        let writer = match state.open.take() {
            Some(writer) => writer,
            None => {
                state.files_made += 1;
                let name = format!("{:08}{UNFINISHED}", state.files_made);
                create_data_file(&self.folder.join(name), self.encoder.clone())?
            }
        };
        write(&writer)?;
        if writer.size() < FULL_FILE_BYTES {
            state.open = Some(writer);
            return Ok(());
        }
        Box::new(writer).close(&self.encoder.schema).map(drop)
    }
}

impl Sink for FileSeries {
    fn group_size(&self) -> GroupSize {
        row_group_size(&self.encoder.schema)
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        self.encode_and_start_writing(batches, &|| false)
    }

    fn encode_and_start_writing(
        &self,
        batches: Vec<RecordBatch>,
        is_next: &dyn Fn() -> bool,
    ) -> Result<OrderedWrite<'_>> {
        let rows = row_count(&batches);
        if rows == 0 {
            return Ok(nothing_to_write());
        } else if is_next() {
            self.append(|writer| writer.encode_and_start_writing(batches, &|| true)?())?;
            return Ok(nothing_to_write());
        }
        let fields = self.encoder.held_fields(batches)?;
        Ok(Box::new(move || {
            self.append(|writer| writer.append_held(rows, fields))
        }))
    }
}

impl Writer for FileSeries {
    fn close(self: Box<Self>, schema: &SchemaRef) -> Result<Vec<Notice>> {
        let last = lock(&self.state).open.take();
        last.map_or(Ok(Vec::new()), |writer| Box::new(writer).close(schema))
    }
}
