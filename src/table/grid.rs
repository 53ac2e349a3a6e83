//! Delimited text, split but not copied.

use std::ops::Range;

use super::scratch::Scratch;
use crate::base::cells::Cells;
use crate::base::lines::count_lines;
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
    /// For each column, whether any of its cells needs [`unquote`].
    pub needs_unquoting: Vec<bool>,
    /// Every quote in the text opens or closes a cell, so that cells are unquoted by moving their ends.
    pub has_plain_quotes: bool,
    pub first_line: u64,
}

impl Grid {
    pub fn span(&self, row: usize, column: usize) -> Range<usize> {
        let at = row * self.stride + column * self.step;
        self.bounds[at].wrapping_add(self.gap) as usize..self.bounds[at + 1] as usize
    }

    /// The line on which each row starts.
    pub fn lines(&self) -> impl Iterator<Item = u64> + '_ {
        (0..self.rows).scan((0, self.first_line), |(counted_to, line), row| {
            let start = self.span(row, 0).start;
            *line += count_lines(&self.data[*counted_to..start]);
            *counted_to = start;
            Some(*line)
        })
    }

    pub fn cells<'a>(
        &'a self,
        column: usize,
        rows: Range<usize>,
        scratch: &'a mut Scratch,
    ) -> Cells<'a> {
        scratch.resize(rows.len());
        let (bounds, stride, gap) = (&self.bounds[..], self.stride, self.gap);
        let mut at = rows.start * stride + column * self.step;
        for (start, end) in scratch.starts.iter_mut().zip(&mut scratch.ends) {
            let pair = &bounds[at..at + 2];
            (*start, *end) = (pair[0].wrapping_add(gap), pair[1]);
            at += stride;
        }
        match (
            self.needs_unquoting.get(column),
            self.syntax.quote.filter(|_| self.has_plain_quotes),
        ) {
            (Some(true), None) => return self.unquote_all(scratch),
            (Some(true), Some(quote)) => {
                for (start, end) in scratch.starts.iter_mut().zip(&mut scratch.ends) {
                    let quotes = u32::from((self.data[*start as usize] == quote) & (*start < *end));
                    (*start, *end) = (*start + quotes, *end - quotes);
                }
            }
            _ => {}
        }
        scratch.over(&self.data)
    }

    /// Finds the columns in which a cell starts with a quote or with padding.
    pub fn find_columns_to_unquote(&mut self) {
        let quote = self.syntax.quote.unwrap_or(b' ');
        let padding = if self.syntax.padded { b' ' } else { quote };
        self.needs_unquoting = vec![false; self.stride / self.step];
        let (data, mut enclosed) = (&self.data[..], 0);
        for row in 0..self.rows {
            let cells = self
                .bounds
                .get(row * self.stride..)
                .unwrap_or_default()
                .windows(2)
                .step_by(self.step);
            for (is_quoted, ends) in self.needs_unquoting.iter_mut().zip(cells) {
                let (start, end) = (ends[0].wrapping_add(self.gap) as usize, ends[1] as usize);
                let (first, last) = (data[start], data[end.saturating_sub(1)]);
                *is_quoted |= (first == quote) | (first == padding);
                enclosed += usize::from((first == quote) & (last == quote) & (end > start + 1));
            }
        }
        let is_simple = !self.syntax.padded && !self.syntax.backslash;
        self.has_plain_quotes =
            is_simple && memchr::memchr_iter(quote, data).count() == 2 * enclosed;
    }

    fn unquote_all<'a>(&'a self, scratch: &'a mut Scratch) -> Cells<'a> {
        scratch.data.clear();
        for (start, end) in scratch.starts.iter_mut().zip(&mut scratch.ends) {
            let cell = &self.data[*start as usize..*end as usize];
            *start = scratch.data.len() as u32;
            unquote(cell, self.syntax, &mut scratch.data);
            *end = scratch.data.len() as u32;
        }
        scratch.own()
    }
}

/// Appends a field's text without its quotes and escapes. A field that only starts with a quoted
/// part (`"Hi" she said`) is kept whole, so that nothing is lost.
#[inline]
pub fn unquote(field: &[u8], syntax: CsvSyntax, out: &mut Vec<u8>) {
    let field = if syntax.padded {
        field.trim_ascii_start()
    } else {
        field
    };
    let inner = syntax.quote.and_then(|quote| {
        Some((
            quote,
            field
                .strip_prefix(&[quote])?
                .trim_ascii_end()
                .strip_suffix(&[quote])?,
        ))
    });
    let Some((quote, mut rest)) = inner else {
        return out.extend_from_slice(field);
    };
    let start = out.len();
    let escape = if syntax.backslash { b'\\' } else { quote };
    // PERF: `memchr` takes longer to start than a short field takes to read.
    let find = |rest: &[u8]| {
        if rest.len() < 32 {
            rest.iter().position(|byte| [quote, escape].contains(byte))
        } else {
            memchr::memchr2(quote, escape, rest)
        }
    };
    while let Some(at) = find(rest) {
        match rest.get(at + 1) {
            Some(&next) if next == quote || next == escape && rest[at] == escape => {
                out.extend_from_slice(&rest[..at]);
                out.push(next);
                rest = &rest[at + 2..];
            }
            _ if rest[at] == quote => {
                out.truncate(start);
                return out.extend_from_slice(field);
            }
            _ => {
                out.extend_from_slice(&rest[..=at]);
                rest = &rest[at + 1..];
            }
        }
    }
    out.extend_from_slice(rest);
}
