//! A cell and its type, as far as finding the table goes.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;
use std::sync::LazyLock;

use crate::base::cell_kinds::CellKinds;
use crate::base::digits::whole_number;
use crate::detect::header::HeaderHints;
use crate::detect::traits::month_named;
use crate::parse::interval::split_interval;
use crate::parse::kinds::classify;
use crate::parse::nulls::{NullMarkers, is_blank_date, unwrap_text};
use crate::parse::number::Decimal;
use crate::parse::reference::CatalogueMatch;
use crate::parse::shapes::has_timestamp_shape;
use crate::syntax::stamp_prefix::spans_columns;

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Empty,
    Number,
    /// In the shape of a timestamp, whether or not the date exists.
    Stamp,
    Text,
}

impl Class {
    pub fn of(cell: &str) -> Class {
        const SHORTEST_START: usize = "yyyy-mm".len();
        static NULLS: LazyLock<NullMarkers> = LazyLock::new(|| NullMarkers::new(None));
        let is_digits = !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
        let cell = std::str::from_utf8(unwrap_text(cell.as_bytes())).unwrap_or(cell);
        let is_interval = || {
            cell.len() > 2 * SHORTEST_START
                && split_interval(cell).is_some_and(|(start, end)| {
                    start.len() >= SHORTEST_START
                        && has_timestamp_shape(start)
                        && has_timestamp_shape(end)
                })
        };
        let is_stamp = || (has_timestamp_shape(cell) || is_interval()) && !spans_columns(cell);
        match classify(cell.as_bytes(), &NULLS).0 {
            kind if kind.is_empty() => Class::Empty,
            CellKinds::MARKER => Class::Empty,
            _ if is_digits && is_compact_date(cell) => Class::Stamp,
            CellKinds::TEXT if is_digits => Class::Number,
            CellKinds::TEXT if has_digit(cell) && is_stamp() => Class::Stamp,
            CellKinds::TEXT if is_blank_date(cell.as_bytes()) => Class::Empty,
            CellKinds::TEXT | CellKinds::BOOLEAN => Class::Text,
            _ => Class::Number,
        }
    }

    /// Whether it is a number or a timestamp.
    pub fn is_value(self) -> bool {
        matches!(self, Class::Number | Class::Stamp)
    }
}

/// Whether a value would be taken for a timestamp in a column of this name, as an epoch is under `created`.
pub fn is_timestamp_under(name: &str, cell: &str) -> bool {
    const LONGEST: usize = 100;
    let hints = HeaderHints::read(name);
    let is_counted = || {
        let unit = Decimal::parse(cell.as_bytes()).and_then(Decimal::plausible_unit);
        unit.is_some() || cell.len() > "yyyy".len() && CatalogueMatch::is_timestamp(cell)
    };
    let is_code = hints.is_code && cell.bytes().all(|byte| byte.is_ascii_digit());
    cell.len() <= LONGEST
        && (Class::of(cell) == Class::Stamp && !is_code || hints.is_time_like() && is_counted())
}

/// `20240313`, which few other numbers look like.
pub fn is_compact_date(cell: &str) -> bool {
    let part = |range: Range<usize>| whole_number(&cell.as_bytes()[range]).unwrap_or(0);
    cell.len() == 8
        && (1900..2100).contains(&part(0..4))
        && (1..=12).contains(&part(4..6))
        && (1..=31).contains(&part(6..8))
}

/// `12 rows exported`, which starts with a digit but is no value that was cut short.
pub fn is_count_in_words(text: &str) -> bool {
    let Some((count, rest)) = text.trim().trim_end_matches('.').split_once(' ') else {
        return false;
    };
    let is_word = |word: &str| {
        word.starts_with(char::is_alphabetic) && !has_digit(word) && month_named(word).is_none()
    };
    // `12 Main Street` is a name.
    let ends_like_a_sentence = rest
        .rsplit_once(' ')
        .is_some_and(|(_, last)| last.starts_with(char::is_lowercase));
    count.parse::<u64>().is_ok() && ends_like_a_sentence && rest.split(' ').all(is_word)
}

/// Whether one of a line's words is a number or a date.
pub fn has_value(text: &str) -> bool {
    text.split_whitespace()
        .any(|word| Class::of(word).is_value())
}

pub fn has_digit(text: &str) -> bool {
    text.bytes().any(|byte| byte.is_ascii_digit())
}

pub fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_digit())
}

/// One cell, without its quotes.
#[derive(Clone)]
pub struct Cell<'a> {
    text: Cow<'a, str>,
    class: OnceCell<Class>,
}

impl<'a> Cell<'a> {
    /// A cell of text, whose class is worked out when it is first asked for.
    pub fn new(text: impl Into<Cow<'a, str>>) -> Cell<'a> {
        Cell {
            text: text.into(),
            class: OnceCell::new(),
        }
    }

    /// A cell whose source says what it is.
    pub fn typed(text: &'a str, class: Class) -> Cell<'a> {
        Cell {
            text: text.into(),
            class: class.into(),
        }
    }

    pub fn text(&self) -> &str {
        self.text.trim()
    }

    pub fn starts_with_space(&self) -> bool {
        self.text.starts_with(' ')
    }

    pub fn class(&self) -> Class {
        *self.class.get_or_init(|| Class::of(self.text()))
    }
}
