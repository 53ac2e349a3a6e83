//! Rows that come in order go straight to their partitions' Parquet files.
//!
//! A file takes rows in this way until that would leave it with many short row groups. All its later rows then wait in
//! the spool, and are added when it gets its footer. So its rows keep their order.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::sync::{Arc, Mutex};

use arrow_array::RecordBatch;

use super::names::Partition;
use super::runs::Run;
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::write::parquet::file::{FileBody, ParquetWriter};
use crate::write::parquet::group::{GroupEncoder, HeldField};
use crate::write::sink::{output_error, row_count};
use crate::write::writer::buffered;

/// In ordered rows, a partition shares only its first and its last group with others.
const MOST_SHORT_GROUPS: u8 = 2;
/// The footers wait in memory, at about 100 bytes for each column of each row group.
const MOST_FOOTER_ENTRIES: usize = 200_000;
/// Rows whose runs are shorter than this on average count as scattered.
const SHORTEST_MEAN_RUN: usize = 32;

/// The Parquet files of one partitioned output.
pub struct DirectFiles {
    encoder: Arc<GroupEncoder>,
    state: Mutex<State>,
}

/// What has been written so far. It changes only in the order of the rows.
#[derive(Default)]
struct State {
    files: BTreeMap<Partition, StartedFile>,
    footer_entries: usize,
    /// No file takes rows directly any more.
    has_ended: bool,
}

/// A file with row groups, but no footer yet.
struct StartedFile {
    body: FileBody,
    short_groups: u8,
    takes_more: bool,
}

/// One partition's share of a group, encoded as a row group.
pub struct Share {
    pub partition: Partition,
    /// For the spool, should the file turn out not to take it.
    batches: Vec<RecordBatch>,
    fields: Vec<HeldField>,
    is_short: bool,
}

/// A group of rows, parted by where they go.
pub struct Sorted {
    pub shares: Vec<Share>,
    pub for_spool: Vec<RecordBatch>,
}

impl State {
    fn takes_more(&self, partition: Partition) -> bool {
        !self.has_ended
            && self
                .files
                .get(&partition)
                .is_none_or(|file| file.takes_more)
    }
}

impl DirectFiles {
    pub fn new(encoder: GroupEncoder) -> DirectFiles {
        DirectFiles {
            encoder: Arc::new(encoder),
            state: Mutex::default(),
        }
    }

    /// The part of writing a group that needs no order. `None` if all its rows must go to the spool, which
    /// [`DirectFiles::end`] must then be told.
    pub fn sort(
        &self,
        batches: &[RecordBatch],
        runs_of: impl Fn(&RecordBatch) -> Result<Vec<Run>>,
    ) -> Result<Option<Sorted>> {
        if lock(&self.state).has_ended {
            return Ok(None);
        }
        let rows = row_count(batches);
        let mut slices: BTreeMap<Partition, Vec<RecordBatch>> = BTreeMap::new();
        let mut run_count = 0;
        for batch in batches {
            for Run {
                partition,
                rows: run_rows,
            } in runs_of(batch)?
            {
                slices
                    .entry(partition)
                    .or_default()
                    .push(batch.slice(run_rows.start, run_rows.len()));
                run_count += 1;
                let is_scattered =
                    run_count > slices.len() + batches.len() + rows / SHORTEST_MEAN_RUN;
                if is_scattered || run_count * batch.num_columns() > MOST_FOOTER_ENTRIES / 4 {
                    return Ok(None);
                }
            }
        }
        let mut sorted = Sorted {
            shares: Vec::new(),
            for_spool: Vec::new(),
        };
        for (partition, batches) in slices {
            if !lock(&self.state).takes_more(partition) {
                sorted.for_spool.extend(batches);
                continue;
            }
            sorted.shares.push(Share {
                partition,
                is_short: row_count(&batches) < rows / 2,
                fields: self.encoder.held_fields(batches.clone())?,
                batches,
            });
        }
        Ok(Some(sorted))
    }

    pub fn end(&self) {
        lock(&self.state).has_ended = true;
    }

    /// Writes a share to the end of the file that `open` gives, or returns its rows for the spool.
    pub fn append(
        &self,
        share: Share,
        open: impl FnOnce() -> Result<File>,
    ) -> Result<Vec<RecordBatch>> {
        let started = {
            let state = &mut *lock(&self.state);
            if let Some(file) = state.files.get_mut(&share.partition) {
                file.takes_more &= !share.is_short || file.short_groups < MOST_SHORT_GROUPS;
            }
            state.has_ended |= state.footer_entries > MOST_FOOTER_ENTRIES;
            if !state.takes_more(share.partition) {
                return Ok(share.batches);
            }
            state.footer_entries += self.encoder.descriptor.num_columns();
            state.files.remove(&share.partition)
        };
        let mut out = buffered(Box::new(open()?));
        let mut file = match started {
            Some(file) => file,
            None => StartedFile {
                body: FileBody::start(&mut out).map_err(output_error)?,
                short_groups: 0,
                takes_more: true,
            },
        };
        file.short_groups += u8::from(share.is_short);
        file.body
            .append(row_count(&share.batches), share.fields, &mut out)
            .and_then(|()| out.flush())
            .map_err(output_error)?;
        lock(&self.state).files.insert(share.partition, file);
        Ok(Vec::new())
    }

    /// The partitions whose files still lack a footer.
    pub fn started(&self) -> Vec<Partition> {
        lock(&self.state).files.keys().copied().collect()
    }

    /// A writer for the rest of a partition's file, whether or not it has been started. `file` writes to its end.
    pub fn resume(&self, partition: Partition, file: File) -> Result<ParquetWriter> {
        let mut out = buffered(Box::new(file));
        let started = lock(&self.state).files.remove(&partition);
        let body = match started {
            Some(started) => started.body,
            None => FileBody::start(&mut out).map_err(output_error)?,
        };
        Ok(ParquetWriter::continuing(out, body, self.encoder.clone()))
    }
}
