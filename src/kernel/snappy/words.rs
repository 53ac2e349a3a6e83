//! Snappy for text, which looks for repeats only where a word or a value starts.
//!
//! PERF: each step has a loop of its own over a stretch of text, as one loop for all would be bound by its own latency.

use std::hint::select_unpredictable;

use super::elements::{SHORTEST_COPY, copy, push_literal};
use crate::kernel::appender::Appender;
use crate::kernel::cpu::with_lanes;
use crate::kernel::lanes::{BLOCK, LANE, Lanes};

const TABLE_BITS: u32 = 15;
const STRETCH: usize = 1024;
/// Words start at least four bytes apart.
const MOST_WORDS: usize = STRETCH / 4;
/// Loops that run on vectors go on to a multiple of this, past the last word, which spares them a scalar end.
const GROUP: usize = 8;
/// A start that is beyond every end.
const NO_START: u32 = u32::MAX / 2;

/// A number for each word of a stretch.
type PerWord = [u32; MOST_WORDS];

/// The bytes by which a word is looked up, counted from the space or mark before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Key {
    before: usize,
    len: u32,
}

impl Key {
    pub const WORD: Key = Key { before: 0, len: 6 };
    /// For random codes such as UUIDs, in which little more than a value's length comes again.
    pub const CODE: Key = Key { before: 1, len: 4 };
}

/// `raw` must be shorter than 2 GiB.
pub fn push_repeated_words(raw: &[u8], key: Key, out: &mut Vec<u8>) {
    with_lanes!(|lanes| repeated_words(lanes, raw, key, out));
}

/// A stretch's repeats: where each starts and ends, and how far back it stood before.
struct Repeats {
    starts: [u32; MOST_WORDS + GROUP],
    ends: PerWord,
    offsets: PerWord,
    count: usize,
}

#[inline(always)]
fn repeated_words(lanes: impl Lanes, raw: &[u8], key: Key, out: &mut Vec<u8>) {
    assert!(raw.len() < NO_START as usize && key.before <= LANE);
    let multiplier = 0x9E37_79B9_7F4A_7C15_u64 << (64 - 8 * key.len);
    // For each hash, the low bits of where it was last seen.
    let mut table = [LANE as u16; 1 << TABLE_BITS];
    // Where each word starts, and how many bytes before and after that are the same where it was last seen.
    let [mut words, mut befores, mut afters] = [[0_u32; MOST_WORDS]; 3];
    let mut repeats = Repeats {
        starts: [0; MOST_WORDS + GROUP],
        ends: [0; MOST_WORDS],
        offsets: [0; MOST_WORDS],
        count: 0,
    };
    let mut writer = ElementWriter::new(raw, out);
    let searched = &raw[..raw.len().saturating_sub(LANE)];
    for first in (LANE + 1..searched.len()).step_by(STRETCH) {
        let stretch = &searched[first..searched.len().min(first + STRETCH)];
        let count = find_words(lanes, stretch, first as u32, &mut words).min(MOST_WORDS);
        // SAFETY: a word lies in the stretch, and `raw` has a lane before and after that. It also has a lane before
        // each place that the table stands for, and an offset is at most the distance to such a place.
        let lane_at = |at: usize| unsafe { &*raw.as_ptr().add(at).cast::<[u8; LANE]>() };
        for (word, offset) in words[..count].iter().zip(&mut repeats.offsets) {
            let bytes = u64::from_le_bytes(lane_at(*word as usize - key.before).as_chunks().0[0]);
            let seen = &mut table[(bytes.wrapping_mul(multiplier) >> (64 - TABLE_BITS)) as usize];
            *offset = std::mem::replace(seen, *word as u16).into();
        }
        for (word, offset) in words[..in_groups(count)].iter().zip(&mut repeats.offsets) {
            *offset = (word.wrapping_sub(*offset) & 0xFFFF).max(1);
        }
        for (index, word) in words[..count].iter().enumerate() {
            let here = *word as usize;
            let there = here - repeats.offsets[index] as usize;
            let before = lanes.equal(lane_at(here - LANE), lane_at(there - LANE));
            let after = lanes.equal(lane_at(here), lane_at(there));
            befores[index] = before.leading_ones();
            afters[index] = after.trailing_ones();
        }
        repeats.count = count;
        repeats.place_useful(&words, &befores, &afters);
        repeats.drop_overlaps(writer.written as u32);
        writer.push(&repeats);
    }
    push_literal(&raw[writer.written..], &mut writer.out);
}

#[inline(always)]
fn in_groups(count: usize) -> usize {
    count.next_multiple_of(GROUP).min(MOST_WORDS)
}

impl Repeats {
    /// Makes one for each word. It is empty if it is too short, or if one of the next few starts about as early.
    #[inline(always)]
    fn place_useful(&mut self, words: &PerWord, befores: &PerWord, afters: &PerWord) {
        const WORTH_A_COPY: u32 = 3;
        let Repeats { starts, ends, .. } = self;
        for index in 0..in_groups(self.count) {
            let is_long = befores[index] + afters[index] >= SHORTEST_COPY;
            starts[index] =
                select_unpredictable(is_long, words[index].wrapping_sub(befores[index]), NO_START);
        }
        starts[self.count..][..GROUP].fill(NO_START);
        for index in 0..in_groups(self.count) {
            let later = starts[index + 1]
                .min(starts[index + 2])
                .min(starts[index + 3]);
            let is_needed = starts[index].wrapping_add(WORTH_A_COPY) <= later;
            ends[index] = select_unpredictable(is_needed, words[index] + afters[index], 0);
        }
    }

    /// Starts each after the end of the one before, and keeps those that are still long enough.
    #[inline(always)]
    fn drop_overlaps(&mut self, mut covered: u32) {
        let mut kept = 0;
        for index in 0..self.count.min(MOST_WORDS) {
            let start = covered.max(self.starts[index]);
            let end = self.ends[index];
            let is_long = end >= start + SHORTEST_COPY;
            self.starts[kept % MOST_WORDS] = start;
            self.ends[kept % MOST_WORDS] = end;
            self.offsets[kept % MOST_WORDS] = self.offsets[index];
            kept += usize::from(is_long);
            covered = select_unpredictable(is_long, end, covered);
        }
        self.count = kept;
    }
}

/// No stretch's copies and short literals take more bytes.
const MOST_ELEMENT_BYTES: usize = 2 * STRETCH;

/// Writes repeats as copies, and what lies between them as literals.
struct ElementWriter<'a> {
    raw: &'a [u8],
    /// The bytes of `raw` that the elements so far stand for.
    written: usize,
    out: Appender<'a>,
    copies: PerWord,
    /// PERF: elements are put together here, where no write needs a check for room.
    room: [u8; MOST_ELEMENT_BYTES + 2 * LANE],
}

impl<'a> ElementWriter<'a> {
    #[inline(always)]
    fn new(raw: &'a [u8], out: &'a mut Vec<u8>) -> ElementWriter<'a> {
        ElementWriter {
            raw,
            written: 0,
            out: Appender::to(out),
            copies: [0; MOST_WORDS],
            room: [0; MOST_ELEMENT_BYTES + 2 * LANE],
        }
    }

    #[inline(always)]
    fn push(&mut self, repeats: &Repeats) {
        for index in 0..in_groups(repeats.count) {
            let len = repeats.ends[index].wrapping_sub(repeats.starts[index]);
            self.copies[index] = copy(len, repeats.offsets[index]);
        }
        let mut written = self.written;
        let mut used = 0;
        for index in 0..repeats.count.min(MOST_WORDS) {
            let gap = repeats.starts[index] as usize - written;
            match self.raw.get(written..written + LANE) {
                Some(bytes) if gap <= LANE => {
                    let room = &mut self.room[used % MOST_ELEMENT_BYTES..];
                    room[0] = (gap << 2).wrapping_sub(4) as u8;
                    room[1..=LANE].copy_from_slice(bytes);
                    used += gap + usize::from(gap > 0);
                }
                _ => {
                    std::hint::cold_path();
                    self.out.push(&self.room[..std::mem::take(&mut used)]);
                    push_literal(&self.raw[written..written + gap], &mut self.out);
                }
            }
            let copy = self.copies[index];
            self.room[used % MOST_ELEMENT_BYTES..][..4].copy_from_slice(&copy.to_le_bytes());
            used += (copy >> 24) as usize;
            written = repeats.ends[index] as usize;
        }
        self.out.push(&self.room[..used]);
        self.written = written;
    }
}

/// Notes where each run of spaces, marks and zeros ends, but for those that another follows
/// closely. Returns their number.
#[inline(always)]
fn find_words(lanes: impl Lanes, stretch: &[u8], first: u32, words: &mut PerWord) -> usize {
    const MOST_IN_A_BLOCK: usize = BLOCK / 4;
    let mut count = 0;
    let blocks = stretch.as_chunks::<LANE>().0.as_chunks::<2>().0;
    for (halves, start) in blocks.iter().zip((first..).step_by(BLOCK)) {
        let marks = lanes.join(
            lanes.within(&halves[0], 0, b'/'),
            lanes.within(&halves[1], 0, b'/'),
        );
        let last_marks = marks & !(marks >> 1);
        let mut bits = last_marks & !(last_marks >> 2 | last_marks >> 3);
        let found = bits.count_ones() as usize;
        let room = &mut words[count..count + MOST_IN_A_BLOCK];
        // PERF: codes have up to four in a block and prose up to twelve, so both branches are foreseen.
        note_places(&mut room[..4], start, &mut bits);
        if found > 4 {
            note_places(&mut room[4..12], start, &mut bits);
            if found > 12 {
                note_places(&mut room[12..], start, &mut bits);
            }
        }
        count += found;
    }
    count
}

#[inline(always)]
fn note_places(places: &mut [u32], start: u32, bits: &mut u64) {
    for place in places {
        // PERF: as plain stores, the compiler would gather them in a vector, which is slower.
        // SAFETY: it writes to a reference.
        unsafe { std::ptr::from_mut(place).write_volatile(start + bits.trailing_zeros()) };
        *bits &= bits.wrapping_sub(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::portable::lanes::Portable;
    use crate::kernel::snappy::elements::unpacked;

    #[test]
    fn the_snap_crate_reads_repeated_words() {
        let mut random = fastrand::Rng::with_seed(16);
        let mut halved = 0;
        for round in 0..200 {
            let longest = [4, 12, 400][round % 3];
            let word = |_| {
                (0..random.usize(1..longest))
                    .map(|_| *random.choice(b"\0 ,abcdefg0123\xC3\xFF").unwrap())
                    .collect()
            };
            let words: Vec<Vec<u8>> = (0..[1, 30, 3000][round / 3 % 3]).map(word).collect();
            let mut raw = Vec::new();
            let len = random.usize(..if round < 27 { 200_000 } else { 4000 });
            while raw.len() < len {
                raw.extend(&words[random.usize(..words.len())]);
            }
            let mut packed = Vec::new();
            let mut portably = Vec::new();
            let key = [Key::WORD, Key::CODE][round % 2];
            push_repeated_words(&raw, key, &mut packed);
            repeated_words(Portable, &raw, key, &mut portably);
            assert!(packed == portably && unpacked(raw.len(), &packed) == raw);
            halved += usize::from(packed.len() * 2 < raw.len());
        }
        assert!(halved > 10, "{halved}");
    }
}
