//! Doubts about columns that were not converted, though someone may have expected it.

use super::changes::number;
use super::facts::{ColumnFacts, Rule, note, warning};
use crate::base::cell_kinds::CellKinds;
use crate::base::code::Code;
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::bind::job::Selection;
use crate::parse::reference::CatalogueMatch;
use crate::plan::column_traits::traits_of;
use crate::plan::model::NearMiss;

pub const RULES: &[Rule] = &[
    near_miss,
    fiscal_years,
    dates_left_as_text,
    doubtful_numbers,
    one_column,
];

fn is_unconverted(facts: &ColumnFacts<'_>) -> bool {
    !facts.is_timestamp
        && facts.column.selection == Selection::Detect
        && facts.column.is_written
        && facts.column.own_options.r#type.is_none()
}

fn near_miss(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let NearMiss { timestamps, filled } =
        facts.run.decision.near_misses[facts.index].filter(|_| is_unconverted(facts))?;
    warning(
        Code::DatesLeftAsText,
        message![
            format!(
                "left as it is, as only {timestamps} of its {filled} filled cells are timestamps; "
            ),
            setting("timestampColumn"),
            " converts it"
        ],
    )
}

fn are_fiscal_years(facts: &ColumnFacts<'_>) -> bool {
    traits_of(facts.column, &facts.run.totals.evidence).are_fiscal_years()
}

/// Only where each could be a month too is there anything to doubt.
fn fiscal_years(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    if !is_unconverted(facts)
        || !are_fiscal_years(facts)
        || !facts
            .first_cells()
            .iter()
            .all(|cell| CatalogueMatch::is_timestamp(cell))
    {
        return None;
    }
    warning(
        Code::DatesLeftAsText,
        message![
            format!(
                "left as text, as values like {} look like fiscal years; if they are months, pass ",
                facts.example()
            ),
            facts.setting("timestampFormat", "auto")
        ],
    )
}

fn dates_left_as_text(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let is_explained = || {
        facts.run.decision.near_misses[facts.index].is_some()
            || are_fiscal_years(facts)
            || facts.other_calendar().is_some()
    };
    if !is_unconverted(facts) || !facts.stays_text() || is_explained() {
        return None;
    }
    super::dates_as_text::doubt(facts)
}

/// Nothing is lost, so it is only a note, and none where `tidy` has something to say.
fn doubtful_numbers(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let kinds =
        Some(facts.kinds()).filter(|kinds| facts.stays_text() && kinds.has_doubtful_marks())?;
    let is_told = number(facts).is_some_and(|change| {
        facts.run.job.settings.tidies()
            || change.is_supported() && facts.run.job.settings.table.tidy.is_none()
    });
    if is_told || facts.column.header.is_code {
        None
    } else if kinds.has(CellKinds::PRINTED)
        || kinds.has(CellKinds::POINTS) && kinds.has(CellKinds::COMMAS)
    {
        note(
            Code::NumbersLeftAsText,
            "it stays text: its numbers have thousands separators, mixed decimal marks, or unusual signs or digits",
        )
    } else {
        note(
            Code::NumbersLeftAsText,
            message![
                "it stays text: its points or commas may mark thousands; if they are decimal marks, pass ",
                setting("decimalSeparator")
            ],
        )
    }
}

fn one_column(facts: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> Option<Notice> {
    let is_text_file = facts.run.job.sources.iter().all(|source| {
        source
            .report
            .as_ref()
            .is_some_and(|report| report.kind == "csv")
    });
    if all.len() != 1
        || !is_text_file
        || !is_unconverted(facts)
        || !facts.stays_text()
        || facts.run.job.settings.table.csv_separator.is_some()
    {
        return None;
    }
    warning(
        Code::LayoutGuessed,
        message![
            format!(
                "the file came out as this one column of text, like {}, with no timestamp; if it has more, pass ",
                facts.example()
            ),
            setting("csvSeparator")
        ],
    )
}
