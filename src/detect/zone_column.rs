//! What a name says about holding zones or offsets, and which cells count as such under it.

use super::header::header_words;
use crate::base::offset::parse_offset;
use crate::zone::database::Zone;
use crate::zone::names::ZoneName;
use crate::zone::offsets::{OffsetUnit, is_in_use};
use crate::zone::{abbreviation, statement};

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

/// What a cell that gives a zone is.
#[derive(Clone, Copy)]
pub struct ZoneCell {
    /// An offset, or an abbreviation that stands for one.
    pub is_offset: bool,
    pub is_utc: bool,
}

impl ZoneLabel {
    /// The minutes east of UTC in a cell of an offset column.
    pub fn offset_in(self, cell: &str) -> Option<i32> {
        let counted = || self.unit?.minutes_in(cell);
        match self.unit {
            Some(OffsetUnit::Minutes | OffsetUnit::Seconds) if cell.parse::<f64>().is_ok() => {
                counted()
            }
            _ => parse_offset(cell)
                .filter(|minutes| is_in_use(*minutes))
                .or_else(counted)
                .or_else(|| parse_offset(cell)),
        }
    }

    /// The less that the name promises, the plainer a cell must be to count as a zone.
    pub fn accepts(self, cell: &str) -> Option<ZoneCell> {
        const LONGEST_ABBREVIATION: usize = 5;
        // PERF: most cells that are asked about are numbers or clocks, which only a header can make zones.
        let has_telling_header = self.is_sure || self.is_possible;
        if !has_telling_header && cell.starts_with(|first: char| first.is_ascii_digit()) {
            return None;
        }
        let in_capitals = cell.len() <= LONGEST_ABBREVIATION
            && cell.bytes().all(|byte| byte.is_ascii_uppercase());
        if in_capitals && abbreviation::is_listed(cell) {
            let is_plain = self.is_sure
                || !statement::is_also_a_word(cell)
                || self.is_possible && cell != "WEST";
            return is_plain.then_some(ZoneCell {
                is_offset: true,
                is_utc: false,
            });
        }
        if let Some(minutes) = self.offset_in(cell) {
            let is_plain = cell.len() == "+00:00".len() && cell.contains(':')
                || cell.starts_with(['U', 'G'])
                || self.is_possible && (cell.len() == "+0000".len() || cell == "Z");
            return (self.is_sure || is_plain && is_in_use(minutes)).then_some(ZoneCell {
                is_offset: true,
                is_utc: minutes == 0,
            });
        }
        let is_spelt_out = || {
            cell.contains(' ')
                && (cell.starts_with("(UTC")
                    || cell.starts_with("(GMT")
                    || ZoneName::find(cell).is_some_and(|name| !name.is_place()))
        };
        let zone = match cell.contains('/') {
            _ if self.is_sure => statement::in_cell(cell),
            true => Zone::find(cell),
            false => is_spelt_out().then(|| statement::in_cell(cell))?,
        };
        zone.map(|zone| ZoneCell {
            is_offset: false,
            is_utc: zone.fixed_offset == Some(0),
        })
    }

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
