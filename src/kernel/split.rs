//! Finds the separators and line ends of delimited text, 64 bytes at a time.

use super::portable::split::find_portably;
use super::syntax::{BLOCK, Breaks, CsvSyntax, State};

/// Where a text's fields end.
pub struct BreakIndex {
    pub positions: Vec<u32>,
    /// How many of the positions are a CR or an LF.
    pub line_ends: usize,
    pub end_state: State,
}

impl CsvSyntax {
    /// Calls `each` with every block's offset and its breaks outside quotes. `data` starts a record.
    #[inline(always)]
    pub fn scan(self, data: &[u8], mut each: impl FnMut(usize, Breaks)) -> State {
        #[cfg(any(
            target_arch = "x86_64",
            all(target_arch = "aarch64", target_endian = "little")
        ))]
        if super::cpu::uses_vectors() {
            // SAFETY: `uses_vectors` found these features on this processor.
            return unsafe { super::vector::split::scan(self, data, &mut each) };
        }
        self.scan_with(data, find_portably, &mut each)
    }

    /// The position of every break in `data`, after a first entry that stands for position -1.
    pub fn index(self, data: &[u8]) -> BreakIndex {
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
        BreakIndex {
            positions,
            line_ends,
            end_state,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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

            let (mut best, mut portable) = (Vec::new(), Vec::new());
            assert_eq!(
                syntax.scan(data.as_bytes(), |_, breaks| best.push(breaks)),
                state,
                "{data:?}"
            );
            assert_eq!(
                syntax.scan_with(data.as_bytes(), find_portably, &mut |_, breaks| portable
                    .push(breaks)),
                state
            );
            assert_eq!((&best, &portable), (&expected, &expected), "{data:?}");
        }
    }
}
