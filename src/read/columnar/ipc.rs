//! Arrow IPC, as a file or a stream.

use std::io::BufReader;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::SchemaRef;

use super::ipc_frames::{CONTINUATION, FILE_MAGIC, check_file, damaged, streams_in};
use super::schemas::shared_schema;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::base::panics::catching_decoder_panics;
use crate::read::reader::{Load, Loads, TableReader, only_error};
use crate::read::stored::Stored;
use crate::settings::declared::Settings;
use crate::table::chunk::Chunk;
use crate::table::input_report::InputReport;
use crate::table::sizes::batch_bytes;
use crate::table::source::Source;

/// A larger batch is cut into chunks. Its dictionaries may stand for far more than it takes.
const MOST_CHUNK_BYTES: u64 = 8 << 20;

struct IpcInput {
    stored: Stored,
    /// The file, or each stream.
    parts: Vec<Stored>,
    is_file: bool,
    schema: SchemaRef,
    warnings: Vec<Notice>,
}

pub fn open(stored: &Stored, start: &[u8], _: &Settings) -> Result<Option<Box<dyn TableReader>>> {
    let is_file = start.starts_with(FILE_MAGIC);
    if !is_file && !start.starts_with(&CONTINUATION) {
        return Ok(None);
    }
    let stored = stored.seekable()?;
    let mut warnings = Vec::new();
    let parts = if is_file {
        check_file(&stored.cursor()?)?;
        vec![stored.clone()]
    } else {
        let streams = streams_in(&stored.cursor()?)?;
        if !streams.has_end_marker {
            warnings.push(Code::CutShort.warning(
                "its Arrow stream lacks the marker of its end, so batches may be missing",
            ));
        }
        let ranges = streams.ranges.into_iter();
        ranges
            .map(|range| stored.part(range.start, range.end - range.start))
            .collect()
    };
    let (first, others) = parts
        .split_first()
        .ok_or_else(|| damaged("it has no schema"))?;
    let schema = shared_schema(reader_of(first, is_file)?.schema());
    for other in others {
        if reader_of(other, is_file)?.schema().fields() != schema.fields() {
            return Err(
                Error::bad_input("it is several Arrow streams, whose columns differ")
                    .with_help("give each as a file of its own"),
            );
        }
    }
    Ok(Some(Box::new(IpcInput {
        stored,
        parts,
        is_file,
        schema,
        warnings,
    })))
}

fn reader_of(stored: &Stored, is_file: bool) -> Result<Box<dyn RecordBatchReader + Send>> {
    let cursor = BufReader::new(stored.cursor()?);
    catching_decoder_panics(|| {
        if is_file {
            Ok(
                Box::new(FileReader::try_new(cursor, None).map_err(damaged)?)
                    as Box<dyn RecordBatchReader + Send>,
            )
        } else {
            Ok(Box::new(
                StreamReader::try_new(cursor, None).map_err(damaged)?,
            ))
        }
    })
}

impl IpcInput {
    fn batches(&self) -> impl Iterator<Item = Result<RecordBatch>> + Send + '_ {
        self.parts.iter().flat_map(|part| {
            let mut reader = Some(reader_of(part, self.is_file));
            std::iter::from_fn(move || match reader.take()? {
                Ok(mut batches) => {
                    let batch =
                        catching_decoder_panics(|| batches.next().transpose().map_err(damaged));
                    reader = batch.is_ok().then_some(Ok(batches));
                    batch.transpose()
                }
                Err(error) => Some(Err(error)),
            })
        })
    }
}

impl TableReader for IpcInput {
    fn source(&self) -> Source {
        Source {
            report: Some(InputReport {
                kind: "arrow",
                ..InputReport::default()
            }),
            warnings: self.warnings.clone(),
            ..Source::of_schema(&self.schema)
        }
    }

    fn chunks(&self, _: Option<usize>) -> Result<Loads<'_>> {
        let mut decoded: u64 = 0;
        let mut loads_of = move |batch: RecordBatch| -> Result<Loads<'_>> {
            // Even a row of nulls takes a byte of output.
            let bytes = batch_bytes(&batch).max(batch.num_rows() as u64);
            decoded = decoded.saturating_add(bytes);
            self.stored.budget.reach(decoded)?;
            let progress = decoded.min(self.stored.size());
            let chunk_count = bytes.div_ceil(MOST_CHUNK_BYTES).max(1) as usize;
            let chunk_rows = batch.num_rows().div_ceil(chunk_count).max(1);
            Ok(Box::new((0..batch.num_rows()).step_by(chunk_rows).map(
                move |start| {
                    let rows = batch.slice(start, chunk_rows.min(batch.num_rows() - start));
                    Ok(Load {
                        progress,
                        run: Box::new(move || Ok(Chunk::of_batch(&rows))),
                    })
                },
            )))
        };
        Ok(Box::new(self.batches().flat_map(move |batch| {
            batch.and_then(&mut loads_of).unwrap_or_else(only_error)
        })))
    }
}
