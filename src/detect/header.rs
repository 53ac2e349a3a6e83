//! What a column's name says about its values.

use crate::base::memo::Memo;
use crate::base::number_unit::NumberUnit;
use crate::settings::values::DateOrder;

/// Words for a date, in the languages of `formats/names.txt` and a few more.
const DATE: &[&str] = &[
    "date",
    "dates",
    "datetime",
    "timestamp",
    "timestamps",
    "tstamp",
    "stamp",
    "ts",
    "dt",
    "dttm",
    "dob",
    "birthday",
    "datum",
    "zeitstempel",
    "zeitpunkt",
    "fecha",
    "horodatage",
    "dato",
    "tijdstip",
    "päivämäärä",
    "pvm",
    "tarih",
    "dátum",
    "дата",
    "yyyymmdd",
    "yyyymm",
    "yymmdd",
    "ymd",
];
/// These count inside a longer word too: `polldate`, `Buchungsdatum`, `取引日時`.
const DATE_PARTS: &[&str] = &[
    "timestamp",
    "datetime",
    "datum",
    "fecha",
    "日付",
    "日時",
    "日期",
    "年月",
    "날짜",
    "일자",
    "일시",
    "时间戳",
];
const NOT_DATES: &[&str] = &[
    "update",
    "candidate",
    "validate",
    "mandate",
    "consolidate",
    "accommodate",
    "liquidate",
];
const TIME: &[&str] = &[
    "time",
    "epoch",
    "unix",
    "unixtime",
    "utc",
    "created",
    "updated",
    "modified",
    "published",
    "expires",
    "expiry",
    "when",
    "since",
    "until",
    "zeit",
    "hora",
    "heure",
    "tijd",
    "tid",
    "aika",
    "czas",
    "время",
    "時刻",
    "時間",
    "时间",
    "시간",
];
const NOT_TIMES: &[&str] = &[
    "runtime", "uptime", "downtime", "lifetime", "overtime", "airtime", "playtime", "maritime",
];
/// These count only as the whole name or its first or last word.
const CALENDAR: &[&str] = &[
    "day",
    "month",
    "period",
    "yearmonth",
    "data",
    "jour",
    "mois",
    "monat",
    "dia",
    "día",
    "mes",
    "dag",
    "periode",
];
const OTHER: &[&str] = &[
    "id", "ids", "uuid", "code", "no", "nr", "num", "number", "count", "total", "sum", "avg",
    "mean", "amount", "price", "volume", "qty", "phone", "tel", "zip", "version", "ver", "release",
    "build", "season", "year", "years", "yr", "duration", "elapsed", "latency", "delta", "diff",
    "lap", "spent", "taken", "response", "cpu", "wait", "size", "bytes", "score", "days", "hours",
    "minutes", "zone", "offset",
];

/// The last word of a name whose values are labels, however much they look like numbers.
const CODES: &[&str] = &[
    "id", "code", "no", "nr", "number", "phone", "tel", "telefon", "mobile", "fax", "zip",
    "postcode", "ip", "address", "version", "ver", "account", "iban", "ref", "sku", "ssn",
    "release", "build", "firmware", "revision", "section", "chapter", "clause", "icd", "wbs",
    "lot", "serial", "course", "plate", "hash",
];

/// What a name says that its column is about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Topic {
    #[default]
    Unknown,
    /// An id, a version, a duration or a year.
    Other,
    /// A day or month, which may as well be a count of them.
    Calendar,
    /// A time, which may as well be a duration or a time of day.
    Time,
    Date,
}

/// What can be read from a column's name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HeaderHints {
    pub topic: Topic,
    /// From a pattern in the name, as in `Date (MM/DD/YYYY)`.
    pub order: Option<DateOrder>,
    /// From a unit in the name, as in `time_ms`.
    pub unit: Option<NumberUnit>,
    /// It names an id, a version or the like.
    pub is_code: bool,
    /// It names a day or a month, which a year alone is not.
    pub is_within_a_year: bool,
}

impl HeaderHints {
    /// A thread remembers its answers, as a folder's files share their names.
    pub fn read(name: &str) -> HeaderHints {
        thread_local!(static KNOWN: Memo<HeaderHints> = Memo::default());
        KNOWN.with(|known| known.get_or(name.as_bytes(), || HeaderHints::of_words(name)))
    }

    fn of_words(name: &str) -> HeaderHints {
        let words = header_words(name);
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        let order = order(&name.to_lowercase());
        let unit = words.iter().find_map(|word| match *word {
            "ms" | "millis" | "milliseconds" => Some(NumberUnit::Millis),
            "us" | "micros" | "microseconds" => Some(NumberUnit::Micros),
            "ns" | "nanos" | "nanoseconds" => Some(NumberUnit::Nanos),
            _ => None,
        });
        let topic = if order.is_some() {
            Topic::Date
        } else {
            topic(&words)
        };
        HeaderHints {
            topic,
            order,
            unit,
            is_code: words.last().is_some_and(|last| CODES.contains(last)),
            is_within_a_year: topic == Topic::Calendar
                && words.last().is_some_and(|last| !last.starts_with("period")),
        }
    }

    pub fn is_time_like(self) -> bool {
        matches!(self.topic, Topic::Calendar | Topic::Time | Topic::Date)
    }
}

/// `DTPOSTED` and `DTEND`, as bank statements and calendars have them.
fn is_dt_name(word: &str) -> bool {
    word.strip_prefix("dt")
        .is_some_and(|rest| rest.len() >= 3 && rest.bytes().all(|byte| byte.is_ascii_alphabetic()))
        && !word.starts_with("dtype")
}

fn topic(words: &[&str]) -> Topic {
    let is_date = |word: &&str| {
        DATE.contains(word)
            || DATE_PARTS.iter().any(|part| word.contains(part))
            || (word.ends_with("date") || word.starts_with("date")) && !NOT_DATES.contains(word)
            || is_dt_name(word)
            || word.ends_with('日') && word.chars().count() > 1
    };
    let is_time = |word: &&str| {
        let ends_in_time = ["time", "zeit", "時刻", "时间"]
            .iter()
            .any(|ending| word.ends_with(ending));
        TIME.contains(word) || ends_in_time && !NOT_TIMES.contains(word)
    };
    let [first, .., last] = [words, words].concat()[..] else {
        return Topic::Unknown;
    };
    let has_other = words.iter().any(|word| OTHER.contains(word));
    if OTHER.contains(&last) {
        // The last word says what a thing is: `release_date` is a date, and `date_id` an id.
        Topic::Other
    } else if words.iter().any(is_date) || words.len() > 1 && ["at", "on"].contains(&last) {
        Topic::Date
    } else if ["by", "user", "von", "par", "por"].contains(&last) || words.contains(&"per") {
        // `created_by` is someone, and `rent_per_month` an amount.
        Topic::Unknown
    } else if words == ["year", "month"] {
        Topic::Calendar
    } else if has_other {
        Topic::Other
    } else if words.iter().any(is_time) {
        Topic::Time
    } else if CALENDAR.contains(&last) || first == "data" {
        Topic::Calendar
    } else {
        Topic::Unknown
    }
}

/// Splits at anything but a letter, and at the humps of camelCase.
pub fn header_words(name: &str) -> Vec<String> {
    /// A longer header is a paragraph, and its start tells as much.
    const MOST_CHARACTERS_READ: usize = 200;
    let mut spaced = String::new();
    let mut previous = ' ';
    for character in name.chars().take(MOST_CHARACTERS_READ) {
        if character.is_uppercase() && previous.is_lowercase() {
            spaced.push(' ');
        }
        spaced.extend(
            if character.is_alphabetic() {
                character
            } else {
                ' '
            }
            .to_lowercase(),
        );
        previous = character;
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

fn order(name: &str) -> Option<DateOrder> {
    // Letters for the day and the year in English, German, French and Spanish, Italian and Dutch.
    const LETTERS: [(&str, &str); 6] = [
        ("d", "y"),
        ("t", "j"),
        ("j", "a"),
        ("d", "a"),
        ("g", "a"),
        ("d", "j"),
    ];
    let is_mark = |character: char| "-/._".contains(character);
    name.split(|character: char| !character.is_ascii_lowercase() && !is_mark(character))
        .find_map(|part| {
            let mut letters: Vec<char> = part.chars().collect();
            letters.dedup();
            let short: String = letters.iter().filter(|letter| !is_mark(**letter)).collect();
            let short = short.strip_prefix("date").unwrap_or(&short);
            let looks_like_a_pattern = part.contains("mm")
                || letters.iter().filter(|letter| is_mark(**letter)).count() >= 2;
            LETTERS
                .iter()
                .filter(|_| looks_like_a_pattern)
                .find_map(|(day, year)| {
                    let orders = [
                        ([*day, "m", year], DateOrder::Dmy),
                        (["m", day, year], DateOrder::Mdy),
                        ([year, "m", day], DateOrder::Ymd),
                    ];
                    orders
                        .into_iter()
                        .find(|(spelt, _)| spelt.concat() == short)
                        .map(|(_, order)| order)
                })
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_dates_from_ids_and_durations() {
        let topics = [
            (
                Topic::Date,
                &[
                    "TradeDate",
                    "OPENDATE",
                    "created_at",
                    "expiryAt",
                    "Buchungsdatum",
                    "release_date",
                    "取引日",
                ][..],
            ),
            (Topic::Time, &["time(UTC)", "epoch", "starttime", "time_ms"]),
            (Topic::Calendar, &["Month", "Data valuta", "year_month"]),
            (
                Topic::Other,
                &[
                    "date_id",
                    "response_time",
                    "year",
                    "Current Ver",
                    "time zone",
                ],
            ),
            (Topic::Unknown, &["candidate", "uptime", "format", "at", ""]),
        ];
        for (topic, names) in topics {
            for name in names.iter() {
                assert_eq!(HeaderHints::read(name).topic, topic, "{name}");
            }
        }
    }

    #[test]
    fn finds_a_pattern_in_the_name() {
        let names = [
            "Date (MM/DD/YYYY)",
            "Datum [TT.MM.JJJJ]",
            "date_yy-mm-dd",
            "d/m/y",
            "jj/mm/aaaa",
            "summary",
            "dummy",
        ];
        let dmy = Some(DateOrder::Dmy);
        let mdy = Some(DateOrder::Mdy);
        let ymd = Some(DateOrder::Ymd);
        assert_eq!(
            names.map(|name| HeaderHints::read(name).order),
            [mdy, dmy, ymd, dmy, dmy, None, None]
        );
    }
}
