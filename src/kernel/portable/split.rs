//! The scan of delimited text in plain Rust.

use crate::kernel::syntax::BLOCK;

/// A bit for each byte of the block that equals `byte`.
#[inline(always)]
pub fn find_portably(block: &[u8; BLOCK], byte: u8) -> u64 {
    let flags = block.map(|own| u8::from(own == byte));
    // The multiplication gathers the low bit of each of eight bytes into the top byte.
    let gather =
        |word: &[u8; 8]| u64::from_le_bytes(*word).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags
        .as_chunks::<8>()
        .0
        .iter()
        .rev()
        .fold(0, |bits, word| bits << 8 | gather(word))
}
