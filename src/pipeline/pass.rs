//! One pass over the inputs on several threads, within bounded memory.
//!
//! Each thread takes the next chunk, converts it, and hands it to the sequencer. Whoever completes a
//! group of chunks encodes it, and groups are written in order.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex};
use std::time::Duration;

use arrow_schema::SchemaRef;

use super::ends::{OrderedWrite, PendingChunk, PendingChunks, Sink};
use super::sequencer::Sequencer;
use super::totals::PassState;
use crate::base::error::{Error, Result};
use crate::base::panics::catching_bugs;
use crate::base::sync::lock;
use crate::convert::chunk::ChunkConverter;
use crate::convert::converted::{ConvertedChunk, PassConfig};
use crate::convert::finish::finish;
use crate::convert::off_grid::OffGridRows;

/// Told how far a pass is; it returns false to stop it.
pub type Watch<'a> = &'a (dyn Fn(u64) -> bool + Sync);

/// Gives items back in the order of their numbers, from 0.
struct InOrder<T> {
    next: usize,
    early: BTreeMap<usize, T>,
}

impl<T> InOrder<T> {
    fn new() -> InOrder<T> {
        InOrder {
            next: 0,
            early: BTreeMap::new(),
        }
    }

    fn pop(&mut self) -> Option<T> {
        self.early.remove(&self.next).inspect(|_| self.next += 1)
    }
}

/// Chunks that are encoded together.
#[derive(Default)]
struct Group {
    drafts: Vec<ConvertedChunk>,
    rows: usize,
    bytes: usize,
}

/// What the threads of a pass share, under one lock.
struct State<'a> {
    sequencer: &'a mut Sequencer,
    drafts: InOrder<Result<ConvertedChunk>>,
    /// Chunks that are being converted, or wait for an earlier one.
    chunks_out: usize,
    group: Group,
    groups_made: usize,
    groups_written: usize,
    progress: u64,
    has_ended: bool,
    error: Option<Error>,
}

/// One pass, before it runs.
pub struct Pass<'a> {
    /// For a pass that amends an earlier one: the number of chunks in each of that one's groups.
    pub group_lengths: Option<&'a [usize]>,
    /// Rows to make bad values of, and the number of each chunk's first row in the pass that found them.
    pub off_grid: Option<(&'a OffGridRows, &'a [u64])>,
    pub config: PassConfig<'a>,
    pub schema: &'a SchemaRef,
    pub sink: &'a dyn Sink,
    pub threads: usize,
}

/// A pass while it runs.
struct Running<'a, 'b> {
    pass: &'b Pass<'a>,
    watch: Watch<'b>,
    chunks: Mutex<std::iter::Enumerate<std::iter::Fuse<PendingChunks<'b>>>>,
    state: Mutex<State<'b>>,
    changed: Condvar,
    writes: Mutex<InOrder<OrderedWrite<'a>>>,
}

impl Pass<'_> {
    pub fn run<'b>(
        &'b self,
        chunks: PendingChunks<'b>,
        sequencer: &'b mut Sequencer,
        watch: Watch<'b>,
    ) -> Result<()> {
        let threads = self.threads.min(chunks.size_hint().1.unwrap_or(usize::MAX));
        let drafts = InOrder::new();
        let group = Group::default();
        let state = State {
            sequencer,
            drafts,
            chunks_out: 0,
            group,
            groups_made: 0,
            groups_written: 0,
            progress: 0,
            has_ended: false,
            error: None,
        };
        let chunks = Mutex::new(chunks.fuse().enumerate());
        let writes = Mutex::new(InOrder::new());
        let running = Running {
            pass: self,
            watch,
            chunks,
            state: Mutex::new(state),
            changed: Condvar::new(),
            writes,
        };
        let work = || {
            if let Err(error) = catching_bugs(|| running.work()) {
                lock(&running.state).error.get_or_insert(error);
            }
            running.changed.notify_all();
        };
        // The workers wait for each other and for the sink, so they must not borrow rayon's global pool.
        match (threads > 1).then(|| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads - 1)
                .build()
        }) {
            Some(Ok(pool)) => pool.in_place_scope(|scope| {
                scope.spawn_broadcast(|_, _| work());
                work();
            }),
            _ => work(),
        }
        if let Some(error) = lock(&running.state).error.take() {
            return Err(error);
        }
        running.end()
    }
}

impl Running<'_, '_> {
    fn work(&self) -> Result<()> {
        let mut worker = ChunkConverter::new(self.pass.config);
        while self.wait_for_room()? {
            let Some((number, chunk)) = lock(&self.chunks).next() else {
                let mut state = lock(&self.state);
                state.chunks_out -= 1;
                let is_last = state.chunks_out == 0 && state.error.is_none();
                drop(state);
                // PERF: another thread may still be encoding the group before the last.
                return if is_last { self.end() } else { Ok(()) };
            };
            let progress = chunk.as_ref().map_or(0, |chunk| chunk.progress);
            let off_grid = self
                .pass
                .off_grid
                .and_then(|(rows, starts)| Some((rows, *starts.get(number)?)));
            let draft = chunk.and_then(|PendingChunk { source, load, .. }| {
                let draft = catching_bugs(|| worker.convert_rejecting(source, load()?, off_grid));
                draft.map_err(|error| {
                    error.in_file(self.pass.config.job.sources[source].name.as_deref())
                })
            });
            for (number, group) in self.hand_in(number, draft, progress)? {
                self.write(number, group)?;
            }
        }
        Ok(())
    }

    /// Writes the rows that are left. A second call does nothing.
    fn end(&self) -> Result<()> {
        let mut state = lock(&self.state);
        if std::mem::replace(&mut state.has_ended, true) {
            return Ok(());
        }
        state.sequencer.end();
        let groups = self.gather(&mut state, true);
        drop(state);
        groups
            .into_iter()
            .try_for_each(|(number, group)| self.write(number, group))
    }

    /// False once there is no point in going on.
    fn wait_for_room(&self) -> Result<bool> {
        loop {
            let progress = lock(&self.state).progress;
            if !(self.watch)(progress) {
                return Err(Error::interrupted());
            }
            let mut state = lock(&self.state);
            if state.error.is_some() || state.sequencer.totals.state == PassState::Failed {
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
    fn hand_in(
        &self,
        number: usize,
        draft: Result<ConvertedChunk>,
        progress: u64,
    ) -> Result<Vec<(usize, Group)>> {
        let mut state = lock(&self.state);
        state.progress = state.progress.max(progress);
        state.drafts.early.insert(number, draft);
        let mut groups = Vec::new();
        while state.error.is_none() && state.sequencer.totals.state != PassState::Failed {
            let Some(draft) = state.drafts.pop() else {
                break;
            };
            state.chunks_out -= 1;
            // The error is stored under this lock, so that the first one in input order is the one reported.
            state.error = match draft {
                Ok(draft) => {
                    let rejects = state.sequencer.accept(draft);
                    rejects.and_then(|lines| self.pass.sink.reject(&lines))
                }
                Err(error) => state.sequencer.accept_error(error),
            }
            .err();
            groups.extend(self.gather(&mut state, false));
        }
        self.changed.notify_all();
        Ok(groups)
    }

    fn gather(&self, state: &mut State<'_>, is_last: bool) -> Vec<(usize, Group)> {
        let most = self.pass.sink.group_size();
        let mut groups = Vec::new();
        if state.sequencer.totals.state != PassState::Writing {
            state.group = Group::default();
        }
        while let Some((draft, bytes)) = state.sequencer.release() {
            let group = &mut state.group;
            group.rows += draft.rows;
            group.bytes += bytes;
            group.drafts.push(draft);
            let is_full = match self.pass.group_lengths {
                Some(lengths) => {
                    lengths.get(state.groups_made + groups.len()) == Some(&group.drafts.len())
                }
                // PERF: it closes when another such chunk would not fit, so a large one is encoded while in the cache.
                None => most.is_reached(group.rows, group.bytes + bytes),
            };
            if is_full {
                groups.push(std::mem::take(group));
            }
        }
        if is_last && !state.group.drafts.is_empty() {
            groups.push(std::mem::take(&mut state.group));
        }
        state.groups_made += groups.len();
        state
            .sequencer
            .totals
            .group_lengths
            .extend(groups.iter().map(|group| group.drafts.len()));
        (state.groups_made - groups.len()..).zip(groups).collect()
    }

    fn write(&self, number: usize, group: Group) -> Result<()> {
        let Pass {
            config,
            schema,
            sink,
            ..
        } = self.pass;
        let mut batches = Vec::new();
        for draft in group.drafts {
            let finished = finish(*config, schema, draft)?;
            lock(&self.state).sequencer.totals.note_written(&finished);
            batches.push(finished.batch);
        }
        let is_next = || lock(&self.state).groups_written == number;
        let write = sink.encode_and_start_writing(batches, &is_next)?;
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
