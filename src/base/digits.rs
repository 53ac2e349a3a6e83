//! Whole numbers from ASCII digits, eight at a time.

/// One to nineteen digits, eight at a time.
#[inline]
pub fn whole_number(text: &[u8]) -> Option<u64> {
    if text.is_empty() || text.len() > 19 {
        return None;
    }
    let (words, rest) = text.as_chunks::<8>();
    let leading = words.iter().try_fold(0, |number, word| {
        Some(number * 100_000_000 + eight_digits(u64::from_le_bytes(*word))?)
    })?;
    rest.iter().try_fold(leading, |number, digit| {
        digit
            .is_ascii_digit()
            .then(|| number * 10 + u64::from(digit - b'0'))
    })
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
