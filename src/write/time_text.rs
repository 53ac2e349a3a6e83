//! Instants, dates, times and durations as they stand in text output.

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_schema::DataType;

use crate::base::civil::{self, DAY, nanos_in, split_count};
use crate::base::error::Result;
use crate::table::temporal_text::{TimePrinter, beyond_calendar, is_counted_time};

/// Appends one row's text; a null appends nothing.
pub type TimeWriter<'a> = Box<dyn Fn(usize, &mut String) + 'a>;

/// `None` for an array of another kind. Timestamps that have a zone are printed in stampsift's one way.
pub fn time_writer(array: &dyn Array) -> Result<Option<TimeWriter<'_>>> {
    let unit_nanos = match array.data_type() {
        DataType::Timestamp(unit, Some(_)) => nanos_in(*unit),
        other if is_counted_time(other) => {
            let printer = TimePrinter::of(array)?;
            return Ok(Some(Box::new(move |row, text| printer.push(row, text))));
        }
        _ => return Ok(None),
    };
    let counts = arrow_cast::cast(array, &DataType::Int64)?
        .as_primitive::<Int64Type>()
        .clone();
    // These follow the milliseconds.
    let finer_digits = 6_u32.saturating_sub(unit_nanos.ilog10());
    Ok(Some(Box::new(move |row, text| {
        if counts.is_null(row) {
            return;
        }
        let (millis, nanos) = split_count(counts.value(row), unit_nanos);
        if (civil::SUPPORTED.start - DAY..civil::SUPPORTED.end + DAY).contains(&millis) {
            let finer = nanos / 10_u32.pow(6 - finer_digits);
            let finer = civil::FinerDigits {
                value: finer,
                count: finer_digits as usize,
            };
            civil::push_instant(text, millis, finer);
        } else {
            text.push_str(&beyond_calendar(array.data_type(), counts.value(row)));
        }
    })))
}
