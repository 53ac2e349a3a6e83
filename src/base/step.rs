//! Lengths of time, as ISO 8601 durations.

use std::fmt;

use super::civil::{DAY, HOUR, MINUTE};
use super::error::{Error, Result};
use super::message::{message, setting};
use super::wording::quoted;

pub const NANOS_A_MILLI: i128 = 1_000_000;
const NANOS_A_SECOND: i128 = 1000 * NANOS_A_MILLI;
/// A twelfth of the mean Gregorian year.
const MEAN_MONTH_MILLIS: i128 = 2_629_746_000;

/// A length of time. Days and months are steps of the wall clock, so their lengths vary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    Nanos(i128),
    Days(i64),
    Months(i64),
}

impl Step {
    /// Reads the value of the setting `key`.
    pub fn parse(key: &'static str, text: &str) -> Result<Step> {
        let refuse = |why: &str| {
            Error::settings(message![setting(key), format!(" {} {why}", quoted(text))])
                .with_help("write it like PT30M, PT1H, P1D or P1M")
        };
        let span: jiff::Span = text.trim().parse().map_err(|_| refuse("is no duration"))?;
        if !span.is_positive() {
            return Err(refuse("must be longer than zero"));
        }
        let months = i64::from(span.get_years()) * 12 + i64::from(span.get_months());
        let days = i64::from(span.get_weeks()) * 7 + i64::from(span.get_days());
        let seconds =
            i64::from(span.get_hours()) * 3600 + span.get_minutes() * 60 + span.get_seconds();
        let nanos = i128::from(seconds) * NANOS_A_SECOND
            + i128::from(span.get_milliseconds()) * NANOS_A_MILLI
            + i128::from(span.get_microseconds()) * 1000
            + i128::from(span.get_nanoseconds());
        match (months, days, nanos) {
            (0, 0, _) => Ok(Step::Nanos(nanos)),
            (0, _, 0) => Ok(Step::Days(days)),
            (_, 0, 0) => Ok(Step::Months(months)),
            _ => Err(refuse(
                "must count only months, only days, or only hours and less",
            )),
        }
    }

    pub fn of_millis(millis: i64) -> Step {
        Step::Nanos(i128::from(millis) * NANOS_A_MILLI)
    }

    /// Its length, if that is a fixed number of milliseconds and at most a day.
    pub fn millis_within_a_day(self) -> Option<i64> {
        let Step::Nanos(nanos) = self else {
            return None;
        };
        let millis = nanos / NANOS_A_MILLI;
        (nanos % NANOS_A_MILLI == 0 && millis <= DAY.into()).then_some(millis as i64)
    }

    /// Its length, or for days and months the mean one.
    pub fn usual_nanos(self) -> i128 {
        match self {
            Step::Nanos(nanos) => nanos,
            Step::Days(days) => i128::from(days * DAY) * NANOS_A_MILLI,
            Step::Months(months) => i128::from(months) * MEAN_MONTH_MILLIS * NANOS_A_MILLI,
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hour = i128::from(HOUR) * NANOS_A_MILLI;
        let minute = i128::from(MINUTE) * NANOS_A_MILLI;
        match *self {
            Step::Months(months) if months % 12 == 0 => write!(out, "P{}Y", months / 12),
            Step::Months(months) => write!(out, "P{months}M"),
            Step::Days(days) => write!(out, "P{days}D"),
            Step::Nanos(nanos) if nanos % hour == 0 => write!(out, "PT{}H", nanos / hour),
            Step::Nanos(nanos) if nanos % minute == 0 => write!(out, "PT{}M", nanos / minute),
            Step::Nanos(nanos) => {
                let fraction = format!(".{:09}", nanos % NANOS_A_SECOND);
                let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
                write!(out, "PT{}{fraction}S", nanos / NANOS_A_SECOND)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_and_printed_in_their_shortest_form() {
        let cases = [
            ("PT60M", "PT1H"),
            ("pt1h30m", "PT90M"),
            ("PT0.5H", "PT30M"),
            ("PT24H", "PT24H"),
            ("PT10S", "PT10S"),
            ("PT0.000000250S", "PT0.00000025S"),
            ("P2W", "P14D"),
            ("P1Y6M", "P18M"),
            ("P12M", "P1Y"),
            ("15m", "PT15M"),
        ];
        for (text, printed) in cases {
            assert_eq!(Step::parse("every", text).unwrap().to_string(), printed);
        }
        for text in ["", "15", "PT0S", "-PT1H", "P1DT1H", "P1M1D", "P99999Y"] {
            assert!(Step::parse("every", text).is_err(), "{text}");
        }
    }
}
