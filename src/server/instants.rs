//! A stored column of timestamps or dates, as instants to compare.

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_schema::{DataType, TimeUnit};

use crate::base::civil::{DAY, nanos_in, split_count};
use crate::base::error::Result;
use crate::bind::filter::FineInstants;

/// Timestamps of any unit, or dates.
pub fn instants_of(array: &dyn Array) -> Result<FineInstants> {
    let counts = arrow_cast::cast(array, &DataType::Int64)?
        .as_primitive::<Int64Type>()
        .clone();
    let length = if let DataType::Timestamp(unit, _) = array.data_type() {
        nanos_in(*unit)
    } else {
        DAY * 1_000_000
    };
    let has_nanos = length < nanos_in(TimeUnit::Millisecond);
    let nanos = counts
        .values()
        .iter()
        .take_while(|_| has_nanos)
        .map(|count| split_count(*count, length).1);
    Ok(FineInstants {
        millis: counts.unary(|count| split_count(count, length).0),
        nanos: nanos.collect(),
    })
}
