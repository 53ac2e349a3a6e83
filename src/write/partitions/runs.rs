//! Which partition each row of a batch belongs to.

use std::ops::Range;

use arrow_array::{Array, ArrayRef};

use super::names::{Partition, partition_of};
use crate::base::civil::DAY;
use crate::base::error::Result;
use crate::bind::filter::FineInstants;
use crate::settings::values::Period;

/// Consecutive rows of one partition.
pub struct Run {
    pub partition: Partition,
    pub rows: Range<usize>,
}

/// The runs of a column of timestamps or dates, in order.
pub fn runs_of(column: &ArrayRef, period: Period) -> Result<Vec<Run>> {
    let instants = FineInstants::of(column)?.millis;
    let day_at = |row: usize| {
        instants
            .is_valid(row)
            .then(|| instants.value(row).div_euclid(DAY))
    };
    let mut runs: Vec<Run> = Vec::new();
    let mut start = 0;
    while start < instants.len() {
        let day = day_at(start);
        let end = match day.filter(|_| instants.null_count() == 0) {
            // PERF: two comparisons stand in for a division.
            Some(day) => {
                let in_day = day.saturating_mul(DAY)..(day + 1).saturating_mul(DAY);
                let later = instants.values()[start + 1..].iter();
                start + 1 + later.take_while(|millis| in_day.contains(millis)).count()
            }
            None => (start..instants.len())
                .find(|row| day_at(*row) != day)
                .unwrap_or(instants.len()),
        };
        let partition = day.map(|day| partition_of(day, period));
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
