//! Doubts about the zone that a column was read in.

use std::collections::BTreeSet;

use arrow_schema::DataType;

use super::facts::{ColumnFacts, Rule, warning};
use super::zone_columns::{applied_zones, zone_column_for};
use crate::base::civil::{DAY, HOUR, MINUTE};
use crate::base::code::Code;
use crate::base::message::{Message, message, setting};
use crate::base::notice::Notice;
use crate::base::wording::quoted;
use crate::detect::offset_signs::ClockPairs;
use crate::detect::stated_zone::ZoneStatement;
use crate::format::pattern::Pattern;
use crate::zone::abbreviation;
use crate::zone::database::Zone;
use crate::zone::statement::{self, StatedZone};

pub const RULES: &[Rule] = &[
    statement,
    unused_zone_column,
    local_beside_utc,
    chinese_cst,
    standard_time_in_summer,
    date_with_offset,
    doubtful_offsets,
];

/// What the file states, where that was overruled, is unclear, or may not hold in summer.
fn statement(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let job = facts.run.job;
    let address = *facts
        .column
        .inputs
        .iter()
        .find(|address| job.inputs[**address].zone_statement.is_some())?;
    let ZoneStatement { quote, meaning } = job.inputs[address].zone_statement.as_deref()?;
    let is_typed_wall_clock =
        facts.is_timestamp && matches!(job.input_type(address), Some(DataType::Timestamp(_, None)));
    let is_settled = facts.column.own_options.time_zone_name.is_some() || facts.has_row_zones();
    if (!facts.has_wall_clock() && !is_typed_wall_clock) || is_settled {
        return None;
    }
    let quote = quoted(quote);
    let used = facts.run.decision.plan.zone_of(job, address);
    let (first, last) = facts.totals.range.ends().unwrap_or_default();
    let instants = || {
        facts
            .totals
            .first_steps
            .iter()
            .copied()
            .chain((0..=24).map(|step| first + (last - first) / 24 * step))
    };
    let differs =
        |zone: &Zone| instants().any(|instant| zone.offset_at(instant) != used.offset_at(instant));
    let remedy = |zone: &Zone| facts.setting("timeZoneName", zone.name.as_str());
    let overruled = |zone: &Zone| {
        warning(
            Code::ZoneOverruled,
            message![
                format!(
                    "it was read in {}, as the settings say, though the file says {quote}; to follow the file, pass ",
                    used.name
                ),
                remedy(zone)
            ],
        )
    };
    match (
        meaning,
        job.inputs[address].rules.options.time_zone_name.is_some(),
    ) {
        (StatedZone::Certain(zone) | StatedZone::Likely(zone), true) if differs(zone) => {
            overruled(zone)
        }
        (StatedZone::Likely(zone), false) => warning(
            Code::ZoneUnclear,
            message![
                format!(
                    "{quote} was taken to name the zone {}, but may mean something else; choose with ",
                    zone.name
                ),
                remedy(zone),
                " or ",
                remedy(Zone::utc()),
            ],
        ),
        (StatedZone::StandardTime { fixed, seasonal }, true)
            if differs(fixed) && differs(seasonal) =>
        {
            overruled(fixed)
        }
        (StatedZone::StandardTime { fixed, seasonal }, false)
            if differs(fixed) || differs(seasonal) =>
        {
            let how = if used == *fixed {
                "all year"
            } else {
                "with summer time, as its rows skip or repeat an hour"
            };
            warning(
                Code::StandardTime,
                message![
                    format!(
                        "{quote} names standard time, and it has summer values; it was read in {} {how}; choose with ",
                        used.name
                    ),
                    remedy(seasonal),
                    " or ",
                    remedy(fixed),
                ],
            )
        }
        (StatedZone::Unclear { unread, zones }, false) => {
            let remedies = zones
                .iter()
                .map(|zone| facts.setting("timeZoneName", *zone));
            let choices = if zones.is_empty() {
                setting("timeZoneName").into()
            } else {
                Message::joined(remedies, " or ")
            };
            warning(
                Code::ZoneUnclear,
                message![
                    format!(
                        "{quote} may name a zone, but {} in it is not understood for sure, so values like {} were read in UTC; if it does, pass ",
                        quoted(unread),
                        facts.example()
                    ),
                    choices
                ],
            )
        }
        _ => None,
    }
}

fn unused_zone_column(facts: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> Option<Notice> {
    let zones = zone_column_for(facts, all)?;
    let read = format!(
        "values like {} were read in {}, but column {} holds {}",
        facts.example(),
        facts.zone().name,
        quoted(zones.name()),
        zones
            .totals
            .counts
            .first_other_zone
            .as_deref()
            .map_or_else(|| zones.example(), quoted)
    );
    match applied_zones(facts, all) {
        // It says itself why it gave the change up.
        Some(_) if facts.run.job.settings.tidies() => None,
        Some(change) => warning(
            Code::ZoneColumnUnused,
            message![
                read,
                "; if that is their zone, pass ",
                change.remedies[0].clone(),
                " or ",
                setting("tidy").to(true)
            ],
        ),
        None => warning(
            Code::ZoneUnclear,
            message![
                read,
                ", which is not understood as a zone; if it is theirs, see ",
                setting("timeZoneColumns"),
                " and ",
                setting("timeZoneTree")
            ],
        ),
    }
}

fn local_beside_utc(facts: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> Option<Notice> {
    const QUARTER_HOUR: i64 = 15 * MINUTE;
    const FURTHEST: i64 = 14 * HOUR;
    let is_assumed = facts.options().time_zone_name.is_none()
        && facts
            .column
            .inputs
            .iter()
            .all(|address| facts.run.job.inputs[*address].zone_statement.is_none())
        && !facts.has_row_zones();
    if !facts.has_wall_clock() || !is_assumed || zone_column_for(facts, all).is_some() {
        return None;
    }
    let is_absolute = |other: &&ColumnFacts<'_>| {
        other.is_timestamp
            && (other.plans().any(|plan| plan.stated_zone.is_some())
                || other.spelt().any(Pattern::has_zone)
                || other
                    .detected_units()
                    .iter()
                    .any(|unit| unit.date_system().is_none()))
    };
    let offset_from = |other: &ColumnFacts<'_>| {
        let pairs = facts.totals.first_rows.iter().zip(&other.totals.first_rows);
        let gaps: BTreeSet<i64> = pairs
            .filter_map(|(instant, other)| {
                Some(
                    instant.as_ref()?.div_euclid(1000) * 1000
                        - other.as_ref()?.div_euclid(1000) * 1000,
                )
            })
            .collect();
        // Summer time makes it two offsets, an hour apart.
        let least = *gaps.first()?;
        let most = *gaps.last()?;
        let is_offset = gaps.len() <= 2
            && [0, HOUR].contains(&(most - least))
            && least % QUARTER_HOUR == 0
            && least.abs() <= FURTHEST;
        (is_offset && (least, most) != (0, 0)).then_some(if least == 0 { most } else { least })
    };
    let (other, offset) = all
        .iter()
        .filter(is_absolute)
        .find_map(|other| Some((other, offset_from(other)?)))?;
    let zone = &Zone::fixed((offset / MINUTE) as i32).name;
    warning(
        Code::LocalBesideUtc,
        message![
            format!(
                "values like {} were read in UTC, but stay {zone} from those of column {}; if they are local time, give their zone, such as ",
                facts.example(),
                quoted(other.name())
            ),
            facts.setting("timeZoneName", zone.as_str()),
        ],
    )
}

/// American servers write CDT in summer, and Chinese ones CST all year.
fn chinese_cst(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let has = |name: &str| {
        facts
            .evidence()
            .any(|evidence| evidence.spellings.abbreviations.contains(name))
    };
    if !facts.is_timestamp
        || !has("CST")
        || has("CDT")
        || abbreviation::is_used_by(facts.zone(), "CST")
    {
        return None;
    }
    let chicago = Zone::find("America/Chicago")?;
    let (first, last) = facts.totals.range.ends()?;
    if !facts
        .totals
        .first_steps
        .iter()
        .chain([&first, &last])
        .any(|instant| chicago.is_summer_time(*instant))
    {
        return None;
    }
    warning(
        Code::StandardTime,
        message![
            format!(
                "CST in values like {} was read as -06:00, but some fall in American summer time; if it is China's, pass ",
                facts.example()
            ),
            facts.setting("timeZoneName", "Asia/Shanghai"),
        ],
    )
}

/// XML Schema writes a date with an offset as `2019-03-26-06:00`.
fn date_with_offset(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let is_dashed = facts.is_detected()
        && facts.run.decision.formats(facts.run.job, facts.index) == ["yyyy-mm-dd-HH:MM"];
    let is_offset = |wall: &i64| wall.rem_euclid(DAY) <= 12 * HOUR && wall % (30 * MINUTE) == 0;
    if !is_dashed || !facts.first_wall_clocks().iter().all(is_offset) {
        return None;
    }
    warning(
        Code::DoubtfulOffsets,
        message![
            format!(
                "values like {} were read as a date and a time of day, but each time could be an offset; if it is, pass ",
                facts.example()
            ),
            facts.setting("timestampFormat", "yyyy-mm-ddz"),
        ],
    )
}

/// Windows writes `Mountain Standard Time` all year, and other programs only where the clocks do not change.
fn standard_time_in_summer(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let names: BTreeSet<&String> = facts
        .evidence()
        .flat_map(|evidence| &evidence.spellings.zone_names)
        .collect();
    let (first, last) = facts.totals.range.ends()?;
    let meanings = || {
        names
            .iter()
            .filter_map(|name| Some((*name, statement::in_whole(name)?)))
    };
    let (name, seasonal) = meanings().find_map(|(name, meaning)| {
        let StatedZone::StandardTime { seasonal, .. } = meaning else {
            return None;
        };
        let mut instants = facts.totals.first_steps.iter().chain([&first, &last]);
        let summer =
            seasonal.offset_at(*instants.find(|instant| seasonal.is_summer_time(**instant))?);
        let is_summer_name = |meaning: StatedZone| {
            meaning
                .for_one_row()
                .is_some_and(|zone| zone.fixed_offset == Some(summer))
        };
        (!meanings().any(|(_, other)| is_summer_name(other))).then_some((name, seasonal))
    })?;
    warning(
        Code::StandardTime,
        message![
            format!(
                "{} in its values was read as {}, with summer time; if its clocks do not change, pass ",
                quoted(name),
                seasonal.name
            ),
            facts.setting("offsets", "ignore"),
            " and ",
            setting("timeZoneName"),
        ],
    )
}

/// What follows the clock was read as an offset, and may be the end of a range or some other number.
fn doubtful_offsets(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    if !facts.is_timestamp || facts.options().offsets.is_some() {
        return None;
    }
    let may_be_ranges = facts
        .evidence()
        .any(|evidence| evidence.offsets.clock_pairs(evidence.filled) != ClockPairs::Offsets);
    let unused = facts
        .evidence()
        .find_map(|evidence| evidence.offsets.unused_offset);
    let doubt = match (may_be_ranges, unused) {
        (true, _) => String::from(
            "times like 09:00-10:00 were read as a clock and an offset, \
             but may be a start and an end",
        ),
        (_, Some(minutes)) => format!(
            "{} after a clock was read as an offset, but no zone has that one",
            Zone::fixed(minutes).name
        ),
        _ => return None,
    };
    warning(
        Code::DoubtfulOffsets,
        message![
            format!("{doubt}; pass "),
            facts.setting("offsets", "ignore"),
            " to keep the clock alone, or ",
            facts.setting("offsets", "use"),
            " to confirm",
        ],
    )
}
