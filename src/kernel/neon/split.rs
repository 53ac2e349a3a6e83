//! The scan of delimited text on NEON.

use std::arch::aarch64::*;

use crate::kernel::syntax::{BLOCK, Breaks, CsvSyntax, State};

#[target_feature(enable = "neon")]
pub fn scan(syntax: CsvSyntax, data: &[u8], each: &mut impl FnMut(usize, Breaks)) -> State {
    let find = |block: &[u8; BLOCK], byte: u8| {
        // NEON has no mask of bits, so each match keeps its own bit, and neighbours are added until eight share a byte.
        let own_bits = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
        let quarters: [uint8x16_t; 4] = bytemuck::cast(*block);
        let bits = |index: usize| vandq_u8(vceqq_u8(quarters[index], vdupq_n_u8(byte)), own_bits);
        let fours = vpaddq_u8(vpaddq_u8(bits(0), bits(1)), vpaddq_u8(bits(2), bits(3)));
        vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)))
    };
    syntax.scan_with(data, find, each)
}
