//! What every kind of output can do. Groups of rows are encoded in parallel and written in order.

use std::io::{self, BufWriter};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::pipeline::ends::Sink;
use crate::table::sizes::batch_bytes;

pub type Out = BufWriter<Box<dyn io::Write + Send>>;

pub fn output_error(error: io::Error) -> Error {
    Error::io("write the output", error)
}

/// A sink that makes a file.
pub trait Writer: Sink + Send {
    /// Ends the file under the final schema, and returns any warnings.
    fn close(self: Box<Self>, schema: &SchemaRef) -> Result<Vec<Notice>>;
}

/// Writes batches that need no conversion, on this thread.
pub fn write_all(
    writer: &dyn Sink,
    batches: impl Iterator<Item = Result<RecordBatch>>,
) -> Result<()> {
    let most = writer.group_size();
    let mut group = Vec::new();
    let mut rows = 0;
    let mut bytes = 0;
    for batch in batches {
        let batch = batch?;
        rows += batch.num_rows();
        bytes += batch_bytes(&batch) as usize;
        group.push(batch);
        if most.is_reached(rows, bytes) {
            writer.encode(std::mem::take(&mut group))?()?;
            rows = 0;
            bytes = 0;
        }
    }
    writer.encode(group)?()
}

pub fn row_count(batches: &[RecordBatch]) -> usize {
    batches.iter().map(RecordBatch::num_rows).sum()
}
