//! Batches to Parquet, Arrow IPC, CSV or JSON Lines. Groups are encoded in parallel and written in order.

mod ipc;
mod parquet;
pub mod staged;
pub mod text;

use std::io::{self, BufWriter};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use crate::convert::pipeline::{Sink, Write};
use crate::error::{Error, Result};
use crate::settings::{Compression, OutputKind, Settings};

pub type Out = BufWriter<Box<dyn io::Write + Send>>;

pub fn output_error(error: io::Error) -> Error {
    Error::io("write the output", error)
}

pub trait Writer: Sink + Send {
    /// Ends the file under the final schema, and returns any warnings.
    fn close(self: Box<Self>, schema: &SchemaRef) -> Result<Vec<String>>;
}

/// `is_stream` tells that the reader cannot seek, which matters to Arrow.
pub fn open(
    kind: OutputKind,
    out: Box<dyn io::Write + Send>,
    is_stream: bool,
    schema: &SchemaRef,
    settings: &Settings,
) -> Result<Box<dyn Writer>> {
    let out = BufWriter::with_capacity(256 << 10, out);
    Ok(match kind {
        OutputKind::Parquet => Box::new(parquet::ParquetWriter::new(
            out,
            schema,
            settings.table.compression.unwrap_or(Compression::Snappy),
        )?),
        OutputKind::Arrow => Box::new(ipc::IpcWriter::new(out, is_stream, schema)?),
        OutputKind::Csv => Box::new(text::TextWriter::csv(out, schema, settings.table.escape_formulas != Some(false))?),
        OutputKind::Jsonl => Box::new(text::TextWriter::json_lines(out)),
    })
}

/// Writes batches that need no conversion, on this thread.
#[cfg(feature = "server")]
pub fn write_all(writer: &dyn Writer, batches: impl Iterator<Item = Result<RecordBatch>>) -> Result<()> {
    let (most_rows, most_bytes) = writer.group_size();
    let (mut group, mut rows, mut bytes) = (Vec::new(), 0, 0);
    for batch in batches {
        let batch = batch?;
        (rows, bytes) = (rows + batch.num_rows(), bytes + batch.get_array_memory_size());
        group.push(batch);
        if rows >= most_rows || bytes >= most_bytes {
            writer.encode(std::mem::take(&mut group))?()?;
            (rows, bytes) = (0, 0);
        }
    }
    writer.encode(group)?()
}

fn nothing_to_write<'a>() -> Write<'a> {
    Box::new(|| Ok(()))
}

fn row_count(batches: &[RecordBatch]) -> usize {
    batches.iter().map(RecordBatch::num_rows).sum()
}
