//! Parquet and Arrow IPC, whose columns have types already.

use std::fs::File;
use std::io::BufReader;

use arrow_array::RecordBatchReader;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::error::{Error, Result, printable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Columnar {
    Parquet,
    ArrowFile,
    ArrowStream,
}

impl Columnar {
    pub fn of(start: &[u8]) -> Option<Columnar> {
        match start {
            [b'P', b'A', b'R', b'1', rest @ ..] if rest.first().is_none_or(|next| !next.is_ascii_graphic()) => {
                Some(Columnar::Parquet)
            }
            [b'A', b'R', b'R', b'O', b'W', b'1', 0, 0, ..] => Some(Columnar::ArrowFile),
            [0xFF, 0xFF, 0xFF, 0xFF, ..] => Some(Columnar::ArrowStream),
            _ => None,
        }
    }

    pub fn word(self) -> &'static str {
        if self == Columnar::Parquet { "parquet" } else { "arrow" }
    }

    pub fn damaged(self, error: impl std::fmt::Display) -> Error {
        let name = if self == Columnar::Parquet { "Parquet" } else { "Arrow" };
        Error::bad_input(format!("its {name} data is damaged or cut short: {}", printable(&error.to_string())))
    }

    /// Parquet is read in batches of about `chunk_bytes`; Arrow comes in the batches that it has.
    pub fn open(self, file: File, chunk_bytes: usize) -> Result<Box<dyn RecordBatchReader + Send>> {
        Ok(match self {
            Columnar::Parquet => {
                let builder = ParquetRecordBatchReaderBuilder::try_new(file).map_err(|error| self.damaged(error))?;
                let widths = builder
                    .metadata()
                    .row_groups()
                    .iter()
                    .map(|group| group.total_byte_size() / group.num_rows().max(1));
                let row_bytes =
                    usize::try_from(widths.max().unwrap_or(0)).unwrap_or(0).max(8 * builder.schema().fields().len());
                let rows = (chunk_bytes / row_bytes.max(1)).clamp(16, 1 << 16);
                Box::new(builder.with_batch_size(rows).build().map_err(|error| self.damaged(error))?)
            }
            Columnar::ArrowFile => Box::new(
                arrow_ipc::reader::FileReader::try_new_buffered(file, None).map_err(|error| self.damaged(error))?,
            ),
            Columnar::ArrowStream => Box::new(
                arrow_ipc::reader::StreamReader::try_new(BufReader::new(file), None)
                    .map_err(|error| self.damaged(error))?,
            ),
        })
    }
}
