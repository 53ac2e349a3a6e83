//! Cells that are no timestamps: their kinds and values, and the type that a column of them takes.

use super::formatted_number::SHORTEST_PHONE_NUMBER;
use super::nulls::{NullMarkers, trim};
use crate::base::cell_kinds::CellKinds;
use crate::base::digits::whole_number;
use crate::base::offset::leading_digits;
use crate::settings::values::TypeSetting;

/// What a cell holds, read in its own kind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CellValue {
    Null,
    Integer(i64),
    Float(f64),
    Boolean(bool),
    Text,
}

/// A cell's kind, and its value in that kind.
pub fn classify(cell: &[u8], nulls: &NullMarkers) -> (CellKinds, CellValue) {
    let cell = trim(cell);
    let is = |word: &[u8]| cell.eq_ignore_ascii_case(word);
    if cell.is_empty() || nulls.are_given && nulls.is_null(cell) {
        return (CellKinds::empty(), CellValue::Null);
    }
    match number(cell) {
        Some(found) => found,
        None if is(b"true") || is(b"false") => {
            (CellKinds::BOOLEAN, CellValue::Boolean(is(b"true")))
        }
        None if is(b"nan") => (CellKinds::NOT_FINITE, CellValue::Float(f64::NAN)),
        None if is(b"inf") || is(b"+inf") || is(b"infinity") => {
            (CellKinds::NOT_FINITE, CellValue::Float(f64::INFINITY))
        }
        None if is(b"-inf") || is(b"-infinity") => {
            (CellKinds::NOT_FINITE, CellValue::Float(f64::NEG_INFINITY))
        }
        None if nulls.is_null(cell) => (CellKinds::MARKER, CellValue::Null),
        None => match cell
            .strip_prefix("−".as_bytes())
            .and_then(|size| number(&[b"-", size].concat()))
        {
            Some(negative) => negative,
            None => (
                if is_printed(cell) {
                    CellKinds::PRINTED
                } else {
                    CellKinds::TEXT
                },
                CellValue::Text,
            ),
        },
    }
}

/// `None` also for a number that would lose something: a leading zero, digits, or a phone's plus.
fn number(cell: &[u8]) -> Option<(CellKinds, CellValue)> {
    let unsigned = cell
        .strip_prefix(b"-")
        .or(cell.strip_prefix(b"+"))
        .unwrap_or(cell);
    let (whole, rest) = unsigned.split_at(leading_digits(unsigned));
    if whole.len() > 1 && whole[0] == b'0' {
        return None;
    }
    if rest.is_empty() {
        let size = i128::from(
            whole_number(whole)
                .filter(|_| cell[0] != b'+' || whole.len() < SHORTEST_PHONE_NUMBER)?,
        );
        let value = i64::try_from(if cell[0] == b'-' { -size } else { size }).ok()?;
        return Some((
            if size > 1 << 53 {
                CellKinds::HUGE_INTEGER
            } else {
                CellKinds::INTEGER
            },
            CellValue::Integer(value),
        ));
    }
    let could_be_thousands = (1..=3).contains(&whole.len())
        && whole[0] != b'0'
        && rest.len() == 4
        && leading_digits(&rest[1..]) == 3;
    let (kind, value): (CellKinds, f64) = match rest[0] {
        b'.' => (
            CellKinds::of_fraction(b'.', could_be_thousands),
            fast_float2::parse(cell).ok()?,
        ),
        b',' if !whole.is_empty() && leading_digits(&rest[1..]) > 0 => {
            let with_point: Vec<u8> = cell
                .iter()
                .map(|byte| if *byte == b',' { b'.' } else { *byte })
                .collect();
            (
                CellKinds::of_fraction(b',', could_be_thousands),
                fast_float2::parse(with_point).ok()?,
            )
        }
        b'e' | b'E' => (CellKinds::EXPONENT, fast_float2::parse(cell).ok()?),
        _ => return None,
    };
    let has_underflowed = || {
        unsigned
            .iter()
            .take_while(|byte| !matches!(byte, b'e' | b'E'))
            .any(|byte| matches!(byte, b'1'..=b'9'))
    };
    (value.is_finite() && (value != 0.0 || !has_underflowed()))
        .then_some((kind, CellValue::Float(value)))
}

/// `12E3`. Programs print a sign or a point in a number with an exponent.
pub fn is_code_like_exponent(cell: &[u8]) -> bool {
    let (digits, rest) = cell.split_at(leading_digits(cell));
    !digits.is_empty() && matches!(rest, [b'e' | b'E', power @ ..] if whole_number(power).is_some())
}

/// `1.10`, which as a float is `1.1`.
pub fn is_code_like_fraction(cell: &[u8]) -> bool {
    let (digits, rest) = cell.split_at(leading_digits(cell));
    !digits.is_empty()
        && matches!(rest, [b'.', fraction @ .., b'0'] if whole_number(fraction).is_some_and(|size| size > 0))
}

fn is_printed(cell: &[u8]) -> bool {
    let size = cell
        .strip_prefix(b"(")
        .and_then(|rest| rest.strip_suffix(b")"))
        .or(cell.strip_suffix(b"-"));
    let is_full_width = |text: &str| {
        text.chars()
            .all(|character| matches!(character, '０'..='９' | '．' | '－' | '，' | '.' | '-'))
    };
    is_grouped(size.unwrap_or(cell))
        || size.is_some_and(|size| !size.is_empty() && number(size).is_some())
        || !cell.is_ascii() && std::str::from_utf8(cell).is_ok_and(is_full_width)
}

fn is_grouped(cell: &[u8]) -> bool {
    let unsigned = cell.strip_prefix(b"-").unwrap_or(cell);
    let (first, mut rest) = unsigned.split_at(leading_digits(unsigned));
    let Some(mark) = [",", ".", "'", " ", "\u{a0}", "\u{202f}"]
        .map(str::as_bytes)
        .into_iter()
        .find(|mark| rest.starts_with(mark))
    else {
        return false;
    };
    let mut groups = 0;
    while let Some(group) = rest
        .strip_prefix(mark)
        .filter(|group| leading_digits(group) == 3)
    {
        rest = &group[3..];
        groups += 1;
    }
    let ends_well = rest.is_empty()
        || b".,".contains(&rest[0])
            && !rest.starts_with(mark)
            && leading_digits(&rest[1..]) == rest.len() - 1;
    (1..=3).contains(&first.len()) && first[0] != b'0' && groups > 0 && ends_well
}

/// How a column of text is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlainType {
    Integer,
    Float {
        decimal_mark: u8,
    },
    Boolean,
    Text,
    /// As the settings ask. A cell that does not fit is a bad value.
    Asked(AskedType),
}

/// How the cells of a column with a type of its own are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AskedType {
    pub target: TypeSetting,
    pub decimal_mark: u8,
    /// Grouping, units and brackets are taken off.
    pub may_be_formatted: bool,
    /// The type is a table's, and no one has said that this file has numbers. So a code such as `007` does not fit.
    pub is_inherited: bool,
}

/// What settles a decimal mark that could also mark thousands.
#[derive(Clone, Copy)]
pub struct MarkEvidence {
    pub given: Option<char>,
    /// Some of the file's numbers prove a decimal comma, and none a point.
    pub file_uses_commas: bool,
}

impl CellKinds {
    /// `None` while the column has held only nulls.
    pub fn plain(self, marks: MarkEvidence) -> Option<PlainType> {
        let file_uses_commas = marks.file_uses_commas;
        let is_float = self.has(
            CellKinds::POINTS | CellKinds::COMMAS | CellKinds::EXPONENT | CellKinds::NOT_FINITE,
        );
        let is_mark_accepted = match (self.has(CellKinds::POINTS), self.has(CellKinds::COMMAS)) {
            (true, true) => false,
            (true, false) if self.has(CellKinds::TYPED_FRACTION) => true,
            (true, false) => marks
                .given
                .map_or(self.has(CellKinds::POINT) || !file_uses_commas, |mark| {
                    mark == '.'
                }),
            (false, true) => marks
                .given
                .map_or(self.has(CellKinds::COMMA) || file_uses_commas, |mark| {
                    mark == ','
                }),
            (false, false) => true,
        };
        let without_markers = self.difference(CellKinds::MARKER);
        if without_markers.is_empty() {
            return None;
        }
        let are_numbers = self.has(CellKinds::NUMBERS)
            && !self.has(CellKinds::TEXT | CellKinds::PRINTED | CellKinds::BOOLEAN)
            && is_mark_accepted;
        let would_lose_digits = is_float && self.has(CellKinds::HUGE_INTEGER);
        Some(if without_markers == CellKinds::BOOLEAN {
            PlainType::Boolean
        } else if !are_numbers || would_lose_digits {
            PlainType::Text
        } else if is_float {
            let decimal_mark = if self.has(CellKinds::COMMAS) {
                b','
            } else {
                b'.'
            };
            PlainType::Float { decimal_mark }
        } else {
            PlainType::Integer
        })
    }

    /// Whether a column that stays text holds only numbers, with marks that could be read in two ways.
    pub fn has_doubtful_marks(self) -> bool {
        !self.has(CellKinds::TEXT | CellKinds::BOOLEAN | CellKinds::HUGE_INTEGER)
            && self.has(CellKinds::PRINTED | CellKinds::POINTS | CellKinds::COMMAS)
    }
}
