//! Converted batches, one at a time.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};

use super::files::FileFeed;
use crate::convert::pipeline::{Sink, Write};
use crate::convert::run::Outcome;
use crate::convert::stream::Stream;
use crate::error::{Error, ErrorKind, Result, catching_panics};
use crate::report::Report;

/// A [`RecordBatchReader`] over converted rows.
///
/// Its errors are an [`Error`] inside [`ArrowError::ExternalError`], which `Error::from` takes out again.
pub struct Batches {
    schema: SchemaRef,
    source: Origin,
    has_ended: bool,
}

enum Origin {
    Stream(Box<Stream>),
    Files { batches: Receiver<Result<RecordBatch>>, report: Box<Report> },
}

struct Channel(SyncSender<Result<RecordBatch>>);

impl Sink for Channel {
    fn encode(&self, batches: Vec<RecordBatch>) -> Result<Write<'_>> {
        let send =
            |batch| self.0.send(Ok(batch)).map_err(|_| Error::new(ErrorKind::Interrupted, "the reader was dropped"));
        Ok(Box::new(move || batches.into_iter().filter(|batch| batch.num_rows() > 0).try_for_each(send)))
    }
}

impl Batches {
    pub(crate) fn of_stream(stream: Stream) -> Batches {
        Batches { schema: stream.schema(), source: Origin::Stream(Box::new(stream)), has_ended: false }
    }

    /// Converts in the background, a few chunks ahead of the reader, until that is dropped.
    pub(crate) fn of_files(feed: FileFeed, outcome: Outcome, report: Report) -> Result<Batches> {
        let (sender, batches) = sync_channel(2);
        let schema = outcome.decision.schema.clone();
        let convert = move || {
            let channel = Channel(sender);
            if let Err(error) = catching_panics(|| outcome.replay(&feed, &channel, &|_, _| true)) {
                drop(channel.0.send(Err(error)));
            }
        };
        std::thread::Builder::new().spawn(convert).map_err(|error| Error::io("start a thread", error))?;
        Ok(Batches { schema, source: Origin::Files { batches, report: Box::new(report) }, has_ended: false })
    }

    /// For files, the whole report. For a stream, the report of the rows that have passed so far.
    pub fn report(&self) -> Report {
        match &self.source {
            Origin::Stream(stream) => stream.report(),
            Origin::Files { report, .. } => Report::clone(report),
        }
    }
}

impl Iterator for Batches {
    type Item = std::result::Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = match &mut self.source {
            _ if self.has_ended => None,
            Origin::Stream(stream) => catching_panics(|| stream.next_batch()).transpose(),
            Origin::Files { batches, .. } => batches.recv().ok(),
        };
        self.has_ended = !matches!(next, Some(Ok(_)));
        next.map(|batch| batch.map_err(|error| ArrowError::ExternalError(Box::new(error))))
    }
}

impl RecordBatchReader for Batches {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}

impl std::fmt::Debug for Batches {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Batches").field("schema", &self.schema).finish_non_exhaustive()
    }
}
