//! Rows of typed cells: the one form in which rules see text and sheets.

use std::borrow::Cow;
use std::ops::Range;

use super::cell::{Cell, Class};
use super::row_cells::RowCells;
use crate::table::account::LeftOut;

/// A table is judged by this many rows at its start.
pub const MOST_ROWS: usize = 400;

/// What went wrong in splitting a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// Its quotes are not escaped, but it is clear where its cells end.
    InnerQuotes,
    Misquoted,
    /// It does not suit the way in which the table's lines are split, so it is one cell.
    Unsplit,
}

/// One record that is not blank.
#[derive(Clone)]
pub struct Row<'a> {
    /// The numbers of its lines, or its number in a sheet.
    pub lines: Range<u64>,
    /// As it is written, without its line end.
    pub text: Cow<'a, str>,
    pub cells: RowCells<'a>,
    pub follows_blank: bool,
    pub flaw: Option<Flaw>,
}

impl Row<'_> {
    pub fn line(&self) -> u64 {
        self.lines.start
    }

    pub fn width(&self) -> usize {
        self.cells.count()
    }

    /// Without the spaces around it. A cell that is not there is empty.
    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", Cell::text)
    }

    pub fn class(&self, index: usize) -> Class {
        self.cells.class(index)
    }

    pub fn classes(&self) -> impl Iterator<Item = Class> + '_ {
        self.cells.iter().map(Cell::class)
    }

    pub fn is_filled(&self, index: usize) -> bool {
        !self.cell(index).is_empty()
    }

    pub fn filled_cells(&self) -> impl Iterator<Item = &str> {
        let cells = self.cells.iter().map(Cell::text);
        cells.filter(|cell| !cell.is_empty())
    }

    pub fn filled(&self) -> usize {
        self.filled_cells().count()
    }

    /// The width without empty cells at the end.
    pub fn reach(&self) -> usize {
        (0..self.width())
            .rfind(|index| self.is_filled(*index))
            .map_or(0, |last| last + 1)
    }

    /// Whether a cell beyond the first `width` is filled. It looks into no row that is narrower.
    pub fn reaches_past(&self, width: usize) -> bool {
        (width..self.width()).any(|index| self.is_filled(index))
    }

    pub fn has_value(&self) -> bool {
        self.classes().any(Class::is_value)
    }

    /// Whether a separator is followed by a space, as in a sentence.
    pub fn is_padded(&self) -> bool {
        self.cells.iter().skip(1).any(Cell::starts_with_space)
    }
}

/// The rows at the start or the end of an input, under one way of splitting them.
#[derive(Default)]
pub struct Rows<'a> {
    pub rows: Vec<Row<'a>>,
    /// The comments and frames among them.
    pub asides: Vec<LeftOut>,
    /// They are all that the input has.
    pub are_all: bool,
    /// The lines of the header, where the input marks them.
    pub marked_header: Option<Range<u64>>,
}

/// Whether a cell that is no date makes one with the next, as in `Jan 5, 2024` without quotes.
pub fn is_split_date(first: &str, second: &str) -> bool {
    first.bytes().any(|byte| byte.is_ascii_alphabetic())
        && Class::of(&format!("{}, {}", first.trim(), second.trim())) == Class::Stamp
        && Class::of(first) != Class::Stamp
}

/// The rows that are least likely to stand above or below the table.
pub fn later_half<'a, 'b>(rows: &'a [Row<'b>]) -> &'a [Row<'b>] {
    const MOST_TOTALS: usize = 3;
    // Totals and small print below a short table can have more lines than the table.
    let is_lone_text = |row: &Row<'_>| row.filled() <= 1 && !row.has_value();
    let above_notes = &rows[..rows
        .iter()
        .rposition(|row| !is_lone_text(row))
        .map_or(0, |last| last + 1)];
    let is_dated =
        |row: &Row<'_>| row.filled() > 1 && row.classes().any(|class| class == Class::Stamp);
    let mut last_rows = above_notes
        .iter()
        .rev()
        .take(1 + MOST_TOTALS)
        .take_while(|row| row.has_value());
    let table = match last_rows
        .position(is_dated)
        .map(|totals| above_notes.len() - totals)
    {
        Some(len @ 3..) => &rows[..len],
        _ => rows,
    };
    &table[table.len() / 2..]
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
