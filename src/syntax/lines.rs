//! Lines, and text that has a row on each.

use std::ops::Range;

use crate::kernel::fields::{Enclosing, Span};
use crate::table::account::PartKind;

/// What a line turns out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineKind {
    Row,
    /// A comment, a frame or a repeated header.
    Aside(PartKind),
    /// A bad row, for this reason.
    Bad(&'static str),
    /// The rows after it cannot be read as those before it.
    Fatal(&'static str),
}

/// How one kind of line is split.
pub trait LineSyntax: Send + Sync {
    /// Puts the cells' places within the line into `cells`, which is empty. Quotes are part of a cell.
    fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) -> LineKind;

    fn enclosing(&self) -> Enclosing {
        Enclosing::Quotes
    }

    /// The same as [`LineSyntax::split`], for a line whose spaced fields the kernel has found.
    fn split_scanned(
        &self,
        line: &str,
        _fields: &[Span],
        cells: &mut Vec<Range<usize>>,
    ) -> LineKind {
        self.split(line, cells)
    }
}

pub fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

pub fn has_line_end(text: &[u8]) -> bool {
    memchr::memchr2(b'\n', b'\r', text).is_some()
}

/// The end of a window's last line.
pub fn last_line_end(window: &[u8]) -> Option<usize> {
    memchr::memrchr2(b'\n', b'\r', window).map(|end| end + 1)
}

/// The physical lines from `start` on, each with its line end.
pub fn line_ranges(text: &[u8], mut start: usize) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let rest = text.get(start..).filter(|rest| !rest.is_empty())?;
        let len = memchr::memchr2(b'\n', b'\r', rest).map_or(rest.len(), |end| {
            end + 1 + usize::from(rest[end..].starts_with(b"\r\n"))
        });
        start += len;
        Some(start - len..start)
    })
}

/// The length of a text's first `count` lines.
pub fn len_of_lines(text: &[u8], count: u64) -> usize {
    line_ranges(text, 0)
        .nth(count.try_into().unwrap_or(usize::MAX))
        .map_or(text.len(), |line| line.start)
}

/// A line that is not blank.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: u64,
    /// Where it starts in the text that it came from.
    pub start: usize,
    /// Without its line end.
    pub text: &'a str,
}

/// The same as `trim_start`. PERF: that decodes characters, and most lines start with ASCII.
#[inline(always)]
pub fn without_indent(text: &str) -> &str {
    match text.trim_ascii_start() {
        text if text.as_bytes().first().is_some_and(u8::is_ascii_graphic) => text,
        text => text.trim_start(),
    }
}

pub fn filled_lines(text: &str, first_number: u64) -> impl Iterator<Item = Line<'_>> + Clone {
    let mut next_start = 0;
    let mut next_number = first_number;
    let lines = std::iter::from_fn(move || {
        let rest = text.get(next_start..).filter(|rest| !rest.is_empty())?;
        let len = memchr::memchr2(b'\n', b'\r', rest.as_bytes()).unwrap_or(rest.len());
        let line = Line {
            number: next_number,
            start: next_start,
            text: &rest[..len],
        };
        next_start += len + 1 + usize::from(rest.as_bytes()[len..].starts_with(b"\r\n"));
        next_number += 1;
        Some(line)
    });
    lines.filter(|line| !without_indent(line.text).is_empty())
}
