//! A block of cells, in the form that every kernel takes.

use super::mark::Mark;

/// Values as stretches of one buffer.
#[derive(Clone, Copy, Debug)]
pub struct Cells<'a> {
    pub data: &'a [u8],
    pub starts: &'a [u32],
    pub ends: &'a [u32],
}

impl<'a> Cells<'a> {
    #[inline]
    pub fn len(self) -> usize {
        self.starts.len()
    }

    #[inline]
    pub fn get(self, row: usize) -> &'a [u8] {
        self.data
            .get(self.starts[row] as usize..self.ends[row] as usize)
            .unwrap_or_default()
    }

    /// Each value's start and length.
    #[inline]
    pub fn spans(self) -> impl Iterator<Item = (usize, usize)> + 'a {
        self.starts
            .iter()
            .zip(self.ends)
            .map(|(start, end)| (*start as usize, end.wrapping_sub(*start) as usize))
    }

    /// Whether every value is `text`, which should be short.
    pub fn are_all(self, text: &[u8]) -> bool {
        // PERF: no loop ends early, so that each is short or runs on vectors.
        let has_byte = |(at, byte): (usize, &u8)| {
            let is_there = |start: &u32| self.data.get(*start as usize + at) == Some(byte);
            self.starts
                .iter()
                .fold(true, |all, start| all & is_there(start))
        };
        let other_lengths = self
            .spans()
            .fold(0, |any, (_, len)| any | (len ^ text.len()) as u32);
        other_lengths == 0 && text.iter().enumerate().all(has_byte)
    }

    /// The starts and ends of each whole group of `N` values.
    #[inline(always)]
    pub fn groups<const N: usize>(self) -> impl Iterator<Item = (&'a [u32; N], &'a [u32; N])> {
        self.starts
            .as_chunks()
            .0
            .iter()
            .zip(self.ends.as_chunks().0)
    }

    #[inline]
    pub fn iter(self) -> impl Iterator<Item = &'a [u8]> {
        self.spans()
            .map(move |(start, len)| self.data.get(start..start + len).unwrap_or_default())
    }
}

/// Room for what a block of cells is read as, a place for each cell.
pub struct BlockValues<'a> {
    pub millis: &'a mut [i64],
    pub marks: &'a mut [Mark],
    /// The nanoseconds past each millisecond. It is empty where they are not wanted.
    pub nanos: &'a mut [u32],
}

impl<'a> BlockValues<'a> {
    pub fn without_nanos(millis: &'a mut [i64], marks: &'a mut [Mark]) -> BlockValues<'a> {
        BlockValues {
            millis,
            marks,
            nanos: &mut [],
        }
    }

    /// The same room, lent for a shorter time.
    pub fn reborrow(&mut self) -> BlockValues<'_> {
        self.rows(0..self.marks.len())
    }

    pub fn rows(&mut self, rows: std::ops::Range<usize>) -> BlockValues<'_> {
        let nanos = self.nanos.get_mut(rows.clone()).unwrap_or_default();
        BlockValues {
            millis: &mut self.millis[rows.clone()],
            marks: &mut self.marks[rows],
            nanos,
        }
    }

    #[inline(always)]
    pub fn set(&mut self, row: usize, stamp: Stamp) {
        self.millis[row] = stamp.millis;
        self.marks[row] = stamp.mark;
        if let Some(nanos) = self.nanos.get_mut(row) {
            *nanos = stamp.nanos;
        }
    }
}

/// A parsed value: an instant if its mark has an offset, else wall-clock time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub millis: i64,
    pub mark: Mark,
    /// Past the millisecond, so below a million.
    pub nanos: u32,
}

impl Stamp {
    /// For a cell that has no value, with the mark that says why.
    pub const fn none(mark: Mark) -> Stamp {
        Stamp {
            millis: 0,
            mark,
            nanos: 0,
        }
    }

    /// A value, marked as floored if it has `nanos`.
    #[inline(always)]
    pub fn new(millis: i64, nanos: u32, mark: Mark) -> Stamp {
        Stamp {
            millis,
            mark: mark | Mark::FLOORED.when(nanos != 0),
            nanos,
        }
    }
}
