//! Integers and decimals of up to eight characters, each read from one word without a branch.
//!
//! Anything else is listed as missed, for the plain classifier.

use super::{Cells, vectorised};
use crate::detect::kinds::{COMMA, INTEGER, POINT};
use crate::parse::number::{ZEROS, eight_digits};

const ONES: u64 = 0x0101_0101_0101_0101;

/// A cell's sign, and its other characters at the top of a word that is filled up with `'0'`.
#[derive(Clone, Copy)]
struct Short {
    is_negative: bool,
    word: u64,
    len: u32,
    starts_with_zero: bool,
}

#[inline(always)]
fn short(data: &[u8], start: usize, len: usize) -> Option<Short> {
    let bytes: &[u8; 9] = data.get(start..)?.first_chunk()?;
    let is_negative = bytes[0] == b'-';
    let sign = usize::from(is_negative);
    let len = len.wrapping_sub(sign);
    if len.wrapping_sub(1) >= 8 {
        return None;
    }
    let word = u64::from_le_bytes(*bytes[sign..].first_chunk()?);
    let padded = (word ^ ZEROS) << (64 - 8 * len) ^ ZEROS;
    Some(Short { is_negative, word: padded, len: len as u32, starts_with_zero: word as u8 == b'0' })
}

/// Returns the kinds of the cells that it read.
pub fn integers(cells: Cells<'_>, values: &mut [i64], missed: &mut Vec<u32>) -> u16 {
    vectorised(
        #[inline(always)]
        || {
            for (row, ((start, len), value)) in cells.spans().zip(values).enumerate() {
                let cell = short(cells.data, start, len).filter(|cell| !(cell.starts_with_zero & (cell.len > 1)));
                match cell.and_then(|cell| Some((cell.is_negative, eight_digits(cell.word)? as i64))) {
                    Some((is_negative, size)) => *value = if is_negative { -size } else { size },
                    None => missed.push(row as u32),
                }
            }
        },
    );
    if missed.len() < cells.len() { INTEGER } else { 0 }
}

/// Returns the kinds of the cells that it read. The digits and the power of ten are both exact as
/// floats, so their quotient is correctly rounded.
pub fn floats(cells: Cells<'_>, decimal_mark: u8, values: &mut [f64], missed: &mut Vec<u32>) -> u16 {
    const POWERS: [f64; 8] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];
    let fraction_kind = if decimal_mark == b'.' { POINT } else { COMMA };
    let mut kinds = 0;
    vectorised(
        #[inline(always)]
        || {
            for (row, ((start, len), value)) in cells.spans().zip(values).enumerate() {
                let read = short(cells.data, start, len).and_then(|cell| {
                    let others = cell.word ^ (ONES * u64::from(decimal_mark));
                    let marks = others.wrapping_sub(ONES) & !others & (ONES << 7);
                    let has_mark = marks != 0;
                    // All bytes up to the first mark move up by one, over it.
                    let moved = if has_mark { marks ^ (marks - 1) } else { 0 };
                    let digits = eight_digits(cell.word & !moved | (cell.word << 8 | u64::from(b'0')) & moved)?;
                    let decimals = if has_mark { moved.leading_zeros() / 8 } else { 0 };
                    let whole = cell.len - decimals - u32::from(has_mark);
                    let is_plain = (whole > 0) & (has_mark == (decimals > 0)) & !(cell.starts_with_zero & (whole > 1));
                    let could_be_thousands = (decimals == 3) & (whole <= 3) & !cell.starts_with_zero;
                    let kind = if has_mark { fraction_kind << u8::from(could_be_thousands) } else { INTEGER };
                    let size = digits as i64 as f64 / POWERS[decimals as usize % 8];
                    is_plain.then_some((kind, f64::from_bits(size.to_bits() | u64::from(cell.is_negative) << 63)))
                });
                match read {
                    Some((kind, number)) => (kinds, *value) = (kinds | kind, number),
                    None => missed.push(row as u32),
                }
            }
        },
    );
    kinds
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::kinds::{Value, classify};
    use crate::parse::nulls::Nulls;

    #[test]
    fn agree_with_the_classifier() {
        let (mut random, nulls) = (fastrand::Rng::with_seed(6), Nulls::new(None));
        let mut hits = 0;
        for _ in 0..3000 {
            let (mut data, mut bounds) = (Vec::new(), vec![0]);
            for _ in 0..random.usize(..40) {
                data.extend(random.bool().then_some(b'-'));
                data.extend(
                    (0..random.usize(..11))
                        .map(|_| *random.choice(b"00123456789012345678901234567899..,,-e /:").unwrap()),
                );
                bounds.push(data.len() as u32);
            }
            let cells = Cells { data: &data, starts: &bounds[..bounds.len() - 1], ends: &bounds[1..] };
            for mark in [None, Some(b'.'), Some(b',')] {
                let (mut whole, mut fractional, mut missed) =
                    (vec![0; cells.len()], vec![0.0; cells.len()], Vec::new());
                let kinds = mark.map_or_else(|| None, |mark| Some(floats(cells, mark, &mut fractional, &mut missed)));
                let kinds = kinds.unwrap_or_else(|| integers(cells, &mut whole, &mut missed));
                let mut expected_kinds = 0;
                for row in (0..cells.len()).filter(|row| !missed.contains(&(*row as u32))) {
                    let (kind, value) = classify(cells.get(row), &nulls);
                    let found = match (mark, value) {
                        (None, _) => Value::Integer(whole[row]),
                        (_, Value::Integer(_)) if fractional[row].fract() == 0.0 => {
                            Value::Integer(fractional[row] as i64)
                        }
                        _ => Value::Float(fractional[row]),
                    };
                    assert_eq!(found, value, "{}", cells.get(row).escape_ascii());
                    (expected_kinds, hits) = (expected_kinds | kind, hits + 1);
                }
                assert_eq!(kinds, expected_kinds);
            }
        }
        assert!(hits > 30_000, "{hits}");
    }
}
