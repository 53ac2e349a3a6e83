//! The Arrow types that Parquet has no counterpart for, and what stands in for them.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, make_array};
use arrow_schema::{DataType, Field, Fields, IntervalUnit, Schema, SchemaRef, TimeUnit};

use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::nested_types::{has_type, value_type, with_inner_types, with_type};
use crate::base::wording::quoted;
use crate::table::recast::recast;

/// Without this, other readers would see bare integers.
fn storable_type(data_type: &DataType) -> DataType {
    match data_type {
        DataType::Date64 => DataType::Date32,
        DataType::Time32(TimeUnit::Second) => DataType::Time32(TimeUnit::Millisecond),
        DataType::Timestamp(TimeUnit::Second, zone) => {
            DataType::Timestamp(TimeUnit::Millisecond, zone.clone())
        }
        DataType::Dictionary(_, values) => {
            let stored = storable_type(values);
            // The parquet crate could not read a dictionary of any other type back.
            let is_usual = stored.is_string()
                || stored.is_binary()
                || stored.is_integer()
                || matches!(stored, DataType::Float32 | DataType::Float64);
            let stays = stored == **values && is_usual;
            if stays { data_type.clone() } else { stored }
        }
        DataType::RunEndEncoded(..) => storable_type(value_type(data_type)),
        other => with_inner_types(other, &mut storable_type),
    }
}

fn has_no_stand_in(data_type: &DataType) -> bool {
    match data_type {
        DataType::Union(..) | DataType::Interval(IntervalUnit::MonthDayNano) => true,
        DataType::Decimal32(_, scale)
        | DataType::Decimal64(_, scale)
        | DataType::Decimal128(_, scale)
        | DataType::Decimal256(_, scale) => *scale < 0,
        DataType::Struct(members) => members.is_empty(),
        DataType::FixedSizeBinary(len) | DataType::FixedSizeList(_, len) => *len == 0,
        _ => false,
    }
}

pub fn storable_schema(schema: &Schema) -> Result<SchemaRef> {
    let fields = schema.fields().iter();
    if let Some(field) = fields
        .clone()
        .find(|field| has_type(field.data_type(), has_no_stand_in))
    {
        let name = field.name();
        let reason = format!(
            "column {} has the type {}, which Parquet cannot hold",
            quoted(name),
            field.data_type()
        );
        let help = message![
            "write Arrow or JSON Lines, or leave the column out with ",
            setting("select")
        ];
        return Err(Error::bad_input(reason).in_column(name).with_help(help));
    }
    let fields: Fields = fields
        .map(|field| with_type(field, storable_type(field.data_type())))
        .collect();
    Ok(Arc::new(Schema::new_with_metadata(
        fields,
        schema.metadata().clone(),
    )))
}

/// A value that the stand-in cannot hold is an error.
pub fn storable_array(array: ArrayRef, field: &Field) -> Result<ArrayRef> {
    without_null_entries(recast(&array, field.data_type())?)
}

/// The crate would write a null among a dictionary's values as a value.
fn without_null_entries(array: ArrayRef) -> Result<ArrayRef> {
    if let Some(dictionary) = array.as_any_dictionary_opt() {
        return Ok(match dictionary.values().null_count() {
            0 => array,
            _ => make_array(
                array
                    .to_data()
                    .into_builder()
                    .nulls(array.logical_nulls())
                    .build()?,
            ),
        });
    }

    if !has_type(array.data_type(), |inner| {
        matches!(inner, DataType::Dictionary(..))
    }) {
        return Ok(array);
    }
    let data = array.to_data();
    let mended = |child: &arrow_data::ArrayData| {
        Ok(without_null_entries(make_array(child.clone()))?.to_data())
    };
    let children = data
        .child_data()
        .iter()
        .map(mended)
        .collect::<Result<_>>()?;
    Ok(make_array(
        data.into_builder().child_data(children).build()?,
    ))
}
