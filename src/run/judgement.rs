//! After a pass: whether the plan has held for every row, and what to do if not.

use super::decider::Decider;
use super::tidy::Tidying;
use crate::base::error::{Error, Result};
use crate::bind::job::Job;
use crate::pipeline::ends::Sink;
use crate::pipeline::totals::{PassState, PassTotals};
use crate::plan::model::Plan;

/// What a pass's totals make of its output.
pub enum PassOutcome {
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

/// Gives the decider the decision that a pass's evidence supports.
pub fn judge(
    decider: &mut Decider,
    totals: &mut PassTotals,
    sink: &dyn Sink,
    tidying: &mut Tidying,
) -> Result<PassOutcome> {
    check_certain_failures(decider, totals)?;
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
    if needs_more_evidence {
        return Ok(PassOutcome::Overturned);
    }
    let retyped = retyped_columns(&decider.job, &used.plan, &next.plan);
    let has_plan_held = retyped.as_ref().is_some_and(Vec::is_empty);
    if have_same_timestamp_columns(&used.plan, &next.plan) {
        if tidying.review(decider, totals, has_plan_held) {
            return Ok(PassOutcome::Revised);
        }
        if let Some(error) = &next.error {
            return Err(error.clone());
        }
    }
    // A value that failed under an overturned plan may be good under the next.
    let failures = std::mem::take(&mut totals.failures).into_values();
    if let Some(failure) = Error::of_all(failures.map(|bad| decider.explain(bad))) {
        return if has_plan_held {
            Err(failure)
        } else {
            Ok(PassOutcome::Overturned)
        };
    }
    let Some(retyped) = retyped else {
        return Ok(PassOutcome::Overturned);
    };
    if sink.writes_schema_first() && next.schema != used.schema {
        return Ok(PassOutcome::Overturned);
    }
    let outgrown = (0..totals.columns.len()).filter(|column| totals.columns[*column].is_outgrown);
    let is_rest_written =
        totals.state == PassState::Writing && outgrown.eq(retyped.iter().copied());
    Ok(if has_plan_held && is_rest_written {
        PassOutcome::Verified
    } else if has_plan_held {
        PassOutcome::HeldTooMuch
    } else if is_rest_written && sink.can_be_amended(&next.plan.fields_of(&retyped)) {
        PassOutcome::Outgrown(retyped)
    } else {
        PassOutcome::Overturned
    })
}

/// Fails for what no other plan could excuse.
fn check_certain_failures(decider: &Decider, totals: &mut PassTotals) -> Result<()> {
    let bad_rows = totals.failures.extract_if(.., |_, bad| bad.is_certain);
    let bad_rows = bad_rows.map(|(_, bad)| decider.explain(bad));
    let unreadable = std::mem::take(&mut totals.unreadable).into_values();
    Error::of_all(unreadable.chain(bad_rows)).map_or(Ok(()), Err)
}

fn have_same_timestamp_columns(used: &Plan, next: &Plan) -> bool {
    let mut pairs = used.columns.iter().zip(&next.columns);
    pairs.all(|(used, next)| used.is_timestamp == next.is_timestamp)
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
