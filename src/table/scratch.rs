//! Working space for blocks of cells.

use std::ops::Range;

use arrow_buffer::NullBuffer;

use crate::base::cells::Cells;
use crate::base::limits::SLACK;
use crate::kernel::cpu::vectorised;

/// Room for cells that have to be put together.
#[derive(Default)]
pub struct Scratch {
    pub(super) data: Vec<u8>,
    pub(super) starts: Vec<u32>,
    pub(super) ends: Vec<u32>,
}

impl Scratch {
    pub(super) fn resize(&mut self, rows: usize) {
        self.starts.resize(rows, 0);
        self.ends.resize(rows, 0);
    }

    pub(super) fn over<'a>(&'a self, data: &'a [u8]) -> Cells<'a> {
        Cells {
            data,
            starts: &self.starts,
            ends: &self.ends,
        }
    }

    pub(super) fn copied_cells(&mut self) -> Cells<'_> {
        self.data.extend([0; SLACK]);
        self.over(&self.data)
    }

    /// Some rows of `cells`.
    pub fn pick<'a>(&'a mut self, cells: Cells<'a>, rows: &[usize]) -> Cells<'a> {
        self.resize(0);
        self.starts
            .extend(rows.iter().map(|row| cells.starts[*row]));
        self.ends.extend(rows.iter().map(|row| cells.ends[*row]));
        self.over(cells.data)
    }

    pub(super) fn copy<'a>(&mut self, values: impl Iterator<Item = &'a [u8]>) -> Cells<'_> {
        self.resize(0);
        self.data.clear();
        for value in values {
            self.starts.push(self.data.len() as u32);
            self.data.extend_from_slice(value);
            self.ends.push(self.data.len() as u32);
        }
        self.copied_cells()
    }

    /// A null's slot may hold any bytes, so it is made empty.
    pub(super) fn blank_nulls(&mut self, nulls: Option<&NullBuffer>, rows: &Range<usize>) {
        let Some(nulls) = nulls else { return };
        let words = nulls.inner().slice(rows.start, rows.len());
        for ((word, starts), ends) in words
            .bit_chunks()
            .iter_padded()
            .zip(self.starts.chunks(64))
            .zip(self.ends.chunks_mut(64))
        {
            vectorised!(|| {
                for (bit, (start, end)) in starts.iter().zip(ends).enumerate() {
                    *end = if word >> bit & 1 == 1 { *end } else { *start };
                }
            });
        }
    }
}
