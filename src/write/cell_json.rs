//! Cells as JSON. Arrow's writer does most; here are the types that it refuses or prints wrongly.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, MapArray, UnionArray};
use arrow_json::writer::{Encoder, EncoderFactory, EncoderOptions, NullableEncoder, make_encoder};
use arrow_schema::{ArrowError, DataType, FieldRef, UnionFields};

use super::time_text::{TimeWriter, time_writer};
use crate::table::unpacked::packed_parts;

type Result<T> = std::result::Result<T, ArrowError>;

/// Appends the JSON of a row that is not null.
type Encode<'a> = Box<dyn FnMut(usize, &mut Vec<u8>) + 'a>;

/// What becomes of NaN and the infinities, which JSON has no place for.
#[derive(Debug)]
pub enum NotFinite {
    /// `NaN` and `Infinity`, as Python writes them, for JSON inside a cell of text.
    AsWords,
    /// Null, which is counted here.
    AsNull(Arc<AtomicU64>),
}

pub fn json_options(not_finite: NotFinite) -> EncoderOptions {
    EncoderOptions::default()
        .with_explicit_nulls(true)
        .with_encoder_factory(Arc::new(OwnEncoders { not_finite }))
}

/// Arrow's writer asks this first, at any depth.
#[derive(Debug)]
struct OwnEncoders {
    not_finite: NotFinite,
}

/// A closure as Arrow's writer takes it.
struct ClosureEncoder<'a>(Encode<'a>);

impl Encoder for ClosureEncoder<'_> {
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        self.0(row, out);
    }
}

impl EncoderFactory for OwnEncoders {
    fn make_default_encoder<'a>(
        &self,
        field: &'a FieldRef,
        array: &'a dyn Array,
        options: &'a EncoderOptions,
    ) -> Result<Option<NullableEncoder<'a>>> {
        let times =
            time_writer(array).map_err(|error| ArrowError::ExternalError(Box::new(error)))?;
        let encode = match (array.data_type(), times, packed_parts(array)) {
            (_, Some(write), _) => in_quotes(write),
            (_, _, Some((values, places))) => {
                let mut values = make_encoder(field, values, options)?;
                Box::new(move |row, out: &mut Vec<u8>| push(&mut values, places[row], out))
            }
            (DataType::Union(members, _), ..) => union(array.as_union(), members, options)?,
            (DataType::Map(..), ..) => map(field, array.as_map(), options)?,
            (float, ..) if float.is_floating() => self.floats(field, array)?,
            _ => return Ok(None),
        };
        Ok(Some(NullableEncoder::new(
            Box::new(ClosureEncoder(encode)),
            array.logical_nulls(),
        )))
    }
}

impl OwnEncoders {
    fn floats<'a>(&self, field: &'a FieldRef, array: &'a dyn Array) -> Result<Encode<'a>> {
        static ARROWS_OWN: LazyLock<EncoderOptions> = LazyLock::new(EncoderOptions::default);
        let mut finite = make_encoder(field, array, &ARROWS_OWN)?;
        let numbers = arrow_cast::cast(array, &DataType::Float64)?;
        let numbers = numbers.as_primitive::<Float64Type>().values().clone();
        let nulled = match &self.not_finite {
            NotFinite::AsWords => None,
            NotFinite::AsNull(count) => Some(count.clone()),
        };
        Ok(Box::new(move |row, out| match (numbers[row], &nulled) {
            (number, _) if number.is_finite() => finite.encode(row, out),
            (_, Some(count)) => {
                count.fetch_add(1, Ordering::Relaxed);
                out.extend(b"null");
            }
            (f64::INFINITY, _) => out.extend(b"Infinity"),
            (f64::NEG_INFINITY, _) => out.extend(b"-Infinity"),
            _ => out.extend(b"NaN"),
        }))
    }
}

fn push(encoder: &mut NullableEncoder<'_>, row: usize, out: &mut Vec<u8>) {
    if encoder.is_null(row) {
        out.extend(b"null")
    } else {
        encoder.encode(row, out)
    }
}

fn in_quotes(write: TimeWriter<'_>) -> Encode<'_> {
    let mut text = String::new();
    Box::new(move |row, out| {
        text.clear();
        write(row, &mut text);
        out.push(b'"');
        out.extend_from_slice(text.as_bytes());
        out.push(b'"');
    })
}

/// Each row is the value of its member.
fn union<'a>(
    array: &'a UnionArray,
    members: &'a UnionFields,
    options: &'a EncoderOptions,
) -> Result<Encode<'a>> {
    let encoder = |(id, member)| Ok((id, make_encoder(member, array.child(id), options)?));
    let mut encoders: Vec<_> = members.iter().map(encoder).collect::<Result<_>>()?;
    Ok(Box::new(move |row, out| {
        for (_, encoder) in encoders
            .iter_mut()
            .filter(|(id, _)| *id == array.type_id(row))
        {
            push(encoder, array.value_offset(row), out);
        }
    }))
}

/// An object. A key that is no text has its JSON put in quotes.
fn map<'a>(
    field: &'a FieldRef,
    array: &'a MapArray,
    options: &'a EncoderOptions,
) -> Result<Encode<'a>> {
    let mut keys = make_encoder(field, array.keys(), options)?;
    let mut values = make_encoder(field, array.values(), options)?;
    Ok(Box::new(move |row, out| {
        let entries = array.value_offsets()[row] as usize..array.value_offsets()[row + 1] as usize;
        out.push(b'{');
        for entry in entries.clone() {
            if entry > entries.start {
                out.push(b',');
            }
            let key_start = out.len();
            push(&mut keys, entry, out);
            if out[key_start] != b'"' {
                let key =
                    serde_json::Value::from(String::from_utf8_lossy(&out.split_off(key_start)));
                out.extend(key.to_string().bytes());
            }
            out.push(b':');
            push(&mut values, entry, out);
        }
        out.push(b'}');
    }))
}
