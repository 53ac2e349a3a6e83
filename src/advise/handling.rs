//! Rules that tell what was done to a column's values.

use std::ops::RangeInclusive;

use arrow_schema::DataType;

use super::facts::{ColumnFacts, Rule, RunFacts, note, warning};
use super::pairing::{is_bare_date, may_be_time_of_day};
use crate::base::civil;
use crate::base::code::Code;
use crate::base::error::Place;
use crate::base::message::{any_of, message, setting};
use crate::base::notice::Notice;
use crate::base::number_unit::NumberUnit;
use crate::base::wording::{counted, printable, quoted};
use crate::format::catalogue::{Layout, Reading};
use crate::format::pattern::{Field, Pattern, Token};
use crate::parse::reference::DEFAULT_CENTURY_START;
use crate::pipeline::totals::PassTotals;
use crate::plan::model::{InputColumnPlan, Method};
use crate::settings::declared::ColumnOptions;
use crate::settings::values::{Offsets, OnError, Precision};
use crate::zone::database::LocalTime;

/// Their counts and examples matter, so each column gets a line of its own.
pub const FOR_EACH_COLUMN: &[Rule] = &[
    bad_values,
    assumed_repeated_hour,
    moved_nonexistent_time,
    missing_times,
    times_left_behind,
    missing_zones,
    unused_settings,
];
pub const SHARED: &[Rule] = &[
    coarse_values,
    several_layouts,
    mixed_offsets,
    two_digit_years,
    number_units,
    serials_among_dates,
    outlying_numbers,
    infinities,
    floored,
    absent,
];

fn first_example(totals: &PassTotals, column: usize) -> String {
    totals
        .first_problems
        .get(&Some(column))
        .map_or_else(String::new, |error| {
            let place = Place {
                file: error.file().map(str::to_owned),
                line: error.line(),
                row: error.row(),
            };
            let value = error
                .value()
                .map(|value| format!("{} ", quoted(value)))
                .unwrap_or_default();
            format!("; the first is {value}at {place}: {}", error.reason())
        })
}

fn bad_values(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let count = Some(facts.totals.counts.bad).filter(|count| *count > 0)?;
    let fate = if facts.column.rules.on_error == OnError::Skip {
        "whose rows were skipped"
    } else {
        "set to null"
    };
    warning(
        Code::BadValue,
        format!(
            "{} {fate}{}",
            counted(count, "bad value"),
            first_example(facts.run.totals, facts.index)
        ),
    )
}

/// An interval's end follows its start, so row order has nothing to settle there.
fn assumed_repeated_hour(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let counts = Some(&facts.totals.counts).filter(|counts| {
        counts.dst.repeated_assumed > 0 && facts.column.interval_start.is_none()
    })?;
    let count = counted(counts.dst.repeated_assumed, "time");
    let first = civil::wall_clock_text(counts.first_assumed?);
    warning(
        Code::RepeatedHour,
        message![
            format!(
                "{count} in a repeated hour, which row order does not settle, taken as the earlier instant; the first is {first}; see "
            ),
            setting("ambiguousTime"),
            " and ",
            setting("groupKeys"),
        ],
    )
}

/// An interval may well end at the moment that the clocks skip from.
fn moved_nonexistent_time(facts: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> Option<Notice> {
    let counts = &facts.totals.counts;
    let ends_at_the_change = |start: usize| {
        let is_at_edge = |wall: i64| matches!(facts.zone().local(wall - 1), LocalTime::Unique(_));
        all[start].totals.counts.first_moved.is_none() && counts.first_moved.is_some_and(is_at_edge)
    };
    if facts.column.interval_start.is_some_and(ends_at_the_change) {
        return None;
    }
    let count = counted(counts.dst.nonexistent_moved, "nonexistent time");
    let first = civil::wall_clock_text(counts.first_moved?);
    let direction = facts.column.rules.nonexistent_time.word();
    warning(
        Code::NonexistentTime,
        message![
            format!(
                "{count} moved {direction} by the gap in the clocks; the first is {first}; see "
            ),
            setting("nonexistentTime")
        ],
    )
}

fn missing_times(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let count = Some(facts.totals.counts.without_time).filter(|count| *count > 0)?;
    let time = quoted(facts.options().time_column.as_deref()?);
    warning(
        Code::MissingTimes,
        format!(
            "{} with nothing in {time} kept the date alone, at midnight",
            counted(count, "row")
        ),
    )
}

/// Where other files have times, `tidy` cannot add one file's column of times to the column that they share.
fn times_left_behind(facts: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> Option<Notice> {
    let RunFacts { job, decision, .. } = facts.run;
    if job.timestamp_as_column() != Some(facts.index) || is_bare_date(facts) {
        return None;
    }
    let (address, clocks) = facts.column.inputs.iter().find_map(|&address| {
        let spelt = &decision.explanations[address].patterns.as_ref()?.all;
        let has_only_dates =
            !spelt.is_empty() && !spelt.iter().any(|pattern| pattern.has(Field::Hour));
        if !has_only_dates || job.inputs[address].borrows_its_clock() {
            return None;
        }
        let mut beside = job
            .inputs
            .of_source(address.source)
            .iter()
            .map(|input| &all[input.column]);
        Some((
            address,
            beside.find(|other| may_be_time_of_day(other, all))?,
        ))
    })?;
    let file = job.file_of(address);
    let text = format!(
        "the rows of {} are at midnight, though its column {} may hold their times; if so, give that as timeColumn under files in the settings",
        printable(file.unwrap_or_default()),
        quoted(clocks.name())
    );
    Some(Code::MissingTimes.warning(text).in_file(file))
}

/// With `timeZoneName`, the user has said what such rows are in.
fn missing_zones(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let count = facts.totals.counts.without_zone;
    if count == 0 || facts.options().time_zone_name.is_some() {
        return None;
    }
    warning(
        Code::MissingZones,
        message![
            format!(
                "{} with an empty zone or offset had {} as the zone; ",
                counted(count, "row"),
                facts.zone().name
            ),
            setting("timeZoneName"),
            " sets another"
        ],
    )
}

fn unused_settings(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let given = facts.column.own_options.clone();
    let for_any_column = ColumnOptions {
        r#type: None,
        trim: None,
        on_error: None,
        null_values: None,
        decimal_separator: None,
        ..given
    };
    let is_nested = facts
        .run
        .job
        .input_type(facts.column.inputs[0])
        .is_some_and(DataType::is_nested);
    let keys = Some(for_any_column.keys()).filter(|keys| {
        !keys.is_empty() && !facts.is_timestamp && facts.column.is_written && !is_nested
    })?;
    warning(
        Code::UnusedSetting,
        message![
            format!(
                "it is no timestamp column, so {} has no effect on it; ",
                keys.join(" or ")
            ),
            setting("timestampColumn"),
            " makes it one"
        ],
    )
}

fn coarse_values(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    if !facts.is_detected()
        || !facts.spelt().any(Pattern::has_day)
        || facts.spelt().all(Pattern::has_day)
    {
        return None;
    }
    warning(
        Code::CoarseValues,
        "some values are coarser than a day, and were read as the start of their period",
    )
}

fn several_layouts(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    const MOST_SHOWN: usize = 6;
    let has_days = facts.spelt().any(Pattern::has_day);
    let counts = |reading: &&Reading| !has_days || Layout::with_id(reading.layout).has_day;
    let is_mixed = |plan: &InputColumnPlan| match &plan.method {
        Some(Method::Catalogue(chosen)) => chosen.iter().filter(counts).count() > 1,
        _ => false,
    };
    if !facts.plans().any(is_mixed) {
        return None;
    }
    let formats: Vec<&str> = facts
        .run
        .decision
        .formats(facts.run.job, facts.index)
        .into_iter()
        .take(MOST_SHOWN)
        .collect();
    warning(
        Code::SeveralLayouts,
        format!(
            "its values are in several layouts: {}",
            formats.join(" and ")
        ),
    )
}

fn mixed_offsets(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let is_mixed = facts.spelt().any(Pattern::has_zone) && !facts.spelt().all(Pattern::has_zone);
    if !facts.is_detected()
        || !is_mixed
        || facts.column.rules.offsets != Offsets::Use
        || facts.options().offset_column.is_some()
    {
        return None;
    }
    let zone = if facts.has_row_zones() {
        "their rows' zones"
    } else {
        &facts.zone().name
    };
    warning(
        Code::MixedOffsets,
        format!("some values have an offset and some do not; those without were read in {zone}"),
    )
}

fn two_digit_years(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    /// Dates of these years are not plausible a century earlier or later.
    const BEYOND_DOUBT: RangeInclusive<i64> = 1990..=2030;
    let is_short =
        |pattern: &Pattern| pattern.has(Field::ShortYear) && !pattern.tokens.contains(&Token::Era);
    let (first, last) = facts.years().filter(|_| {
        facts.spelt().any(is_short) && facts.options().two_digit_year_start.is_none()
    })?;
    let patterns = facts
        .column
        .rules
        .format
        .iter()
        .flat_map(|format| &format.patterns);
    let start = patterns
        .filter_map(|pattern| pattern.century_start)
        .next()
        .unwrap_or(DEFAULT_CENTURY_START);
    let text = format!(
        "two-digit years gave {first} to {last}, as they fall in {start}-{}; ",
        start + 99
    );
    let say = if BEYOND_DOUBT.contains(&first) && BEYOND_DOUBT.contains(&last) {
        note
    } else {
        warning
    };
    say(
        Code::TwoDigitYears,
        message![text, setting("twoDigitYearStart"), " moves that"],
    )
}

fn number_units(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let words: Vec<&str> = facts
        .detected_units()
        .iter()
        .map(|unit| unit.word())
        .collect();
    let how = match facts.detected_units() {
        [NumberUnit::Excel] => "Excel serial days, counted from 1900".into(),
        [NumberUnit::Excel1904] => {
            "Excel serial days, counted from 1904 as the workbook does".into()
        }
        [NumberUnit::Filetime] => "Windows FILETIME, and not as nanoseconds".into(),
        [NumberUnit::Ticks] => ".NET ticks, and not as nanoseconds".into(),
        [NumberUnit::Webkit] => "microseconds since 1601".into(),
        [_, _, ..] => format!(
            "{}, each by its size, as the unit changes",
            words.join(" and ")
        ),
        _ => return None,
    };
    let confirmation = if let [word] = words[..] {
        facts.setting("timestampFormat", word)
    } else {
        facts.setting("timestampFormat", words)
    };
    warning(
        Code::NumbersAsTimes,
        message![
            format!("numbers like {} were read as {how}; ", facts.example()),
            confirmation,
            " confirms that"
        ],
    )
}

fn serials_among_dates(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let inputs = facts.plans().zip(facts.evidence());
    let with_serials = inputs.filter(|(plan, _)| plan.serials.is_some());
    let count: u64 = with_serials
        .map(|(_, evidence)| evidence.numbers[NumberUnit::Excel as usize])
        .sum();
    if count == 0 {
        return None;
    }
    warning(
        Code::NumbersAsTimes,
        message![
            format!(
                "read {} among its dates as Excel serial days; with a ",
                counted(count, "number")
            ),
            setting("timestampFormat"),
            " they are bad values"
        ],
    )
}

fn outlying_numbers(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let count = Some(facts.totals.counts.outlying).filter(|count| *count > 0)?;
    warning(
        Code::OutlyingNumbers,
        message![
            format!(
                "{} far from the usual years; if they mean \"none\", pass ",
                counted(count, "number")
            ),
            setting("nullValues")
        ],
    )
}

fn infinities(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    if !facts.is_timestamp
        || !facts
            .evidence()
            .any(|evidence| evidence.spellings.has_infinity)
    {
        return None;
    }
    warning(
        Code::Infinities,
        "\"infinity\" and \"-infinity\" are no instants, and were read as null",
    )
}

fn floored(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let count = Some(facts.totals.counts.floored).filter(|count| *count > 0)?;
    let (unit, finer) = if facts.column.rules.precision == Precision::Millis {
        ("millisecond", &["us", "ns"][..])
    } else {
        ("microsecond", &["ns"][..])
    };
    note(
        Code::Floored,
        message![
            format!(
                "{} lost digits finer than a {unit}; ",
                counted(count, "value")
            ),
            any_of("timeUnit", finer.iter().copied()),
            " keeps them"
        ],
    )
}

fn absent(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let inputs = facts
        .run
        .job
        .sources
        .iter()
        .filter(|source| !source.columns.is_empty())
        .count();
    let is_written = facts.is_timestamp
        || facts.run.decision.plan.columns[facts.index]
            .plain_type
            .is_some();
    let missing = inputs
        .checked_sub(facts.column.inputs.len())
        .filter(|missing| *missing > 0 && is_written)?;
    warning(
        Code::MissingColumn,
        format!("it is missing from {missing} of {inputs} inputs, and null there"),
    )
}
