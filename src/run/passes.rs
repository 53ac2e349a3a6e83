//! Converts while verifying on every row, and starts again if the decision is overturned.

use arrow_schema::SchemaRef;

use super::decider::Decider;
use super::tidy::Tidying;
use crate::base::error::{Error, Result};
use crate::bind::job::Job;
use crate::convert::converted::PassConfig;
use crate::pipeline::ends::{Feed, Monitor, Sink};
use crate::pipeline::pass::Pass;
use crate::pipeline::sequencer::Sequencer;
use crate::pipeline::totals::{PassState, PassTotals};
use crate::plan::model::{Output, Plan};
use crate::report::model::Report;
use crate::report::series::add_series;
use crate::series::health::collector::Examination;
use crate::series::intake::{Aims, Intake};
use crate::series::rounds::{GridLessons, StageCounts};
use crate::settings::declared::Settings;
use crate::settings::values::OnError;
use crate::zone::repeated::Verdicts;

/// The usual file takes one pass, and one that overturns its sample two.
const MOST_PASSES: usize = 16;
const MOST_HELD_BYTES: usize = 48 << 20;

/// A plan that has held for every row.
pub struct VerifiedRun {
    pub decider: Decider,
    pub totals: PassTotals,
    verdicts: Vec<Verdicts>,
    aims: Aims,
    /// The rest is filled in after the passes.
    pub lessons: GridLessons,
    pub stage_counts: StageCounts,
    pub examination: Option<Examination>,
}

/// The last pass of a run. Whatever rows its sink has yet to get are in the intake.
pub struct Passed<S> {
    pub sink: S,
    pub intake: Intake,
    pub run: VerifiedRun,
}

/// What a pass's totals make of its output.
enum PassOutcome {
    /// The plan held, and the output is whole.
    Verified,
    /// The inputs must be read or tidied in another way, so everything starts again.
    Revised,
    /// The evidence supports another plan, or more of it is needed.
    Overturned,
    /// Only these columns' types have changed, and the others can be taken from the output as they are.
    Outgrown(Vec<usize>),
    /// The plan held, but a repeated hour was too long to wait for. The next pass knows how it ends.
    HeldTooMuch,
}

/// Makes the sink for a pass.
pub type OpenSink<'a, S> = &'a dyn Fn(&SchemaRef) -> Result<S>;

impl VerifiedRun {
    /// It fails if `failOn` lists one of its messages.
    pub fn report(&self) -> Result<Report> {
        let mut report = self.decider.report(&self.totals);
        add_series(
            &mut report,
            self.decider.facts(&self.totals),
            &self.stage_counts,
            self.examination.as_ref(),
        );
        report.check().map(|()| report)
    }

    pub fn schema(&self) -> &SchemaRef {
        &self.decider.decision.schema
    }

    /// With the evidence of all rows in place of the sample's.
    pub fn into_decider(mut self) -> Decider {
        self.decider.scanned = self.totals.evidence;
        self.decider
    }

    /// One more pass under the same plan. Rows that were found to be off the grid are now bad values.
    pub fn convert_again(
        &self,
        feed: &dyn Feed,
        sink: &dyn Sink,
        monitor: &Monitor,
    ) -> Result<(PassTotals, Intake)> {
        let Decider { job, decision, .. } = &self.decider;
        let aims = Aims {
            checks_health: false,
            ..self.aims
        };
        let intake = Intake::new(job, decision, aims)?;
        let intake_sink = intake.before(sink);
        let off_grid = Some(&self.lessons.off_grid).filter(|rows| !rows.is_empty());
        let pass = Pass {
            off_grid: off_grid.zip(self.totals.chunk_starts.as_deref()),
            ..pass_into(&self.decider, &intake, &intake_sink)
        };
        let sequencer = Sequencer::new(job, self.verdicts.clone(), MOST_HELD_BYTES);
        let (mut totals, _) = run_pass(pass, feed, sequencer, monitor)?;
        let failures = std::mem::take(&mut totals.failures).into_values();
        Error::of_all(failures.map(|bad| self.decider.explain(bad))).map_or(Ok(()), Err)?;
        self.check_unchanged(&totals)?;
        Ok((totals, intake))
    }

    fn check_unchanged(&self, again: &PassTotals) -> Result<()> {
        let has_same_rows = again.rows_read() == self.totals.rows_read()
            && again.chunk_starts == self.totals.chunk_starts;
        match again.state == PassState::Writing && has_same_rows {
            true => Ok(()),
            false => Err(Error::some_input_changed()),
        }
    }

    /// Converts only `columns` again, in the same groups of rows as before.
    fn amend<S: Sink>(
        &mut self,
        feed: &dyn Feed,
        columns: &[usize],
        earlier: S,
        monitor: &Monitor,
    ) -> Result<S> {
        let wrong_fields = fields_of(&self.decider.decision.plan, columns);
        let sink = earlier.amended(self.schema(), wrong_fields)?;
        let mut pass = pass(&self.decider, &sink);
        pass.config.only_columns = Some(columns);
        pass.group_lengths = Some(&self.totals.group_lengths);
        let (totals, _) = run_pass(
            pass,
            feed,
            Sequencer::new(&self.decider.job, Vec::new(), MOST_HELD_BYTES),
            monitor,
        )?;
        for &column in columns {
            self.totals.columns[column].counts.was_trimmed |=
                totals.columns[column].counts.was_trimmed;
        }
        self.check_unchanged(&totals).map(|()| sink)
    }
}

/// Where these columns are in the output.
fn fields_of(plan: &Plan, columns: &[usize]) -> Vec<usize> {
    let is_one =
        |output: &Output| matches!(output, Output::Column(index) if columns.contains(index));
    (0..plan.outputs.len())
        .filter(|at| is_one(&plan.outputs[*at]))
        .collect()
}

fn pass<'a>(decider: &'a Decider, sink: &'a dyn Sink) -> Pass<'a> {
    let config = PassConfig {
        keeps_rejects: sink.keeps_rejects(),
        ..decider.config()
    };
    Pass {
        config,
        group_lengths: None,
        off_grid: None,
        schema: &decider.decision.schema,
        sink,
        threads: decider.job.settings.thread_count(),
    }
}

/// `sink` is that of `intake`.
fn pass_into<'a>(decider: &'a Decider, intake: &'a Intake, sink: &'a dyn Sink) -> Pass<'a> {
    let mut pass = pass(decider, sink);
    pass.config.extras = &intake.extras;
    pass.schema = &intake.schema;
    pass
}

fn run_pass(
    pass: Pass<'_>,
    feed: &dyn Feed,
    mut sequencer: Sequencer,
    monitor: &Monitor,
) -> Result<(PassTotals, Vec<Verdicts>)> {
    let size = feed.size();
    pass.run(feed.chunks(), &mut sequencer, &|done| monitor(done, size))?;
    Ok(sequencer.into_parts())
}

/// Repeats passes until a plan has held for every row.
pub fn verify<S: Sink>(
    feed: &mut dyn Feed,
    settings: &Settings,
    mut aims: Aims,
    tidying: &mut Tidying,
    monitor: &Monitor,
    open: OpenSink<'_, S>,
) -> Result<Passed<S>> {
    let mut decider = Decider::from_samples(feed, &tidying.applied_to(settings))?;
    let mut known_verdicts = Vec::new();
    for _ in 0..MOST_PASSES {
        let sink = open(&decider.decision.schema)?;
        let intake = Intake::new(&decider.job, &decider.decision, aims)?;
        let intake_sink = intake.before(&sink);
        let mut sequencer = Sequencer::new(
            &decider.job,
            std::mem::take(&mut known_verdicts),
            MOST_HELD_BYTES,
        );
        // Rows that a filter or a bad value takes out would have to be found again.
        let keeps_all_rows = decider.job.filter.is_none()
            && decider
                .job
                .inputs
                .sources()
                .flatten()
                .all(|input| input.rules.on_error != OnError::Skip);
        sequencer.outlives_outgrown_columns = intake_sink.can_be_amended(&[]) && keeps_all_rows;
        let passed = run_pass(
            pass_into(&decider, &intake, &intake_sink),
            feed,
            sequencer,
            monitor,
        );
        if intake.found_disorder() {
            aims.expects_order = false;
            continue;
        }
        let (mut totals, verdicts) = passed?;
        match judge(&mut decider, &mut totals, &intake_sink, tidying)? {
            outcome @ (PassOutcome::Verified | PassOutcome::Outgrown(_)) => {
                let mut run = VerifiedRun {
                    decider,
                    totals,
                    verdicts,
                    aims,
                    lessons: GridLessons::default(),
                    stage_counts: StageCounts::default(),
                    examination: None,
                };
                let sink = match outcome {
                    PassOutcome::Outgrown(columns) => run.amend(feed, &columns, sink, monitor)?,
                    _ => sink,
                };
                return Ok(Passed { sink, intake, run });
            }
            PassOutcome::Revised => {
                for (source, own) in totals
                    .sources
                    .into_iter()
                    .enumerate()
                    .filter(|(_, own)| !own.revisions.is_empty())
                {
                    feed.revise(source, &Vec::from_iter(own.revisions))?;
                }
                decider = Decider::from_samples(feed, &tidying.applied_to(settings))?;
            }
            PassOutcome::HeldTooMuch => known_verdicts = verdicts,
            PassOutcome::Overturned => {}
        }
    }
    Err(Error::bad_input("the columns' types do not settle")
        .with_help("name the timestamp columns and their formats"))
}

/// Gives the decider the decision that a pass's evidence supports.
fn judge(
    decider: &mut Decider,
    totals: &mut PassTotals,
    sink: &dyn Sink,
    tidying: &mut Tidying,
) -> Result<PassOutcome> {
    let certain = totals.failures.extract_if(.., |_, bad| bad.is_certain);
    let certain = certain.map(|(_, bad)| decider.explain(bad));
    let unreadable = std::mem::take(&mut totals.unreadable).into_values();
    Error::of_all(unreadable.chain(certain)).map_or(Ok(()), Err)?;
    if totals
        .sources
        .iter()
        .any(|source| !source.revisions.is_empty())
    {
        return Ok(PassOutcome::Revised);
    }
    let next = decider.reconsider(&mut totals.evidence)?;
    let needs_more_evidence = decider.needs_exact_count(&next, &totals.evidence);
    let used = std::mem::replace(&mut decider.decision, next);
    let next = &decider.decision;
    let has_same_timestamps = used
        .plan
        .columns
        .iter()
        .zip(&next.plan.columns)
        .all(|(a, b)| a.is_timestamp == b.is_timestamp);
    let changed =
        retyped_columns(&decider.job, &used.plan, &next.plan).filter(|_| !needs_more_evidence);
    if has_same_timestamps && !needs_more_evidence {
        if tidying.review(decider, totals, changed.as_ref().is_some_and(Vec::is_empty)) {
            return Ok(PassOutcome::Revised);
        }
        next.error.clone().map_or(Ok(()), Err)?;
    }
    let failures = std::mem::take(&mut totals.failures).into_values();
    let failure = Error::of_all(failures.map(|bad| decider.explain(bad)));
    let outgrown = || (0..totals.columns.len()).filter(|index| totals.columns[*index].is_outgrown);
    Ok(match (changed, failure) {
        (Some(columns), Some(failure)) if columns.is_empty() => return Err(failure),
        _ if sink.writes_schema_first() && next.schema != used.schema => PassOutcome::Overturned,
        (Some(columns), None)
            if columns.is_empty()
                && totals.state == PassState::Writing
                && outgrown().next().is_none() =>
        {
            PassOutcome::Verified
        }
        (Some(columns), None) if columns.is_empty() => PassOutcome::HeldTooMuch,
        (Some(columns), None)
            if totals.state == PassState::Writing
                && columns.iter().copied().eq(outgrown())
                && sink.can_be_amended(&fields_of(&next.plan, &columns)) =>
        {
            PassOutcome::Outgrown(columns)
        }
        _ => PassOutcome::Overturned,
    })
}

/// The columns whose plain types differ between two plans, unless those differ in more than that.
fn retyped_columns(job: &Job, used: &Plan, next: &Plan) -> Option<Vec<usize>> {
    let differs = |index: &usize| {
        used.columns[*index] != next.columns[*index]
            || job.columns[*index]
                .inputs
                .iter()
                .any(|address| used.inputs[*address] != next.inputs[*address])
    };
    let columns: Vec<usize> = (0..job.columns.len()).filter(differs).collect();
    let is_plain =
        |index: &usize| !used.columns[*index].is_timestamp && !next.columns[*index].is_timestamp;
    (used.outputs == next.outputs && columns.iter().all(is_plain)).then_some(columns)
}
