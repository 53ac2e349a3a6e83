//! Converts a stream that cannot be replayed: decides on its start, and verifies the rest as it passes.

use std::collections::VecDeque;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::SchemaRef;

use super::draft::{Orders, Worker};
use super::finish::finish;
use super::job::Job;
use super::memory::{BatchFeed, Collector};
use super::plan::{self, Decision, Method, Plan};
use super::run::{self, Monitor, with_format};
use super::sequence::Sequencer;
use super::summary;
use crate::detect::spacing::Seam;
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::report::Report;
use crate::settings::Settings;
use crate::table::Table;

/// The rows that are read before deciding; more, up to the second number, while they leave it open.
const LOOK_AHEAD: [usize; 2] = [1 << 16, 1 << 20];

pub struct Stream {
    job: Job,
    decision: Decision,
    sequencer: Sequencer,
    /// The rows that the decision was made on.
    ahead: VecDeque<RecordBatch>,
    rest: Option<Box<dyn RecordBatchReader + Send>>,
}

impl Stream {
    pub fn open(
        mut reader: Box<dyn RecordBatchReader + Send>,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Result<Stream> {
        let mut feed = BatchFeed { schema: reader.schema(), batches: Vec::new(), chunk_rows: LOOK_AHEAD[0] };
        let (mut rows, mut has_ended) = (0, false);
        let mut decide = |wanted: usize| {
            while rows < wanted && !has_ended {
                let batch = reader.next().transpose()?;
                has_ended = batch.is_none();
                rows += batch.as_ref().map_or(0, RecordBatch::num_rows);
                feed.batches.extend(batch);
            }
            run::run(&mut feed, settings, monitor, |_| Ok(Collector::new(0))).map(|(_, outcome)| outcome)
        };
        let outcome = match decide(LOOK_AHEAD[0]) {
            Err(error) if error.kind() == ErrorKind::Ambiguous => decide(LOOK_AHEAD[1]),
            other => other,
        }?;
        let sequencer = Sequencer::new(&outcome.job, Vec::new(), usize::MAX);
        let rest = if has_ended { Box::new(arrow_array::RecordBatchIterator::new([], feed.schema)) } else { reader };
        Ok(Stream {
            job: outcome.job,
            decision: outcome.decision,
            sequencer,
            ahead: feed.batches.into(),
            rest: Some(rest),
        })
    }

    pub fn schema(&self) -> SchemaRef {
        self.decision.schema.clone()
    }

    pub fn report(&self) -> Report {
        summary::report(&self.job, &self.decision, &self.sequencer.ledger)
    }

    pub fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        loop {
            if let Some((draft, _)) = self.sequencer.release() {
                let finished = finish(&self.job, &self.decision.plan, &self.decision.schema, draft)?;
                self.sequencer.ledger.note_written(&finished);
                return Ok(Some(finished.batch));
            }
            let Some(rest) = &mut self.rest else { return Ok(None) };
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
        let surveys_all = vec![false; self.job.columns.len()];
        let convert = |plan: &Plan| {
            let orders = Orders { job: &self.job, plan, surveys_all: &surveys_all, keeps_rejects: false };
            Worker::new(orders).draft(0, Table::of_batch(batch))
        };
        let mut draft = convert(&self.decision.plan)?;
        // A value that fails may be in a new layout, which is welcome, or prove the order wrong.
        if may_surprise && draft.stamps.iter().flatten().any(|stamps| stamps.tally.bad > 0) {
            let ledger = &self.sequencer.ledger;
            let mut evidence = ledger.evidence.clone();
            evidence[0]
                .iter_mut()
                .zip(draft.evidence.clone())
                .for_each(|(own, later)| own.absorb(later, ledger.rows[0], Seam::Consecutive));
            let next = plan::decide(&self.job, &evidence)?;
            next.error.clone().map_or(Ok(()), Err)?;
            let mut plan = self.decision.plan.clone();
            for (position, (own, next)) in plan.slots[0].iter_mut().zip(&next.plan.slots[0]).enumerate() {
                if own.method.is_some() && next.method.is_some() {
                    self.check_kept(position, next.method.as_ref())?;
                    own.method = next.method.clone();
                }
            }
            if plan != self.decision.plan {
                draft = convert(&plan)?;
                self.decision.plan = plan;
            }
        }
        self.sequencer.accept(draft);
        self.sequencer
            .ledger
            .failure
            .take()
            .map_or(Ok(()), |failure| Err(with_format(failure, &self.job, &self.decision)))
    }

    fn end(&mut self) -> Result<()> {
        self.rest = None;
        self.sequencer.end();
        let last = plan::decide(&self.job, &self.sequencer.ledger.evidence)?;
        last.error.clone().map_or(Ok(()), Err)?;
        last.plan.slots[0]
            .iter()
            .enumerate()
            .try_for_each(|(position, slot)| self.check_kept(position, slot.method.as_ref()))?;
        self.decision = Decision { schema: self.schema(), plan: self.decision.plan.clone(), ..last };
        Ok(())
    }

    /// Fails unless the rows already passed on mean the same under `next`.
    fn check_kept(&self, position: usize, next: Option<&Method>) -> Result<()> {
        let (what, setting) = match (self.decision.plan.slots[0][position].method.as_ref(), next) {
            (Some(Method::Catalogue(old)), Some(Method::Catalogue(new)))
                if old.iter().all(|pair| new.contains(pair)) =>
            {
                return Ok(());
            }
            (old, new) if old == new => return Ok(()),
            (Some(_), Some(_)) => ("is in another format than its first rows showed", "timestampFormat or dateOrder"),
            (Some(_), None) => ("is no timestamp column after all", "timestampColumn"),
            (None, _) => ("is a timestamp column, which its first rows did not show", "timestampColumn"),
        };
        let name = &self.job.sources[0].columns[position].name;
        let reason = format!("column {} {what}, and a stream cannot be read again", quoted(name));
        Err(Error::new(ErrorKind::Ambiguous, reason).in_column(name).with_help(format!("set {setting}")))
    }
}
