//! How many of a column's cells are clocks, zones, amounts and the like: the ground for the changes of `tidy`.

use std::ops::RangeInclusive;
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::number_signs::NumberSigns;
use super::traits::month_named;
use super::zone_column::ZoneLabel;
use crate::base::civil::HOUR;
use crate::base::digits::whole_number;
use crate::base::memo::Memo;
use crate::parse::formatted_number::strip_formatting;
use crate::parse::halves::{CLOCKS, Halves};
use crate::parse::interval::clock_range;
use crate::parse::meridiem::is_pm;
use crate::parse::nulls::{NullMarkers, is_padded, trim};
use crate::parse::reference::{ParseContext, Recipe};
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;

/// Durations in a column seldom reach this, and times of day soon do.
const LATE_CLOCK: i64 = 5 * HOUR;

pub const SAMPLE_ROWS: usize = 1024;
/// A longer cell is no clock, zone, interval or number.
const LONGEST_CELL: usize = 128;

/// What a cell may be. It can be several at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Clock,
    /// A clock from five in the morning on, or with AM or PM.
    LateClock,
    /// The same from one in the afternoon on.
    AfternoonClock,
    /// `09:00-10:00`.
    ClockRange,
    /// A whole number up to 24.
    Hour,
    Hour24,
    /// AM or PM.
    Meridiem,
    /// An offset, or an abbreviation that stands for one.
    Offset,
    /// That, or the name of a zone.
    Zone,
    Utc,
    Interval,
    JsonObject,
    Number,
    /// A number with grouping, a unit or an unusual sign.
    FormattedNumber,
    /// A small number or a month's name.
    DatePart,
    Padded,
}

const SORTS: usize = Sort::Padded as usize + 1;

/// How many of some cells are looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// A scattered few, which costs nothing beside converting them.
    Probe,
    /// The first [`SAMPLE_ROWS`], unless a probe finds only ordinary text.
    Sample,
    All,
}

/// Counts of a column's cells by sort. Those of its parts add up to those of the whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Makeup {
    /// The filled cells that were looked at.
    pub cells: u64,
    counts: [u64; SORTS],
    pub numbers: NumberSigns,
    /// A bit for the length of each cell that is digits alone.
    pub digit_lengths: u32,
}

/// What is known of a column before its cells are looked at.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub nulls: &'a NullMarkers,
    pub label: ZoneLabel,
    pub is_date_part: bool,
}

impl Makeup {
    pub fn of(
        column: &TextColumn<'_>,
        rows: usize,
        subject: Subject<'_>,
        effort: Effort,
        scratch: &mut Scratch,
    ) -> Makeup {
        const ROWS_TO_A_PROBE: RangeInclusive<usize> = 16..=256;
        const ENOUGH_PROBES: usize = 32;
        let rows = if effort == Effort::Sample {
            rows.min(SAMPLE_ROWS)
        } else {
            rows
        };
        let probe = |stretch: usize, scratch: &mut Scratch| {
            let mut makeup = Makeup::default();
            column.visit_scattered(rows, stretch, scratch, |cell| makeup.add(cell, subject));
            makeup
        };
        if effort == Effort::Probe {
            let (fewest, most) = ROWS_TO_A_PROBE.into_inner();
            return probe((rows / ENOUGH_PROBES).clamp(fewest, most), scratch);
        }
        let is_plain_text = effort == Effort::Sample && {
            let probed = probe(rows.div_ceil(ENOUGH_PROBES), scratch);
            probed.counts[..Sort::Padded as usize]
                .iter()
                .all(|count| *count == 0)
        };
        let mut makeup = Makeup::default();
        column.visit(rows, scratch, |_, cell| {
            if is_plain_text {
                makeup.cells += u64::from(!subject.nulls.is_null(cell));
            } else {
                makeup.add(cell, subject);
            }
            makeup.note(
                Sort::Padded,
                is_padded(cell) && !subject.nulls.is_null(cell),
            );
            true
        });
        makeup
    }

    pub fn count(&self, sort: Sort) -> u64 {
        self.counts[sort as usize]
    }

    pub fn has(&self, sort: Sort) -> bool {
        self.count(sort) > 0
    }

    /// Of the filled cells; 0 if there are none.
    pub fn percent(&self, sort: Sort) -> u64 {
        (self.count(sort) * 100)
            .checked_div(self.cells)
            .unwrap_or(0)
    }

    /// Whether more than half of the filled cells are of this sort.
    pub fn is_mostly(&self, sort: Sort) -> bool {
        self.percent(sort) > 50
    }

    pub fn is_plain_numbers(&self) -> bool {
        self.percent(Sort::Number) == 100 && !self.has(Sort::FormattedNumber)
    }

    pub fn note(&mut self, sort: Sort, applies: bool) {
        self.counts[sort as usize] += u64::from(applies);
    }

    pub fn absorb(&mut self, other: &Makeup) {
        self.cells += other.cells;
        for (count, more) in self.counts.iter_mut().zip(other.counts) {
            *count += more;
        }
        self.numbers.absorb(&other.numbers);
        self.digit_lengths |= other.digit_lengths;
    }

    /// Adds the first few cells that are no plain numbers, which a probe would miss in a column of those.
    pub fn add_odd_cells(
        &mut self,
        column: &TextColumn<'_>,
        rows: usize,
        subject: Subject<'_>,
        scratch: &mut Scratch,
    ) {
        let mut room = 2;
        column.visit(rows, scratch, |_, cell| {
            let is_plain = cell.iter().enumerate().all(|(at, byte)| {
                byte.is_ascii_digit() || *byte == b'.' || at == 0 && *byte == b'-'
            });
            room -= usize::from(!is_plain && self.add(cell, subject));
            room > 0
        });
    }

    /// False for a null.
    pub fn add(&mut self, raw: &[u8], subject: Subject<'_>) -> bool {
        if subject.nulls.is_null(raw) {
            return false;
        }
        self.cells += 1;
        let cell = trim(raw);
        self.note(
            Sort::JsonObject,
            cell.starts_with(b"{") && cell.ends_with(b"}"),
        );
        let Some(text) = (cell.len() <= LONGEST_CELL)
            .then(|| std::str::from_utf8(cell).ok())
            .flatten()
        else {
            return true;
        };
        let has_digit = cell.iter().any(u8::is_ascii_digit);
        self.note(Sort::Meridiem, !has_digit && is_pm(cell).is_some());
        self.note(Sort::DatePart, subject.is_date_part && is_date_part(text));
        if let Some(zone) = subject.label.accepts(text) {
            self.note(Sort::Zone, true);
            self.note(Sort::Offset, zone.is_offset);
            self.note(Sort::Utc, zone.is_utc);
        }
        if has_digit {
            self.add_by_shape(text);
        }
        true
    }

    fn add_by_shape(&mut self, text: &str) {
        let shape = ShapeFacts::of(text);
        let cell = text.as_bytes();
        let whole = whole_number(cell);
        self.digit_lengths |= u32::from(whole.is_some()) << (cell.len() % 32);
        self.note(
            Sort::Hour,
            cell.len() <= 2 && whole.is_some_and(|hour| hour <= 24),
        );
        self.note(Sort::Hour24, whole == Some(24));
        let clock = shape
            .clock
            .as_ref()
            .and_then(|recipe| Some((recipe.evaluate(cell).ok()?, recipe.trace.is_pm)));
        self.note(Sort::Clock, clock.is_some());
        let is_from =
            |time: i64| clock.is_some_and(|(stamp, is_pm)| stamp.millis >= time || is_pm.is_some());
        self.note(Sort::LateClock, is_from(LATE_CLOCK));
        self.note(Sort::AfternoonClock, is_from(13 * HOUR));
        self.note(
            Sort::ClockRange,
            shape.clock.is_some() && clock_range(cell).is_some_and(|(start, end)| start < end),
        );
        self.note(Sort::Interval, shape.is_interval);
        self.note(Sort::FormattedNumber, shape.is_formatted);
        if let Some(signs) = &shape.number {
            self.note(Sort::Number, true);
            self.numbers.absorb(signs);
        }
    }
}

/// The first filled cell that is not UTC, if it is a zone. One such row among thousands in UTC must not go unseen.
pub fn first_other_zone(
    column: &TextColumn<'_>,
    rows: usize,
    subject: Subject<'_>,
    scratch: &mut Scratch,
) -> Option<String> {
    let mut passed = Vec::new();
    let mut found = None;
    column.visit(rows, scratch, |_, cell| {
        if cell == passed || subject.nulls.is_null(cell) {
            return true;
        }
        let text = String::from_utf8_lossy(trim(cell));
        let zone = (text.len() <= LONGEST_CELL)
            .then(|| subject.label.accepts(&text))
            .flatten();
        found = zone.filter(|zone| !zone.is_utc).map(|_| text.into_owned());
        passed = cell.to_vec();
        zone.is_some_and(|zone| zone.is_utc)
    });
    found
}

fn is_date_part(text: &str) -> bool {
    let whole = text.split(['.', ',']).next().unwrap_or_default();
    whole_number(whole.as_bytes()).is_some() || month_named(text.trim_end_matches('.')).is_some()
}

/// What holds for all cells that differ only in their digits.
struct ShapeFacts {
    clock: Option<Recipe>,
    is_interval: bool,
    number: Option<NumberSigns>,
    is_formatted: bool,
}

impl ShapeFacts {
    fn of(text: &str) -> Rc<ShapeFacts> {
        thread_local!(static KNOWN: Memo<Rc<ShapeFacts>> = Memo::default());
        let first_digit = text.find(|character: char| character.is_ascii_digit());
        let blank = |(at, byte): (usize, u8)| match byte {
            b'0' if Some(at) == first_digit => b'0',
            b'0'..=b'9' => b'1',
            other => other,
        };
        let shape: Vec<u8> = text.bytes().enumerate().map(blank).collect();
        KNOWN.with(|known| known.get_or(&shape, || Rc::new(ShapeFacts::work_out(text))))
    }

    fn work_out(text: &str) -> ShapeFacts {
        /// More letters than a unit or a zone has make it prose, which spares most text the parsers.
        const MOST_LETTERS: usize = 6;
        const FEWEST_DIGITS_OF_AN_INTERVAL: usize = 8;
        let letters = text
            .chars()
            .filter(|character| character.is_alphabetic())
            .count();
        let digits = text.bytes().filter(u8::is_ascii_digit).count();
        let starts_with_digit = text.starts_with(|first: char| first.is_ascii_digit());
        let may_be_clock = letters <= MOST_LETTERS || starts_with_digit && text.contains(':');
        let number = (letters <= MOST_LETTERS)
            .then(|| NumberSigns::of_cell(text))
            .flatten();
        ShapeFacts {
            clock: may_be_clock
                .then(|| Recipe::of_first(&CLOCKS.patterns, text, ParseContext::default()).ok())
                .flatten(),
            is_interval: digits >= FEWEST_DIGITS_OF_AN_INTERVAL && Halves::of(text).are_known,
            is_formatted: number.is_some()
                && strip_formatting(text, '.')
                    .or_else(|| strip_formatting(text, ','))
                    .is_some_and(|number| number.had_formatting),
            number,
        }
    }
}
