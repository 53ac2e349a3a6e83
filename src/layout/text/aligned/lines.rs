//! The lines of text that may be aligned, sorted roughly into rows and names, and then split.

use std::collections::HashSet;
use std::ops::Range;

use super::places::AlignedLines;
use super::words::{could_be_names, field_count, has_values, has_wide_gap, is_like};
use crate::base::share::Share;
use crate::layout::cell::{has_digit, is_count_in_words};
use crate::layout::row::{MOST_ROWS, Rows};
use crate::layout::text::line_rows;
use crate::layout::text::sample::{Coverage, TextSample};
use crate::settings::values::InputKind;
use crate::syntax::boxed::{is_row_count, is_rule};
use crate::syntax::comments::Comments;
use crate::syntax::fields::spaced_fields;
use crate::syntax::lines::{Line, LineKind, LineSyntax};
use crate::syntax::spaced::{Grouping, Spaced};
use crate::syntax::stamp_prefix::starts_with_timestamp;

/// A header and the units below it have no more lines than this; in comments, one fewer.
const MOST_HEADER_LINES: usize = 3;

/// A sample's lines, before any is split.
pub struct SpacedLines<'a> {
    sample: TextSample<'a>,
    pub comments: Comments,
    all: Vec<Line<'a>>,
    /// Those with values, from the first that is like the later ones. There is at least one.
    pub rows: Vec<&'a str>,
    first_row_line: u64,
    /// The lines of words right above the first row, of which one may be the header.
    pub wordy: Vec<Line<'a>>,
    rule: Option<&'a str>,
}

/// Where rows start among lines that are neither comments nor frames. `None` if too few of them have values.
fn first_row(lines: &[Line<'_>], is_named: bool) -> Option<usize> {
    /// In percent of all lines.
    const HALF_OF_THE_LATER_HALF: u64 = 25;
    /// A title may have values too, but not this many in a row.
    const RUN: usize = 3;
    let Some(last) = lines.iter().rposition(|line| has_values(line.text)) else {
        return (is_named && lines.len() > 1).then_some(1);
    };
    let later = lines[last.div_ceil(2)..=last].iter().map(|line| line.text);
    let mut later: Vec<&str> = later.filter(|line| has_values(line)).collect();
    if Share::of(later.len(), last).is_at_most(HALF_OF_THE_LATER_HALF) && !is_named {
        return None;
    }
    later.sort_by_cached_key(|line| field_count(line));
    let usual = later[later.len() / 2];
    let starts_run = |index: &usize| {
        let run = || lines[*index..=last].iter().take(RUN).map(|line| line.text);
        let alike = || run().filter(|line| is_like(line, usual)).count();
        is_like(lines[*index].text, usual)
            && run().all(has_values)
            && alike() >= run().count().min(2)
    };
    let is_row = |index: &usize| is_like(lines[*index].text, usual);
    (0..=last)
        .find(starts_run)
        .or_else(|| (0..=last).find(is_row))
}

impl<'a> SpacedLines<'a> {
    pub fn of(sample: TextSample<'a>) -> Option<SpacedLines<'a>> {
        let comments = Comments::given(sample.settings);
        let is_comment = |line: &Line<'_>| comments.marks(line.text.as_bytes());
        let is_frame = |line: &Line<'_>| is_rule(line.text) || is_row_count(line.text);
        let leading_comments = sample.all_lines().take_while(is_comment).count();
        let all: Vec<Line<'a>> = sample
            .all_lines()
            .take(leading_comments + MOST_ROWS)
            .collect();
        let mut lines = all.clone();
        let mut seen = HashSet::new();
        let mut is_repeated_header =
            |line: &Line<'a>| !has_digit(line.text) && !seen.insert(line.text);
        lines.retain(|line| !is_frame(line) && !is_comment(line) && !is_repeated_header(line));
        // Its number would pass for a row's, and its words would close the gutters.
        lines.pop_if(|last| is_count_in_words(last.text));
        let first = first_row(&lines, sample.is_named(InputKind::Aligned))?;
        let first_row_line = lines[first].number;
        let mut rows: Vec<&str> = lines[first..].iter().map(|line| line.text).collect();
        if has_values(rows[0]) {
            rows.retain(|row| has_values(row));
        }

        let upwards = || {
            all.iter()
                .rev()
                .filter(|line| line.number < first_row_line)
                .copied()
        };
        let mut wordy: Vec<Line<'a>> = upwards()
            .filter(|line| !is_frame(line))
            .take(MOST_HEADER_LINES)
            .collect();
        wordy.truncate(MOST_HEADER_LINES - usize::from(wordy.iter().all(is_comment)));
        wordy.retain(|line| {
            sample.settings.table.header != Some(false) && could_be_names(line.text)
        });
        wordy.reverse();
        let is_gapped_rule = |line: &Line<'_>| is_rule(line.text) && field_count(line.text) > 1;
        let rule = upwards().take(2).find(is_gapped_rule).map(|line| line.text);
        Some(SpacedLines {
            sample,
            comments,
            all,
            rows,
            first_row_line,
            wordy,
            rule,
        })
    }

    /// The text of a line that may be a header, with a space in place of a `#` before it.
    pub fn uncommented(&self, line: &str) -> String {
        match line.strip_prefix('#') {
            Some(rest) if self.comments == Comments::Possible => format!(" {rest}"),
            _ => line.to_owned(),
        }
    }

    pub fn placed(&self, header: Option<&str>) -> Option<Grouping> {
        let lines = AlignedLines {
            rows: &self.rows,
            header,
            rule: self.rule,
        };
        lines.columns().map(Grouping::Placed)
    }

    pub fn split(&self, grouping: &Grouping) -> Rows<'a> {
        let syntax = Spaced {
            grouping: grouping.clone(),
            comments: self.comments.clone(),
            header: None,
        };
        let width = grouping.width();
        let split = |line: Line<'_>, cells: &mut Vec<Range<usize>>| {
            let may_be_header = self.wordy.iter().any(|other| other.number == line.number);
            let as_names = may_be_header
                .then(|| names(grouping, &self.uncommented(line.text)))
                .flatten();
            let is_comment = self.comments.marks(line.text.as_bytes());
            if let Some(names) = as_names.filter(|names| {
                !is_comment || names.iter().filter(|name| name.is_empty()).count() * 2 < width
            }) {
                *cells = names;
                return LineKind::Row;
            }
            match syntax.split(line.text, cells) {
                LineKind::Row
                    if line.number < self.first_row_line
                        && !is_like_a_row(line.text, grouping, cells) =>
                {
                    LineKind::Bad("it is a title")
                }
                kind => kind,
            }
        };
        let mut rows = line_rows::read(self.all.iter().copied(), width, split);
        rows.are_all = self.sample.coverage == Coverage::Whole
            && self.sample.all_lines().nth(self.all.len()).is_none();
        rows
    }
}

/// Whether a line above the first usual row is split as one, rather than being a title.
fn is_like_a_row(line: &str, grouping: &Grouping, cells: &[Range<usize>]) -> bool {
    let starts_with_date = starts_with_timestamp(line.trim_start());
    match grouping {
        Grouping::Placed(_) => starts_with_date || has_wide_gap(line) && has_values(line),
        _ => starts_with_date && cells.len() > 1,
    }
}

/// The cells of a line that has a name for each column, or for each field.
fn names(grouping: &Grouping, line: &str) -> Option<Vec<Range<usize>>> {
    let words: Vec<Range<usize>> = spaced_fields(line, false).collect();
    let mut cells = Vec::new();
    let kind = grouping.split(line, &mut cells);
    let by_gaps = || {
        let mut cells = Vec::new();
        Grouping::Gapped(grouping.width()).split(line, &mut cells);
        (cells.len() == grouping.width()).then_some(cells)
    };
    let is_quoted = || words.iter().all(|word| line[word.clone()].starts_with('"'));
    match grouping {
        // R leaves its row names without a name.
        Grouping::Counted { fields, .. }
            if words.len() == fields.len() || words.len() + 1 == fields.len() && is_quoted() =>
        {
            Some(words)
        }
        Grouping::Counted { fields, .. } if words.len() == fields.iter().sum::<usize>() => {
            Some(cells)
        }
        Grouping::Counted { .. } => by_gaps(),
        Grouping::Placed(_) if kind != LineKind::Row => by_gaps(),
        _ => (cells.len() == grouping.width()).then_some(cells),
    }
}
