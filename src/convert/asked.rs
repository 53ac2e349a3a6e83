//! A column in the type that the settings ask for. A cell that does not fit is a bad value, and is never rounded.

use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, Decimal128Array, Float64Array, Int64Array};

use crate::base::error::Result;
use crate::detect::traits::CellTraits;
use crate::parse::dressed::undress;
use crate::parse::kinds::PlainType;
use crate::parse::nulls::{NullMarkers, unwrap_text};
use crate::settings::values::{ColumnType, TypeSetting};
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;

/// How the cells of such a column are read.
#[derive(Clone, Copy)]
pub struct AskedType {
    pub target: TypeSetting,
    pub decimal_mark: u8,
    pub may_be_dressed: bool,
}

impl AskedType {
    /// The plain type whose quick path gives the same result, if all cells fit it.
    pub fn quick_type(self) -> Option<PlainType> {
        match self.target.kind {
            ColumnType::Int => Some(PlainType::Integer),
            ColumnType::Float => Some(PlainType::Float {
                decimal_mark: self.decimal_mark,
            }),
            ColumnType::Boolean => Some(PlainType::Boolean),
            _ => None,
        }
    }

    /// The column, and the rows that do not fit. What its numbers show joins `traits`.
    pub fn convert(
        self,
        column: &TextColumn<'_>,
        rows: usize,
        nulls: &NullMarkers,
        traits: &mut CellTraits,
        scratch: &mut Scratch,
    ) -> Result<(ArrayRef, Vec<usize>)> {
        let mut cells = Vec::with_capacity(rows);
        column.visit(rows, scratch, |_, cell| {
            let text = std::str::from_utf8(unwrap_text(cell)).unwrap_or_default();
            let is_nan = self.target.kind == ColumnType::Float
                && text.eq_ignore_ascii_case("nan")
                && !nulls.are_given;
            cells
                .push((is_nan || !nulls.is_null(text.as_bytes())).then(|| self.bare(text, traits)));
            true
        });
        let mut misfits = Vec::new();
        let TypeSetting {
            kind,
            precision,
            scale,
        } = self.target;
        let array: ArrayRef = match kind {
            ColumnType::Boolean => {
                Arc::new(BooleanArray::from(read_all(&cells, boolean, &mut misfits)))
            }
            ColumnType::Float => {
                Arc::new(Float64Array::from(read_all(&cells, float, &mut misfits)))
            }
            ColumnType::Decimal => {
                let fits = |number: &i128| number.unsigned_abs() < 10_u128.pow(precision.into());
                let values = read_all(
                    &cells,
                    |text| scaled(text, scale).filter(fits),
                    &mut misfits,
                );
                Arc::new(
                    Decimal128Array::from(values)
                        .with_precision_and_scale(precision, scale as i8)?,
                )
            }
            _ => Arc::new(Int64Array::from(read_all(
                &cells,
                |text| scaled(text, 0)?.try_into().ok(),
                &mut misfits,
            ))),
        };
        Ok((array, misfits))
    }

    /// A cell without its dress, and with a point for its decimal mark. It is empty if it has the wrong mark.
    fn bare(self, text: &str, traits: &mut CellTraits) -> String {
        let mark = char::from(self.decimal_mark);
        traits.test_number(text);
        match undress(text, mark).filter(|number| self.may_be_dressed || !number.was_dressed) {
            Some(number) => number.plain,
            None if mark == ',' && text.contains('.') => String::new(),
            None => text.replace(mark, "."),
        }
    }
}

fn read_all<T>(
    cells: &[Option<String>],
    read: impl Fn(&str) -> Option<T>,
    misfits: &mut Vec<usize>,
) -> Vec<Option<T>> {
    let read_one = |(row, cell): (usize, &Option<String>)| {
        let value = read(cell.as_deref()?);
        misfits.extend(value.is_none().then_some(row));
        value
    };
    cells.iter().enumerate().map(read_one).collect()
}

fn boolean(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "1" => Some(true),
        "false" | "f" | "no" | "n" | "0" => Some(false),
        _ => None,
    }
}

/// `None` for an integer that a float would change, and for a number beyond a float's range.
fn float(text: &str) -> Option<f64> {
    let number: f64 = fast_float2::parse(text).ok()?;
    let is_word = !text.contains(|character: char| character.is_ascii_digit());
    let is_exact = text
        .parse::<i128>()
        .map_or(true, |whole| number as i128 == whole);
    let has_underflowed = number == 0.0
        && text
            .split(['e', 'E'])
            .next()?
            .contains(|digit| ('1'..='9').contains(&digit));
    (is_word || number.is_finite() && is_exact && !has_underflowed).then_some(number)
}

/// The number times ten to the power of `scale`, if that is whole.
fn scaled(text: &str, scale: u8) -> Option<i128> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = Some(fraction.trim_end_matches('0'))
        .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
    let digits: i128 = format!("{whole}{fraction}").parse().ok()?;
    let power = i64::from(exponent.parse::<i16>().ok()?) + i64::from(scale) - fraction.len() as i64;
    let factor = 10_i128.checked_pow(power.unsigned_abs().try_into().ok()?)?;
    if power >= 0 {
        digits.checked_mul(factor)
    } else {
        (digits % factor == 0).then(|| digits / factor)
    }
}
