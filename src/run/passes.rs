//! Converts while verifying on every row, and starts again if the decision is overturned.

use arrow_schema::SchemaRef;

use super::decider::Decider;
use super::tidy::Tidying;
use crate::base::error::{Error, Result};
use crate::bind::job::Job;
use crate::pipeline::ends::{Feed, Monitor, Sink};
use crate::pipeline::sequencer::Sequencer;
use crate::pipeline::totals::PassTotals;
use crate::series::intake::{Aims, Intake};
use crate::series::rounds::{GridLessons, StageCounts};
use crate::settings::declared::Settings;
use crate::settings::values::OnError;

use super::judgement::{PassOutcome, judge};
use super::logging;
use super::one_pass::{MOST_HELD_BYTES, pass_into, run_pass};
use super::verified::VerifiedRun;
use crate::base::stopwatch::Stopwatch;

/// The usual file takes one pass, and one that overturns its sample two.
const MOST_PASSES: usize = 16;

/// The last pass of a run. Whatever rows its sink has yet to get are in the intake.
pub struct Passed<S> {
    pub sink: S,
    pub intake: Intake,
    pub run: VerifiedRun,
}

/// Makes the sink for a pass.
pub type OpenSink<'a, S> = &'a dyn Fn(&SchemaRef) -> Result<S>;

/// Repeats passes until a plan has held for every row.
pub fn verify<S: Sink>(
    feed: &mut dyn Feed,
    settings: &Settings,
    mut aims: Aims,
    tidying: &mut Tidying,
    monitor: &Monitor,
    open: OpenSink<'_, S>,
) -> Result<Passed<S>> {
    let mut decider = decide_on_first_rows(feed, settings, tidying)?;
    let mut known_verdicts = Vec::new();
    for number in 1..=MOST_PASSES {
        let time = Stopwatch::start();
        let sink = open(&decider.decision.schema)?;
        let intake = Intake::new(&decider.job, &decider.decision, aims)?;
        let intake_sink = intake.before(&sink);
        let earlier_verdicts = std::mem::take(&mut known_verdicts);
        let mut sequencer = Sequencer::new(&decider.job, earlier_verdicts, MOST_HELD_BYTES);
        sequencer.outlives_outgrown_columns =
            intake_sink.can_be_amended(&[]) && keeps_all_rows(&decider.job);
        let pass = pass_into(&decider, &intake, &intake_sink);
        let passed = run_pass(pass, feed, sequencer, monitor);
        if intake.found_disorder() {
            log::debug!(
                "pass {number} stopped after {time}: a row is out of order, so the next pass sorts"
            );
            aims.expects_order = false;
            continue;
        }
        let (mut totals, verdicts) = passed?;
        logging::pass(number, &decider.job, &totals, time);
        let described_before = logging::described_columns(&decider);
        let outcome = judge(&mut decider, &mut totals, &intake_sink, tidying)?;
        logging::outcome(&outcome, &decider, &described_before);
        let outgrown = match outcome {
            PassOutcome::Verified => None,
            PassOutcome::Outgrown(columns) => Some(columns),
            PassOutcome::Revised => {
                revise_inputs(feed, totals)?;
                decider = decide_on_first_rows(feed, settings, tidying)?;
                continue;
            }
            PassOutcome::HeldTooMuch => {
                known_verdicts = verdicts;
                continue;
            }
            PassOutcome::Overturned => continue,
        };
        let mut run = VerifiedRun {
            decider,
            totals,
            verdicts,
            aims,
            lessons: GridLessons::default(),
            stage_counts: StageCounts::default(),
            examination: None,
        };
        let sink = match outgrown {
            Some(columns) => run.amend(feed, &columns, sink, monitor)?,
            None => sink,
        };
        return Ok(Passed { sink, intake, run });
    }
    Err(Error::bad_input("the columns' types do not settle")
        .with_help("name the timestamp columns and their formats"))
}

fn decide_on_first_rows(
    feed: &mut dyn Feed,
    settings: &Settings,
    tidying: &Tidying,
) -> Result<Decider> {
    let time = Stopwatch::start();
    let decider = Decider::from_samples(feed, &tidying.applied_to(settings))?;
    logging::first_decision(&decider, tidying.changes(), time);
    Ok(decider)
}

/// An amendment could not find the rows again that a filter or a bad value has taken out.
fn keeps_all_rows(job: &Job) -> bool {
    let mut inputs = job.inputs.sources().flatten();
    job.filter.is_none() && inputs.all(|input| input.rules.on_error != OnError::Skip)
}

/// Tells each input what a pass has learnt about how to read it.
fn revise_inputs(feed: &mut dyn Feed, totals: PassTotals) -> Result<()> {
    for (index, source) in totals.sources.into_iter().enumerate() {
        if !source.revisions.is_empty() {
            feed.revise(index, &Vec::from_iter(source.revisions))?;
        }
    }
    Ok(())
}
