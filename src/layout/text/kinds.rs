//! Asks the rules for each kind of text, and lets the arbiter choose among them.

use super::fit::NO_HEADER;
use super::reading::TextLayout;
use super::sample::{Coverage, TextSample};
use super::{aligned, boxed, delimited, log, marked, marked_log};
use crate::base::error::{Error, Result};
use crate::base::limits::check_column_count;
use crate::base::message::{message, setting};
use crate::kernel::syntax::CsvSyntax;
use crate::layout::arbiter::{Proposal, Question, choose};
use crate::settings::values::InputKind;
use crate::syntax::delimited::last_record_end;

/// What proposes the readings of one kind.
struct Rule {
    kind: InputKind,
    /// No proposal of it weighs less, so that it need not be asked once another is clearly better.
    least_weight: u64,
    propose: fn(TextSample<'_>) -> Result<Vec<Proposal<TextLayout>>>,
}

const RULES: [Rule; 8] = [
    Rule {
        kind: InputKind::FieldsLog,
        least_weight: 0,
        propose: marked::fields_log,
    },
    Rule {
        kind: InputKind::AccessLog,
        least_weight: 0,
        propose: marked::access_log,
    },
    Rule {
        kind: InputKind::Logfmt,
        least_weight: 0,
        propose: marked::logfmt,
    },
    Rule {
        kind: InputKind::Aligned,
        least_weight: 0,
        propose: boxed::propose,
    },
    Rule {
        kind: InputKind::Log,
        least_weight: 0,
        propose: marked_log::propose,
    },
    // A kind that marks itself, and fits every line, explains more than any separator can.
    Rule {
        kind: InputKind::Delimited,
        least_weight: QUESTION.margin + 1,
        propose: delimited::propose,
    },
    Rule {
        kind: InputKind::Aligned,
        least_weight: aligned::table::SPACES.weight,
        propose: aligned::table::propose,
    },
    Rule {
        kind: InputKind::Log,
        least_weight: log::MESSAGES.weight + NO_HEADER.weight,
        propose: log::propose,
    },
];
pub const QUESTION: Question = Question {
    name: "kind",
    margin: 2,
};
/// A wide table, or one with a long quoted cell, needs more bytes for this many rows.
const ENOUGH_LINES: usize = 30;

/// `None` if the sample has no row, or is too short to tell.
pub fn find(sample: TextSample<'_>) -> Result<Option<TextLayout>> {
    if sample.coverage == Coverage::Start && !has_enough_rows(sample) {
        return Ok(None);
    }
    let given = &sample.settings.table;
    let is_delimited = given.csv_separator.is_some() || given.csv_quote.is_some();
    let wanted = given
        .input_kind
        .or(is_delimited.then_some(InputKind::Delimited));
    let mut proposals: Vec<Proposal<TextLayout>> = Vec::new();
    for rule in RULES
        .iter()
        .filter(|rule| wanted.is_none_or(|kind| kind == rule.kind))
    {
        let is_beaten =
            |other: &Proposal<TextLayout>| other.weight() + QUESTION.margin < rule.least_weight;
        if !proposals.iter().any(is_beaten) {
            proposals.extend((rule.propose)(sample)?);
        }
    }
    let Some(verdict) = choose(QUESTION, proposals) else {
        return match wanted.filter(|kind| *kind != InputKind::Delimited) {
            Some(kind) if sample.all_lines().next().is_some() => Err(not_of_kind(kind)),
            _ => Ok(None),
        };
    };
    let mut account = sample.account_of_skipped_lines();
    let mut layout = verdict.settle(&mut account);
    layout.table.account.prepend(account);
    check_column_count(layout.table.columns.len())
        .map_err(|error| error.at_line(layout.table.top_line))?;
    Ok(Some(layout))
}

/// Lines within a quote that is still open do not count.
fn has_enough_rows(sample: TextSample<'_>) -> bool {
    let is_comment = |text: &str| text.starts_with('#');
    let closed = last_record_end(CsvSyntax::USUAL, sample.text.as_bytes()).unwrap_or(0);
    let mut lines = sample
        .all_lines()
        .take_while(|line| line.start < closed)
        .filter(|line| !is_comment(line.text));
    lines.nth(ENOUGH_LINES - 1).is_some()
}

pub fn not_of_kind(kind: InputKind) -> Error {
    Error::bad_input(format!("it cannot be read as the kind {}", kind.word())).with_help(message![
        "leave out ",
        setting("inputKind"),
        " to have its kind found"
    ])
}
