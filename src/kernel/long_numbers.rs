//! Numbers of up to nineteen digits, with or without an exponent. Anything unusual is left to the plain parsers.

use std::ops::RangeInclusive;

use super::lanes::{LANE, Lanes, first_bytes};
use crate::base::cell_kind::{COMMA, EXPONENT, INTEGER, POINT};

/// The powers of ten under which nineteen digits make a normal float.
const EXPONENTS: RangeInclusive<i32> = -300..=280;

/// For each of those, the top 64 bits of the power, rounded down, and the power of two that their last stands for.
static POWERS: [(u64, i32); (*EXPONENTS.end() - *EXPONENTS.start() + 1) as usize] = {
    const TOP_BIT: u32 = 123;
    const fn normal(bits: u128, twos: i32) -> (u128, i32) {
        let excess = bits.ilog2() - TOP_BIT;
        (bits >> excess, twos + excess as i32)
    }
    let mut all = [(0, 0); _];
    let (zero, mut step) = (-*EXPONENTS.start() as usize, 0);
    let mut up = (1 << TOP_BIT, -(TOP_BIT as i32));
    let mut down = up;
    while step <= zero {
        all[zero - step] = ((down.0 >> 60) as u64, down.1 + 60);
        if zero + step < all.len() {
            all[zero + step] = ((up.0 >> 60) as u64, up.1 + 60);
        }
        (up, down, step) = (
            normal(up.0 * 10, up.1),
            normal((down.0 << 4) / 10, down.1 - 4),
            step + 1,
        );
    }
    all
};

/// Up to 32 characters, at the end of a window that has one byte more.
#[derive(Clone, Copy)]
struct Characters<'a> {
    window: &'a [u8; LANE + 1],
    len: usize,
    /// A bit for each that is no digit.
    others: u32,
}

impl<'a> Characters<'a> {
    #[inline(always)]
    fn at(lanes: impl Lanes, data: &'a [u8], start: usize, len: usize) -> Option<Characters<'a>> {
        let window: &[u8; LANE + 1] = data.get(..start + len)?.last_chunk()?;
        if !(1..=LANE).contains(&len) {
            return None;
        }
        let others = !lanes.within(window.last_chunk()?, b'0', b'9') >> (LANE - len);
        Some(Characters {
            window,
            len,
            others,
        })
    }

    #[inline(always)]
    fn get(self, at: usize) -> u8 {
        self.window[(LANE + 1 - self.len + at).min(LANE)]
    }

    /// The number that `count` digits spell, with one character left out before the last `unmoved`, if it is below 10^19.
    #[inline(always)]
    fn number(self, lanes: impl Lanes, count: usize, unmoved: usize) -> Option<u64> {
        let (moved, dropped, mut digits) = (
            first_bytes(LANE - unmoved),
            first_bytes(LANE - count),
            [0; LANE],
        );
        for (at, digit) in digits.iter_mut().enumerate() {
            *digit = (self.window[at] & moved[at] | self.window[at + 1] & !moved[at])
                & 0x0F
                & !dropped[at];
        }
        let [highest, high, middle, low] = lanes.eights(&digits);
        ((highest == 0) & (high < 1000)).then(|| {
            (u64::from(high) * 100_000_000 + u64::from(middle)) * 100_000_000 + u64::from(low)
        })
    }
}

#[inline(always)]
pub fn long_integer(lanes: impl Lanes, data: &[u8], start: usize, len: usize) -> Option<i64> {
    let sign = usize::from(*data.get(start)? == b'-');
    let digits = Characters::at(lanes, data, start + sign, len.checked_sub(sign)?)?;
    if (digits.others != 0) | (digits.get(0) == b'0') & (digits.len > 1) {
        return None;
    }
    let size = i64::try_from(digits.number(lanes, digits.len, LANE)?).ok()?;
    Some(if sign == 1 { -size } else { size })
}

/// The cell's kind, and its value.
#[inline(always)]
pub fn long_float(
    lanes: impl Lanes,
    data: &[u8],
    start: usize,
    len: usize,
    decimal_mark: u8,
) -> Option<(u16, f64)> {
    let sign = usize::from(*data.get(start)? == b'-');
    let mut text = Characters::at(lanes, data, start + sign, len.checked_sub(sign)?)?;
    let whole = (text.others.trailing_zeros() as usize).min(text.len);
    let has_mark = text.get(whole) == decimal_mark;
    let after_mark = if has_mark {
        text.others & text.others.wrapping_sub(1)
    } else {
        text.others
    };
    let mut exponent = 0;
    if after_mark != 0 {
        let before = after_mark.trailing_zeros() as usize;
        exponent = exponent_in(&data[start + sign + before..start + len])?;
        text = Characters::at(lanes, data, start + sign, before)?;
    }
    let (count, starts_with_zero) = (text.len - usize::from(has_mark), text.get(0) == b'0');
    let decimals = count.wrapping_sub(whole);
    if (whole == 0) | (has_mark != (decimals > 0)) | starts_with_zero & (whole > 1) {
        return None;
    }
    let digits = text.number(lanes, count, if has_mark { decimals } else { LANE })?;
    let could_be_thousands = (decimals == 3) & (whole <= 3) & !starts_with_zero & (after_mark == 0);
    let kind = match (has_mark, after_mark) {
        (true, _) => {
            (if decimal_mark == b'.' { POINT } else { COMMA }) << u8::from(could_be_thousands)
        }
        (false, 1..) => EXPONENT,
        (false, 0) if digits <= 1 << 53 => INTEGER,
        (false, 0) => return None,
    };
    let power = exponent - decimals as i32;
    let bits = match rounded_bits(digits, power) {
        Some(bits) => bits,
        None => exact_product(digits, power)?.to_bits(),
    };
    Some((kind, f64::from_bits(bits | (sign as u64) << 63)))
}

#[inline(always)]
fn exponent_in(text: &[u8]) -> Option<i32> {
    let [b'e' | b'E', first, ..] = text else {
        return None;
    };
    let digits = &text[1 + usize::from((*first == b'-') | (*first == b'+'))..];
    let digit = |byte: &u8| byte.is_ascii_digit().then(|| i32::from(byte - b'0'));
    let size = match digits {
        [ones] => digit(ones)?,
        [tens, ones] => digit(tens)? * 10 + digit(ones)?,
        [hundreds, tens, ones] => digit(hundreds)? * 100 + digit(tens)? * 10 + digit(ones)?,
        _ => return None,
    };
    Some(if *first == b'-' { -size } else { size })
}

/// `digits * 10^power` by the method of Eisel and Lemire, unless that is too near a float or a tie to tell.
#[inline(always)]
fn rounded_bits(digits: u64, power: i32) -> Option<u64> {
    let (factor, twos) = *POWERS.get((power - EXPONENTS.start()) as usize)?;
    let zeros = std::num::NonZeroU64::new(digits)?.leading_zeros();
    // The true product lies at or above this, by less than three of its last bits.
    let product = ((u128::from(digits << zeros) * u128::from(factor)) >> 64) as u64;
    if product.wrapping_add(3) & 0x1FF <= 3 {
        return None;
    }
    let dropped = 9 + (product >> 63) as i32;
    let mantissa = ((product >> dropped) + 1) >> 1;
    let exponent = twos + 64 + dropped + 1 - zeros as i32;
    // The mantissa's leading bit adds one to the exponent, and two if rounding carried.
    Some((((exponent + 52 + 1022) as u64) << 52) + mantissa)
}

/// Where both factors are exact as floats, one operation rounds correctly.
#[inline(always)]
fn exact_product(digits: u64, power: i32) -> Option<f64> {
    const EXACT: [f64; 23] = {
        let (mut all, mut at) = ([1.0; 23], 1);
        while at < all.len() {
            all[at] = all[at - 1] * 10.0;
            at += 1;
        }
        all
    };
    let factor = *EXACT
        .get(power.unsigned_abs() as usize)
        .filter(|_| digits <= 1 << 53)?;
    Some(if power < 0 {
        digits as f64 / factor
    } else {
        digits as f64 * factor
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::cpu::with_lanes;

    #[test]
    fn they_agree_with_the_standard_library() {
        let (mut random, mut hits) = (fastrand::Rng::with_seed(12), [0; 9]);
        for round in 0..800_000 {
            let mut digits = |most: usize| {
                (0..random.usize(..most))
                    .map(|_| random.digit(10))
                    .collect::<String>()
            };
            let mut text = match round % 8 {
                0 => digits(22),
                1 => format!("{}.{}", digits(15), digits(20)),
                2 => format!("0.000{}", digits(30)),
                3 => format!("{}.{}e{}", digits(3), digits(18), random.i32(-330..330)),
                4 => format!("{}E{:+03}", digits(21), random.i32(-30..30)),
                5 => format!("{:e}", f64::from_bits(random.u64(..))),
                // Halfway between two floats, and next to that.
                6 => format!(
                    "{}e0",
                    (random.u64(1 << 53..1 << 54) << random.u32(..9)) + random.u64(..2)
                ),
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
            let data = format!("{}{text}12345.789", "7".repeat(40));
            if let Some((_, number)) =
                with_lanes!(|lanes| long_float(lanes, data.as_bytes(), 40, text.len(), b'.'))
            {
                assert_eq!(
                    text.parse().map(f64::to_bits),
                    Ok(number.to_bits()),
                    "{text}"
                );
                hits[round % 8] += 1;
            }
            if let Some(number) =
                with_lanes!(|lanes| long_integer(lanes, data.as_bytes(), 40, text.len()))
            {
                assert_eq!(number.to_string(), text.replace("-0", "0"));
                hits[8] += 1;
            }
        }
        assert!(hits.iter().all(|count| *count > 5000), "{hits:?}");
    }
}
