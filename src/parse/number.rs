//! Numbers as time: epoch counts and Excel serials, in exact decimal arithmetic.

use super::reference::Stamp;
use crate::civil::{self, DAY};
use crate::format::Unit;
use crate::kernel::mark;
use crate::zone::MAX_OFFSET_HOURS;

/// Day 0 of Excel's serials, once its false 29 February 1900 (serial 60) is past.
const EXCEL_EPOCH: i64 = civil::days_from_civil(1899, 12, 30) * DAY;

/// `digits` times ten to the power of minus `scale`.
#[derive(Clone, Copy, Debug)]
pub struct Decimal {
    digits: i128,
    scale: u32,
    /// Set for .NET's `/Date(…)/`, which is always milliseconds: the writer's offset in minutes.
    wrapped_offset: Option<i32>,
}

impl Decimal {
    /// Reads `-12`, `12.5`, `12,5`, `1.2345678E9` or `/Date(12+0100)/`.
    pub fn parse(text: &[u8]) -> Option<Decimal> {
        const MOST_DIGITS: usize = 29;
        let text = text.trim_ascii();
        let unsigned = text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text);
        if let Some(whole) = whole_number(unsigned) {
            let digits = if text[0] == b'-' { -i128::from(whole) } else { whole.into() };
            return Some(Decimal { digits, scale: 0, wrapped_offset: None });
        }
        if let Some(wrapped) = text.strip_prefix(b"/Date(") {
            return Decimal::unwrap_date(wrapped.strip_suffix(b")/")?);
        }
        let mut parts = unsigned.splitn(2, |byte| matches!(byte, b'e' | b'E'));
        let (mantissa, exponent) = (parts.next()?, parts.next());
        let mut parts = mantissa.splitn(2, |byte| matches!(byte, b'.' | b','));
        let (whole, fraction) = (parts.next()?, parts.next().unwrap_or_default());
        if whole.is_empty() || whole.len() > 21 || !whole.iter().chain(fraction).all(u8::is_ascii_digit) {
            return None;
        }
        let fraction = &fraction[..fraction.len().min(MOST_DIGITS - whole.len())];
        let mut digits = whole.iter().chain(fraction).fold(0, |number, digit| number * 10 + i128::from(digit - b'0'));
        let mut scale = fraction.len() as u32;
        if let Some(exponent) = exponent {
            // A spreadsheet's `1.71E+09` has lost months; that is no timestamp any more.
            let exponent =
                whole_number(exponent.strip_prefix(b"+").unwrap_or(exponent)).filter(|power| *power <= 19)? as u32;
            if whole.len() != 1 || fraction.len() < 6 {
                return None;
            }
            digits *= 10_i128.pow(exponent.saturating_sub(scale));
            scale = scale.saturating_sub(exponent);
        }
        Some(Decimal { digits: if text[0] == b'-' { -digits } else { digits }, scale, wrapped_offset: None })
    }

    /// The count is in UTC whether or not an offset follows it.
    fn unwrap_date(text: &[u8]) -> Option<Decimal> {
        let (sign, unsigned) = text.strip_prefix(b"-").map_or((1, text), |rest| (-1, rest));
        let (count, offset) = match unsigned.split_last_chunk::<5>() {
            Some((count, [direction @ (b'+' | b'-'), clock @ ..])) => {
                let (hours, minutes) = (whole_number(&clock[..2])? as i32, whole_number(&clock[2..])? as i32);
                let size = (hours <= MAX_OFFSET_HOURS && minutes < 60).then_some(hours * 60 + minutes)?;
                (count, if *direction == b'-' { -size } else { size })
            }
            _ => (unsigned, 0),
        };
        Some(Decimal { digits: sign * i128::from(whole_number(count)?), scale: 0, wrapped_offset: Some(offset) })
    }

    pub fn stamp(self, unit: Unit) -> Option<Stamp> {
        let (times, finer_digits) = match unit {
            Unit::Millis => (1, 0),
            _ if self.wrapped_offset.is_some() => return None,
            Unit::Seconds => (1000, 0),
            Unit::Micros => (1, 3),
            Unit::Nanos => (1, 6),
            Unit::Excel => return self.excel_stamp(),
        };
        let (scaled, divisor) = (self.digits * times, 10_i128.pow(self.scale + finer_digits));
        // PERF: 128-bit division is several times slower, and few values need it.
        let (millis, rest) = match (i64::try_from(scaled), i64::try_from(divisor)) {
            (Ok(scaled), Ok(1)) => (scaled, 0),
            (Ok(scaled), Ok(divisor)) => (scaled.div_euclid(divisor), scaled.rem_euclid(divisor)),
            _ => (i64::try_from(scaled.div_euclid(divisor)).ok()?, (scaled.rem_euclid(divisor) != 0).into()),
        };
        let offset = mark::with_offset(self.wrapped_offset.unwrap_or(0));
        let mark = mark::HAS_TIME | offset | if rest == 0 { 0 } else { mark::FLOORED };
        civil::SUPPORTED.contains(&millis).then_some(Stamp { millis, mark })
    }

    /// A serial is wall-clock time. It is rounded, as a binary fraction of a day is seldom exact.
    fn excel_stamp(self) -> Option<Stamp> {
        let divisor = 10_i128.pow(self.scale);
        let since_epoch = i64::try_from((self.digits * i128::from(DAY) + divisor / 2) / divisor).ok()?;
        let millis = match since_epoch.div_euclid(DAY) {
            1..=59 => EXCEL_EPOCH + DAY + since_epoch,
            61.. => EXCEL_EPOCH + since_epoch,
            _ => return None,
        };
        let mark = if millis % DAY == 0 { 0 } else { mark::HAS_TIME };
        civil::SUPPORTED.contains(&millis).then_some(Stamp { millis, mark })
    }

    /// The one unit in which the number is a believable time. The units' ranges do not overlap.
    pub fn plausible_unit(self) -> Option<Unit> {
        // 1973 to 2100, and 1900 to 1966: nearer to 1970, counts are too small to tell from others.
        const AHEAD: std::ops::Range<i128> = 100_000_000..4_133_980_800;
        const BEHIND: std::ops::Range<i128> = 100_000_000..2_208_988_801;
        // 1954 to 2064.
        const SERIALS: std::ops::Range<i128> = 20_000..60_000;
        if self.wrapped_offset.is_some() {
            return Some(Unit::Millis);
        }
        let whole = if self.scale == 0 { self.digits } else { self.digits / 10_i128.pow(self.scale) };
        let seconds = if whole < 0 { BEHIND } else { AHEAD };
        let counts =
            [(Unit::Seconds, 1), (Unit::Millis, 1000), (Unit::Micros, 1_000_000), (Unit::Nanos, 1_000_000_000)];
        let fits = |(_, per_second): &(Unit, i128)| {
            (seconds.start * per_second..seconds.end * per_second).contains(&whole.abs())
        };
        counts.into_iter().find(fits).map(|(unit, _)| unit).or(SERIALS.contains(&whole).then_some(Unit::Excel))
    }
}

/// One to nineteen digits, eight at a time.
#[inline]
pub fn whole_number(text: &[u8]) -> Option<u64> {
    if text.is_empty() || text.len() > 19 {
        return None;
    }
    let (words, rest) = text.as_chunks::<8>();
    let leading = words
        .iter()
        .try_fold(0, |number, word| Some(number * 100_000_000 + eight_digits(u64::from_le_bytes(*word))?))?;
    rest.iter().try_fold(leading, |number, digit| digit.is_ascii_digit().then(|| number * 10 + u64::from(digit - b'0')))
}

pub const ZEROS: u64 = 0x3030_3030_3030_3030;

/// The number that a word of eight ASCII digits spells, first digit in the lowest byte.
#[inline(always)]
pub fn eight_digits(word: u64) -> Option<u64> {
    let digits = word ^ ZEROS;
    if (digits | digits.wrapping_add(0x0606_0606_0606_0606)) & 0xF0F0_F0F0_F0F0_F0F0 != 0 {
        return None;
    }
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let quads = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    Some(quads.wrapping_mul(10_000 << 32 | 1) >> 32)
}
