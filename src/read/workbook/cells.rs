//! What every kind of workbook gives: its sheets, and their cells as text with a type.

use std::borrow::Cow;

use crate::base::civil::{self, DAY, HOUR, MINUTE};
use crate::base::error::{Cause, Error, Result};
use crate::base::excel::{DateSystem, FALSE_LEAP_DAY};
use crate::detect::traits::is_date_cell;
use crate::table::chunk::LineRemark;

/// One sheet that holds cells.
pub struct SheetInfo {
    pub name: String,
    pub is_visible: bool,
    /// Any measure of how much it holds.
    pub size: u64,
}

/// What a workbook says that a cell holds.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum CellType {
    /// Also a time of day, a boolean or an error.
    #[default]
    Text,
    WholeNumber,
    Fraction,
    Date,
}

/// A filled cell. Rows and columns count from 0.
#[derive(Clone, Copy)]
pub struct SheetCell {
    pub row: u32,
    pub column: u32,
    pub cell_type: CellType,
    /// Where its text ends in [`SheetRows::text`].
    pub end: usize,
}

/// Some whole rows of a sheet, in order.
#[derive(Clone, Default)]
pub struct SheetRows {
    pub text: Vec<u8>,
    pub cells: Vec<SheetCell>,
    pub remarks: Vec<LineRemark>,
    pub is_last: bool,
    /// The type of the cell that is being appended.
    pub next_type: CellType,
}

pub type LoadRows<'a> = Box<dyn FnOnce() -> Result<Cow<'a, SheetRows>> + Send + 'a>;

/// A workbook of some kind.
pub trait Workbook: Send + Sync {
    fn kind(&self) -> &'static str;
    /// `None` where cells have no types, as in HTML.
    fn date_system(&self) -> Option<DateSystem>;
    fn sheets(&self) -> &[SheetInfo];
    /// A sheet's rows, about `bytes` of the file at a time.
    fn rows(
        &self,
        sheet: usize,
        bytes: usize,
    ) -> Result<Box<dyn Iterator<Item = Result<LoadRows<'_>>> + Send + '_>>;
}

pub fn damaged_workbook(cause: impl Into<Cause>) -> Error {
    Error::damaged("it is no readable workbook", cause)
        .with_help("if it is damaged or has a password, open it and save it again as xlsx or CSV")
}

impl SheetRows {
    /// Makes a cell of what has been appended to `text` since the last one, if that is anything.
    #[inline]
    pub fn end_cell(&mut self, row: u32, column: u32) -> Result<()> {
        const SHEET_SIZE: (u32, u32) = (1 << 20, 1 << 14);
        let last = self.cells.last();
        let start = last.map_or(0, |last| last.end);
        if self.text.len() == start {
            return Ok(());
        }
        if row >= SHEET_SIZE.0
            || column >= SHEET_SIZE.1
            || last.is_some_and(|last| (last.row, last.column) >= (row, column))
        {
            return Err(damaged_workbook(
                "a cell lies outside the sheet, or out of order",
            ));
        }
        self.push_cell(row, column);
        Ok(())
    }

    /// The same for a cell that is known to be filled, and to follow the last.
    #[inline]
    pub fn push_cell(&mut self, row: u32, column: u32) {
        self.cells.push(SheetCell {
            row,
            column,
            cell_type: std::mem::take(&mut self.next_type),
            end: self.text.len(),
        });
    }

    /// Drops what has been appended since the last cell.
    pub fn restart_cell(&mut self) {
        self.text
            .truncate(self.cells.last().map_or(0, |last| last.end));
        self.next_type = CellType::Text;
    }

    /// A date cell that is stored as ISO 8601 is given as one with a serial is.
    pub fn push_iso_date(&mut self, text: &str) {
        let (date, clock) = text.split_once('T').unwrap_or((text, ""));
        let is_midnight = clock.bytes().all(|byte| b"0:.".contains(&byte));
        if is_date_cell(date.as_bytes()) {
            self.next_type = CellType::Date;
        }
        self.text.extend(date.bytes());
        if date.is_empty() || !is_midnight {
            if !date.is_empty() {
                self.text.push(b' ');
            }
            self.text.extend(clock.bytes());
        }
    }

    pub fn push_integer(&mut self, number: i64) {
        self.next_type = CellType::WholeNumber;
        self.text
            .extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    }

    pub fn push_number(&mut self, number: f64) {
        if number.fract() == 0.0 && number.abs() < 9e18 {
            self.push_integer(number as i64);
        } else {
            self.next_type = CellType::Fraction;
            self.text
                .extend_from_slice(ryu::Buffer::new().format(number).as_bytes());
        }
    }

    /// A serial below 1 is a time of day. One that is no date stays a number, and so becomes a bad value.
    pub fn push_serial(&mut self, serial: f64, is_duration: bool, system: DateSystem) {
        let millis = (serial * DAY as f64).round() as i64;
        let mut text = String::with_capacity(24);
        match system.wall_clock(millis) {
            _ if millis < 0 => text = serial.to_string(),
            _ if millis < DAY || is_duration => {
                text = format!(
                    "{:02}:{:02}:{:02}",
                    millis / HOUR,
                    millis / MINUTE % 60,
                    millis / 1000 % 60
                );
                if millis % 1000 != 0 {
                    text += &format!(".{:03}", millis % 1000);
                }
            }
            Some(wall) => {
                self.next_type = CellType::Date;
                civil::push_instant(&mut text, wall, civil::FinerDigits::NONE);
                text.replace_range(10..11, " ");
                text.truncate(if wall % DAY == 0 {
                    10
                } else if wall % 1000 == 0 {
                    19
                } else {
                    23
                });
            }
            None if millis / DAY == FALSE_LEAP_DAY => text.push_str("1900-02-29"),
            None => text = serial.to_string(),
        }
        self.text.extend_from_slice(text.as_bytes());
    }
}
