//! Sorted rows, in memory or on disk, that are read back a block at a time.

use arrow_array::RecordBatch;

use crate::base::error::Result;
use crate::pipeline::spool::{SpoolFile, SpooledBatches};
use crate::table::sizes::batch_bytes;

/// A few neighbouring rows of a run.
pub struct Block {
    pub rows: RecordBatch,
    pub bytes: usize,
}

/// Where a stretch's blocks are.
enum Place {
    Memory(Vec<RecordBatch>),
    Disk(SpooledBatches),
}

/// The rows that one thread has sorted at a time.
pub struct Stretch {
    place: Place,
    block_bytes: Vec<usize>,
}

/// Stretches that follow each other in order. Input that is sorted already makes just one run.
pub struct Run(pub Vec<Stretch>);

fn memory_of(block: &RecordBatch) -> usize {
    /// An array and a slice of it take about this much besides their values.
    const BYTES_A_COLUMN: usize = 256;
    batch_bytes(block) as usize + block.num_columns() * BYTES_A_COLUMN
}

impl Stretch {
    /// `sorted` is not empty.
    pub fn of(sorted: &RecordBatch, bytes_a_block: usize) -> Stretch {
        let rows = sorted.num_rows();
        let rows_a_block = rows.div_ceil(
            (batch_bytes(sorted) as usize)
                .div_ceil(bytes_a_block)
                .max(1),
        );
        let starts = (0..rows).step_by(rows_a_block);
        let blocks =
            Vec::from_iter(starts.map(|start| sorted.slice(start, rows_a_block.min(rows - start))));
        Stretch {
            block_bytes: blocks.iter().map(memory_of).collect(),
            place: Place::Memory(blocks),
        }
    }

    /// The blocks are the same wherever they lie, so that a merge gives the same batches.
    pub fn move_to_disk(&mut self, file: &mut SpoolFile) -> Result<()> {
        if let Place::Memory(blocks) = &self.place {
            let spooled = file.append(blocks[0].schema_ref(), blocks.iter().cloned().map(Ok))?;
            self.place = Place::Disk(spooled);
        }
        Ok(())
    }

    fn blocks(&self) -> impl Iterator<Item = Result<Block>> + Send {
        let batches: Box<dyn Iterator<Item = Result<RecordBatch>> + Send> = match &self.place {
            Place::Memory(blocks) => Box::new(blocks.iter().cloned().map(Ok)),
            Place::Disk(spooled) => Box::new(spooled.read()),
        };
        batches
            .zip(&self.block_bytes)
            .map(|(rows, &bytes)| Ok(Block { rows: rows?, bytes }))
    }
}

impl Run {
    pub fn blocks(&self) -> impl Iterator<Item = Result<Block>> + Send {
        self.0.iter().flat_map(Stretch::blocks)
    }

    /// The size of each block, in order.
    pub fn block_bytes(&self) -> impl Iterator<Item = usize> {
        self.0
            .iter()
            .flat_map(|stretch| stretch.block_bytes.iter().copied())
    }

    pub fn largest_block(&self) -> usize {
        self.block_bytes().max().unwrap_or(0)
    }
}
