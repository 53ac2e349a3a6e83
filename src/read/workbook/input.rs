//! One sheet of a workbook. Its rows are laid out as delimited text, so that titles, headers and totals are found in one way.

use std::collections::BTreeSet;
use std::io;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use super::cells::{CELL_SEPARATOR, FOR_LINE_FEED, FOR_RETURN, SheetCell, SheetRows, Workbook};
use super::others::LoadedWorkbook;
use super::xlsx::Xlsx;
use crate::base::error::{Error, Result};
use crate::base::limits::SLACK;
use crate::base::message::{Message, message, setting};
use crate::base::wording::{listed, quoted};
use crate::kernel::lines::count_lines;
use crate::kernel::syntax::CsvSyntax;
use crate::read::archive::{Member, is_zip, zip_members};
use crate::read::csv::layout::Comments;
use crate::read::csv::row::{self, Class};
use crate::read::csv::sniff::lay_out_table;
use crate::read::packing::read_error;
use crate::read::reader::{CHUNK_BYTES, Load, Loads, SAMPLE_BYTES, TableReader, check_density};
use crate::read::stored::Stored;
use crate::read::text::cut::Piece;
use crate::read::text::format::{Sniffed, line_ranges};
use crate::settings::declared::Settings;
use crate::table::chunk::{Chunk, LineRemark, Revision, Treatment, add_remark};
use crate::table::source::Source;

/// A cell further than this from every other column is a stray one, and no part of the table.
const WIDEST_GAP: u32 = 256;
/// The rows that a sheet is judged by.
const FIRST_ROWS: usize = 400;
const SYNTAX: CsvSyntax = CsvSyntax {
    separator: CELL_SEPARATOR,
    quote: None,
    backslash: false,
    padded: false,
};

struct SheetInput {
    workbook: Box<dyn Workbook>,
    sheet: usize,
    columns: RangeInclusive<u32>,
    given: Settings,
    choice_warning: Option<Message>,
    table: SheetTable,
}

/// Where in the sheet the table is.
struct SheetTable {
    sniffed: Sniffed,
    /// The first row below its header, from 0.
    first_row: u32,
}

fn zipped_kind(members: &[Member]) -> Option<&'static str> {
    let has = |path: &str| {
        members.iter().any(|member| {
            member
                .name
                .trim_start_matches('/')
                .eq_ignore_ascii_case(path)
        })
    };
    let kinds = [
        ("xlsx", has("xl/workbook.xml")),
        ("xlsb", has("xl/workbook.bin")),
        ("ods", has("content.xml") && has("META-INF/manifest.xml")),
    ];
    kinds
        .into_iter()
        .find(|(_, is_it)| *is_it)
        .map(|(kind, _)| kind)
}

pub fn is_workbook(members: &[Member]) -> bool {
    zipped_kind(members).is_some()
}

pub fn open(
    stored: &Stored,
    start: &[u8],
    settings: &Settings,
) -> Result<Option<Box<dyn TableReader>>> {
    let members = if is_zip(start) {
        zip_members(stored)?
    } else {
        Vec::new()
    };
    let workbook: Box<dyn Workbook> = match zipped_kind(&members) {
        Some("xlsx") => Box::new(Xlsx::open(&members)?),
        Some(kind) => {
            // calamine unpacks parts whole, so a limit has to be checked before.
            for member in members.iter().filter(|_| stored.budget.limit().is_some()) {
                io::copy(&mut member.stored.open()?, &mut io::sink()).map_err(read_error)?;
            }
            Box::new(LoadedWorkbook::open(stored, kind)?)
        }
        None if start.starts_with(&[0xD0, 0xCF, 0x11, 0xE0]) => {
            Box::new(LoadedWorkbook::open(&stored.seekable()?, "xls")?)
        }
        None => return Ok(None),
    };
    let (sheet, choice_warning) = match &settings.table.sheet {
        Some(wanted) => (named_sheet(&*workbook, wanted)?, None),
        None => choose_sheet(&*workbook)?,
    };
    let first = first_rows(&*workbook, sheet)?;
    let Some(columns) = used_columns(&first) else {
        return Err(Error::bad_input("the sheet is empty"));
    };
    let table = find_table(&first, &columns, settings)?;
    Ok(Some(Box::new(SheetInput {
        workbook,
        sheet,
        columns,
        given: settings.clone(),
        choice_warning,
        table,
    })))
}

fn named_sheet(workbook: &dyn Workbook, wanted: &str) -> Result<usize> {
    let names = || workbook.sheets().iter().map(|sheet| sheet.name.as_str());
    let by_position = || {
        wanted
            .parse::<usize>()
            .ok()?
            .checked_sub(1)
            .filter(|index| *index < names().count())
    };
    names()
        .position(|name| name == wanted)
        .or_else(by_position)
        .ok_or_else(|| {
            let all = format!(
                "the sheets are {}",
                listed(&names().map(quoted).collect::<Vec<_>>())
            );
            Error::settings(format!("there is no sheet {}", quoted(wanted))).suggesting(
                wanted,
                names(),
                all,
            )
        })
}

fn first_rows(workbook: &dyn Workbook, sheet: usize) -> Result<SheetRows> {
    const ENOUGH_ROWS: usize = 60;
    let (mut first, mut count) = (SheetRows::default(), 0);
    for load in workbook.rows(sheet, SAMPLE_BYTES)? {
        for (cell, text) in load?()?.iter() {
            count += usize::from(first.cells.last().is_none_or(|last| last.row != cell.row));
            if count > FIRST_ROWS {
                break;
            }
            first.text.extend_from_slice(text);
            first.cells.push(SheetCell {
                end: first.text.len(),
                ..cell
            });
        }
        if count >= ENOUGH_ROWS {
            break;
        }
    }
    Ok(first)
}

/// The visible sheet with the largest dated table; else the first with a table; else the first with anything.
fn choose_sheet(workbook: &dyn Workbook) -> Result<(usize, Option<Message>)> {
    let mut ranked = Vec::new();
    for (index, sheet) in workbook
        .sheets()
        .iter()
        .enumerate()
        .filter(|_| workbook.sheets().len() > 1)
    {
        let first = first_rows(workbook, index)?;
        let rows: BTreeSet<u32> = first.cells.iter().map(|cell| cell.row).collect();
        let dated: BTreeSet<u32> = first
            .iter()
            .filter(|(_, text)| Class::of(&String::from_utf8_lossy(text)) == Class::Stamp)
            .map(|(cell, _)| cell.row)
            .collect();
        let dated_size = if dated.len() >= 2 {
            sheet.size * dated.len() as u64 / rows.len() as u64
        } else {
            0
        };
        let is_table = rows.len() >= 2
            && used_columns(&first).is_some_and(|columns| columns.end() > columns.start());
        ranked.extend((!rows.is_empty()).then_some((
            sheet.is_visible,
            dated_size,
            is_table,
            std::cmp::Reverse(index),
        )));
    }
    let only = (workbook.sheets().len() == 1).then_some(0);
    let best = ranked
        .iter()
        .max()
        .map(|rank| rank.3.0)
        .or(only)
        .ok_or_else(|| Error::bad_input("its sheets are all empty"))?;
    let name = |index: usize| quoted(&workbook.sheets()[index].name);
    let others: Vec<String> = ranked
        .iter()
        .map(|rank| rank.3.0)
        .filter(|index| *index != best)
        .map(name)
        .collect();
    let warning = || {
        message![
            format!(
                "read the sheet {} and not {}; ",
                name(best),
                listed(&others)
            ),
            setting("sheet"),
            " picks another"
        ]
    };
    Ok((best, (!others.is_empty()).then(warning)))
}

/// From the first filled column up to any wide gap.
fn used_columns(rows: &SheetRows) -> Option<RangeInclusive<u32>> {
    let columns: BTreeSet<u32> = rows.cells.iter().map(|cell| cell.column).collect();
    let first = *columns.first()?;
    Some(
        first..=columns.into_iter().fold(first, |last, next| {
            if next - last <= WIDEST_GAP {
                next
            } else {
                last
            }
        }),
    )
}

/// Rows from `first_row` on as lines, so that lines are row numbers. The chunk has what was found beside `columns`.
fn as_lines(rows: &SheetRows, columns: &RangeInclusive<u32>, first_row: u32) -> (Vec<u8>, Chunk) {
    let (mut text, mut found) = (
        Vec::with_capacity(rows.text.len() + 2 * rows.cells.len() + SLACK),
        Chunk::default(),
    );
    let (mut row, mut column, mut used) = (first_row, None, columns.clone());
    let end_row = |text: &mut Vec<u8>, column: Option<u32>| {
        text.resize(
            text.len() + column.map_or(0, |last| columns.end() - last) as usize,
            CELL_SEPARATOR,
        )
    };
    for (cell, own) in rows.iter().filter(|(cell, _)| cell.row >= first_row) {
        if cell.column > columns.end() + WIDEST_GAP {
            add_remark(
                &mut found.remarks,
                LineRemark::of_line(Treatment::SkippedStrayCell, u64::from(cell.row) + 1, own),
            );
        } else if !columns.contains(&cell.column) {
            used = cell.column.min(*used.start())..=cell.column.max(*used.end());
        } else {
            if cell.row > row {
                end_row(&mut text, column.take());
                text.resize(
                    text.len() + (cell.row - std::mem::replace(&mut row, cell.row)) as usize,
                    b'\n',
                );
            }
            text.resize(
                text.len()
                    + (cell.column - column.replace(cell.column).unwrap_or(*columns.start()))
                        as usize,
                CELL_SEPARATOR,
            );
            text.extend_from_slice(own);
        }
    }
    end_row(&mut text, column);
    found
        .revisions
        .extend((used != *columns).then_some(Revision::Wider(used)));
    (text, found)
}

fn with_line_breaks(text: &str) -> String {
    text.replace(char::from(FOR_LINE_FEED), "\n")
        .replace(char::from(FOR_RETURN), "\r")
}

fn find_table(
    first: &SheetRows,
    columns: &RangeInclusive<u32>,
    settings: &Settings,
) -> Result<SheetTable> {
    let (mut text, _) = as_lines(first, columns, 0);
    text.push(b'\n');
    let top = line_ranges(&text, 0)
        .nth(settings.table.skip_lines.unwrap_or(0) as usize)
        .map_or(text.len(), |line| line.start);
    let rows = row::read(&text, top, SYNTAX, true);
    if rows.is_empty() {
        return Err(Error::bad_input("the sheet has no rows there"));
    }
    let mut found = lay_out_table(&text, &rows, SYNTAX, top, settings)?;
    found.csv.comments = Comments::Never;
    found
        .csv
        .columns
        .iter_mut()
        .for_each(|column| column.name = with_line_breaks(&column.name).trim().to_owned());
    (
        found.settings.table.csv_separator,
        found.settings.table.csv_quote,
    ) = (None, None);
    let shown: Vec<u8> = text
        .iter()
        .map(|byte| {
            if (FOR_RETURN..=CELL_SEPARATOR).contains(byte) {
                b' '
            } else {
                *byte
            }
        })
        .collect();
    let sniffed = found.into_sniffed(&shown);
    Ok(SheetTable {
        first_row: sniffed.first_line as u32 - 1,
        sniffed,
    })
}

impl SheetInput {
    fn chunk(&self, rows: &SheetRows) -> Result<Chunk> {
        let first_row = rows
            .cells
            .first()
            .map_or(0, |cell| cell.row)
            .max(self.table.first_row);
        let row_count = rows.cells.chunk_by(|a, b| a.row == b.row).count() as u64;
        check_density(
            self.columns.clone().count(),
            row_count,
            rows.text.len() as u64,
        )?;
        let (data, found) = as_lines(rows, &self.columns, first_row);
        let piece = Piece {
            lines: count_lines(&data),
            data,
            first_line: u64::from(first_row) + 1,
            is_last: rows.is_last,
            carried: 0,
        };
        let mut chunk = self.table.sniffed.format.split(piece)?;
        if let Some(grid) = chunk
            .grid
            .as_mut()
            .filter(|grid| memchr::memchr2(FOR_LINE_FEED, FOR_RETURN, &grid.data).is_some())
        {
            chunk.lines = OnceLock::from(grid.lines().collect::<Vec<_>>());
            grid.data.iter_mut().for_each(|byte| {
                *byte = if *byte == FOR_LINE_FEED {
                    b'\n'
                } else if *byte == FOR_RETURN {
                    b'\r'
                } else {
                    *byte
                }
            });
        }
        chunk.remarks.iter_mut().for_each(|remark| {
            remark.first_text = remark.first_text.replace(char::from(CELL_SEPARATOR), ",")
        });
        chunk.remarks.extend(
            found
                .remarks
                .into_iter()
                .chain(rows.remarks.iter().cloned()),
        );
        Ok(Chunk {
            revisions: found.revisions,
            ..chunk
        })
    }
}

impl TableReader for SheetInput {
    fn source(&self) -> Source {
        let (sniffed, sheets) = (&self.table.sniffed, self.workbook.sheets());
        let mut source = sniffed.source(
            self.workbook.kind(),
            Settings::clone(&sniffed.settings).with_sheet(&sheets[self.sheet].name),
        );
        source.warnings.extend(self.choice_warning.clone());
        Source {
            sheets: sheets.iter().map(|sheet| sheet.name.clone()).collect(),
            date_system: Some(self.workbook.date_system()),
            ..source
        }
    }

    fn chunks(&self, chunk_bytes: Option<usize>) -> Result<Loads<'_>> {
        let loads = self
            .workbook
            .rows(self.sheet, chunk_bytes.unwrap_or(CHUNK_BYTES))?;
        Ok(Box::new(loads.map(move |load| {
            load.map(|load| Load {
                progress: 0,
                run: Box::new(move || self.chunk(&*load()?)),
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
        self.table = find_table(
            &first_rows(&*self.workbook, self.sheet)?,
            &self.columns,
            &self.given,
        )?;
        Ok(())
    }
}
