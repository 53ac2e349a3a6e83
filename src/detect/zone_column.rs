//! What a name says about holding zones or offsets.

use super::header::header_words;
use crate::zone::offsets::OffsetUnit;

/// They count inside a longer word too.
const ZONE_WORDS: [&str; 9] = [
    "timezone",
    "zeitzone",
    "tijdzone",
    "tidszon",
    "fuseau",
    "zonahoraria",
    "fusohor",
    "时区",
    "タイムゾーン",
];
const OFFSET_WORDS: [&str; 6] = [
    "utcoffset",
    "gmtoffset",
    "offsetutc",
    "offsetgmt",
    "offsetfromutc",
    "offsetfromgmt",
];

/// The name of a column or a JSON member, as far as zones go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ZoneLabel {
    /// `time_zone` or `utc_offset`: whatever it holds is meant as a zone.
    pub is_sure: bool,
    /// That, or `zone` or `offset`, which may as well be a part of town or a place in a file.
    pub is_possible: bool,
    /// What its bare numbers count. Without one they are not read, as JavaScript's minutes run the other way.
    pub unit: Option<OffsetUnit>,
}

impl ZoneLabel {
    pub fn of(name: &str) -> ZoneLabel {
        let words = header_words(name);
        let joined = words.concat();
        let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(&word.as_str()));
        let is_from_utc = OFFSET_WORDS.iter().any(|word| joined.contains(word));
        let is_zone = ZONE_WORDS.iter().any(|word| joined.contains(word))
            || has(&["tz", "tzid", "tzname", "tzoffset"]);
        // `timezone_name` holds a zone, and `timezone_source` does not.
        let ends_well = words.last().is_some_and(|last| {
            [
                "name",
                "id",
                "abbreviation",
                "abbr",
                "code",
                "cd",
                "offset",
                "zone",
                "horaire",
                "horaria",
                "utc",
                "gmt",
                "tz",
            ]
            .iter()
            .any(|ending| last.ends_with(ending))
                || ZONE_WORDS.iter().any(|word| last.contains(word))
                || OffsetUnit::named(last).is_some()
        });
        let is_sure = (is_zone || is_from_utc) && ends_well;
        let unit = match words.last().and_then(|last| OffsetUnit::named(last)) {
            Some(OffsetUnit::Minutes) if !is_from_utc => None,
            Some(unit) => Some(unit),
            None => Some(OffsetUnit::Unstated),
        };
        ZoneLabel {
            is_sure,
            is_possible: is_zone || is_from_utc || has(&["zone", "offset"]),
            unit: unit.filter(|_| is_sure),
        }
    }
}
