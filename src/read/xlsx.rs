//! A sheet of a workbook, written out as CSV so that titles, headers and totals are found in one way.

use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, Write};
use std::ops::RangeInclusive;

use calamine::{DataRef, Reader, SheetVisible, Xlsx};

use super::budget::Budget;
use super::store::Store;
use crate::civil::{self, DAY, HOUR, MINUTE};
use crate::error::{Error, Result, quoted};
use crate::parse::reference::{Context, Fit};

type Workbook = Xlsx<BufReader<File>>;

pub struct Sheet {
    pub store: Store,
    pub name: String,
    pub warning: Option<String>,
}

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::bad_input(format!("it is a zip archive, but no readable xlsx workbook: {error}"))
        .with_help("unpack an archive first, and save other kinds of workbook as xlsx or CSV")
}

/// What a sheet's first cells show.
#[derive(Default)]
struct Glimpse {
    columns: Option<RangeInclusive<u32>>,
    rows: usize,
    rows_with_dates: usize,
}

pub fn extract(mut file: File, wanted: Option<&str>, budget: &Budget) -> Result<Sheet> {
    let size = file.metadata().map_or(0, |about| about.len());
    check_unpacked_size(&mut file, budget)?;
    let mut workbook = Workbook::new(BufReader::new(file)).map_err(damaged)?;
    let names = workbook.sheet_names();
    let (name, glimpse, warning) = match wanted {
        Some(wanted) => {
            let by_position = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
            let name = names.iter().find(|name| *name == wanted).or_else(by_position).ok_or_else(|| {
                let listed =
                    format!("the sheets are {}", names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", "));
                Error::settings(format!("there is no sheet {}", quoted(wanted))).suggesting(wanted, &names, &listed)
            })?;
            (name.clone(), glimpse(&mut workbook, name)?, None)
        }
        None => choose_sheet(&mut workbook)?,
    };
    let temporary = |error| Error::io("write a temporary file", error);
    let mut columns = glimpse.columns.unwrap_or(0..=0);
    loop {
        let named = tempfile::NamedTempFile::new().map_err(temporary)?;
        let (file, path) = named.into_parts();
        // A large sheet's file loses its name at once, so that nothing is left if the run is killed.
        let path = (size < 1 << 20 || cfg!(not(unix))).then_some(path);
        let mut out = BufWriter::new(file);
        let used = write_csv(&mut workbook, &name, &columns, &mut out, budget)?;
        let file = out.into_inner().map_err(|error| temporary(error.into_error()))?;
        if used == columns {
            return Ok(Sheet { store: path.map_or(Store::Spooled(file), Store::Parked), name, warning });
        }
        columns = used;
    }
}

/// The shared strings are read into memory whole, so a limit has to be checked before.
fn check_unpacked_size(file: &mut File, budget: &Budget) -> Result<()> {
    let Some(limit) = budget.limit() else { return Ok(()) };
    let mut archive = zip::ZipArchive::new(&mut *file).map_err(damaged)?;
    let mut total = 0;
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?.take(limit - total + 1);
        total += std::io::copy(&mut part, &mut std::io::sink()).map_err(damaged)?;
        budget.reach(total)?;
    }
    file.rewind().map_err(damaged)
}

/// The first visible sheet with a column of dates; else the first with a table; else with anything.
fn choose_sheet(workbook: &mut Workbook) -> Result<(String, Glimpse, Option<String>)> {
    let sheets: Vec<_> = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet)
        .cloned()
        .collect();
    let mut filled = Vec::new();
    for sheet in sheets {
        let glimpse = glimpse(workbook, &sheet.name)?;
        filled.extend((glimpse.rows > 0).then_some((sheet, glimpse)));
    }
    let rank = |index: &usize| {
        let (sheet, glimpse) = &filled[*index];
        let is_wide = glimpse.columns.as_ref().is_some_and(|columns| columns.end() > columns.start());
        (
            sheet.visible == SheetVisible::Visible,
            glimpse.rows_with_dates >= 2,
            is_wide && glimpse.rows >= 2,
            std::cmp::Reverse(*index),
        )
    };
    let best = (0..filled.len()).max_by_key(rank).ok_or_else(|| Error::bad_input("its sheets are all empty"))?;
    let (sheet, glimpse) = filled.remove(best);
    let others: Vec<String> = filled.iter().map(|(sheet, _)| quoted(&sheet.name)).collect();
    let warning = (!others.is_empty()).then(|| {
        format!("read the sheet {} and not {}; --sheet picks another", quoted(&sheet.name), others.join(", "))
    });
    Ok((sheet.name, glimpse, warning))
}

fn widened(columns: Option<RangeInclusive<u32>>, column: u32) -> RangeInclusive<u32> {
    columns.map_or(column..=column, |columns| column.min(*columns.start())..=column.max(*columns.end()))
}

fn glimpse(workbook: &mut Workbook, name: &str) -> Result<Glimpse> {
    const MOST_ROWS: usize = 100;
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let mut glimpse = Glimpse::default();
    let (mut last_row, mut last_with_date) = (None, None);
    while let Some(cell) = cells.next_cell().map_err(damaged)?.filter(|_| glimpse.rows < MOST_ROWS) {
        let ((row, column), text) = (cell.get_position(), cell_text(cell.get_value(), false));
        if text.is_empty() {
            continue;
        }
        glimpse.columns = Some(widened(glimpse.columns, column));
        glimpse.rows += usize::from(last_row.replace(row) != Some(row));
        if last_with_date != Some(row) && text.parse::<f64>().is_err() && Fit::of(&text, Context::default()).is_some() {
            (last_with_date, glimpse.rows_with_dates) = (Some(row), glimpse.rows_with_dates + 1);
        }
    }
    Ok(glimpse)
}

/// Writes a line for each row, so that lines are row numbers. Returns the columns that are in use;
/// if they are more than `columns`, the output lacks some.
fn write_csv(
    workbook: &mut Workbook,
    name: &str,
    columns: &RangeInclusive<u32>,
    out: &mut impl Write,
    budget: &Budget,
) -> Result<RangeInclusive<u32>> {
    const LAST_CELL: (u32, u32) = (1_048_575, 16_383);
    let counts_from_1904 = workbook.has_1904_epoch();
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let (mut used, mut written) = (columns.clone(), 0);
    let (mut at, mut is_first) = ((0, *columns.start()), true);
    let mut emit = |text: &str| {
        written += text.len() as u64;
        budget.reach(written)?;
        out.write_all(text.as_bytes()).map_err(|error| Error::io("write a temporary file", error))
    };
    let commas = |from: u32, to: u32| ",".repeat((to - from) as usize);
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let ((row, column), text) = (cell.get_position(), cell_text(cell.get_value(), counts_from_1904));
        if text.is_empty() {
            continue;
        }
        if row > LAST_CELL.0 || column > LAST_CELL.1 {
            return Err(damaged("a cell lies outside the sheet"));
        }
        used = widened(Some(used), column);
        if used != *columns {
            continue;
        }
        if (row, column) <= at && !std::mem::take(&mut is_first) {
            return Err(damaged("its cells are out of order"));
        }
        if row > at.0 {
            emit(&(commas(at.1, *columns.end()) + &"\n".repeat((row - at.0) as usize)))?;
            at.1 = *columns.start();
        }
        emit(&commas(at.1, column))?;
        emit(&if text.contains([',', '"', '\n', '\r', '#']) || text.starts_with(' ') {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text
        })?;
        (at, is_first) = ((row, column), false);
    }
    emit(&commas(at.1, *columns.end()))?;
    Ok(used)
}

fn cell_text(value: &DataRef<'_>, counts_from_1904: bool) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) if number.fract() == 0.0 && number.abs() < 9e18 => (*number as i64).to_string(),
        DataRef::Float(number) => ryu::Buffer::new().format(*number).to_owned(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(time) => serial_text(time.as_f64(), time.is_duration(), counts_from_1904),
    }
}

/// A serial below 1 is a time of day. One that is no date stays a number, and so becomes a bad value.
fn serial_text(serial: f64, is_duration: bool, counts_from_1904: bool) -> String {
    let millis = (serial * DAY as f64).round() as i64;
    let clock = |millis: i64| {
        let fraction = if millis % 1000 == 0 { String::new() } else { format!(".{:03}", millis % 1000) };
        format!("{:02}:{:02}:{:02}{fraction}", millis / HOUR, millis / MINUTE % 60, millis / 1000 % 60)
    };
    let first_day = match millis / DAY {
        _ if millis < 0 => return serial.to_string(),
        days if days == 0 || is_duration => return clock(millis),
        _ if counts_from_1904 => civil::days_from_civil(1904, 1, 1),
        // Excel counts a 29 February 1900, which never was.
        ..60 => civil::days_from_civil(1899, 12, 31),
        60 => return "1900-02-29".into(),
        _ => civil::days_from_civil(1899, 12, 30),
    };
    match millis.checked_add(first_day * DAY).filter(|wall| civil::SUPPORTED.contains(wall)) {
        Some(wall) if millis % DAY == 0 => civil::instant_text(wall)[..10].to_owned(),
        Some(wall) => format!("{} {}", &civil::instant_text(wall)[..10], clock(millis % DAY)),
        None => serial.to_string(),
    }
}
