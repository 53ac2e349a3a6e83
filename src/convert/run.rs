//! Decides on a sample, converts while verifying on every row, and starts again if overturned.

use arrow_schema::SchemaRef;
use rayon::prelude::*;

use super::draft::{Orders, Worker};
use super::job::{self, Job};
use super::pipeline::{Chunks, Pass, Sink};
use super::plan::{self, BySlot, ColumnPlan, Decision, Plan, by_slot};
use super::sequence::{Ledger, Sequencer};
use super::summary;
use crate::detect::evidence::ColumnEvidence;
use crate::error::{Error, Result, catching_panics, quoted};
use crate::parse::number::Decimal;
use crate::parse::reference;
use crate::report::Report;
use crate::settings::Settings;
use crate::table::{Revision, Source, Table};
use crate::zone::repeated::Verdicts;

/// The usual file takes one pass, and one that overturns its sample two.
const MOST_PASSES: usize = 10;
const MOST_HELD_BYTES: usize = 48 << 20;

/// Inputs that can be read more than once.
pub trait Feed: Sync {
    fn sources(&self) -> Vec<Source>;
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
    /// The first rows of an input. They are the same whatever the chunk size.
    fn sample(&self, source: usize) -> Result<Table>;
    fn chunks(&self) -> Chunks<'_>;
    fn size(&self) -> u64;
    fn revise(&mut self, _source: usize, _revisions: &[Revision]) -> Result<()> {
        Ok(())
    }
    /// Looks through whole inputs for columns that their first rows lack. Says whether it found any.
    fn find_late_columns(&mut self) -> Result<bool> {
        Ok(false)
    }
}

/// Told the work done and the work there is in the current pass; it returns false to stop the run.
pub type Monitor = dyn Fn(u64, u64) -> bool + Send + Sync;

/// A plan that has held for every row.
pub struct Outcome {
    pub job: Job,
    pub decision: Decision,
    pub ledger: Ledger,
    verdicts: Vec<Verdicts>,
}

impl Outcome {
    pub fn report(&self) -> Report {
        summary::report(&self.job, &self.decision, &self.ledger)
    }

    /// Converts again, for a sink that cannot take anything back.
    pub fn replay(&self, feed: &dyn Feed, sink: &dyn Sink, monitor: &Monitor) -> Result<()> {
        let surveys_all = vec![false; self.job.columns.len()];
        let (ledger, _) = pass(feed, &self.job, &self.decision, &surveys_all, self.verdicts.clone(), sink, monitor)?;
        match ledger.is_void || ledger.rows != self.ledger.rows {
            true => Err(Error::bad_input("an input changed while it was being read")),
            false => Ok(()),
        }
    }
}

fn pass(
    feed: &dyn Feed,
    job: &Job,
    decision: &Decision,
    surveys_all: &[bool],
    verdicts: Vec<Verdicts>,
    sink: &dyn Sink,
    monitor: &Monitor,
) -> Result<(Ledger, Vec<Verdicts>)> {
    let orders = Orders { job, plan: &decision.plan, surveys_all, keeps_rejects: sink.keeps_rejects() };
    let mut sequencer = Sequencer::new(job, verdicts, MOST_HELD_BYTES);
    let size = feed.size();
    let pass = Pass {
        orders,
        schema: &decision.schema,
        sink,
        threads: job.settings.thread_count(),
        watch: &|done| monitor(done, size),
    };
    pass.run(feed.chunks(), &mut sequencer)?;
    Ok(sequencer.into_parts())
}

/// `open` makes a fresh sink for each pass; the one returned holds the whole result.
pub fn run<S: Sink>(
    feed: &mut dyn Feed,
    settings: &Settings,
    monitor: &Monitor,
    mut open: impl FnMut(&SchemaRef) -> Result<S>,
) -> Result<(S, Outcome)> {
    let (mut job, mut evidence) = match prepare(feed, settings) {
        Err(error) if error.column().is_some() && feed.find_late_columns()? => prepare(feed, settings),
        other => other,
    }?;
    let mut decision = plan::decide(&job, &evidence)?;
    let mut surveys_all: Vec<bool> = decision.near_misses.iter().map(Option::is_some).collect();
    let mut verdicts = Vec::new();
    for _ in 0..MOST_PASSES {
        let sink = open(&decision.schema)?;
        let (mut ledger, found) =
            pass(feed, &job, &decision, &surveys_all, std::mem::take(&mut verdicts), &sink, monitor)?;
        if let Some(failure) = ledger.failure.take_if(|_| ledger.is_hopeless) {
            return Err(with_format(failure, &job, &decision));
        }
        if ledger.revisions.iter().any(|revisions| !revisions.is_empty()) {
            let mut revised = ledger.revisions.iter().enumerate().filter(|(_, revisions)| !revisions.is_empty());
            revised.try_for_each(|(source, revisions)| feed.revise(source, revisions))?;
            (job, evidence) = prepare(feed, settings)?;
            decision = plan::decide(&job, &evidence)?;
            surveys_all = vec![false; job.columns.len()];
            continue;
        }
        // A column that was read as timestamps showed no kinds in this pass.
        ledger
            .evidence
            .iter_mut()
            .flatten()
            .zip(evidence.iter().flatten())
            .for_each(|(new, old)| new.kinds |= old.kinds);
        let next = plan::decide(&job, &ledger.evidence)?;
        let needs_closer_look = widen_survey(&job, &next, &ledger.evidence, &mut surveys_all);
        let is_same = next.plan == decision.plan && (next.schema == decision.schema || !sink.writes_schema_first());
        if let Some(error) =
            next.error.clone().filter(|_| !needs_closer_look && has_same_timestamps(&next.plan, &decision.plan))
        {
            return Err(error);
        }
        if is_same && !needs_closer_look {
            if let Some(failure) = ledger.failure.take() {
                return Err(with_format(failure, &job, &next));
            }
            if !ledger.is_void {
                return Ok((sink, Outcome { job, decision: next, ledger, verdicts: found }));
            }
            verdicts = found;
        }
        (decision, evidence) = (next, ledger.evidence);
    }
    Err(Error::bad_input("the columns' types do not settle").with_help("name the timestamp columns and their formats"))
}

fn has_same_timestamps(a: &Plan, b: &Plan) -> bool {
    a.columns.iter().zip(&b.columns).all(|(a, b)| a.is_timestamp == b.is_timestamp)
}

/// A near miss is decided on an exact count. Says whether one has yet to be made.
fn widen_survey(job: &Job, decision: &Decision, evidence: &BySlot<ColumnEvidence>, surveys_all: &mut [bool]) -> bool {
    let mut is_needed = false;
    for ((column, near_miss), surveys_all) in job.columns.iter().zip(&decision.near_misses).zip(surveys_all) {
        if near_miss.is_some() && !std::mem::replace(surveys_all, true) {
            is_needed |= column.slots.iter().any(|(source, position)| evidence[*source][*position].is_partial);
        }
    }
    is_needed
}

/// Names the expected format, which is known only once the whole column has been seen.
pub fn with_format((error, column): (Error, Option<usize>), job: &Job, decision: &Decision) -> Error {
    let Some(column) = column.filter(|column| error.column() == Some(&job.columns[*column].name)) else { return error };
    let formats: Vec<&str> = decision.formats(job, column).into_iter().take(3).map(String::as_str).collect();
    match formats.is_empty() {
        true => error,
        false => error.headed(format!(
            "column {} has a bad value for the format {}",
            quoted(&job.columns[column].name),
            formats.join(" or ")
        )),
    }
}

/// A plan that converts nothing, so that a pass only gathers evidence.
pub fn survey_plan(job: &Job) -> Plan {
    Plan { columns: vec![ColumnPlan::default(); job.columns.len()], slots: by_slot(job) }
}

fn prepare(feed: &dyn Feed, settings: &Settings) -> Result<(Job, BySlot<ColumnEvidence>)> {
    let job = Job::new(settings, feed.sources(), None)?;
    let (plan, surveys_all) = (survey_plan(&job), vec![false; job.columns.len()]);
    let orders = Orders { job: &job, plan: &plan, surveys_all: &surveys_all, keeps_rejects: false };
    let evidence = in_parallel(settings, job.sources.len(), |source| {
        let draft = catching_panics(|| Worker::new(orders).draft(source, feed.sample(source)?));
        let mut evidence = draft.map_err(|error| error.in_file(job.sources[source].name.as_deref()))?.evidence;
        evidence.resize_with(job.slots[source].len(), ColumnEvidence::default);
        Ok(evidence)
    })?;
    let mut job = with_first_column(job, &evidence)?;
    job.warnings.extend(feed.warnings());
    Ok((job, evidence))
}

/// `work` for each of `count` inputs. The error returned is that of the first input that has one.
pub fn in_parallel<T: Send>(
    settings: &Settings,
    count: usize,
    work: impl Fn(usize) -> Result<T> + Sync + Send,
) -> Result<Vec<T>> {
    let threads = if count > 1 { settings.thread_count().min(count) } else { 1 };
    match (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build()) {
        Some(Ok(pool)) => {
            pool.install(|| (0..count).into_par_iter().map(work).collect::<Vec<_>>()).into_iter().collect()
        }
        _ => (0..count).map(work).collect(),
    }
}

/// Where the settings leave the timestamp column unnamed, picks the first that looks like one.
pub fn with_first_column(job: Job, evidence: &BySlot<ColumnEvidence>) -> Result<Job> {
    if !job::needs_first_column(&job.settings)? || job.columns.is_empty() {
        return Ok(job);
    }
    let (detected, rules) = (plan::decide(&job, evidence)?, job::general_rules(&job.settings)?);
    let fits = |index: &usize| {
        let first =
            job.columns[*index].slots.iter().find_map(|(source, position)| evidence[*source][*position].first.as_ref());
        first.zip(rules.format.as_ref()).is_some_and(|(first, format)| {
            let is_in_unit = || {
                Decimal::parse(first.value.as_bytes())
                    .and_then(Decimal::plausible_unit)
                    .is_some_and(|unit| Some(unit) == format.unit)
            };
            reference::parse(&format.patterns, &first.value, rules.context).is_ok() || is_in_unit()
        })
    };
    let is_time = rules.column_type == crate::settings::ColumnType::Time;
    let is_detected = |index: &usize| {
        !is_time && (detected.plan.columns[*index].is_timestamp || detected.near_misses[*index].is_some())
    };
    let is_time_like = |index: &usize| job.columns[*index].header.is_time_like();
    // Columns that have a format of their own, or lend a time or zone to another, are spoken for.
    let free = || (0..job.columns.len()).filter(|index| job.columns[*index].selection == job::Selection::Detect);
    let is_time_column =
        |index: &usize| rules.options.time_column.as_ref().is_some_and(|name| job.find_column(name) == Some(*index));
    let free = || free().filter(|index| !is_time_column(index));
    let first = free().find(|index| is_detected(index) || is_time_like(index) && fits(index));
    let first = first.or_else(|| free().find(fits)).or_else(|| free().find(is_time_like)).unwrap_or(0);
    let others: Vec<String> = free()
        .filter(|index| *index != first && is_detected(index))
        .map(|index| quoted(&job.columns[index].name))
        .collect();
    let mut job = Job::new(&job.settings.clone(), job.sources, Some(first))?;
    if rules.format.is_some() && !others.is_empty() {
        let (name, others) = (quoted(&job.columns[first].name), others.join(", "));
        job.warnings.push(format!(
            "the format was applied to column {name} alone; to convert {others} too, pass --timestamp-column for each"
        ));
    }
    Ok(job)
}
