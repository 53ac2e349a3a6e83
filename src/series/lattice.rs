//! The instants of one series' grid, numbered from its first.

use super::time_scale::TimeScale;
use crate::base::civil::{self, Civil, DAY};
use crate::base::step::Step;

/// A first instant, and those that lie whole steps after it.
#[derive(Clone, Copy)]
pub struct Lattice {
    scale: TimeScale,
    pub first: i64,
    steps: Steps,
}

#[derive(Clone, Copy)]
enum Steps {
    Elapsed {
        counts: u64,
    },
    Days {
        days: i64,
        first_wall: i64,
    },
    /// A series that starts on 28 February may be on the 28th, or on any later day that months are cut short to.
    Months {
        months: i64,
        first_wall: i64,
        earliest_day: i64,
        latest_day: i64,
    },
}

fn month_number(date: Civil) -> i64 {
    date.year * 12 + date.month - 1
}

/// The latest day of a longer month that a date can stand for.
fn latest_meant_by(date: Civil) -> i64 {
    if date.day == civil::days_in_month(date.year, date.month) {
        31
    } else {
        date.day
    }
}

impl Lattice {
    /// A step of elapsed time must be whole counts of the scale.
    pub fn starting_at(first: i64, step: Step, scale: TimeScale) -> Lattice {
        let first_wall = || {
            let millis = scale.millis(first);
            let wall = scale.zone.wall_clock_at(millis);
            // Where the clocks skip midnight, a day starts later but the next one does not.
            let midnight = wall.div_euclid(DAY) * DAY;
            if scale.zone.usual_instant_of(midnight) == millis {
                midnight
            } else {
                wall
            }
        };
        let steps = match step {
            Step::Nanos(nanos) => Steps::Elapsed {
                counts: u64::try_from(nanos / i128::from(scale.nanos_a_count)).unwrap_or(u64::MAX),
            },
            Step::Days(days) => Steps::Days {
                days,
                first_wall: first_wall(),
            },
            Step::Months(months) => {
                let date = Civil::from_millis(first_wall());
                Steps::Months {
                    months,
                    first_wall: first_wall(),
                    earliest_day: date.day,
                    latest_day: latest_meant_by(date),
                }
            }
        };
        Lattice {
            scale,
            first,
            steps,
        }
    }

    /// The number of an instant that is not before the first. `None` if it lies between two steps.
    ///
    /// An instant on the grid may settle which day of the month the series keeps.
    pub fn place(&mut self, count: i64) -> Option<u64> {
        if let Steps::Elapsed { counts } = self.steps {
            let elapsed = count.abs_diff(self.first);
            return elapsed.is_multiple_of(counts).then_some(elapsed / counts);
        }
        let (millis, nanos) = self.scale.split(count);
        let wall = self.scale.zone.wall_clock_at(millis);
        let mut narrowed = *self;
        let slot = match &mut narrowed.steps {
            Steps::Elapsed { .. } => return None,
            Steps::Days { days, first_wall } => (wall - *first_wall + DAY / 2) / (*days * DAY),
            Steps::Months {
                months,
                first_wall,
                earliest_day,
                latest_day,
            } => {
                let date = Civil::from_millis(wall);
                *earliest_day = date.day.max(*earliest_day);
                *latest_day = latest_meant_by(date).min(*latest_day);
                if earliest_day > latest_day {
                    return None;
                }
                (month_number(date) - month_number(Civil::from_millis(*first_wall))) / *months
            }
        } as u64;
        // Either pass of a repeated hour will do, and so will a skipped time that has been moved.
        let expected = narrowed.wall_clock_of(slot)?;
        let is_on_time = wall == expected || millis == self.scale.zone.usual_instant_of(expected);
        if !is_on_time || nanos != self.scale.split(self.first).1 {
            return None;
        }
        *self = narrowed;
        Some(slot)
    }

    /// `None` for steps of elapsed time.
    fn wall_clock_of(&self, slot: u64) -> Option<i64> {
        match self.steps {
            Steps::Elapsed { .. } => None,
            Steps::Days { days, first_wall } => Some(first_wall + slot as i64 * days * DAY),
            Steps::Months {
                months,
                first_wall,
                latest_day,
                ..
            } => {
                let number = month_number(Civil::from_millis(first_wall)) + slot as i64 * months;
                let year = number.div_euclid(12);
                let month = number.rem_euclid(12) + 1;
                let day = latest_day.min(civil::days_in_month(year, month));
                Some(civil::days_from_civil(year, month, day) * DAY + first_wall.rem_euclid(DAY))
            }
        }
    }

    /// The instant with this number, which must lie before some row of the series.
    pub fn count_at(&self, slot: u64) -> i64 {
        if let Steps::Elapsed { counts } = self.steps {
            return self.first.wrapping_add_unsigned(slot * counts);
        }
        let wall = self.wall_clock_of(slot).unwrap_or_default();
        self.scale.count_of(
            self.scale.zone.usual_instant_of(wall),
            self.scale.split(self.first).1,
        )
    }

    /// The one of these numbers whose whole day the zone skips, as Samoa did in 2011. It has no instant of its own.
    pub fn skipped_among(&self, slots: std::ops::Range<u64>) -> Option<u64> {
        let Steps::Days { days: 1, .. } = self.steps else {
            return None;
        };
        let elapsed = self.scale.millis(self.count_at(slots.end))
            - self.scale.millis(self.count_at(slots.start));
        if (slots.end - slots.start) as i64 * DAY - elapsed < DAY / 2 {
            return None;
        }
        slots
            .into_iter()
            .find(|slot| self.count_at(*slot) == self.count_at(slot + 1))
    }
}
