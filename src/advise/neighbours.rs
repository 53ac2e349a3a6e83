//! Columns that belong to a timestamp column: its time of day, or its zone.

use arrow_schema::DataType;

use super::facts::ColumnFacts;
use crate::base::message::Remedy;
use crate::base::offset::leading_digits;
use crate::detect::header::{Topic, header_words};
use crate::detect::traits::{every, some};
use crate::format::catalogue::Layout;
use crate::plan::model::Method;
use crate::settings::values::{ColumnType, DateOrder, Offsets};
use crate::zone::database::Zone;

/// A zone column may stand this far from its times, or anywhere if its name says what it is.
const NEAR: usize = 2;
const ZONE_WORDS: [&str; 8] = [
    "zone",
    "tz",
    "timezone",
    "offset",
    "utcoffset",
    "zeitzone",
    "fuseau",
    "时区",
];
const CLOCK_WORDS: [&str; 10] = [
    "tm",
    "hhmm",
    "hhmmss",
    "clock",
    "ora",
    "godzina",
    "klokkeslett",
    "kl",
    "horario",
    "saat",
];
const CLOCK_PARTS: [&str; 11] = [
    "time",
    "tijd",
    "zeit",
    "heure",
    "hora",
    "tid",
    "aika",
    "время",
    "時",
    "时",
    "시",
];
const DURATION_WORDS: [&str; 26] = [
    "duration",
    "elapsed",
    "lap",
    "length",
    "pace",
    "spent",
    "taken",
    "total",
    "avg",
    "average",
    "mean",
    "wait",
    "waiting",
    "moving",
    "runtime",
    "uptime",
    "downtime",
    "dauer",
    "durée",
    "duración",
    "delay",
    "gap",
    "split",
    "talk",
    "hold",
    "asleep",
];

/// Whether some word of the column's name is one of `words`.
fn is_called(column: &ColumnFacts<'_>, words: &[&str]) -> bool {
    header_words(column.name())
        .iter()
        .any(|word| words.contains(&word.as_str()))
}

fn is_lent(column: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> bool {
    let lends = |other: &ColumnFacts<'_>| {
        let options = other.options();
        let mut names = options
            .time_column
            .iter()
            .chain(&options.offset_column)
            .chain(other.column.rules.zone_columns());
        names.any(|name| column.run.job.find_column(name) == Some(column.index))
    };
    all.iter().filter(|other| other.is_timestamp).any(lends)
}

/// The column of zones or offsets for times that end at column `end`, with the setting that applies it.
pub fn zone_column_for<'a, 'b>(
    times: &ColumnFacts<'_>,
    end: usize,
    all: &'b [ColumnFacts<'a>],
) -> Option<(&'b ColumnFacts<'a>, Remedy)> {
    let is_stated = times.plans().any(|plan| plan.stated_zone.is_some())
        || times.column.own_options.time_zone_name.is_some();
    if all.len() == 1
        || is_stated
        || times.has_row_zones()
        || times
            .options()
            .offsets
            .is_some_and(|offsets| offsets != Offsets::Use)
    {
        return None;
    }
    let end = times
        .options()
        .time_column
        .as_ref()
        .and_then(|name| times.run.job.find_column(name))
        .unwrap_or(end);
    let holds_zones = |other: &&ColumnFacts<'_>| {
        let is_telling = other.traits.has(some::NOT_UTC) || times.zone() != Zone::utc();
        let is_unmistakable = |cell: &String| {
            cell.contains(['/', ':']) || cell.len() > 2 && cell.ends_with(['T', 'C', 'Z'])
        };
        let is_offset_alone = is_called(other, &["offset"])
            && !is_called(other, &["utc", "gmt", "time", "tz", "zone"]);
        let is_near = other.index > end
            && other.index <= end + NEAR
            && other.first_cells().iter().all(is_unmistakable);
        let is_named = is_called(other, &ZONE_WORDS)
            && (!is_offset_alone || other.first_cells().iter().all(is_unmistakable));
        (other.traits.all_are(every::OFFSET) || other.traits.all_are(every::ZONE))
            && is_telling
            && (is_near || is_named)
    };
    let zones = all
        .iter()
        .filter(holds_zones)
        .min_by_key(|other| (other.index < end, other.index.abs_diff(end)))?;
    let remedy = match zones.traits.all_are(every::OFFSET) {
        true => times.own("offsetColumn", zones.name()),
        false => times.own("timeZoneColumns", [zones.name()]),
    };
    Some((zones, remedy))
}

fn is_bare_date(column: &ColumnFacts<'_>) -> bool {
    let is_typed_date =
        column.run.job.input_type(column.column.inputs[0]) == Some(&DataType::Date32);
    let is_day = column
        .spelt()
        .all(|pattern| pattern.has_day() && !pattern.has_zone())
        && !column.totals.counts.has_time_of_day;
    let is_epoch = column
        .detected_units()
        .iter()
        .any(|unit| unit.date_system().is_none());
    let is_written_so = column.spelt().next().is_some() || !column.detected_units().is_empty();
    let is_free = column.options().time_column.is_none()
        && column.column.rules.column_type == ColumnType::Timestamp;
    is_free && (is_typed_date || column.is_timestamp && is_day && is_written_so && !is_epoch)
}

/// A time of day, and never a duration: its name must say so, or else it must look the part right beside its date.
fn is_time_of_day(column: &ColumnFacts<'_>, date: &ColumnFacts<'_>) -> bool {
    let lower = column.name().to_lowercase();
    let is_named =
        is_called(column, &CLOCK_WORDS) || CLOCK_PARTS.iter().any(|part| lower.contains(part));
    let cells = column.first_cells();
    let has_colons = cells.iter().all(|cell| cell.contains(':'));
    let has_padded_hours = cells.iter().all(|cell| {
        leading_digits(cell.trim().as_bytes()) >= 2 || cell.contains(char::is_alphabetic)
    });
    // Minutes and seconds, or hours that never leave the night, are how long something took.
    let stays_small = cells.len() > 1
        && !has_padded_hours
        && cells
            .iter()
            .all(|cell| matches!(cell.trim().as_bytes(), [b'0'..=b'3', b':', ..]));
    let is_beside = column.index == date.index + 1;
    let is_typed = matches!(
        column.run.job.input_type(column.column.inputs[0]),
        Some(DataType::Time32(_) | DataType::Time64(_))
    );
    let is_duration = is_called(column, &DURATION_WORDS)
        || column.column.header.topic == Topic::Other
        || stays_small && !is_beside;
    let looks_the_part = column.traits.all_are(every::CLOCK)
        && (is_named && (has_colons || is_beside) || is_beside && has_colons && has_padded_hours);
    !column.is_timestamp && !is_duration && (is_typed || looks_the_part)
}

/// Each bare date with its time of day: the next one after it, or else the one just before.
pub fn dates_with_times<'a, 'b>(
    all: &'b [ColumnFacts<'a>],
) -> Vec<(&'b ColumnFacts<'a>, &'b ColumnFacts<'a>)> {
    let mut pairs: Vec<(&ColumnFacts<'_>, &ColumnFacts<'_>)> = Vec::new();
    let dates: Vec<&ColumnFacts<'_>> = all.iter().filter(|column| is_bare_date(column)).collect();
    for date in &dates {
        let later = all[date.index + 1..]
            .iter()
            .take_while(|other| !other.is_timestamp)
            .take(if dates.len() == 1 { usize::MAX } else { NEAR });
        let is_free = |time: &&ColumnFacts<'_>| {
            !pairs.iter().any(|(_, taken)| taken.index == time.index) && !is_lent(time, all)
        };
        let time = later
            .chain(all[..date.index].last())
            .filter(|time| is_time_of_day(time, date))
            .find(is_free);
        pairs.extend(time.map(|time| (*date, time)));
    }
    pairs
}

/// The order of a workbook's dates in text, where its date cells look swapped.
pub fn swapped_order(column: &ColumnFacts<'_>) -> Option<DateOrder> {
    let mut inputs = column.plans().zip(column.evidence());
    let (plan, _) = inputs
        .find(|(plan, evidence)| !plan.swaps_date_cells && evidence.traits.are_half_swapped())?;
    let Some(Method::Catalogue(chosen)) = &plan.method else {
        return None;
    };
    chosen
        .iter()
        .map(|reading| Layout::with_id(reading.layout).order(reading.index.into()))
        .find(|order| *order != DateOrder::Ymd)
}
