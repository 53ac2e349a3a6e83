//! A column's type. SQLite lets any cell hold anything, so the type follows from the cells.

use std::ops::RangeInclusive;
use std::sync::Arc;

use arrow_schema::{DataType, Field, TimeUnit};
use rusqlite::types::ValueRef;

use crate::base::civil::DAY;
use crate::detect::header::HeaderHints;
use crate::table::source::SourceColumn;

/// The Julian day of 1970, and those of the years 1900 to 2100.
const JULIAN_1970: f64 = 2_440_587.5;
const USUAL_JULIAN_DAYS: RangeInclusive<f64> = 2_415_020.0..=2_488_435.0;
/// Apple's Core Data counts seconds from 2001.
const SECONDS_TO_2001: f64 = 978_307_200.0;

/// The storage classes that some cells have had.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Classes(u8);

bitflags::bitflags! {
    impl Classes: u8 {
        const INTEGER = 1;
        /// An integer that a float cannot hold.
        const HUGE_INTEGER = 1 << 1;
        const REAL = 1 << 2;
        const TEXT = 1 << 3;
        const BLOB = 1 << 4;
    }
}

impl Classes {
    pub fn of(value: ValueRef<'_>) -> Classes {
        match value {
            ValueRef::Null => Classes::empty(),
            ValueRef::Integer(number) if fits_a_float(number) => Classes::INTEGER,
            ValueRef::Integer(_) => Classes::HUGE_INTEGER,
            ValueRef::Real(_) => Classes::REAL,
            ValueRef::Text(_) => Classes::TEXT,
            ValueRef::Blob(_) => Classes::BLOB,
        }
    }

    fn are_among(self, classes: Classes) -> bool {
        classes.contains(self)
    }
}

#[inline]
pub fn fits_a_float(number: i64) -> bool {
    number.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS
}

/// A count of time that only SQLite's users have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TimeCount {
    JulianDays,
    SecondsFrom2001,
}

impl TimeCount {
    /// Microseconds since 1970. A Julian day is exact only to the millisecond.
    pub fn micros(self, count: f64) -> i64 {
        match self {
            TimeCount::JulianDays => {
                (((count - JULIAN_1970) * DAY as f64).round() as i64).saturating_mul(1000)
            }
            TimeCount::SecondsFrom2001 => ((count + SECONDS_TO_2001) * 1e6).round() as i64,
        }
    }

    pub fn in_words(self) -> &'static str {
        match self {
            TimeCount::JulianDays => "Julian days in UTC, as SQLite's julianday() gives them",
            TimeCount::SecondsFrom2001 => "seconds since 2001, as Apple's Core Data stores them",
        }
    }
}

/// How a column's cells reach the engine.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ColumnForm {
    Integers,
    Floats,
    Texts,
    Blobs,
    Times(TimeCount),
    /// As text whose type is to be detected.
    Mixed,
}

/// One stored column.
#[derive(Clone)]
pub struct Column {
    pub name: String,
    /// In upper case.
    pub declared: String,
    pub classes: Classes,
    /// Set if its first numbers count time so.
    pub count: Option<TimeCount>,
}

impl Column {
    pub fn is_declared_a_date(&self) -> bool {
        self.declared.contains("DATE") || self.declared.contains("TIMESTAMP")
    }

    /// `numbers` are those of its first rows.
    pub fn find_count(&mut self, numbers: &[f64], is_core_data: bool) {
        let is_of_time = self.is_declared_a_date() || HeaderHints::read(&self.name).is_time_like();
        let are_days = self.classes.contains(Classes::REAL)
            && numbers.iter().all(|day| USUAL_JULIAN_DAYS.contains(day));
        self.count = if is_core_data && self.declared == "TIMESTAMP" {
            Some(TimeCount::SecondsFrom2001)
        } else {
            (is_of_time && are_days).then_some(TimeCount::JulianDays)
        };
    }

    pub fn form(&self) -> ColumnForm {
        let are_floats = self.classes.are_among(Classes::INTEGER | Classes::REAL);
        if let Some(count) = self.count.filter(|_| are_floats) {
            return ColumnForm::Times(count);
        }
        match self.classes {
            none if none.is_empty() => self.declared_form(),
            Classes::TEXT => ColumnForm::Texts,
            Classes::BLOB => ColumnForm::Blobs,
            classes if classes.are_among(Classes::INTEGER | Classes::HUGE_INTEGER) => {
                ColumnForm::Integers
            }
            _ if are_floats => ColumnForm::Floats,
            _ => ColumnForm::Mixed,
        }
    }

    /// For a column that has only nulls.
    fn declared_form(&self) -> ColumnForm {
        let is_declared = |words: &[&str]| words.iter().any(|word| self.declared.contains(word));
        if is_declared(&["INT"]) {
            ColumnForm::Integers
        } else if is_declared(&["CHAR", "CLOB", "TEXT"]) {
            ColumnForm::Texts
        } else if is_declared(&["REAL", "FLOA", "DOUB"]) {
            ColumnForm::Floats
        } else if is_declared(&["BLOB"]) {
            ColumnForm::Blobs
        } else {
            ColumnForm::Mixed
        }
    }

    pub fn source_column(&self) -> SourceColumn {
        let typed =
            |data_type| SourceColumn::typed(Arc::new(Field::new(&self.name, data_type, true)));
        let column = match self.form() {
            ColumnForm::Integers => typed(DataType::Int64),
            ColumnForm::Floats => typed(DataType::Float64),
            ColumnForm::Texts => typed(DataType::Utf8),
            ColumnForm::Blobs => typed(DataType::Binary),
            ColumnForm::Times(_) => typed(DataType::Timestamp(
                TimeUnit::Microsecond,
                Some("UTC".into()),
            )),
            ColumnForm::Mixed => SourceColumn::untyped(&self.name),
        };
        SourceColumn {
            is_dated: self.is_declared_a_date(),
            ..column
        }
    }
}
