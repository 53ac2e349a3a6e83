//! Merges sorted runs into a sink, on several threads.
//!
//! Each thread takes the next portion and sorts it. It then waits for its turn at the stage, encodes what that gives,
//! and waits for its turn to write.

use std::sync::{Condvar, Mutex, PoisonError};

use arrow_array::RecordBatch;

use super::budget::Budget;
use super::in_memory::sorted;
use super::merge::Merge;
use super::run::Run;
use crate::base::error::{Error, Result};
use crate::base::panics::catching_bugs;
use crate::base::sync::lock;
use crate::pipeline::ends::Sink;

/// Groups of batches for a sink. They are made as they are asked for, outside the stage's turn.
pub type Groups = Box<dyn Iterator<Item = Result<Vec<RecordBatch>>>>;

/// Sees all rows in their order, a portion at a time.
pub trait Stage: Send {
    /// `rows` is never empty.
    fn take(&mut self, rows: RecordBatch, is_last: bool) -> Result<Groups>;

    /// Whether it needs no more rows.
    fn has_given_up(&self) -> bool {
        false
    }
}

/// The stage that passes its rows on as they are.
pub struct Unchanged;

pub fn one_group(batches: Vec<RecordBatch>) -> Groups {
    Box::new(std::iter::once(Ok(batches)))
}

pub fn no_groups() -> Groups {
    Box::new(std::iter::empty())
}

impl Stage for Unchanged {
    fn take(&mut self, rows: RecordBatch, _: bool) -> Result<Groups> {
        Ok(one_group(vec![rows]))
    }
}

/// Told the rows that have been merged so far; it returns false to stop the run.
pub type Watch<'a> = &'a (dyn Fn(u64) -> bool + Sync);

/// Rows that are ready to be merged, any number of times.
pub struct SortedRuns {
    pub runs: Vec<Run>,
    pub keys: Vec<usize>,
    pub budget: Budget,
}

/// The numbers of the portions whose turn it is.
#[derive(Default)]
struct Turns {
    at_stage: usize,
    at_sink: usize,
    rows_merged: u64,
    has_stopped: bool,
    error: Option<Error>,
}

/// What the threads of one merge share.
struct Draining<'a> {
    sorted: &'a SortedRuns,
    /// With the number of its next portion.
    merge: Mutex<(Merge<'a>, usize)>,
    stage: Mutex<&'a mut dyn Stage>,
    sink: &'a dyn Sink,
    watch: Watch<'a>,
    turns: Mutex<Turns>,
    changed: Condvar,
}

impl SortedRuns {
    pub fn drain(&self, stage: &mut dyn Stage, sink: &dyn Sink, watch: Watch<'_>) -> Result<()> {
        let draining = Draining {
            sorted: self,
            merge: Mutex::new((Merge::new(&self.runs, &self.keys)?, 0)),
            stage: Mutex::new(stage),
            sink,
            watch,
            turns: Mutex::default(),
            changed: Condvar::new(),
        };
        let work = || {
            if let Err(error) = catching_bugs(|| draining.work()) {
                draining.update(|turns| {
                    turns.has_stopped = true;
                    turns.error.get_or_insert(error);
                });
            }
        };
        let bytes: usize = self.runs.iter().flat_map(Run::block_bytes).sum();
        let most_portions = bytes / self.budget.least_portion_bytes().max(1);
        std::thread::scope(|scope| {
            for _ in 1..self.budget.threads.min(most_portions) {
                // If it cannot be started, the others do its share.
                drop(std::thread::Builder::new().spawn_scoped(scope, work));
            }
            work();
        });
        lock(&draining.turns).error.take().map_or(Ok(()), Err)
    }
}

impl Draining<'_> {
    fn update(&self, change: impl FnOnce(&mut Turns)) {
        change(&mut lock(&self.turns));
        self.changed.notify_all();
    }

    /// False if the merge has stopped meanwhile.
    fn wait_until(&self, is_ready: impl Fn(&Turns) -> bool) -> bool {
        let is_waiting = |turns: &mut Turns| !turns.has_stopped && !is_ready(turns);
        let turns = self.changed.wait_while(lock(&self.turns), is_waiting);
        !turns.unwrap_or_else(PoisonError::into_inner).has_stopped
    }

    fn check_wanted(&self) -> Result<()> {
        let rows = lock(&self.turns).rows_merged;
        if (self.watch)(rows) {
            Ok(())
        } else {
            Err(Error::interrupted())
        }
    }

    fn work(&self) -> Result<()> {
        let SortedRuns { keys, budget, .. } = self.sorted;
        let wanted = self.sink.group_size();
        loop {
            self.check_wanted()?;
            let mut guard = lock(&self.merge);
            let (merge, next_number) = &mut *guard;
            if merge.has_ended() {
                return Ok(());
            }
            let portion =
                merge.next_portion(|rows, bytes| budget.is_portion_full(wanted, rows, bytes))?;
            let is_last = merge.has_ended();
            let number = std::mem::replace(next_number, *next_number + 1);
            drop(guard);
            let rows = sorted(portion, keys)?;
            if !self.wait_until(|turns| turns.at_stage == number) {
                return Ok(());
            }
            let groups =
                rows.map_or_else(|| Ok(no_groups()), |rows| self.run_stage(rows, is_last))?;
            self.update(|turns| turns.at_stage += 1);
            if !self.write(number, groups)? {
                return Ok(());
            }
        }
    }

    fn run_stage(&self, rows: RecordBatch, is_last: bool) -> Result<Groups> {
        let count = rows.num_rows() as u64;
        let mut stage = lock(&self.stage);
        let groups = stage.take(rows, is_last)?;
        self.update(|turns| {
            turns.rows_merged += count;
            turns.has_stopped |= stage.has_given_up();
        });
        Ok(groups)
    }

    /// False if the merge has stopped.
    fn write(&self, number: usize, groups: Groups) -> Result<bool> {
        let is_next = || lock(&self.turns).at_sink == number;
        for group in groups {
            let write = self.sink.encode_and_start_writing(group?, &is_next)?;
            if !self.wait_until(|turns| turns.at_sink == number) {
                return Ok(false);
            }
            write()?;
            self.check_wanted()?;
        }
        let goes_on = self.wait_until(|turns| turns.at_sink == number);
        if goes_on {
            self.update(|turns| turns.at_sink += 1);
        }
        Ok(goes_on)
    }
}
