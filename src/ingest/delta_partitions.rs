//! The partition columns of a Delta table, whose values are in its log and not in its files.

use arrow_schema::{DataType, TimeUnit};
use serde_json::Value;

use crate::table::source::PartitionValue;

/// The names and types of the partition columns that a `metaData` action declares.
pub fn partition_columns(metadata: &Value) -> Vec<(String, DataType)> {
    let schema = metadata["schemaString"].as_str().unwrap_or_default();
    let schema: Value = serde_json::from_str(schema).unwrap_or_default();
    let type_of = |name: &str| {
        let mut fields = schema["fields"].as_array()?.iter();
        fields.find(|field| field["name"] == name)?["type"].as_str()
    };
    let names = metadata["partitionColumns"]
        .as_array()
        .into_iter()
        .flatten();
    names
        .filter_map(Value::as_str)
        .map(|name| {
            (
                name.to_owned(),
                arrow_type(type_of(name).unwrap_or_default()),
            )
        })
        .collect()
}

/// `values` are the `partitionValues` of an `add` action, in which an empty text is null too.
pub fn partition_values(columns: &[(String, DataType)], values: &Value) -> Vec<PartitionValue> {
    let value = |(name, data_type): &(String, DataType)| PartitionValue {
        text: values[name]
            .as_str()
            .filter(|text| !text.is_empty())
            .map(str::to_owned),
        name: name.clone(),
        data_type: data_type.clone(),
    };
    columns.iter().map(value).collect()
}

fn arrow_type(delta_type: &str) -> DataType {
    let decimal = || {
        let size = delta_type.strip_prefix("decimal(")?.strip_suffix(')')?;
        let (precision, scale) = size.split_once(',')?;
        Some(DataType::Decimal128(
            precision.trim().parse().ok()?,
            scale.trim().parse().ok()?,
        ))
    };
    match delta_type {
        "byte" => DataType::Int8,
        "short" => DataType::Int16,
        "integer" => DataType::Int32,
        "long" => DataType::Int64,
        "float" => DataType::Float32,
        "double" => DataType::Float64,
        "boolean" => DataType::Boolean,
        "date" => DataType::Date32,
        "timestamp" => DataType::Timestamp(TimeUnit::Microsecond, Some("+00:00".into())),
        "timestamp_ntz" => DataType::Timestamp(TimeUnit::Microsecond, None),
        _ => decimal().unwrap_or(DataType::Utf8),
    }
}
