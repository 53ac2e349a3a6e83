//! Gathers the rows of a query into the arrays of a chunk.

use std::sync::Arc;

use arrow_array::builder::{
    BinaryBuilder, Float64Builder, Int64Builder, TimestampMicrosecondBuilder,
};
use arrow_array::{ArrayRef, StringArray};
use rusqlite::Row;
use rusqlite::types::ValueRef;

use super::columns::{Classes, Column, ColumnForm, TimeCount, fits_a_float};
use super::database::database_error;
use crate::base::cell_kinds::CellKinds;
use crate::base::error::{Error, Result};
use crate::read::text::encoding::mended_text;
use crate::table::chunk::{Chunk, ChunkColumn, LineRemark, Revision, Treatment, add_remark};

/// A chunk's rows are counted out beforehand, so a stretch of far longer ones must be stopped.
const MOST_CHUNK_BYTES: usize = 1 << 30;

/// One column's cells.
enum Cells {
    Integers(Int64Builder),
    Floats(Float64Builder),
    Times(TimeCount, TimestampMicrosecondBuilder),
    Texts(BinaryBuilder),
    Blobs(BinaryBuilder),
    Mixed(BinaryBuilder),
}

impl Cells {
    fn of(form: ColumnForm, rows: usize) -> Cells {
        let bytes = || BinaryBuilder::with_capacity(rows, 16 * rows);
        match form {
            ColumnForm::Integers => Cells::Integers(Int64Builder::with_capacity(rows)),
            ColumnForm::Floats => Cells::Floats(Float64Builder::with_capacity(rows)),
            ColumnForm::Times(count) => Cells::Times(
                count,
                TimestampMicrosecondBuilder::with_capacity(rows).with_timezone("UTC"),
            ),
            ColumnForm::Texts => Cells::Texts(bytes()),
            ColumnForm::Blobs => Cells::Blobs(bytes()),
            ColumnForm::Mixed => Cells::Mixed(bytes()),
        }
    }

    /// Says whether the value suits the column.
    #[inline(always)]
    fn push(&mut self, value: ValueRef<'_>) -> bool {
        match (self, value) {
            (Cells::Integers(cells), ValueRef::Integer(number)) => cells.append_value(number),
            (Cells::Floats(cells), ValueRef::Real(number)) => cells.append_value(number),
            (Cells::Floats(cells), ValueRef::Integer(number)) if fits_a_float(number) => {
                cells.append_value(number as f64)
            }
            (Cells::Texts(cells) | Cells::Mixed(cells), ValueRef::Text(text))
            | (Cells::Blobs(cells), ValueRef::Blob(text)) => {
                cells.append_value(text);
            }
            (Cells::Times(count, cells), ValueRef::Real(number)) => {
                cells.append_value(count.micros(number))
            }
            (Cells::Times(count, cells), ValueRef::Integer(number)) if fits_a_float(number) => {
                cells.append_value(count.micros(number as f64));
            }
            (Cells::Mixed(cells), ValueRef::Integer(number)) => {
                cells.append_value(itoa::Buffer::new().format(number))
            }
            (Cells::Mixed(cells), ValueRef::Real(number)) => {
                cells.append_value(ryu::Buffer::new().format(number))
            }
            (Cells::Mixed(cells), ValueRef::Blob(bytes)) => cells.append_value(blob_as_text(bytes)),
            (Cells::Integers(cells), ValueRef::Null) => cells.append_null(),
            (Cells::Floats(cells), ValueRef::Null) => cells.append_null(),
            (Cells::Times(_, cells), ValueRef::Null) => cells.append_null(),
            (Cells::Texts(cells) | Cells::Blobs(cells) | Cells::Mixed(cells), ValueRef::Null) => {
                cells.append_null()
            }
            _ => return false,
        }
        true
    }

    fn finish(self, first_row: u64, remarks: &mut Vec<LineRemark>) -> ArrayRef {
        match self {
            Cells::Integers(mut cells) => Arc::new(cells.finish()),
            Cells::Floats(mut cells) => Arc::new(cells.finish()),
            Cells::Times(_, mut cells) => Arc::new(cells.finish()),
            Cells::Blobs(mut cells) => Arc::new(cells.finish()),
            Cells::Texts(mut cells) | Cells::Mixed(mut cells) => {
                let bytes = cells.finish();
                let mended = |_| {
                    for (cell, row) in bytes.iter().zip(first_row..) {
                        if let Some(cell) = cell.filter(|cell| std::str::from_utf8(cell).is_err()) {
                            add_remark(
                                remarks,
                                LineRemark::of_line(
                                    Treatment::DecodedStrayByte,
                                    row,
                                    mended_text(cell).as_bytes(),
                                ),
                            );
                        }
                    }
                    bytes.iter().map(|cell| cell.map(mended_text)).collect()
                };
                Arc::new(StringArray::try_from_binary(bytes.clone()).unwrap_or_else(mended))
            }
        }
    }
}

/// Among other values, a blob is its text, or else SQL's literal for it: `x'00ff'`.
fn blob_as_text(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => format!(
            "x'{}'",
            String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}")))
        ),
    }
}

/// A chunk, while rows are added.
pub struct ChunkBuilder {
    cells: Vec<Cells>,
    /// For each column, the classes of the values that it could not take.
    misfits: Vec<Classes>,
    typed_kinds: Vec<CellKinds>,
    pub rows: usize,
    pub bytes: usize,
}

impl ChunkBuilder {
    pub fn new(columns: &[Column], expected_rows: usize) -> ChunkBuilder {
        ChunkBuilder {
            cells: columns
                .iter()
                .map(|column| Cells::of(column.form(), expected_rows))
                .collect(),
            misfits: vec![Classes::default(); columns.len()],
            typed_kinds: vec![CellKinds::empty(); columns.len()],
            rows: 0,
            bytes: 0,
        }
    }

    #[inline(always)]
    pub fn push(&mut self, row: &Row<'_>) -> Result<()> {
        for (index, cells) in self.cells.iter_mut().enumerate() {
            let value = row.get_ref(index).map_err(database_error)?;
            match value {
                ValueRef::Text(bytes) | ValueRef::Blob(bytes) => self.bytes += bytes.len(),
                ValueRef::Real(_) if matches!(cells, Cells::Mixed(_)) => {
                    self.typed_kinds[index] = CellKinds::POINT | CellKinds::TYPED_FRACTION;
                }
                _ => {}
            }
            if self.bytes > MOST_CHUNK_BYTES {
                return Err(Error::limit(
                    "a stretch of its rows takes more than the limit of 1 GiB",
                ));
            }
            if !cells.push(value) {
                self.misfits[index].insert(Classes::of(value));
            }
        }
        self.rows += 1;
        self.bytes += self.cells.len() * size_of::<u64>();
        Ok(())
    }

    /// `first_row` is the number that messages give its first row.
    pub fn finish(self, first_row: u64) -> Chunk {
        let misfits = self
            .misfits
            .iter()
            .enumerate()
            .filter(|(_, classes)| **classes != Classes::default());
        let revisions: Vec<Revision> = misfits
            .map(|(column, classes)| Revision::Holds {
                column,
                classes: classes.bits(),
            })
            .collect();
        if !revisions.is_empty() {
            return Chunk {
                revisions,
                ..Chunk::default()
            };
        }
        let mut remarks = Vec::new();
        let columns = self
            .cells
            .into_iter()
            .map(|cells| ChunkColumn::Array(cells.finish(first_row, &mut remarks)))
            .collect();
        Chunk {
            rows: self.rows,
            columns,
            remarks,
            typed_kinds: self.typed_kinds,
            ..Chunk::default()
        }
    }
}
