//! The template kernel on NEON: table look-ups pick and pair a value's digits. The calendar is the portable kernel's.

use std::arch::aarch64::*;

use crate::base::cells::{BlockValues, Cells};
use crate::kernel::marks::MarkSummary;
use crate::kernel::portable::timestamps::{Gather, Numbers, parse_with};
use crate::kernel::template::{LANE, Template, Templates};

/// Gathers with `TBX`.
struct TableLookup;

#[inline]
#[target_feature(enable = "neon")]
fn numbers(template: &Template, value: &[u8]) -> Numbers {
    let positions: [uint8x16_t; 2] = bytemuck::cast(template.positions);
    let constants: [uint16x8_t; 2] = bytemuck::cast(template.constants);
    let half = |half: usize| {
        // A position beyond a lane leaves its digit as it is, so "no digit" stays zero.
        let mut bytes = vdupq_n_u8(0);
        for (index, lane) in value.as_chunks::<LANE>().0.iter().enumerate() {
            let [low, high]: [uint8x16_t; 2] = bytemuck::cast(*lane);
            bytes = vqtbx2q_u8(
                bytes,
                uint8x16x2_t(low, high),
                vsubq_u8(positions[half], vdupq_n_u8((index * LANE) as u8)),
            );
        }
        let weights = vreinterpretq_u8_u16(vdupq_n_u16(1 << 8 | 10));
        vpadalq_u8(
            constants[half],
            vmulq_u8(vandq_u8(bytes, vdupq_n_u8(0x0F)), weights),
        )
    };
    bytemuck::cast([half(0), half(1)])
}

impl Gather for TableLookup {
    #[inline(always)]
    fn numbers<const WIDTH: usize>(&mut self, template: &Template, value: &[u8; WIDTH]) -> Numbers {
        // SAFETY: only `parse` makes this type, and that needs NEON.
        unsafe { numbers(template, value) }
    }
}

#[target_feature(enable = "neon")]
pub fn parse(templates: &Templates, cells: Cells<'_>, out: BlockValues<'_>) -> MarkSummary {
    parse_with(templates, cells, out, TableLookup)
}
