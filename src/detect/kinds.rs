//! The types of the columns that are not timestamps.

use serde::{Deserialize, Serialize};

use crate::parse::nulls::{Nulls, trim};
use crate::parse::number::whole_number;

/// The kinds of cell that a column has held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Kinds(pub u16);

impl std::ops::BitOrAssign for Kinds {
    fn bitor_assign(&mut self, other: Kinds) {
        self.0 |= other.0;
    }
}

pub const INTEGER: u16 = 1;
/// An integer that a float cannot hold.
pub const HUGE_INTEGER: u16 = 1 << 1;
/// A fraction after a point. The next bit is the same where the point could mark thousands: `1.234`.
pub const POINT: u16 = 1 << 2;
pub const POINT_OR_THOUSANDS: u16 = 1 << 3;
pub const COMMA: u16 = 1 << 4;
pub const COMMA_OR_THOUSANDS: u16 = 1 << 5;
/// `1e5`, which has no decimal mark.
pub const EXPONENT: u16 = 1 << 6;
pub const NOT_FINITE: u16 = 1 << 7;
pub const BOOLEAN: u16 = 1 << 8;
pub const MARKER: u16 = 1 << 9;
/// A number as it is printed for people: `1,234,567`, `1.234,5`, `(12.5)`, `12.5-` or full-width digits.
pub const PRINTED: u16 = 1 << 10;
pub const TEXT: u16 = 1 << 11;

pub const POINTS: u16 = POINT | POINT_OR_THOUSANDS;
pub const COMMAS: u16 = COMMA | COMMA_OR_THOUSANDS;
pub const NUMBERS: u16 = INTEGER | HUGE_INTEGER | POINTS | COMMAS | EXPONENT;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Null,
    Integer(i64),
    Float(f64),
    Boolean(bool),
    Text,
}

/// A cell's kind, and its value in that kind.
pub fn classify(cell: &[u8], nulls: &Nulls) -> (u16, Value) {
    let cell = trim(cell);
    let is = |word: &[u8]| cell.eq_ignore_ascii_case(word);
    if cell.is_empty() || nulls.are_given && nulls.is_null(cell) {
        return (0, Value::Null);
    }
    match number(cell) {
        Some(found) => found,
        None if is(b"true") || is(b"false") => (BOOLEAN, Value::Boolean(is(b"true"))),
        None if is(b"nan") => (NOT_FINITE, Value::Float(f64::NAN)),
        None if is(b"inf") || is(b"+inf") || is(b"infinity") => (NOT_FINITE, Value::Float(f64::INFINITY)),
        None if is(b"-inf") || is(b"-infinity") => (NOT_FINITE, Value::Float(f64::NEG_INFINITY)),
        None if nulls.is_null(cell) => (MARKER, Value::Null),
        None => match cell.strip_prefix("−".as_bytes()).and_then(|size| number(&[b"-", size].concat())) {
            Some(negative) => negative,
            None => (if is_printed(cell) { PRINTED } else { TEXT }, Value::Text),
        },
    }
}

fn digits(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// `None` also for a number that would lose something: a leading zero, digits, or a phone's plus.
fn number(cell: &[u8]) -> Option<(u16, Value)> {
    let unsigned = cell.strip_prefix(b"-").or(cell.strip_prefix(b"+")).unwrap_or(cell);
    let (whole, rest) = unsigned.split_at(digits(unsigned));
    if whole.len() > 1 && whole[0] == b'0' {
        return None;
    }
    if rest.is_empty() {
        let size = i128::from(whole_number(whole).filter(|_| cell[0] != b'+' || whole.len() < 7)?);
        let value = i64::try_from(if cell[0] == b'-' { -size } else { size }).ok()?;
        return Some((if size > 1 << 53 { HUGE_INTEGER } else { INTEGER }, Value::Integer(value)));
    }
    let could_be_thousands =
        (1..=3).contains(&whole.len()) && whole[0] != b'0' && rest.len() == 4 && digits(&rest[1..]) == 3;
    let (kind, value): (u16, f64) = match rest[0] {
        b'.' => (POINT << u8::from(could_be_thousands), fast_float2::parse(cell).ok()?),
        b',' if !whole.is_empty() && digits(&rest[1..]) > 0 => {
            let with_point: Vec<u8> = cell.iter().map(|byte| if *byte == b',' { b'.' } else { *byte }).collect();
            (COMMA << u8::from(could_be_thousands), fast_float2::parse(with_point).ok()?)
        }
        b'e' | b'E' => (EXPONENT, fast_float2::parse(cell).ok()?),
        _ => return None,
    };
    let has_underflowed =
        || unsigned.iter().take_while(|byte| !matches!(byte, b'e' | b'E')).any(|byte| matches!(byte, b'1'..=b'9'));
    (value.is_finite() && (value != 0.0 || !has_underflowed())).then_some((kind, Value::Float(value)))
}

fn is_printed(cell: &[u8]) -> bool {
    let size = cell.strip_prefix(b"(").and_then(|rest| rest.strip_suffix(b")")).or(cell.strip_suffix(b"-"));
    let is_full_width =
        |text: &str| text.chars().all(|character| matches!(character, '０'..='９' | '．' | '－' | '，' | '.' | '-'));
    is_grouped(size.unwrap_or(cell))
        || size.is_some_and(|size| !size.is_empty() && number(size).is_some())
        || !cell.is_ascii() && std::str::from_utf8(cell).is_ok_and(is_full_width)
}

fn is_grouped(cell: &[u8]) -> bool {
    let unsigned = cell.strip_prefix(b"-").unwrap_or(cell);
    let (first, mut rest) = unsigned.split_at(digits(unsigned));
    let Some(mark) =
        [",", ".", "'", " ", "\u{a0}", "\u{202f}"].map(str::as_bytes).into_iter().find(|mark| rest.starts_with(mark))
    else {
        return false;
    };
    let mut groups = 0;
    while let Some(group) = rest.strip_prefix(mark).filter(|group| digits(group) == 3) {
        (rest, groups) = (&group[3..], groups + 1);
    }
    let ends_well =
        rest.is_empty() || b".,".contains(&rest[0]) && !rest.starts_with(mark) && digits(&rest[1..]) == rest.len() - 1;
    (1..=3).contains(&first.len()) && first[0] != b'0' && groups > 0 && ends_well
}

/// How a column of text is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plain {
    Integer,
    Float { decimal_mark: u8 },
    Boolean,
    Text,
}

/// What settles a decimal mark that could also mark thousands.
#[derive(Clone, Copy)]
pub struct MarkEvidence {
    pub given: Option<char>,
    /// The kinds of all the file's numeric columns.
    pub in_file: Kinds,
}

impl Kinds {
    pub fn has(self, kinds: u16) -> bool {
        self.0 & kinds != 0
    }

    /// `None` while the column has held only nulls.
    pub fn plain(self, marks: MarkEvidence) -> Option<Plain> {
        let file_uses_commas = marks.in_file.has(COMMA) && !marks.in_file.has(POINT);
        let is_float = self.has(POINTS | COMMAS | EXPONENT | NOT_FINITE);
        let is_mark_accepted = match (self.has(POINTS), self.has(COMMAS)) {
            (true, true) => false,
            (true, false) => marks.given.map_or(self.has(POINT) || !file_uses_commas, |mark| mark == '.'),
            (false, true) => marks.given.map_or(self.has(COMMA) || file_uses_commas, |mark| mark == ','),
            (false, false) => true,
        };
        Some(match () {
            _ if !self.has(!MARKER) => return None,
            _ if self.0 & !MARKER == BOOLEAN => Plain::Boolean,
            _ if self.has(TEXT | PRINTED | BOOLEAN) || !self.has(NUMBERS) || !is_mark_accepted => Plain::Text,
            _ if is_float && self.has(HUGE_INTEGER) => Plain::Text,
            _ if is_float => Plain::Float { decimal_mark: if self.has(COMMAS) { b',' } else { b'.' } },
            _ => Plain::Integer,
        })
    }

    /// Whether a column that stays text holds only numbers, with marks that could be read in two ways.
    pub fn has_doubtful_marks(self) -> bool {
        !self.has(TEXT | BOOLEAN | HUGE_INTEGER) && self.has(PRINTED | POINTS | COMMAS)
    }
}
