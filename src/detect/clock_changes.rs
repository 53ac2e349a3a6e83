//! Whether a column's wall-clock times skip or repeat an hour where a zone's clocks do.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::base::civil::HOUR;
use crate::zone::database::{LocalTime, Zone};

/// Hours this close to a change of the clocks are counted.
const NEAR: i64 = 3 * HOUR;
const MOST_HOURS: usize = 512;

/// The number of values in each hour near a change. It does not depend on the order of the rows.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct HoursNearChanges(BTreeMap<i64, u64>);

impl HoursNearChanges {
    pub fn add(&mut self, wall: i64, zone: &Zone) {
        let offset = |wall: i64| zone.local(wall).usual_offset();
        if offset(wall - NEAR) != offset(wall + NEAR) {
            self.count(wall.div_euclid(HOUR), 1);
        }
    }

    fn count(&mut self, hour: i64, count: u64) {
        *self.0.entry(hour).or_default() += count;
        if self.0.len() > MOST_HOURS {
            self.0.pop_last();
        }
    }

    pub fn absorb(&mut self, other: &HoursNearChanges) {
        for (hour, count) in other.0.iter() {
            self.count(*hour, *count);
        }
    }

    /// Whether the rows leave out the zone's skipped hour or double its repeated one, and never contradict that.
    pub fn follow(&self, zone: &Zone) -> bool {
        let count = |hour: i64| self.0.get(&hour).copied().unwrap_or(0);
        let mut follows = false;
        for hour in self.0.keys().flat_map(|hour| [*hour, hour + 1]) {
            let before = count(hour - 1);
            let in_hour = count(hour);
            let after = count(hour + 1);
            let is_dense = before.min(after) > 0 && count(hour - 2).max(count(hour + 2)) > 0;
            match zone.local(hour * HOUR) {
                LocalTime::Skipped { .. } if in_hour > 0 => return false,
                LocalTime::Skipped { .. } => follows |= is_dense,
                LocalTime::Repeated { .. } => {
                    follows |= is_dense && before == after && in_hour == 2 * before
                }
                LocalTime::Unique(_) => {}
            }
        }
        follows
    }
}
