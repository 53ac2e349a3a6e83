//! Finds the separators and line ends of delimited text, 64 bytes at a time.

pub const BLOCK: usize = 64;

/// The bytes that structure a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Syntax {
    pub separator: u8,
    pub quote: Option<u8>,
    /// A backslash in a quoted field escapes the next character.
    pub backslash: bool,
    /// Spaces after a separator are padding, so a quote after them still opens a field.
    pub padded: bool,
}

/// Where in a field the next byte is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum State {
    #[default]
    Start,
    Unquoted,
    Quoted,
    /// Just after a quote in a quoted field: its end, or the first of a pair.
    AfterQuote,
    AfterBackslash,
}

/// One bit for each byte of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Breaks {
    pub separators: u64,
    /// Both CR and LF.
    pub line_ends: u64,
}

pub struct Index {
    pub positions: Vec<u32>,
    /// How many of the positions are a CR or an LF.
    pub line_ends: usize,
    pub end_state: State,
}

impl Syntax {
    /// The plain state machine: the definition of the syntax, and the path for unusual blocks.
    pub fn scan_bytes(self, bytes: &[u8], state: &mut State) -> Breaks {
        let mut breaks = Breaks::default();
        for (bit, &byte) in bytes.iter().enumerate() {
            let is_quote = Some(byte) == self.quote;
            *state = match *state {
                State::Quoted if is_quote => State::AfterQuote,
                State::Quoted if byte == b'\\' && self.backslash => State::AfterBackslash,
                State::Quoted | State::AfterBackslash => State::Quoted,
                State::Start | State::AfterQuote if is_quote => State::Quoted,
                _ if byte == self.separator => {
                    breaks.separators |= 1 << bit;
                    State::Start
                }
                _ if byte == b'\n' || byte == b'\r' => {
                    breaks.line_ends |= 1 << bit;
                    State::Start
                }
                State::Start if byte == b' ' && self.padded => State::Start,
                _ => State::Unquoted,
            };
        }
        breaks
    }

    /// Calls `each` with every block's offset and its breaks outside quotes. `data` starts a record.
    #[inline(always)]
    pub fn scan(self, data: &[u8], mut each: impl FnMut(usize, Breaks)) -> State {
        #[cfg(target_arch = "x86_64")]
        if super::uses_avx2() {
            // SAFETY: `uses_avx2` found these features on this processor.
            return unsafe { self.scan_avx2(data, &mut each) };
        }
        self.scan_with(data, find_portably, &mut each)
    }

    /// The position of every break in `data`, after a first entry that stands for position -1.
    pub fn index(self, data: &[u8]) -> Index {
        let mut positions = vec![u32::MAX; data.len() / 6 + 2 * BLOCK];
        let (mut len, mut line_ends) = (1, 0);
        let end_state = self.scan(
            data,
            #[inline(always)]
            |offset, breaks| {
                if positions.len() < len + BLOCK {
                    positions.resize(len + len / 2 + BLOCK, 0);
                }
                let mut bits = breaks.separators | breaks.line_ends;
                let count = bits.count_ones() as usize;
                // PERF: writing past the count is cheaper than a loop whose length is mispredicted.
                for group in positions[len..len + BLOCK].as_chunks_mut::<8>().0 {
                    for position in group {
                        *position = offset as u32 + bits.trailing_zeros();
                        bits &= bits.wrapping_sub(1);
                    }
                    if bits == 0 {
                        break;
                    }
                }
                len += count;
                line_ends += breaks.line_ends.count_ones() as usize;
            },
        );
        positions.truncate(len);
        Index { positions, line_ends, end_state }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
    fn scan_avx2(self, data: &[u8], each: &mut impl FnMut(usize, Breaks)) -> State {
        use std::arch::x86_64::{__m256i, _mm256_cmpeq_epi8, _mm256_movemask_epi8, _mm256_set1_epi8};
        let find = |block: &[u8; BLOCK], byte: u8| {
            let halves: [__m256i; 2] = bytemuck::cast(*block);
            let bits =
                |half| u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(half, _mm256_set1_epi8(byte as i8))) as u32);
            let mut found = bits(halves[0]) | bits(halves[1]) << 32;
            // PERF: without this barrier, the compiler shifts these bits as 64 separate bytes.
            // SAFETY: the assembly is empty.
            unsafe { std::arch::asm!("/* {0} */", inout(reg) found, options(pure, nomem, nostack, preserves_flags)) };
            found
        };
        self.scan_with(data, find, each)
    }

    #[inline(always)]
    fn scan_with(
        self,
        data: &[u8],
        find: impl Fn(&[u8; BLOCK], u8) -> u64,
        each: &mut impl FnMut(usize, Breaks),
    ) -> State {
        let mut carry = Carry::of(State::Start);
        let (blocks, rest) = data.as_chunks::<BLOCK>();
        for (index, block) in blocks.iter().enumerate() {
            let found =
                Breaks { separators: find(block, self.separator), line_ends: find(block, b'\n') | find(block, b'\r') };
            let is_plain = !(self.backslash && (carry.is_escaped || find(block, b'\\') != 0)
                || self.padded && block[BLOCK - 1] == b' ');
            let breaks = match self.quote {
                Some(quote) if is_plain => outside_quotes(found, find(block, quote), &mut carry),
                Some(_) => None,
                None => Some(found),
            };
            let by_bytes = || {
                std::hint::cold_path();
                let mut state = carry.state();
                let breaks = self.scan_bytes(block, &mut state);
                carry = Carry::of(state);
                breaks
            };
            each(index * BLOCK, breaks.unwrap_or_else(by_bytes));
        }
        let mut state = carry.state();
        each(blocks.len() * BLOCK, self.scan_bytes(rest, &mut state));
        state
    }
}

/// A [`State`] as the bits that the next block needs.
#[derive(Clone, Copy)]
struct Carry {
    /// All ones inside quotes, and else zero.
    inside: u64,
    /// One after a separator or line end, and after a quote.
    after_end: u64,
    after_quote: u64,
    is_escaped: bool,
}

impl Carry {
    fn of(state: State) -> Carry {
        Carry {
            inside: if matches!(state, State::Quoted | State::AfterBackslash) { u64::MAX } else { 0 },
            after_end: (state == State::Start).into(),
            after_quote: (state == State::AfterQuote).into(),
            is_escaped: state == State::AfterBackslash,
        }
    }

    fn state(self) -> State {
        match self {
            Carry { is_escaped: true, .. } => State::AfterBackslash,
            Carry { inside: 1.., .. } => State::Quoted,
            Carry { after_quote: 1, .. } => State::AfterQuote,
            Carry { after_end: 1, .. } => State::Start,
            _ => State::Unquoted,
        }
    }
}

/// Masks out what lies between quotes by their parity. That is right only while every opening quote
/// starts a field or ends a pair, so a block with a stray quote (`5" disk`) gets `None`.
#[inline(always)]
fn outside_quotes(found: Breaks, quotes: u64, carry: &mut Carry) -> Option<Breaks> {
    let inside = [1, 2, 4, 8, 16, 32].iter().fold(quotes, |parity, shift| parity ^ parity << shift) ^ carry.inside;
    let ends = found.separators | found.line_ends;
    let may_open = (ends | quotes) << 1 | carry.after_end | carry.after_quote;
    if quotes & inside & !may_open != 0 {
        return None;
    }
    *carry = Carry {
        inside: (inside as i64 >> 63) as u64,
        after_end: ends >> 63,
        after_quote: quotes >> 63,
        is_escaped: false,
    };
    Some(Breaks { separators: found.separators & !inside, line_ends: found.line_ends & !inside })
}

#[inline(always)]
fn find_portably(block: &[u8; BLOCK], byte: u8) -> u64 {
    let flags = block.map(|own| u8::from(own == byte));
    // The multiplication gathers the low bit of each of eight bytes into the top byte.
    let gather = |word: &[u8; 8]| u64::from_le_bytes(*word).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks::<8>().0.iter().rev().fold(0, |bits, word| bits << 8 | gather(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_block_scanners_agree_with_the_state_machine() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..4000 {
            let syntax = Syntax { separator: b',', quote: Some(b'"'), backslash: random.bool(), padded: random.bool() };
            let pieces = ["a", "bcdefgh", ",", ",", "\n", "\r\n", ",\"x,\n\"", ",\"\"\"y\",", " ", "\"", "\\"];
            let usable = random.usize(8..=pieces.len());
            let data: String = (0..random.usize(..150)).map(|_| pieces[random.usize(..usable)]).collect();
            let mut state = State::Start;
            let mut expected: Vec<Breaks> =
                data.as_bytes().chunks(BLOCK).map(|bytes| syntax.scan_bytes(bytes, &mut state)).collect();
            expected.resize(data.len() / BLOCK + 1, Breaks::default());

            let (mut best, mut portable) = (Vec::new(), Vec::new());
            assert_eq!(syntax.scan(data.as_bytes(), |_, breaks| best.push(breaks)), state, "{data:?}");
            assert_eq!(syntax.scan_with(data.as_bytes(), find_portably, &mut |_, breaks| portable.push(breaks)), state);
            assert_eq!((&best, &portable), (&expected, &expected), "{data:?}");
        }
    }
}
