//! One pass over the inputs on several threads, within bounded memory.
//!
//! Each thread takes the next chunk, converts it, and hands it to the sequencer. Whoever completes a
//! group of chunks encodes it, and groups are written in order.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::draft::{Draft, Orders, Worker};
use super::finish::finish;
use super::sequence::Sequencer;
use crate::error::{Error, ErrorKind, Result, catching_panics};
use crate::table::Table;

/// A part of an input. Taking it is done in turn, and loading it in parallel.
pub struct Chunk<'a> {
    pub source: usize,
    /// How much of all inputs lies before its end, in the units of [`super::run::Feed::size`].
    pub progress: u64,
    pub load: Box<dyn FnOnce() -> Result<Table> + Send + 'a>,
}

pub type Chunks<'a> = Box<dyn Iterator<Item = Result<Chunk<'a>>> + Send + 'a>;

/// The second half of writing a group, which is done in order.
pub type Write<'a> = Box<dyn FnOnce() -> Result<()> + Send + 'a>;

pub trait Sink: Sync {
    /// Chunks are gathered until they have this many rows or bytes.
    fn group_size(&self) -> (usize, usize) {
        (0, 0)
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<Write<'_>>;

    /// Whether the fields' metadata must be final before the first row.
    fn writes_schema_first(&self) -> bool {
        false
    }

    fn keeps_rejects(&self) -> bool {
        false
    }

    fn reject(&self, _json_lines: &[u8]) -> Result<()> {
        Ok(())
    }
}

/// Told how far a pass is; it returns false to stop it.
pub type Watch<'a> = &'a (dyn Fn(u64) -> bool + Sync);

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Gives items back in the order of their numbers, from 0.
struct InOrder<T> {
    next: usize,
    early: BTreeMap<usize, T>,
}

impl<T> InOrder<T> {
    fn new() -> InOrder<T> {
        InOrder { next: 0, early: BTreeMap::new() }
    }

    fn pop(&mut self) -> Option<T> {
        self.early.remove(&self.next).inspect(|_| self.next += 1)
    }
}

#[derive(Default)]
struct Group {
    drafts: Vec<Draft>,
    rows: usize,
    bytes: usize,
}

struct State<'a> {
    sequencer: &'a mut Sequencer,
    drafts: InOrder<Result<Draft>>,
    /// Chunks that are being converted, or wait for an earlier one.
    chunks_out: usize,
    group: Group,
    groups_made: usize,
    groups_written: usize,
    progress: u64,
    error: Option<Error>,
}

pub struct Pass<'a> {
    pub orders: Orders<'a>,
    pub schema: &'a SchemaRef,
    pub sink: &'a dyn Sink,
    pub threads: usize,
    pub watch: Watch<'a>,
}

struct Running<'a, 'b> {
    pass: &'b Pass<'a>,
    chunks: Mutex<std::iter::Enumerate<std::iter::Fuse<Chunks<'b>>>>,
    state: Mutex<State<'b>>,
    changed: Condvar,
    writes: Mutex<InOrder<Write<'a>>>,
}

impl Pass<'_> {
    pub fn run<'b>(&'b self, chunks: Chunks<'b>, sequencer: &'b mut Sequencer) -> Result<()> {
        let threads = self.threads.min(chunks.size_hint().1.unwrap_or(usize::MAX));
        let (drafts, group) = (InOrder::new(), Group::default());
        let state = State {
            sequencer,
            drafts,
            chunks_out: 0,
            group,
            groups_made: 0,
            groups_written: 0,
            progress: 0,
            error: None,
        };
        let (chunks, writes) = (Mutex::new(chunks.fuse().enumerate()), Mutex::new(InOrder::new()));
        let running = Running { pass: self, chunks, state: Mutex::new(state), changed: Condvar::new(), writes };
        let work = || {
            if let Err(error) = catching_panics(|| running.work()) {
                lock(&running.state).error.get_or_insert(error);
            }
            running.changed.notify_all();
        };
        // The workers wait for each other and for the sink, so they must not borrow rayon's global pool.
        match (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads - 1).build()) {
            Some(Ok(pool)) => pool.in_place_scope(|scope| {
                scope.spawn_broadcast(|_, _| work());
                work();
            }),
            _ => work(),
        }
        let mut state = lock(&running.state);
        state.error.take().map_or(Ok(()), Err)?;
        state.sequencer.end();
        let groups = running.gather(&mut state, true);
        drop(state);
        groups.into_iter().try_for_each(|(number, group)| running.write(number, group))
    }
}

impl Running<'_, '_> {
    fn work(&self) -> Result<()> {
        let mut worker = Worker::new(self.pass.orders);
        while self.wait_for_room()? {
            let Some((number, chunk)) = lock(&self.chunks).next() else {
                lock(&self.state).chunks_out -= 1;
                break;
            };
            let progress = chunk.as_ref().map_or(0, |chunk| chunk.progress);
            let draft = chunk.and_then(|Chunk { source, load, .. }| {
                let draft = catching_panics(|| worker.draft(source, load()?));
                draft.map_err(|error| error.in_file(self.pass.orders.job.sources[source].name.as_deref()))
            });
            for (number, group) in self.hand_in(number, draft, progress)? {
                self.write(number, group)?;
            }
        }
        Ok(())
    }

    /// False once there is no point in going on.
    fn wait_for_room(&self) -> Result<bool> {
        loop {
            let progress = lock(&self.state).progress;
            if !(self.pass.watch)(progress) {
                return Err(Error::new(ErrorKind::Interrupted, "the run was interrupted"));
            }
            let mut state = lock(&self.state);
            if state.error.is_some() || state.sequencer.ledger.is_hopeless {
                return Ok(false);
            }
            if state.chunks_out < 2 * self.pass.threads + 2
                && state.groups_made - state.groups_written <= self.pass.threads
            {
                state.chunks_out += 1;
                return Ok(true);
            }
            drop(self.changed.wait_timeout(state, Duration::from_millis(50)));
        }
    }

    /// Returns the groups that this draft completes.
    fn hand_in(&self, number: usize, draft: Result<Draft>, progress: u64) -> Result<Vec<(usize, Group)>> {
        let mut state = lock(&self.state);
        state.progress = state.progress.max(progress);
        state.drafts.early.insert(number, draft);
        let mut groups = Vec::new();
        while state.error.is_none() && !state.sequencer.ledger.is_hopeless {
            let Some(draft) = state.drafts.pop() else { break };
            state.chunks_out -= 1;
            // The error is stored under this lock, so that the first one in input order is the one reported.
            state.error = draft.and_then(|draft| self.pass.sink.reject(&state.sequencer.accept(draft))).err();
            groups.extend(self.gather(&mut state, false));
        }
        self.changed.notify_all();
        Ok(groups)
    }

    fn gather(&self, state: &mut State<'_>, is_last: bool) -> Vec<(usize, Group)> {
        let (most_rows, most_bytes) = self.pass.sink.group_size();
        let mut groups = Vec::new();
        if state.sequencer.ledger.is_void {
            state.group = Group::default();
        }
        while let Some((draft, bytes)) = state.sequencer.release() {
            let group = &mut state.group;
            (group.rows, group.bytes) = (group.rows + draft.rows, group.bytes + bytes);
            group.drafts.push(draft);
            if group.rows >= most_rows || group.bytes >= most_bytes {
                groups.push(std::mem::take(group));
            }
        }
        if is_last && !state.group.drafts.is_empty() {
            groups.push(std::mem::take(&mut state.group));
        }
        state.groups_made += groups.len();
        (state.groups_made - groups.len()..).zip(groups).collect()
    }

    fn write(&self, number: usize, group: Group) -> Result<()> {
        let Pass { orders, schema, sink, .. } = self.pass;
        let mut batches = Vec::new();
        for draft in group.drafts {
            let finished = finish(orders.job, orders.plan, schema, draft)?;
            lock(&self.state).sequencer.ledger.note_written(&finished);
            batches.push(finished.batch);
        }
        let write = sink.encode(batches)?;
        let mut writes = lock(&self.writes);
        writes.early.insert(number, write);
        while let Some(write) = writes.pop() {
            write()?;
            lock(&self.state).groups_written += 1;
            self.changed.notify_all();
        }
        Ok(())
    }
}
