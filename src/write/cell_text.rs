//! Single cells as text or JSON.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float16Type, Float32Type, Float64Type};
use arrow_array::{Array, ArrayRef, RecordBatch, make_array};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_json::writer::{Encoder, EncoderFactory, EncoderOptions, NullableEncoder, make_encoder};
use arrow_schema::{ArrowError, DataType, Field, FieldRef, Schema};

use crate::base::civil::{self, nanos_in};
use crate::base::error::Result;
use crate::bind::filter::FineInstants;

/// Appends one column's cell as plain text; a null appends nothing.
pub type CellWriter<'a> = Box<dyn FnMut(usize, &mut String) -> Result<()> + 'a>;

/// The batch without dictionaries, whose values may hide nulls, and with text in one layout where it fits that.
pub fn with_plain_columns(batch: &RecordBatch) -> Result<RecordBatch> {
    let unpack = |(field, array): (&FieldRef, &ArrayRef)| {
        let mut array = match field.data_type() {
            DataType::Dictionary(_, values) => arrow_cast::cast(array, values)?,
            DataType::LargeUtf8 | DataType::Utf8View => array.clone(),
            _ => return Ok((field.clone(), array.clone())),
        };
        if array.data_type().is_string() && array.get_buffer_memory_size() < i32::MAX as usize {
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

pub fn cell_writers<'a>(
    batch: &'a RecordBatch,
    options: &'a EncoderOptions,
) -> Result<Vec<CellWriter<'a>>> {
    const PLAIN: FormatOptions<'static> = FormatOptions::new();
    let writer = |(field, array): (&'a FieldRef, &'a ArrayRef)| -> Result<CellWriter<'a>> {
        if let Some(instants) = InstantTexts::of(array)? {
            return Ok(Box::new(move |row, text| {
                instants.push(row, text);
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

/// The numbers that JSON cannot hold, at any depth.
pub fn count_non_finite(array: &dyn Array) -> usize {
    match array.data_type() {
        DataType::Float64 => array
            .as_primitive::<Float64Type>()
            .iter()
            .flatten()
            .filter(|number| !number.is_finite())
            .count(),
        DataType::Float32 => array
            .as_primitive::<Float32Type>()
            .iter()
            .flatten()
            .filter(|number| !number.is_finite())
            .count(),
        DataType::Float16 => array
            .as_primitive::<Float16Type>()
            .iter()
            .flatten()
            .filter(|number| !number.is_finite())
            .count(),
        _ => array
            .to_data()
            .child_data()
            .iter()
            .map(|child| count_non_finite(&make_array(child.clone())))
            .sum(),
    }
}

pub fn json_options() -> EncoderOptions {
    EncoderOptions::default()
        .with_explicit_nulls(true)
        .with_encoder_factory(Arc::new(InstantsAsText))
}

/// Timestamps that have a zone, which are printed in stampsift's one way.
struct InstantTexts {
    instants: FineInstants,
    /// How many digits follow the milliseconds.
    finer_digits: usize,

    text: String,
}

impl InstantTexts {
    fn of(array: &dyn Array) -> Result<Option<InstantTexts>> {
        let DataType::Timestamp(unit, Some(_)) = array.data_type() else {
            return Ok(None);
        };
        let finer_digits = 6_usize.saturating_sub(nanos_in(*unit).ilog10() as usize);
        Ok(Some(InstantTexts {
            instants: FineInstants::of(array)?,
            finer_digits,

            text: String::new(),
        }))
    }

    fn push(&self, row: usize, text: &mut String) {
        if self.instants.millis.is_null(row) {
            return;
        }
        let (millis, nanos) = self.instants.value(row);
        let finer = nanos / 10_u32.pow(6 - self.finer_digits as u32);
        civil::push_instant(text, millis, (finer, self.finer_digits));
    }
}

impl Encoder for InstantTexts {
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        let mut text = std::mem::take(&mut self.text);
        text.clear();
        self.push(row, &mut text);
        [&b"\""[..], text.as_bytes(), b"\""]
            .iter()
            .for_each(|part| out.extend_from_slice(part));
        self.text = text;
    }
}

/// Has Arrow's JSON writer print instants with [`InstantTexts`], at any depth.
#[derive(Debug)]
struct InstantsAsText;

impl EncoderFactory for InstantsAsText {
    fn make_default_encoder<'a>(
        &self,
        _: &'a FieldRef,
        array: &'a dyn Array,
        _: &'a EncoderOptions,
    ) -> std::result::Result<Option<NullableEncoder<'a>>, ArrowError> {
        let instants =
            InstantTexts::of(array).map_err(|error| ArrowError::ExternalError(Box::new(error)))?;
        Ok(instants
            .map(|instants| NullableEncoder::new(Box::new(instants), array.nulls().cloned())))
    }
}
