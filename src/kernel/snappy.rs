//! Snappy's elements, found with less search than the snap crate makes. Neither way has a branch on a match.

use std::hint::select_unpredictable;

use super::appender::Appender;
use super::cpu::{vectorised, with_lanes};
use super::lanes::{BLOCK, LANE, Lanes, top_bit};
use crate::base::time_range::TimeRange;

const TABLE_BITS: u32 = 15;
/// Each step runs over this many bytes before the next step starts.
const STRETCH: usize = 1024;
/// A comparison covers this many bytes before a word, and the rest of a lane after its start.
const BEHIND: usize = 8;
const SHORT_GAP: usize = 32;
const SHORTEST_COPY: u32 = 4;
/// Words start at least four bytes apart.
const MOST_WORDS: usize = STRETCH / 4;

/// What stands before a literal of `len` bytes, and its length.
#[inline(always)]
pub fn literal_tag(len: usize) -> ([u8; 8], usize) {
    let (tag, tag_len) = match len as u64 {
        0 => (0, 0),
        len @ ..=60 => ((len - 1) << 2, 1),
        len @ ..=256 => (60 << 2 | (len - 1) << 8, 2),
        len => (63 << 2 | (len - 1) << 8, 5),
    };
    (tag.to_le_bytes(), tag_len)
}

#[inline(always)]
fn push_literal(bytes: &[u8], out: &mut Appender<'_>) {
    let (tag, len) = literal_tag(bytes.len());
    out.push_first(&tag, len);
    out.push(bytes);
}

/// For 64-bit integers, whose high bytes are copied from the last value in the same thousandth or so of their range.
pub fn push_close_values(raw: &[u8], out: &mut Vec<u8>) {
    vectorised!(|| close_values(raw, out),);
}

#[inline(always)]
fn close_values(raw: &[u8], out: &mut Vec<u8>) {
    const PART_BITS: u32 = 10;
    const RUN: usize = 128;
    const FURTHEST: u32 = u16::MAX as u32 / 8;
    let (mut out, (values, rest)) = (Appender::to(out), raw.as_chunks::<8>());
    let sample = values.iter().step_by(values.len() / 256 + 1);
    let range = TimeRange::of(sample.map(|value| i64::from_le_bytes(*value)));
    let range_bits = (range.max.abs_diff(range.min) | 1).ilog2() + 1;
    let shift = range_bits
        .saturating_sub(PART_BITS)
        .next_multiple_of(8)
        .clamp(8, 32);
    let mut last_rows = [0_u32; 1 << PART_BITS];
    let ([mut words, mut others], [mut distances, mut lens]) =
        ([[0_u64; RUN]; 2], [[0_u32; RUN]; 2]);
    for (run, own) in values.chunks(RUN).enumerate() {
        for (at, value) in own.iter().enumerate().take(RUN) {
            let (row, value) = ((run * RUN + at) as u32, u64::from_le_bytes(*value));
            let last = std::mem::replace(
                &mut last_rows[(value >> shift) as usize % (1 << PART_BITS)],
                row,
            );
            // The value before it is the next best.
            let last = select_unpredictable(row - last > FURTHEST, row.wrapping_sub(1), last);
            (words[at], others[at], distances[at]) =
                (value, u64::from_le_bytes(values[last as usize]), row - last);
        }
        // PERF: it has no branch, so that it runs on vectors.
        for at in 0..RUN {
            let (difference, offset) = (words[at] ^ others[at], 8 * u64::from(distances[at]));
            let differs_from = |byte: u64| u64::from(difference >> (8 * byte) != 0);
            let low = differs_from(0) + differs_from(1) + differs_from(2) + differs_from(3);
            let literal_len = low + differs_from(0);
            let literal =
                (low.wrapping_sub(1) << 2 & 0xFF | words[at] << 8) & ((1 << (8 * literal_len)) - 1);
            let (copy, copy_len) = match offset < 2048 {
                true => (
                    1 | (4 - low) << 2 | (offset >> 8) << 5 | (offset & 0xFF) << 8,
                    2,
                ),
                false => (2 | (7 - low) << 2 | offset << 8, 3),
            };
            words[at] = literal | copy << (8 * literal_len);
            lens[at] = if (differs_from(4) == 0) & (offset > 0) {
                (literal_len + copy_len) as u32
            } else {
                0
            };
        }
        for ((value, word), len) in own.iter().zip(words).zip(lens) {
            match len {
                0 => push_literal(value, &mut out),
                len => out.push_first(&word.to_le_bytes(), len as usize),
            }
        }
    }
    push_literal(rest, &mut out);
}

/// Looks for repeats only where a word or a value starts. `raw` must be shorter than 4 GiB.
pub fn push_repeated_words(raw: &[u8], out: &mut Vec<u8>) {
    with_lanes!(|lanes| repeated_words(lanes, raw, out));
}

/// PERF: each step has a loop of its own, as one loop for all would be bound by its own latency.
#[inline(always)]
fn repeated_words(lanes: impl Lanes, raw: &[u8], out: &mut Vec<u8>) {
    assert!(raw.len() <= u32::MAX as usize);
    // For each hash, the low bits of where it was last seen.
    let mut table = [BEHIND as u16; 1 << TABLE_BITS];
    let [mut words, mut offsets, mut equals] = [[0_u32; MOST_WORDS]; 3];
    let [mut starts, mut ends, mut copies] = [[0_u32; MOST_WORDS]; 3];
    let (mut out, mut written) = (Appender::to(out), 0);
    for first in (BEHIND + 1..raw.len().saturating_sub(STRETCH + LANE)).step_by(STRETCH) {
        let word_count = find_words(lanes, raw, first, &mut words);
        let words = &words[..word_count];
        // SAFETY: a word lies in the stretch, after which `raw` has a lane. It has `BEHIND` bytes before each place that
        // the table stands for, and an offset is at most the distance to such a place.
        let around =
            |at: u32| unsafe { &*raw.as_ptr().add(at as usize - BEHIND).cast::<[u8; LANE]>() };
        for (at, offset) in words.iter().zip(&mut offsets) {
            let five_bytes = u64::from_le_bytes(around(*at).as_chunks().0[BEHIND / 8]) << 24;
            let seen = &mut table
                [(five_bytes.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - TABLE_BITS)) as usize];
            *offset = std::mem::replace(seen, *at as u16).into();
        }
        for (at, offset) in words.iter().zip(&mut offsets) {
            *offset = (at.wrapping_sub(*offset) & 0xFFFF).max(1);
        }
        for ((at, offset), equal) in words.iter().zip(&offsets).zip(&mut equals) {
            *equal = lanes.equal(around(*at), around(at - offset));
        }
        for (((at, equal), start), end) in words.iter().zip(&equals).zip(&mut starts).zip(&mut ends)
        {
            let (after, before) = (equal >> BEHIND, !equal & 0xFF);
            (*start, *end) = (
                at + top_bit(2 * before + 1) - BEHIND as u32,
                at + top_bit(!after & (after + 1)),
            );
        }
        let (mut covered, mut count) = (written as u32, 0);
        for word in 0..word_count {
            let (start, end, at) = (covered.max(starts[word]), ends[word], count % MOST_WORDS);
            let is_worth_it = end >= start + SHORTEST_COPY;
            (starts[at], ends[at], offsets[at]) = (start, end, offsets[word]);
            count += usize::from(is_worth_it);
            covered = select_unpredictable(is_worth_it, end, covered);
        }
        for (((start, end), offset), copy) in starts[..count]
            .iter()
            .zip(&ends)
            .zip(&offsets)
            .zip(&mut copies)
        {
            let len = end - start;
            let near = 2 << 24 | 1 | (len - 4) << 2 | (offset >> 8) << 5 | offset << 8;
            *copy = if (len < 12) & (*offset < 2048) {
                near
            } else {
                3 << 24 | 2 | (len - 1) << 2 | offset << 8
            };
        }
        for ((start, end), copy) in starts[..count].iter().zip(&ends).zip(&copies) {
            push_gap(raw, written, *start as usize - written, &mut out);
            out.push_first(&copy.to_le_bytes(), (copy >> 24 & 3) as usize);
            written = *end as usize;
        }
    }
    push_literal(&raw[written..], &mut out);
}

/// The literal between two copies, which is mostly short or absent.
#[inline(always)]
fn push_gap(raw: &[u8], start: usize, len: usize, out: &mut Appender<'_>) {
    match raw.get(start..start + SHORT_GAP) {
        Some(bytes) if len <= SHORT_GAP => {
            out.push_first(&[(len << 2).wrapping_sub(4) as u8], usize::from(len > 0));
            out.push_first(bytes, len);
        }
        _ => push_literal(&raw[start..start + len], out),
    }
}

/// Notes where each run of spaces, marks and zeros ends, but for those that another follows closely. Returns their number.
#[inline(always)]
fn find_words(lanes: impl Lanes, raw: &[u8], first: usize, words: &mut [u32; MOST_WORDS]) -> usize {
    let stretch = &raw[first..first + STRETCH];
    const MOST_IN_A_BLOCK: usize = BLOCK / 4;
    let mut count = 0;
    for (index, halves) in stretch
        .as_chunks::<LANE>()
        .0
        .as_chunks::<2>()
        .0
        .iter()
        .enumerate()
    {
        let marks = lanes.join(
            lanes.within(&halves[0], 0, b'/'),
            lanes.within(&halves[1], 0, b'/'),
        );
        let last_marks = marks & !(marks >> 1);
        let mut bits = last_marks & !(last_marks >> 2 | last_marks >> 3);
        let found = bits.count_ones() as usize;
        for four in words[count..count + MOST_IN_A_BLOCK].as_chunks_mut::<4>().0 {
            for word in four {
                *word = (first + index * BLOCK) as u32 + bits.trailing_zeros();
                bits &= bits.wrapping_sub(1);
            }
            if found <= 4 {
                break;
            }
        }
        count += found;
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::portable::lanes::Portable;

    fn unpacked(len: usize, elements: &[u8]) -> Vec<u8> {
        let header = [0, 7, 14, 21]
            .map(|shift| (len >> shift) as u8 & 0x7F | if shift < 21 { 0x80 } else { 0 });
        snap::raw::Decoder::new()
            .decompress_vec(&[&header, elements].concat())
            .unwrap()
    }

    #[test]
    fn the_snap_crate_reads_close_values() {
        let mut random = fastrand::Rng::with_seed(10);
        for round in 0..2000 {
            let (mut raw, mut value, mut packed) = (Vec::new(), random.u64(..), Vec::new());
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

    #[test]
    fn the_snap_crate_reads_repeated_words() {
        let (mut random, mut halved) = (fastrand::Rng::with_seed(16), 0);
        for round in 0..200 {
            let longest = [4, 12, 400][round % 3];
            let word = |_| {
                (0..random.usize(1..longest))
                    .map(|_| *random.choice(b"\0 ,abcdefg0123\xC3\xFF").unwrap())
                    .collect()
            };
            let words: Vec<Vec<u8>> = (0..[1, 30, 3000][round / 3 % 3]).map(word).collect();
            let (mut raw, len) = (
                Vec::new(),
                random.usize(..if round < 27 { 200_000 } else { 4000 }),
            );
            while raw.len() < len {
                raw.extend(&words[random.usize(..words.len())]);
            }
            let (mut packed, mut portably) = (Vec::new(), Vec::new());
            push_repeated_words(&raw, &mut packed);
            repeated_words(Portable, &raw, &mut portably);
            assert!(packed == portably && unpacked(raw.len(), &packed) == raw);
            halved += usize::from(packed.len() * 2 < raw.len());
        }
        assert!(halved > 10, "{halved}");
    }
}
