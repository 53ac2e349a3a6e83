//! What the stages and the examination of a series add to a report.

use super::model::Report;
use crate::advise::facts::RunFacts;
use crate::advise::series::{about_local_time, about_stages};
use crate::series::health::collector::Examination;
use crate::series::health::model::SeriesHealth;
use crate::series::rounds::StageCounts;

pub fn add_series(
    report: &mut Report,
    run: RunFacts<'_>,
    counts: &StageCounts,
    examination: Option<&Examination>,
) {
    report.rows = report.rows - counts.rows_removed + counts.rows_added;
    report.duplicates_removed = counts.rows_removed;
    report.rows_filled = counts.rows_added;
    report.messages.extend(about_stages(run, counts));
    let Some(Examination {
        column,
        health,
        local_time,
    }) = examination
    else {
        return;
    };
    report.series = Some(SeriesHealth {
        column: run.job.output_name(*column).to_owned(),
        ..health.clone()
    });
    report.messages.extend(
        local_time.map(|sign| about_local_time(run, *column, sign, health.step.as_deref())),
    );
}
