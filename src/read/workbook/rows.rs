//! A sheet's cells row by row, and as the typed rows that the rules of `layout` see.

use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};

use super::cells::{CellType, SheetCell, SheetRows, Workbook};
use crate::base::error::Result;
use crate::layout::cell::{Cell, Class};
use crate::layout::row::{MOST_ROWS, Row};
use crate::read::reader::SAMPLE_BYTES;

/// A cell further than this from every other column is a stray one, and no part of the table.
pub const WIDEST_GAP: u32 = 256;
pub const ALL_LINES: Range<u64> = 1..u64::MAX;

/// The cells of one row, each with the place of its text.
pub struct SheetRow<'a> {
    pub cells: &'a [SheetCell],
    text_start: usize,
}

impl SheetRow<'_> {
    pub fn line(&self) -> u64 {
        u64::from(self.cells[0].row) + 1
    }

    pub fn spans(&self) -> impl Iterator<Item = (SheetCell, Range<usize>)> + '_ {
        let starts = self.cells.iter().map(|cell| cell.end);
        let starts = std::iter::once(self.text_start).chain(starts);
        self.cells
            .iter()
            .zip(starts)
            .map(|(cell, start)| (*cell, start..cell.end))
    }
}

pub fn rows_of(rows: &SheetRows) -> impl Iterator<Item = SheetRow<'_>> {
    rows.cells
        .chunk_by(|a, b| a.row == b.row)
        .scan(0, |text_end, cells| {
            let text_start = std::mem::replace(text_end, cells[cells.len() - 1].end);
            Some(SheetRow { cells, text_start })
        })
}

/// Appends a row of `from`.
fn push_row(rows: &mut SheetRows, row: &SheetRow<'_>, from: &SheetRows) {
    for (cell, span) in row.spans() {
        rows.text.extend_from_slice(&from.text[span]);
        let end = rows.text.len();
        rows.cells.push(SheetCell { end, ..cell });
    }
}

/// Those of some rows that are within `lines`.
pub fn clipped(rows: SheetRows, lines: &Range<u64>) -> SheetRows {
    if *lines == ALL_LINES {
        return rows;
    }
    let mut kept = SheetRows::default();
    rows_of(&rows)
        .filter(|row| lines.contains(&row.line()))
        .for_each(|row| push_row(&mut kept, &row, &rows));
    kept.remarks = rows.remarks;
    kept.remarks
        .retain(|remark| lines.contains(&remark.first_line));
    kept.is_last = rows.is_last;
    kept
}

/// The rows that a table within `lines` is judged by. They are marked as its last if it has no more.
pub fn first_rows(workbook: &dyn Workbook, sheet: usize, lines: &Range<u64>) -> Result<SheetRows> {
    const ENOUGH_ROWS: usize = 60;
    rows_within(workbook, sheet, lines, ENOUGH_ROWS..MOST_ROWS)
}

/// At least `wanted.start` rows, if there are so many, and at most `wanted.end`.
pub fn rows_within(
    workbook: &dyn Workbook,
    sheet: usize,
    lines: &Range<u64>,
    wanted: Range<usize>,
) -> Result<SheetRows> {
    let mut first = SheetRows::default();
    let mut count = 0;
    for load in workbook.rows(sheet, SAMPLE_BYTES)? {
        let rows = load?()?;
        for row in rows_of(&rows).filter(|row| row.line() >= lines.start) {
            first.is_last = row.line() >= lines.end;
            count += 1;
            if first.is_last || count > wanted.end {
                return Ok(first);
            }
            push_row(&mut first, &row, &rows);
        }
        first.is_last = rows.is_last;
        if count >= wanted.start {
            break;
        }
    }
    Ok(first)
}

/// From the first filled column up to any wide gap.
pub fn used_columns(rows: &SheetRows) -> Option<RangeInclusive<u32>> {
    let columns: BTreeSet<u32> = rows.cells.iter().map(|cell| cell.column).collect();
    let first = *columns.first()?;
    let reached = |last: u32, next: u32| {
        if next - last <= WIDEST_GAP {
            next
        } else {
            last
        }
    };
    Some(first..=columns.into_iter().fold(first, reached))
}

/// The rows that are not blank, after the first `skipped` of all.
pub fn typed_rows<'a>(
    rows: &'a SheetRows,
    columns: &RangeInclusive<u32>,
    skipped: usize,
) -> impl Iterator<Item = Row<'a>> + use<'a> {
    let columns = columns.clone();
    let mut next_line = u64::MAX;
    rows_of(rows).skip(skipped).filter_map(move |row| {
        let mut cells = vec![Cell::new(""); columns.clone().count()];
        for (cell, span) in row
            .spans()
            .filter(|(cell, _)| columns.contains(&cell.column))
        {
            let text = std::str::from_utf8(&rows.text[span]).unwrap_or_default();
            cells[(cell.column - columns.start()) as usize] = match cell.cell_type {
                CellType::Text => Cell::new(text),
                CellType::WholeNumber | CellType::Fraction => Cell::typed(text, Class::Number),
                CellType::Date => Cell::typed(text, Class::Stamp),
            };
        }
        let filled: Vec<&str> = cells
            .iter()
            .map(Cell::text)
            .filter(|text| !text.is_empty())
            .collect();
        if filled.is_empty() {
            return None;
        }
        Some(Row {
            lines: row.line()..row.line() + 1,
            text: filled.join(", ").into(),
            follows_blank: std::mem::replace(&mut next_line, row.line() + 1) < row.line(),
            cells: cells.into(),
            flaw: None,
        })
    })
}
