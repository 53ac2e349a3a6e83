//! Tables as database shells and Markdown print them, with bars between the cells and a rule below the header.

use std::ops::Range;

use super::table::{LineKind, LineSyntax, LineTable, SampleLine, sample_lines, sample_top};
use crate::base::error::Result;
use crate::read::text::format::{Sniffed, TextSample};
use crate::table::chunk::Treatment;

const BARS: [char; 2] = ['|', '│'];

struct Boxed {
    has_outer_bars: bool,
}

/// Whether a line only draws: `+----+`, `----|----`, `=== ===`.
pub fn is_rule(line: &str) -> bool {
    line.contains(['-', '─', '=', '═'])
        && line.trim().len() > 2
        && line.chars().all(|character| {
            "-+|=: \t".contains(character) || ('\u{2500}'..='\u{257f}').contains(&character)
        })
        && (line.contains("--") || line.contains("==") || !line.is_ascii())
}

/// What shells print below a result: `(3 rows)`, `3 rows in set`, `3 rows selected.`
pub fn is_row_count(line: &str) -> bool {
    let mut words = line.trim().trim_start_matches('(').split([' ', ')']);
    words
        .next()
        .is_some_and(|count| count.parse::<u64>().is_ok())
        && words
            .next()
            .is_some_and(|word| ["row", "rows", "row(s", "record(s"].contains(&word))
}

pub fn sniff(sample: TextSample<'_>) -> Result<Option<Sniffed>> {
    const MOST_ABOVE: usize = 8;
    let lines: Vec<SampleLine<'_>> = sample_lines(sample).take(MOST_ABOVE).collect();
    let is_header = |pair: &[SampleLine<'_>]| {
        pair[0].text.contains(BARS)
            && !is_rule(pair[0].text)
            && is_rule(pair[1].text)
            && pair[1].text.contains(['+', '|', '┼', '├'])
    };
    let Some(at) = lines.windows(2).position(is_header) else {
        return Ok(None);
    };
    let (header, mut cells) = (lines[at], Vec::new());
    let syntax = Boxed {
        has_outer_bars: header.text.trim().starts_with(BARS) && header.text.trim().ends_with(BARS),
    };
    syntax.split(header.text, &mut cells);
    let table = LineTable::new(
        "aligned",
        cells
            .into_iter()
            .map(|cell| header.text[cell].to_owned())
            .collect(),
        syntax,
    );
    let is_blank =
        |line: &[u8]| line.trim_ascii().is_empty() || is_rule(String::from_utf8_lossy(line).trim());
    Ok(Some(Sniffed::new(table, sample.lines, header.end).below(
        sample.lines,
        sample_top(sample)..header.start,
        is_blank,
    )))
}

impl LineSyntax for Boxed {
    fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) -> LineKind {
        if is_rule(line) || !line.contains(BARS) && is_row_count(line) {
            return LineKind::Frame;
        }
        if !line.contains(BARS) {
            return LineKind::Skipped(Treatment::SkippedFooter);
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
