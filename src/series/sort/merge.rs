//! Cuts sorted runs into portions, each of which holds the next rows of all of them.
//!
//! It compares only the ends of blocks. The rows within a portion are left for any thread to sort.

use arrow_array::RecordBatch;

use super::run::{Block, Run};
use crate::base::error::{Error, Result};
use crate::series::keys::Keys;

/// How far one run has been read.
struct Cursor<'a> {
    blocks: Box<dyn Iterator<Item = Result<Block>> + Send + 'a>,
    blocks_left: usize,
    /// Rows for the next portion.
    taken: Vec<RecordBatch>,
    /// The last block that was read, with its keys, and how many of its rows have been taken.
    block: RecordBatch,
    keys: Keys,
    rows_taken: usize,
}

/// Runs, while they are merged.
pub struct Merge<'a> {
    key_columns: &'a [usize],
    cursors: Vec<Cursor<'a>>,
    /// The cursors with blocks left. The one whose block ends lowest is last, and of two equal ones the earlier run.
    open: Vec<usize>,
}

fn next_block(blocks: &mut dyn Iterator<Item = Result<Block>>) -> Result<Block> {
    blocks
        .next()
        .ok_or_else(|| Error::bad_input("a temporary file has changed"))?
}

/// The length of the start of `0..count` for which a test holds.
fn count_while(count: usize, holds: impl Fn(usize) -> Result<bool>) -> Result<usize> {
    let mut range = 0..count;
    while !range.is_empty() {
        let middle = range.start.midpoint(range.end);
        if holds(middle)? {
            range.start = middle + 1
        } else {
            range.end = middle
        }
    }
    Ok(range.start)
}

impl Cursor<'_> {
    fn take_until(&mut self, end: usize) {
        if end > self.rows_taken {
            self.taken
                .push(self.block.slice(self.rows_taken, end - self.rows_taken));
            self.rows_taken = end;
        }
    }

    fn last_row(&self) -> usize {
        self.keys.rows - 1
    }
}

impl<'a> Merge<'a> {
    pub fn new(runs: &'a [Run], key_columns: &'a [usize]) -> Result<Merge<'a>> {
        let mut merge = Merge {
            key_columns,
            cursors: Vec::new(),
            open: Vec::new(),
        };
        for (index, run) in runs.iter().enumerate() {
            let mut blocks = Box::new(run.blocks());
            let block = next_block(&mut blocks)?.rows;
            merge.cursors.push(Cursor {
                blocks,
                blocks_left: run.block_bytes().count() - 1,
                taken: Vec::new(),
                keys: Keys::of(&block, key_columns)?,
                block,
                rows_taken: 0,
            });
            merge.keep_open(index)?;
        }
        Ok(merge)
    }

    pub fn has_ended(&self) -> bool {
        self.cursors.is_empty()
    }

    /// The next rows, run by run, so that a stable sort keeps ties in their order. `is_full` gets rows and bytes.
    pub fn next_portion(
        &mut self,
        is_full: impl Fn(usize, usize) -> bool,
    ) -> Result<Vec<RecordBatch>> {
        let mut rows = 0;
        let mut bytes = 0;
        while let Some(lowest) = self.open.pop_if(|_| rows == 0 || !is_full(rows, bytes)) {
            let cursor = &mut self.cursors[lowest];
            let block = next_block(&mut cursor.blocks)?;
            rows += block.rows.num_rows();
            bytes += block.bytes;
            cursor.take_until(cursor.keys.rows);
            cursor.blocks_left -= 1;
            cursor.keys = Keys::of(&block.rows, self.key_columns)?;
            cursor.block = block.rows;
            cursor.rows_taken = 0;
            self.keep_open(lowest)?;
        }
        for index in 0..self.cursors.len() {
            let end = self.rows_before_any_unread(index)?;
            self.cursors[index].take_until(end);
        }
        let portion = self
            .cursors
            .iter_mut()
            .flat_map(|cursor| cursor.taken.drain(..))
            .collect();
        if self.open.is_empty() {
            self.cursors.clear();
        }
        Ok(portion)
    }

    /// How many rows of a cursor's block must come before all the blocks that have not been read.
    fn rows_before_any_unread(&self, index: usize) -> Result<usize> {
        let keys = &self.cursors[index].keys;
        let Some(&lowest) = self.open.last() else {
            return Ok(keys.rows);
        };
        let bound = &self.cursors[lowest];
        let comparator = keys.comparator(&bound.keys)?;
        count_while(keys.rows, |row| {
            Ok(comparator
                .compare(row, bound.last_row())
                .then(index.cmp(&lowest))
                .is_le())
        })
    }

    /// Gives a cursor its place among the open ones, if it has blocks left.
    fn keep_open(&mut self, index: usize) -> Result<()> {
        let cursor = &self.cursors[index];
        if cursor.blocks_left == 0 {
            return Ok(());
        }
        let place = count_while(self.open.len(), |place| {
            let other = &self.cursors[self.open[place]];
            let order = other
                .keys
                .comparator(&cursor.keys)?
                .compare(other.last_row(), cursor.last_row());
            Ok(order.then(self.open[place].cmp(&index)).is_gt())
        })?;
        self.open.insert(place, index);
        Ok(())
    }
}
