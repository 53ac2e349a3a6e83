//! The usual numbers as text, without a branch on their digits. Any other is left to Arrow, which spells them alike.

use crate::base::digits::ZEROS;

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
fn push_digits(values: u64, count: usize, out: &mut Vec<u8>) {
    let end = out.len() + count;
    out.extend_from_slice(&(values | ZEROS).to_le_bytes());
    out.truncate(end);
}

#[inline(always)]
fn push_whole(is_negative: bool, size: u64, out: &mut Vec<u8>) {
    push_sign(is_negative, out);
    let values = digit_values(size);
    let zeros = (values | 1 << 56).trailing_zeros() as usize / 8;
    push_digits(values >> (8 * zeros), 8 - zeros, out);
}

#[inline(always)]
fn push_sign(is_negative: bool, out: &mut Vec<u8>) {
    out.push(b'-');
    out.truncate(out.len() - usize::from(!is_negative));
}

/// False, with nothing written, for a number of more than eight digits.
#[inline(always)]
pub fn push_small_integer(number: i64, out: &mut Vec<u8>) -> bool {
    (number.unsigned_abs() < LIMIT)
        .then(|| push_whole(number < 0, number.unsigned_abs(), out))
        .is_some()
}

/// False, with nothing written, unless four decimals give the number back. Twelve digits are always its shortest spelling.
#[inline(always)]
pub fn push_short_float(number: f64, out: &mut Vec<u8>) -> bool {
    let scaled = (number.abs() * 1e4 + 0.5) as i64;
    if scaled as u64 >= LIMIT * 10_000 || scaled as f64 / 1e4 != number.abs() {
        return false;
    }
    push_whole(number.is_sign_negative(), scaled as u64 / 10_000, out);
    out.push(b'.');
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
            let is_written = push_short_float(*number, &mut text);
            let expected = arrow_cast::display::array_value_to_string(&floats, row).unwrap();
            assert_eq!(
                std::mem::take(&mut text),
                if is_written { expected.as_bytes() } else { b"" }
            );
            hits += usize::from(is_written);
        }
        for number in integers {
            let expected = if push_small_integer(number, &mut text) {
                number.to_string()
            } else {
                String::new()
            };
            assert_eq!(std::mem::take(&mut text), expected.as_bytes());
        }
        assert!(hits > 30_000);
    }
}
