//! Tables as database shells and Markdown print them, with bars between the cells and a rule below the header.

use std::ops::Range;

use super::lines::{LineKind, LineSyntax, without_indent};
use crate::base::offset::leading_digits;
use crate::table::account::PartKind;

const BARS: [char; 2] = ['|', '│'];

/// The lines of one boxed table.
pub struct Boxed {
    has_outer_bars: bool,
}

/// Whether a line only draws: `+----+`, `----|----`, `=== ===`.
pub fn is_rule(line: &str) -> bool {
    let draws = |character: char| {
        "-+|=: \t".contains(character) || ('\u{2500}'..='\u{257f}').contains(&character)
    };
    line.chars().all(draws)
        && line.contains(['-', '─', '=', '═'])
        && line.trim().len() > 2
        && (line.contains("--") || line.contains("==") || !line.is_ascii())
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
        let is_start = header.contains(BARS)
            && !is_rule(header)
            && is_rule(rule)
            && rule.contains(['+', '|', '┼', '├']);
        let header = header.trim();
        is_start.then(|| Boxed {
            has_outer_bars: header.starts_with(BARS) && header.ends_with(BARS),
        })
    }
}

impl LineSyntax for Boxed {
    fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) -> LineKind {
        if is_rule(line) || !line.contains(BARS) && is_row_count(line) {
            return LineKind::Aside(PartKind::Frame);
        }
        if !line.contains(BARS) {
            return LineKind::Aside(PartKind::Footer);
        }
        let mut start = 0;
        for (end, bar) in line.match_indices(BARS).chain([(line.len(), "")]) {
            let cell = &line[start..end];
            let first = start + cell.len() - cell.trim_start().len();
            cells.push(first..first + cell.trim().len());
            start = end + bar.len();
        }
        if self.has_outer_bars {
            cells.pop_if(|last| last.start == last.end);
            cells.drain(..usize::from(cells.first().is_some_and(Range::is_empty)));
        }
        LineKind::Row
    }
}
