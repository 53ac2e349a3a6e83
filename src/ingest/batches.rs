//! Converted batches, one at a time.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};

use super::rejects::RejectsFile;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::panics::catching_bugs;
use crate::pipeline::ends::{Feed, OrderedWrite, Sink};
use crate::pipeline::memory::Collector;
use crate::report::model::Report;
use crate::run::stream::Stream;
use crate::run::verified::VerifiedRun;
use crate::run::whole::replay;

/// A [`RecordBatchReader`] over converted rows.
///
/// Its errors are an [`Error`] inside [`ArrowError::ExternalError`], which `Error::from` takes out again.
pub struct Batches {
    schema: SchemaRef,
    source: BatchSource,
    has_ended: bool,
}

/// Where the next batch comes from.
enum BatchSource {
    Memory {
        batches: std::vec::IntoIter<RecordBatch>,
        report: Box<Report>,
    },
    Stream {
        stream: Box<Stream>,
        rejects: Option<Box<RejectsFile>>,
    },
    Files {
        batches: Receiver<Result<RecordBatch>>,
        report: Box<Report>,
    },
}

/// Hands batches to the reader's thread.
struct Channel(SyncSender<Result<RecordBatch>>);

impl Sink for Channel {
    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        let send = |batch| {
            self.0
                .send(Ok(batch))
                .map_err(|_| Error::new(ErrorKind::Interrupted, "the reader was dropped"))
        };
        Ok(Box::new(move || {
            batches
                .into_iter()
                .filter(|batch| batch.num_rows() > 0)
                .try_for_each(send)
        }))
    }
}

impl Batches {
    pub(crate) fn of_stream(stream: Stream, rejects: Option<RejectsFile>) -> Batches {
        Batches {
            schema: stream.schema(),
            source: BatchSource::Stream {
                stream: Box::new(stream),
                rejects: rejects.map(Box::new),
            },
            has_ended: false,
        }
    }

    /// Gives the rows that were kept from a verified run, or else converts them again.
    pub(crate) fn of_run(
        rows: Collector,
        feed: impl Feed + Send + 'static,
        run: VerifiedRun,
        report: Report,
    ) -> Result<Batches> {
        if rows.has_overflowed() {
            return Batches::of_replay(feed, run, report);
        }
        Ok(Batches::of_memory(
            run.schema().clone(),
            rows.into_batches(run.schema())?,
            report,
        ))
    }

    fn of_memory(schema: SchemaRef, batches: Vec<RecordBatch>, report: Report) -> Batches {
        Batches {
            schema,
            source: BatchSource::Memory {
                batches: batches.into_iter(),
                report: Box::new(report),
            },
            has_ended: false,
        }
    }

    /// Converts in the background, a few chunks ahead of the reader, until that is dropped.
    fn of_replay(
        feed: impl Feed + Send + 'static,
        outcome: VerifiedRun,
        report: Report,
    ) -> Result<Batches> {
        let (sender, batches) = sync_channel(2);
        let schema = outcome.schema().clone();
        let convert = move || {
            let channel = Channel(sender);
            if let Err(error) = catching_bugs(|| replay(&outcome, &feed, &channel, &|_, _| true)) {
                drop(channel.0.send(Err(error)));
            }
        };
        std::thread::Builder::new()
            .spawn(convert)
            .map_err(|error| Error::io("start a thread", error))?;
        Ok(Batches {
            schema,
            source: BatchSource::Files {
                batches,
                report: Box::new(report),
            },
            has_ended: false,
        })
    }

    /// For files, the whole report. For a stream, the report of the rows that have passed so far.
    pub fn report(&self) -> Report {
        match &self.source {
            BatchSource::Stream { stream, .. } => stream.report(),
            BatchSource::Files { report, .. } | BatchSource::Memory { report, .. } => {
                Report::clone(report)
            }
        }
    }
}

/// The file of rejects is put in place when the stream ends.
fn next_of_stream(
    stream: &mut Stream,
    rejects: &mut Option<Box<RejectsFile>>,
) -> Result<Option<RecordBatch>> {
    let batch = stream.next_batch()?;
    if let Some(file) = rejects {
        file.write(&stream.take_rejects())?;
    }
    if batch.is_none()
        && let Some(file) = rejects.take()
    {
        file.staged.commit()?;
    }
    Ok(batch)
}

impl Iterator for Batches {
    type Item = std::result::Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = match &mut self.source {
            _ if self.has_ended => None,
            BatchSource::Stream { stream, rejects } => {
                catching_bugs(|| next_of_stream(stream, rejects)).transpose()
            }
            BatchSource::Files { batches, .. } => batches.recv().ok(),
            BatchSource::Memory { batches, .. } => batches.next().map(Ok),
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
        out.debug_struct("Batches")
            .field("schema", &self.schema)
            .finish_non_exhaustive()
    }
}
