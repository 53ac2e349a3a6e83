//! What the numbers in a column of instants or dates count.

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Int64Array, RecordBatch};
use arrow_schema::DataType;

use crate::base::civil::{self, DAY, split_count};
use crate::base::error::Result;
use crate::base::step::NANOS_A_MILLI;
use crate::bind::rules::Rules;
use crate::settings::values::ColumnType;
use crate::zone::database::Zone;

const NANOS_A_DAY: i64 = DAY * NANOS_A_MILLI as i64;

/// A unit since 1970, and the zone whose days and months the column follows.
#[derive(Clone, Copy)]
pub struct TimeScale {
    pub nanos_a_count: i64,
    pub zone: &'static Zone,
}

/// A column of instants, dates or row numbers, as plain numbers.
pub fn counts_at(batch: &RecordBatch, column: usize) -> Result<Int64Array> {
    let counts = arrow_cast::cast(batch.column(column), &DataType::Int64)?;
    Ok(counts.as_primitive::<Int64Type>().clone())
}

impl TimeScale {
    pub fn of(rules: &Rules, zone: &'static Zone) -> TimeScale {
        match rules.column_type {
            ColumnType::Date | ColumnType::Day => TimeScale {
                nanos_a_count: NANOS_A_DAY,
                zone: Zone::utc(),
            },
            _ => TimeScale {
                nanos_a_count: rules.precision.nanos().into(),
                zone,
            },
        }
    }

    pub fn counts_days(self) -> bool {
        self.nanos_a_count == NANOS_A_DAY
    }

    /// The millisecond of a count, and the nanoseconds past that.
    pub fn split(self, count: i64) -> (i64, u32) {
        split_count(count, self.nanos_a_count)
    }

    pub fn millis(self, count: i64) -> i64 {
        self.split(count).0
    }

    pub fn count_of(self, millis: i64, nanos: u32) -> i64 {
        let all = i128::from(millis) * NANOS_A_MILLI + i128::from(nanos);
        all.div_euclid(self.nanos_a_count.into()) as i64
    }

    pub fn nanos_between(self, earlier: i64, later: i64) -> i128 {
        i128::from(later.abs_diff(earlier)) * i128::from(self.nanos_a_count)
    }

    /// As stampsift prints an instant, with all the digits that the unit has.
    pub fn text(self, count: i64) -> String {
        let (millis, nanos) = self.split(count);
        let finer = match self.nanos_a_count {
            1 => civil::FinerDigits {
                value: nanos,
                count: 6,
            },
            1000 => civil::FinerDigits {
                value: nanos / 1000,
                count: 3,
            },
            _ => civil::FinerDigits::NONE,
        };
        let mut text = String::new();
        civil::push_instant(&mut text, millis, finer);
        text
    }
}
