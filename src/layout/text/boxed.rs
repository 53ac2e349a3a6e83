//! The rule for tables with bars between their cells, as in Markdown and the output of database shells.

use std::collections::VecDeque;

use super::line_rows::{account_above_header, aside};
use super::reading::{Splitting, TextLayout};
use super::sample::TextSample;
use crate::base::error::Result;
use crate::base::share::Share;
use crate::layout::arbiter::Proposal;
use crate::layout::cell::{Class, has_value};
use crate::layout::extent::several::{Evidence, Section};
use crate::layout::extent::table::Table;
use crate::settings::values::InputKind;
use crate::syntax::boxed::{Boxed, has_bars, is_header_rule, is_rule};
use crate::syntax::lines::{Line, LineKind, LineSyntax};
use crate::syntax::stamp_prefix::starts_with_timestamp;
use crate::table::account::PartKind;
use crate::table::source::{SourceColumn, unique_names};

/// A table that starts further down may be part of a log's message, or of a quoted cell.
const SURELY_AT_THE_TOP: usize = 7;

fn cells_of<'a>(syntax: &Boxed, line: &'a str) -> Option<Vec<&'a str>> {
    let mut cells = Vec::new();
    let is_row = syntax.split(line, &mut cells) == LineKind::Row;
    is_row.then(|| cells.into_iter().map(|cell| &line[cell]).collect())
}

/// Where the first table's header is among some lines, and how many lines of types and rules follow it.
struct Head {
    syntax: Boxed,
    header: usize,
    lines_below: usize,
}

fn first_head(lines: &[Line<'_>]) -> Option<Head> {
    let (above_rule, syntax) = lines.windows(2).enumerate().find_map(|(index, pair)| {
        Some((index, Boxed::starting_with(pair[0].text, pair[1].text)?))
    })?;
    let is_words = |index: usize| {
        let width = |line: &Line<'_>| cells_of(&syntax, line.text).map(|cells| cells.len());
        lines
            .get(index)
            .is_some_and(|line| width(line) == width(&lines[above_rule]) && !has_value(line.text))
    };
    let is_boxed_in = |index: usize| {
        lines
            .get(index)
            .is_some_and(|line| is_rule(line.text) && !line.text.is_ascii())
    };
    // DuckDB puts each column's type below its name, and Polars below a rule of its own.
    let (header, lines_below) = if above_rule >= 2
        && is_words(above_rule)
        && is_words(above_rule - 1)
        && is_boxed_in(above_rule - 2)
    {
        (above_rule - 1, 2)
    } else if lines[above_rule + 1].text.contains('┆') && is_words(above_rule + 2) {
        (above_rule, 2)
    } else {
        (above_rule, 1)
    };
    Some(Head {
        syntax,
        header,
        lines_below,
    })
}

pub fn propose(sample: TextSample<'_>) -> Result<Vec<Proposal<TextLayout>>> {
    /// With more lines like records above it, the box is part of a log or of a cell.
    const STRAY_RECORDS_PERCENT: u64 = 20;
    // PERF: most texts have no rule at all.
    let has_mark =
        |mark: &str| memchr::memmem::find(sample.text.as_bytes(), mark.as_bytes()).is_some();
    let has_rule = || {
        ["--", "==", "-|", "- |", ":|", ": |"]
            .into_iter()
            .any(has_mark)
    };
    if !(has_mark("|") && has_rule() || ["─", "═", "━"].into_iter().any(has_mark)) {
        return Ok(Vec::new());
    }
    let lines: Vec<Line<'_>> = sample.all_lines().collect();
    let Some(Head {
        syntax,
        header,
        lines_below,
    }) = first_head(&lines)
    else {
        return Ok(Vec::new());
    };
    let above = &lines[..header];
    let is_within_other_text = || {
        let quotes = sample.text[..lines[header].start].matches('"').count();
        let records = above
            .iter()
            .filter(|line| is_like_a_record(line.text))
            .count();
        quotes % 2 == 1 || !Share::of(records, above.len()).is_at_most(STRAY_RECORDS_PERCENT)
    };
    if header >= SURELY_AT_THE_TOP && !sample.is_named(InputKind::Aligned) && is_within_other_text()
    {
        return Ok(Vec::new());
    }
    let mut account = account_above_header(above.iter().copied(), &syntax);
    let below = &lines[header + 1..=header + lines_below];
    for line in below.iter() {
        account.leave_out(aside(PartKind::Frame, line.number, line.text));
    }
    let names = cells_of(&syntax, lines[header].text).unwrap_or_default();
    let columns = unique_names(names.into_iter().map(str::to_owned).collect())
        .into_iter()
        .map(SourceColumn::untyped);
    let table = Table {
        account,
        top_line: lines[header].number,
        ..Table::with_columns(columns.collect(), lines[header + lines_below].number + 1)
    };
    let layout = TextLayout {
        splitting: Splitting::Boxed(syntax),
        table,
    };
    Ok(vec![Proposal::new(
        layout,
        "bars part its header, and a rule follows that",
    )])
}

/// A line of a log, or of delimited text.
fn is_like_a_record(line: &str) -> bool {
    let is_clock = |bytes: &[u8]| {
        matches!(
            bytes,
            [
                b'0'..=b'9',
                b':',
                b'0'..=b'9',
                b'0'..=b'9',
                b':',
                b'0'..=b'9'
            ]
        )
    };
    let has_cell_of_a_value = line.contains([',', ';', '\t', '|'])
        && line
            .split([',', ';', '\t', '|'])
            .any(|cell| !cell.starts_with(' ') && Class::of(cell).is_value());
    has_cell_of_a_value
        || line.as_bytes().windows(6).any(is_clock)
        || starts_with_timestamp(line.trim_start_matches('['))
}

/// Is shown every line that is not blank, and finds the boxed tables among them.
#[derive(Default)]
pub struct BoxFinder {
    sections: Vec<Section>,
    evidence: Evidence,
    syntax: Option<Boxed>,
    /// The first lines of the run of bars and rules that the last line is in, until a row shows
    /// that they are a table's.
    run: VecDeque<(u64, String)>,
    is_in_rows: bool,
    was_rule: bool,
    next_line: u64,
    /// The line after the last table, and the last heading since then.
    free_from: u64,
    title: String,
}

impl BoxFinder {
    pub fn see(&mut self, line: Line<'_>) {
        const MOST_LINES_OF_A_HEAD: usize = 6;
        let is_rule = is_rule(line.text);
        let is_in_box = is_rule || has_bars(line.text);
        if !is_in_box || line.number > self.next_line || is_rule && self.was_rule {
            self.is_in_rows = false;
            self.run.clear();
        }
        self.next_line = line.number + 1;
        self.was_rule = is_rule;
        if !is_in_box {
            if let Some(heading) = line.text.strip_prefix('#') {
                heading
                    .trim_start_matches('#')
                    .trim()
                    .clone_into(&mut self.title);
            }
            return;
        }
        if !self.is_in_rows {
            if self.run.len() == MOST_LINES_OF_A_HEAD {
                self.run.pop_front();
            }
            self.run.push_back((line.number, line.text.to_owned()));
            self.is_in_rows = !is_rule && !is_header_rule(line.text) && self.start_table();
        }
        if self.is_in_rows {
            self.free_from = line.number + 1;
            self.count_row(line.text);
        }
    }

    /// Whether the run is a head with its first row.
    fn start_table(&mut self) -> bool {
        let lines = Vec::from_iter(self.run.iter().map(|(number, text)| Line {
            number: *number,
            start: 0,
            text,
        }));
        let Some(head) =
            first_head(&lines).filter(|head| head.header + head.lines_below + 1 < lines.len())
        else {
            return false;
        };
        let names = cells_of(&head.syntax, lines[head.header].text).unwrap_or_default();
        self.evidence = Evidence::of_names(names.into_iter().map(str::to_owned).collect());
        self.syntax = Some(head.syntax);
        let mut section = Section {
            first_line: self.free_from.max(1),
            ..Section::default()
        };
        section.table.name = std::mem::take(&mut self.title);
        self.sections.push(section);
        true
    }

    fn count_row(&mut self, line: &str) {
        let cells = self
            .syntax
            .as_ref()
            .and_then(|syntax| cells_of(syntax, line));
        if let (Some(cells), Some(Section { table, .. })) = (cells, self.sections.last_mut()) {
            table.rows += 1;
            if self.evidence.needs_rows() {
                self.evidence.judge(cells.iter().copied(), table);
            }
        }
    }

    pub fn finish(self) -> Vec<Section> {
        self.sections
    }
}
