//! Which partition each row of a batch belongs to.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, Schema};

use super::names::{Partition, partition_of};
use crate::base::civil::{DAY, nanos_in};
use crate::base::error::Result;
use crate::settings::values::Period;
use crate::zone::database::Zone;

const NANOS_IN_A_MILLI: i64 = 1_000_000;

/// How rows are split: by which period of which column, on the calendar of which zone.
#[derive(Clone, Copy)]
pub struct Partitioning {
    pub period: Period,
    pub zone: &'static Zone,
    /// `None` if there is no column of timestamps or dates.
    pub column: Option<usize>,
}

/// Consecutive rows of one partition.
pub struct Run {
    pub partition: Partition,
    pub rows: Range<usize>,
}

/// The position of the first column of timestamps or dates.
pub fn first_dated_column(schema: &Schema) -> Option<usize> {
    schema.fields().iter().position(|field| {
        matches!(
            field.data_type(),
            DataType::Timestamp(_, Some(_)) | DataType::Date32
        )
    })
}

impl Partitioning {
    /// The runs of a batch's columns, in order.
    pub fn runs(&self, columns: &[ArrayRef]) -> Result<Vec<Run>> {
        let Some(column) = self.column.map(|index| &columns[index]) else {
            return Ok(Vec::new());
        };
        let counts = arrow_cast::cast(column, &DataType::Int64)?;
        let counts = counts.as_primitive::<Int64Type>();
        let mut runs: Vec<Run> = Vec::new();
        let mut start = 0;
        while start < counts.len() {
            let later = start + 1..counts.len();
            let day = counts
                .is_valid(start)
                .then(|| self.day_of(counts.value(start), column.data_type()));
            // PERF: two comparisons stand in for a division.
            let alike = match &day {
                Some((_, stretch)) if counts.null_count() == 0 => {
                    let later = counts.values()[later].iter();
                    later.take_while(|count| stretch.contains(count)).count()
                }
                Some((_, stretch)) => later
                    .take_while(|row| {
                        counts.is_valid(*row) && stretch.contains(&counts.value(*row))
                    })
                    .count(),
                None => later.take_while(|row| counts.is_null(*row)).count(),
            };
            let end = start + 1 + alike;
            let partition = day.map(|(day, _)| partition_of(day, self.period));
            match runs.last_mut() {
                Some(last) if last.partition == partition => last.rows.end = end,
                _ => runs.push(Run {
                    partition,
                    rows: start..end,
                }),
            }
            start = end;
        }
        Ok(runs)
    }

    /// The day of a value, counted from 1970, and some values around it that have the same day.
    fn day_of(&self, count: i64, data_type: &DataType) -> (i64, Range<i64>) {
        let DataType::Timestamp(unit, _) = data_type else {
            return (count, count..count.saturating_add(1));
        };
        let per_milli = (NANOS_IN_A_MILLI / nanos_in(*unit)).max(1);
        let millis_in_one = (nanos_in(*unit) / NANOS_IN_A_MILLI).max(1);
        let millis = count.div_euclid(per_milli).saturating_mul(millis_in_one);
        let offset = self.zone.offset_at(millis);
        let day = millis.saturating_add(offset).div_euclid(DAY);
        let midnight = |day: i64| day.saturating_mul(DAY).saturating_sub(offset);
        let stretch = match self.zone.fixed_offset {
            Some(_) => midnight(day)..midnight(day + 1),
            // The offset is known to hold only from this instant to the next change of the clocks.
            None => millis..midnight(day + 1).min(self.zone.next_transition(millis)),
        };
        let in_unit = |millis: i64| (millis / millis_in_one).saturating_mul(per_milli);
        (day, in_unit(stretch.start)..in_unit(stretch.end))
    }
}
