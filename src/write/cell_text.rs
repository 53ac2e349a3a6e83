//! Single cells as text.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_json::writer::{EncoderOptions, make_encoder};
use arrow_schema::{DataType, Field, FieldRef, Schema};

use super::time_text::time_writer;
use crate::base::error::Result;
use crate::base::nested_types::value_type;
use crate::table::sizes::array_bytes;
use crate::table::unpacked::unpacked;

/// Appends one column's cell as plain text; a null appends nothing.
pub type CellWriter<'a> = Box<dyn FnMut(usize, &mut String) -> Result<()> + 'a>;

/// The batch without dictionaries and runs, whose values may hide nulls, and with text in one
/// layout where it fits that.
pub fn with_plain_columns(batch: &RecordBatch) -> Result<RecordBatch> {
    let unpack = |(field, array): (&FieldRef, &ArrayRef)| {
        if value_type(field.data_type()) == field.data_type() && !field.data_type().is_string() {
            return Ok((field.clone(), array.clone()));
        }
        let mut array = unpacked(array)?;
        if array.data_type().is_string() && array_bytes(&array) < i32::MAX as usize {
            array = arrow_cast::cast(&array, &DataType::Utf8).unwrap_or(array);
        }
        Ok((
            Arc::new(Field::new(field.name(), array.data_type().clone(), true)),
            array,
        ))
    };
    let (fields, columns): (Vec<_>, Vec<_>) = batch
        .schema_ref()
        .fields()
        .iter()
        .zip(batch.columns())
        .map(unpack)
        .collect::<Result<_>>()?;
    let options = arrow_array::RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    Ok(RecordBatch::try_new_with_options(
        Arc::new(Schema::new(fields)),
        columns,
        &options,
    )?)
}

/// For a batch [`with_plain_columns`]. Nested values become JSON.
pub fn cell_writers<'a>(
    batch: &'a RecordBatch,
    options: &'a EncoderOptions,
) -> Result<Vec<CellWriter<'a>>> {
    const PLAIN: FormatOptions<'static> = FormatOptions::new();
    let writer = |(field, array): (&'a FieldRef, &'a ArrayRef)| -> Result<CellWriter<'a>> {
        if let Some(write) = time_writer(array)? {
            return Ok(Box::new(move |row, text| {
                write(row, text);
                Ok(())
            }));
        }
        if field.data_type().is_nested() {
            let mut encoder = make_encoder(field, array, options)?;
            return Ok(Box::new(move |row, text| {
                let mut json = Vec::new();
                if !encoder.is_null(row) {
                    encoder.encode(row, &mut json);
                }
                text.push_str(&String::from_utf8_lossy(&json));
                Ok(())
            }));
        }
        let formatter = ArrayFormatter::try_new(array, &PLAIN)?;
        Ok(Box::new(move |row, text| {
            Ok(formatter.value(row).write(text)?)
        }))
    };
    batch
        .schema_ref()
        .fields()
        .iter()
        .zip(batch.columns())
        .map(writer)
        .collect()
}
