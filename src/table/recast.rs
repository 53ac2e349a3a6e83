//! An array as the type that stands in for its own in a file, or in a sort.

use arrow_array::{Array, ArrayRef, make_array};
use arrow_schema::DataType;

use crate::base::error::Result;
use crate::base::nested_types::{value_type, with_inner_types};
use crate::table::unpacked::unpacked;

/// `target` differs only in its leaves, and in having plain values for some dictionaries and runs. A value that it
/// cannot hold is an error.
pub fn recast(array: &ArrayRef, target: &DataType) -> Result<ArrayRef> {
    let own = array.data_type();
    if own == target {
        return Ok(array.clone());
    }
    if value_type(own) != own && value_type(target) == target {
        return recast(&unpacked(array)?, target);
    }
    let mut inner_types = Vec::new();
    with_inner_types(target, &mut |inner| {
        inner_types.push(inner.clone());
        DataType::Null
    });
    if inner_types.is_empty() {
        let options = arrow_cast::CastOptions {
            safe: false,
            ..Default::default()
        };
        return Ok(arrow_cast::cast_with_options(array, target, &options)?);
    }
    let data = array.to_data();
    let mut children = data.child_data().to_vec();
    // The ends of runs come before their values, and stay as they are.
    for (child, inner) in children.iter_mut().rev().zip(inner_types.iter().rev()) {
        *child = recast(&make_array(child.clone()), inner)?.into_data();
    }
    Ok(make_array(
        data.into_builder()
            .data_type(target.clone())
            .child_data(children)
            .build()?,
    ))
}
