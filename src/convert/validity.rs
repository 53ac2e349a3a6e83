//! A column's null mask, while it is converted.

use arrow_buffer::{BooleanBufferBuilder, NullBuffer};

use crate::base::cells::Cells;
use crate::kernel::cpu::vectorised;

/// A null mask that costs nothing until the first null.
pub struct Validity {
    rows: usize,
    bits: Option<BooleanBufferBuilder>,
}

impl Validity {
    pub fn new(rows: usize) -> Validity {
        Validity { rows, bits: None }
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        let all_valid = || {
            let mut bits = BooleanBufferBuilder::new(self.rows);
            bits.append_n(self.rows, true);
            bits
        };
        self.bits.get_or_insert_with(all_valid).as_slice_mut()
    }

    #[inline]
    pub fn clear(&mut self, row: usize) {
        self.bytes()[row / 8] &= !(1 << (row % 8));
    }

    /// Makes the empty cells of a block null, and its others valid. Returns the bits from the block's first row on.
    pub fn clear_empty(&mut self, first_row: usize, cells: Cells<'_>) -> &[u8] {
        let bytes = &mut self.bytes()[first_row / 8..];
        let words = bytes.chunks_mut(4);
        vectorised!(|| {
            for ((starts, ends), word) in cells
                .starts
                .chunks(32)
                .zip(cells.ends.chunks(32))
                .zip(words)
            {
                let spans = starts.iter().zip(ends).enumerate();
                let bits = spans.fold(0, |bits, (bit, (start, end))| {
                    bits | u32::from(start != end) << bit
                });
                word.copy_from_slice(&bits.to_le_bytes()[..word.len()]);
            }
        });
        bytes
    }

    pub fn finish(self) -> Option<NullBuffer> {
        self.bits.map(|mut bits| NullBuffer::new(bits.finish()))
    }
}
