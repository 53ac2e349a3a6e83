//! The usual numbers and instants as text, without a branch on their digits. Others are left to
//! printers that spell them alike.

use crate::base::civil::{self, Civil, DAY};
use crate::base::digits::ZEROS;
use crate::kernel::appender::Appender;

/// Digits are worked out for this many values at a time, on vectors.
pub const RUN: usize = 128;
const LIMIT: u32 = 100_000_000;

/// The eight digits of a number below [`LIMIT`], first digit in the lowest byte, as values from 0 to 9.
#[inline(always)]
fn digit_values(number: u32) -> u64 {
    let four = |number: u32| {
        let hundreds = (number * 10_486) >> 20;
        let twos = hundreds | number.wrapping_sub(hundreds * 100) << 16;
        let tens = twos.wrapping_mul(103) >> 10 & 0x000F_000F;
        u64::from(tens | twos.wrapping_sub(tens * 10) << 8)
    };
    four(number / 10_000) | four(number % 10_000) << 32
}

#[inline(always)]
fn push_whole(is_negative: bool, digits: u64, out: &mut Appender<'_>) {
    let zeros = (digits | 1 << 56).trailing_zeros() as usize / 8;
    out.push_first(b"-", is_negative.into());
    out.push_first(&(digits >> (8 * zeros) | ZEROS).to_le_bytes(), 8 - zeros);
}

/// A run of integers, ready to print.
pub struct Integers<'a> {
    values: &'a [i64],
    digits: [u64; RUN],
}

impl Integers<'_> {
    #[inline(always)]
    pub fn of(values: &[i64]) -> Integers<'_> {
        let mut digits = [0; RUN];
        for (digits, value) in digits.iter_mut().zip(values) {
            *digits = digit_values((value.unsigned_abs() as u32).min(LIMIT - 1));
        }
        Integers { values, digits }
    }

    #[inline(always)]
    pub fn push(&self, at: usize, out: &mut Appender<'_>) -> bool {
        match self.values[at] {
            value if value.unsigned_abs() < LIMIT.into() => {
                push_whole(value < 0, self.digits[at], out)
            }
            value => out.push(itoa::Buffer::new().format(value).as_bytes()),
        }
        true
    }
}

/// A run of floats, ready to print.
pub struct Floats<'a> {
    values: &'a [f64],
    wholes: [u64; RUN],
    /// Four digits, or [`u32::MAX`] unless they give the number back. Twelve digits are always its shortest spelling.
    decimals: [u32; RUN],
}

impl Floats<'_> {
    #[inline(always)]
    pub fn of(values: &[f64]) -> Floats<'_> {
        // Added to this, a whole number below 2^32 is the low half of the sum's bits.
        let as_integer = |number: f64| (number + (1_u64 << 52) as f64).to_bits() as u32;
        let mut wholes = [0; RUN];
        let mut decimals = [0; RUN];
        for ((whole, decimals), value) in wholes.iter_mut().zip(&mut decimals).zip(values) {
            let size = value.abs();
            let scaled = (value.abs() * 1e4).round_ties_even();
            let fraction = digit_values(as_integer(scaled - size.floor() * 1e4).min(9999)) >> 32;
            *whole = digit_values(as_integer(size.floor()).min(LIMIT - 1));
            *decimals = if (size < LIMIT.into()) & (scaled / 1e4 == size) {
                fraction as u32
            } else {
                u32::MAX
            };
        }
        Floats {
            values,
            wholes,
            decimals,
        }
    }

    /// False, with nothing written, for a number with more digits.
    #[inline(always)]
    pub fn push(&self, at: usize, out: &mut Appender<'_>) -> bool {
        let decimals = self.decimals[at];
        if decimals != u32::MAX {
            push_whole(self.values[at].is_sign_negative(), self.wholes[at], out);
            let text = (u64::from(decimals) | ZEROS) << 8 | u64::from(b'.');
            out.push_first(&text.to_le_bytes(), 2 + (decimals | 1).ilog2() as usize / 8);
        }
        decimals != u32::MAX
    }
}

/// A run of instants in milliseconds, ready to print.
pub struct Instants {
    /// As `yyyymmdd`, or zero outside the supported years.
    dates: [u64; RUN],
    /// As `HHMMSS` and two decimals, and then the third.
    clocks: [u64; RUN],
    last_digits: [u32; RUN],
}

impl Instants {
    #[inline(always)]
    pub fn of(values: &[i64]) -> Instants {
        let mut dates = [0; RUN];
        let mut clocks = [0; RUN];
        let mut times = [0; RUN];
        let mut midnight = 0;
        let mut date = digit_values(19_700_101);
        for ((own_date, time), millis) in dates.iter_mut().zip(&mut times).zip(values) {
            if millis.wrapping_sub(midnight) as u64 >= DAY as u64 {
                if !civil::SUPPORTED.contains(millis) {
                    continue;
                }
                let Civil {
                    year, month, day, ..
                } = Civil::from_days(millis.div_euclid(DAY));
                midnight = millis.div_euclid(DAY) * DAY;
                date = digit_values((year * 10_000 + month * 100 + day) as u32);
            }
            *own_date = date;
            *time = (millis - midnight) as u32;
        }
        for (clock, time) in clocks.iter_mut().zip(&mut times) {
            let minutes = *time / 60_000;
            let hours = *time / 3_600_000;
            *clock = digit_values(*time / 10 + minutes * 4000 + hours * 400_000);
            *time %= 10;
        }
        Instants {
            dates,
            clocks,
            last_digits: times,
        }
    }

    /// False, with nothing written, outside the supported years. `quotes` is 1 to put it in quotes, and else 0.
    #[inline(always)]
    pub fn push(&self, at: usize, quotes: usize, out: &mut Appender<'_>) -> bool {
        let date = self.dates[at];
        let clock = self.clocks[at];
        let words = [
            (
                date & 0xFFFF_FFFF | (date >> 32 & 0xFFFF) << 40,
                b"0000-00-",
            ),
            (
                date >> 48 | (clock & 0xFFFF) << 24 | (clock >> 16) << 48,
                b"00T00:00",
            ),
            (
                (clock >> 32 & 0xFFFF) << 8
                    | (clock >> 48) << 32
                    | u64::from(self.last_digits[at]) << 48,
                b":00.000Z",
            ),
        ];
        if date != 0 {
            out.push_first(b"\"", quotes);
            for (digits, frame) in words {
                out.push(&(digits | u64::from_le_bytes(*frame)).to_le_bytes());
            }
            out.push_first(b"\"", quotes);
        }
        date != 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_are_spelt_as_arrow_spells_them() {
        let mut random = fastrand::Rng::with_seed(13);
        let integers: Vec<i64> = (0..50_000)
            .map(|_| random.i64(..) >> random.u32(30..64))
            .collect();
        let floats = integers
            .iter()
            .map(|number| *number as f64 / 10_f64.powi(random.i32(0..6)))
            .chain([-0.0, f64::NAN, f64::INFINITY]);
        let floats = arrow_array::Float64Array::from_iter_values(floats);
        let mut text = Vec::new();
        let mut hits = 0;
        for (row, number) in floats.values().iter().enumerate() {
            let is_written = Floats::of(&[*number]).push(0, &mut Appender::to(&mut text));
            let expected = arrow_cast::display::array_value_to_string(&floats, row).unwrap();
            assert_eq!(
                std::mem::take(&mut text),
                if is_written { expected.as_bytes() } else { b"" }
            );
            hits += usize::from(is_written);
        }
        for number in integers {
            Integers::of(&[number]).push(0, &mut Appender::to(&mut text));
            assert_eq!(std::mem::take(&mut text), number.to_string().as_bytes());
        }
        assert!(hits > 30_000);
    }

    #[test]
    fn instants_are_spelt_as_everywhere() {
        let mut random = fastrand::Rng::with_seed(19);
        let anywhere = (0..20_000).map(|_| random.i64(civil::SUPPORTED) >> random.u32(..30));
        for millis in anywhere.chain([civil::SUPPORTED.start, -1, 0, civil::SUPPORTED.end - 1]) {
            let mut found = Vec::new();
            let mut expected = String::new();
            Instants::of(&[millis - 1000, millis]).push(1, 0, &mut Appender::to(&mut found));
            civil::push_instant(&mut expected, millis, civil::FinerDigits::NONE);
            assert_eq!(found, expected.as_bytes());
        }
    }
}
