//! Decodes records into the columns of a chunk.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, StringArray};
use arrow_avro::reader::{Decoder, DecoderMode, ReaderBuilder};
use arrow_avro::schema::{AvroSchema, Fingerprint, FingerprintAlgorithm, SchemaStore};
use arrow_schema::DataType;

use super::container::damaged;
use super::schema::Cost;
use crate::base::error::{Error, Result};
use crate::base::panics::catching_decoder_panics;
use crate::table::chunk::{Chunk, ChunkColumn};
use crate::table::source::{SourceColumn, unique_names};
use crate::table::text::TextColumn;

/// The most that the nulls in the lists of one chunk could take.
const MOST_LIST_BYTES: u64 = 2 << 30;

/// The records of one file.
pub struct Records {
    pub schema: String,
    pub cost: Cost,
}

/// A union of plain types is read as text, whose type is then detected. Few outputs can hold a union.
fn is_read_as_text(data_type: &DataType) -> bool {
    let DataType::Union(branches, _) = data_type else {
        return false;
    };
    branches
        .iter()
        .all(|(_, branch)| !branch.data_type().is_nested())
}

fn union_as_text(array: &ArrayRef) -> Result<ArrayRef> {
    let union = array.as_union();
    let branches = union
        .fields()
        .iter()
        .map(|(id, _)| Ok((id, TextColumn::of(union.child(id))?)));
    let branches: Vec<(i8, TextColumn<'_>)> = branches.collect::<Result<_>>()?;
    let text = |row: usize| {
        let (_, branch) = branches.iter().find(|(id, _)| *id == union.type_id(row))?;
        Some(branch.value(union.value_offset(row))).filter(|text| !text.is_empty())
    };
    Ok(Arc::new(
        (0..union.len()).map(text).collect::<StringArray>(),
    ))
}

impl Records {
    pub fn decoder(&self) -> Result<RowDecoder<'_>> {
        let decoder = catching_decoder_panics(|| {
            let mut store = SchemaStore::new_with_type(FingerprintAlgorithm::Id);
            store
                .set(Fingerprint::Id(0), AvroSchema::new(self.schema.clone()))
                .map_err(damaged)?;
            let builder = ReaderBuilder::new()
                .with_writer_schema_store(store)
                .with_batch_size(usize::MAX);
            builder
                .with_decoder_mode(DecoderMode::UnframedDatum)
                .build_decoder()
                .map_err(damaged)
        })?;
        Ok(RowDecoder {
            records: self,
            decoder,
            bytes: 0,
        })
    }

    pub fn columns(&self) -> Result<Vec<SourceColumn>> {
        let schema = self.decoder()?.decoder.schema();
        let names = unique_names(
            schema
                .fields()
                .iter()
                .map(|field| field.name().clone())
                .collect(),
        );
        let columns = schema.fields().iter().zip(names).map(|(field, name)| {
            if is_read_as_text(field.data_type()) {
                SourceColumn::untyped(name)
            } else {
                SourceColumn::typed(Arc::new(field.as_ref().clone().with_name(name)))
            }
        });
        Ok(columns.collect())
    }
}

/// A chunk, while its records are decoded. After an error it is of no more use.
pub struct RowDecoder<'a> {
    records: &'a Records,
    decoder: Decoder,
    bytes: u64,
}

impl RowDecoder<'_> {
    /// Decodes up to `most_rows` records, while more than `kept` bytes are left. Returns how many, and their length.
    pub fn decode(&mut self, data: &[u8], most_rows: u64, kept: usize) -> Result<(u64, usize)> {
        if (self.bytes + data.len() as u64).saturating_mul(self.records.cost.item_bytes)
            > MOST_LIST_BYTES
        {
            return Err(Error::limit(
                "the lists in one of its blocks could take more than the limit of 2 GiB",
            ));
        }
        let mut rows = 0;
        let mut used = 0;
        catching_decoder_panics(|| {
            while rows < most_rows && data.len() - used > kept {
                used += self.decoder.decode(&data[used..]).map_err(damaged)?;
                rows += 1;
            }
            Ok(())
        })?;
        self.bytes += used as u64;
        Ok((rows, used))
    }

    pub fn finish(mut self) -> Result<Chunk> {
        let Some(batch) = catching_decoder_panics(|| self.decoder.flush().map_err(damaged))? else {
            return Ok(Chunk::default());
        };
        let mut chunk = Chunk::of_batch(&batch);
        for (column, array) in chunk.columns.iter_mut().zip(batch.columns()) {
            if is_read_as_text(array.data_type()) {
                *column = ChunkColumn::Array(union_as_text(array)?);
            }
        }
        Ok(chunk)
    }
}
