//! The zone that a column's name, a units row, a line above the table or a JSON wrapper states.

use super::header::header_words;
use crate::base::offset::parse_offset;
use crate::table::source::Surroundings;
use crate::zone::abbreviation::{self, SEASONAL};
use crate::zone::database::Zone;

/// Abbreviations that are words too. They count only where they stand apart in capitals.
const ALSO_WORDS: [&str; 16] = [
    "est", "cat", "eat", "wat", "wet", "west", "met", "art", "pet", "cot", "wit", "ut", "ict",
    "adt", "mdt", "sst",
];
/// Names of a zone with both its seasons.
const REGIONS: [(&str, &str, &str); 4] = [
    ("ET", "eastern", "America/New_York"),
    ("CT", "central", "America/Chicago"),
    ("MT", "mountain", "America/Denver"),
    ("PT", "pacific", "America/Los_Angeles"),
];
/// What comes before a zone in a line above the table.
const LEAD_INS: [&str; 14] = [
    "time zone",
    "timezone",
    "time_zone",
    "zeitzone",
    "fuseau horaire",
    "zona horaria",
    "tijdzone",
    "时区",
    "タイムゾーン",
    "times are",
    "timestamps are",
    "times in",
    "timestamps in",
    "utc offset",
];

/// What the file says of a zone.
#[derive(Clone, Debug, PartialEq)]
pub struct ZoneStatement {
    pub quote: String,
    pub meaning: StatedZone,
}

/// What the words of a [`ZoneStatement`] stand for.
#[derive(Clone, Debug, PartialEq)]
pub enum StatedZone {
    Certain(&'static Zone),
    /// `CET`, which people also write for a zone that has summer time.
    StandardTime {
        fixed: &'static Zone,
        seasonal: &'static Zone,
    },
    /// A word that may name one of these zones, or none. It is not applied.
    Unclear(Vec<&'static str>),
}

impl ZoneStatement {
    pub fn in_label(label: &str) -> Option<ZoneStatement> {
        const LONGEST: usize = 200;
        (label.len() <= LONGEST)
            .then(|| meaning(label))?
            .map(|meaning| ZoneStatement {
                quote: label.to_owned(),
                meaning,
            })
    }

    pub fn around(surroundings: &Surroundings) -> Option<ZoneStatement> {
        ZoneStatement::in_lines(&surroundings.lines_above)
            .or_else(|| ZoneStatement::in_members(&surroundings.members))
    }

    /// A JSON wrapper may give both a zone and its offset at the time of writing. The zone says more.
    fn in_members(members: &[(String, String)]) -> Option<ZoneStatement> {
        let statement = |(key, value): &(String, String)| {
            Some(ZoneStatement {
                meaning: member_meaning(key, value)?,
                quote: format!("{key}: {value}"),
            })
        };
        let rank = |statement: &ZoneStatement| match statement.meaning {
            StatedZone::Certain(zone) if zone.name.contains('/') => 0,
            StatedZone::Certain(_) => 1,
            StatedZone::StandardTime { .. } => 2,
            StatedZone::Unclear(_) => 3,
        };
        members.iter().filter_map(statement).min_by_key(rank)
    }

    /// A title may mention a zone in passing, or that of its own date, so only a line that is about the zone counts.
    fn in_lines(lines: &[String]) -> Option<ZoneStatement> {
        lines.iter().find_map(|line| {
            let lower = line.to_ascii_lowercase();
            let end = LEAD_INS
                .iter()
                .find_map(|lead_in| Some(lower.find(lead_in)? + lead_in.len()))?;
            let rest = line[end..].trim_matches(|character: char| {
                character.is_whitespace() || ":=,;\"：".contains(character)
            });
            let meaning =
                parse_offset(rest).map(|minutes| StatedZone::Certain(Zone::fixed(minutes)));
            let meaning = meaning.or_else(|| {
                ZoneStatement::in_label(&format!("in ({rest})")).map(|found| found.meaning)
            })?;
            Some(ZoneStatement {
                quote: line.trim().trim_end_matches([',', ';']).to_owned(),
                meaning,
            })
        })
    }
}

/// `None` unless the key is about a zone. A value that is not understood as a whole is unclear.
fn member_meaning(key: &str, value: &str) -> Option<StatedZone> {
    const ZONE_KEYS: [&str; 7] = [
        "timezone",
        "timezonename",
        "timezoneid",
        "timezoneabbreviation",
        "tz",
        "tzid",
        "tzname",
    ];
    const OFFSET_KEYS: [&str; 4] = ["utcoffset", "gmtoffset", "timezoneoffset", "tzoffset"];
    /// The seconds in each unit that a key may end in.
    const UNITS: [(&str, f64); 3] = [("seconds", 1.0), ("minutes", 60.0), ("hours", 3600.0)];
    let name: String = key
        .to_lowercase()
        .chars()
        .filter(char::is_ascii_alphabetic)
        .collect();
    let unit = UNITS.iter().find(|(word, _)| name.ends_with(word));
    let name = unit
        .and_then(|(word, _)| name.strip_suffix(word))
        .unwrap_or(&name);
    let is_zone_key = ZONE_KEYS
        .iter()
        .any(|known| name == *known || known.len() > 6 && name.ends_with(known));
    if !is_zone_key && !OFFSET_KEYS.contains(&name) || value.is_empty() {
        return None;
    }
    let fixed = |minutes: i32| StatedZone::Certain(Zone::fixed(minutes));
    let counted = value.parse::<f64>().ok().and_then(|count| {
        // No offset in hours or minutes is as large as a quarter of an hour in seconds.
        let seconds = unit
            .map(|(_, seconds)| count * seconds)
            .or((count == 0.0 || count.abs() >= 900.0).then_some(count))?;
        (seconds % 900.0 == 0.0 && seconds.abs() <= 14.0 * 3600.0)
            .then(|| fixed(seconds as i32 / 60))
    });
    let is_one_word = !value.contains(' ') && value.parse::<f64>().is_err();
    let written = || match parse_offset(value) {
        _ if !is_one_word => None,
        Some(minutes) => Some(fixed(minutes)),
        None => meaning(&format!("in ({value})")),
    };
    Some(
        counted
            .or_else(written)
            .unwrap_or(StatedZone::Unclear(Vec::new())),
    )
}

fn meaning(label: &str) -> Option<StatedZone> {
    let words = header_words(label);
    let has = |word: &str| words.iter().any(|own| own.eq_ignore_ascii_case(word));
    let is_name_part =
        |character: char| character.is_ascii_alphanumeric() || "/_-+".contains(character);
    let named = label
        .split(|character| !is_name_part(character))
        .filter(|name| name.contains('/'))
        .find_map(Zone::find);
    let pair = || {
        SEASONAL
            .iter()
            .find(|(standard, summer, _)| has(standard) && has(summer))
            .and_then(|row| Zone::find(row.2))
    };
    let region = || {
        let is_named = |(short, long, _): &&(&str, &str, &str)| {
            label.contains(&format!("({short})"))
                || words
                    .windows(2)
                    .any(|pair| pair[0] == *long && pair[1] == "time")
        };
        REGIONS
            .iter()
            .find(is_named)
            .and_then(|row| Zone::find(row.2))
    };
    if let Some(zone) = named
        .or_else(pair)
        .or_else(|| stated_offset(label).map(Zone::fixed))
        .or_else(region)
    {
        return Some(StatedZone::Certain(zone));
    }
    if let Some(found) = words
        .iter()
        .enumerate()
        .rev()
        .find_map(|(at, word)| abbreviated(label, word, at, words.len()))
    {
        return Some(found);
    }
    let is_utc = ["utc", "gmt", "zulu"].iter().any(|word| has(word)) || label.contains("(Z)");
    (is_utc && !["local", "not", "offset"].iter().any(|word| has(word)))
        .then(|| StatedZone::Certain(Zone::utc()))
}

/// `GMT-05:00`, `UTC +1`, or `(+01:00)` by itself.
fn stated_offset(label: &str) -> Option<i32> {
    label.match_indices(['+', '-', '−']).find_map(|(at, sign)| {
        let before = label[..at].trim_end().to_ascii_uppercase();
        let digits = label[at + sign.len()..].trim_start();
        let digits = &digits[..digits
            .find(|next: char| !next.is_ascii_digit() && !":.".contains(next))
            .unwrap_or(digits.len())];
        let is_offset = before.ends_with("UTC")
            || before.ends_with("GMT")
            || before.ends_with(['(', '[']) && digits.contains(':');
        let digits = digits
            .trim_end_matches([':', '.'])
            .replace(".50", ":30")
            .replace(".5", ":30")
            .replace(".75", ":45")
            .replace(".00", "")
            .replace(".0", "");
        parse_offset(&format!("{sign}{digits}")).filter(|_| is_offset)
    })
}

/// `word` is the label's word number `at` of `count`, in lower case.
fn abbreviated(label: &str, word: &str, at: usize, count: usize) -> Option<StatedZone> {
    let capitals = word.to_ascii_uppercase();
    let is_bracketed = ["(", "["]
        .iter()
        .any(|opener| label.contains(&format!("{opener}{capitals}")));
    let is_last = at + 1 == count && at > 0;
    let stands_apart =
        is_bracketed || is_last && label.contains(&capitals) && label != label.to_uppercase();
    if !abbreviation::is_listed(word) || !(is_last || is_bracketed) {
        return None;
    }
    let seasonal = SEASONAL
        .iter()
        .find(|(standard, ..)| *standard == capitals)
        .map(|row| row.2);
    if ALSO_WORDS.contains(&word) && !stands_apart {
        return seasonal
            .filter(|_| word == "est")
            .map(|zone| StatedZone::Unclear(vec![zone]));
    }
    Some(
        match (
            abbreviation::fixed_zone(word),
            seasonal.and_then(Zone::find),
        ) {
            (Some(fixed), Some(seasonal)) => StatedZone::StandardTime { fixed, seasonal },
            _ if capitals == "MSK" => StatedZone::Certain(Zone::find("Europe/Moscow")?),
            (Some(fixed), None) => StatedZone::Certain(fixed),
            (None, _) => StatedZone::Unclear(abbreviation::rival_zones(word)),
        },
    )
}
