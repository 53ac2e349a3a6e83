//! The types inside an Arrow type.

use std::sync::Arc;

use arrow_schema::{DataType, FieldRef};

/// The same type, with `change` applied to each type directly inside it, in order.
pub fn with_inner_types(
    data_type: &DataType,
    change: &mut dyn FnMut(&DataType) -> DataType,
) -> DataType {
    let mut inner = |field: &FieldRef| with_type(field, change(field.data_type()));
    match data_type {
        DataType::Struct(fields) => DataType::Struct(fields.iter().map(inner).collect()),
        DataType::List(item) => DataType::List(inner(item)),
        DataType::LargeList(item) => DataType::LargeList(inner(item)),
        DataType::ListView(item) => DataType::ListView(inner(item)),
        DataType::LargeListView(item) => DataType::LargeListView(inner(item)),
        DataType::FixedSizeList(item, len) => DataType::FixedSizeList(inner(item), *len),
        DataType::Map(entries, is_sorted) => DataType::Map(inner(entries), *is_sorted),
        DataType::RunEndEncoded(ends, values) => {
            DataType::RunEndEncoded(ends.clone(), inner(values))
        }
        DataType::Union(members, mode) => {
            let members = members.iter().map(|(id, member)| (id, inner(member)));
            DataType::Union(members.collect(), *mode)
        }
        DataType::Dictionary(keys, values) => {
            DataType::Dictionary(keys.clone(), Box::new(change(values)))
        }
        other => other.clone(),
    }
}

pub fn with_type(field: &FieldRef, data_type: DataType) -> FieldRef {
    Arc::new(field.as_ref().clone().with_data_type(data_type))
}

/// Whether a type, or one at any depth inside it, passes a test.
pub fn has_type(data_type: &DataType, test: fn(&DataType) -> bool) -> bool {
    let mut is_found = test(data_type);
    with_inner_types(data_type, &mut |inner| {
        is_found |= has_type(inner, test);
        DataType::Null
    });
    is_found
}

/// The type of the values, for a column that stores them in a dictionary or in runs. Any other is its own.
pub fn value_type(data_type: &DataType) -> &DataType {
    match data_type {
        DataType::Dictionary(_, values) => value_type(values),
        DataType::RunEndEncoded(_, values) => value_type(values.data_type()),
        other => other,
    }
}
