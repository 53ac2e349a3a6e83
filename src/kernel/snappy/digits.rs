//! Snappy for long runs of random digits, as in ids. Nearly any four of them have stood somewhere in the last 64 KiB.

use std::hint::select_unpredictable;

use super::elements::{copy, push_literal};
use crate::kernel::appender::Appender;
use crate::kernel::cpu::vectorised;

const QUAD: usize = 4;
/// Each step runs over this many quads before the next step starts.
const RUN: usize = 128;
/// Half are for quads of digits.
const PLACES: usize = 1 << 15;
/// A run takes five bytes for each quad at most.
const ROOM: usize = 8 * RUN;

/// Only every fourth place is looked up. This says which places are noted, and so can be found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Noted {
    EverySecond,
    All,
}

/// Writes each four bytes as a copy if they have been seen, and else as a literal.
pub fn push_repeated_quads(raw: &[u8], noted: Noted, out: &mut Vec<u8>) {
    match noted {
        Noted::EverySecond => vectorised!(|| repeated_quads::<2>(raw, out)),
        Noted::All => vectorised!(|| repeated_quads::<QUAD>(raw, out)),
    }
}

/// Four digits have the place of the number that they spell, so no other quad is likely to share it.
#[inline(always)]
fn place_of(quad: u32) -> u32 {
    const HALF: u32 = PLACES as u32 / 2;
    let pairs = (quad & 0x00FF_00FF) * 10 + (quad >> 8 & 0x00FF_00FF);
    let half = u32::from(quad & 0xF0F0_F0F0 != 0x3030_3030);
    ((pairs & 0xFFFF) * 100 + (pairs >> 16)) % HALF + half * HALF
}

#[inline(always)]
fn repeated_quads<const NOTED_IN_A_QUAD: usize>(raw: &[u8], out: &mut Vec<u8>) {
    let mut out = Appender::to(out);
    // For each place, the low bits of where it was last seen.
    let mut table = [0_u16; PLACES];
    let mut places = [[0_u32; RUN]; NOTED_IN_A_QUAD];
    let step = QUAD / NOTED_IN_A_QUAD;
    let [mut offsets, mut earlier, mut elements, mut lens] = [[0_u32; RUN]; 4];
    let mut room = [0; ROOM + 2 * QUAD];
    let mut first = 0;
    while let Some(run) = raw[first..].first_chunk::<{ QUAD * (RUN + 1) }>() {
        let quads = run.as_chunks::<QUAD>().0;
        for (shift, places) in places.iter_mut().enumerate() {
            for (place, quad) in places.iter_mut().zip(run[shift * step..].as_chunks().0) {
                *place = place_of(u32::from_le_bytes(*quad));
            }
        }
        for index in 0..RUN {
            let at = first + QUAD * index;
            let offset = (at as u16).wrapping_sub(table[places[0][index] as usize % PLACES]);
            for (shift, places) in places.iter().enumerate() {
                table[places[index] as usize % PLACES] = (at + shift * step) as u16;
            }
            let there = at - usize::from(offset);
            offsets[index] = offset.into();
            earlier[index] = u32::from_le_bytes(raw[there..there + QUAD].as_chunks().0[0]);
        }
        for index in 0..RUN {
            let quad = u32::from_le_bytes(quads[index]);
            let is_repeat = (quad == earlier[index]) & (offsets[index] != 0);
            let copy = copy(QUAD as u32, offsets[index]);
            let literal = quad << 8 | (QUAD as u32 - 1) << 2;
            elements[index] = select_unpredictable(is_repeat, copy, literal);
            lens[index] = select_unpredictable(is_repeat, copy >> 24, 1 + QUAD as u32);
        }
        let mut used = 0;
        for index in 0..RUN {
            let element = &mut room[used % ROOM..];
            element[..QUAD].copy_from_slice(&elements[index].to_le_bytes());
            element[QUAD] = quads[index][QUAD - 1];
            used += lens[index] as usize;
        }
        out.push(&room[..used]);
        first += QUAD * RUN;
    }
    push_literal(&raw[first..], &mut out);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::snappy::elements::unpacked;

    #[test]
    fn the_snap_crate_reads_repeated_quads() {
        let mut random = fastrand::Rng::with_seed(43);
        for round in 0..200 {
            let bytes = [b'0'..=b'9', 0..=0, 0..=255, b'a'..=b'b'][round % 4].clone();
            let len = random.usize(..if round < 12 { 300_000 } else { 2000 });
            let raw: Vec<u8> = (0..len).map(|_| random.u8(bytes.clone())).collect();
            let mut packed = Vec::new();
            let noted = [Noted::All, Noted::EverySecond][round / 4 % 2];
            push_repeated_quads(&raw, noted, &mut packed);
            assert!(unpacked(raw.len(), &packed) == raw);
            if round % 4 == 0 && len > 100_000 {
                assert!(packed.len() * 5 < len * 4, "{} of {len}", packed.len());
            }
        }
    }
}
