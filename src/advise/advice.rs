//! Everything that a run assumed, moved, skipped or left as text, in words.

use std::collections::HashSet;

use super::change::Change;
use super::changes::{changes, structural_changes};
use super::facts::{ColumnFacts, Rule, RunFacts};
use super::{handling, intervals, left_out, text_doubts, value_doubts, zone_doubts};
use crate::base::code::Code;
use crate::base::error::Place;
use crate::base::message::{Message, message, setting};
use crate::base::notice::{Level, Notice};
use crate::base::wording::{counted, likewise, printable, quoted};
use crate::table::chunk::{LineRemark, Treatment};
use crate::unpivot::names::TimeNames;

/// A run of thousands of files must not bury one warning under thousands of others.
const MOST_ABOUT_FILES: usize = 50;
const MOST_NOTES_ABOUT_FILES: usize = 8;
const MOST_SUGGESTED_CHANGES: usize = 8;

pub fn advice(run: RunFacts<'_>, all: &[ColumnFacts<'_>]) -> Vec<Notice> {
    let mut notices = about_files(run);
    let mut said = HashSet::new();
    let of_plan = run.job.warnings.iter().chain(&run.decision.warnings);
    notices.extend(
        of_plan
            .filter(|notice| said.insert(notice.message.as_str()))
            .cloned(),
    );
    for rule in handling::FOR_EACH_COLUMN {
        let found = findings(*rule, all).into_iter();
        notices.extend(found.map(|(column, notice)| notice.about_column(column)));
    }
    let shared = [
        handling::SHARED,
        zone_doubts::RULES,
        value_doubts::RULES,
        text_doubts::RULES,
        intervals::RULES,
    ];
    for rule in shared.concat() {
        notices.extend(merged(findings(rule, all)));
    }
    if run.job.settings.table.tidy.is_none() {
        let mut found = [structural_changes(all, false), changes(all)].concat();
        found.retain(Change::is_supported);
        notices.extend(suggestions(&found));
    }
    notices.extend(unpivot_suggestion(run));
    notices
}

fn unpivot_suggestion(run: RunFacts<'_>) -> Option<Notice> {
    /// Fewer such names may be chance, as `May` and `Jan` are people.
    const FEWEST_NAMES: usize = 3;
    let source = run
        .job
        .sources
        .first()
        .filter(|_| run.job.settings.table.unpivot.is_none())?;
    let names = TimeNames::of(&source.columns)?;
    let positions = Some(names.positions()).filter(|positions| positions.len() >= FEWEST_NAMES)?;
    let example = quoted(&source.columns[positions[0]].name);
    Some(Code::UnpivotSuggested.note(message![
        format!(
            "{} are named by {}, such as {example}; ",
            counted(positions.len() as u64, "column"),
            names.in_words()
        ),
        setting("unpivot").to(true),
        " would make a row of each of their cells"
    ]))
}

fn findings<'a>(rule: Rule, all: &[ColumnFacts<'a>]) -> Vec<(&'a str, Notice)> {
    all.iter()
        .filter_map(|column| Some((column.name(), rule(column, all)?)))
        .collect()
}

/// One notice for all the columns that drew the same code at the same level.
fn merged(mut findings: Vec<(&str, Notice)>) -> Vec<Notice> {
    let mut notices = Vec::new();
    while !findings.is_empty() {
        let (column, first) = findings.remove(0);
        let alike = findings.extract_if(.., |(_, other)| {
            (other.code, other.level) == (first.code, first.level)
        });
        let others = likewise(alike.map(|(other, _)| other));
        notices.push(
            first
                .after(format!("column {}{others}: ", quoted(column)))
                .in_column(column),
        );
    }
    notices
}

fn suggestions(changes: &[Change]) -> Vec<Notice> {
    let tidy_would = |rest: Message| {
        Code::TidySuggested.note(message![setting("tidy").to(true), " would ", rest])
    };
    let (shown, rest) = changes.split_at(changes.len().min(MOST_SUGGESTED_CHANGES));
    let suggestion = |change: &Change| {
        change.placed(tidy_would(message![
            format!("{}, as would ", change.description),
            change.remedies[0].clone()
        ]))
    };
    let more = || tidy_would(format!("make {}", counted(rest.len() as u64, "more change")).into());
    shown
        .iter()
        .map(suggestion)
        .chain((!rest.is_empty()).then(more))
        .collect()
}

fn about_files(run: RunFacts<'_>) -> Vec<Notice> {
    let mut notices = Vec::new();
    for (index, source) in run.job.sources.iter().enumerate() {
        let file = source.name.as_deref();
        let account = run.account_of(index);
        let of_input = source.warnings.iter().chain(&account.warnings);
        notices.extend(of_input.map(|notice| notice.clone().about_file(file)));
        notices.extend(left_out::findings(&account, file));
        let mut remarks: Vec<&LineRemark> = run.totals.sources[index].remarks.iter().collect();
        remarks.sort_by_key(|remark| remark.treatment);
        notices.extend(remarks.into_iter().map(|remark| of_remark(remark, file)));
    }
    keep_first(&mut notices, Level::Warning, MOST_ABOUT_FILES);
    keep_first(&mut notices, Level::Note, MOST_NOTES_ABOUT_FILES);
    notices.extend(left_out::findings(&run.job.other_files, None));
    notices.extend(malformed_rows(run));
    notices
}

/// Cuts the notices of one level down to `most`. The first of each code stays too, so that `failOn` sees it.
fn keep_first(notices: &mut Vec<Notice>, level: Level, most: usize) {
    let before = notices.len();
    let mut codes = HashSet::new();
    let mut seen = 0;
    notices.retain(|notice| {
        seen += usize::from(notice.level == level);
        notice.level != level || codes.insert(notice.code) | (seen <= most)
    });
    if notices.len() < before {
        let more = counted(
            (before - notices.len()) as u64,
            &format!("more {}", level.word()),
        );
        notices.push(Code::MoreMessages.at(level, format!("and {more} about files")));
    }
}

fn malformed_rows(run: RunFacts<'_>) -> Option<Notice> {
    let first = run.totals.first_problems.get(&None)?;
    let value = first
        .value()
        .map(|value| format!("{} ", quoted(value)))
        .unwrap_or_default();
    let line = first
        .line()
        .map(|line| format!("line {line} of "))
        .unwrap_or_default();
    let text = format!(
        "left out {}; the first is {value}at {line}{}: {}",
        counted(run.totals.bad_records, "malformed row"),
        printable(first.file().unwrap_or("the input")),
        first.reason()
    );
    Some(Code::MalformedRows.warning(text).in_file(first.file()))
}

fn of_remark(remark: &LineRemark, file: Option<&str>) -> Notice {
    let count = |noun| counted(remark.count, noun);
    let what = match remark.treatment {
        Treatment::PaddedShortRow => format!("padded {} with nulls", count("short row")),
        Treatment::JoinedSplitDate => format!(
            "read {} whose date holds an unquoted separator",
            count("row")
        ),
        Treatment::MendedQuotes => format!(
            "read {} whose quotes are not written as the file's others are, or not escaped",
            count("row")
        ),
        Treatment::KeptRowsInOneCell => format!(
            "read {} with a quoted cell whose lines look like rows, as after a stray quote",
            count("row")
        ),
        Treatment::ReadCutTimestamp => String::from(
            "it may have been cut short, as it ends without a line break \
             in a timestamp that is shorter than the others",
        ),
        Treatment::SkippedZeros => format!("skipped NUL bytes in {}", count("line")),
        Treatment::FormulaWithoutResult => {
            format!(
                "{} without a stored result read as null; open and save the workbook to compute them",
                count("formula")
            )
        }
        Treatment::DecodedStrayByte => format!(
            "{} not valid in the file's encoding",
            count("byte sequence")
        ),
    };
    let place = Place {
        file: file.map(str::to_owned),
        line: Some(remark.first_line),
        row: None,
    };
    let code = match remark.treatment {
        Treatment::PaddedShortRow => Code::ShortRows,
        Treatment::ReadCutTimestamp => Code::CutShort,
        Treatment::JoinedSplitDate | Treatment::MendedQuotes | Treatment::KeptRowsInOneCell => {
            Code::RowsMended
        }
        Treatment::SkippedZeros | Treatment::DecodedStrayByte => Code::StrayBytes,
        Treatment::FormulaWithoutResult => Code::FormulaWithoutResult,
    };
    let text = format!(
        "{place}: {what}{} {}",
        if remark.count == 1 {
            ":"
        } else {
            ", the first"
        },
        quoted(&remark.first_text)
    );
    code.warning(text).in_file(file)
}
