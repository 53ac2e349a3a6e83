//! A timestamp whose fields are columns of their own, put together by arithmetic.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, Float64Array, Int64Array};
use arrow_schema::DataType;

use super::converted::ConvertedColumn;
use crate::base::cells::{BlockValues, Cells, Stamp};
use crate::base::civil::{self, DAY, HOUR, MINUTE};
use crate::base::digits::whole_number;
use crate::base::error::Result;
use crate::base::limits::BLOCK_ROWS;
use crate::base::mark::Mark;
use crate::base::wording::quoted;
use crate::bind::reshape::Derivation;
use crate::bind::rules::Rules;
use crate::detect::traits::month_named;
use crate::kernel::cpu::vectorised;
use crate::parse::calendars::{days_from_persian, years_ahead};
use crate::parse::nulls::{NullMarkers, trim};
use crate::parse::reference::{DEFAULT_CENTURY_START, Reason, within};
use crate::plan::model::PartsLayout;
use crate::settings::values::Calendar;
use crate::table::answers::ByCell;
use crate::table::chunk::{Chunk, ChunkColumn};
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;

/// What a field is when its cell is no whole number.
const EMPTY: i32 = -1;
const NO_NUMBER: i32 = -2;
const NO_DATE: i64 = i64::MIN;
const MONTH: usize = 1;
const SECOND: usize = 5;
/// The fields of a date that has only its year.
const FIRST_VALUES: [i32; 6] = [0, 1, 1, 0, 0, 0];

/// One part's column in one chunk.
pub enum PartColumn<'a> {
    Text(TextColumn<'a>),
    Integers(Int64Array),
    Floats(Float64Array),
}

impl<'a> PartColumn<'a> {
    pub fn all_of(chunk: &'a Chunk, position: usize) -> Result<Vec<PartColumn<'a>>> {
        let one = |part: &ChunkColumn| match part.array() {
            Some(array) if *array.data_type() == DataType::Float64 => Ok(PartColumn::Floats(
                array.as_primitive::<Float64Type>().clone(),
            )),
            Some(array)
                if array.data_type().is_integer() && *array.data_type() != DataType::UInt64 =>
            {
                Ok(PartColumn::Integers(
                    arrow_cast::cast(array, &DataType::Int64)?
                        .as_primitive::<Int64Type>()
                        .clone(),
                ))
            }
            _ => chunk.text_of(Some(part)).map(PartColumn::Text),
        };
        match chunk.columns.get(position) {
            Some(ChunkColumn::Parts(parts)) => parts.iter().map(one).collect(),
            _ => Ok(Vec::new()),
        }
    }
}

/// Gives a joined column, in place of its parts' text, the integers that their own columns were converted to.
pub fn take_converted_parts(
    chunk: &mut Chunk,
    position: usize,
    derivations: &[Derivation],
    converted: &[ConvertedColumn],
) {
    let (Derivation::Joined { parts, .. }, Some(ChunkColumn::Parts(columns))) =
        (&derivations[position], chunk.columns.get_mut(position))
    else {
        return;
    };
    for (part, column) in parts.iter().zip(columns) {
        let of_part = derivations
            .iter()
            .position(|other| other == part)
            .map(|at| &converted[at]);
        let array = of_part
            .filter(|part_column| part_column.faults.is_empty())
            .and_then(|part_column| part_column.array.as_ref());
        if let Some(integers) = array.filter(|array| *array.data_type() == DataType::Int64) {
            *column = ChunkColumn::Array(integers.clone());
        }
    }
}

/// One thread's reader for the parts of one input.
pub struct PartsReader {
    layout: PartsLayout,
    nulls: Arc<NullMarkers>,
    calendar: Calendar,
    century_start: i64,
    /// For a block's rows, each field from the year down to the second.
    fields: [Vec<i32>; 6],
    nanos: Vec<u32>,
    months: ByCell<i32>,
}

impl PartsReader {
    pub fn new(layout: PartsLayout, rules: &Rules) -> PartsReader {
        PartsReader {
            layout,
            nulls: rules.nulls.clone(),
            calendar: rules.context.calendar,
            century_start: rules
                .context
                .century_start
                .unwrap_or(DEFAULT_CENTURY_START)
                .into(),
            fields: FIRST_VALUES.map(|first| vec![first; BLOCK_ROWS]),
            nanos: vec![0; BLOCK_ROWS],
            months: ByCell::default(),
        }
    }

    pub fn read(
        &mut self,
        parts: &[PartColumn<'_>],
        rows: Range<usize>,
        out: &mut BlockValues<'_>,
        scratch: &mut Scratch,
    ) {
        self.read_fields(parts, rows.clone(), scratch);
        let mark_of_all = Mark::HAS_TIME.when(self.field_of(parts.len().max(1) - 1) > 2);
        let [years, months, days, hours, minutes, seconds] =
            self.fields.each_ref().map(|field| &field[..rows.len()]);
        let nanos = &self.nanos[..rows.len()];
        let millis = &mut out.millis[..rows.len()];
        let marks = &mut out.marks[..rows.len()];
        marks.fill(mark_of_all);
        // PERF: most rows have the date of the row before, and the rest is a loop of vectors.
        let mut last = ((NO_NUMBER, NO_NUMBER, NO_NUMBER), NO_DATE);
        for (row, midnight) in millis.iter_mut().enumerate() {
            let date = (years[row], months[row], days[row]);
            if last.0 != date {
                last = (
                    date,
                    self.days(date.0, date.1, date.2)
                        .map_or(NO_DATE, |days| days * DAY),
                );
            }
            *midnight = last.1;
        }
        let is_usual = |midnight: i64, row: usize| {
            let is_clock = ((hours[row] as u32) < 24)
                & ((minutes[row] as u32) < 60)
                & ((seconds[row] as u32) < 60);
            is_clock & (nanos[row] == 0) & (midnight != NO_DATE)
        };
        let are_all_usual =
            vectorised!(|| (0..rows.len()).fold(true, |all, row| all & is_usual(millis[row], row)));
        if are_all_usual {
            return vectorised!(|| {
                for (row, millis) in millis.iter_mut().enumerate() {
                    *millis +=
                        i64::from(((hours[row] * 60 + minutes[row]) * 60 + seconds[row]) * 1000);
                }
            });
        }
        for row in 0..rows.len() {
            let midnight = Some(out.millis[row]).filter(|midnight| *midnight != NO_DATE);
            let is_empty = |part: usize| self.fields[self.field_of(part)][row] == EMPTY;
            let stamp = match (
                midnight,
                time_of(hours[row], minutes[row], seconds[row], nanos[row]),
            ) {
                (Some(midnight), Ok(time)) => {
                    Stamp::new(midnight + time, nanos[row] % 1_000_000, mark_of_all)
                }
                _ if (0..parts.len()).all(is_empty) => Stamp::none(Mark::EMPTY),
                _ => Stamp::none(Mark::BAD),
            };
            out.set(row, stamp);
        }
    }

    /// Why a row is no timestamp.
    pub fn reason(&mut self, chunk: &Chunk, position: usize, row: usize) -> Result<String> {
        const NAMES: [&str; 6] = ["year", "month", "day", "hour", "minute", "second"];
        let parts = PartColumn::all_of(chunk, position)?;
        self.read_fields(&parts, row..row + 1, &mut Scratch::default());
        let fields = self.fields.each_ref().map(|field| field[0]);
        let [year, month, day, hour, minute, second] = fields;
        let wrong = self
            .days(year, month, day)
            .and(time_of(hour, minute, second, self.nanos[0]))
            .err();
        Ok(match fields.iter().position(|field| *field < 0) {
            Some(at) if fields[at] == EMPTY => format!("its {} is empty", NAMES[at]),
            Some(at) => format!("its {} is no whole number from 0 up", NAMES[at]),
            None => wrong.map_or_else(
                || format!("{} is no date", quoted(&format!("{year}-{month}-{day}"))),
                |reason| reason.in_words(""),
            ),
        })
    }

    /// A day of the year takes the place of the day, in the first month.
    fn field_of(&self, part: usize) -> usize {
        (part + usize::from(self.layout.has_day_of_year && part > 0)).min(SECOND)
    }

    fn read_fields(&mut self, parts: &[PartColumn<'_>], rows: Range<usize>, scratch: &mut Scratch) {
        self.nanos.fill(0);
        for (part, column) in parts.iter().enumerate() {
            let field = self.field_of(part);
            let PartsReader {
                nulls,
                fields,
                nanos,
                months,
                ..
            } = self;
            let values = &mut fields[field][..rows.len()];
            let mut set = |row: usize, (whole, fraction): (i32, u32)| {
                values[row] = if fraction > 0 && field != SECOND {
                    NO_NUMBER
                } else {
                    whole
                };
                nanos[row] |= fraction;
            };
            let cells = match column {
                PartColumn::Text(text) => text.cells(rows.clone(), scratch),
                PartColumn::Integers(numbers) => {
                    read_integers(&numbers.slice(rows.start, rows.len()), nulls, values);
                    continue;
                }
                PartColumn::Floats(numbers) => {
                    let number = |row: usize| numbers.is_valid(row).then(|| numbers.value(row));
                    for (at, row) in rows.clone().enumerate() {
                        set(at, of_number(number(row), nulls));
                    }
                    continue;
                }
            };
            let is_named = |cell: &[u8]| cell.first().is_some_and(|first| !first.is_ascii_digit());
            if field == MONTH && is_named(cells.get(0)) {
                let months = months.answers(cells, |cell| of_cell(cell, field, nulls).0);
                for (value, month) in values.iter_mut().zip(months) {
                    *value = *month;
                }
            } else if nulls.has_digits || !read_short(cells, values) {
                for row in 0..cells.len() {
                    if nulls.has_digits || values[row] < 0 {
                        let (whole, fraction) = of_cell(cells.get(row), field, nulls);
                        values[row] = whole;
                        nanos[row] |= fraction;
                    }
                }
            }
        }
    }

    fn days(&self, year: i32, month: i32, day: i32) -> std::result::Result<i64, Reason> {
        let [written, month, day] = [year, month, day].map(i64::from);
        let ahead = years_ahead(self.calendar);
        let year = match (written, self.calendar) {
            (0.., Calendar::Minguo) | (1000.., _) => written - ahead,
            (0..100, _) if self.layout.has_short_years => {
                self.century_start + (written - ahead - self.century_start).rem_euclid(100)
            }
            (100.., _) => return Err(Reason::ThreeDigitYear(written)),
            _ => return Err(Reason::ImplausibleYear(written)),
        };
        let year = within("year", year, 1, 9999)?;
        if self.layout.has_day_of_year && self.calendar != Calendar::Persian {
            let day = within(
                "day of the year",
                day,
                1,
                365 + i64::from(civil::is_leap(year)),
            )?;
            return Ok(civil::days_from_civil(year, 1, day));
        }
        let month = within("month", month, 1, 12)?;
        match self.calendar {
            Calendar::Persian => {
                days_from_persian(year + ahead, month, day).ok_or(Reason::NoSuchPersianDay)
            }
            _ if (1..=civil::days_in_month(year, month)).contains(&day) => {
                Ok(civil::days_from_civil(year, month, day))
            }
            _ => Err(Reason::NoSuchDay { year, month, day }),
        }
    }
}

/// Milliseconds since midnight. As in text, hour 24 is the next midnight and second 60 is 59.
#[inline(always)]
fn time_of(hour: i32, minute: i32, second: i32, nanos: u32) -> std::result::Result<i64, Reason> {
    let last_hour = if minute == 0 && second == 0 && nanos == 0 {
        24
    } else {
        23
    };
    Ok(within("hour", hour.into(), 0, last_hour)? * HOUR
        + within("minute", minute.into(), 0, 59)? * MINUTE
        + within("second", second.into(), 0, 60)?.min(59) * 1000
        + i64::from(nanos / 1_000_000))
}

fn read_integers(numbers: &Int64Array, nulls: &NullMarkers, values: &mut [i32]) {
    vectorised!(|| {
        for (value, number) in values.iter_mut().zip(numbers.values()) {
            *value = if *number as u64 <= i32::MAX as u64 {
                *number as i32
            } else {
                NO_NUMBER
            };
        }
    });
    if numbers.null_count() > 0 || nulls.has_digits {
        let is_marker =
            |number: i64| nulls.has_digits && nulls.is_null(number.to_string().as_bytes());
        for (value, number) in values.iter_mut().zip(numbers) {
            *value = if number.is_none_or(is_marker) {
                EMPTY
            } else {
                *value
            };
        }
    }
}

/// Reads the cells of one to four digits, and says whether all are such. The others get a negative value.
fn read_short(cells: Cells<'_>, values: &mut [i32]) -> bool {
    let mut any_bits = 0;
    for ((start, len), value) in cells.spans().zip(values) {
        let bytes = cells.data.get(start..).and_then(<[u8]>::first_chunk);
        let word = bytes.map_or(u32::MAX, |bytes| u32::from_le_bytes(*bytes) ^ 0x3030_3030);
        let digits = word.wrapping_shl(8 * (4 - len % 4) as u32);
        let is_short = (len.wrapping_sub(1) < 4)
            & ((digits | digits.wrapping_add(0x0606_0606)) & 0xF0F0_F0F0 == 0);
        let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF;
        *value = if is_short {
            (pairs.wrapping_mul(100 << 16 | 1) >> 16) as i32
        } else {
            NO_NUMBER
        };
        any_bits |= *value;
    }
    any_bits >= 0
}

/// A field, and for the second its fraction in nanoseconds. A data frame writes `2024.0` for a whole number.
fn of_cell(cell: &[u8], field: usize, nulls: &NullMarkers) -> (i32, u32) {
    if nulls.is_null(cell) {
        return (EMPTY, 0);
    }
    let cell = trim(cell);
    let mut halves = cell.splitn(2, |byte| b".,".contains(byte));
    let whole = halves.next().unwrap_or_default();
    let fraction = halves.next().unwrap_or_default();
    let number = || {
        let nanos = (0..9).fold(0, |nanos, at| {
            nanos * 10 + fraction.get(at).map_or(0, |digit| u32::from(digit & 0xF))
        });
        let fits = fraction.iter().all(u8::is_ascii_digit) && (nanos == 0 || field == SECOND);
        Some((
            i32::try_from(whole_number(whole).filter(|_| fits)?).ok()?,
            nanos,
        ))
    };
    let name = || {
        Some((
            month_named(std::str::from_utf8(cell).ok()?.trim_end_matches('.'))
                .filter(|_| field == MONTH)?
                .into(),
            0,
        ))
    };
    number().or_else(name).unwrap_or((NO_NUMBER, 0))
}

fn of_number(number: Option<f64>, nulls: &NullMarkers) -> (i32, u32) {
    match number.filter(|number| {
        !(number.is_nan() || nulls.has_digits && nulls.is_null(number.to_string().as_bytes()))
    }) {
        None => (EMPTY, 0),
        Some(number) if (0.0..1e6).contains(&number) => {
            let nanos = (number * 1e9 + 0.5) as u64;
            (
                (nanos / 1_000_000_000) as i32,
                (nanos % 1_000_000_000) as u32,
            )
        }
        Some(_) => (NO_NUMBER, 0),
    }
}
