//! Lanes on NEON.

use std::arch::aarch64::*;

use bytemuck::cast;

use crate::kernel::lanes::{LANE, Lanes};

/// Invariant: the processor has NEON.
#[derive(Clone, Copy)]
pub struct Vector(());

impl Vector {
    pub fn detect() -> Option<Vector> {
        std::arch::is_aarch64_feature_detected!("neon").then_some(Vector(()))
    }
}

/// NEON has no mask of bits, so each match keeps its own bit, and neighbours are added until eight share a byte.
#[inline]
#[target_feature(enable = "neon")]
fn mask(first: uint8x16_t, second: uint8x16_t) -> u32 {
    let own_bits = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
    let twos = vpaddq_u8(vandq_u8(first, own_bits), vandq_u8(second, own_bits));
    let fours = vpaddq_u8(twos, twos);
    vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)))
}

/// The number that each eight bytes spell.
#[inline]
#[target_feature(enable = "neon")]
pub(super) fn eights(digits: uint8x16_t) -> uint64x2_t {
    let pairs = vpaddlq_u8(vmulq_u8(
        digits,
        vreinterpretq_u8_u16(vdupq_n_u16(1 << 8 | 10)),
    ));
    let quads = vpaddlq_u16(vmulq_u16(
        pairs,
        vreinterpretq_u16_u32(vdupq_n_u32(1 << 16 | 100)),
    ));
    vpaddlq_u32(vmulq_u32(
        quads,
        vreinterpretq_u32_u64(vdupq_n_u64(1 << 32 | 10_000)),
    ))
}

impl Lanes for Vector {
    #[inline(always)]
    fn equal(self, bytes: &[u8; LANE], others: &[u8; LANE]) -> u32 {
        let halves: [uint8x16_t; 2] = cast(*bytes);
        let others: [uint8x16_t; 2] = cast(*others);
        // SAFETY: the type's invariant.
        unsafe {
            mask(
                vceqq_u8(halves[0], others[0]),
                vceqq_u8(halves[1], others[1]),
            )
        }
    }

    #[inline(always)]
    fn within(self, bytes: &[u8; LANE], least: u8, most: u8) -> u32 {
        let [first, second]: [uint8x16_t; 2] = cast(*bytes);
        // SAFETY: the type's invariant.
        unsafe {
            let span = vdupq_n_u8(most - least);
            let least = vdupq_n_u8(least);
            mask(
                vcleq_u8(vsubq_u8(first, least), span),
                vcleq_u8(vsubq_u8(second, least), span),
            )
        }
    }

    #[inline(always)]
    fn eights(self, digits: &[u8; LANE]) -> [u32; 4] {
        let [first, second]: [uint8x16_t; 2] = cast(*digits);
        // SAFETY: the type's invariant.
        cast(unsafe { vmovn_high_u64(vmovn_u64(eights(first)), eights(second)) })
    }
}
