//! A whole run over inputs that can be read again.

use super::passes::{Goal, OpenSink, VerifiedRun, verify};
use super::tidy::{find_changes, with_changes};
use crate::base::error::Result;
use crate::pipeline::ends::{Feed, Monitor, Sink};
use crate::settings::declared::Settings;

/// Finds what to tidy, if that is asked for, and converts every row into the sink that `open` makes last.
pub fn run_feed<S: Sink>(
    feed: &mut dyn Feed,
    settings: &Settings,
    monitor: &Monitor,
    open: OpenSink<'_, S>,
) -> Result<(S, VerifiedRun)> {
    let changes = if settings.tidies() {
        find_changes(feed, settings, monitor)?
    } else {
        Vec::new()
    };
    let (sink, mut run) = verify(
        feed,
        &with_changes(settings, &changes),
        Goal::Convert,
        monitor,
        open,
    )?;
    run.decider.changes = changes;
    Ok((sink, run))
}
