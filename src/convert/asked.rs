//! A column in the type that the settings ask for. A cell that does not fit is a bad value, and is never rounded.
//!
//! A shape, such as `($1,111.11)`, is read once as text. Every cell of that shape is then only its digits.

use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, Decimal128Array, Float64Array, Int64Array};
use arrow_buffer::NullBuffer;

use super::validity::Validity;
use crate::base::error::Result;
use crate::base::limits::blocks;
use crate::detect::number_signs::NumberSigns;
use crate::kernel::shapes::DigitPlaces;
use crate::parse::formatted_number::strip_formatting;
use crate::parse::kinds::{AskedType, PlainType};
use crate::parse::nulls::{NullMarkers, unwrap_text};
use crate::settings::values::{ColumnType, TypeSetting};
use crate::table::answers::ByShape;
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;

/// The plain type whose kernels give the same result, if all cells fit it.
pub fn quick_type(asked: AskedType) -> Option<PlainType> {
    match asked.target.kind {
        ColumnType::Int => Some(PlainType::Integer),
        ColumnType::Float => Some(PlainType::Float {
            decimal_mark: asked.decimal_mark,
        }),
        ColumnType::Boolean => Some(PlainType::Boolean),
        _ => None,
    }
}

/// What a column's numbers show, before any type is planned for it.
pub fn signs_of(column: &TextColumn<'_>, rows: usize, scratch: &mut Scratch) -> NumberSigns {
    let mut shapes = ByShape::default();
    let mut signs = NumberSigns::default();
    for block in blocks(rows) {
        drop(shapes.answers(column.cells(block, scratch), |shape| {
            note_signs(shape, &mut signs)
        }));
    }
    signs
}

fn note_signs(shape: &[u8], signs: &mut NumberSigns) {
    if let Some(cell_signs) = std::str::from_utf8(unwrap_text(shape))
        .ok()
        .and_then(NumberSigns::of_cell)
    {
        signs.absorb(&cell_signs);
    }
}

/// How the cells of one shape are read.
enum Style {
    Null,
    Digits(Digits),
    /// One by one, as text.
    Other,
}

/// A number that is its digits, divided by a power of ten.
struct Digits {
    places: DigitPlaces,
    divisor: i64,
    is_negative: bool,
    is_formatted: bool,
}

/// One chunk's column in its type.
pub struct AskedColumn {
    pub array: ArrayRef,
    pub misfits: Vec<usize>,
    /// The cells that had grouping, a unit or an unusual sign.
    pub formatted: u64,
}

/// One thread's reader for one column of one input.
pub struct AskedReader<'a> {
    asked: AskedType,
    nulls: &'a NullMarkers,
    styles: ByShape<Style>,
    /// What the numbers so far have shown.
    pub signs: NumberSigns,
}

/// Values while they are read.
struct Values<T> {
    values: Vec<T>,
    nulls: Option<NullBuffer>,
    misfits: Vec<usize>,
    formatted: u64,
}

impl<T> Values<T> {
    fn finish(
        self,
        array: impl FnOnce(Vec<T>, Option<NullBuffer>) -> Result<ArrayRef>,
    ) -> Result<AskedColumn> {
        Ok(AskedColumn {
            array: array(self.values, self.nulls)?,
            misfits: self.misfits,
            formatted: self.formatted,
        })
    }
}

impl<'a> AskedReader<'a> {
    pub fn new(asked: AskedType, nulls: &'a NullMarkers) -> AskedReader<'a> {
        AskedReader {
            asked,
            nulls,
            styles: ByShape::default(),
            signs: NumberSigns::default(),
        }
    }

    pub fn convert(
        &mut self,
        column: &TextColumn<'_>,
        rows: usize,
        scratch: &mut Scratch,
    ) -> Result<AskedColumn> {
        let TypeSetting {
            kind,
            precision,
            scale,
        } = self.asked.target;
        let signed = |size: i64, style: &Digits| if style.is_negative { -size } else { size };
        match kind {
            ColumnType::Boolean => self
                .read(column, rows, scratch, |_, _| None, boolean)
                .finish(|values, nulls| Ok(Arc::new(BooleanArray::new(values.into(), nulls)))),
            ColumnType::Float => {
                // The digits and the divisor are both exact as floats, so their quotient is correctly rounded.
                let of_digits = |size: i64, style: &Digits| {
                    let size = size as f64 / style.divisor as f64;
                    Some(f64::from_bits(
                        size.to_bits() | u64::from(style.is_negative) << 63,
                    ))
                };
                self.read(column, rows, scratch, of_digits, float)
                    .finish(|values, nulls| Ok(Arc::new(Float64Array::new(values.into(), nulls))))
            }
            ColumnType::Decimal => {
                let limit = 10_u128.pow(precision.into());
                let factor = 10_i128.pow(scale.into());
                let fits = |number: &i128| number.unsigned_abs() < limit;
                let of_digits = |size: i64, style: &Digits| {
                    let number = i128::from(signed(size, style));
                    let divisor = i128::from(style.divisor);
                    let scaled = if divisor == factor {
                        number
                    } else {
                        number
                            .checked_mul(factor)
                            .filter(|all| all % divisor == 0)?
                            / divisor
                    };
                    Some(scaled).filter(fits)
                };
                self.read(column, rows, scratch, of_digits, |text| {
                    scaled(text, scale).filter(fits)
                })
                .finish(|values, nulls| {
                    Ok(Arc::new(
                        Decimal128Array::new(values.into(), nulls)
                            .with_precision_and_scale(precision, scale as i8)?,
                    ))
                })
            }
            _ => {
                let of_digits =
                    |size: i64, style: &Digits| (style.divisor == 1).then_some(signed(size, style));
                self.read(column, rows, scratch, of_digits, |text| {
                    scaled(text, 0)?.try_into().ok()
                })
                .finish(|values, nulls| Ok(Arc::new(Int64Array::new(values.into(), nulls))))
            }
        }
    }

    /// What `of_digits` does not take goes to `of_text`.
    fn read<T: Copy + Default>(
        &mut self,
        column: &TextColumn<'_>,
        rows: usize,
        scratch: &mut Scratch,
        of_digits: impl Fn(i64, &Digits) -> Option<T>,
        of_text: impl Fn(&str) -> Option<T>,
    ) -> Values<T> {
        let AskedReader {
            asked,
            nulls,
            styles,
            signs,
        } = self;
        let mut values = vec![T::default(); rows];
        let mut validity = Validity::new(rows);
        let mut misfits = Vec::new();
        let mut formatted = 0;
        for block in blocks(rows) {
            let cells = column.cells(block.clone(), scratch);
            let styles = styles.answers(cells, |shape| style_of(shape, *asked, nulls, signs));
            for ((row, style), (start, len)) in block.zip(styles).zip(cells.spans()) {
                let cell = || &cells.data[start..start + len];
                if asked.is_inherited && is_code(unwrap_text(cell())) && !nulls.is_null(cell()) {
                    misfits.push(row);
                    validity.clear(row);
                    continue;
                }
                if let Style::Digits(style) = style {
                    formatted += u64::from(style.is_formatted);
                    let value = of_digits(style.places.number(cells.data, start) as i64, style);
                    if let Some(value) =
                        value.filter(|_| !(nulls.has_digits && nulls.is_null(unwrap_text(cell()))))
                    {
                        values[row] = value;
                        continue;
                    }
                }
                let text = (!matches!(style, Style::Null))
                    .then(|| filled_text(cell(), *asked, nulls))
                    .flatten();
                match text.map(|text| of_text(&without_formatting(text, *asked))) {
                    Some(Some(value)) => values[row] = value,
                    other => {
                        misfits.extend(other.map(|_| row));
                        validity.clear(row);
                    }
                }
            }
        }
        Values {
            values,
            nulls: validity.finish(),
            misfits,
            formatted,
        }
    }
}

/// Whether a number would lose a leading zero, or a phone number's plus.
fn is_code(cell: &[u8]) -> bool {
    const FEWEST_PHONE_DIGITS: usize = 7;
    match cell {
        [b'0', b'0'..=b'9', ..] => true,
        [b'+', digits @ ..] => {
            digits.len() >= FEWEST_PHONE_DIGITS && digits.iter().all(u8::is_ascii_digit)
        }
        _ => false,
    }
}

/// `None` for a null.
fn filled_text<'a>(cell: &'a [u8], asked: AskedType, nulls: &NullMarkers) -> Option<&'a str> {
    let text = std::str::from_utf8(unwrap_text(cell)).unwrap_or_default();
    let is_nan = asked.target.kind == ColumnType::Float
        && text.eq_ignore_ascii_case("nan")
        && !nulls.are_given;
    (is_nan || !nulls.is_null(text.as_bytes())).then_some(text)
}

fn style_of(shape: &[u8], asked: AskedType, nulls: &NullMarkers, signs: &mut NumberSigns) -> Style {
    if !shape.iter().any(u8::is_ascii_digit) {
        return filled_text(shape, asked, nulls).map_or(Style::Null, |_| Style::Other);
    }
    let text = std::str::from_utf8(unwrap_text(shape)).unwrap_or_default();
    note_signs(shape, signs);
    let number = strip_formatting(text, asked.decimal_mark.into())
        .filter(|number| asked.may_be_formatted || !number.had_formatting);
    let Some((number, places)) = number.zip(DigitPlaces::of(shape)) else {
        return Style::Other;
    };
    let decimals = number
        .plain
        .split_once('.')
        .map_or(0, |(_, fraction)| fraction.len());
    Style::Digits(Digits {
        places,
        divisor: 10_i64.pow(decimals as u32),
        is_negative: number.plain.starts_with('-'),
        is_formatted: number.had_formatting,
    })
}

/// With a point for its decimal mark. It is empty if it has the wrong mark.
fn without_formatting(text: &str, asked: AskedType) -> String {
    let mark = char::from(asked.decimal_mark);
    match strip_formatting(text, mark)
        .filter(|number| asked.may_be_formatted || !number.had_formatting)
    {
        Some(number) => number.plain,
        None if mark == ',' && text.contains('.') => String::new(),
        None => text.replace(mark, "."),
    }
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

#[cfg(test)]
mod tests {
    use arrow_array::cast::AsArray;
    use arrow_array::types::{Decimal128Type, Float64Type, Int64Type};
    use arrow_array::{Array, StringArray};

    use super::*;

    #[test]
    fn reading_by_shape_gives_what_reading_as_text_gives() {
        let pieces = [
            "$", "€", " ", "-", "(", ")", "%", ",", ".", "'", "0", "7", "42", "000", "195", "195",
            "123456", "e", "NA",
        ];
        let mut random = fastrand::Rng::with_seed(20);
        let nulls = NullMarkers::new(None);
        let mut fitting = 0;
        let cell = |_| {
            (0..random.usize(..6))
                .map(|_| pieces[random.usize(..pieces.len())])
                .collect()
        };
        let cells: Vec<String> = (0..20_000).map(cell).collect();
        let column = TextColumn::Utf8(StringArray::from(cells.clone()));
        for (kind, decimal_mark, may_be_formatted) in [
            (ColumnType::Float, b'.', true),
            (ColumnType::Float, b',', true),
            (ColumnType::Float, b'.', false),
            (ColumnType::Int, b',', true),
            (ColumnType::Decimal, b'.', true),
        ] {
            let asked = AskedType {
                target: TypeSetting {
                    kind,
                    precision: 9,
                    scale: 2,
                },
                decimal_mark,
                may_be_formatted,
                is_inherited: false,
            };
            let read = AskedReader::new(asked, &nulls)
                .convert(&column, cells.len(), &mut Scratch::default())
                .unwrap();
            for (row, cell) in cells.iter().enumerate() {
                let text = filled_text(cell.as_bytes(), asked, &nulls)
                    .map(|text| without_formatting(text, asked));
                let (found, expected) = match (kind, text.as_deref().unwrap_or_default()) {
                    (ColumnType::Float, text) => (
                        read.array
                            .as_primitive::<Float64Type>()
                            .value(row)
                            .to_bits()
                            .into(),
                        float(text).map(|number| number.to_bits().into()),
                    ),
                    (ColumnType::Int, text) => (
                        read.array.as_primitive::<Int64Type>().value(row).into(),
                        scaled(text, 0).filter(|number| i64::try_from(*number).is_ok()),
                    ),
                    (_, text) => (
                        read.array.as_primitive::<Decimal128Type>().value(row),
                        scaled(text, 2).filter(|number| number.abs() < 1_000_000_000),
                    ),
                };
                assert_eq!(
                    read.array.is_valid(row).then_some(found),
                    expected,
                    "{cell:?} as {kind:?}"
                );
                assert_eq!(
                    read.misfits.binary_search(&row).is_ok(),
                    text.is_some() && expected.is_none()
                );
                fitting += usize::from(expected.is_some());
            }
        }
        assert!(fitting > 15_000, "{fitting}");
    }
}
