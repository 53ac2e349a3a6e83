//! Sets up one pass under a decision, and runs it.

use super::decider::Decider;
use crate::base::error::Result;
use crate::convert::converted::PassConfig;
use crate::pipeline::ends::{Feed, Monitor, Sink};
use crate::pipeline::pass::Pass;
use crate::pipeline::sequencer::Sequencer;
use crate::pipeline::totals::PassTotals;
use crate::series::intake::Intake;
use crate::zone::repeated::Verdicts;

/// How much may wait for the end of a repeated hour.
pub const MOST_HELD_BYTES: usize = 48 << 20;

pub fn pass<'a>(decider: &'a Decider, sink: &'a dyn Sink) -> Pass<'a> {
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
pub fn pass_into<'a>(decider: &'a Decider, intake: &'a Intake, sink: &'a dyn Sink) -> Pass<'a> {
    let mut pass = pass(decider, sink);
    pass.config.extras = &intake.extras;
    pass.schema = &intake.schema;
    pass
}

pub fn run_pass(
    pass: Pass<'_>,
    feed: &dyn Feed,
    mut sequencer: Sequencer,
    monitor: &Monitor,
) -> Result<(PassTotals, Vec<Verdicts>)> {
    let size = feed.size();
    pass.run(feed.chunks(), &mut sequencer, &|done| monitor(done, size))?;
    Ok(sequencer.into_parts())
}
