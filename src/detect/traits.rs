//! What all of a column's cells have in common, which decides whether some shapes are timestamps or numbers.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::base::civil;
use crate::base::digits::whole_number;
use crate::base::limits::USUAL_YEARS;
use crate::base::offset::leading_digits;
use crate::parse::kinds::{is_code_like_exponent, is_code_like_fraction};
use crate::parse::nulls::{NullMarkers, trim};
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;

/// What every filled cell may be. Most columns rule them all out with their first cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct AllCells(u8);

bitflags::bitflags! {
    impl AllCells: u8 {
        const COMPACT_DATE = 1;
        /// `2010-11`, whose second part follows its first.
        const FISCAL_YEAR = 1 << 1;
        /// In a workbook: a date cell whose day could be a month, or a date in text whose day could not.
        const SWAPPABLE = 1 << 2;
    }
}

/// What some cell has been.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SomeCell(u8);

bitflags::bitflags! {
    impl SomeCell: u8 {
        const FILLED = 1;
        const DATE_CELL = 1 << 1;
        const DATE_IN_TEXT = 1 << 2;
        /// One that would lose something as a number: the version `1.10`, or the code `12E3`.
        const CODE = 1 << 3;
    }
}

/// This many distinct `yyyymmdd` values are dates under any header but an id's.
pub const DISTINCT_TO_TRUST: usize = 20;

/// The traits of a column's cells. Those of its parts add up to those of the whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CellTraits {
    ruled_out: AllCells,
    seen: SomeCell,
    /// The smallest distinct compact dates or fiscal years.
    distinct: BTreeSet<u64>,
}

impl CellTraits {
    /// Whether there are filled cells, and all of them have the trait.
    pub fn all_are(&self, wanted: AllCells) -> bool {
        self.has(SomeCell::FILLED) && !self.ruled_out.contains(wanted)
    }

    pub fn has(&self, wanted: SomeCell) -> bool {
        self.seen.contains(wanted)
    }

    pub fn are_compact_dates(&self) -> bool {
        self.all_are(AllCells::COMPACT_DATE) && self.distinct.len() >= DISTINCT_TO_TRUST
    }

    /// One value alone is as likely a month.
    pub fn are_fiscal_years(&self) -> bool {
        self.all_are(AllCells::FISCAL_YEAR) && self.distinct.len() > 1
    }

    pub fn are_half_swapped(&self) -> bool {
        self.all_are(AllCells::SWAPPABLE)
            && self.has(SomeCell::DATE_CELL)
            && self.has(SomeCell::DATE_IN_TEXT)
    }

    pub fn absorb(&mut self, other: &CellTraits) {
        self.ruled_out |= other.ruled_out;
        self.seen |= other.seen;
        for value in other.distinct.iter() {
            self.add_distinct(*value);
        }
    }

    fn add_distinct(&mut self, value: u64) {
        let has_room =
            self.distinct.len() < DISTINCT_TO_TRUST || self.distinct.last() > Some(&value);
        if has_room && self.distinct.insert(value) && self.distinct.len() > DISTINCT_TO_TRUST {
            self.distinct.pop_last();
        }
    }

    /// Tests the cells for the `wanted` traits, and rules the others out.
    pub fn scan(
        &mut self,
        column: &TextColumn<'_>,
        rows: usize,
        wanted: AllCells,
        nulls: &NullMarkers,
        scratch: &mut Scratch,
    ) {
        self.ruled_out |= !wanted;
        let mut previous = Vec::new();
        column.visit(
            if self.ruled_out.is_all() { 0 } else { rows },
            scratch,
            |_, cell| {
                if cell != previous && !nulls.is_null(cell) {
                    self.test(cell);
                    previous.clear();
                    previous.extend_from_slice(cell);
                }
                !self.ruled_out.is_all()
            },
        );
    }

    pub fn look_for_codes(&mut self, column: &TextColumn<'_>, rows: usize, scratch: &mut Scratch) {
        column.visit(rows, scratch, |_, cell| {
            if is_code_like_exponent(trim(cell)) || is_code_like_fraction(trim(cell)) {
                self.seen |= SomeCell::CODE;
            }
            !self.has(SomeCell::CODE)
        });
    }

    fn test(&mut self, raw: &[u8]) {
        let cell = trim(raw);
        let text = std::str::from_utf8(cell).unwrap_or_default();
        self.seen |= SomeCell::FILLED;
        for open in !self.ruled_out {
            let holds = match open {
                AllCells::COMPACT_DATE => compact_date(cell)
                    .inspect(|date| self.add_distinct(*date))
                    .is_some(),
                AllCells::FISCAL_YEAR => fiscal_year(cell)
                    .inspect(|year| self.add_distinct(*year))
                    .is_some(),
                _ => self.test_swappable(text),
            };
            if !holds {
                self.ruled_out |= open;
            }
        }
    }

    fn test_swappable(&mut self, text: &str) -> bool {
        let mut fields = text
            .split(|character: char| !character.is_ascii_digit())
            .map(|field| field.parse::<u32>().unwrap_or(0));
        let [first, second, third] = std::array::from_fn(|_| fields.next().unwrap_or(0));
        let is_date_cell = is_date_cell(text.as_bytes());
        self.seen |= if is_date_cell {
            SomeCell::DATE_CELL
        } else {
            SomeCell::DATE_IN_TEXT
        };
        if is_date_cell {
            third <= 12
        } else {
            (13..=31).contains(&first.max(second)) && first.min(second) > 0
        }
    }
}

/// Whether a workbook's cell held a date, which reaches the converter as `yyyy-mm-dd`.
pub fn is_date_cell(cell: &[u8]) -> bool {
    leading_digits(cell) == 4 && cell.len() >= "yyyy-mm-dd".len() && cell[4] == b'-'
}

/// The number of the month that a whole cell names.
pub fn month_named(text: &str) -> Option<u8> {
    let (_, name) = crate::format::names::at_start(text)
        .into_iter()
        .find(|(len, _)| *len == text.len())?;
    Some(name.short_month.max(name.long_month)).filter(|month| *month > 0)
}

fn compact_date(cell: &[u8]) -> Option<u64> {
    let number = whole_number(cell).filter(|_| cell.len() == 8)? as i64;
    let year = number / 10_000;
    let month = number / 100 % 100;
    let day = number % 100;
    let is_date =
        (1..=12).contains(&month) && (1..=civil::days_in_month(year, month)).contains(&day);
    (is_date && USUAL_YEARS.contains(&(year as i32))).then_some(number as u64)
}

fn fiscal_year(cell: &[u8]) -> Option<u64> {
    let [year @ .., b'-' | b'/', _, _] = cell else {
        return None;
    };
    let year = whole_number(year).filter(|_| year.len() == 4)?;
    (whole_number(&cell[5..])? == (year + 1) % 100).then_some(year)
}
