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

/// What every filled cell may be, one bit each. Most columns rule them all out with their first cell.
pub mod every {
    pub const COMPACT_DATE: u16 = 1;
    /// `2010-11`, whose second part follows its first.
    pub const FISCAL_YEAR: u16 = 1 << 1;
    /// In a workbook: a date cell whose day could be a month, or a date in text whose day could not.
    pub const SWAPPABLE: u16 = 1 << 2;
}

/// What some cell has been, one bit each.
pub mod some {
    pub const FILLED: u16 = 1;
    pub const DATE_CELL: u16 = 1 << 1;
    pub const DATE_IN_TEXT: u16 = 1 << 2;
    /// One that would lose something as a number: the version `1.10`, or the code `12E3`.
    pub const CODE: u16 = 1 << 3;
}

/// This many distinct `yyyymmdd` values are dates under any header but an id's.
pub const DISTINCT_TO_TRUST: usize = 20;

/// The traits of a column's cells. Those of its parts add up to those of the whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CellTraits {
    ruled_out: u16,
    seen: u16,
    /// The smallest distinct compact dates or fiscal years.
    distinct: BTreeSet<u64>,
}

impl CellTraits {
    /// Whether there are filled cells, and all of them have the trait.
    pub fn all_are(&self, bit: u16) -> bool {
        self.has(some::FILLED) && self.ruled_out & bit == 0
    }

    pub fn has(&self, bit: u16) -> bool {
        self.seen & bit != 0
    }

    pub fn are_compact_dates(&self) -> bool {
        self.all_are(every::COMPACT_DATE) && self.distinct.len() >= DISTINCT_TO_TRUST
    }

    /// One value alone is as likely a month.
    pub fn are_fiscal_years(&self) -> bool {
        self.all_are(every::FISCAL_YEAR) && self.distinct.len() > 1
    }

    pub fn are_half_swapped(&self) -> bool {
        self.all_are(every::SWAPPABLE) && self.has(some::DATE_CELL) && self.has(some::DATE_IN_TEXT)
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
        wanted: u16,
        nulls: &NullMarkers,
        scratch: &mut Scratch,
    ) {
        self.ruled_out |= !wanted;
        let mut previous = Vec::new();
        column.visit(
            if self.ruled_out == u16::MAX { 0 } else { rows },
            scratch,
            |_, cell| {
                if cell != previous && !nulls.is_null(cell) {
                    self.test(cell);
                    previous.clear();
                    previous.extend_from_slice(cell);
                }
                self.ruled_out != u16::MAX
            },
        );
    }

    pub fn look_for_codes(&mut self, column: &TextColumn<'_>, rows: usize, scratch: &mut Scratch) {
        column.visit(rows, scratch, |_, cell| {
            if is_code_like_exponent(trim(cell)) || is_code_like_fraction(trim(cell)) {
                self.seen |= some::CODE;
            }
            !self.has(some::CODE)
        });
    }

    fn test(&mut self, raw: &[u8]) {
        let cell = trim(raw);
        let text = std::str::from_utf8(cell).unwrap_or_default();
        self.seen |= some::FILLED;
        let mut open = !self.ruled_out;
        while open != 0 {
            let bit = 1 << open.trailing_zeros();
            open ^= bit;
            let holds = match bit {
                every::COMPACT_DATE => compact_date(cell)
                    .inspect(|date| self.add_distinct(*date))
                    .is_some(),
                every::FISCAL_YEAR => fiscal_year(cell)
                    .inspect(|year| self.add_distinct(*year))
                    .is_some(),
                _ => self.test_swappable(text),
            };
            self.ruled_out |= if holds { 0 } else { bit };
        }
    }

    fn test_swappable(&mut self, text: &str) -> bool {
        let mut fields = text
            .split(|character: char| !character.is_ascii_digit())
            .map(|field| field.parse::<u32>().unwrap_or(0));
        let [first, second, third] = std::array::from_fn(|_| fields.next().unwrap_or(0));
        let is_date_cell = is_date_cell(text.as_bytes());
        self.seen |= if is_date_cell {
            some::DATE_CELL
        } else {
            some::DATE_IN_TEXT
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
