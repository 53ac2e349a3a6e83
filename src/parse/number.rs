//! Numbers as time: epoch counts and Excel serials, in exact decimal arithmetic.

use crate::base::cells::Stamp;
use crate::base::civil::{self, DAY};
use crate::base::digits::whole_number;
use crate::base::excel::DateSystem;
use crate::base::mark::Mark;
use crate::base::number_unit::NumberUnit;
use crate::base::offset::parse_offset;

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
        let unsigned = text
            .strip_prefix(b"-")
            .or(text.strip_prefix(b"+"))
            .unwrap_or(text);
        if let Some(whole) = whole_number(unsigned) {
            let digits = if text[0] == b'-' {
                -i128::from(whole)
            } else {
                whole.into()
            };
            return Some(Decimal {
                digits,
                scale: 0,
                wrapped_offset: None,
            });
        }
        if let Some(wrapped) = text.strip_prefix(b"/Date(") {
            return Decimal::unwrap_date(wrapped.strip_suffix(b")/")?);
        }
        let mut parts = unsigned.splitn(2, |byte| matches!(byte, b'e' | b'E'));
        let mantissa = parts.next()?;
        let exponent = parts.next();
        let mut parts = mantissa.splitn(2, |byte| matches!(byte, b'.' | b','));
        let whole = parts.next()?;
        let fraction = parts.next().unwrap_or_default();
        if whole.is_empty()
            || whole.len() > 21
            || !whole.iter().chain(fraction).all(u8::is_ascii_digit)
        {
            return None;
        }
        let fraction = &fraction[..fraction.len().min(MOST_DIGITS - whole.len())];
        let mut digits = whole
            .iter()
            .chain(fraction)
            .fold(0, |number, digit| number * 10 + i128::from(digit - b'0'));
        let mut scale = fraction.len() as u32;
        if let Some(exponent) = exponent {
            // A spreadsheet's `1.71E+09` has lost months; that is no timestamp any more.
            let exponent = whole_number(exponent.strip_prefix(b"+").unwrap_or(exponent))
                .filter(|power| *power <= 19)? as u32;
            if whole.len() != 1 || fraction.len() < 6 {
                return None;
            }
            digits *= 10_i128.pow(exponent.saturating_sub(scale));
            scale = scale.saturating_sub(exponent);
        }
        Some(Decimal {
            digits: if text[0] == b'-' { -digits } else { digits },
            scale,
            wrapped_offset: None,
        })
    }

    /// The count is in UTC whether or not an offset follows it.
    fn unwrap_date(text: &[u8]) -> Option<Decimal> {
        let (sign, unsigned) = text.strip_prefix(b"-").map_or((1, text), |rest| (-1, rest));
        let (count, offset) = match unsigned.split_last_chunk::<5>() {
            Some((count, offset @ [b'+' | b'-', ..])) => {
                (count, parse_offset(std::str::from_utf8(offset).ok()?)?)
            }
            _ => (unsigned, 0),
        };
        Some(Decimal {
            digits: sign * i128::from(whole_number(count)?),
            scale: 0,
            wrapped_offset: Some(offset),
        })
    }

    pub fn stamp(self, unit: NumberUnit) -> Option<Stamp> {
        if self.wrapped_offset.is_some() && unit != NumberUnit::Millis {
            return None;
        }
        if let Some(system) = unit.date_system() {
            return self.serial_stamp(system);
        }
        let nanos = match unit.power_of_nanos().checked_sub(self.scale) {
            Some(power) => self.digits.checked_mul(10_i128.pow(power))?,
            None => self
                .digits
                .div_euclid(10_i128.pow(self.scale - unit.power_of_nanos())),
        };
        // PERF: 128-bit division is several times slower, and few values need it.
        let (millis, rest) = match i64::try_from(nanos) {
            Ok(nanos) => (
                nanos.div_euclid(1_000_000),
                nanos.rem_euclid(1_000_000) as u32,
            ),
            Err(_) => (
                i64::try_from(nanos.div_euclid(1_000_000)).ok()?,
                nanos.rem_euclid(1_000_000) as u32,
            ),
        };
        let millis = millis
            .checked_add(unit.epoch())
            .filter(|millis| civil::SUPPORTED.contains(millis))?;
        Some(Stamp::new(
            millis,
            rest,
            Mark::HAS_TIME | Mark::of_offset(self.wrapped_offset.unwrap_or(0)),
        ))
    }

    /// A serial is wall-clock time. It is rounded, as a binary fraction of a day is seldom exact.
    fn serial_stamp(self, system: DateSystem) -> Option<Stamp> {
        let divisor = 10_i128.pow(self.scale);
        let millis = system.wall_clock(
            i64::try_from((self.digits * i128::from(DAY) + divisor / 2) / divisor).ok()?,
        )?;
        Some(Stamp::new(
            millis,
            0,
            Mark::HAS_TIME.when(millis % DAY != 0),
        ))
    }

    /// The unit in which the number is most believable as a time, if it is in any.
    pub fn plausible_unit(self) -> Option<NumberUnit> {
        // 1973 to 2100, and 1900 to 1966: nearer to 1970, counts are too small to tell from others.
        const AHEAD: std::ops::Range<i128> = 100_000_000..4_133_980_800;
        const BEHIND: std::ops::Range<i128> = 100_000_000..2_208_988_801;
        // 1954 to 2064.
        const SERIALS: std::ops::Range<i128> = 20_000..60_000;
        // In these years the other epochs outrank nanoseconds, which would fall in 1974 or 1990.
        const MODERN: std::ops::Range<i64> = civil::year_start(1990)..civil::year_start(2101);
        if self.wrapped_offset.is_some() {
            return Some(NumberUnit::Millis);
        }
        let whole = if self.scale == 0 {
            self.digits
        } else {
            self.digits / 10_i128.pow(self.scale)
        };
        let per_second = |unit: NumberUnit| 10_i128.pow(9 - unit.power_of_nanos());
        let is_modern = |unit: &NumberUnit| {
            let count =
                |instant: i64| i128::from((instant - unit.epoch()) / 1000) * per_second(*unit);
            (count(MODERN.start)..count(MODERN.end)).contains(&whole)
        };
        let seconds = if whole < 0 { BEHIND } else { AHEAD };
        let is_unix = |unit: &NumberUnit| {
            (seconds.start * per_second(*unit)..seconds.end * per_second(*unit))
                .contains(&whole.abs())
        };
        let other_epoch = [NumberUnit::Filetime, NumberUnit::Ticks, NumberUnit::Webkit]
            .into_iter()
            .find(is_modern);
        other_epoch
            .or_else(|| NumberUnit::UNIX.into_iter().find(is_unix))
            .or(SERIALS.contains(&whole).then_some(NumberUnit::Excel))
    }

    /// Among a column's `units`, the one that suits the number's size, and else the first.
    pub fn unit_among(self, units: &[NumberUnit]) -> NumberUnit {
        let suited = || {
            self.plausible_unit()
                .and_then(|plausible| units.iter().find(|unit| unit.covers(plausible)))
        };
        *if units.len() == 1 { None } else { suited() }.unwrap_or(&units[0])
    }
}
