//! An array as the type that stands in for its own in a file or in a sort, and back.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, UInt64Array, make_array};
use arrow_schema::DataType;

use super::unpacked::unpacked;
use crate::base::error::Result;
use crate::base::nested_types::{value_type, with_inner_types};

/// `target` differs only in its leaves, in the kind of its lists, and in which values are in dictionaries and runs. A
/// value that it cannot hold is an error.
pub fn recast(array: &ArrayRef, target: &DataType) -> Result<ArrayRef> {
    let current = array.data_type();
    if current == target {
        return Ok(array.clone());
    }
    match (value_type(current) != current, value_type(target) != target) {
        (true, false) => return recast(&unpacked(array)?, target),
        (false, true) => return packed(array, target),
        _ => {}
    }
    let mut inner_types = Vec::new();
    with_inner_types(target, &mut |inner| {
        inner_types.push(inner.clone());
        DataType::Null
    });
    if inner_types.is_empty() {
        return cast(array, target);
    }
    if let DataType::LargeList(item) | DataType::ListView(item) | DataType::LargeListView(item) =
        current
        && std::mem::discriminant(current) != std::mem::discriminant(target)
    {
        let of_same_items = with_inner_types(target, &mut |_| item.data_type().clone());
        return recast(&cast(array, &of_same_items)?, target);
    }
    let data = array.to_data();
    let mut children = data.child_data().to_vec();
    // The ends of runs come before their values, and stay as they are.
    for (child, inner) in children.iter_mut().rev().zip(inner_types.iter().rev()) {
        *child = recast(&make_array(child.clone()), inner)?.into_data();
    }
    let builder = data.into_builder().data_type(target.clone());
    Ok(make_array(builder.child_data(children).build()?))
}

fn cast(array: &ArrayRef, target: &DataType) -> Result<ArrayRef> {
    let options = arrow_cast::CastOptions {
        safe: false,
        ..Default::default()
    };
    Ok(arrow_cast::cast_with_options(array, target, &options)?)
}

/// Plain values in a dictionary or in runs.
fn packed(array: &ArrayRef, target: &DataType) -> Result<ArrayRef> {
    match target {
        DataType::Dictionary(keys, values) => {
            let values = recast(array, values)?;
            // Arrow finds the distinct values of only some types. With any other, each row has an entry of its own.
            cast(&values, target).or_else(|_| {
                let places =
                    UInt64Array::new((0..values.len() as u64).collect(), values.logical_nulls());
                let keys = cast(&(Arc::new(places) as ArrayRef), keys)?
                    .into_data()
                    .into_builder();
                let dictionary = keys
                    .data_type(target.clone())
                    .child_data(vec![values.into_data()]);
                Ok(make_array(dictionary.build()?))
            })
        }
        DataType::RunEndEncoded(_, values) => cast(&recast(array, values.data_type())?, target),
        _ => recast(array, target),
    }
}
