//! Short integers and decimals on NEON, two at a time. It follows the scalar code in `numbers`.

use std::arch::aarch64::{
    vandq_u64 as and, vbicq_u64 as without, vceqq_u64 as equal, vcgtq_u64 as above,
    vdupq_n_u64 as splat, vorrq_u64 as or, *,
};

use super::lanes::eights;
use crate::base::cells::Cells;

pub const GROUP: usize = 2;
const ONES: u64 = 0x0101_0101_0101_0101;

/// Two cells without their signs, as digit values at the top of each word. The masks are all ones or zero.
#[derive(Clone, Copy)]
struct Shorts {
    digits: uint64x2_t,
    len: uint64x2_t,
    is_negative: uint64x2_t,
    starts_with_zero: uint64x2_t,
    is_short: uint64x2_t,
}

#[inline]
#[target_feature(enable = "neon")]
fn load(data: &[u8], starts: &[u32; GROUP], ends: &[u32; GROUP]) -> Shorts {
    let word = |start: u32| {
        data.get(start as usize..start as usize + 8)
            .map_or(0, bytemuck::pod_read_unaligned::<u64>)
    };
    let words: uint64x2_t = bytemuck::cast(starts.map(word));
    let len = vsubl_u32(bytemuck::cast(*ends), bytemuck::cast(*starts));
    let is_negative = equal(and(words, splat(0xFF)), splat(b'-'.into()));
    let unsigned = without(
        veorq_u64(words, splat(ONES * u64::from(b'0'))),
        and(is_negative, splat(0xFF)),
    );
    let unsigned_len = vaddq_u64(len, is_negative);
    Shorts {
        digits: vshlq_u64(
            unsigned,
            vreinterpretq_s64_u64(vsubq_u64(splat(64), vshlq_n_u64::<3>(len))),
        ),
        len: unsigned_len,
        is_negative,
        starts_with_zero: vceqzq_u64(and(
            unsigned,
            vbslq_u64(is_negative, splat(0xFF00), splat(0xFF)),
        )),
        is_short: and(
            above(splat(8), vsubq_u64(unsigned_len, splat(1))),
            above(splat(9), len),
        ),
    }
}

/// The numbers that the digits spell, and whether they are all digits.
#[inline]
#[target_feature(enable = "neon")]
fn sizes(digits: uint64x2_t) -> (uint64x2_t, uint64x2_t) {
    let bytes = vreinterpretq_u8_u64(digits);
    (
        eights(bytes),
        vceqzq_u64(vreinterpretq_u64_u8(vqsubq_u8(bytes, vdupq_n_u8(9)))),
    )
}

#[inline]
fn note_misses(is_read: uint64x2_t, group: usize, missed: &mut Vec<u32>) {
    let lanes: [u64; GROUP] = bytemuck::cast(is_read);
    missed.extend(
        (0..GROUP)
            .filter(|lane| lanes[*lane] == 0)
            .map(|lane| (group * GROUP + lane) as u32),
    );
}

/// Reads the whole groups.
#[target_feature(enable = "neon")]
pub fn integers(cells: Cells<'_>, values: &mut [i64], missed: &mut Vec<u32>) {
    for (group, ((starts, ends), values)) in cells
        .groups()
        .zip(values.as_chunks_mut::<GROUP>().0)
        .enumerate()
    {
        let cells = load(cells.data, starts, ends);
        let (sizes, are_digits) = sizes(cells.digits);
        *values = bytemuck::cast(vsubq_u64(
            veorq_u64(sizes, cells.is_negative),
            cells.is_negative,
        ));
        note_misses(
            without(
                and(cells.is_short, are_digits),
                and(cells.starts_with_zero, above(cells.len, splat(1))),
            ),
            group,
            missed,
        );
    }
}

/// Reads the whole groups. Says whether it met an integer, a sure fraction, and one that could be thousands.
#[target_feature(enable = "neon")]
pub fn floats(
    cells: Cells<'_>,
    decimal_mark: u8,
    values: &mut [f64],
    missed: &mut Vec<u32>,
) -> [bool; 3] {
    const POWERS: [f64; 8] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];
    let mut met = [splat(0); 3];

    for (group, ((starts, ends), values)) in cells
        .groups()
        .zip(values.as_chunks_mut::<GROUP>().0)
        .enumerate()
    {
        let cells = load(cells.data, starts, ends);
        let marks = vreinterpretq_u64_u8(vceqq_u8(
            vreinterpretq_u8_u64(cells.digits),
            vdupq_n_u8(decimal_mark ^ b'0'),
        ));
        let is_whole = vceqzq_u64(marks);
        // All bytes up to the first mark move up by one, over it.
        let moved = without(
            or(
                vshlq_n_u64::<7>(veorq_u64(marks, vsubq_u64(marks, splat(1)))),
                splat(0x7F),
            ),
            is_whole,
        );
        let (sizes, are_digits) = sizes(vbslq_u64(
            moved,
            vshlq_n_u64::<8>(cells.digits),
            cells.digits,
        ));
        let decimals = without(
            vpaddlq_u32(vpaddlq_u16(vpaddlq_u8(vreinterpretq_u8_u64(without(
                splat(ONES),
                moved,
            ))))),
            is_whole,
        );
        let whole = vsubq_u64(vsubq_u64(cells.len, decimals), without(splat(1), is_whole));

        let divisors =
            bytemuck::cast::<_, [u64; GROUP]>(decimals).map(|count| POWERS[count as usize % 8]);
        let quotients =
            vreinterpretq_u64_f64(vdivq_f64(vcvtq_f64_u64(sizes), bytemuck::cast(divisors)));
        *values = bytemuck::cast(or(quotients, vshlq_n_u64::<63>(cells.is_negative)));

        let is_well_formed = and(
            above(whole, splat(0)),
            or(is_whole, above(decimals, splat(0))),
        );
        let is_read = without(
            and(and(cells.is_short, are_digits), is_well_formed),
            and(cells.starts_with_zero, above(whole, splat(1))),
        );
        let could_be_thousands = without(
            and(equal(decimals, splat(3)), above(splat(4), whole)),
            cells.starts_with_zero,
        );
        met[0] = or(met[0], and(is_read, is_whole));
        met[1] = or(met[1], without(is_read, or(is_whole, could_be_thousands)));
        met[2] = or(met[2], and(is_read, could_be_thousands));
        note_misses(is_read, group, missed);
    }
    met.map(|mask| bytemuck::cast::<_, u128>(mask) != 0)
}
