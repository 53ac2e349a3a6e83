//! Fits an update's columns to the dataset's.

use std::sync::Arc;

use arrow_array::{RecordBatch, new_null_array};
use arrow_schema::{DataType, Field, FieldRef, Schema, SchemaRef};

use super::segments::Segments;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::wording::quoted;
use crate::plan::plain_types::common_type;
use crate::report::model::Report;

/// A column without a value says nothing about its type.
pub fn proven_type<'a>(data: &Segments, schema: &'a Schema, name: &str) -> Option<&'a DataType> {
    schema
        .field_with_name(name)
        .ok()
        .filter(|_| data.filled_columns.contains(name))
        .map(Field::data_type)
}

/// The dataset's columns, each in a type that holds both its old and its new values.
pub fn merged_schema(old: &Segments, added: &Segments, report: &mut Report) -> Result<SchemaRef> {
    let old_schema = old.schema()?;
    let added_schema = added.schema()?;
    for (one, other, lack) in [
        (&old_schema, &added_schema, "is missing from the upload"),
        (&added_schema, &old_schema, "is not in the dataset"),
    ] {
        if let Some(field) = one
            .fields()
            .iter()
            .find(|field| other.index_of(field.name()).is_err())
        {
            let error = Error::bad_input(format!("column {} {lack}", quoted(field.name())));
            return Err(error
                .in_column(field.name())
                .with_help("an update must have the same columns as the dataset"));
        }
    }
    let merged = |field: &FieldRef| {
        let name = field.name();
        let data_type = match (
            proven_type(old, &old_schema, name),
            proven_type(added, &added_schema, name),
        ) {
            (Some(before), Some(new)) if before != new => {
                let refuse = || {
                    Error::bad_input(format!(
                        "column {} has the type {new}, and {before} in the dataset",
                        quoted(name)
                    ))
                    .in_column(name)
                };
                let common = common_type(before, new)
                    .filter(|_| !before.is_temporal())
                    .ok_or_else(refuse)?;
                if common != *before {
                    let text = format!("its type widens from {before} to {common}");
                    report
                        .messages
                        .extend([Code::TypeChanged.warning(text).about_column(name)]);
                }
                common
            }
            (before, new) => before.or(new).unwrap_or(field.data_type()).clone(),
        };
        Ok(field
            .as_ref()
            .clone()
            .with_data_type(data_type)
            .with_nullable(true))
    };
    Ok(Arc::new(Schema::new_with_metadata(
        old_schema
            .fields()
            .iter()
            .map(merged)
            .collect::<Result<Vec<_>>>()?,
        old_schema.metadata().clone(),
    )))
}

/// Whether files of one schema can stand beside those of the other.
pub fn is_alike(one: &Schema, other: &Schema) -> bool {
    let shape = |field: &FieldRef| {
        (
            field.name().clone(),
            field.data_type().clone(),
            field.is_nullable(),
        )
    };
    one.fields()
        .iter()
        .map(shape)
        .eq(other.fields().iter().map(shape))
}

pub fn reshaped(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    let column = |field: &FieldRef| match batch.column(batch.schema_ref().index_of(field.name())?) {
        array if array.null_count() == array.len() => {
            Ok(new_null_array(field.data_type(), array.len()))
        }
        array => crate::convert::plain::cast(array, field.data_type())
            .map_err(|error| error.in_column(field.name())),
    };
    Ok(RecordBatch::try_new(
        schema.clone(),
        schema.fields().iter().map(column).collect::<Result<_>>()?,
    )?)
}
