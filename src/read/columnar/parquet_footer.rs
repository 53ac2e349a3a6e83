//! What a Parquet file's footer says, checked, and with the types that its columns are read as.

use std::io::{self, Read};
use std::sync::Arc;

use arrow_schema::{DataType, Schema, TimeUnit};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::basic::{ConvertedType, LogicalType, Type as PhysicalType};
use parquet::file::metadata::ParquetMetaData;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::spark::SparkFooter;
use crate::base::code::Code;
use crate::base::error::{Cause, Error, Result};
use crate::base::nested_types::{value_type, with_inner_types, with_type};
use crate::base::notice::Notice;
use crate::base::panics::catching_decoder_panics;
use crate::base::wording::quoted;
use crate::read::packing::read_error;
use crate::read::stored::StoredCursor;

pub fn damaged(cause: impl Into<Cause>) -> Error {
    Error::damaged("its Parquet data is damaged or cut short", cause)
}

/// A file's metadata, and what follows from it for reading.
pub struct Footer {
    pub metadata: ArrowReaderMetadata,
    /// For each field, whether its old dates are Julian.
    pub is_julian: Vec<bool>,
    pub warnings: Vec<Notice>,
}

fn is_int96(leaf: &ColumnDescPtr) -> bool {
    leaf.physical_type() == PhysicalType::INT96
}

impl Footer {
    pub fn read(file: &StoredCursor, int96_unit: TimeUnit) -> Result<Footer> {
        let mut metadata = catching_decoder_panics(|| {
            ArrowReaderMetadata::load(file, ArrowReaderOptions::new()).map_err(damaged)
        })?;
        check_counts(metadata.metadata(), file.size())?;
        if is_joined(metadata.metadata(), file).map_err(read_error)? {
            return Err(Error::joined_files("Parquet"));
        }
        let spark = SparkFooter::of(metadata.metadata().file_metadata());
        let leaves = metadata.parquet_schema().columns();
        let mut warnings: Vec<Notice> = leaves.iter().filter_map(|leaf| lost_type(leaf)).collect();
        let int96 = DataType::Timestamp(int96_unit, spark.is_spark.then(|| "UTC".into()));
        let mut fields = Vec::new();
        let mut is_julian = Vec::new();
        let mut later_leaves = leaves;
        for field in metadata.schema().fields() {
            is_julian.push(if later_leaves.first().is_some_and(is_int96) {
                spark.has_julian_int96
            } else {
                spark.has_julian_dates
            });
            fields.push(with_type(
                field,
                type_to_read(field.data_type(), &int96, &mut later_leaves),
            ));
        }
        if fields
            .iter()
            .zip(&is_julian)
            .any(|(field, is_julian)| *is_julian && field.data_type().is_nested())
        {
            warnings.push(Code::OtherCalendar.warning(
                "Spark wrote it in its legacy calendar, and nested dates before 1582 are left in that",
            ));
        }
        if leaves.iter().any(is_int96) && int96_unit == TimeUnit::Nanosecond {
            warnings.push(Code::TypeChanged.warning(
                "its INT96 timestamps were read as nanoseconds, which are wrong outside the years 1677 to 2262",
            ));
        }
        if fields[..] != metadata.schema().fields()[..] {
            let schema = Schema::new_with_metadata(fields, metadata.schema().metadata().clone());
            let options = ArrowReaderOptions::new().with_schema(Arc::new(schema));
            metadata = catching_decoder_panics(|| {
                ArrowReaderMetadata::try_new(metadata.metadata().clone(), options).map_err(damaged)
            })?;
        }
        Ok(Footer {
            metadata,
            is_julian,
            warnings,
        })
    }
}

/// The file, its row groups and their columns each count the rows, and the crate believes the row groups alone.
fn check_counts(metadata: &ParquetMetaData, file_size: u64) -> Result<()> {
    let mut rows: i64 = 0;
    for group in metadata.row_groups() {
        for column in group.columns() {
            let is_flat = column.column_descr().max_rep_level() == 0;
            if group.num_rows() < 0
                || column.num_values() < group.num_rows()
                || is_flat && column.num_values() != group.num_rows()
            {
                return Err(damaged(
                    "a row group and its columns differ in their number of rows",
                ));
            }
            let start = column
                .dictionary_page_offset()
                .unwrap_or(column.data_page_offset());
            let is_inside = |count: i64| u64::try_from(count).is_ok_and(|count| count <= file_size);
            if !is_inside(start) || !is_inside(column.compressed_size()) {
                return Err(damaged("a column lies outside the file"));
            }
        }
        rows = rows.saturating_add(group.num_rows());
    }
    // Some old writers left the file's count at zero.
    if [0, rows].contains(&metadata.file_metadata().num_rows()) {
        Ok(())
    } else {
        Err(damaged(
            "the file and its row groups differ in their number of rows",
        ))
    }
}

/// After `cat a.parquet b.parquet`, the second footer points into the first file, whose pages may well fit it.
///
/// As many bytes as the first file has then lie unexplained before the footer, and that far in, one file's closing
/// magic meets the other's opening one.
fn is_joined(metadata: &ParquetMetaData, file: &StoredCursor) -> io::Result<bool> {
    /// Some writers leave data before the footer that it does not point to.
    const MOST_UNLISTED_BYTES: u64 = 64 << 10;
    const SEAM: &[u8] = b"PAR1PAR1";
    let columns = metadata
        .row_groups()
        .iter()
        .flat_map(|group| group.columns());
    let listed_ends = columns.flat_map(|column| {
        let pages = column.dictionary_page_offset().filter(|at| *at > 0);
        let pages = pages.unwrap_or(column.data_page_offset());
        let end = |start: Option<i64>, len: Option<i32>| Some(start?.saturating_add(len?.into()));
        [
            Some(pages.saturating_add(column.compressed_size())),
            end(column.column_index_offset(), column.column_index_length()),
            end(column.offset_index_offset(), column.offset_index_length()),
            end(column.bloom_filter_offset(), column.bloom_filter_length()),
        ]
    });
    let listed_end = listed_ends.flatten().fold(4, i64::max) as u64;
    let mut footer_len = [0; 4];
    file.at(file.size() - 8).read_exact(&mut footer_len)?;
    let footer_start = (file.size() - 8).saturating_sub(u32::from_le_bytes(footer_len).into());
    let unexplained = footer_start.saturating_sub(listed_end);
    if unexplained == 0 {
        return Ok(false);
    }
    let start = unexplained.saturating_sub(MOST_UNLISTED_BYTES);
    let mut bytes = Vec::new();
    file.at(start)
        .take(unexplained + 4 - start)
        .read_to_end(&mut bytes)?;
    Ok(memchr::memmem::find(&bytes, SEAM).is_some())
}

/// A type with `int96` for its INT96 leaves, and without the dictionaries that the crate cannot fill. Its leaves are
/// taken off the front of `leaves`.
fn type_to_read(stated: &DataType, int96: &DataType, leaves: &mut &[ColumnDescPtr]) -> DataType {
    if stated.is_nested() {
        return with_inner_types(stated, &mut |inner| type_to_read(inner, int96, leaves));
    }
    let stored = leaves.split_off_first().map(|leaf| leaf.physical_type());
    match (stored, stated, int96) {
        (
            Some(PhysicalType::INT96),
            DataType::Timestamp(_, zone @ Some(_)),
            DataType::Timestamp(unit, _),
        ) => DataType::Timestamp(*unit, zone.clone()),
        (Some(PhysicalType::INT96), ..) => int96.clone(),
        (Some(PhysicalType::BOOLEAN), ..) => value_type(stated).clone(),
        (Some(PhysicalType::BYTE_ARRAY | PhysicalType::FIXED_LEN_BYTE_ARRAY), ..)
            if value_type(stated).is_numeric() =>
        {
            value_type(stated).clone()
        }
        _ => stated.clone(),
    }
}

/// A warning for a type that Arrow has no equal of.
fn lost_type(leaf: &ColumnDescriptor) -> Option<Notice> {
    let what = match (leaf.logical_type_ref(), leaf.converted_type()) {
        (_, ConvertedType::INTERVAL) => "INTERVAL, whose months are lost",
        (Some(LogicalType::Geometry { .. } | LogicalType::Geography { .. }), _) => {
            "GEOMETRY or GEOGRAPHY, and is written as plain binary"
        }
        (_, ConvertedType::BSON) => "BSON, and is written as plain binary",
        _ => return None,
    };
    let name = leaf.path().string();
    Some(
        Code::TypeChanged
            .warning(format!("column {} has the type {what}", quoted(&name)))
            .in_column(&name),
    )
}
