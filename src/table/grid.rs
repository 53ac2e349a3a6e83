//! Delimited text, split but not copied.

use std::ops::Range;

use super::scratch::Scratch;
use super::unquote::unquote_with;
use crate::base::cells::Cells;
use crate::kernel::cpu::with_lanes;
use crate::kernel::lines::count_lines;
use crate::kernel::split::gather_spans;
use crate::kernel::syntax::CsvSyntax;

/// Cell `column` of `row` runs from `bounds[at] + gap` to `bounds[at + 1]`, where `at` is
/// `row * stride + column * step`. So regular rows can use the separators' own positions (`step` and
/// `gap` are 1), and irregular ones explicit pairs (`step` is 2 and `gap` 0).
pub struct Grid {
    pub data: Vec<u8>,
    pub bounds: Vec<u32>,
    pub rows: usize,
    pub stride: usize,
    pub step: usize,
    pub gap: u32,
    pub syntax: CsvSyntax,
    /// For each column; those beyond its end have no quotes.
    pub quoting: Vec<Quoting>,
    pub first_line: u64,
}

/// The lines that end in a grid's first bytes.
#[derive(Default)]
pub struct LineCount {
    bytes: usize,
    lines: u64,
}

/// What it takes to get at the text of a column's cells.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Quoting {
    #[default]
    None,
    /// A cell that starts with a quote ends with one and has none between, so that its ends need only move.
    AtTheEnds,
    /// Some cell must be copied without its quotes and escapes.
    Escaped,
}

impl Grid {
    pub fn span(&self, row: usize, column: usize) -> Range<usize> {
        let at = row * self.stride + column * self.step;
        self.bounds[at].wrapping_add(self.gap) as usize..self.bounds[at + 1] as usize
    }

    /// The line on which a row starts. Counting goes on from `counted`, as rows are mostly asked for in order.
    pub fn line_of(&self, row: usize, counted: &mut LineCount) -> u64 {
        let start = self.span(row, 0).start;
        if start < counted.bytes {
            *counted = LineCount::default();
        }
        counted.lines += count_lines(&self.data[counted.bytes..start]);
        counted.bytes = start;
        self.first_line + counted.lines
    }

    pub fn cells<'a>(
        &'a self,
        column: usize,
        rows: Range<usize>,
        scratch: &'a mut Scratch,
    ) -> Cells<'a> {
        scratch.resize(rows.len());
        let data = &self.data[..];
        let gap = self.gap;
        let quoting = self.quoting.get(column).copied().unwrap_or_default();
        let first = rows.start * self.stride + column * self.step;
        let starts = &mut scratch.starts;
        let ends = &mut scratch.ends;
        let bounds = self.bounds.get(first..).unwrap_or_default();
        match self.syntax.quote.filter(|_| quoting == Quoting::AtTheEnds) {
            Some(quote) => gather_spans(bounds, self.stride, starts, ends, |start, end| {
                let start = start.wrapping_add(gap);
                let quotes = u32::from((data[start as usize] == quote) & (start < end));
                (start + quotes, end - quotes)
            }),
            None => gather_spans(bounds, self.stride, starts, ends, |start, end| {
                (start.wrapping_add(gap), end)
            }),
        }
        match quoting {
            Quoting::Escaped => self.unquote_all(scratch),
            _ => scratch.over(data),
        }
    }

    /// Sets [`Grid::quoting`] by a look at every cell.
    pub fn find_quoting(&mut self) {
        let quote = self.syntax.quote.unwrap_or(b' ');
        let padding = if self.syntax.padded { b' ' } else { quote };
        let mut are_quoted = vec![false; self.stride / self.step];
        let data = &self.data[..];
        let mut enclosed = 0;
        for row in 0..self.rows {
            let cells = self
                .bounds
                .get(row * self.stride..)
                .unwrap_or_default()
                .windows(2)
                .step_by(self.step);
            for (is_quoted, ends) in are_quoted.iter_mut().zip(cells) {
                let start = ends[0].wrapping_add(self.gap) as usize;
                let end = ends[1] as usize;
                let first = data[start];
                let last = data[end.saturating_sub(1)];
                *is_quoted |= (first == quote) | (first == padding);
                enclosed += usize::from((first == quote) & (last == quote) & (end > start + 1));
            }
        }
        let is_simple = !self.syntax.padded && !self.syntax.backslash;
        let quoting = if is_simple && memchr::memchr_iter(quote, data).count() == 2 * enclosed {
            Quoting::AtTheEnds
        } else {
            Quoting::Escaped
        };
        self.quoting = are_quoted
            .into_iter()
            .map(|is_quoted| if is_quoted { quoting } else { Quoting::None })
            .collect();
    }

    fn unquote_all<'a>(&'a self, scratch: &'a mut Scratch) -> Cells<'a> {
        scratch.data.clear();
        with_lanes!(
            |lanes| for (start, end) in scratch.starts.iter_mut().zip(&mut scratch.ends) {
                let cell = *start as usize..*end as usize;
                *start = scratch.data.len() as u32;
                unquote_with(lanes, &self.data, cell, self.syntax, &mut scratch.data);
                *end = scratch.data.len() as u32;
            }
        );
        scratch.copied_cells()
    }
}
