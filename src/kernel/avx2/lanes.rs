//! Lanes on AVX2.

use std::arch::x86_64::*;

use bytemuck::cast;

use crate::kernel::lanes::{LANE, Lanes};

/// Invariant: the processor has AVX2, BMI1, BMI2, LZCNT, POPCNT and PCLMULQDQ. `with_lanes!`
/// compiles for the same list.
#[derive(Clone, Copy)]
pub struct Vector(());

impl Vector {
    pub fn detect() -> Option<Vector> {
        use std::arch::is_x86_feature_detected as has;
        (has!("avx2")
            && has!("bmi1")
            && has!("bmi2")
            && has!("lzcnt")
            && has!("popcnt")
            && has!("pclmulqdq"))
        .then_some(Vector(()))
    }
}

impl Lanes for Vector {
    #[inline(always)]
    fn equal(self, bytes: &[u8; LANE], others: &[u8; LANE]) -> u32 {
        // SAFETY: the type's invariant.
        unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(bytes), load(others))) as u32 }
    }

    #[inline(always)]
    fn within(self, bytes: &[u8; LANE], least: u8, most: u8) -> u32 {
        // SAFETY: the type's invariant.
        unsafe {
            let above_least = _mm256_sub_epi8(load(bytes), _mm256_set1_epi8(least as i8));
            let capped = _mm256_min_epu8(above_least, _mm256_set1_epi8((most - least) as i8));
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(capped, above_least)) as u32
        }
    }

    #[inline(always)]
    fn eights(self, digits: &[u8; LANE]) -> [u32; 4] {
        // SAFETY: the type's invariant.
        let words: [u32; 8] = cast(unsafe {
            let pairs = _mm256_maddubs_epi16(load(digits), _mm256_set1_epi16(1 << 8 | 10));
            let quads = _mm256_madd_epi16(pairs, _mm256_set1_epi32(1 << 16 | 100));
            _mm256_madd_epi16(
                _mm256_packus_epi32(quads, quads),
                _mm256_set1_epi32(1 << 16 | 10_000),
            )
        });
        [words[0], words[1], words[4], words[5]]
    }

    #[inline(always)]
    fn parities(self, bits: u64) -> u64 {
        // SAFETY: the type's invariant.
        unsafe {
            let product =
                _mm_clmulepi64_si128::<0>(_mm_cvtsi64_si128(bits as i64), _mm_set1_epi8(-1));
            _mm_cvtsi128_si64(product) as u64
        }
    }

    #[inline(always)]
    fn join(self, first: u32, second: u32) -> u64 {
        let mut bits = u64::from(first) | u64::from(second) << LANE;
        // PERF: without this barrier, the compiler shifts these bits as 64 separate bytes.
        // SAFETY: the assembly is empty.
        unsafe {
            std::arch::asm!("/* {0} */", inout(reg) bits, options(pure, nomem, nostack, preserves_flags))
        };
        bits
    }
}

#[inline(always)]
fn load(bytes: &[u8; LANE]) -> __m256i {
    cast(*bytes)
}
