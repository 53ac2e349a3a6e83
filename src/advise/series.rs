//! Warnings about what the stages met, and about a series' health.

use super::facts::RunFacts;
use crate::base::civil::wall_clock_text;
use crate::base::code::Code;
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::wording::counted;
use crate::series::health::clock_changes::LocalTimeSign;
use crate::series::rounds::StageCounts;

pub fn about_stages(run: RunFacts<'_>, counts: &StageCounts) -> Vec<Notice> {
    let job = run.job;
    let mut notices = Vec::new();
    if counts.rows_with_null_keys > 0 {
        notices.push(Code::NullKeys.warning(message![
            format!(
                "kept {} with a null in a column of ",
                counted(counts.rows_with_null_keys, "row")
            ),
            setting("unique"),
            ", as such a row agrees with no other"
        ]));
    }
    let was_floored = |column: &&usize| run.totals.columns[**column].counts.floored > 0;
    let floored_key = job.stages.unique.iter().find(was_floored);
    if let Some(&column) = floored_key.filter(|_| counts.rows_removed > 0) {
        let text = message![
            "it lost its finest digits before ",
            setting("unique"),
            format!(
                " removed {}, which may have differed in them; ",
                counted(counts.rows_removed, "row")
            ),
            setting("timeUnit").to("ns"),
            " keeps them"
        ];
        notices.push(
            Code::FlooredKeys
                .warning(text)
                .about_column(&job.columns[column].name),
        );
    }
    if let Some(first) = &counts.first_repeat {
        notices.push(Code::SharedSteps.warning(message![
            format!(
                "the grid has {} beyond the first of a step, such as at {first}; to tell series apart pass ",
                counted(counts.repeats, "row")
            ),
            setting("groupKeys"),
            ", and to drop copies ",
            setting("unique")
        ]));
    }
    if job.is_load() && !job.stages.unique.is_empty() && job.settings.table.key.is_none() {
        notices.push(Code::UnusedSetting.warning(message![
            "in a load, ",
            setting("unique"),
            " compares only the rows within each file; to keep one row in the whole table, pass ",
            setting("key")
        ]));
    }
    notices
}

pub fn about_local_time(
    run: RunFacts<'_>,
    column: usize,
    sign: LocalTimeSign,
    step: Option<&str>,
) -> Notice {
    let RunFacts {
        job,
        decision,
        totals,
        ..
    } = run;
    let inputs = &job.columns[column].inputs;
    let first = wall_clock_text(sign.example.first);
    let last = wall_clock_text(sign.example.last);
    let flaw = match sign.example.step {
        Some(_) => format!("its gap from {first} to {last} falls where the clocks go forward"),
        None if first == last => format!("its repeat of {first} falls where the clocks go back"),
        None => format!("its repeat of {first} to {last} falls where the clocks go back"),
    };
    let text = message![
        format!(
            "{flaw} in zones such as {}, so the times may be local, though they were read in {}; if so, pass their zone, as in ",
            sign.zone.name,
            decision.plan.zone_of(job, inputs[0]).name
        ),
        setting("timeZoneName").to(sign.zone.name.as_str())
    ];
    let mut patterns = inputs
        .iter()
        .filter_map(|address| decision.explanations[*address].patterns.as_ref());
    let has_offsets = patterns.any(|cover| cover.all.iter().any(|pattern| pattern.has_zone()))
        && !inputs
            .iter()
            .any(|address| totals.evidence[*address].has_wall_clock);
    let text = if has_offsets {
        message![text, " with ", setting("offsets").to("ignore")]
    } else {
        text
    };
    let text = match step.filter(|_| sign.are_ends) {
        Some(step) => message![text, " with ", setting("intervalEnding").to(step)],
        None => text,
    };
    Code::MaybeLocal
        .warning(text)
        .about_column(&job.columns[column].name)
}
