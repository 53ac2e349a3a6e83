//! The sample's rows, as the sniffer sees them.

use std::cell::OnceCell;
use std::ops::Range;

use crate::base::cell_kind;
use crate::base::limits::MAX_COLUMNS;
use crate::format::catalogue::MAX_VALUE_BYTES;
use crate::kernel::syntax::{CsvSyntax, State};
use crate::parse::interval::split_interval;
use crate::parse::kinds::classify;
use crate::parse::nulls::{NullMarkers, trim, unwrap_text};
use crate::parse::reference::{CatalogueMatch, ParseContext};
use crate::table::grid::unquote;

pub const MOST_ROWS: usize = 400;
const MOST_FIELDS: usize = 400_000;

/// What a cell looks like, as far as finding the table goes.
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
        static NULLS: std::sync::LazyLock<NullMarkers> =
            std::sync::LazyLock::new(|| NullMarkers::new(None));
        let is_digits = !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
        let cell = std::str::from_utf8(unwrap_text(cell.as_bytes())).unwrap_or(cell);

        let is_interval = || {
            split_interval(cell)
                .is_some_and(|(start, end)| start.len() > 6 && is_date(start) && is_date(end))
        };
        match classify(cell.as_bytes(), &NULLS).0 {
            0 | cell_kind::MARKER => Class::Empty,
            cell_kind::TEXT if is_digits => Class::Number,
            cell_kind::TEXT
                if cell.bytes().any(|byte| byte.is_ascii_digit())
                    && (is_date(cell) || is_interval()) =>
            {
                Class::Stamp
            }
            cell_kind::TEXT | cell_kind::BOOLEAN => Class::Text,
            _ => Class::Number,
        }
    }
}

/// Whether a text has the shape of a timestamp. A thread remembers its answers, as a folder's files share their shapes.
fn is_date(text: &str) -> bool {
    const MOST_REMEMBERED: usize = 1024;
    thread_local!(static KNOWN: std::cell::RefCell<foldhash::HashMap<Vec<u8>, bool>> = Default::default());
    if text.len() > MAX_VALUE_BYTES {
        return CatalogueMatch::of(text, ParseContext::default()).is_some();
    }
    KNOWN.with_borrow_mut(|known| {
        if known.len() >= MOST_REMEMBERED {
            known.clear();
        }
        let shape = text
            .bytes()
            .map(|byte| if byte.is_ascii_digit() { b'0' } else { byte })
            .collect();
        *known
            .entry(shape)
            .or_insert_with(|| CatalogueMatch::of(text, ParseContext::default()).is_some())
    })
}

/// One record of the sample.
pub struct Row<'a> {
    text: &'a [u8],
    syntax: CsvSyntax,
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
        self.fields
            .get(index)
            .map_or(&[], |field| &self.text[field.clone()])
    }

    pub fn whole(&self) -> String {
        String::from_utf8_lossy(&self.text[self.start..self.end])
            .trim()
            .to_owned()
    }

    /// Unquoted and trimmed.
    pub fn cell(&self, index: usize) -> String {
        cell_text(self.raw(index), self.syntax)
    }

    pub fn is_filled(&self, index: usize) -> bool {
        !is_blank(self.raw(index), self.syntax)
    }

    /// Whether field `index` and the next are one date, which holds the separator: `Jan 5, 2024`.
    pub fn has_split_date(&self, index: usize) -> bool {
        index + 1 < self.width()
            && is_split_date(
                self.text,
                self.fields[index].clone(),
                self.fields[index + 1].end,
            )
    }

    pub fn filled(&self) -> usize {
        (0..self.width())
            .filter(|index| self.is_filled(*index))
            .count()
    }

    /// The width without empty fields at the end.
    pub fn filled_width(&self) -> usize {
        (0..self.width())
            .rfind(|index| self.is_filled(*index))
            .map_or(0, |last| last + 1)
    }

    pub fn class(&self, index: usize) -> Class {
        let classes = self.classes.get_or_init(|| {
            (0..self.width())
                .map(|index| Class::of(&self.cell(index)))
                .collect()
        });
        classes.get(index).copied().unwrap_or(Class::Empty)
    }
}

/// Whether the field `first`, which is no date, makes one with what follows it up to `end`.
pub fn is_split_date(text: &[u8], first: Range<usize>, end: usize) -> bool {
    let class = |range: Range<usize>| Class::of(String::from_utf8_lossy(&text[range]).trim());
    text[first.clone()].iter().any(u8::is_ascii_alphabetic)
        && class(first.start..end) == Class::Stamp
        && class(first) != Class::Stamp
}

pub fn cell_text(field: &[u8], syntax: CsvSyntax) -> String {
    const LONGEST: usize = 4096;
    let mut text = Vec::new();
    unquote(&field[..field.len().min(LONGEST)], syntax, &mut text);
    String::from_utf8_lossy(&text).trim().to_owned()
}

/// Whether a field starts with a quote but is no well-formed quoted field.
pub fn is_misquoted(field: &[u8], syntax: CsvSyntax) -> bool {
    let (field, mut text) = (field.trim_ascii_start(), Vec::new());
    field
        .first()
        .is_some_and(|first| Some(*first) == syntax.quote)
        && {
            unquote(field, syntax, &mut text);
            text.len() == field.len()
        }
}

/// Whether a field or a whole line holds nothing but separators, spaces and empty quotes.
pub fn is_blank(text: &[u8], syntax: CsvSyntax) -> bool {
    let is_empty = |field: &[u8]| match trim(field) {
        [open, close] => open == close && Some(*open) == syntax.quote,
        rest => rest.is_empty(),
    };
    text.split(|byte| *byte == syntax.separator).all(is_empty)
}

/// The first rows from `start` on that are not blank. A row that is too wide is cut just over the limit.
pub fn read(text: &[u8], start: usize, syntax: CsvSyntax, is_whole: bool) -> Vec<Row<'_>> {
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
        field_start = text
            .len()
            .min(at + 1 + usize::from(text[at..].starts_with(b"\r\n")));
        if ends_row {
            let (start, fields) = (
                std::mem::replace(&mut row_start, field_start),
                std::mem::take(&mut fields),
            );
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
    // Small print below a short table can have more lines than the table.
    let table_len = rows
        .iter()
        .rposition(|row| row.filled() > 1 || row.class(0) != Class::Text)
        .map_or(0, |last| last + 1);
    let ends_in_values = |last: &Row<'_>| {
        last.filled() > 1 && (0..last.width()).any(|index| last.class(index) == Class::Stamp)
    };
    let has_small_print = table_len > 2
        && rows.get(table_len).is_some_and(|next| next.follows_blank)
        && ends_in_values(&rows[table_len - 1]);
    let rows = if has_small_print {
        &rows[..table_len]
    } else {
        rows
    };
    &rows[rows.len() / 2..]
}

/// The commonest width in the later rows; on a tie, the commonest in all, and then the greatest.
pub fn usual_width(rows: &[Row<'_>]) -> usize {
    let count =
        |rows: &[Row<'_>], width: usize| rows.iter().filter(|row| row.width() == width).count();
    let mut widths: Vec<usize> = later_half(rows).iter().map(Row::width).collect();
    widths.sort_unstable();
    widths.dedup();
    widths
        .into_iter()
        .max_by_key(|width| (count(later_half(rows), *width), count(rows, *width)))
        .unwrap_or(0)
}
