//! Encodes a row group, one field at a time.

use std::io::{self, Write};
use std::sync::Mutex;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{FieldRef, SchemaRef};
use parquet::arrow::ArrowSchemaConverter;
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::schema::types::{ColumnDescPtr, SchemaDescriptor};

use super::column::ColumnEncoder;
use super::pages::PageOptions;
use super::schema::{storable_array, storable_schema};
use crate::base::error::{Error, Result};
use crate::base::sync::lock;
use crate::write::sink::output_error;

/// Encodes the row groups of one schema, for any number of files and on any thread.
pub struct GroupEncoder {
    pub descriptor: SchemaDescriptor,
    pub schema: SchemaRef,
    pub options: PageOptions,
    /// PERF: their buffers are used again, as fresh memory must first be cleared by the system.
    idle_encoders: Mutex<Vec<ColumnEncoder>>,
}

/// One field of a row group, before it is encoded.
pub struct FieldRows<'a> {
    pub index: usize,
    pub leaf_count: usize,
    field: &'a FieldRef,
    first_leaf: ColumnDescPtr,
    parts: Vec<ArrayRef>,
    encoder: &'a mut ColumnEncoder,
}

/// An encoded field that waits for its turn in the file.
pub struct HeldField {
    pages: Blocks,
    leaves: Vec<ColumnChunkMetaData>,
}

/// Bytes in blocks. PERF: one growing vector would be copied, and would be too large to fit where others were freed.
#[derive(Default)]
struct Blocks(Vec<Vec<u8>>);

impl Write for Blocks {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const SHORT: usize = 16 << 10;
        match self.0.last_mut() {
            Some(last) if last.len() + bytes.len() <= SHORT => last.extend_from_slice(bytes),
            _ => self.0.push(bytes.to_vec()),
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn failed(error: ParquetError) -> Error {
    match error {
        ParquetError::External(inner) => match inner.downcast() {
            Ok(error) => output_error(*error),
            Err(other) => Error::bad_input(format!("cannot write Parquet: {other}")),
        },
        other => Error::bad_input(format!("cannot write Parquet: {other}")),
    }
}

impl GroupEncoder {
    pub fn new(schema: &SchemaRef, options: PageOptions) -> Result<GroupEncoder> {
        let schema = storable_schema(schema)?;
        Ok(GroupEncoder {
            descriptor: ArrowSchemaConverter::new()
                .convert(&schema)
                .map_err(failed)?,
            schema,
            options,
            idle_encoders: Mutex::default(),
        })
    }

    /// Calls `each` with the fields in order. A field's rows are freed before the next one's turn.
    pub fn each_field(
        &self,
        batches: Vec<RecordBatch>,
        mut each: impl FnMut(FieldRows<'_>) -> Result<()>,
    ) -> Result<()> {
        let fields = self.schema.fields();
        let mut columns: Vec<Vec<ArrayRef>> = vec![Vec::new(); fields.len()];
        for batch in batches {
            for ((parts, field), array) in columns.iter_mut().zip(fields).zip(batch.into_parts().1)
            {
                parts.push(
                    storable_array(array, field).map_err(|error| error.in_column(field.name()))?,
                );
            }
        }
        let idle = lock(&self.idle_encoders).pop();
        let mut encoder = idle.unwrap_or_else(|| ColumnEncoder::new(self.options));
        encoder.start_group();
        let mut first_leaf = 0;
        for (index, (field, parts)) in fields.iter().zip(columns).enumerate() {
            let leaf_count = (first_leaf..self.descriptor.num_columns())
                .take_while(|leaf| self.descriptor.get_column_root_idx(*leaf) == index)
                .count();
            each(FieldRows {
                index,
                leaf_count,
                field,
                first_leaf: self.descriptor.column(first_leaf),
                parts,
                encoder: &mut encoder,
            })?;
            first_leaf += leaf_count;
        }
        lock(&self.idle_encoders).push(encoder);
        Ok(())
    }

    pub fn held_fields(&self, batches: Vec<RecordBatch>) -> Result<Vec<HeldField>> {
        let mut fields = Vec::new();
        self.each_field(batches, |field| field.hold().map(|held| fields.push(held)))?;
        Ok(fields)
    }
}

impl FieldRows<'_> {
    /// Writes its pages, and returns what the footer will say of its leaves.
    pub fn write(self, out: &mut dyn Write) -> Result<Vec<ColumnChunkMetaData>> {
        self.encoder
            .encode(self.field, self.first_leaf, &self.parts, out)
            .map_err(failed)
    }

    pub fn hold(self) -> Result<HeldField> {
        let mut pages = Blocks::default();
        let leaves = self.write(&mut pages)?;
        Ok(HeldField { pages, leaves })
    }
}

impl HeldField {
    /// As [`FieldRows::write`].
    pub fn write(self, out: &mut dyn Write) -> io::Result<Vec<ColumnChunkMetaData>> {
        for block in self.pages.0 {
            out.write_all(&block)?;
        }
        Ok(self.leaves)
    }
}
