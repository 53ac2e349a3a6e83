//! Short integers, short decimals and epoch counts, read eight digits at a time from one word.
//!
//! Anything unusual is missed, and left to the plain parsers.

use super::{Cells, mark};
use crate::detect::kinds::{COMMA, INTEGER, POINT};
use crate::format::Unit;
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
    let mut done = 0;
    #[cfg(target_arch = "x86_64")]
    if super::uses_avx2() {
        // SAFETY: `uses_avx2` found the feature on this processor.
        unsafe { super::numbers_avx2::integers(cells, values, missed) };
        done += cells.len() - cells.len() % super::numbers_avx2::GROUP;
    }
    for (row, ((start, len), value)) in cells.spans().zip(values).enumerate().skip(done) {
        let cell = short(cells.data, start, len).filter(|cell| !(cell.starts_with_zero & (cell.len > 1)));
        match cell.and_then(|cell| Some((cell.is_negative, eight_digits(cell.word)? as i64))) {
            Some((is_negative, size)) => *value = if is_negative { -size } else { size },
            None => missed.push(row as u32),
        }
    }
    if missed.len() < cells.len() { INTEGER } else { 0 }
}

/// Returns the kinds of the cells that it read.
pub fn floats(cells: Cells<'_>, decimal_mark: u8, values: &mut [f64], missed: &mut Vec<u32>) -> u16 {
    let fraction = if decimal_mark == b'.' { POINT } else { COMMA };
    let (mut met, mut done) = ([false; 3], 0);
    #[cfg(target_arch = "x86_64")]
    if super::uses_avx2() {
        // SAFETY: `uses_avx2` found the feature on this processor.
        met = unsafe { super::numbers_avx2::floats(cells, decimal_mark, values, missed) };
        done += cells.len() - cells.len() % super::numbers_avx2::GROUP;
    }
    for (row, ((start, len), value)) in cells.spans().zip(values).enumerate().skip(done) {
        match short(cells.data, start, len).and_then(|cell| float(cell, decimal_mark)) {
            Some((kind, number)) => (met[kind], *value) = (true, number),
            None => missed.push(row as u32),
        }
    }
    [INTEGER, fraction, fraction << 1].into_iter().zip(met).filter(|(_, is_met)| *is_met).map(|(kind, _)| kind).sum()
}

/// The number, after 0 for an integer, 1 for a sure fraction and 2 for one that could be thousands.
/// The digits and the power of ten are both exact as floats, so their quotient is correctly rounded.
#[inline(always)]
fn float(cell: Short, decimal_mark: u8) -> Option<(usize, f64)> {
    const POWERS: [f64; 8] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];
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
    let size = digits as i64 as f64 / POWERS[decimals as usize % 8];
    let number = f64::from_bits(size.to_bits() | u64::from(cell.is_negative) << 63);
    is_plain.then_some((usize::from(has_mark) + usize::from(could_be_thousands), number))
}

/// Reads epoch counts from 2001 to 2096 in the usual spelling: ten digits of seconds, then the unit's
/// further digits, or for seconds a fraction of up to eight. Any other cell is marked [`mark::MISS`].
pub fn epochs(cells: Cells<'_>, unit: Unit, millis: &mut [i64], marks: &mut [u32]) {
    let finer = match unit {
        Unit::Seconds => 0,
        Unit::Millis => 3,
        Unit::Micros => 6,
        Unit::Nanos => 9,
        Unit::Excel => return marks.fill(mark::MISS),
    };
    let read = |start: usize, len: usize| {
        let bytes: &[u8; 19] = cells.data.get(start..)?.first_chunk()?;
        let word = |at: usize| bytes[at..].first_chunk().map(|word| u64::from_le_bytes(*word));
        let (billions, next) = (bytes[0].wrapping_sub(b'1'), bytes[1].wrapping_sub(b'0'));
        let seconds = (u64::from(billions) * 10 + 10 + u64::from(next)) * 100_000_000 + eight_digits(word(2)?)?;
        // The digits after the seconds, filled up with zeros to eight.
        let (rest, rest_len) = match len {
            _ if len == 10 + finer => (word(10)?, finer),
            12..=19 if finer == 0 && bytes[10] == b'.' => (word(11)?, len - 11),
            _ => return None,
        };
        let kept = if rest_len >= 8 { u64::MAX } else { (1 << (8 * rest_len)) - 1 };
        let fraction = eight_digits((rest ^ ZEROS) & kept ^ ZEROS)?;
        let ninth = if rest_len == 9 { bytes[18].wrapping_sub(b'0') } else { 0 };
        let floored = if (fraction % 100_000 != 0) | (ninth != 0) { mark::FLOORED } else { 0 };
        ((billions < 3) & (next < 10) & (ninth < 10)).then_some(((seconds * 1000 + fraction / 100_000) as i64, floored))
    };
    for (((start, len), millis), own) in cells.spans().zip(millis).zip(marks) {
        let read = read(start, len)
            .map(|(millis, floored)| (millis, mark::HAS_TIME | mark::HAS_OFFSET | mark::NO_LAYOUT | floored));
        (*millis, *own) = read.unwrap_or((0, mark::MISS));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::kinds::{Value, classify};
    use crate::parse::nulls::Nulls;

    #[test]
    fn epochs_agree_with_exact_arithmetic() {
        let (mut random, mut hits) = (fastrand::Rng::with_seed(8), 0);
        for _ in 0..200_000 {
            let mut data: Vec<u8> = (0..40).map(|_| *random.choice(b"0000000001234567890123456789").unwrap()).collect();
            let odd_place = [10, random.usize(..40)][random.usize(..2)];
            data[odd_place] = *random.choice(b"...-+e/:5").unwrap();
            let (len, unit) = (random.u32(8..22), random.choice(Unit::ALL).unwrap());
            let (mut millis, mut marks) = ([0], [0]);
            epochs(Cells { data: &data, starts: &[0], ends: &[len] }, unit, &mut millis, &mut marks);
            if marks != [mark::MISS] {
                let number = crate::parse::number::Decimal::parse(&data[..len as usize]).unwrap();
                let expected = number.stamp(unit).unwrap();
                assert_eq!(
                    (millis[0], marks[0] & !mark::NO_LAYOUT, number.plausible_unit()),
                    (expected.millis, expected.mark, Some(unit))
                );
                hits += 1;
            }
        }
        assert!(hits > 2000, "{hits}");
    }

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
