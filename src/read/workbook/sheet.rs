//! One sheet of a workbook as a table.

use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::cells::{CellType, SheetCell, SheetRows, Workbook};
use crate::base::cell_kind;
use crate::base::error::{Error, Result};
use crate::kernel::syntax::CsvSyntax;
use crate::layout::cell::{Cell, Class};
use crate::layout::extent::table::{Table, TableEnd, title};
use crate::layout::row::{MOST_ROWS, Row, Rows};
use crate::layout::text::line_rows::aside;
use crate::parse::kinds::is_code_like_exponent;
use crate::parse::nulls::trim;
use crate::read::reader::{CHUNK_BYTES, Load, Loads, SAMPLE_BYTES, TableReader, check_density};
use crate::settings::declared::Settings;
use crate::settings::shared::shared;
use crate::table::account::{Account, Concern, LeftOut, PartKind};
use crate::table::chunk::{Chunk, Revision};
use crate::table::input_report::InputReport;
use crate::table::source::{Source, Surroundings};

/// A cell further than this from every other column is a stray one, and no part of the table.
const WIDEST_GAP: u32 = 256;
/// A long sheet's footer is looked for in this many rows at its end.
const LAST_ROWS: usize = 60;

/// A sheet, and where its table is.
pub struct SheetInput {
    workbook: Box<dyn Workbook>,
    sheet: usize,
    columns: RangeInclusive<u32>,
    /// The columns with a fraction in their first rows.
    float_columns: BTreeSet<u32>,
    given: Settings,
    /// What became of the other sheets.
    other_sheets: Account,
    table: Table,
    surroundings: Arc<Surroundings>,
}

/// The cells of one row, each with the place of its text.
struct SheetRow<'a> {
    cells: &'a [SheetCell],
    text_start: usize,
}

impl SheetRow<'_> {
    fn line(&self) -> u64 {
        u64::from(self.cells[0].row) + 1
    }

    fn spans(&self) -> impl Iterator<Item = (SheetCell, Range<usize>)> + '_ {
        let starts = self.cells.iter().map(|cell| cell.end);
        let starts = std::iter::once(self.text_start).chain(starts);
        self.cells
            .iter()
            .zip(starts)
            .map(|(cell, start)| (*cell, start..cell.end))
    }
}

fn rows_of(rows: &SheetRows) -> impl Iterator<Item = SheetRow<'_>> {
    rows.cells
        .chunk_by(|a, b| a.row == b.row)
        .scan(0, |text_end, cells| {
            let text_start = std::mem::replace(text_end, cells[cells.len() - 1].end);
            Some(SheetRow { cells, text_start })
        })
}

/// The rows that a sheet is judged by. They are marked as its last if it has no more.
pub fn first_rows(workbook: &dyn Workbook, sheet: usize) -> Result<SheetRows> {
    const ENOUGH_ROWS: usize = 60;
    let mut first = SheetRows::default();
    let mut count = 0;
    for load in workbook.rows(sheet, SAMPLE_BYTES)? {
        let rows = load?()?;
        for row in rows_of(&rows) {
            count += 1;
            if count > MOST_ROWS {
                return Ok(first);
            }
            for (cell, span) in row.spans() {
                first.text.extend_from_slice(&rows.text[span]);
                let end = first.text.len();
                first.cells.push(SheetCell { end, ..cell });
            }
        }
        first.is_last = rows.is_last;
        if count >= ENOUGH_ROWS {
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
) -> Vec<Row<'a>> {
    let mut typed: Vec<Row<'a>> = Vec::new();
    for row in rows_of(rows).skip(skipped) {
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
        if !filled.is_empty() {
            typed.push(Row {
                lines: row.line()..row.line() + 1,
                text: filled.join(", ").into(),
                follows_blank: typed.last().is_some_and(|last| last.lines.end < row.line()),
                cells: cells.into(),
                flaw: None,
            });
        }
    }
    typed
}

impl SheetInput {
    pub fn open(
        workbook: Box<dyn Workbook>,
        sheet: usize,
        settings: &Settings,
        other_sheets: Account,
    ) -> Result<SheetInput> {
        let first = first_rows(&*workbook, sheet)?;
        let fractions = first
            .cells
            .iter()
            .filter(|cell| cell.cell_type == CellType::Fraction);
        let mut input = SheetInput {
            workbook,
            sheet,
            columns: used_columns(&first).ok_or_else(|| Error::bad_input("the sheet is empty"))?,
            float_columns: fractions.map(|cell| cell.column).collect(),
            given: settings.clone(),
            other_sheets,
            table: Table::default(),
            surroundings: Arc::default(),
        };
        input.find_table(&first)?;
        Ok(input)
    }

    fn find_table(&mut self, first: &SheetRows) -> Result<()> {
        let mut rows = typed_rows(first, &self.columns, 0);
        let mut account = self.other_sheets.clone();
        let skipped = self.given.table.skip_lines.unwrap_or(0);
        for row in rows.drain(..rows.partition_point(|row| row.line() <= skipped)) {
            account.leave_out(title(row.line(), &row.text, Concern::None));
        }
        if rows.is_empty() {
            return Err(Error::bad_input("the sheet has no rows there"));
        }
        let sample = Rows {
            rows,
            asides: Vec::new(),
            are_all: first.is_last,
        };
        self.table = Table::among(&sample, &self.given)?;
        self.table.account.prepend(account);
        let above = sample
            .rows
            .iter()
            .take_while(|row| row.line() < self.table.top_line);
        self.surroundings = Arc::new(Surroundings {
            lines_above: above
                .map(|row| Vec::from_iter(row.filled_cells()).join(" "))
                .collect(),
            members: Vec::new(),
        });
        Ok(())
    }

    /// The line on which a footer starts, which only a long sheet's last rows can tell.
    fn end_line(&self, rows: &SheetRows, account: &mut Account) -> Result<u64> {
        let search = match &self.table.end {
            TableEnd::Before(line) => return Ok(*line),
            TableEnd::Unseen(search) if rows.is_last => search,
            _ => return Ok(u64::MAX),
        };
        let searched = LAST_ROWS + search.given.unwrap_or(0);
        let last = Rows {
            rows: typed_rows(
                rows,
                &self.columns,
                rows_of(rows).count().saturating_sub(searched),
            ),
            ..Rows::default()
        };
        Ok(search
            .find(self.table.rows_in(&last.rows), &last, account)?
            .unwrap_or(u64::MAX))
    }

    /// The header as the sheet has it, if a row is that again.
    fn repeated_header(&self, row: &SheetRow<'_>, text: &[u8]) -> Option<&str> {
        let header = self.table.header.as_deref()?;
        let cells = || {
            row.spans()
                .map(|(_, span)| trim(&text[span]))
                .filter(|cell| !cell.is_empty())
        };
        let is_repeat = row.cells[0].cell_type == CellType::Text
            && header.as_bytes().starts_with(cells().next()?)
            && self.table.profile.is_typed()
            && Vec::from_iter(cells()).join(&b", "[..]) == header.as_bytes();
        is_repeat.then_some(header)
    }

    /// As digits alone, a long whole number among fractions would look like a code that a float cannot hold.
    fn with_long_floats(&self, rows: SheetRows) -> SheetRows {
        const LEAST_DIGITS: usize = 16;
        let is_long = |cell: &SheetCell, span: &Range<usize>| {
            span.len() >= LEAST_DIGITS
                && cell.cell_type == CellType::WholeNumber
                && self.float_columns.contains(&cell.column)
        };
        if !rows_of(&rows).any(|row| row.spans().any(|(cell, span)| is_long(&cell, &span))) {
            return rows;
        }
        let (mut text, mut cells) = (Vec::new(), Vec::new());
        for row in rows_of(&rows) {
            for (cell, span) in row.spans() {
                let ending: &[u8] = if is_long(&cell, &span) { b".0" } else { b"" };
                text.extend(rows.text[span].iter().chain(ending));
                cells.push(SheetCell {
                    end: text.len(),
                    ..cell
                });
            }
        }
        SheetRows {
            text,
            cells,
            ..rows
        }
    }

    fn chunk(&self, rows: SheetRows) -> Result<Chunk> {
        let rows = self.with_long_floats(rows);
        let width = self.table.columns.len();
        check_density(width, rows_of(&rows).count() as u64, rows.text.len() as u64)?;
        let mut account = Account::default();
        let table_lines = self.table.first_line..self.end_line(&rows, &mut account)?;
        let mut used = self.columns.clone();
        let mut typed_kinds = vec![0; width];
        let mut bounds: Vec<u32> = Vec::new();
        let mut lines = Vec::new();
        for row in rows_of(&rows) {
            let start = bounds.len();
            bounds.resize(start + 2 * width, 0);
            let is_in_table = table_lines.contains(&row.line());
            let mut is_filled = false;
            for (cell, span) in row.spans() {
                let text = &rows.text[span.clone()];
                let index = cell.column.wrapping_sub(*self.columns.start()) as usize;
                if cell.column > self.columns.end() + WIDEST_GAP {
                    let text = String::from_utf8_lossy(text);
                    account.leave_out(LeftOut::line(
                        PartKind::Cell,
                        row.line(),
                        &text,
                        Concern::Warning,
                    ));
                } else if !self.columns.contains(&cell.column) {
                    used = cell.column.min(*used.start())..=cell.column.max(*used.end());
                } else if is_in_table {
                    bounds[start + 2 * index] = span.start as u32;
                    bounds[start + 2 * index + 1] = span.end as u32;
                    typed_kinds[index] |= typed_kind(cell.cell_type, text);
                    is_filled = is_filled || !trim(text).is_empty();
                }
            }
            match self
                .repeated_header(&row, &rows.text)
                .filter(|_| is_in_table)
            {
                None if is_filled => lines.push(row.line()),
                Some(header) => {
                    account.leave_out(aside(PartKind::RepeatedHeader, row.line(), header))
                }
                None => {}
            }
            bounds.truncate(lines.len() * 2 * width);
        }
        Ok(Chunk {
            remarks: rows.remarks,
            account,
            typed_kinds,
            revisions: Vec::from_iter((used != self.columns).then_some(Revision::Wider(used))),
            ..Chunk::of_spans(rows.text, bounds, lines, width, CsvSyntax::UNQUOTED)
        })
    }
}

/// A sheet would hold `12E3` as a number if it were one.
fn typed_kind(cell_type: CellType, text: &[u8]) -> u16 {
    match cell_type {
        CellType::Fraction => cell_kind::POINT | cell_kind::TYPED_FRACTION,
        CellType::Text if is_code_like_exponent(text) => cell_kind::TEXT,
        _ => 0,
    }
}

impl TableReader for SheetInput {
    fn source(&self) -> Source {
        let sheets = self.workbook.sheets();
        Source {
            columns: self.table.columns.clone(),
            surroundings: self.surroundings.clone(),
            account: Arc::new(self.table.account.clone()),
            report: Some(InputReport {
                kind: self.workbook.kind(),
                settings: shared(&self.table.settings().with_sheet(&sheets[self.sheet].name)),
                ..InputReport::default()
            }),
            sheets: sheets.iter().map(|sheet| sheet.name.clone()).collect(),
            date_system: Some(self.workbook.date_system()),
            ..Source::default()
        }
    }

    fn chunks(&self, chunk_bytes: Option<usize>) -> Result<Loads<'_>> {
        let loads = self
            .workbook
            .rows(self.sheet, chunk_bytes.unwrap_or(CHUNK_BYTES))?;
        Ok(Box::new(loads.map(move |load| {
            load.map(|load| Load {
                progress: 0,
                run: Box::new(move || self.chunk(load()?.into_owned())),
            })
        })))
    }

    fn revise(&mut self, revisions: &[Revision]) -> Result<()> {
        for revision in revisions {
            if let Revision::Wider(columns) = revision {
                self.columns = *columns.start().min(self.columns.start())
                    ..=*columns.end().max(self.columns.end());
            }
        }
        self.find_table(&first_rows(&*self.workbook, self.sheet)?)
    }
}
