//! The Arrow types that Parquet has no counterpart for, and what stands in for them.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_schema::{DataType, Field, FieldRef, Fields, Schema, SchemaRef, TimeUnit};

use crate::base::error::Result;

/// Without this, other readers would see bare integers.
fn storable_type(data_type: &DataType) -> DataType {
    match data_type {
        DataType::Date64 => DataType::Date32,
        DataType::Time32(TimeUnit::Second) => DataType::Time32(TimeUnit::Millisecond),
        DataType::Timestamp(TimeUnit::Second, zone) => {
            DataType::Timestamp(TimeUnit::Millisecond, zone.clone())
        }
        DataType::List(item) => DataType::List(storable_field(item)),
        DataType::LargeList(item) => DataType::LargeList(storable_field(item)),
        DataType::FixedSizeList(item, len) => DataType::FixedSizeList(storable_field(item), *len),
        DataType::Map(entries, is_sorted) => DataType::Map(storable_field(entries), *is_sorted),
        DataType::Struct(fields) => DataType::Struct(fields.iter().map(storable_field).collect()),
        DataType::Dictionary(_, values) if storable_type(values) != **values => {
            storable_type(values)
        }
        other => other.clone(),
    }
}

fn storable_field(field: &FieldRef) -> FieldRef {
    Arc::new(
        field
            .as_ref()
            .clone()
            .with_data_type(storable_type(field.data_type())),
    )
}

pub fn storable_schema(schema: &Schema) -> SchemaRef {
    Arc::new(Schema::new_with_metadata(
        schema
            .fields()
            .iter()
            .map(storable_field)
            .collect::<Fields>(),
        schema.metadata().clone(),
    ))
}

/// A value that the stand-in cannot hold is an error.
pub fn storable_array(array: ArrayRef, field: &Field) -> Result<ArrayRef> {
    let options = arrow_cast::CastOptions {
        safe: false,
        ..Default::default()
    };
    let has_null_entries = array
        .as_any_dictionary_opt()
        .is_some_and(|dictionary| dictionary.values().null_count() > 0);
    let array = match array.data_type() {
        DataType::Dictionary(_, values) if has_null_entries => arrow_cast::cast(&array, values)?,
        _ => array,
    };
    if array.data_type() == field.data_type() {
        Ok(array)
    } else {
        Ok(arrow_cast::cast_with_options(
            &array,
            field.data_type(),
            &options,
        )?)
    }
}
