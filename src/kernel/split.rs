//! Finds the separators and line ends of delimited text, 64 bytes at a time.

use super::cpu::with_lanes;
use super::lanes::{BLOCK, Lanes};
use super::syntax::{Breaks, CsvSyntax, State};

const QUOTED_EXAMPLES: usize = 32;

/// Where a text's fields end.
pub struct BreakIndex {
    pub positions: Vec<u32>,
    /// How many of the positions are a CR or an LF.
    pub line_ends: usize,
    /// The fields that go on after a closing quote, each by the entry in `positions` before it.
    pub oddly_quoted: Vec<u32>,
    /// The number of fields that start with a quote, and some of the first, each as in `oddly_quoted`.
    pub quoted_count: usize,
    pub first_quoted: Vec<u32>,
    /// Whether an oddly quoted field goes on with anything but a second quote or spaces.
    pub has_stray_quote: bool,
    pub end_state: State,
}

impl CsvSyntax {
    /// Calls `each` with every block's offset and its breaks outside quotes. `data` starts a record.
    #[inline(always)]
    pub fn scan(self, data: &[u8], each: impl FnMut(usize, Breaks)) -> State {
        with_lanes!(|lanes| self.scan_with(data, lanes, each))
    }

    /// The position of every break in `data`, after a first entry that stands for position -1.
    pub fn index(self, data: &[u8]) -> BreakIndex {
        // PERF: the usual syntaxes each get a loop with nothing to ask about the others.
        let plain = |quote| CsvSyntax {
            separator: self.separator,
            quote,
            backslash: false,
            padded: false,
        };
        match self.quote {
            None => with_lanes!(|lanes| plain(None).index_with(data, lanes)),
            Some(quote) if !self.backslash && !self.padded => {
                with_lanes!(|lanes| plain(Some(quote)).index_with(data, lanes))
            }
            _ => with_lanes!(|lanes| self.index_with(data, lanes)),
        }
    }

    /// A little more than the text's start suggests, so that its index seldom has to grow and be copied.
    fn likely_breaks(self, data: &[u8]) -> usize {
        let start = &data[..data.len().min(1024)];
        let is_break = |byte: &&u8| [self.separator, b'\r', b'\n'].contains(byte);
        let count = start.iter().filter(is_break).count();
        (count + count / 8) * data.len().div_ceil(1024)
    }

    #[inline(always)]
    fn index_with(self, data: &[u8], lanes: impl Lanes) -> BreakIndex {
        let mut positions = Vec::with_capacity(self.likely_breaks(data) + 2 * BLOCK);
        positions.push(u32::MAX);
        let mut line_ends = 0;
        let mut oddly_quoted = Vec::new();
        let mut has_stray_quote = false;
        let mut quoted_count = 0;
        let mut first_quoted = Vec::new();
        let end_state = self.scan_with(
            data,
            lanes,
            #[inline(always)]
            |offset, breaks| {
                let bits = breaks.separators | breaks.line_ends;
                let field_of_first = |marks: u64| {
                    positions.len() as u32 - 1 + (bits & (marks ^ (marks - 1))).count_ones()
                };
                if quoted_count < QUOTED_EXAMPLES && breaks.opening_quotes != 0 {
                    std::hint::cold_path();
                    first_quoted.push(field_of_first(breaks.opening_quotes));
                }
                quoted_count += breaks.opening_quotes.count_ones() as usize;
                let mut odd = breaks.after_quotes;
                while odd != 0 {
                    oddly_quoted.push(field_of_first(odd));
                    has_stray_quote |=
                        self.is_stray_text(&data[offset + odd.trailing_zeros() as usize..]);
                    odd &= odd - 1;
                }
                push_positions(&mut positions, offset as u32, bits);
                line_ends += breaks.line_ends.count_ones() as usize;
            },
        );
        BreakIndex {
            positions,
            line_ends,
            oddly_quoted,
            quoted_count,
            first_quoted,
            has_stray_quote,
            end_state,
        }
    }
}

/// Appends the place of each of a block's `bits`, counted from `offset`.
#[inline(always)]
pub(super) fn push_positions(positions: &mut Vec<u32>, offset: u32, mut bits: u64) {
    let len = positions.len() + bits.count_ones() as usize;
    positions.reserve(BLOCK);
    // PERF: writing past the count is cheaper than a loop whose length is mispredicted.
    for group in positions.spare_capacity_mut()[..BLOCK]
        .as_chunks_mut::<8>()
        .0
    {
        for position in group {
            // PERF: as a plain store, the compiler would gather the eight in a vector, which is slower.
            // SAFETY: it writes to a reference.
            unsafe {
                position
                    .as_mut_ptr()
                    .write_volatile(offset + bits.trailing_zeros())
            };
            bits &= bits.wrapping_sub(1);
        }
        if bits == 0 {
            break;
        }
    }
    // SAFETY: the loop wrote a position for each of the bits that `len` counts.
    unsafe { positions.set_len(len) };
}

/// Fills `starts` and `ends` with what `span` makes of each pair of `bounds` that lies a `stride` after the last.
#[inline(always)]
pub fn gather_spans(
    bounds: &[u32],
    stride: usize,
    starts: &mut [u32],
    ends: &mut [u32],
    span: impl Fn(u32, u32) -> (u32, u32),
) {
    let Some(last_row) = starts.len().checked_sub(1) else {
        return;
    };
    assert!(last_row.saturating_mul(stride) < bounds.len().saturating_sub(1));
    for (row, (start, end)) in starts.iter_mut().zip(ends).enumerate() {
        // SAFETY: the last row's pair lies within `bounds`, as asserted above.
        let pair = unsafe { bounds.get_unchecked(row * stride..row * stride + 2) };
        (*start, *end) = span(pair[0], pair[1]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::portable::lanes::Portable;

    #[test]
    fn both_block_scanners_agree_with_the_state_machine() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..4000 {
            let syntax = CsvSyntax {
                separator: b',',
                quote: Some(b'"'),
                backslash: random.bool(),
                padded: random.bool(),
            };
            let pieces = [
                "a",
                "bcdefgh",
                ",",
                ",",
                "\n",
                "\r\n",
                ",\"x,\n\"",
                ",\"\"\"y\",",
                " ",
                "\"",
                "\\",
            ];
            let usable = random.usize(8..=pieces.len());
            let data: String = (0..random.usize(..150))
                .map(|_| pieces[random.usize(..usable)])
                .collect();
            let mut state = State::Start;
            let mut expected: Vec<Breaks> = data
                .as_bytes()
                .chunks(BLOCK)
                .map(|bytes| syntax.scan_bytes(bytes, &mut state))
                .collect();
            expected.resize(data.len() / BLOCK + 1, Breaks::default());

            let mut best = Vec::new();
            let mut portable = Vec::new();
            assert_eq!(
                syntax.scan(data.as_bytes(), |_, breaks| best.push(breaks)),
                state,
                "{data:?}"
            );
            assert_eq!(
                syntax.scan_with(data.as_bytes(), Portable, |_, breaks| portable.push(breaks)),
                state
            );
            assert_eq!((&best, &portable), (&expected, &expected), "{data:?}");
        }
    }
}
