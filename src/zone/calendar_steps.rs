//! Days and months on a zone's wall clock.

use super::database::Zone;
use crate::base::civil::{self, Civil, DAY};
use crate::base::step::Step;

impl Zone {
    pub fn wall_clock_at(&self, instant: i64) -> i64 {
        instant + self.offset_at(instant)
    }

    /// A skipped time moves forward by the gap, and a repeated one is its first pass.
    pub fn usual_instant_of(&self, wall: i64) -> i64 {
        wall - self.local(wall).usual_offset()
    }

    /// How far a later instant is from an earlier one: in months or days, where it is whole ones.
    pub fn step_between(&self, earlier: i64, later: i64) -> Step {
        let from = self.wall_clock_at(earlier);
        let to = self.wall_clock_at(later);
        if to == from || (to - from) % DAY != 0 {
            return match (later - earlier) % DAY {
                0 => Step::Days((later - earlier) / DAY),
                _ => Step::of_millis(later - earlier),
            };
        }
        let first = Civil::from_millis(from);
        let last = Civil::from_millis(to);
        let ends_its_month = |date: Civil| date.day == civil::days_in_month(date.year, date.month);
        if first.day == last.day || ends_its_month(first) && ends_its_month(last) {
            Step::Months((last.year - first.year) * 12 + last.month - first.month)
        } else {
            Step::Days((to - from) / DAY)
        }
    }
}
