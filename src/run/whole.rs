//! A whole run: its passes, and then the stages that need all rows.

use super::bad_rows::check_bad_rows;
use super::passes::{OpenSink, Passed, verify};
use super::stage_errors::{check_grid_has_column, conflict_error, large_grid_error};
use super::tidy::Tidying;
use super::verified::VerifiedRun;
use crate::base::error::{Error, Result};
use crate::base::stopwatch::Stopwatch;
use crate::pipeline::ends::{Feed, Monitor, Sink};
use crate::series::intake::{Aims, Intake};
use crate::series::rounds::{GridLessons, Outcome, StageCounts};
use crate::settings::declared::Settings;

/// Each try but the last has found rows that are off the grid, or that the grid is small enough after all.
const MOST_TRIES_AT_THE_STAGES: usize = 8;

/// Whether a run also examines its first timestamp column as a series.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Convert,
    Detect,
}

/// Converts every row, and does what else the settings ask. `open` makes a fresh sink for each pass; the one returned
/// holds the whole result.
pub fn run_feed<S: Sink>(
    feed: &mut dyn Feed,
    settings: &Settings,
    purpose: Purpose,
    monitor: &Monitor,
    open: OpenSink<'_, S>,
) -> Result<(S, VerifiedRun)> {
    let aims = Aims {
        expects_order: true,
        checks_health: purpose == Purpose::Detect,
        is_input_in_memory: feed.is_in_memory(),
    };
    let (passed, tidying) = loop {
        let mut tidying = Tidying::from_samples(feed, settings)?;
        match verify(feed, settings, aims, &mut tidying, monitor, open) {
            Ok(passed) => break (passed, tidying),
            Err(error) if feed.find_other_tables(&error) => {
                log::debug!(
                    "a bad row lies between two tables, so the run starts again with one of them"
                );
            }
            Err(error) => return Err(tidying.explain(error)),
        }
    };
    let Passed {
        mut sink,
        mut intake,
        mut run,
    } = passed;
    check_bad_rows(&run.decider.job, &run.totals)?;
    check_grid_has_column(&run.decider, run.totals.rows_written)?;
    tidying.finish(&mut run.decider, &run.totals);
    if let Some(health) = intake.health.take() {
        let time = Stopwatch::start();
        let rows = run.totals.rows_written;
        run.examination = Some(health.examine(&|done| tell_progress(monitor, feed, done, rows))?);
        log::debug!("examined the series in {time}");
    }
    for _ in 0..MOST_TRIES_AT_THE_STAGES {
        let mut lessons = std::mem::take(&mut run.lessons);
        let counts = deliver(&run, feed, intake, &sink, &mut lessons, monitor)?;
        run.lessons = lessons;
        if let Some(counts) = counts {
            run.stage_counts = counts;
            return Ok((sink, run));
        }
        sink = open(run.schema())?;
        (run.totals, intake) = run.convert_again(feed, &sink, monitor)?;
        check_bad_rows(&run.decider.job, &run.totals)?;
    }
    Err(Error::bad_input(
        "the rows that are off the grid do not settle",
    ))
}

/// Converts again, for a sink that cannot take anything back.
pub fn replay(
    run: &VerifiedRun,
    feed: &dyn Feed,
    sink: &dyn Sink,
    monitor: &Monitor,
) -> Result<()> {
    let (_, intake) = run.convert_again(feed, sink, monitor)?;
    let counts = deliver(run, feed, intake, sink, &mut run.lessons.clone(), monitor)?;
    counts.map(drop).ok_or_else(Error::some_input_changed)
}

/// The monitor counts in the feed's units, and the stages in rows.
fn tell_progress(monitor: &Monitor, feed: &dyn Feed, rows_done: u64, rows: u64) -> bool {
    let size = feed.size();
    let done = u128::from(size) * u128::from(rows_done.min(rows)) / u128::from(rows.max(1));
    monitor(done as u64, size)
}

/// Runs the stages. `None` if the rows must be converted again, under the lessons as they are now.
fn deliver(
    run: &VerifiedRun,
    feed: &dyn Feed,
    mut intake: Intake,
    sink: &dyn Sink,
    lessons: &mut GridLessons,
    monitor: &Monitor,
) -> Result<Option<StageCounts>> {
    let watch = |done| tell_progress(monitor, feed, done, run.totals.rows_written);
    let time = Stopwatch::start();
    let outcome = intake.deliver(sink, lessons, &watch)?;
    let rounds = intake.rounds.as_ref();
    if rounds.is_some() {
        log::debug!("ran the stages (sort, unique, every) in {time}");
    }
    match (
        outcome,
        rounds,
        rounds.and_then(|rounds| rounds.grid.as_ref()),
    ) {
        (Outcome::Done(counts), ..) => Ok(Some(counts)),
        (Outcome::Conflict(conflict), Some(rounds), _) => {
            Err(conflict_error(&run.decider, feed, rounds, &conflict)?)
        }
        (Outcome::TooLarge(counts), _, Some(grid)) => {
            Err(large_grid_error(&run.decider, feed, grid, &counts)?)
        }
        _ => Ok(None),
    }
}
