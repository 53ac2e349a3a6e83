//! The first half of a sort: a sink that makes sorted runs of its rows.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use arrow_array::RecordBatch;

use super::budget::Budget;
use super::drain::{SortedRuns, Unchanged, Watch};
use super::in_memory::sorted;
use super::run::{Run, Stretch};
use crate::base::error::Result;
use crate::base::sync::{into_value, lock};
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink, nothing_to_write};
use crate::pipeline::spool::SpoolFile;
use crate::series::keys::Keys;
use crate::table::sizes::batch_bytes;

/// Takes rows in any order. Without keys, it just keeps them.
pub struct Sorter {
    keys: Vec<usize>,
    budget: Budget,
    bytes_taken: AtomicUsize,
    /// Each thread writes to a file of its own.
    idle_files: Mutex<Vec<SpoolFile>>,
    stored: Mutex<StoredRuns>,
}

/// It changes only in the order of the rows.
#[derive(Default)]
struct StoredRuns {
    runs: Vec<Run>,
    last_row: Option<Keys>,
}

impl Sorter {
    pub fn new(keys: Vec<usize>, budget: Budget) -> Sorter {
        Sorter {
            keys,
            budget,
            bytes_taken: AtomicUsize::new(0),
            idle_files: Mutex::default(),
            stored: Mutex::default(),
        }
    }

    fn store(&self, rows: &RecordBatch) -> Result<Stretch> {
        let mut stretch = Stretch::of(rows, self.budget.block_bytes(rows.num_columns()));
        let bytes = batch_bytes(rows) as usize;
        if self.bytes_taken.fetch_add(bytes, Ordering::Relaxed) + bytes > self.budget.held_bytes {
            let idle = lock(&self.idle_files).pop();
            let mut file = idle.map_or_else(SpoolFile::new, Ok)?;
            stretch.move_to_disk(&mut file)?;
            lock(&self.idle_files).push(file);
        }
        Ok(stretch)
    }

    /// Merges runs with their neighbours, until a block of each fits in the memory at once.
    pub fn finish(self, watch: Watch<'_>) -> Result<SortedRuns> {
        let mut sorted = SortedRuns {
            runs: into_value(self.stored).runs,
            keys: self.keys,
            budget: self.budget,
        };
        // Rows that do not all fit leave the memory to their merge, and to any sort that follows.
        if let Some(mut file) = into_value(self.idle_files).pop() {
            for stretch in sorted.runs.iter_mut().flat_map(|run| &mut run.0) {
                stretch.move_to_disk(&mut file)?;
            }
            sorted.budget.held_bytes = 0;
        }
        let most = sorted.budget.merge_bytes();
        let mut needed: usize = sorted.runs.iter().map(Run::largest_block).sum();
        let mut start = 0;
        while needed > most && sorted.runs.len() > 2 {
            if start + 2 > sorted.runs.len() {
                start = 0;
            }
            let count = count_to_merge(&sorted.runs[start..], most, needed - most);
            let neighbours = SortedRuns {
                runs: sorted.runs.drain(start..start + count).collect(),
                keys: sorted.keys.clone(),
                budget: sorted.budget,
            };
            let merged = merged(&neighbours, watch)?;
            needed -= neighbours
                .runs
                .iter()
                .map(Run::largest_block)
                .sum::<usize>();
            needed += merged.largest_block();
            sorted.runs.insert(start, merged);
            start += 1;
        }
        Ok(sorted)
    }
}

/// At least two runs, and no more than fit in `most` bytes or than it takes to save `excess`.
fn count_to_merge(runs: &[Run], most: usize, excess: usize) -> usize {
    let mut bytes = runs[0].largest_block();
    let enough = most.min(bytes + excess);
    let more = runs[1..].iter().take_while(|run| {
        let is_wanted = bytes < enough;
        bytes += run.largest_block();
        is_wanted && bytes <= most
    });
    1 + more.count().max(1)
}

fn merged(runs: &SortedRuns, watch: Watch<'_>) -> Result<Run> {
    let mut on_disk = runs.budget;
    on_disk.held_bytes = 0;
    let keeper = Sorter::new(Vec::new(), on_disk);
    runs.drain(&mut Unchanged, &keeper, watch)?;
    let stretches = into_value(keeper.stored)
        .runs
        .into_iter()
        .flat_map(|run| run.0);
    Ok(Run(stretches.collect()))
}

impl Sink for Sorter {
    fn group_size(&self) -> GroupSize {
        self.budget.run_size()
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        let Some(rows) = sorted(batches, &self.keys)? else {
            return Ok(nothing_to_write());
        };
        let first_row = Keys::of_row(&rows, 0, &self.keys)?;
        let last_row = Keys::of_row(&rows, rows.num_rows() - 1, &self.keys)?;
        let stretch = self.store(&rows)?;
        Ok(Box::new(move || {
            let stored = &mut *lock(&self.stored);
            match (stored.runs.last_mut(), stored.last_row.replace(last_row)) {
                (Some(run), Some(before)) if before.may_precede(&first_row)? => run.0.push(stretch),
                _ => stored.runs.push(Run(vec![stretch])),
            }
            Ok(())
        }))
    }
}
