//! The cells of one row. PERF: rules look into few of a sample's rows, so delimited text is split only when one does.

use std::cell::OnceCell;
use std::ops::Deref;

use super::cell::{Cell, Class};
use crate::base::limits::MAX_COLUMNS;
use crate::kernel::syntax::CsvSyntax;
use crate::syntax::delimited::{self, Extent, cell_text, opening_quote};

/// It reads as a slice of cells.
#[derive(Clone)]
pub enum RowCells<'a> {
    Split(Vec<Cell<'a>>),
    Unsplit {
        record: &'a str,
        syntax: CsvSyntax,
        count: usize,
        /// They own their text. If they borrowed it, a row could not be lent for less than its text's life.
        cells: OnceCell<Vec<Cell<'static>>>,
    },
}

impl<'a> RowCells<'a> {
    /// For a record of `count` fields whose quotes are sound. One that is too wide is cut just over the limit.
    pub fn of_record(record: &'a str, syntax: CsvSyntax, count: usize) -> RowCells<'a> {
        RowCells::Unsplit {
            record,
            syntax,
            count: count.min(MAX_COLUMNS + 1),
            cells: OnceCell::new(),
        }
    }

    pub fn count(&self) -> usize {
        match self {
            RowCells::Split(cells) => cells.len(),
            RowCells::Unsplit { count, .. } => *count,
        }
    }

    /// A cell that is not there is empty.
    pub fn class(&self, index: usize) -> Class {
        // Many rows are asked only for their first cell.
        if let (
            0,
            RowCells::Unsplit {
                record,
                syntax,
                cells,
                ..
            },
        ) = (index, self)
            && cells.get().is_none()
            && opening_quote(*syntax, record.as_bytes()).is_none()
            && let Some(first) = record.split(char::from(syntax.separator)).next()
        {
            return Class::of(first.trim());
        }
        self.get(index).map_or(Class::Empty, Cell::class)
    }
}

fn split(record: &str, syntax: CsvSyntax, count: usize) -> Vec<Cell<'static>> {
    let cell = |field: &str| Cell::new(cell_text(syntax, field).into_owned());
    if !syntax
        .quote
        .is_some_and(|quote| record.as_bytes().contains(&quote))
    {
        return record
            .split(char::from(syntax.separator))
            .map(cell)
            .take(count)
            .collect();
    }
    let mut positions = delimited::index(syntax, record.as_bytes(), Extent::Whole).positions;
    positions.push(record.len() as u32);
    let fields = (0..positions.len() - 1).map(|at| &record[delimited::field(&positions, at)]);
    fields.map(cell).take(count).collect()
}

impl<'a> From<Vec<Cell<'a>>> for RowCells<'a> {
    fn from(cells: Vec<Cell<'a>>) -> RowCells<'a> {
        RowCells::Split(cells)
    }
}

impl<'a> Deref for RowCells<'a> {
    type Target = [Cell<'a>];

    fn deref(&self) -> &[Cell<'a>] {
        match self {
            RowCells::Split(cells) => cells,
            RowCells::Unsplit {
                record,
                syntax,
                count,
                cells,
            } => cells.get_or_init(|| split(record, *syntax, *count)),
        }
    }
}
