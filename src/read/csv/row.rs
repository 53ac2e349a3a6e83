//! The sample's rows, as the sniffer sees them.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use crate::base::cell_kind;
use crate::base::limits::MAX_COLUMNS;

use crate::kernel::syntax::{CsvSyntax, State};
use crate::parse::interval::split_interval;
use crate::parse::kinds::classify;
use crate::parse::nulls::{NullMarkers, trim, unwrap_text};
use crate::parse::shapes::has_timestamp_shape;
use crate::table::unquote::unquote;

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
            split_interval(cell).is_some_and(|(start, end)| {
                start.len() > 6 && has_timestamp_shape(start) && has_timestamp_shape(end)
            })
        };
        match classify(cell.as_bytes(), &NULLS).0 {
            0 | cell_kind::MARKER => Class::Empty,
            cell_kind::TEXT if is_digits => Class::Number,
            cell_kind::TEXT
                if cell.bytes().any(|byte| byte.is_ascii_digit())
                    && (has_timestamp_shape(cell) || is_interval()) =>
            {
                Class::Stamp
            }
            cell_kind::TEXT | cell_kind::BOOLEAN => Class::Text,
            _ => Class::Number,
        }
    }
}

/// One record of the sample.
pub struct Row<'a> {
    text: &'a [u8],
    syntax: CsvSyntax,
    pub start: usize,
    /// After its line end.
    pub end: usize,
    pub follows_blank: bool,
    /// The fields of all rows, and which are its own.
    all_fields: Rc<Vec<Field>>,
    own: Range<usize>,
}

/// Where a field is, and its class once that has been asked for.
struct Field {
    span: Range<usize>,
    class: OnceCell<Class>,
}

impl Row<'_> {
    fn fields(&self) -> &[Field] {
        &self.all_fields[self.own.clone()]
    }

    pub fn width(&self) -> usize {
        self.own.len()
    }

    pub fn raw(&self, index: usize) -> &[u8] {
        self.fields()
            .get(index)
            .map_or(&[], |field| &self.text[field.span.clone()])
    }

    pub fn whole(&self) -> String {
        String::from_utf8_lossy(&self.text[self.start..self.end])
            .trim()
            .to_owned()
    }

    pub fn has_byte(&self, byte: u8) -> bool {
        memchr::memchr(byte, &self.text[self.start..self.end]).is_some()
    }

    /// Unquoted and trimmed.
    pub fn cell(&self, index: usize) -> String {
        cell_text(self.raw(index), self.syntax).into_owned()
    }

    pub fn is_filled(&self, index: usize) -> bool {
        !is_blank(self.raw(index), self.syntax)
    }

    /// Whether field `index` and the next are one date, which holds the separator: `Jan 5, 2024`.
    pub fn has_split_date(&self, index: usize) -> bool {
        index + 1 < self.width()
            && is_split_date(
                self.text,
                self.fields()[index].span.clone(),
                self.fields()[index + 1].span.end,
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
        let class = || Class::of(&cell_text(self.raw(index), self.syntax));
        self.fields()
            .get(index)
            .map_or(Class::Empty, |field| *field.class.get_or_init(class))
    }
}

/// Whether the field `first`, which is no date, makes one with what follows it up to `end`.
pub fn is_split_date(text: &[u8], first: Range<usize>, end: usize) -> bool {
    let class = |range: Range<usize>| Class::of(String::from_utf8_lossy(&text[range]).trim());
    text[first.clone()].iter().any(u8::is_ascii_alphabetic)
        && class(first.start..end) == Class::Stamp
        && class(first) != Class::Stamp
}

pub fn cell_text(field: &[u8], syntax: CsvSyntax) -> Cow<'_, str> {
    const LONGEST: usize = 4096;
    let (field, mut text) = (&field[..field.len().min(LONGEST)], Vec::new());
    if let (false, Ok(text)) = (starts_with_quote(field, syntax), std::str::from_utf8(field)) {
        return text.trim().into();
    }
    unquote(field, syntax, &mut text);
    String::from_utf8_lossy(&text).trim().to_owned().into()
}

#[inline]
fn starts_with_quote(field: &[u8], syntax: CsvSyntax) -> bool {
    field
        .trim_ascii_start()
        .first()
        .is_some_and(|first| Some(*first) == syntax.quote)
}

/// Whether a field starts with a quote but is no well-formed quoted field.
pub fn is_misquoted(field: &[u8], syntax: CsvSyntax) -> bool {
    starts_with_quote(field, syntax) && {
        let (field, mut text) = (field.trim_ascii_start(), Vec::with_capacity(field.len()));
        unquote(field, syntax, &mut text);
        text.len() == field.len()
    }
}

/// Whether a field or a whole line holds nothing but separators, spaces and empty quotes.
pub fn is_blank(text: &[u8], syntax: CsvSyntax) -> bool {
    if text.first().is_some_and(|first| {
        first.is_ascii_alphanumeric() && *first != syntax.separator && Some(*first) != syntax.quote
    }) {
        return false;
    }
    let is_empty = |field: &[u8]| match trim(field) {
        [open, close] => open == close && Some(*open) == syntax.quote,
        rest => rest.is_empty(),
    };
    text.split(|byte| *byte == syntax.separator).all(is_empty)
}

/// The first rows from `start` on that are not blank. A row that is too wide is cut just over the limit.
pub fn read(text: &[u8], start: usize, syntax: CsvSyntax, is_whole: bool) -> Vec<Row<'_>> {
    let (index, mut rows) = (syntax.index(&text[start..]), Vec::with_capacity(MOST_ROWS));
    let has_last_row =
        is_whole && !matches!(index.end_state, State::Quoted | State::AfterBackslash);
    let breaks = index.positions[1..]
        .iter()
        .map(|at| start + *at as usize)
        .chain(has_last_row.then_some(text.len()));
    let (mut fields, mut field_start, mut row_start) = (
        Vec::with_capacity(index.positions.len().min(MOST_FIELDS)),
        start,
        start,
    );
    let (mut follows_blank, mut first_field) = (false, 0);
    for at in breaks {
        if at < field_start {
            continue;
        }
        if fields.len() - first_field <= MAX_COLUMNS {
            fields.push(Field {
                span: field_start..at,
                class: OnceCell::new(),
            });
        }
        if text.get(at) == Some(&syntax.separator) {
            field_start = at + 1;
            continue;
        }
        field_start = text
            .len()
            .min(at + 1 + usize::from(text[at..].starts_with(b"\r\n")));
        let start = std::mem::replace(&mut row_start, field_start);
        let is_blank = is_blank(&text[start..at], syntax);
        if !is_blank {
            rows.push((start..field_start, follows_blank, first_field..fields.len()));
            first_field = fields.len();
        }
        follows_blank = is_blank;
        fields.truncate(first_field);
        if rows.len() >= MOST_ROWS || fields.len() >= MOST_FIELDS {
            break;
        }
    }
    let all_fields = Rc::new(fields);
    let row = |(Range { start, end }, follows_blank, own)| Row {
        text,
        syntax,
        start,
        end,
        follows_blank,
        all_fields: all_fields.clone(),
        own,
    };
    rows.into_iter().map(row).collect()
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
    let later = later_half(rows);
    let mut widths: Vec<usize> = later.iter().map(Row::width).collect();
    widths.dedup();
    if let [only] = widths[..] {
        return only;
    }
    widths.sort_unstable();
    widths.dedup();
    widths
        .into_iter()
        .max_by_key(|width| (count(later, *width), count(rows, *width)))
        .unwrap_or(0)
}
