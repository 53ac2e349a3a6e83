//! Notes that suggest `periodColumn` and `intervalEnding`, where names or values point to them.

use std::collections::{BTreeMap, BTreeSet};

use super::facts::{ColumnFacts, Rule, note};
use super::pairing::is_bare_date;
use crate::base::civil::{DAY, HOUR, MINUTE};
use crate::base::code::Code;
use crate::base::message::{Message, Remedy, message, setting};
use crate::base::notice::Notice;
use crate::base::step::Step;
use crate::base::wording::quoted;
use crate::detect::interval_names::{PeriodName, names_an_intervals_end};
use crate::detect::makeup::Sort;
use crate::detect::usual_step::usual_step;

pub const RULES: &[Rule] = &[numbered_periods, interval_ends];
const USUAL_PERIODS: [i64; 5] = [HOUR, 30 * MINUTE, 15 * MINUTE, 10 * MINUTE, 5 * MINUTE];
/// A match or a school day has fewer periods.
const FEWEST_PERIODS_UNDER_A_COMMON_NAME: usize = 12;

/// General settings reach only the first timestamp column, so any other needs its own.
fn remedy(column: &ColumnFacts<'_>, key: &'static str, value: Option<String>) -> Remedy {
    let is_first = column.run.decision.plan.first_timestamp(column.run.job) == Some(column.index);
    match value {
        None => setting(key),
        Some(value) if is_first => setting(key).to(value),
        Some(value) => column.setting(key, value),
    }
}

fn duration(millis: Option<i64>) -> Option<String> {
    millis.map(|millis| Step::of_millis(millis).to_string())
}

/// The period that a day has this many of, counting those on which the clocks change.
fn period_of_a_day_with(count: usize) -> Option<i64> {
    let fills_a_day =
        |period: &i64| [DAY - HOUR, DAY, DAY + HOUR].contains(&(period * count as i64));
    USUAL_PERIODS.into_iter().find(fills_a_day)
}

/// A column that seems to number a date's periods.
struct Numbering<'a> {
    name_says: PeriodName,
    name: &'a str,
    period_millis: Option<i64>,
}

impl<'a> Numbering<'a> {
    fn of(numbers: &ColumnFacts<'a>, dates: &ColumnFacts<'_>) -> Option<Numbering<'a>> {
        let mut by_date: BTreeMap<i64, BTreeSet<u16>> = BTreeMap::new();
        for (date, number) in dates
            .totals
            .first_rows
            .iter()
            .zip(&numbers.totals.first_counts)
        {
            if let Some(date) = date {
                by_date.entry(*date).or_default().insert((*number)?);
            }
        }
        let of_whole_day = |numbers: &BTreeSet<u16>| {
            let counts_from_one =
                numbers.last().map(|last| usize::from(*last)) == Some(numbers.len());
            period_of_a_day_with(numbers.len()).filter(|_| counts_from_one)
        };
        let fullest = by_date.values().max_by_key(|numbers| numbers.len())?;
        let by_values = of_whole_day(fullest);
        // The first and the last day may be cut short.
        let whole_days = by_date.values().filter_map(of_whole_day).count();
        let are_days_whole = by_values.is_some() && 2 * whole_days + 2 >= by_date.len();
        // A row's own number goes on from day to day.
        let starts_again = by_date
            .values()
            .filter(|numbers| numbers.contains(&1))
            .count()
            > 1;
        let name_says = PeriodName::of(numbers.name());
        let period_millis = match name_says {
            PeriodName::Sure(by_name) if fullest.len() > 1 => by_values.or(by_name),
            PeriodName::Possible if fullest.len() >= FEWEST_PERIODS_UNDER_A_COMMON_NAME => {
                by_values
            }
            _ if are_days_whole && (starts_again || by_date.len() == 1) => by_values,
            _ => return None,
        };
        Some(Numbering {
            name_says,
            name: numbers.name(),
            period_millis,
        })
    }
}

fn numbered_periods(dates: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> Option<Notice> {
    if !dates.is_timestamp || !is_bare_date(dates) {
        return None;
    }
    // Their first rows line up only if they are of one file.
    let is_beside =
        |other: &&ColumnFacts<'_>| other.column.inputs[0].source == dates.column.inputs[0].source;
    let found = all
        .iter()
        .filter(is_beside)
        .filter_map(|numbers| Numbering::of(numbers, dates));
    let numbering = found.min_by_key(|numbering| numbering.name_says)?;
    note(
        Code::PeriodsSuggested,
        message![
            format!(
                "every row is at midnight, and column {} seems to number the periods of the day; for the start of each, pass ",
                quoted(numbering.name)
            ),
            remedy(dates, "periodColumn", Some(numbering.name.to_owned())),
            " with ",
            remedy(dates, "period", duration(numbering.period_millis)),
        ],
    )
}

fn interval_ends(ends: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> Option<Notice> {
    let options = ends.options();
    let is_settled = options.interval_ending.is_some()
        || options.period_column.is_some()
        || ends.column.interval_start.is_some();
    let never_changes = ends.zone().fixed_offset.is_some() && options.time_zone_name.is_some();
    if !ends.is_timestamp || is_settled || never_changes && !ends.has_row_zones() {
        return None;
    }
    let (sign, remedies) = if is_bare_date(ends) {
        ends_in_another_column(ends, all)?
    } else {
        ends_in_its_values(ends, all)?
    };
    note(
        Code::IntervalEndsSuggested,
        message![
            format!(
                "{sign}, so each time may end an interval; to get those right where the clocks change, pass "
            ),
            remedies
        ],
    )
}

fn says_so(column: &ColumnFacts<'_>) -> String {
    format!("the name {} speaks of ends", quoted(column.name()))
}

/// The sign and the settings, for a date whose times have yet to be added.
fn ends_in_another_column(
    dates: &ColumnFacts<'_>,
    all: &[ColumnFacts<'_>],
) -> Option<(String, Message)> {
    let clocks = all.iter().find(|other| {
        other.makeup.is_mostly(Sort::Clock)
            && other.first_cells().iter().any(|cell| cell.contains(':'))
            && names_an_intervals_end(other.name())
    })?;
    let remedies = message![
        remedy(dates, "timeColumn", Some(clocks.name().to_owned())),
        " with ",
        remedy(dates, "intervalEnding", duration(length_in_name(clocks))),
    ];
    Some((says_so(clocks), remedies))
}

fn length_in_name(column: &ColumnFacts<'_>) -> Option<i64> {
    match PeriodName::of(column.name()) {
        PeriodName::Sure(millis) => millis,
        _ => None,
    }
}

/// The sign and the settings, for a column that has its times.
fn ends_in_its_values(
    ends: &ColumnFacts<'_>,
    all: &[ColumnFacts<'_>],
) -> Option<(String, Message)> {
    if !ends.has_wall_clock() || !ends.totals.counts.has_time_of_day {
        return None;
    }
    let zone = ends.zone();
    let (first, last) = ends.totals.range.ends()?;
    let first_time = zone.wall_clock_at(first).rem_euclid(DAY);
    let fills_days = USUAL_PERIODS.contains(&first_time) && zone.wall_clock_at(last) % DAY == 0;
    let mut named = [ends, ends.clock_column(all)].into_iter();
    let named = named.find(|column| names_an_intervals_end(column.name()));
    if named.is_none() && !fills_days {
        return None;
    }
    let step = usual_step(&ends.totals.first_steps, zone).and_then(Step::millis_within_a_day);
    let (sign, length) = match named {
        Some(named) => (says_so(named), length_in_name(named).or(step)?),
        None if step == Some(first_time) => {
            let sign = "its first row is one step after midnight and its last at midnight";
            (sign.to_owned(), first_time)
        }
        None => return None,
    };
    Some((
        sign,
        remedy(ends, "intervalEnding", duration(Some(length))).into(),
    ))
}
