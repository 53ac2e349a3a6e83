//! Tables as database shells and Markdown print them, with bars between the cells and a rule below the header.

use std::ops::Range;

use super::lines::{LineKind, LineSyntax, without_indent};
use crate::base::offset::leading_digits;
use crate::parse::shapes::has_timestamp_shape;
use crate::table::account::PartKind;

const BARS: [char; 5] = ['|', '│', '┆', '║', '┃'];

/// The lines of one boxed table.
#[derive(Clone)]
pub struct Boxed {
    has_outer_bars: bool,
}

/// Whether a line only draws: `+----+`, `----|----`, `=== ===`.
pub fn is_rule(line: &str) -> bool {
    let draws = |character: char| {
        "-+|=: \t".contains(character) || ('\u{2500}'..='\u{257f}').contains(&character)
    };
    line.chars().all(draws)
        && line.contains(['-', '─', '=', '═', '━', '╌'])
        && line.trim().len() > 2
        && (line.contains("--") || line.contains("==") || !line.is_ascii())
}

/// The rule below a header, for which Markdown needs only one dash in each cell: `|:-:|-|`.
pub fn is_header_rule(line: &str) -> bool {
    let is_dashes = |cell: &str| {
        let dashes = cell.trim().trim_matches(':');
        !dashes.is_empty() && dashes.bytes().all(|byte| byte == b'-')
    };
    let is_of_markdown =
        || line.starts_with('|') && line.trim_end().trim_matches('|').split('|').all(is_dashes);
    is_rule(line) && line.contains(['+', '|', '┼', '├', '┆', '╞', '╠', '╟', '┡', '┣', '╪', '╬'])
        || is_of_markdown()
}

pub fn has_bars(line: &str) -> bool {
    line.contains(BARS)
}

/// A date in Markdown's bold or code marks is a date.
fn without_emphasis(cell: &str) -> Range<usize> {
    let inner = cell.trim_matches(['*', '`', '_']);
    let marks = (cell.len() - inner.len()) / 2;
    if marks > 0 && cell.get(marks..cell.len() - marks) == Some(inner) && has_timestamp_shape(inner)
    {
        marks..cell.len() - marks
    } else {
        0..cell.len()
    }
}

/// What shells print below a result: `(3 rows)`, `3 rows in set`, `3 rows selected.`
pub fn is_row_count(line: &str) -> bool {
    let line = without_indent(line).trim_start_matches('(');
    // PERF: every row of an aligned table is asked.
    let digits = leading_digits(line.as_bytes());
    if !line[digits..].starts_with(" r") {
        return false;
    }
    let mut words = line.trim_end().split([' ', ')']);
    words
        .next()
        .is_some_and(|count| count.parse::<u64>().is_ok())
        && words
            .next()
            .is_some_and(|word| ["row", "rows", "row(s", "record(s"].contains(&word))
        && words.next().is_none_or(|word| {
            ["", "in", "selected", "selected.", "affected", "returned"].contains(&word)
        })
}

impl Boxed {
    /// For two lines that are a header with bars and the rule below it.
    pub fn starting_with(header: &str, rule: &str) -> Option<Boxed> {
        let is_start = is_header_rule(rule) && has_bars(header) && !is_rule(header);
        let header = header.trim();
        is_start.then(|| Boxed {
            has_outer_bars: header.starts_with(BARS) && header.ends_with(BARS),
        })
    }
}

impl LineSyntax for Boxed {
    fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) -> LineKind {
        let inside = line.trim_start_matches('│').trim_end_matches('│');
        if is_rule(line) || is_row_count(inside) && !has_bars(inside) {
            return LineKind::Aside(PartKind::Frame);
        }
        if !line.contains(BARS) {
            return LineKind::Aside(PartKind::Footer);
        }
        let mut start = 0;
        let bars = line
            .match_indices(BARS)
            .filter(|(at, _)| !line[..*at].ends_with('\\'));
        for (end, bar) in bars.chain([(line.len(), "")]) {
            let cell = &line[start..end];
            let first = start + cell.len() - cell.trim_start().len();
            let inner = without_emphasis(cell.trim());
            cells.push(first + inner.start..first + inner.end);
            start = end + bar.len();
        }
        if self.has_outer_bars {
            cells.pop_if(|last| last.start == last.end);
            cells.drain(..usize::from(cells.first().is_some_and(Range::is_empty)));
        }
        LineKind::Row
    }
}
