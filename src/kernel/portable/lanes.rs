//! Lanes in plain Rust.

use crate::base::digits::{ZEROS, eight_digits};
use crate::kernel::lanes::{LANE, Lanes};

/// Any processor.
#[derive(Clone, Copy)]
pub struct Portable;

#[inline(always)]
fn mask(flags: [u8; LANE]) -> u32 {
    // The multiplication gathers the low bit of each of eight bytes into the top byte.
    let gather = |word: &[u8; 8]| {
        (u64::from_le_bytes(*word).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u32
    };
    flags
        .as_chunks::<8>()
        .0
        .iter()
        .rev()
        .fold(0, |bits, word| bits << 8 | gather(word))
}

impl Lanes for Portable {
    #[inline(always)]
    fn equal(self, bytes: &[u8; LANE], others: &[u8; LANE]) -> u32 {
        mask(std::array::from_fn(|at| u8::from(bytes[at] == others[at])))
    }

    #[inline(always)]
    fn within(self, bytes: &[u8; LANE], least: u8, most: u8) -> u32 {
        mask(bytes.map(|byte| u8::from(byte.wrapping_sub(least) <= most - least)))
    }

    #[inline(always)]
    fn eights(self, digits: &[u8; LANE]) -> [u32; 4] {
        let words = digits.as_chunks().0;
        std::array::from_fn(|at| {
            eight_digits(u64::from_le_bytes(words[at]) | ZEROS).unwrap_or(0) as u32
        })
    }
}
