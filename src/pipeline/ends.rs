//! The two ends of a pass: where chunks come from, and where batches go.

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::table::account::Account;
use crate::table::chunk::{Chunk, Revision};
use crate::table::source::Source;

/// A part of an input. Taking it is done in turn, and loading it in parallel.
pub struct PendingChunk<'a> {
    pub source: usize,
    /// How much of all inputs lies before its end, in the units of [`Feed::size`].
    pub progress: u64,
    pub load: Box<dyn FnOnce() -> Result<Chunk> + Send + 'a>,
}

pub type PendingChunks<'a> = Box<dyn Iterator<Item = Result<PendingChunk<'a>>> + Send + 'a>;

/// Inputs that can be read more than once.
pub trait Feed: Sync {
    fn sources(&self) -> Vec<Source>;
    fn warnings(&self) -> Vec<Notice> {
        Vec::new()
    }
    /// The files beside the inputs that are not read.
    fn other_files(&self) -> Account {
        Account::default()
    }
    /// The first rows of an input. They are the same whatever the chunk size.
    fn sample(&self, source: usize) -> Result<Chunk>;
    fn chunks(&self) -> PendingChunks<'_>;
    fn size(&self) -> u64;
    fn is_in_memory(&self) -> bool {
        false
    }

    fn revise(&mut self, _source: usize, _revisions: &[Revision]) -> Result<()> {
        Ok(())
    }
    /// Looks whether an error's line lies between two tables, or in a second one. Says whether to start again.
    fn find_other_tables(&mut self, _error: &Error) -> bool {
        false
    }
    /// Looks through whole inputs for columns that their first rows lack. Says whether it found any.
    fn find_late_columns(&mut self) -> Result<bool> {
        Ok(false)
    }
}

/// Told the work done and the work there is in the current pass; it returns false to stop the run.
pub type Monitor = dyn Fn(u64, u64) -> bool + Send + Sync;

/// The second half of writing a group, which is done in order.
pub type OrderedWrite<'a> = Box<dyn FnOnce() -> Result<()> + Send + 'a>;

pub fn nothing_to_write<'a>() -> OrderedWrite<'a> {
    Box::new(|| Ok(()))
}

pub fn cannot_be_amended() -> Error {
    Error::bad_input("this kind of output cannot be amended")
}

/// How much a sink wants to encode at a time: chunks are gathered until they have this many rows or bytes.
#[derive(Clone, Copy, Default)]
pub struct GroupSize {
    pub rows: usize,
    pub bytes: usize,
    /// From this many rows on, half as many bytes will do.
    pub enough_rows: usize,
}

impl GroupSize {
    pub fn is_reached(self, rows: usize, bytes: usize) -> bool {
        rows >= self.rows
            || bytes > self.bytes
            || rows >= self.enough_rows && bytes > self.bytes / 2
    }
}

/// Takes converted batches: they are encoded on any thread, and written in order.
pub trait Sink: Sync {
    fn group_size(&self) -> GroupSize {
        GroupSize::default()
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>>;

    /// The same, but it may write part of the group as soon as `is_next` says that all earlier ones are written.
    fn encode_and_start_writing(
        &self,
        batches: Vec<RecordBatch>,
        _is_next: &dyn Fn() -> bool,
    ) -> Result<OrderedWrite<'_>> {
        self.encode(batches)
    }

    /// Whether the fields' metadata must be final before the first row.
    fn writes_schema_first(&self) -> bool {
        false
    }

    /// Whether it can write just these fields anew, and keep what it has written of the others.
    fn can_be_amended(&self, _wrong_fields: &[usize]) -> bool {
        false
    }

    /// The sink for one more pass, which brings only `wrong_fields`, in the same groups of rows as before.
    fn amended(self, _schema: &SchemaRef, _wrong_fields: Vec<usize>) -> Result<Self>
    where
        Self: Sized,
    {
        Err(cannot_be_amended())
    }

    fn keeps_rejects(&self) -> bool {
        false
    }

    fn reject(&self, _json_lines: &[u8]) -> Result<()> {
        Ok(())
    }
}
