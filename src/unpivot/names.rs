//! Which columns are named by a time, and what each name says.

use crate::base::digits::whole_number;
use crate::detect::traits::month_named;
use crate::layout::cell::{Class, has_digit, starts_with_digit};
use crate::parse::meridiem::is_pm;
use crate::parse::reference::CatalogueMatch;
use crate::table::source::SourceColumn;

/// What a workbook makes of a heading of 24:00, which it stores as one whole day.
const DAY_ONE: [&str; 2] = ["1900-01-01", "1904-01-02"];
const SECONDS_A_DAY: u64 = 24 * 3600;

/// The names of a table's columns of values, each after its column's position.
#[derive(Debug, PartialEq)]
pub enum TimeNames {
    /// As they are written, so that their format is detected as that of any column is.
    Dates(Vec<(usize, String)>),
    /// From 1.
    Months(Vec<(usize, u8)>),
    /// In seconds after midnight.
    Clocks(Vec<(usize, u64)>),
}

impl TimeNames {
    /// Of several sorts, the one that most names are of. The years among months are their totals.
    pub fn of(columns: &[SourceColumn]) -> Option<TimeNames> {
        let names = || {
            columns
                .iter()
                .map(|column| as_written(&column.name))
                .enumerate()
        };
        let dates_that = |test: fn(&str) -> bool| {
            let dates = names().filter(|(_, name)| has_digit(name) && test(name));
            Vec::from_iter(dates.map(|(position, name)| (position, name.to_owned())))
        };
        let mut dates = dates_that(|name| Class::of(name) == Class::Stamp);
        if dates.len() < 2 {
            dates = std::cmp::max_by_key(dates_that(is_year_or_digits), dates, Vec::len);
        }
        let months = names().filter_map(|(position, name)| {
            Some((position, month_named(name.trim_end_matches('.'))?))
        });
        let clocks = names().filter_map(|(position, name)| Some((position, seconds_in(name)?)));
        let all = [
            TimeNames::Months(months.collect()),
            TimeNames::Dates(dates),
            TimeNames::Clocks(clocks.collect()),
        ];
        let count = |names: &TimeNames| names.positions().len();
        all.into_iter()
            .max_by_key(count)
            .filter(|names| count(names) > 0)
    }

    pub fn positions(&self) -> Vec<usize> {
        match self {
            TimeNames::Dates(names) => names.iter().map(|(position, _)| *position).collect(),
            TimeNames::Months(names) => names.iter().map(|(position, _)| *position).collect(),
            TimeNames::Clocks(names) => names.iter().map(|(position, _)| *position).collect(),
        }
    }

    pub fn in_words(&self) -> &'static str {
        match self {
            TimeNames::Dates(_) => "dates",
            TimeNames::Months(_) => "months",
            TimeNames::Clocks(_) => "times of day",
        }
    }
}

/// Without the number that a repeated name has got, or the code in `1990 [YR1990]`.
fn as_written(name: &str) -> &str {
    let name = name.split(" [").next().unwrap_or(name).trim();
    match name.rsplit_once('_') {
        Some((first, "2" | "3")) if first.contains([':', '-', '/']) => first,
        _ => name,
    }
}

/// `1990`, `202403` or `13.3.24`, which are dates only where nothing else is.
fn is_year_or_digits(name: &str) -> bool {
    const YEARS: std::ops::RangeInclusive<u64> = 1700..=2200;
    let year = name
        .get(..4)
        .and_then(|digits| whole_number(digits.as_bytes()));
    let is_plausible =
        year.is_some_and(|year| YEARS.contains(&year)) || name.matches('.').count() == 2;
    starts_with_digit(name) && is_plausible && CatalogueMatch::is_timestamp(name)
}

/// For `6:00`, `06:00:00`, `6 PM`, and the start of `06:00-06:30`.
fn seconds_in(name: &str) -> Option<u64> {
    if DAY_ONE.contains(&name) {
        return Some(SECONDS_A_DAY);
    }
    match name.split_once(['-', '–']) {
        Some((start, end)) => {
            let has_own_half = |clock: &str| clock.contains(char::is_alphabetic);
            clock_in(end.trim())
                .filter(|_| has_own_half(start) == has_own_half(end))
                .and(clock_in(start.trim()))
        }
        None => clock_in(name),
    }
}

fn clock_in(text: &str) -> Option<u64> {
    let (digits, half) = text.split_at(
        text.find(|mark: char| !mark.is_ascii_digit() && mark != ':')
            .unwrap_or(text.len()),
    );
    let fields: Option<Vec<u64>> = digits
        .split(':')
        .map(|field| whole_number(field.as_bytes()).filter(|_| field.len() <= 2))
        .collect();
    let (hours, minutes, seconds) = match fields?[..] {
        [hours] if !half.is_empty() => (hours, 0, 0),
        [hours, minutes] if digits.len() >= "0:00".len() => (hours, minutes, 0),
        [hours, minutes, seconds] => (hours, minutes, seconds),
        _ => return None,
    };
    let hours = match half {
        "" => hours,
        _ if (1..=12).contains(&hours) => hours % 12 + 12 * u64::from(is_pm(half.as_bytes())?),
        _ => return None,
    };
    Some(hours * 3600 + minutes * 60 + seconds)
        .filter(|total| minutes < 60 && seconds < 60 && *total <= SECONDS_A_DAY)
}
