//! Typed dates, times and durations as text, also those beyond the calendar that Arrow can print.

use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef, Int64Array, make_array};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::{DataType, TimeUnit};

use crate::base::civil::{Civil, nanos_in};
use crate::base::error::Result;

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;

/// Whether a type holds a count of some unit of time.
pub fn is_counted_time(data_type: &DataType) -> bool {
    data_type.is_temporal() && !matches!(data_type, DataType::Interval(_))
}

/// Arrow prints a named zone only with a database of its own, so instants are printed in UTC.
pub fn times_as_text(array: &ArrayRef) -> Result<ArrayRef> {
    let in_utc = match array.data_type() {
        DataType::Timestamp(unit, Some(zone)) => {
            DataType::Timestamp(*unit, (!zone.is_empty()).then(|| "+00:00".into()))
        }
        other => other.clone(),
    };
    let array = make_array(array.to_data().into_builder().data_type(in_utc).build()?);
    let printer = TimePrinter::of(&array)?;
    let mut texts = StringBuilder::new();
    let mut text = String::new();
    for row in 0..array.len() {
        text.clear();
        printer.push(row, &mut text);
        texts.append_option(array.is_valid(row).then_some(&text));
    }
    Ok(Arc::new(texts.finish()))
}

/// Prints the rows of an array whose type [`is_counted_time`].
pub struct TimePrinter<'a> {
    data_type: &'a DataType,
    formatter: ArrayFormatter<'a>,
    counts: Int64Array,
}

impl<'a> TimePrinter<'a> {
    pub fn of(array: &'a dyn Array) -> Result<TimePrinter<'a>> {
        const PLAIN: FormatOptions<'static> = FormatOptions::new();
        Ok(TimePrinter {
            data_type: array.data_type(),
            formatter: ArrayFormatter::try_new(array, &PLAIN)?,
            counts: arrow_cast::cast(array, &DataType::Int64)?
                .as_primitive::<Int64Type>()
                .clone(),
        })
    }

    /// A null appends nothing.
    pub fn push(&self, row: usize, text: &mut String) {
        let start = text.len();
        let count = self.counts.value(row);
        // Arrow takes a time of day modulo a day or two, or fails.
        let is_beyond_a_day = matches!(self.data_type, DataType::Time32(_) | DataType::Time64(_))
            && self.counts.is_valid(row)
            && !(0..DAY).contains(&nanos_of(self.data_type, count));
        if is_beyond_a_day
            || self.formatter.value(row).write(text).is_err()
            || &text[start..] == "<invalid>"
        {
            text.truncate(start);
            text.push_str(&beyond_calendar(self.data_type, count));
        }
    }
}

fn nanos_of(data_type: &DataType, count: i64) -> i128 {
    let unit = match data_type {
        DataType::Timestamp(unit, _)
        | DataType::Time32(unit)
        | DataType::Time64(unit)
        | DataType::Duration(unit) => *unit,
        DataType::Date32 => return i128::from(count) * DAY,
        _ => TimeUnit::Millisecond,
    };
    i128::from(count) * i128::from(nanos_in(unit))
}

/// DuckDB and PostgreSQL store their infinities as a type's greatest and least counts.
pub fn beyond_calendar(data_type: &DataType, count: i64) -> String {
    let nanos = nanos_of(data_type, count);
    let sign = if count < 0 { "-" } else { "" };
    let greatest = if *data_type == DataType::Date32 {
        i32::MAX.into()
    } else {
        i64::MAX
    };
    let date = || {
        let Civil {
            year, month, day, ..
        } = Civil::from_days(nanos.div_euclid(DAY) as i64);
        format!("{year:+05}-{month:02}-{day:02}")
    };
    match data_type {
        DataType::Duration(_) => {
            format!("{sign}PT{}{}S", nanos.abs() / SECOND, fraction(nanos.abs()))
        }
        DataType::Time32(_) | DataType::Time64(_) => format!("{sign}{}", clock(nanos.abs())),
        _ if count.saturating_abs() >= greatest => format!("{sign}infinity"),
        DataType::Date32 => date(),
        DataType::Timestamp(_, Some(_)) => format!("{}T{}Z", date(), clock(nanos.rem_euclid(DAY))),
        _ => format!("{}T{}", date(), clock(nanos.rem_euclid(DAY))),
    }
}

fn clock(nanos: i128) -> String {
    let seconds = nanos / SECOND;
    format!(
        "{:02}:{:02}:{:02}{}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60,
        fraction(nanos)
    )
}

fn fraction(nanos: i128) -> String {
    format!(".{:09}", nanos % SECOND)
        .trim_end_matches("000")
        .trim_end_matches('.')
        .to_owned()
}
