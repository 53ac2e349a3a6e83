//! The two ways in which workbooks count days.

use super::civil::{self, DAY};

/// The day from which a workbook's serial numbers count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DateSystem {
    #[default]
    From1900,
    From1904,
}

/// The 1900 system counts a 29 February 1900, which never was.
pub const FALSE_LEAP_DAY: i64 = 60;

impl DateSystem {
    /// Wall-clock milliseconds for a serial, itself in milliseconds. `None` for one that is no date.
    pub fn wall_clock(self, serial_millis: i64) -> Option<i64> {
        let day_zero = match (self, serial_millis.div_euclid(DAY)) {
            (DateSystem::From1904, day) if day >= 0 => civil::days_from_civil(1904, 1, 1),
            (_, ..1 | FALSE_LEAP_DAY) => return None,
            (_, 1..FALSE_LEAP_DAY) => civil::days_from_civil(1899, 12, 31),
            _ => civil::days_from_civil(1899, 12, 30),
        };
        serial_millis
            .checked_add(day_zero * DAY)
            .filter(|wall| civil::SUPPORTED.contains(wall))
    }
}
