//! Where a file states a zone: in a column's name, a units row, a line above the table or a JSON wrapper.

use super::zone_column::ZoneLabel;
use crate::table::source::Surroundings;
use crate::zone::database::Zone;
use crate::zone::offsets::OffsetUnit;
use crate::zone::statement::{self, StatedZone};

/// What a zone follows in a line above the table.
const LEAD_INS: [&str; 14] = [
    "time zone",
    "timezone",
    "time_zone",
    "time-zone",
    "zeitzone",
    "fuseau horaire",
    "zona horaria",
    "fuso horário",
    "fuso orario",
    "tijdzone",
    "tidszon",
    "时区",
    "タイムゾーン",
    "utc offset",
];
/// What a zone may follow, as may much else.
const LOOSE_LEAD_INS: [&str; 8] = [
    "times are",
    "timestamps are",
    "dates are",
    "time is",
    "times in",
    "timestamps in",
    "all times",
    "zeiten in",
];

/// What the file says of a zone.
#[derive(Clone, Debug, PartialEq)]
pub struct ZoneStatement {
    pub quote: String,
    pub meaning: StatedZone,
}

impl ZoneStatement {
    pub fn in_label(label: &str) -> Option<ZoneStatement> {
        Some(ZoneStatement {
            meaning: statement::in_label(label)?,
            quote: label.to_owned(),
        })
    }

    /// A JSON wrapper may give both a zone and its offset at the time of writing. The zone says more.
    pub fn around(surroundings: &Surroundings) -> Option<ZoneStatement> {
        let in_lines = surroundings
            .lines_above
            .iter()
            .filter_map(|line| in_line(line));
        let in_members = surroundings
            .members
            .iter()
            .filter_map(|(key, value)| in_member(key, value));
        in_lines
            .chain(in_members)
            .min_by_key(|statement| match statement.meaning {
                StatedZone::Certain(zone) if zone.name.contains('/') => 0,
                StatedZone::Certain(_) => 1,
                StatedZone::StandardTime { .. } | StatedZone::Likely(_) => 2,
                StatedZone::Unclear { .. } => 3,
            })
    }
}

/// A title may mention a zone in passing, or that of its own date, so only a line that is about the zone counts.
fn in_line(line: &str) -> Option<ZoneStatement> {
    let lower = line.to_ascii_lowercase();
    let after = |lead_in: &&str| Some(&line[lower.find(lead_in)? + lead_in.len()..]);
    let sure = LEAD_INS.iter().find_map(after);
    let rest = sure.or_else(|| LOOSE_LEAD_INS.iter().find_map(after))?;
    // `Time zone (hours): -5` has more to its label.
    let rest = rest
        .split_once([':', '='])
        .filter(|(label, _)| is_more_label(label))
        .map_or(rest, |(_, value)| value);
    let rest = rest.trim_matches(|character: char| {
        character.is_whitespace() || ":=,;.\"：".contains(character)
    });
    // The line may go on about something else.
    let first_field = rest
        .split([',', ';', '\t', '|'])
        .next()?
        .split(". ")
        .next()?
        .trim_matches([' ', '"']);
    let understood =
        |text: &str| statement::in_whole(text).filter(|meaning| meaning.for_one_row().is_some());
    let counted = || {
        sure.and(OffsetUnit::Unstated.minutes_in(first_field))
            .filter(|_| lower.contains("offset") || first_field == "0")
    };
    let meaning = understood(rest)
        .or_else(|| Some(StatedZone::Certain(Zone::fixed(counted()?))))
        .or_else(|| statement::in_whole(first_field))
        .or_else(|| {
            sure.filter(|_| !rest.is_empty())
                .map(|_| StatedZone::unclear(first_field))
        })?;
    Some(ZoneStatement {
        quote: line.trim().trim_end_matches([',', ';']).to_owned(),
        meaning,
    })
}

fn is_more_label(text: &str) -> bool {
    !text.contains(|character: char| character.is_ascii_digit() || ",;\t".contains(character))
        && statement::in_label(text).is_none()
}

/// `None` unless the key is about a zone. A value that is not understood as a whole is unclear.
fn in_member(key: &str, value: &str) -> Option<ZoneStatement> {
    let label = Some(ZoneLabel::of(key)).filter(|label| label.is_sure && !value.is_empty())?;
    let counted = label.unit.and_then(|unit| unit.minutes_in(value));
    let is_number =
        value.parse::<f64>().is_ok() && !value.starts_with('+') && !value.starts_with("-0");
    let meaning = match counted {
        Some(minutes) => Some(StatedZone::Certain(Zone::fixed(minutes))),
        None if value == "0" => Some(StatedZone::Certain(Zone::utc())),
        None if is_number => None,
        None => statement::in_whole(value),
    };
    Some(ZoneStatement {
        meaning: meaning.unwrap_or_else(|| StatedZone::unclear(value)),
        quote: format!("{key}: {value}"),
    })
}
