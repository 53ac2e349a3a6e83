//! One column of one row group, encoded here if its type is a usual one, and else by the parquet crate.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_schema::{DataType, FieldRef, Schema};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::{Encoding, Type as PhysicalType};
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::properties::WriterProperties;
use parquet::schema::types::ColumnDescPtr;

use super::compress::Compressor;
use super::pages::{PageOptions, PageWriter};
use super::strings::write_strings;
use super::values::{Buffers, ValueSize, write_booleans, write_floats, write_integers};

/// The pages of one leaf of the schema. The offsets in its metadata count only from each other.
pub struct Leaf {
    pub bytes: Range<usize>,
    pub metadata: ColumnChunkMetaData,
}

/// Encodes the columns of one row group at a time.
pub struct ColumnEncoder {
    options: PageOptions,
    buffers: Buffers,
    compressor: Compressor,
    /// What the leaves' ranges point into.
    pub bytes: Vec<u8>,
}

impl ColumnEncoder {
    pub fn new(options: PageOptions) -> ColumnEncoder {
        ColumnEncoder {
            options,
            buffers: Buffers::default(),
            compressor: Compressor::default(),
            bytes: Vec::new(),
        }
    }

    /// Forgets the last row group, and makes room for one that has `size` bytes as Arrow.
    pub fn start_group(&mut self, size: usize) {
        self.bytes.clear();
        if self.bytes.capacity() < size + size / 64 {
            self.bytes = Vec::with_capacity(size + size / 8);
        }
    }

    pub fn encode(
        &mut self,
        field: &FieldRef,
        first_leaf: ColumnDescPtr,
        parts: &[ArrayRef],
    ) -> Result<Vec<Leaf>> {
        let (start, is_optional, buffers) = (
            self.bytes.len(),
            first_leaf.max_def_level() > 0,
            &mut self.buffers,
        );
        let size = match first_leaf.physical_type() {
            PhysicalType::INT32 | PhysicalType::FLOAT => ValueSize::Four,
            _ => ValueSize::Eight,
        };
        let mut pages = PageWriter::new(self.options, &mut self.compressor, &mut self.bytes);
        let statistics = match field.data_type() {
            DataType::Int8
            | DataType::Int16
            | DataType::Int32
            | DataType::Int64
            | DataType::UInt8
            | DataType::UInt16
            | DataType::Date32
            | DataType::Time32(_)
            | DataType::Time64(_)
            | DataType::Timestamp(..) => {
                write_integers(parts, size, is_optional, buffers, &mut pages)
            }
            DataType::Float32 | DataType::Float64 => {
                write_floats(parts, size, is_optional, buffers, &mut pages)
            }
            DataType::Boolean => write_booleans(parts, is_optional, buffers, &mut pages),
            text if text.is_string() => {
                let parts = parts
                    .iter()
                    .map(|part| Ok(arrow_cast::cast(part, &DataType::Utf8)?.as_string().clone()));
                write_strings(
                    &parts.collect::<Result<Vec<_>>>()?,
                    is_optional,
                    buffers,
                    &mut pages,
                )
            }
            _ => return self.encode_by_crate(field, parts),
        }?;
        let PageWriter {
            dictionary_bytes,
            uncompressed_bytes,
            encoding,
            ..
        } = pages;
        let metadata = ColumnChunkMetaData::builder(first_leaf)
            .set_compression(self.options.codec())
            .set_encodings(
                [Encoding::RLE, encoding]
                    .into_iter()
                    .chain(dictionary_bytes.map(|_| Encoding::PLAIN))
                    .collect(),
            )
            .set_num_values(parts.iter().map(|part| part.len() as i64).sum())
            .set_total_compressed_size((self.bytes.len() - start) as i64)
            .set_total_uncompressed_size(uncompressed_bytes as i64)
            .set_dictionary_page_offset(dictionary_bytes.map(|_| 0))
            .set_data_page_offset(dictionary_bytes.unwrap_or(0) as i64)
            .set_statistics(statistics)
            .build()?;
        Ok(vec![Leaf {
            bytes: start..self.bytes.len(),
            metadata,
        }])
    }

    /// The crate writes a file of this one field, from which its leaves are then taken.
    fn encode_by_crate(&mut self, field: &FieldRef, parts: &[ArrayRef]) -> Result<Vec<Leaf>> {
        // A bound that is cut short has the wrong length for a column of fixed size, which some readers cannot bear.
        let properties = WriterProperties::builder()
            .set_compression(self.options.codec())
            .set_statistics_truncate_length(None)
            .set_max_row_group_row_count(None);
        let options = ArrowWriterOptions::new()
            .with_properties(properties.build())
            .with_skip_arrow_metadata(true);
        let (start, schema) = (self.bytes.len(), Arc::new(Schema::new([field.clone()])));
        let mut writer =
            ArrowWriter::try_new_with_options(&mut self.bytes, schema.clone(), options)?;
        for part in parts {
            writer.write(&RecordBatch::try_new(schema.clone(), vec![part.clone()])?)?;
        }
        let leaf = |metadata: &ColumnChunkMetaData| {
            let (offset, len) = metadata.byte_range();
            Leaf {
                bytes: start + offset as usize..start + (offset + len) as usize,
                metadata: metadata.clone(),
            }
        };
        Ok(writer
            .close()?
            .row_groups()
            .iter()
            .flat_map(|group| group.columns())
            .map(leaf)
            .collect())
    }
}
