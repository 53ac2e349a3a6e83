//! Single cells as text or JSON.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float16Type, Float32Type, Float64Type};
use arrow_array::{Array, ArrayRef, RecordBatch, make_array};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_json::writer::{Encoder, EncoderFactory, EncoderOptions, NullableEncoder, make_encoder};
use arrow_schema::{ArrowError, DataType, Field, FieldRef, Schema};
use serde_json::Value;

use crate::base::civil::{self, DAY, nanos_in};
use crate::base::error::Result;
use crate::bind::filter::FineInstants;

/// Appends one column's cell as plain text; a null appends nothing.
pub type CellWriter<'a> = Box<dyn FnMut(usize, &mut String) -> Result<()> + 'a>;

/// The batch without dictionaries, whose values may hide nulls.
pub fn without_dictionaries(batch: &RecordBatch) -> Result<RecordBatch> {
    let unpack = |(field, array): (&FieldRef, &ArrayRef)| match field.data_type() {
        DataType::Dictionary(_, values) => Ok((
            Arc::new(Field::new(field.name(), *values.clone(), true)),
            arrow_cast::cast(array, values)?,
        )),
        _ => Ok((field.clone(), array.clone())),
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
        if let Some(mut instants) = InstantTexts::of(array)? {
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

pub fn push_json_lines(batch: &RecordBatch, out: &mut Vec<u8>) -> Result<()> {
    let (batch, options, mut columns) = (without_dictionaries(batch)?, json_options(), Vec::new());
    for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        let key = format!(
            "{}{}:",
            if columns.is_empty() { "" } else { "," },
            Value::from(field.name().as_str())
        );
        columns.push((key, make_encoder(field, array, &options)?));
    }
    for row in 0..batch.num_rows() {
        out.push(b'{');
        for (key, encoder) in &mut columns {
            out.extend_from_slice(key.as_bytes());
            if encoder.is_null(row) {
                out.extend_from_slice(b"null")
            } else {
                encoder.encode(row, out)
            }
        }
        out.extend_from_slice(b"}\n");
    }
    Ok(())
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

/// A few rows as JSON objects, for a preview.
#[cfg(feature = "cli")]
pub fn json_rows(batches: &[RecordBatch]) -> Result<Vec<Value>> {
    let mut lines = Vec::new();
    batches
        .iter()
        .try_for_each(|batch| push_json_lines(batch, &mut lines))?;
    Ok(serde_json::Deserializer::from_slice(&lines)
        .into_iter()
        .map_while(std::result::Result::ok)
        .collect())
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
    /// The last day printed, and its text up to the time.
    day: (i64, String),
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
            day: (i64::MIN, String::new()),
            text: String::new(),
        }))
    }

    fn push(&mut self, row: usize, text: &mut String) {
        if self.instants.millis.is_null(row) {
            return;
        }
        let (millis, nanos) = self.instants.value(row);
        if self.finer_digits > 0 || !civil::SUPPORTED.contains(&millis) {
            return civil::push_instant(
                text,
                millis,
                (
                    nanos / 10_u32.pow(6 - self.finer_digits as u32),
                    self.finer_digits,
                ),
            );
        }
        let (day, time) = (millis.div_euclid(DAY), millis.rem_euclid(DAY) as u32);
        if self.day.0 != day {
            self.day.0 = day;
            self.day.1.clear();
            civil::push_instant(&mut self.day.1, millis, (0, 0));
            self.day.1.truncate("yyyy-mm-ddT".len());
        }
        let digit = |unit: u32, base: u32| b'0' + (time / unit % base) as u8;
        let hour = (time / 3_600_000) as u8;
        let clock = [
            b'0' + hour / 10,
            b'0' + hour % 10,
            b':',
            digit(600_000, 6),
            digit(60_000, 10),
            b':',
            digit(10_000, 6),
            digit(1000, 10),
            b'.',
            digit(100, 10),
            digit(10, 10),
            digit(1, 10),
            b'Z',
        ];
        text.push_str(&self.day.1);
        text.push_str(std::str::from_utf8(&clock).unwrap_or_default());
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
