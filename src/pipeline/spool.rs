//! Batches that wait in a temporary file.

use std::fs::File;
use std::io::{self, BufWriter, Seek};
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::MetadataVersion;
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::{IpcWriteOptions, StreamWriter};
use arrow_schema::{ArrowError, Schema, SchemaRef};

use super::ends::{Feed, PendingChunk, PendingChunks};
use super::memory::{check_types, first_rows};
use crate::base::error::{Error, Result};
use crate::base::file_part::FilePart;
use crate::base::wording::printable;
use crate::table::chunk::Chunk;
use crate::table::source::Source;

/// A file without a name, so that not even a killed run leaves it behind.
pub struct SpoolFile(Arc<File>);

/// Some batches in a [`SpoolFile`], which can be read any number of times.
pub struct SpooledBatches(FilePart);

fn file_error(error: io::Error) -> Error {
    let folder = printable(&std::env::temp_dir().to_string_lossy());
    Error::io(format_args!("use a temporary file in {folder}"), error)
        .with_help("make room there, or name another folder in TMPDIR")
}

fn arrow_error(error: ArrowError) -> Error {
    match error {
        ArrowError::IoError(_, error) => file_error(error),
        other => other.into(),
    }
}

impl SpoolFile {
    pub fn new() -> Result<SpoolFile> {
        Ok(SpoolFile(Arc::new(
            tempfile::tempfile().map_err(file_error)?,
        )))
    }

    /// Nothing may read the file meanwhile.
    pub fn append(
        &mut self,
        schema: &Schema,
        batches: impl Iterator<Item = Result<RecordBatch>>,
    ) -> Result<SpooledBatches> {
        const BUFFER_BYTES: usize = 256 << 10;
        let mut file = &*self.0;
        let start = file.stream_position().map_err(file_error)?;
        let buffered = BufWriter::with_capacity(BUFFER_BYTES, file);
        // The usual padding to 64 bytes would be much of a wide table's short batches.
        let options = IpcWriteOptions::try_new(align_of::<i128>(), false, MetadataVersion::V5)?;
        let mut writer =
            StreamWriter::try_new_with_options(buffered, schema, options).map_err(arrow_error)?;
        for batch in batches {
            writer.write(&batch?).map_err(arrow_error)?;
        }
        let mut buffered = writer.into_inner().map_err(arrow_error)?;
        // Asking for the position empties the buffer.
        let end = buffered.stream_position().map_err(file_error)?;
        Ok(SpooledBatches(FilePart {
            file: self.0.clone(),
            bytes: start..end,
        }))
    }
}

impl SpooledBatches {
    pub fn read(&self) -> impl Iterator<Item = Result<RecordBatch>> + Send + use<> {
        let (batches, failure) = match StreamReader::try_new(self.0.clone(), None) {
            Ok(batches) => (Some(batches), None),
            Err(error) => (None, Some(Err(error))),
        };
        let all = batches.into_iter().flatten().chain(failure);
        all.map(|batch| batch.map_err(arrow_error))
    }
}

/// A copy of a stream, for work that must see all of it and may need it twice.
pub struct SpooledFeed {
    schema: SchemaRef,
    batches: SpooledBatches,
    rows: u64,
}

impl SpooledFeed {
    /// `is_wanted` is asked before each batch.
    pub fn of(stream: impl RecordBatchReader, is_wanted: impl Fn() -> bool) -> Result<SpooledFeed> {
        let schema = stream.schema();
        let mut rows = 0;
        let checked = stream.map(|batch| {
            if !is_wanted() {
                return Err(Error::interrupted());
            }
            let batch = batch?;
            check_types(&schema, &batch)?;
            rows += batch.num_rows() as u64;
            Ok(batch)
        });
        let batches = SpoolFile::new()?.append(&schema, checked)?;
        Ok(SpooledFeed {
            schema,
            batches,
            rows,
        })
    }
}

impl Feed for SpooledFeed {
    fn sources(&self) -> Vec<Source> {
        vec![Source::of_schema(&self.schema)]
    }

    fn sample(&self, _: usize) -> Result<Chunk> {
        first_rows(&self.schema, self.batches.read())
    }

    fn chunks(&self) -> PendingChunks<'_> {
        let mut progress = 0;
        Box::new(self.batches.read().map(move |batch| {
            let batch = batch?;
            progress += batch.num_rows() as u64;
            Ok(PendingChunk {
                source: 0,
                progress,
                load: Box::new(move || Ok(Chunk::of_batch(&batch))),
            })
        }))
    }

    fn size(&self) -> u64 {
        self.rows
    }
}
