//! The sample's rows, as the sniffer sees them.

use std::cell::OnceCell;
use std::ops::Range;

use crate::detect::kinds::{self, classify};
use crate::kernel::scan::{State, Syntax};
use crate::parse::nulls::Nulls;
use crate::parse::reference::{Context, Fit};
use crate::table::{MAX_COLUMNS, unquote};

const MOST_ROWS: usize = 400;
const MOST_FIELDS: usize = 400_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Empty,
    Number,
    /// In the shape of a timestamp, whether or not the date exists.
    Stamp,
    Text,
}

impl Class {
    pub fn of(cell: &str) -> Class {
        static NULLS: std::sync::LazyLock<Nulls> = std::sync::LazyLock::new(|| Nulls::new(None));
        let is_digits = !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
        match classify(cell.as_bytes(), &NULLS).0 {
            0 | kinds::MARKER => Class::Empty,
            kinds::TEXT if is_digits => Class::Number,
            kinds::TEXT
                if cell.bytes().any(|byte| byte.is_ascii_digit()) && Fit::of(cell, Context::default()).is_some() =>
            {
                Class::Stamp
            }
            kinds::TEXT | kinds::BOOLEAN => Class::Text,
            _ => Class::Number,
        }
    }
}

pub struct Row<'a> {
    text: &'a [u8],
    syntax: Syntax,
    pub start: usize,
    /// After its line end.
    pub end: usize,
    pub follows_blank: bool,
    fields: Vec<Range<usize>>,
    classes: OnceCell<Vec<Class>>,
}

impl Row<'_> {
    pub fn width(&self) -> usize {
        self.fields.len()
    }

    pub fn raw(&self, index: usize) -> &[u8] {
        self.fields.get(index).map_or(&[], |field| &self.text[field.clone()])
    }

    pub fn whole(&self) -> String {
        String::from_utf8_lossy(&self.text[self.start..self.end]).trim().to_owned()
    }

    /// Unquoted and trimmed.
    pub fn cell(&self, index: usize) -> String {
        cell_text(self.raw(index), self.syntax)
    }

    pub fn is_filled(&self, index: usize) -> bool {
        !is_blank(self.raw(index), self.syntax)
    }

    pub fn filled(&self) -> usize {
        (0..self.width()).filter(|index| self.is_filled(*index)).count()
    }

    /// The width without empty fields at the end.
    pub fn filled_width(&self) -> usize {
        (0..self.width()).rfind(|index| self.is_filled(*index)).map_or(0, |last| last + 1)
    }

    pub fn class(&self, index: usize) -> Class {
        let classes =
            self.classes.get_or_init(|| (0..self.width()).map(|index| Class::of(&self.cell(index))).collect());
        classes.get(index).copied().unwrap_or(Class::Empty)
    }
}

pub fn cell_text(field: &[u8], syntax: Syntax) -> String {
    const LONGEST: usize = 4096;
    let mut text = Vec::new();
    unquote(&field[..field.len().min(LONGEST)], syntax, &mut text);
    String::from_utf8_lossy(&text).trim().to_owned()
}

/// Whether a field starts with a quote but is no well-formed quoted field.
pub fn is_misquoted(field: &[u8], syntax: Syntax) -> bool {
    let (field, mut text) = (field.trim_ascii_start(), Vec::new());
    field.first().is_some_and(|first| Some(*first) == syntax.quote) && {
        unquote(field, syntax, &mut text);
        text.len() == field.len()
    }
}

/// Whether a field or a whole line holds nothing but separators, spaces and empty quotes.
pub fn is_blank(text: &[u8], syntax: Syntax) -> bool {
    let is_empty = |field: &[u8]| match crate::parse::nulls::trim(field) {
        [open, close] => open == close && Some(*open) == syntax.quote,
        rest => rest.is_empty(),
    };
    text.split(|byte| *byte == syntax.separator).all(is_empty)
}

/// The physical lines from `start` on, each with its line end.
pub fn lines(text: &[u8], mut start: usize) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let rest = text.get(start..).filter(|rest| !rest.is_empty())?;
        let len = memchr::memchr2(b'\n', b'\r', rest)
            .map_or(rest.len(), |end| end + 1 + usize::from(rest[end..].starts_with(b"\r\n")));
        start += len;
        Some(start - len..start)
    })
}

/// The first rows from `start` on that are not blank. A row that is too wide is cut just over the limit.
pub fn read(text: &[u8], start: usize, syntax: Syntax, is_whole: bool) -> Vec<Row<'_>> {
    let mut rows: Vec<Row<'_>> = Vec::new();
    let (mut fields, mut field_start, mut row_start) = (Vec::new(), start, start);
    let (mut follows_blank, mut field_count) = (false, 0);
    let mut on_break = |at: usize, ends_row: bool| {
        if rows.len() >= MOST_ROWS || field_count >= MOST_FIELDS || at < field_start {
            return;
        }
        if fields.len() <= MAX_COLUMNS {
            fields.push(field_start..at);
        }
        field_start = text.len().min(at + 1 + usize::from(text[at..].starts_with(b"\r\n")));
        if ends_row {
            let (start, fields) = (std::mem::replace(&mut row_start, field_start), std::mem::take(&mut fields));
            let is_blank = is_blank(&text[start..at], syntax);
            if !is_blank {
                field_count += fields.len();
                rows.push(Row {
                    text,
                    syntax,
                    start,
                    end: field_start,
                    follows_blank,
                    fields,
                    classes: OnceCell::new(),
                });
            }
            follows_blank = is_blank;
        }
    };
    let state = syntax.scan(&text[start..], |offset, breaks| {
        let mut bits = breaks.separators | breaks.line_ends;
        while bits != 0 {
            on_break(
                start + offset + bits.trailing_zeros() as usize,
                breaks.line_ends >> bits.trailing_zeros() & 1 == 1,
            );
            bits &= bits - 1;
        }
    });
    if is_whole && !matches!(state, State::Quoted | State::AfterBackslash) {
        on_break(text.len(), true);
    }
    rows
}

/// The rows that are least likely to be a preamble.
pub fn later_half<'a, 'b>(rows: &'a [Row<'b>]) -> &'a [Row<'b>] {
    &rows[rows.len() / 2..]
}

/// The commonest width in the later rows; on a tie, the commonest in all, and then the greatest.
pub fn usual_width(rows: &[Row<'_>]) -> usize {
    let count = |rows: &[Row<'_>], width: usize| rows.iter().filter(|row| row.width() == width).count();
    let mut widths: Vec<usize> = later_half(rows).iter().map(Row::width).collect();
    widths.sort_unstable();
    widths.dedup();
    widths.into_iter().max_by_key(|width| (count(later_half(rows), *width), count(rows, *width))).unwrap_or(0)
}
