//! Names of columns that number a day's periods, or hold the ends of intervals.

use super::header::header_words;
use crate::base::civil::{HOUR, MINUTE};

/// Names that only energy markets use, without their spaces, and the length that each implies if any.
const MARKET_PERIODS: [(&str, Option<i64>); 14] = [
    ("settlementperiod", Some(30 * MINUTE)),
    ("sp", Some(30 * MINUTE)),
    ("halfhour", Some(30 * MINUTE)),
    ("tradingperiod", None),
    ("tradinginterval", None),
    ("deliveryperiod", None),
    ("ptu", None),
    ("isp", None),
    ("mtu", None),
    ("quarterhour", Some(15 * MINUTE)),
    ("viertelstunde", Some(15 * MINUTE)),
    ("hourending", Some(HOUR)),
    ("deliveryhour", Some(HOUR)),
    ("he", Some(HOUR)),
];
/// These also name the parts of a match, a school day or a fiscal year.
const PERIOD_WORDS: [&str; 8] = [
    "period", "periode", "période", "periodo", "período", "interval", "slot", "block",
];
const END_WORDS: [&str; 6] = ["end", "ending", "ende", "to", "bis", "fin"];

/// What a name says of a column of small numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PeriodName {
    /// It numbers periods, of this many milliseconds if the name tells.
    Sure(Option<i64>),
    Possible,
    Silent,
}

impl PeriodName {
    pub fn of(name: &str) -> PeriodName {
        let words = header_words(name);
        let joined = words.concat();
        if let Some((_, millis)) = MARKET_PERIODS.iter().find(|(known, _)| *known == joined) {
            return PeriodName::Sure(*millis);
        }
        if has_any(&words, &PERIOD_WORDS) {
            PeriodName::Possible
        } else {
            PeriodName::Silent
        }
    }
}

fn has_any(words: &[String], wanted: &[&str]) -> bool {
    words.iter().any(|word| wanted.contains(&word.as_str()))
}

/// The end of anything: a trip, a contract or an interval.
pub fn names_an_end(name: &str) -> bool {
    has_any(&header_words(name), &END_WORDS) || names_an_intervals_end(name)
}

/// As `Hour Ending`, `HE` or `interval_end` do.
pub fn names_an_intervals_end(name: &str) -> bool {
    let words = header_words(name);
    let joined = words.concat();
    let names_an_interval = has_any(&words, &PERIOD_WORDS) || has_any(&words, &["hour", "hr"]);
    has_any(&words, &["ending"])
        || names_an_interval && has_any(&words, &END_WORDS)
        || ["he", "hourending", "intervalending", "intervalend"].contains(&joined.as_str())
}
