//! One column of one row group, encoded here if its type is a usual one, and else by the parquet crate.

use super::footer::LONGEST_BOUND;
use std::io::Write;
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
use parquet::file::statistics::Statistics;
use parquet::schema::types::ColumnDescPtr;

use super::compress::Compressor;
use super::pages::{PageOptions, PageWriter};
use super::strings::write_strings;
use super::values::{Buffers, ValueSize, write_booleans, write_floats, write_integers};

/// Encodes the columns of one row group at a time.
pub struct ColumnEncoder {
    options: PageOptions,
    buffers: Buffers,
    compressor: Compressor,
}

impl ColumnEncoder {
    pub fn new(options: PageOptions) -> ColumnEncoder {
        ColumnEncoder {
            options,
            buffers: Buffers::default(),
            compressor: Compressor::default(),
        }
    }

    pub fn start_group(&mut self) {
        self.compressor.start_group();
    }

    /// Writes the pages of each of the field's leaves. The offsets in a leaf's metadata count only from each other.
    pub fn encode(
        &mut self,
        field: &FieldRef,
        first_leaf: ColumnDescPtr,
        parts: &[ArrayRef],
        out: &mut dyn Write,
    ) -> Result<Vec<ColumnChunkMetaData>> {
        let is_optional = first_leaf.max_def_level() > 0;
        let buffers = &mut self.buffers;
        let size = match first_leaf.physical_type() {
            PhysicalType::INT32 | PhysicalType::FLOAT => ValueSize::Four,
            _ => ValueSize::Eight,
        };
        let mut pages = PageWriter::new(self.options, &mut self.compressor, out);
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
            _ => return self.encode_by_crate(field, parts, out),
        }?;
        let PageWriter {
            dictionary_bytes,
            compressed_bytes,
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
            .set_total_compressed_size(compressed_bytes as i64)
            .set_total_uncompressed_size(uncompressed_bytes as i64)
            .set_dictionary_page_offset(dictionary_bytes.map(|_| 0))
            .set_data_page_offset(dictionary_bytes.unwrap_or(0) as i64)
            .set_statistics(statistics)
            .build()?;
        Ok(vec![metadata])
    }

    /// The crate writes a file of this one field, from which its leaves are then taken.
    fn encode_by_crate(
        &self,
        field: &FieldRef,
        parts: &[ArrayRef],
        out: &mut dyn Write,
    ) -> Result<Vec<ColumnChunkMetaData>> {
        // A bound that is cut short has the wrong length for a column of fixed size, which some readers cannot bear.
        let properties = WriterProperties::builder()
            .set_compression(self.options.codec())
            .set_statistics_truncate_length(None)
            .set_max_row_group_row_count(None);
        let options = ArrowWriterOptions::new()
            .with_properties(properties.build())
            .with_skip_arrow_metadata(true);
        let mut file = Vec::new();
        let schema = Arc::new(Schema::new([field.clone()]));
        let mut writer = ArrowWriter::try_new_with_options(&mut file, schema.clone(), options)?;
        for part in parts {
            writer.write(&RecordBatch::try_new(schema.clone(), vec![part.clone()])?)?;
        }
        let footer = writer.close()?;
        let leaves = footer.row_groups().iter().flat_map(|group| group.columns());
        leaves
            .map(|leaf| {
                let (start, len) = leaf.byte_range();
                out.write_all(&file[start as usize..][..len as usize])?;
                without_long_bounds(leaf)
            })
            .collect()
    }
}

/// The metadata is kept to the end of the run, and the footer would leave these out.
fn without_long_bounds(leaf: &ColumnChunkMetaData) -> Result<ColumnChunkMetaData> {
    let is_long = |bound: Option<&[u8]>| bound.is_some_and(|bytes| bytes.len() > LONGEST_BOUND);
    match leaf.statistics() {
        Some(Statistics::ByteArray(bounds))
            if is_long(bounds.min_bytes_opt()) || is_long(bounds.max_bytes_opt()) =>
        {
            let nulls_only =
                Statistics::byte_array(None, None, None, bounds.null_count_opt(), false);
            leaf.clone()
                .into_builder()
                .set_statistics(nulls_only)
                .build()
        }
        _ => Ok(leaf.clone()),
    }
}
