//! The usual numbers and instants as text, without a branch on their digits. Others are left to printers that spell them alike.

use crate::base::civil::{self, Civil, DAY};
use crate::base::digits::ZEROS;
use crate::kernel::appender::Appender;

const LIMIT: u64 = 100_000_000;

/// The eight digits of a number below [`LIMIT`], first digit in the lowest byte, as values from 0 to 9.
#[inline(always)]
fn digit_values(number: u64) -> u64 {
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x7F_0000_007F;
    let twos = hundreds | ((fours - hundreds * 100) << 16);
    let tens = ((twos * 103) >> 10) & 0x000F_000F_000F_000F;
    tens | ((twos - tens * 10) << 8)
}

#[inline(always)]
fn push_digits(values: u64, count: usize, out: &mut Appender<'_>) {
    out.push_first(&(values | ZEROS).to_le_bytes(), count);
}

#[inline(always)]
fn push_whole(is_negative: bool, size: u64, out: &mut Appender<'_>) {
    out.push_first(b"-", is_negative.into());
    let values = digit_values(size);
    let zeros = (values | 1 << 56).trailing_zeros() as usize / 8;
    push_digits(values >> (8 * zeros), 8 - zeros, out);
}

#[inline(always)]
pub fn push_integer(number: i64, out: &mut Appender<'_>) {
    match number.unsigned_abs() {
        size @ ..LIMIT => push_whole(number < 0, size, out),
        _ => out.push(itoa::Buffer::new().format(number).as_bytes()),
    }
}

/// Prints instants to the millisecond, and remembers the last one's date.
#[derive(Default)]
pub struct InstantPrinter {
    day: Option<i64>,
    date: [u8; 16],
}

impl InstantPrinter {
    /// `millis` must be in [`civil::SUPPORTED`].
    #[inline(always)]
    pub fn push(&mut self, millis: i64, out: &mut Appender<'_>) {
        let since_start = (millis - civil::SUPPORTED.start) as u64;
        let (days, time) = (
            (since_start / DAY as u64) as i64,
            (since_start % DAY as u64) as u32,
        );
        if self.day.replace(days) != Some(days) {
            let Civil {
                year, month, day, ..
            } = Civil::from_days(days + civil::SUPPORTED.start / DAY);
            let digits = u128::from(digit_values((year * 10_000 + month * 100 + day) as u64));
            let spread =
                digits & 0xFFFF_FFFF | (digits >> 32 & 0xFFFF) << 40 | (digits >> 48) << 64;
            self.date = (spread | u128::from_le_bytes(*b"0000-00-00T     ")).to_le_bytes();
        }
        out.push_first(&self.date, 11);
        let (minutes, hours) = (time / 60_000, time / 3_600_000);
        let digits = digit_values((time / 10 + minutes * 4000 + hours * 400_000).into());
        let clock = digits & 0xFFFF | (digits >> 16 & 0xFFFF) << 24 | (digits >> 32) << 48;
        out.push(&(clock | u64::from_le_bytes(*b"00:00:00")).to_le_bytes());
        let fraction = (digits >> 48) << 8 | u64::from(time % 10) << 24;
        out.push_first(
            &(fraction | u64::from_le_bytes(*b".000Z   ")).to_le_bytes(),
            5,
        );
    }
}

/// False, with nothing written, unless four decimals give the number back. Twelve digits are always its shortest spelling.
#[inline(always)]
pub fn push_short_float(number: f64, out: &mut Appender<'_>) -> bool {
    let scaled = (number.abs() * 1e4 + 0.5) as i64;
    if scaled as u64 >= LIMIT * 10_000 || scaled as f64 / 1e4 != number.abs() {
        return false;
    }
    push_whole(number.is_sign_negative(), scaled as u64 / 10_000, out);
    out.push(b".");
    let decimals = digit_values(scaled as u64 % 10_000) >> 32;
    push_digits(
        decimals,
        8 - (decimals | 1).leading_zeros() as usize / 8,
        out,
    );
    true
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
        let (mut text, mut hits) = (Vec::new(), 0);
        for (row, number) in floats.values().iter().enumerate() {
            let is_written = push_short_float(*number, &mut Appender::to(&mut text));
            let expected = arrow_cast::display::array_value_to_string(&floats, row).unwrap();
            assert_eq!(
                std::mem::take(&mut text),
                if is_written { expected.as_bytes() } else { b"" }
            );
            hits += usize::from(is_written);
        }
        for number in integers {
            push_integer(number, &mut Appender::to(&mut text));
            assert_eq!(std::mem::take(&mut text), number.to_string().as_bytes());
        }
        assert!(hits > 30_000);
    }

    #[test]
    fn instants_are_spelt_as_everywhere() {
        let (mut random, mut printer) = (fastrand::Rng::with_seed(19), InstantPrinter::default());
        let anywhere = (0..20_000).map(|_| random.i64(civil::SUPPORTED) >> random.u32(..30));
        for millis in anywhere.chain([civil::SUPPORTED.start, -1, 0, civil::SUPPORTED.end - 1]) {
            let (mut found, mut expected) = (Vec::new(), String::new());
            printer.push(millis, &mut Appender::to(&mut found));
            civil::push_instant(&mut expected, millis, (0, 0));
            assert_eq!(found, expected.as_bytes());
        }
    }
}
