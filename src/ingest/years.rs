//! Carries `year` on from one log without years to the next.

use std::ops::RangeInclusive;

use super::doubtful::OpenedInput;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::settings::declared::Settings;
use crate::table::chunk::Revision;

/// `year` is that of the run's first row. Each later log without years takes its own from the one before it.
pub fn roll_years_over(inputs: &mut [OpenedInput], settings: &Settings) -> Result<Vec<Notice>> {
    let mut warnings = Vec::new();
    let has_year = |input: &&mut OpenedInput| {
        input
            .reader
            .source()
            .report
            .is_some_and(|report| report.settings.table.year.is_some())
    };
    let logs: Vec<&mut OpenedInput> = inputs
        .iter_mut()
        .filter(|_| settings.table.year.is_some())
        .filter(has_year)
        .collect();
    if logs.len() < 2 {
        return Ok(warnings);
    }
    let mut previous = None;
    for input in logs {
        let in_file = |error: Error| error.in_file(Some(&input.name));
        let Some(mut months) = input.reader.months().map_err(in_file)? else {
            continue;
        };
        let has_own_year = input
            .own_settings
            .as_ref()
            .is_some_and(|file_settings| file_settings.table.year.is_some());
        if let Some(previous) = previous.as_ref().filter(|_| !has_own_year) {
            let shift = shift(previous, &months);
            let moved = |month: &u64| month.saturating_add_signed(12 * shift.years);
            months = moved(months.start())..=moved(months.end());
            let year = (months.start() / 12) as u16;
            if shift.years != 0 {
                input
                    .reader
                    .revise(&[Revision::Year(year)])
                    .map_err(in_file)?;
            }
            if shift.is_doubtful {
                let text = format!(
                    "it was taken to start in {year}, but the file before it does not settle the year; "
                );
                let message = message![text, setting("files"), " can give each file its own"];
                warnings.push(
                    Code::YearUnknown
                        .warning(message)
                        .about_file(Some(&input.name)),
                );
            }
        }
        previous = Some(months);
    }
    Ok(warnings)
}

/// A file goes on from another if no more than this many months lie between them.
const MOST_MONTHS_BETWEEN: u64 = 2;

/// How many years a log lies after the year that it was read in.
#[derive(Debug, PartialEq, Eq)]
pub struct YearShift {
    pub years: i64,
    /// Another year would suit about as well.
    pub is_doubtful: bool,
}

/// Both spans are in months since the year 0. `previous` is that of the file before, as it has been placed.
///
/// Logs of several hosts overlap. Rotated ones follow each other, with the newest first or last.
pub fn shift(previous: &RangeInclusive<u64>, log: &RangeInclusive<u64>) -> YearShift {
    let previous_first = *previous.start() as i64;
    let previous_last = *previous.end() as i64;
    let first = *log.start() as i64;
    let last = *log.end() as i64;
    let months_between = |years: &i64| {
        let after = first + 12 * years - previous_last;
        let before = previous_first - (last + 12 * years);
        after.max(before).max(0) as u64
    };
    let same_year = previous_first / 12 - first / 12;
    let mut candidates: Vec<i64> = (same_year..=previous_last / 12 - first / 12 + 1)
        .chain([same_year - 1])
        .collect();
    candidates.sort_by_key(months_between);
    let near: Vec<i64> = candidates
        .into_iter()
        .filter(|years| months_between(years) <= MOST_MONTHS_BETWEEN)
        .collect();
    match near[..] {
        [years, ref others @ ..] => YearShift {
            years,
            is_doubtful: !others.is_empty(),
        },
        [] => YearShift {
            years: same_year,
            is_doubtful: [same_year - 1, same_year + 1]
                .iter()
                .any(|other| months_between(other) < months_between(&same_year)),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_takes_the_year_that_puts_it_next_to_the_one_before() {
        // Months from January 2023, which is the year that each is first read in.
        let cases = [
            (11..=11, 0..=0, 1, false),
            (0..=0, 11..=11, -1, false),
            (2..=5, 2..=5, 0, false),
            (11..=12, 11..=12, 0, false),
            (11..=12, 0..=1, 1, false),
            (12..=13, 2..=2, 1, false),
            (0..=0, 4..=4, 0, false),
            (9..=9, 1..=1, 0, true),
            (0..=11, 0..=11, 0, true),
        ];
        let in_2023 =
            |months: &RangeInclusive<u64>| 2023 * 12 + months.start()..=2023 * 12 + months.end();
        for (previous, log, years, is_doubtful) in cases {
            let found = shift(&in_2023(&previous), &in_2023(&log));
            assert_eq!(
                found,
                YearShift { years, is_doubtful },
                "{previous:?} {log:?}"
            );
        }
    }
}
