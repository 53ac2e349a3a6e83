//! One sheet of a workbook as a table.

use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::cells::{CellType, SheetCell, SheetRows, Workbook};
use super::rows::{
    ALL_LINES, SheetRow, WIDEST_GAP, clipped, first_rows, rows_of, rows_within, typed_rows,
    used_columns,
};
use crate::base::cell_kinds::CellKinds;
use crate::base::error::{Error, Result};
use crate::kernel::syntax::CsvSyntax;
use crate::layout::extent::several::{Section, SectionFinder};
use crate::layout::extent::table::{Table, TableEnd, title};
use crate::layout::row::Rows;
use crate::layout::tables::Naming;
use crate::layout::text::line_rows::aside;
use crate::parse::kinds::is_code_like_exponent;
use crate::parse::nulls::trim;
use crate::read::reader::{CHUNK_BYTES, Load, Loads, TableReader, check_density};
use crate::read::several::Divisible;
use crate::settings::declared::Settings;
use crate::settings::shared::shared;
use crate::table::account::{Account, Concern, LeftOut, PartKind};
use crate::table::chunk::{Chunk, Revision};
use crate::table::input_report::InputReport;
use crate::table::source::{Source, Surroundings};

/// A long sheet's footer is looked for in this many rows at its end.
const LAST_ROWS: usize = 60;

/// A sheet, and how it came to be read.
#[derive(Clone)]
pub struct PickedSheet {
    pub workbook: Arc<dyn Workbook>,
    pub index: usize,
    /// The settings that pick it.
    pub picked_by: Settings,
    /// What became of the other sheets.
    pub account: Account,
    /// What its file says of it beside its cells.
    pub lines_above: Vec<String>,
    pub marked_header: Option<Range<u64>>,
}

/// A sheet, and where its table is.
pub struct SheetInput {
    sheet: PickedSheet,
    /// Fewer than all where the sheet has other tables too.
    lines: Range<u64>,
    columns: RangeInclusive<u32>,
    /// The columns with a fraction in their first rows.
    float_columns: BTreeSet<u32>,
    given: Settings,
    table: Table,
    surroundings: Arc<Surroundings>,
    may_have_tables: bool,
}

impl SheetInput {
    pub fn open(sheet: PickedSheet, lines: Range<u64>, settings: &Settings) -> Result<SheetInput> {
        let first = first_rows(&*sheet.workbook, sheet.index, &lines)?;
        let fractions = first
            .cells
            .iter()
            .filter(|cell| cell.cell_type == CellType::Fraction);
        let mut input = SheetInput {
            sheet,
            lines,
            columns: used_columns(&first).ok_or_else(|| Error::bad_input("the sheet is empty"))?,
            float_columns: fractions.map(|cell| cell.column).collect(),
            given: settings.clone(),
            table: Table::default(),
            surroundings: Arc::default(),
            may_have_tables: false,
        };
        input.find_table(&first)?;
        Ok(input)
    }

    fn name(&self) -> &str {
        &self.sheet.workbook.sheets()[self.sheet.index].name
    }

    fn find_table(&mut self, first: &SheetRows) -> Result<()> {
        let mut rows = Vec::from_iter(typed_rows(first, &self.columns, 0));
        let mut finder = SectionFinder::new(true);
        for row in rows.iter() {
            finder.see(row);
        }
        self.may_have_tables = finder.finish().len() > 1;
        let mut account = self.sheet.account.clone();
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
            marked_header: self.sheet.marked_header.clone(),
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
                .chain(self.sheet.lines_above.iter().cloned())
                .collect(),
            members: Vec::new(),
        });
        self.find_footer_above_next_table()
    }

    /// No chunk need hold the last rows of a table that another follows.
    fn find_footer_above_next_table(&mut self) -> Result<()> {
        let TableEnd::Unseen(search) = &self.table.end else {
            return Ok(());
        };
        if self.lines.end == ALL_LINES.end {
            return Ok(());
        }
        let searched = LAST_ROWS + search.given.unwrap_or(0);
        let lines = self
            .lines
            .end
            .saturating_sub(searched as u64)
            .max(self.lines.start)..self.lines.end;
        let last = rows_within(
            &*self.sheet.workbook,
            self.sheet.index,
            &lines,
            usize::MAX..usize::MAX,
        )?;
        let mut account = Account::default();
        self.table.end = TableEnd::Before(self.end_line(&last, &mut account)?);
        self.table.account.absorb(account);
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
            )
            .collect(),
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
        let mut text = Vec::new();
        let mut cells = Vec::new();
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
        let rows = self.with_long_floats(clipped(rows, &self.lines));
        let has_types = self.sheet.workbook.date_system().is_some();
        let width = self.table.columns.len();
        check_density(width, rows_of(&rows).count() as u64, rows.text.len() as u64)?;
        let mut account = Account::default();
        let table_lines = self.table.first_line..self.end_line(&rows, &mut account)?;
        let mut used = self.columns.clone();
        let mut typed_kinds = vec![CellKinds::empty(); width];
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
                    if has_types {
                        typed_kinds[index] |= typed_kind(cell.cell_type, text);
                    }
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
fn typed_kind(cell_type: CellType, text: &[u8]) -> CellKinds {
    match cell_type {
        CellType::Fraction => CellKinds::POINT | CellKinds::TYPED_FRACTION,
        CellType::Text if is_code_like_exponent(text) => CellKinds::TEXT,
        _ => CellKinds::empty(),
    }
}

impl TableReader for SheetInput {
    fn source(&self) -> Source {
        let workbook = &self.sheet.workbook;
        let sheets = workbook
            .sheets()
            .iter()
            .filter(|_| self.sheet.picked_by.table.sheet.is_some());
        Source {
            columns: self.table.columns.clone(),
            surroundings: self.surroundings.clone(),
            account: Arc::new(self.table.account.clone()),
            report: Some(InputReport {
                kind: workbook.kind(),
                settings: shared(&self.table.settings().or(&self.sheet.picked_by)),
                ..InputReport::default()
            }),
            sheets: sheets.map(|sheet| sheet.name.clone()).collect(),
            date_system: workbook.date_system(),
            ..Source::default()
        }
    }

    fn chunks(&self, chunk_bytes: Option<usize>) -> Result<Loads<'_>> {
        let loads = self
            .sheet
            .workbook
            .rows(self.sheet.index, chunk_bytes.unwrap_or(CHUNK_BYTES))?;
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
        self.find_table(&first_rows(
            &*self.sheet.workbook,
            self.sheet.index,
            &self.lines,
        )?)
    }
}

impl Divisible for SheetInput {
    fn may_have_tables(&self) -> bool {
        self.may_have_tables
    }

    fn sections(&self, mut finder: SectionFinder, lines: Range<u64>) -> Result<Vec<Section>> {
        let mut next_line = 1;
        for load in self.sheet.workbook.rows(self.sheet.index, CHUNK_BYTES)? {
            let rows = load?()?;
            let above = rows_of(&rows)
                .take_while(|row| row.line() < lines.start)
                .count();
            for mut row in typed_rows(&rows, &self.columns, above) {
                row.follows_blank = std::mem::replace(&mut next_line, row.lines.end) < row.line();
                finder.see(&row);
            }
            if next_line >= lines.end {
                break;
            }
        }
        Ok(finder.finish())
    }

    fn part(&self, lines: Range<u64>, settings: &Settings) -> Result<Box<dyn TableReader>> {
        Ok(Box::new(SheetInput::open(
            self.sheet.clone(),
            lines,
            settings,
        )?))
    }

    fn naming(&self) -> Naming<'_> {
        match self.sheet.workbook.sheets().len() {
            1 => Naming::ByNumber,
            _ => Naming::InSheet(self.name()),
        }
    }
}
