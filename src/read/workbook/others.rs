//! xls, xlsb and ods, through calamine. Their cells are held in memory.

use std::borrow::Cow;
use std::io::BufReader;

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets};

use super::cells::{LoadRows, SheetInfo, SheetRows, Workbook, damaged_workbook};
use crate::base::civil::DAY;
use crate::base::error::Result;
use crate::base::excel::DateSystem;
use crate::base::panics::catching_decoder_panics;
use crate::read::stored::{Stored, StoredCursor};

pub struct LoadedWorkbook {
    kind: &'static str,
    date_system: DateSystem,
    sheets: Vec<SheetInfo>,
    rows: Vec<SheetRows>,
}

impl LoadedWorkbook {
    pub fn open(stored: &Stored, kind: &'static str) -> Result<LoadedWorkbook> {
        let cursor = BufReader::new(stored.cursor()?);
        let mut workbook = catching_decoder_panics(|| match kind {
            "xls" => Reader::new(cursor)
                .map(Sheets::Xls)
                .map_err(damaged_workbook),
            "xlsb" => Reader::new(cursor)
                .map(Sheets::Xlsb)
                .map_err(damaged_workbook),
            _ => Reader::new(cursor)
                .map(Sheets::Ods)
                .map_err(damaged_workbook),
        })?;
        let counts_from_1904 = match &workbook {
            Sheets::Xls(workbook) => workbook.has_1904_epoch(),
            Sheets::Xlsb(workbook) => workbook.has_1904_epoch(),
            _ => false,
        };
        let date_system = if counts_from_1904 {
            DateSystem::From1904
        } else {
            DateSystem::From1900
        };
        let mut sheets = Vec::new();
        let mut all_rows = Vec::new();
        let mut bytes = 0;
        for sheet in workbook
            .sheets_metadata()
            .to_vec()
            .into_iter()
            .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        {
            let mut rows = SheetRows {
                is_last: true,
                ..SheetRows::default()
            };
            for ((row, column), value) in
                catching_decoder_panics(|| filled_cells(&mut workbook, &sheet.name))?
            {
                push_value(&mut rows, &value, date_system);
                rows.end_cell(row, column)?;
                stored.budget.reach(bytes + rows.text.len() as u64)?;
            }
            bytes += rows.text.len() as u64;
            sheets.push(SheetInfo {
                name: sheet.name,
                is_visible: sheet.visible == SheetVisible::Visible,
                size: rows.cells.len() as u64,
            });
            all_rows.push(rows);
        }
        Ok(LoadedWorkbook {
            kind,
            date_system,
            sheets,
            rows: all_rows,
        })
    }
}

/// An xlsb sheet is read cell by cell, as its whole range may be billions of empty ones.
fn filled_cells(
    workbook: &mut Sheets<BufReader<StoredCursor>>,
    name: &str,
) -> Result<Vec<((u32, u32), Data)>> {
    if let Sheets::Xlsb(workbook) = workbook {
        let mut cells = workbook
            .worksheet_cells_reader(name)
            .map_err(damaged_workbook)?;
        let next = || cells.next_cell().map_err(damaged_workbook).transpose();
        return std::iter::from_fn(next)
            .map(|cell| cell.map(|cell| (cell.get_position(), cell.get_value().clone().into())))
            .collect();
    }
    let range = workbook.worksheet_range(name).map_err(damaged_workbook)?;
    let (top, left) = range.start().unwrap_or_default();
    Ok(range
        .used_cells()
        .map(|(row, column, value)| ((top + row as u32, left + column as u32), value.clone()))
        .collect())
}

fn push_value(rows: &mut SheetRows, value: &Data, system: DateSystem) {
    match value {
        Data::Float(number) => rows.push_number(*number),
        Data::Int(number) => rows.push_number(*number as f64),
        Data::DateTime(time) => rows.push_serial(time.as_f64(), time.is_duration(), system),
        Data::DateTimeIso(text) => rows.push_iso_date(text),
        Data::DurationIso(text) => match text.parse::<jiff::SignedDuration>() {
            Ok(duration) => {
                rows.push_serial(duration.as_secs_f64() * 1000.0 / DAY as f64, true, system)
            }
            Err(_) => rows.text.extend(text.bytes()),
        },
        other => rows.text.extend(other.to_string().bytes()),
    }
}

impl Workbook for LoadedWorkbook {
    fn kind(&self) -> &'static str {
        self.kind
    }

    fn date_system(&self) -> Option<DateSystem> {
        Some(self.date_system)
    }

    fn sheets(&self) -> &[SheetInfo] {
        &self.sheets
    }

    fn rows(
        &self,
        sheet: usize,
        _: usize,
    ) -> Result<Box<dyn Iterator<Item = Result<LoadRows<'_>>> + Send + '_>> {
        Ok(Box::new(std::iter::once(Ok(
            Box::new(move || Ok(Cow::Borrowed(&self.rows[sheet]))) as LoadRows<'_>,
        ))))
    }
}
