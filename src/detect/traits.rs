//! What all of a column's cells have in common, besides being timestamps: the ground for `tidy`, and for a few doubts.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::base::civil;
use crate::base::digits::whole_number;
use crate::base::limits::USUAL_YEARS;
use crate::base::offset::{leading_digits, parse_offset};
use crate::format::catalogue::Strength;
use crate::format::compile::Format;
use crate::parse::dressed::{Undressed, undress};
use crate::parse::interval::split_interval;
use crate::parse::nulls::{NullMarkers, trim, unwrap_text};
use crate::parse::reference::{CatalogueMatch, ParseContext, Recipe};
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;
use crate::zone::abbreviation;
use crate::zone::database::Zone;

/// What every filled cell may be, one bit each. Most columns rule them all out with their first cell.
pub mod every {
    pub const COMPACT_DATE: u16 = 1;
    /// `2010-11`, whose second part follows its first.
    pub const FISCAL_YEAR: u16 = 1 << 1;
    /// In a workbook: a date cell whose day could be a month, or a date in text whose day could not.
    pub const SWAPPABLE: u16 = 1 << 2;
    pub const CLOCK: u16 = 1 << 3;
    /// An offset, or an abbreviation that stands for one.
    pub const OFFSET: u16 = 1 << 4;
    pub const ZONE: u16 = 1 << 5;
    pub const INTERVAL: u16 = 1 << 6;
    pub const JSON_OBJECT: u16 = 1 << 7;
    /// A number, dressed up or not.
    pub const NUMBER: u16 = 1 << 8;
    /// A small number or a month's name.
    pub const DATE_PART: u16 = 1 << 9;
    /// Text that has nothing around it to take off.
    pub const TRIMMED: u16 = 1 << 10;
    /// Those that only `tidy` and its notes need.
    pub const FOR_TIDY: u16 =
        CLOCK | OFFSET | ZONE | INTERVAL | JSON_OBJECT | NUMBER | DATE_PART | TRIMMED;
}

/// What some cell has been, one bit each.
pub mod some {
    pub const FILLED: u16 = 1;
    pub const DATE_CELL: u16 = 1 << 1;
    pub const DATE_IN_TEXT: u16 = 1 << 2;
    pub const DRESSED: u16 = 1 << 3;
    /// A number that fits only with a decimal point, and one that fits only with a decimal comma.
    pub const PROVES_POINT: u16 = 1 << 4;
    pub const PROVES_COMMA: u16 = 1 << 5;
    /// A number that has a fraction if the decimal mark is a point, and one that has if it is a comma.
    pub const POINT_FRACTION: u16 = 1 << 6;
    pub const COMMA_FRACTION: u16 = 1 << 7;
    /// A number unlike a phone number or an address, which are digits in groups parted by spaces or dots.
    pub const UNLIKE_A_CODE: u16 = 1 << 8;
    pub const NOT_UTC: u16 = 1 << 9;
    pub const PADDED: u16 = 1 << 10;
    /// A number with more digits than a float or an integer holds.
    pub const TOO_LONG: u16 = 1 << 11;
}

/// This many distinct `yyyymmdd` values are dates under any header but an id's.
pub const DISTINCT_TO_TRUST: usize = 20;

/// The traits of a column's cells. Those of its parts add up to those of the whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CellTraits {
    ruled_out: u16,
    seen: u16,
    /// The first two, in alphabetical order, of its numbers' units.
    pub units: BTreeSet<String>,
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
        other.units.iter().for_each(|unit| self.add_unit(unit));
        other
            .distinct
            .iter()
            .for_each(|value| self.add_distinct(*value));
    }

    fn add_unit(&mut self, unit: &str) {
        if !unit.is_empty()
            && !self.units.contains(unit)
            && self.units.insert(unit.to_owned())
            && self.units.len() > 2
        {
            self.units.pop_last();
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
        let mut shapes = ShapeVerdicts::default();
        let mut previous = Vec::new();
        column.visit(
            if self.ruled_out == u16::MAX { 0 } else { rows },
            scratch,
            |_, cell| {
                if cell != previous && !nulls.is_null(cell) {
                    self.test(cell, &mut shapes);
                    previous.clear();
                    previous.extend_from_slice(cell);
                }
                self.ruled_out != u16::MAX
            },
        );
    }

    fn test(&mut self, raw: &[u8], shapes: &mut ShapeVerdicts) {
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
                every::SWAPPABLE => self.test_swappable(text),
                every::CLOCK => shapes.is_clock(text),
                every::OFFSET | every::ZONE => self.test_zone(text, bit),
                every::INTERVAL => split_interval(text)
                    .is_some_and(|(start, end)| shapes.is_date(start) && shapes.is_date(end)),
                every::JSON_OBJECT => cell.starts_with(b"{") && cell.ends_with(b"}"),
                every::NUMBER => self.test_number(text),
                every::DATE_PART => {
                    text.len() <= 10 && (text.parse::<f32>().is_ok() || month_named(text).is_some())
                }
                _ => unwrap_text(raw) == raw,
            };
            self.ruled_out |= if holds { 0 } else { bit };
            self.seen |= if !holds && bit == every::TRIMMED {
                some::PADDED
            } else {
                0
            };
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

    fn test_zone(&mut self, text: &str, bit: u16) -> bool {
        let is_utc = parse_offset(text) == Some(0) || text == "Etc/UTC";
        self.seen |= if is_utc { 0 } else { some::NOT_UTC };
        match bit {
            every::ZONE => Zone::find(text).is_some(),
            _ => {
                parse_offset(text).is_some()
                    || text == text.to_uppercase() && abbreviation::is_listed(text)
            }
        }
    }

    /// Notes what the cell shows about marks and units, and says whether it is a number at all.
    pub fn test_number(&mut self, text: &str) -> bool {
        let (with_point, with_comma) = (undress(text, '.'), undress(text, ','));
        let has_fraction = |number: &Option<Undressed<'_>>| {
            number
                .as_ref()
                .is_some_and(|number| number.plain.contains('.'))
        };
        let Some(number) = with_point.as_ref().or(with_comma.as_ref()) else {
            return false;
        };
        let is_like_a_code = text.len() > "1 234 567".len()
            && text
                .bytes()
                .all(|byte| byte.is_ascii_digit() || b" .".contains(&byte))
            && !number.plain.contains('.');
        let most_digits = if number.plain.contains('.') { 17 } else { 18 };
        let signs = [
            (true, some::FILLED),
            (with_comma.is_none(), some::PROVES_POINT),
            (with_point.is_none(), some::PROVES_COMMA),
            (has_fraction(&with_point), some::POINT_FRACTION),
            (has_fraction(&with_comma), some::COMMA_FRACTION),
            (number.was_dressed, some::DRESSED),
            (!is_like_a_code, some::UNLIKE_A_CODE),
            (
                number.plain.bytes().filter(u8::is_ascii_digit).count() > most_digits,
                some::TOO_LONG,
            ),
        ];
        self.seen |= signs
            .into_iter()
            .filter(|(applies, _)| *applies)
            .fold(0, |all, (_, bit)| all | bit);
        self.add_unit(number.unit);
        true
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
    let (year, month, day) = (number / 10_000, number / 100 % 100, number % 100);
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

/// Spares the reference parser all but the first value of each shape.
#[derive(Default)]
struct ShapeVerdicts {
    dates: foldhash::HashMap<String, bool>,
    clocks: foldhash::HashMap<String, Option<Recipe>>,
}

impl ShapeVerdicts {
    fn shape(text: &str) -> String {
        text.replace(|character: char| character.is_ascii_digit(), "0")
    }

    /// A whole date, and none that could be a number or a code.
    fn is_date(&mut self, text: &str) -> bool {
        let is_sure = |recipe: &Recipe| recipe.strength == Strength::Sure;
        let is_date = || {
            CatalogueMatch::of(text, ParseContext::default())
                .is_some_and(|found| found.recipes.iter().flatten().any(is_sure))
        };
        *self
            .dates
            .entry(ShapeVerdicts::shape(text))
            .or_insert_with(is_date)
    }

    fn is_clock(&mut self, text: &str) -> bool {
        static CLOCKS: LazyLock<Format> = LazyLock::new(Format::time_of_day);
        let recipe = || Recipe::of_first(&CLOCKS.patterns, text, ParseContext::default()).ok();
        text.len() < 32
            && self
                .clocks
                .entry(ShapeVerdicts::shape(text))
                .or_insert_with(recipe)
                .as_ref()
                .is_some_and(|recipe| recipe.evaluate(text.as_bytes()).is_ok())
    }
}
