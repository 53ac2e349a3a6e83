//! Arrays whose values are stored once and pointed at, in a dictionary or in runs.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, UInt64Array, downcast_run_array};

use crate::base::error::Result;

/// The stored values of a packed array, and the place of each row among them. A null row's place means nothing.
pub fn packed_parts(array: &dyn Array) -> Option<(&ArrayRef, Vec<usize>)> {
    if let Some(dictionary) = array.as_any_dictionary_opt() {
        let places = if dictionary.values().is_empty() {
            vec![0; array.len()]
        } else {
            dictionary.normalized_keys()
        };
        return Some((dictionary.values(), places));
    }
    downcast_run_array! {
        array => {
            let mut places = Vec::with_capacity(array.len());
            for (end, place) in array.run_ends().sliced_values().zip(array.get_start_physical_index()..) {
                places.resize(end as usize, place);
            }
            Some((array.values(), places))
        },
        _ => None,
    }
}

/// The array with a value in each row. One that is not packed comes back as it is.
pub fn unpacked(array: &ArrayRef) -> Result<ArrayRef> {
    let Some((values, places)) = packed_parts(array) else {
        return Ok(array.clone());
    };
    let places = UInt64Array::new(
        places.into_iter().map(|place| place as u64).collect(),
        array.nulls().cloned(),
    );
    if values.is_empty() {
        unpacked(&arrow_array::new_null_array(
            values.data_type(),
            array.len(),
        ))
    } else {
        unpacked(&arrow_select::take::take(values, &places, None)?)
    }
}
