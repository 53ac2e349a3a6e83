//! What a loop over bytes asks of an instruction set, so that it is written once for all of them.

pub const LANE: usize = 32;
pub const BLOCK: usize = 2 * LANE;

/// Operations on 32 bytes. A mask has a bit for each byte, the first lowest. Get one from `with_lanes!`.
pub trait Lanes: Copy {
    fn equal(self, bytes: &[u8; LANE], others: &[u8; LANE]) -> u32;

    /// The bytes from `least` to `most`.
    fn within(self, bytes: &[u8; LANE], least: u8, most: u8) -> u32;

    /// The number that each eight bytes spell. They must be from 0 to 9.
    fn eights(self, digits: &[u8; LANE]) -> [u32; 4];

    #[inline(always)]
    fn find(self, bytes: &[u8; LANE], byte: u8) -> u32 {
        self.equal(bytes, &[byte; LANE])
    }

    #[inline(always)]
    fn join(self, first: u32, second: u32) -> u64 {
        u64::from(first) | u64::from(second) << LANE
    }

    /// For each bit, whether an odd number of `bits` lie at or below it: from an opening quote up to its closing one.
    #[inline(always)]
    fn parities(self, bits: u64) -> u64 {
        [1, 2, 4, 8, 16, 32]
            .iter()
            .fold(bits, |parity, shift| parity ^ parity << shift)
    }

    #[inline(always)]
    fn find_in_block(self, block: &[u8; BLOCK], byte: u8) -> u64 {
        let halves = block.as_chunks().0;
        self.join(self.find(&halves[0], byte), self.find(&halves[1], byte))
    }
}

/// The first `count` bytes are all ones, and the others zero.
#[inline(always)]
pub fn first_bytes(count: usize) -> &'static [u8; LANE] {
    static EDGE: [[u8; LANE]; 2] = [[0xFF; LANE], [0; LANE]];
    EDGE.as_flattened()[LANE - count.min(LANE)..]
        .first_chunk()
        .unwrap_or(&EDGE[1])
}

/// The place of the highest bit of a power of two or of a number below 2^24. Unlike `ilog2`, it runs on vectors.
#[inline(always)]
pub fn top_bit(number: u32) -> u32 {
    ((number as i32 as f32).to_bits() >> 23).wrapping_sub(127) & 31
}
