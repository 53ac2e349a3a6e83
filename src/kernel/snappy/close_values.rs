//! Snappy for 64-bit integers that lie close together, as timestamps do.

use std::hint::select_unpredictable;

use super::elements::push_literal;
use crate::base::time_range::TimeRange;
use crate::kernel::appender::Appender;
use crate::kernel::cpu::vectorised;

/// The high bytes of each value are copied from the last one in the same thousandth or so of their range.
pub fn push_close_values(raw: &[u8], out: &mut Vec<u8>) {
    vectorised!(|| close_values(raw, out));
}

#[inline(always)]
fn close_values(raw: &[u8], out: &mut Vec<u8>) {
    const PART_BITS: u32 = 10;
    const RUN: usize = 128;
    const FURTHEST: u32 = u16::MAX as u32 / 8;
    let mut out = Appender::to(out);
    let (values, rest) = raw.as_chunks::<8>();
    let sample = values.iter().step_by(values.len() / 256 + 1);
    let range = TimeRange::of(sample.map(|value| i64::from_le_bytes(*value)));
    let range_bits = (range.max.abs_diff(range.min) | 1).ilog2() + 1;
    let shift = range_bits
        .saturating_sub(PART_BITS)
        .next_multiple_of(8)
        .clamp(8, 32);
    let mut last_rows = [0_u32; 1 << PART_BITS];
    let [mut words, mut others] = [[0_u64; RUN]; 2];
    let [mut distances, mut lens] = [[0_u32; RUN]; 2];
    for (run, run_values) in values.chunks(RUN).enumerate() {
        for (at, value) in run_values.iter().enumerate().take(RUN) {
            let row = (run * RUN + at) as u32;
            let value = u64::from_le_bytes(*value);
            let last = std::mem::replace(
                &mut last_rows[(value >> shift) as usize % (1 << PART_BITS)],
                row,
            );
            // The value before it is the next best.
            let last = select_unpredictable(row - last > FURTHEST, row.wrapping_sub(1), last);
            words[at] = value;
            others[at] = u64::from_le_bytes(values[last as usize]);
            distances[at] = row - last;
        }
        // PERF: it has no branch, so that it runs on vectors.
        for at in 0..RUN {
            let difference = words[at] ^ others[at];
            let offset = 8 * u64::from(distances[at]);
            let differs_from = |byte: u64| u64::from(difference >> (8 * byte) != 0);
            let low = differs_from(0) + differs_from(1) + differs_from(2) + differs_from(3);
            let literal_len = low + differs_from(0);
            let literal =
                (low.wrapping_sub(1) << 2 & 0xFF | words[at] << 8) & ((1 << (8 * literal_len)) - 1);
            let (copy, copy_len) = if offset < 2048 {
                (
                    1 | (4 - low) << 2 | (offset >> 8) << 5 | (offset & 0xFF) << 8,
                    2,
                )
            } else {
                (2 | (7 - low) << 2 | offset << 8, 3)
            };
            words[at] = literal | copy << (8 * literal_len);
            lens[at] = if (differs_from(4) == 0) & (offset > 0) {
                (literal_len + copy_len) as u32
            } else {
                0
            };
        }
        for ((value, word), len) in run_values.iter().zip(words).zip(lens) {
            match len {
                0 => push_literal(value, &mut out),
                len => out.push_first(&word.to_le_bytes(), len as usize),
            }
        }
    }
    push_literal(rest, &mut out);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::snappy::elements::unpacked;

    #[test]
    fn the_snap_crate_reads_close_values() {
        let mut random = fastrand::Rng::with_seed(10);
        for round in 0..2000 {
            let mut raw = Vec::new();
            let mut value = random.u64(..);
            let mut packed = Vec::new();
            let least_shift = random.u32(..64);
            for _ in 0..random.usize(..if round < 100 { 30_000 } else { 40 }) {
                value ^= random.u64(..) >> random.u32(least_shift..64) >> 1;
                raw.extend(value.to_le_bytes());
            }
            raw.extend((0..random.usize(..3)).map(|_| 7));
            push_close_values(&raw, &mut packed);
            assert_eq!(unpacked(raw.len(), &packed), raw);
        }
    }
}
