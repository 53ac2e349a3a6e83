//! One table of a page, whose cells are put in their places with their spans filled.

use std::collections::VecDeque;
use std::ops::Range;

use super::tokens::{Tag, too_long};
use crate::base::error::{Error, Result};
use crate::base::limits::{MAX_RECORD_BYTES, check_column_count};
use crate::layout::cell::has_value;
use crate::read::workbook::spooled::{SheetWriter, Spool, SpooledSheet};
use crate::table::account::{Account, Concern, LeftOut, PartKind};

/// Browsers take no wider or taller span than this.
const WIDEST_SPAN: u64 = 1000;
const TALLEST_SPAN: u64 = 65_534;
/// More rows of `th` cells than this are data.
const MOST_HEADER_ROWS: u64 = 20;
const MOST_LINES_ABOVE: usize = 10;

/// Text as a browser shows it: any run of spaces and line ends is one space.
#[derive(Default)]
pub struct ShownText {
    bytes: Vec<u8>,
    start: usize,
}

impl ShownText {
    #[inline]
    pub fn push(&mut self, text: &[u8]) -> Result<()> {
        if text.iter().all(|byte| *byte > b' ') {
            self.bytes.extend_from_slice(text);
        } else {
            for byte in text {
                let is_space = byte.is_ascii_whitespace() || *byte == 0;
                if !is_space || self.bytes.len() > self.start && self.bytes.last() != Some(&b' ') {
                    self.bytes.push(if is_space { b' ' } else { *byte });
                }
            }
        }
        if self.bytes.len() > MAX_RECORD_BYTES {
            Err(too_long())
        } else {
            Ok(())
        }
    }

    /// Where the text since the last call is, without the spaces around it. Pages pad cells with no-break ones.
    #[inline]
    fn end_piece(&mut self) -> Range<usize> {
        const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();
        let mut piece = std::mem::replace(&mut self.start, self.bytes.len())..self.bytes.len();
        loop {
            match &self.bytes[piece.clone()] {
                [.., b' '] => piece.end -= 1,
                [b' ', ..] => piece.start += 1,
                text if text.ends_with(NO_BREAK_SPACE) => piece.end -= NO_BREAK_SPACE.len(),
                text if text.starts_with(NO_BREAK_SPACE) => piece.start += NO_BREAK_SPACE.len(),
                _ => return piece,
            }
        }
    }

    /// All of it, which leaves it empty.
    pub fn take(&mut self) -> String {
        let piece = self.end_piece();
        let text = String::from_utf8_lossy(&self.bytes[piece]).into_owned();
        self.clear();
        text
    }

    fn clear(&mut self) {
        self.bytes.clear();
        self.start = 0;
    }
}

/// A cell of the row that is open.
struct Cell {
    text: Range<usize>,
    columns: u32,
    rows: u32,
    is_heading: bool,
}

/// A cell of an earlier row that reaches down into the next.
struct Overhang {
    columns: Range<u32>,
    rows_left: u32,
    text: Vec<u8>,
}

/// What a table's file says of it beside its cells.
#[derive(Default)]
pub struct TableNotes {
    /// Its rows that hold anything, without its header.
    pub rows: u64,
    pub lines_above: Vec<String>,
    pub marked_header: Option<Range<u64>>,
    pub account: Account,
}

/// A table while it is parsed.
#[derive(Default)]
pub struct OpenTable {
    /// Its place among the page's tables, by where they start.
    pub index: usize,
    pub name: String,
    pub notes: TableNotes,
    pub is_in_head: bool,
    /// The text of the open row's cells.
    pub text: ShownText,
    pub is_in_cell: bool,
    writer: SheetWriter,
    row: u32,
    width: u32,
    cells: Vec<Cell>,
    /// From left to right.
    overhangs: VecDeque<Overhang>,
}

impl OpenTable {
    #[inline]
    pub fn start_cell(&mut self, tag: &Tag) -> Result<()> {
        self.end_cell();
        let columns = tag.columns.unwrap_or(1).clamp(1, WIDEST_SPAN) as u32;
        // A span of no rows reaches to the end of its group.
        let rows = tag.rows.map_or(1, |rows| {
            if rows == 0 {
                TALLEST_SPAN
            } else {
                rows.min(TALLEST_SPAN)
            }
        }) as u32;
        self.cells.push(Cell {
            text: 0..0,
            columns,
            rows,
            is_heading: self.is_in_head || tag.name == b"th",
        });
        self.is_in_cell = true;
        check_column_count(self.cells.len())
    }

    #[inline]
    pub fn end_cell(&mut self) {
        if std::mem::take(&mut self.is_in_cell)
            && let Some(cell) = self.cells.last_mut()
        {
            cell.text = self.text.end_piece();
        }
    }

    pub fn has_open_row(&self) -> bool {
        !self.cells.is_empty()
    }

    /// `filled` counts the bytes that spans have added to the page.
    #[inline]
    pub fn end_row(&mut self, spool: &mut Spool<'_>, filled: &mut u64) -> Result<()> {
        self.end_cell();
        if self.cells.is_empty() {
            return Ok(());
        }
        let line = u64::from(self.row) + 1;
        match &self.cells[..] {
            [only]
                if only.columns >= self.width.max(2)
                    && only.rows == 1
                    && self.overhangs.is_empty() =>
            {
                let label =
                    String::from_utf8_lossy(&self.text.bytes[only.text.clone()]).into_owned();
                self.leave_out_label(label, line);
            }
            _ => {
                let cells_before = self.writer.rows.cells.len();
                self.place_cells(filled)?;
                if self.writer.rows.cells.len() > cells_before {
                    self.count_row(line);
                }
            }
        }
        self.cells.clear();
        self.text.clear();
        self.row = self
            .row
            .checked_add(1)
            .ok_or_else(|| Error::limit("a table has more than the limit of 4 billion rows"))?;
        self.writer.spill_if_full(spool)
    }

    /// No span reaches from a table's head into its body, or from one body into the next.
    pub fn end_group(&mut self) {
        self.overhangs.clear();
    }

    /// One cell across the whole table is a title or a note.
    fn leave_out_label(&mut self, label: String, line: u64) {
        if label.is_empty() {
            return;
        }
        let is_title = self.notes.rows == 0;
        let kind = if is_title {
            PartKind::Title
        } else {
            PartKind::Comment
        };
        self.notes.account.leave_out(LeftOut::line(
            kind,
            line,
            &label,
            Concern::warning_if(has_value(&label)),
        ));
        if is_title && self.notes.lines_above.len() < MOST_LINES_ABOVE {
            self.notes.lines_above.push(label);
        }
    }

    fn count_row(&mut self, line: u64) {
        let notes = &mut self.notes;
        // The corner above a column of row headings is often an empty `td`.
        let is_header = notes.rows == 0
            && self
                .cells
                .iter()
                .all(|cell| cell.is_heading || cell.text.is_empty());
        match &mut notes.marked_header {
            Some(lines) if is_header && line - lines.start < MOST_HEADER_ROWS => {
                lines.end = line + 1
            }
            Some(lines) if is_header => {
                notes.rows = line - lines.start;
                lines.end = lines.start + 1;
            }
            None if is_header => notes.marked_header = Some(line..line + 1),
            _ => notes.rows += 1,
        }
    }

    fn place_cells(&mut self, filled: &mut u64) -> Result<()> {
        let mut above = std::mem::take(&mut self.overhangs);
        let mut next_column = 0;
        let row_start = self.writer.rows.text.len();
        let mut cells = self.cells.iter();
        loop {
            let is_overhang_next = above
                .front()
                .is_some_and(|first| first.columns.start <= next_column || cells.len() == 0);
            let overhang = above.pop_front_if(|_| is_overhang_next);
            let (columns, rows, text) = match &overhang {
                Some(Overhang {
                    columns,
                    rows_left,
                    text,
                }) => (
                    columns.start.max(next_column)..columns.end,
                    *rows_left,
                    &text[..],
                ),
                None => match cells.next() {
                    Some(cell) => (
                        next_column..next_column + cell.columns,
                        cell.rows,
                        &self.text.bytes[cell.text.clone()],
                    ),
                    None => break,
                },
            };
            check_column_count(columns.end as usize)?;
            let copies = columns.len() + usize::from(overhang.is_some());
            *filled += (copies.saturating_sub(1) * (text.len() + 1)) as u64;
            if self.writer.rows.text.len() - row_start + columns.len() * text.len()
                > MAX_RECORD_BYTES
            {
                return Err(too_long());
            }
            for column in columns.clone().filter(|_| !text.is_empty()) {
                self.writer.rows.text.extend_from_slice(text);
                self.writer.rows.push_cell(self.row, column);
            }
            next_column = next_column.max(columns.end);
            if rows > 1 && !columns.is_empty() {
                self.overhangs.push_back(Overhang {
                    columns,
                    rows_left: rows - 1,
                    text: text.to_vec(),
                });
            }
        }
        self.width = self.width.max(next_column);
        Ok(())
    }

    pub fn finish(mut self, spool: &mut Spool<'_>) -> Result<(SpooledSheet, TableNotes)> {
        // Where all cells are headings, only the first row is the header.
        if let Some(lines) = self
            .notes
            .marked_header
            .as_mut()
            .filter(|_| self.notes.rows == 0)
        {
            self.notes.rows = lines.end - lines.start - 1;
            lines.end = lines.start + 1;
        }
        Ok((self.writer.finish(self.name, true, spool)?, self.notes))
    }
}
