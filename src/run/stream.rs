//! Converts a stream that cannot be replayed: decides on its start, and verifies the rest as it passes.

use std::collections::VecDeque;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::SchemaRef;

use super::decider::Decider;
use super::whole::{Purpose, run_feed};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::message::{Message, message};
use crate::base::wording::quoted;
use crate::convert::chunk::ChunkConverter;
use crate::convert::converted::{ConvertedChunk, PassConfig};
use crate::convert::finish::finish;
use crate::detect::spacing::Seam;
use crate::pipeline::ends::Monitor;
use crate::pipeline::memory::{BatchFeed, Collector};
use crate::pipeline::sequencer::Sequencer;
use crate::plan::model::{Decision, InputColumnPlan, Method};
use crate::report::model::Report;
use crate::settings::declared::Settings;
use crate::table::chunk::Chunk;

/// The rows that are read before deciding; more, up to the second number, while they leave it open.
const LOOK_AHEAD: [usize; 2] = [1 << 16, 1 << 20];

/// A series that has had no row for this many is taken to have ended, so that it cannot hold up all later batches.
const LONGEST_SILENCE: u64 = 1 << 14;

/// A stream of batches, while it is converted.
pub struct Stream {
    decider: Decider,
    sequencer: Sequencer,
    /// The rows that the decision was made on.
    ahead: VecDeque<RecordBatch>,
    rest: Option<Box<dyn RecordBatchReader + Send>>,
    keeps_rejects: bool,
    /// As JSON Lines, until they are taken.
    rejects: Vec<u8>,
}

impl Stream {
    pub fn open(
        mut reader: Box<dyn RecordBatchReader + Send>,
        settings: &Settings,
        monitor: &Monitor,
        keeps_rejects: bool,
    ) -> Result<Stream> {
        let mut feed = BatchFeed {
            schema: reader.schema(),
            batches: Vec::new(),
            chunk_rows: LOOK_AHEAD[0],
        };
        let mut rows = 0;
        let mut has_ended = false;
        let mut decide = |wanted: usize| {
            while rows < wanted && !has_ended {
                let batch = reader.next().transpose()?;
                has_ended = batch.is_none();
                rows += batch.as_ref().map_or(0, RecordBatch::num_rows);
                feed.batches.extend(batch);
            }
            run_feed(&mut feed, settings, Purpose::Convert, monitor, &|_| {
                Ok(Collector::new(0))
            })
            .map(|(_, outcome)| outcome)
        };
        let outcome = match decide(LOOK_AHEAD[0]) {
            Err(error) if error.kind() == ErrorKind::Ambiguous => decide(LOOK_AHEAD[1]),
            other => other,
        }?;
        // What `failOn` finds in the first rows stops the stream before any is passed on.
        outcome.report()?;
        let sequencer = Sequencer::new(&outcome.decider.job, Vec::new(), usize::MAX);
        let rest = if has_ended {
            Box::new(arrow_array::RecordBatchIterator::new([], feed.schema))
        } else {
            reader
        };
        Ok(Stream {
            decider: outcome.decider,
            sequencer,
            ahead: feed.batches.into(),
            rest: Some(rest),
            keeps_rejects,
            rejects: Vec::new(),
        })
    }

    pub fn schema(&self) -> SchemaRef {
        self.decider.decision.schema.clone()
    }

    pub fn report(&self) -> Report {
        self.decider.report(&self.sequencer.totals)
    }

    /// The records that were rejected since the last call, as JSON Lines.
    pub fn take_rejects(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.rejects)
    }

    pub fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        loop {
            if let Some((chunk, _)) = self.sequencer.release() {
                let finished = finish(self.decider.config(), &self.schema(), chunk)?;
                self.sequencer.totals.note_written(&finished);
                return Ok(Some(finished.batch));
            }
            let Some(rest) = &mut self.rest else {
                return self.report().check().map(|()| None);
            };
            match self.ahead.pop_front() {
                Some(batch) => self.take(&batch, false)?,
                None => match rest.next().transpose()? {
                    Some(batch) => self.take(&batch, true)?,
                    None => self.end()?,
                },
            }
        }
    }

    fn take(&mut self, batch: &RecordBatch, may_surprise: bool) -> Result<()> {
        let keeps_rejects = self.keeps_rejects;
        let convert = |decider: &Decider| {
            let config = PassConfig {
                keeps_rejects,
                ..decider.config()
            };
            ChunkConverter::new(config).convert(0, Chunk::of_batch(batch))
        };
        let mut chunk = convert(&self.decider)?;
        // A value that fails may be in a new layout, which is welcome, or prove the order wrong.
        if may_surprise
            && chunk.columns.iter().any(|column| column.counts.bad > 0)
            && self.widen_plan(&chunk)?
        {
            chunk = convert(&self.decider)?;
        }
        self.rejects.extend(self.sequencer.accept(chunk)?);
        self.sequencer.end_series_silent_for(LONGEST_SILENCE);
        let failure = self.sequencer.totals.failures.pop_first();
        failure.map_or(Ok(()), |(_, bad)| Err(self.decider.explain(bad)))
    }

    /// Takes on the methods that a chunk's evidence calls for. Says whether any has changed.
    fn widen_plan(&mut self, chunk: &ConvertedChunk) -> Result<bool> {
        let totals = &self.sequencer.totals;
        let mut evidence = totals.evidence.clone();
        for (earlier, later) in evidence.of_source_mut(0).iter_mut().zip(&chunk.columns) {
            earlier.absorb(
                later.evidence.clone(),
                totals.rows_read(),
                Seam::Consecutive,
            );
        }
        let next = self.decider.reconsider(&mut evidence)?;
        if let Some(error) = next.error {
            return Err(error);
        }
        let mut has_changed = false;
        for (position, next) in next.plan.inputs.of_source(0).iter().enumerate() {
            let used = &self.decider.decision.plan.inputs.of_source(0)[position];
            if used.method.is_some() && next.method.is_some() && used.method != next.method {
                self.check_kept(position, next)?;
                self.decider.decision.plan.inputs.of_source_mut(0)[position]
                    .method
                    .clone_from(&next.method);
                has_changed = true;
            }
        }
        Ok(has_changed)
    }

    fn end(&mut self) -> Result<()> {
        self.rest = None;
        self.sequencer.end();
        let last = self
            .decider
            .reconsider(&mut self.sequencer.totals.evidence)?;
        if let Some(error) = last.error.clone() {
            return Err(error);
        }
        last.plan
            .inputs
            .of_source(0)
            .iter()
            .enumerate()
            .try_for_each(|(position, input)| self.check_kept(position, input))?;
        self.decider.decision = Decision {
            schema: self.schema(),
            plan: self.decider.decision.plan.clone(),
            ..last
        };
        Ok(())
    }

    /// Fails unless the rows already passed on mean the same under `next`.
    fn check_kept(&self, position: usize, next: &InputColumnPlan) -> Result<()> {
        let used = &self.decider.decision.plan.inputs.of_source(0)[position];
        let (what, keys) = match (&used.method, &next.method) {
            (Some(_), Some(_)) if used.stated_zone != next.stated_zone => (
                "is in another zone than its first rows showed",
                &["timeZoneName"][..],
            ),
            (Some(Method::Number(old)), Some(Method::Number(new)))
                if old.iter().all(|unit| new.contains(unit)) =>
            {
                return Ok(());
            }
            (Some(Method::Catalogue(old)), Some(Method::Catalogue(new)))
                if old.iter().all(|pair| new.contains(pair)) =>
            {
                return Ok(());
            }
            (old, new) if old == new => return Ok(()),
            (Some(_), Some(_)) => (
                "is in another format than its first rows showed",
                &["timestampFormat", "dateOrder"][..],
            ),
            (Some(_), None) => ("is no timestamp column after all", &["timestampColumn"][..]),
            (None, _) => (
                "is a timestamp column, which its first rows did not show",
                &["timestampColumn"][..],
            ),
        };
        let name = &self.decider.job.sources[0].columns[position].name;
        let reason = format!(
            "column {} {what}, and a stream cannot be read again",
            quoted(name)
        );
        Err(Error::new(ErrorKind::Ambiguous, reason)
            .in_column(name)
            .with_help(message![
                "set ",
                Message::joined(keys.iter().map(|key| Message::key(key)), " or ")
            ]))
    }
}
