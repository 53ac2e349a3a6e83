//! Integers and decimals of up to nineteen digits, read eight at a time. Anything unusual is left to the plain parsers.

use crate::base::digits::{ZEROS, eight_digits};

const MOST_DECIMALS: usize = 23;

const POWERS: [u64; 20] = {
    let (mut powers, mut at) = ([1; 20], 1);
    while at < powers.len() {
        powers[at] = powers[at - 1] * 10;
        at += 1;
    }
    powers
};

/// For each count of decimals `d`, the top 64 bits of `5^-d`, rounded down, and the power of two that they stand for.
const RECIPROCALS: [(u64, i64); MOST_DECIMALS + 1] = {
    let (mut all, mut decimals) = ([(0, 0); MOST_DECIMALS + 1], 1);
    while decimals <= MOST_DECIMALS {
        let power = 5_u128.pow(decimals as u32);
        let shift = 64 + power.ilog2();
        all[decimals] = (((1 << shift) / power) as u64, -(shift as i64));
        decimals += 1;
    }
    all
};

#[inline(always)]
fn last_digits(bytes: [u8; 8], count: usize) -> Option<u64> {
    let kept = !u64::MAX.unbounded_shr(8 * count.min(8) as u32);
    eight_digits((u64::from_le_bytes(bytes) ^ ZEROS) & kept ^ ZEROS)
}

/// The number in the `len` bytes before `end`, if they are digits, at most 23, and it is below 10^19.
#[inline(always)]
fn digits_before(data: &[u8], end: usize, len: usize) -> Option<u64> {
    let words: &[u8; 24] = data.get(..end)?.last_chunk()?;
    let words = words.as_chunks().0;
    let (high, middle, low) = (
        last_digits(words[0], len.saturating_sub(16))?,
        last_digits(words[1], len.saturating_sub(8))?,
        last_digits(words[2], len)?,
    );
    (high < 1000 && len <= MOST_DECIMALS).then(|| high * POWERS[16] + middle * POWERS[8] + low)
}

/// An integer of at least two digits.
#[inline(always)]
pub fn long_integer(data: &[u8], start: usize, len: usize) -> Option<i64> {
    let sign = usize::from(*data.get(start)? == b'-');
    let is_plain = len > sign + 1 && data[start + sign] != b'0';
    let size = digits_before(data, start + len, len.wrapping_sub(sign) & 0xFFFF)
        .filter(|size| is_plain && len < 20 && *size <= i64::MAX as u64)? as i64;
    Some(if sign == 1 { -size } else { size })
}

/// A decimal with at most seven digits before its mark and at least four after, so that the mark cannot group thousands.
#[inline(always)]
pub fn long_decimal(data: &[u8], start: usize, len: usize, decimal_mark: u8) -> Option<f64> {
    const ONES: u64 = 0x0101_0101_0101_0101;
    let bytes: &[u8; 9] = data.get(start..)?.first_chunk()?;
    let sign = usize::from(bytes[0] == b'-');
    let word = u64::from_le_bytes(*bytes[sign..].first_chunk()?);
    let others = word ^ (ONES * u64::from(decimal_mark));
    let whole_len =
        (others.wrapping_sub(ONES) & !others & (ONES << 7)).trailing_zeros() as usize / 8;
    let decimals = len.wrapping_sub(sign + whole_len + 1);
    if !(1..8).contains(&whole_len)
        | !(4..=MOST_DECIMALS).contains(&decimals)
        | (word as u8 == b'0') & (whole_len > 1)
    {
        return None;
    }
    let whole = eight_digits((word ^ ZEROS) << (64 - 8 * whole_len) ^ ZEROS)?;
    if (whole > 0) & (whole_len + decimals > 19) {
        return None;
    }
    let digits = whole * POWERS[decimals.min(19)] + digits_before(data, start + len, decimals)?;
    Some(f64::from_bits(
        quotient_bits(digits, decimals)? | (sign as u64) << 63,
    ))
}

/// `digits / 10^decimals`, correctly rounded, by the method of Eisel and Lemire.
#[inline(always)]
fn quotient_bits(digits: u64, decimals: usize) -> Option<u64> {
    let ((reciprocal, exponent), zeros) = (
        RECIPROCALS[decimals],
        std::num::NonZeroU64::new(digits)?.leading_zeros(),
    );
    // The true product lies above this, by less than two of its last bits.
    let product = ((u128::from(digits << zeros) * u128::from(reciprocal)) >> 64) as u64;
    let dropped = 9 + (product >> 63) as i64;
    if product & 0x1FF >= 0x1FE {
        return None;
    }
    let mantissa = ((product >> dropped) + 1) >> 1;
    let exponent = exponent + 64 + dropped + 1 - i64::from(zeros) - decimals as i64;
    // The mantissa's leading bit adds one to the exponent, and two if rounding carried.
    Some((((exponent + 52 + 1022) as u64) << 52) + mantissa)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_agree_with_the_standard_library() {
        let (mut random, mut hits) = (fastrand::Rng::with_seed(12), [0, 0]);
        for round in 0..400_000 {
            let mut digits = |most: usize| {
                (0..random.usize(..most))
                    .map(|_| random.digit(10))
                    .collect::<String>()
            };
            let mut text = match round % 4 {
                0 => digits(22),
                1 => format!("{}.{}", digits(9), digits(20)),
                2 => format!("0.000{}", digits(22)),
                _ => format!(
                    "{:.18}",
                    f64::from(random.u16(..)) / 8192.0 + [0.0, f64::EPSILON][random.usize(..2)]
                ),
            };
            if random.usize(..3) == 0 {
                text.insert(
                    random.usize(..=text.len()) * random.usize(..2),
                    random.choice(['-', '-', 'e', '.', ' ']).unwrap(),
                );
            }
            let data = format!("{}{text}12345.789", "7".repeat(24));
            if let Some(number) = long_decimal(data.as_bytes(), 24, text.len(), b'.') {
                assert_eq!(
                    text.parse().map(f64::to_bits),
                    Ok(number.to_bits()),
                    "{text}"
                );
                hits[0] += 1;
            }
            if let Some(number) = long_integer(data.as_bytes(), 24, text.len()) {
                assert_eq!(number.to_string(), text);
                hits[1] += 1;
            }
        }
        assert!(hits.iter().all(|count| *count > 40_000), "{hits:?}");
    }
}
