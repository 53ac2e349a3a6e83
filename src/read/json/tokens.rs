//! The usual JSON tokens, a lane at a time. Each gives `None` for one that is unusual, invalid or
//! too near the data's end.

use serde::de::IgnoredAny;

use super::extent::MAX_DEPTH;
use crate::kernel::lanes::{LANE, Lanes};

#[inline(always)]
fn lane(data: &[u8], at: usize) -> Option<&[u8; LANE]> {
    data.get(at..at + LANE)?.first_chunk()
}

/// A key with its quotes and colon, as it is written without spaces or escapes.
#[derive(Clone, Copy, Default)]
pub struct WrittenKey {
    bytes: [u8; LANE],
    /// A bit for each of them that counts.
    byte_mask: u32,
}

impl WrittenKey {
    pub fn of(name: &str) -> WrittenKey {
        let written = format!("{}:", serde_json::Value::from(name));
        let mut key = WrittenKey::default();
        if written.len() < LANE {
            key.bytes[..written.len()].copy_from_slice(written.as_bytes());
            key.byte_mask = (1 << written.len()) - 1;
        }
        key
    }

    /// Its end, if it stands at `at`.
    #[inline(always)]
    pub fn end(&self, lanes: impl Lanes, data: &[u8], at: usize) -> Option<usize> {
        let is_there =
            !lanes.equal(lane(data, at)?, &self.bytes) & self.byte_mask == 0 && self.byte_mask != 0;
        is_there.then_some(at + self.byte_mask.count_ones() as usize)
    }
}

/// The place of the first quote, backslash or control character from `at` on.
#[inline(always)]
pub fn plain_end(lanes: impl Lanes, data: &[u8], mut at: usize) -> Option<usize> {
    loop {
        let bytes = lane(data, at)?;
        match lanes.find(bytes, b'"') | lanes.find(bytes, b'\\') | lanes.within(bytes, 0, 0x1F) {
            0 => at += LANE,
            found => return Some(at + found.trailing_zeros() as usize),
        }
    }
}

/// An escape in a string, such as `\n`.
pub struct Escape {
    /// What it stands for.
    pub character: char,
    /// Its bytes as written.
    pub len: usize,
}

/// The escape at the start of `text`.
#[inline]
pub fn escape(text: &[u8]) -> Option<Escape> {
    let unit = |at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix(b"\\u")?;
        digits.iter().try_fold(0, |unit, digit| {
            Some(unit << 4 | char::from(*digit).to_digit(16)? as u16)
        })
    };
    let character = match text {
        [b'\\', escaped @ (b'"' | b'\\' | b'/'), ..] => char::from(*escaped),
        [b'\\', b'n', ..] => '\n',
        [b'\\', b'r', ..] => '\r',
        [b'\\', b't', ..] => '\t',
        _ => {
            let first = unit(0)?;
            if let Some(character) = char::from_u32(first.into()) {
                return Some(Escape { character, len: 6 });
            }
            let character = char::decode_utf16([first, unit(6)?]).next()?.ok()?;
            return Some(Escape { character, len: 12 });
        }
    };
    Some(Escape { character, len: 2 })
}

/// The end of the number at `start`. It sets `has_fraction` if that has one.
#[inline(always)]
pub fn number_end(
    lanes: impl Lanes,
    data: &[u8],
    start: usize,
    has_fraction: &mut bool,
) -> Option<usize> {
    let bytes = lane(data, start)?;
    let others = u64::from(!lanes.within(bytes, b'0', b'9')) | u64::MAX << LANE;
    let after_digits = |from: usize| {
        Some(from + (others >> from).trailing_zeros() as usize)
            .filter(|end| (*end > from) & (*end < LANE - 2))
    };
    let sign = usize::from(bytes[0] == b'-');
    let mut end = after_digits(sign).filter(|end| (bytes[sign] != b'0') | (*end == sign + 1))?;
    if bytes[end] == b'.' {
        *has_fraction = true;
        end = after_digits(end + 1)?;
    }
    if bytes[end] | 0x20 == b'e' {
        end = after_digits(end + 1 + usize::from(matches!(bytes[end + 1], b'+' | b'-')))?;
    }
    Some(start + end)
}

/// The length of the list or object that `text` starts with.
pub fn nested_len(text: &[u8]) -> Option<usize> {
    let mut values = serde_json::Deserializer::from_slice(text).into_iter::<IgnoredAny>();
    values.next()?.ok()?;
    let value = &text[..values.byte_offset()];
    (value.len() < MAX_DEPTH
        || memchr::memchr2_iter(b'{', b'[', value)
            .nth(MAX_DEPTH - 1)
            .is_none())
    .then_some(value.len())
}
