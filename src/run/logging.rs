//! What the log says of decisions and passes. Nothing here is worked out unless a logger listens.

use log::{Level, debug, log_enabled};

use super::decider::Decider;
use super::judgement::PassOutcome;
use crate::advise::change::Changes;
use crate::base::stopwatch::Stopwatch;
use crate::base::wording::{counted, printable, quoted};
use crate::bind::job::Job;
use crate::pipeline::totals::PassTotals;

pub fn first_decision(decider: &Decider, changes: &Changes, time: Stopwatch) {
    if !log_enabled!(Level::Debug) {
        return;
    }
    debug!("decided on the first rows in {time}");
    for change in &changes.made {
        debug!("  tidy will {}", printable(&change.description));
    }
    for line in described_columns(decider) {
        debug!("  {line}");
    }
    if let Some(error) = &decider.decision.error {
        debug!("  still open: {}", printable(error.reason()));
    }
}

pub fn pass(number: usize, job: &Job, totals: &PassTotals, time: Stopwatch) {
    debug!(
        "pass {number} read {} on up to {} in {time}",
        counted(totals.rows_read(), "row"),
        counted(job.settings.thread_count() as u64, "thread"),
    );
}

/// Says what follows from a pass, and which columns are now read otherwise than `described_before`.
pub fn outcome(outcome: &PassOutcome, decider: &Decider, described_before: &[String]) {
    let words = match outcome {
        PassOutcome::Verified => "the plan held for every row",
        PassOutcome::Revised => {
            "later rows change how the input is read or tidied, so the run starts again"
        }
        PassOutcome::Overturned => {
            "all rows together call for another plan, so the pass is repeated"
        }
        PassOutcome::Outgrown(_) => {
            "later rows change some columns' types, so just those are converted again"
        }
        PassOutcome::HeldTooMuch => {
            "a repeated hour was too long to wait for, so the pass is repeated"
        }
    };
    debug!("  {words}");
    for (now, before) in described_columns(decider).iter().zip(described_before) {
        if now != before {
            debug!("  now {now}");
        }
    }
}

/// A line for each column, or none if no logger listens.
pub fn described_columns(decider: &Decider) -> Vec<String> {
    if !log_enabled!(Level::Debug) {
        return Vec::new();
    }
    let columns = 0..decider.job.columns.len();
    columns
        .map(|column| describe_column(decider, column))
        .collect()
}

fn describe_column(Decider { job, decision, .. }: &Decider, index: usize) -> String {
    let column = &job.columns[index];
    let plan = &decision.plan.columns[index];
    let name = quoted(&column.name);
    let Some(&first_input) = column.inputs.first().filter(|_| plan.is_timestamp) else {
        return match &plan.plain_type {
            Some(data_type) => printable(&format!("column {name}: {data_type}")),
            None => format!("column {name}: not in the output"),
        };
    };
    let formats = decision.formats(job, index);
    let mut line = format!("column {name}: timestamps");
    if !formats.is_empty() {
        line += &format!(" as {}", formats.join(" or "));
    }
    line += &format!(", in {}", decision.plan.zone_of(job, first_input).name);
    let reasons = &decision.explanations[first_input].reasons;
    if !reasons.is_empty() {
        line += &format!(" ({})", reasons.join("; "));
    }
    printable(&line)
}
