//! A date and the number of one of its periods, to the instant at which that period starts.

use super::block::{BlockRows, Fault};
use crate::base::cells::Cells;
use crate::base::civil::DAY;
use crate::base::digits::whole_number;
use crate::base::mark::Mark;
use crate::parse::nulls::trim;
use crate::table::answers::ByCell;
use crate::zone::database::Zone;

/// One calendar day in a zone.
#[derive(Clone, Copy)]
struct LocalDay {
    zone: &'static Zone,
    /// Its midnight on the wall clock.
    date: i64,
    start: i64,
    length: i64,
}

impl LocalDay {
    fn of(date: i64, zone: &'static Zone) -> LocalDay {
        let start = zone.usual_instant_of(date);
        LocalDay {
            zone,
            date,
            start,
            length: zone.usual_instant_of(date + DAY) - start,
        }
    }
}

/// Reads one column of period numbers on one thread.
pub struct PeriodReader {
    /// Of the column with the numbers.
    pub position: usize,
    period_millis: i64,
    numbers: ByCell<Option<u32>>,
    /// Most rows have the day of the one before.
    last_day: LocalDay,
}

fn period_number(cell: &[u8]) -> Option<u32> {
    let cell = trim(cell);
    let number = whole_number(cell.strip_suffix(b".0").unwrap_or(cell))?;
    u32::try_from(number).ok().filter(|number| *number > 0)
}

/// The midnight of a value that is just a date. One with an offset must be the very start of a day in the zone.
fn date_of(millis: i64, mark: Mark, zone: &Zone) -> Option<i64> {
    if !mark.has_offset() {
        return (millis % DAY == 0).then_some(millis);
    }
    let date = zone.wall_clock_at(millis).div_euclid(DAY) * DAY;
    (zone.usual_instant_of(date) == millis).then_some(date)
}

impl PeriodReader {
    pub fn new(position: usize, period_millis: i64) -> PeriodReader {
        PeriodReader {
            position,
            period_millis,
            numbers: ByCell::default(),
            last_day: LocalDay::of(0, Zone::utc()),
        }
    }

    /// Turns the block's dates into instants. `zone_of` takes a row of the chunk.
    pub fn place(
        &mut self,
        rows: &mut BlockRows<'_>,
        cells: Cells<'_>,
        zone_of: impl Fn(usize) -> &'static Zone,
    ) {
        for (row, number) in self.numbers.answers(cells, period_number).enumerate() {
            if !rows.marks[row].has_value() {
                continue;
            }
            let zone = zone_of(rows.range.start + row);
            let has_fraction = rows.nanos.get(row).is_some_and(|nanos| *nanos != 0);
            let date = date_of(rows.millis[row], rows.marks[row], zone);
            let Some(date) = date.filter(|_| !has_fraction) else {
                rows.reject(row, Fault::NoDateForPeriod);
                continue;
            };
            let Some(number) = number else {
                rows.reject(row, Fault::PeriodCell(self.position));
                continue;
            };
            if self.last_day.date != date || self.last_day.zone != zone {
                self.last_day = LocalDay::of(date, zone);
            }
            let elapsed = i64::from(number - 1) * self.period_millis;
            if elapsed < self.last_day.length {
                rows.millis[row] = self.last_day.start + elapsed;
                continue;
            }
            let fault = Fault::PeriodBeyondDay {
                position: self.position,
                day: (date / DAY) as i32,
                periods: (self.last_day.length as u64).div_ceil(self.period_millis as u64) as u32,
                zone: zone.id,
            };
            rows.reject(row, fault);
        }
    }
}
