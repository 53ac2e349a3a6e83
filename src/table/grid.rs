//! Delimited text, split but not copied.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::scratch::Scratch;
use crate::base::cells::Cells;
use crate::kernel::appender::Appender;
use crate::kernel::cpu::with_lanes;
use crate::kernel::lanes::{LANE, Lanes, parities};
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

/// What it takes to get at the text of a column's cells.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Quoting {
    #[default]
    None,
    /// A cell that starts with a quote ends with one and has none between, so that its ends need only move.
    AtTheEnds,
    /// Some cell needs [`unquote`].
    Escaped,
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
        let (data, gap) = (&self.data[..], self.gap);
        let quoting = self.quoting.get(column).copied().unwrap_or_default();
        let first = rows.start * self.stride + column * self.step;
        let (starts, ends) = (&mut scratch.starts, &mut scratch.ends);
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
        let (data, mut enclosed) = (&self.data[..], 0);
        for row in 0..self.rows {
            let cells = self
                .bounds
                .get(row * self.stride..)
                .unwrap_or_default()
                .windows(2)
                .step_by(self.step);
            for (is_quoted, ends) in are_quoted.iter_mut().zip(cells) {
                let (start, end) = (ends[0].wrapping_add(self.gap) as usize, ends[1] as usize);
                let (first, last) = (data[start], data[end.saturating_sub(1)]);
                *is_quoted |= (first == quote) | (first == padding);
                enclosed += usize::from((first == quote) & (last == quote) & (end > start + 1));
            }
        }
        let is_simple = !self.syntax.padded && !self.syntax.backslash;
        let quoting = match is_simple && memchr::memchr_iter(quote, data).count() == 2 * enclosed {
            true => Quoting::AtTheEnds,
            false => Quoting::Escaped,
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
                if !unquote_short(
                    lanes,
                    &self.data,
                    cell.clone(),
                    self.syntax,
                    &mut scratch.data,
                ) {
                    unquote(&self.data[cell], self.syntax, &mut scratch.data);
                }
                *end = scratch.data.len() as u32;
            }
        );
        scratch.own()
    }
}

/// [`unquote`] for the usual short field. False, with nothing written, for any other.
#[inline(always)]
fn unquote_short(
    lanes: impl Lanes,
    data: &[u8],
    field: Range<usize>,
    syntax: CsvSyntax,
    out: &mut Vec<u8>,
) -> bool {
    let start =
        field.start + usize::from(syntax.padded && !field.is_empty() && data[field.start] == b' ');
    let (len, Some(bytes), Some(quote)) = (
        field.end - start,
        data[start..].first_chunk::<LANE>(),
        syntax.quote,
    ) else {
        return false;
    };
    if len >= LANE || bytes[0] <= b' ' && len > 0 {
        return false;
    }
    let own = (1 << len) - 1;
    let (quotes, ends) = (lanes.find(bytes, quote) & own, 1 | (own + 1) >> 1);
    let is_quoted = quotes & 1 == 1;
    let is_escaped = syntax.backslash && lanes.find(bytes, b'\\') & own != 0;
    let (mut inner, skipped) = (
        select_unpredictable(is_quoted, quotes ^ ends, 0),
        usize::from(is_quoted),
    );
    // Each first quote of a pair must have its second, before the closing one.
    let firsts = parities(inner.into()) as u32 & inner;
    if is_quoted & (is_escaped | (len < 2) | (inner & ends != 0) | (firsts | firsts << 1 != inner))
    {
        return false;
    }
    let (mut out, mut from) = (Appender::to(out), skipped);
    inner = firsts;
    while inner != 0 {
        let pair = inner.trailing_zeros() as usize;
        out.push_span(data, start + from, pair - from);
        (from, inner) = (pair + 1, inner & (inner - 1));
    }
    out.push_span(data, start + from, len - skipped - from);
    true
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_fields_are_unquoted_as_long_ones_are() {
        let (mut random, mut with_pairs) = (fastrand::Rng::with_seed(17), 0);
        for _ in 0..100_000 {
            let syntax = CsvSyntax {
                separator: b',',
                quote: Some(b'"'),
                backslash: random.bool(),
                padded: random.bool(),
            };
            let inner: String = (0..random.usize(..7))
                .map(|_| ["a", "bcdefgh", "\"\"", "\"\"", "\"", " ", "\\"][random.usize(..7)])
                .collect();
            let field = format!(
                "{}{inner}{}",
                ["", "\"", " \""][random.usize(..3)],
                ["", "\""][random.usize(..2)]
            );
            let data = format!("{field}{}", "\" ".repeat(LANE));
            let (mut found, mut expected) = (Vec::new(), Vec::new());
            if with_lanes!(|lanes| unquote_short(
                lanes,
                data.as_bytes(),
                0..field.len(),
                syntax,
                &mut found
            )) {
                unquote(field.as_bytes(), syntax, &mut expected);
                with_pairs += usize::from(expected.len() + 3 < field.len());
            }
            assert_eq!(found, expected, "{field}");
        }
        assert!(with_pairs > 1000, "{with_pairs}");
    }
}
