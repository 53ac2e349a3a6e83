//! How much memory each part of a sort may take.

use crate::pipeline::ends::GroupSize;
use crate::settings::declared::Settings;

/// Between two sorts, each thread holds about four times this.
const USUAL_RUN_BYTES: usize = 12 << 20;
/// Sorting takes some 30 bytes a row, which is more than a narrow row has.
const MOST_ROWS_AT_A_TIME: usize = 1 << 18;
/// A small `chunkBytes` scales a sort down with it.
const CHUNKS_A_RUN: usize = 16;
const BLOCKS_A_RUN: usize = 512;
/// Each block stores some bytes for every column, so a wide table needs larger ones.
const LEAST_BLOCK_BYTES_A_COLUMN: usize = 512;

/// Sizes in bytes, and threads. None of them changes the order of the rows.
#[derive(Clone, Copy)]
pub struct Budget {
    /// What one thread sorts at a time.
    run_bytes: usize,
    /// Sorted rows beyond these go to disk.
    pub held_bytes: usize,
    pub threads: usize,
}

impl Budget {
    /// Rows that came from memory may as well stay there.
    pub fn of(settings: &Settings, is_in_memory: bool) -> Budget {
        let by_chunks = settings
            .table
            .chunk_bytes
            .map(|bytes| bytes.saturating_mul(CHUNKS_A_RUN));
        let run_bytes = by_chunks.unwrap_or(usize::MAX).clamp(1, USUAL_RUN_BYTES);
        Budget {
            run_bytes,
            held_bytes: if is_in_memory {
                usize::MAX
            } else {
                run_bytes * 2
            },
            threads: settings.thread_count(),
        }
    }

    pub fn run_size(self) -> GroupSize {
        GroupSize {
            rows: MOST_ROWS_AT_A_TIME,
            enough_rows: MOST_ROWS_AT_A_TIME,
            bytes: self.run_bytes,
        }
    }

    /// A merge holds one such block of each run.
    pub fn block_bytes(self, columns: usize) -> usize {
        let for_width = (columns * LEAST_BLOCK_BYTES_A_COLUMN).min(self.run_bytes / 4);
        (self.run_bytes / BLOCKS_A_RUN).max(for_width).max(1)
    }

    /// For all the blocks that a merge holds.
    pub fn merge_bytes(self) -> usize {
        self.run_bytes * 3 / 4
    }

    /// A merge gives at least this much at a time, even to a sink that would take less.
    pub fn least_portion_bytes(self) -> usize {
        self.run_bytes / 4
    }

    pub fn is_portion_full(self, wanted: GroupSize, rows: usize, bytes: usize) -> bool {
        self.run_size().is_reached(rows, bytes)
            || bytes >= self.least_portion_bytes() && wanted.is_reached(rows, bytes)
    }
}
