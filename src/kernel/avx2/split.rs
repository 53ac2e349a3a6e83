//! The scan of delimited text on AVX2.

use std::arch::x86_64::{__m256i, _mm256_cmpeq_epi8, _mm256_movemask_epi8, _mm256_set1_epi8};

use crate::kernel::syntax::{BLOCK, Breaks, CsvSyntax, State};

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub fn scan(syntax: CsvSyntax, data: &[u8], each: &mut impl FnMut(usize, Breaks)) -> State {
    let find = |block: &[u8; BLOCK], byte: u8| {
        let halves: [__m256i; 2] = bytemuck::cast(*block);
        let bits = |half| {
            u64::from(
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(half, _mm256_set1_epi8(byte as i8))) as u32,
            )
        };
        let mut found = bits(halves[0]) | bits(halves[1]) << 32;
        // PERF: without this barrier, the compiler shifts these bits as 64 separate bytes.
        // SAFETY: the assembly is empty.
        unsafe {
            std::arch::asm!("/* {0} */", inout(reg) found, options(pure, nomem, nostack, preserves_flags))
        };
        found
    };
    syntax.scan_with(data, find, each)
}
