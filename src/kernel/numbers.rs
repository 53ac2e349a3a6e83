//! Integers, floats, booleans and epoch counts. Short ones are read eight digits at a time from one word.
//!
//! Anything unusual is missed, and left to the plain parsers.

use std::sync::LazyLock;

use super::cpu::is_asked_for;
use super::long_numbers::{long_floats, long_integers};
use crate::base::cell_kinds::CellKinds;
use crate::base::cells::{BlockValues, Cells, Stamp};
use crate::base::digits::{ZEROS, eight_digits};
use crate::base::mark::Mark;
use crate::base::number_unit::NumberUnit;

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
    Some(Short {
        is_negative,
        word: padded,
        len: len as u32,
        starts_with_zero: word as u8 == b'0',
    })
}

/// Reads `cells` with `short` and what that misses with `long`, or with `long` alone if most seem long.
/// Each gives the kinds of the cells that it read, and so does this.
fn short_then_long<T: Copy + Default>(
    cells: Cells<'_>,
    values: &mut [T],
    missed: &mut Vec<u32>,
    short: impl FnOnce(Cells<'_>, &mut [T], &mut Vec<u32>) -> CellKinds,
    long: impl FnOnce(Cells<'_>, &mut [T], &mut Vec<u32>) -> CellKinds,
) -> CellKinds {
    static IS_LONG_OFF: LazyLock<bool> = LazyLock::new(|| is_asked_for("no-long-numbers"));
    if *IS_LONG_OFF {
        return short(cells, values, missed);
    }
    if cells.spans().take(8).filter(|(_, len)| *len > 8).count() > 2 {
        return long(cells, values, missed);
    }
    let kinds = short(cells, values, missed);
    if missed.is_empty() {
        return kinds;
    }
    let rows = std::mem::take(missed);
    let (starts, ends): (Vec<u32>, Vec<u32>) = rows
        .iter()
        .map(|row| (cells.starts[*row as usize], cells.ends[*row as usize]))
        .unzip();
    let mut read = vec![T::default(); rows.len()];
    let more_kinds = long(
        Cells {
            starts: &starts,
            ends: &ends,
            ..cells
        },
        &mut read,
        missed,
    );
    rows.iter()
        .zip(read)
        .for_each(|(row, value)| values[*row as usize] = value);
    missed.iter_mut().for_each(|at| *at = rows[*at as usize]);
    kinds | more_kinds
}

/// Returns the kinds of the cells that it read.
pub fn integers(cells: Cells<'_>, values: &mut [i64], missed: &mut Vec<u32>) -> CellKinds {
    short_then_long(cells, values, missed, short_integers, long_integers)
}

/// Returns the kinds of the cells that it read.
pub fn floats(
    cells: Cells<'_>,
    decimal_mark: u8,
    values: &mut [f64],
    missed: &mut Vec<u32>,
) -> CellKinds {
    short_then_long(
        cells,
        values,
        missed,
        |cells, values, missed| short_floats(cells, decimal_mark, values, missed),
        |cells, values, missed| long_floats(cells, decimal_mark, values, missed),
    )
}

/// Returns the kind of the cells that it read.
pub fn booleans(cells: Cells<'_>, values: &mut [bool], missed: &mut Vec<u32>) -> CellKinds {
    const TRUE: u64 = u64::from_le_bytes(*b"true\0\0\0\0");
    const FALSE: u64 = u64::from_le_bytes(*b"false\0\0\0");
    for (row, ((start, len), value)) in cells.spans().zip(values).enumerate() {
        let word = cells
            .data
            .get(start..start + 8)
            .map_or(0, bytemuck::pod_read_unaligned::<u64>);
        let lower_case = u64::from_le(word) | (ONES * 0x20);
        *value = (len == 4) & (lower_case & 0xFFFF_FFFF == TRUE);
        if u8::from(*value) + u8::from((len == 5) & (lower_case & 0xFF_FFFF_FFFF == FALSE)) == 0 {
            missed.push(row as u32);
        }
    }
    if missed.len() < cells.len() {
        CellKinds::BOOLEAN
    } else {
        CellKinds::empty()
    }
}

fn short_integers(cells: Cells<'_>, values: &mut [i64], missed: &mut Vec<u32>) -> CellKinds {
    let mut done = 0;
    #[cfg(any(
        target_arch = "x86_64",
        all(target_arch = "aarch64", target_endian = "little")
    ))]
    if super::cpu::vector_lanes().is_some() {
        // SAFETY: `vector_lanes` found the feature on this processor.
        unsafe { super::vector::numbers::integers(cells, values, missed) };
        done += cells.len() - cells.len() % super::vector::numbers::GROUP;
    }
    for (row, ((start, len), value)) in cells.spans().zip(values.iter_mut()).enumerate().skip(done)
    {
        let cell =
            short(cells.data, start, len).filter(|cell| !(cell.starts_with_zero & (cell.len > 1)));
        match cell.and_then(|cell| Some((cell.is_negative, eight_digits(cell.word)? as i64))) {
            Some((is_negative, size)) => *value = if is_negative { -size } else { size },
            None => missed.push(row as u32),
        }
    }
    if missed.len() < cells.len() {
        CellKinds::INTEGER
    } else {
        CellKinds::empty()
    }
}

fn short_floats(
    cells: Cells<'_>,
    decimal_mark: u8,
    values: &mut [f64],
    missed: &mut Vec<u32>,
) -> CellKinds {
    let mut met = [false; 3];
    let mut done = 0;
    #[cfg(any(
        target_arch = "x86_64",
        all(target_arch = "aarch64", target_endian = "little")
    ))]
    if super::cpu::vector_lanes().is_some() {
        // SAFETY: `vector_lanes` found the feature on this processor.
        met = unsafe { super::vector::numbers::floats(cells, decimal_mark, values, missed) };
        done += cells.len() - cells.len() % super::vector::numbers::GROUP;
    }
    for (row, ((start, len), value)) in cells.spans().zip(values.iter_mut()).enumerate().skip(done)
    {
        match short(cells.data, start, len).and_then(|cell| float(cell, decimal_mark)) {
            Some((kind, number)) => {
                met[kind] = true;
                *value = number;
            }
            None => missed.push(row as u32),
        }
    }
    let fraction = |could_be_thousands| CellKinds::of_fraction(decimal_mark, could_be_thousands);
    [CellKinds::INTEGER, fraction(false), fraction(true)]
        .into_iter()
        .zip(met)
        .filter(|(_, is_met)| *is_met)
        .map(|(kind, _)| kind)
        .collect()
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
    let decimals = if has_mark {
        moved.leading_zeros() / 8
    } else {
        0
    };
    let whole = cell.len - decimals - u32::from(has_mark);
    let is_plain =
        (whole > 0) & (has_mark == (decimals > 0)) & !(cell.starts_with_zero & (whole > 1));
    let could_be_thousands = (decimals == 3) & (whole <= 3) & !cell.starts_with_zero;
    let size = digits as i64 as f64 / POWERS[decimals as usize % 8];
    let number = f64::from_bits(size.to_bits() | u64::from(cell.is_negative) << 63);
    is_plain.then_some((
        usize::from(has_mark) + usize::from(could_be_thousands),
        number,
    ))
}

/// Reads epoch counts from 2001 to 2096 in the usual spelling: ten digits of seconds, then the unit's
/// further digits, or for seconds a fraction of up to eight. Any other cell is marked [`Mark::MISS`].
pub fn epochs(cells: Cells<'_>, unit: NumberUnit, mut out: BlockValues<'_>) {
    let finer = match unit {
        NumberUnit::Seconds => 0,
        NumberUnit::Millis => 3,
        NumberUnit::Micros => 6,
        NumberUnit::Nanos => 9,
        _ => return out.marks.fill(Mark::MISS),
    };
    let read = |start: usize, len: usize| {
        let bytes: &[u8; 19] = cells.data.get(start..)?.first_chunk()?;
        let word = |at: usize| {
            bytes[at..]
                .first_chunk()
                .map(|word| u64::from_le_bytes(*word))
        };
        let billions = bytes[0].wrapping_sub(b'1');
        let next = bytes[1].wrapping_sub(b'0');
        let seconds = (u64::from(billions) * 10 + 10 + u64::from(next)) * 100_000_000
            + eight_digits(word(2)?)?;
        // The digits after the seconds, filled up with zeros to eight.
        let (rest, rest_len) = match len {
            _ if len == 10 + finer => (word(10)?, finer),
            12..=19 if finer == 0 && bytes[10] == b'.' => (word(11)?, len - 11),
            _ => return None,
        };
        let kept = if rest_len >= 8 {
            u64::MAX
        } else {
            (1 << (8 * rest_len)) - 1
        };
        let fraction = eight_digits((rest ^ ZEROS) & kept ^ ZEROS)?;
        let ninth = if rest_len == 9 {
            bytes[18].wrapping_sub(b'0')
        } else {
            0
        };
        let millis = seconds * 1000 + fraction / 100_000;
        let nanos = (fraction % 100_000 * 10) as u32 + u32::from(ninth);
        let stamp = Stamp::new(
            millis as i64,
            nanos,
            Mark::HAS_TIME | Mark::HAS_OFFSET | Mark::NO_LAYOUT,
        );
        ((billions < 3) & (next < 10) & (ninth < 10)).then_some(stamp)
    };
    for (row, (start, len)) in cells.spans().enumerate() {
        out.set(row, read(start, len).unwrap_or(Stamp::none(Mark::MISS)));
    }
}
