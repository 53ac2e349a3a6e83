//! Offsets as people write them outside timestamps, and the ones that zones have.

use crate::base::offset::{MAX_OFFSET_HOURS, parse_offset};

/// The offsets of part of an hour that some zone has had since 1990, in minutes.
const BETWEEN_HOURS: [i32; 18] = [
    -570, -510, -270, -210, -150, 210, 270, 330, 345, 390, 510, 525, 570, 585, 630, 690, 765, 825,
];

/// Whether some zone has had this offset since 1990.
pub const fn is_in_use(minutes: i32) -> bool {
    let mut at = 0;
    let mut is_listed = false;
    while at < BETWEEN_HOURS.len() {
        is_listed |= BETWEEN_HOURS[at] == minutes;
        at += 1;
    }
    is_listed || minutes % 60 == 0 && minutes >= -12 * 60 && minutes <= 14 * 60
}

/// The minutes in what follows a sign: `5`, `0530`, `5:30`, `5.30` or `5.5`.
pub fn size_in_minutes(digits: &str) -> Option<i32> {
    let (hours, minutes) = match (digits.split_once(['.', ',']), digits.split_once(':')) {
        (Some((hours, fraction)), _) => match fraction {
            "0" | "00" => (hours, "00"),
            "5" | "50" | "30" => (hours, "30"),
            "75" | "45" => (hours, "45"),
            _ => return None,
        },
        (_, Some(fields)) => fields,
        _ if digits.len() > 2 => digits.split_at_checked(digits.len() - 2)?,
        _ => (digits, "00"),
    };
    // Three digits could as well be a count of minutes.
    parse_offset(&format!("+{hours}:{minutes}"))
        .filter(|size| digits.len() != 3 || digits.contains(['.', ',']) || size % 60 == 30)
}

/// What the bare numbers under some name count, if the name says that they are offsets from UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OffsetUnit {
    Hours,
    Minutes,
    Seconds,
    /// Hours or seconds, whose sizes tell them apart.
    Unstated,
}

impl OffsetUnit {
    pub fn named(word: &str) -> Option<OffsetUnit> {
        match word.to_ascii_lowercase().as_str() {
            "h" | "hr" | "hrs" | "hour" | "hours" => Some(OffsetUnit::Hours),
            "min" | "mins" | "minute" | "minutes" => Some(OffsetUnit::Minutes),
            "s" | "sec" | "secs" | "second" | "seconds" => Some(OffsetUnit::Seconds),
            _ => None,
        }
    }

    /// The minutes east of UTC that a number of this unit is, if that is an offset that zones could have.
    pub fn minutes_in(self, number: &str) -> Option<i32> {
        const QUARTER_HOUR: f64 = 900.0;
        let count: f64 = number.trim().parse().ok()?;
        let seconds = match self {
            OffsetUnit::Minutes => count * 60.0,
            OffsetUnit::Seconds => count,
            OffsetUnit::Unstated if count.abs() >= 4.0 * QUARTER_HOUR => count,
            OffsetUnit::Hours | OffsetUnit::Unstated => count * 3600.0,
        };
        let is_offset =
            seconds % QUARTER_HOUR == 0.0 && seconds.abs() <= f64::from(MAX_OFFSET_HOURS) * 3600.0;
        let minutes = seconds as i32 / 60;
        (is_offset && (self != OffsetUnit::Unstated || is_in_use(minutes))).then_some(minutes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::civil::{DAY, MINUTE, year_start};
    use crate::zone::database::Zone;

    #[test]
    fn every_offset_of_the_database_since_1990_is_in_use() {
        for zone in Zone::names().filter_map(Zone::find) {
            for instant in (year_start(1990)..year_start(2030)).step_by(60 * DAY as usize) {
                let minutes = (zone.offset_at(instant) / MINUTE) as i32;
                assert!(is_in_use(minutes), "{zone:?} {minutes}");
            }
        }
        assert!(![-780, -690, -17, 15, 900].into_iter().any(is_in_use));
    }
}
