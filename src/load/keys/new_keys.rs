//! The keys of the rows that a load adds, noted in order as they are written.
//!
//! PERF: keys that only ascend, as ids and times do, cannot repeat. So none is hashed until one is out of order.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::Schema;
use indexmap::{IndexMap, IndexSet};

use super::hashing::{HashedKeys, KeyEncoder, KeySpan};
use super::store::{KeyStore, KeyedRow};
use crate::base::error::Result;
use crate::base::paths::with_slashes;
use crate::base::sync::{into_value, lock};
use crate::write::partitions::names::{Partition, folder_of};
use crate::write::partitions::runs::{Partitioning, Run};

/// Notes keys for a sink.
pub struct KeyRecorder {
    encoder: KeyEncoder,
    columns: Vec<usize>,
    partitioning: Option<Partitioning>,
    /// Some key has been out of order. Only `record` sets it, so for that it changes in the order of the rows.
    is_unordered: AtomicBool,
    state: Mutex<State>,
}

/// It changes only in the order of the rows.
struct State {
    shelves: IndexMap<Partition, Shelf>,
    sources: IndexSet<String>,
    last_key: Vec<u8>,
    hashed: KeyStore,
    keyless: Option<KeylessRows>,
}

/// The new rows of one partition, which keep their order in its files.
#[derive(Default)]
pub struct Shelf {
    /// Its folders, each with a slash after it.
    pub folder: String,
    rows: u64,
    /// Its first rows, which came while the keys ascended.
    pub unhashed: Vec<UnhashedRun>,
}

/// Consecutive rows from one source, whose keys were not hashed.
pub struct UnhashedRun {
    /// The row after its last.
    pub end: u64,
    pub source: u32,
}

/// Rows with a null in their key.
pub struct KeylessRows {
    pub count: u64,
    pub first_source: String,
}

/// The part of noting one batch's keys that needs no order.
pub struct PreparedKeys {
    columns: Vec<ArrayRef>,
    /// Just one of these is set.
    ascending: Option<KeySpan>,
    hashed: Option<HashedKeys>,
    runs: Vec<Run>,
    source: String,
}

/// All that was noted.
pub struct NewKeys {
    pub encoder: KeyEncoder,
    pub shelves: Vec<Shelf>,
    pub sources: IndexSet<String>,
    /// The rows from the first that was out of order on.
    pub hashed: KeyStore,
    pub keyless: Option<KeylessRows>,
}

impl KeyRecorder {
    /// `columns` are the key's positions in `schema`.
    pub fn new(
        schema: &Schema,
        columns: Vec<usize>,
        partitioning: Option<Partitioning>,
        temporary_folder: PathBuf,
    ) -> Result<KeyRecorder> {
        Ok(KeyRecorder {
            encoder: KeyEncoder::new(Arc::new(schema.project(&columns)?))?,
            columns,
            partitioning,
            is_unordered: AtomicBool::new(false),
            state: Mutex::new(State {
                shelves: IndexMap::new(),
                sources: IndexSet::new(),
                last_key: Vec::new(),
                hashed: KeyStore::new(&temporary_folder),
                keyless: None,
            }),
        })
    }

    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// The batch must have rows.
    pub fn prepare(&self, batch: &RecordBatch, source: String) -> Result<PreparedKeys> {
        let columns = Vec::from_iter(self.columns.iter().map(|at| batch.column(*at).clone()));
        let ascending = if self.is_unordered.load(Ordering::Relaxed) {
            None
        } else {
            self.encoder.ascending_span(&columns)?
        };
        let runs = match &self.partitioning {
            Some(partitioning) => partitioning.runs(batch.columns())?,
            None => vec![Run {
                partition: None,
                rows: 0..batch.num_rows(),
            }],
        };
        Ok(PreparedKeys {
            hashed: ascending
                .is_none()
                .then(|| self.encoder.hash(&columns))
                .transpose()?,
            ascending,
            columns,
            runs,
            source,
        })
    }

    /// It must be given the batches in order.
    pub fn record(&self, prepared: PreparedKeys) -> Result<()> {
        let state = &mut *lock(&self.state);
        match prepared.ascending {
            Some(span) if span.first > state.last_key => state.last_key = span.last,
            _ => self.is_unordered.store(true, Ordering::Relaxed),
        }
        let hashed = match prepared.hashed {
            None if self.is_unordered.load(Ordering::Relaxed) => {
                Some(self.encoder.hash(&prepared.columns)?)
            }
            hashed => hashed,
        };
        if let Some(whole) = hashed.as_ref().and_then(|keys| keys.whole.as_ref()) {
            let keyless = state.keyless.get_or_insert_with(|| KeylessRows {
                count: 0,
                first_source: prepared.source.clone(),
            });
            keyless.count += whole.null_count() as u64;
        }
        let source = state.sources.insert_full(prepared.source).0 as u32;
        for Run { partition, rows } in prepared.runs {
            let entry = state.shelves.entry(partition);
            let number = entry.index();
            let shelf = entry.or_default();
            let first = shelf.rows;
            shelf.rows += rows.len() as u64;
            match &hashed {
                Some(keys) => state
                    .hashed
                    .extend(keyed_rows(keys, rows, source, number, first))?,
                None => {
                    shelf.unhashed.pop_if(|run| run.source == source);
                    shelf.unhashed.push(UnhashedRun {
                        end: shelf.rows,
                        source,
                    });
                }
            }
        }
        Ok(())
    }

    pub fn finish(self) -> NewKeys {
        let state = into_value(self.state);
        let with_folder = |(partition, shelf): (Partition, Shelf)| Shelf {
            folder: self.partitioning.map_or(String::new(), |partitioning| {
                with_slashes(&folder_of(Path::new(""), partition, partitioning.period)) + "/"
            }),
            ..shelf
        };
        NewKeys {
            encoder: self.encoder,
            shelves: state.shelves.into_iter().map(with_folder).collect(),
            sources: state.sources,
            hashed: state.hashed,
            keyless: state.keyless,
        }
    }
}

/// Those of a batch's `rows` that have a whole key. They lie on a shelf from its row `first` on.
pub fn keyed_rows(
    keys: &HashedKeys,
    rows: Range<usize>,
    source: u32,
    shelf: usize,
    first: u64,
) -> impl Iterator<Item = KeyedRow> {
    let placed = rows.zip(first..);
    placed.filter_map(move |(row, place)| Some(KeyedRow::new(keys.get(row)?, source, shelf, place)))
}
