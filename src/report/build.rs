//! A finished run to its report.

use arrow_schema::FieldRef;

use super::column::{ColumnReport, TimestampReport};
use super::foreign_patterns::Spelt;
use super::left_out::left_out;
use super::messages::Messages;
use super::model::{ChangeReport, Report};
use super::replay;
use crate::advise::advice::advice;
use crate::advise::change::{Change, Changes};
use crate::advise::changes::structural_changes;
use crate::advise::facts::{ColumnFacts, RunFacts};
use crate::base::civil;
#[cfg(feature = "cli")]
use crate::base::error::Error;
use crate::detect::usual_step::usual_step;
use crate::plan::model::Output;
#[cfg(any(feature = "cli", feature = "delta"))]
use crate::settings::declared::Settings;
use crate::settings::values::ColumnType;
use crate::table::input_report::InputReport;
use crate::zone::database::database_version;

pub fn build_report(run: RunFacts<'_>, changes: &Changes) -> Report {
    let RunFacts {
        job,
        decision,
        totals,
        ..
    } = run;
    let all = run.columns();
    let inputs = job.sources.iter().zip(&totals.sources);
    let mut messages = Messages::default();
    messages.extend(advice(run, &all));
    messages.extend(changes.warnings());
    let structural = if job.settings.tidies() {
        structural_changes(&all, true)
    } else {
        Vec::new()
    };
    let column = |(output, field): (&Output, &FieldRef)| {
        let timestamp = match output {
            Output::Column(index) => all[*index]
                .is_timestamp
                .then(|| timestamp_report(&all[*index])),
            Output::Shadow(..) => return None,
            Output::Nulls => None,
        };
        Some(ColumnReport {
            name: field.name().clone(),
            data_type: field.data_type().clone(),
            timestamp,
        })
    };
    Report {
        error: None,
        load: None,
        duplicates_removed: 0,
        rows_filled: 0,
        series: None,
        rows: totals.rows_written,
        rows_skipped: totals.rows_skipped + totals.bad_records,
        rows_filtered_out: totals
            .rows_read()
            .saturating_sub(totals.rows_skipped + totals.rows_written),
        time_zone_database: database_version(),
        inputs: inputs
            .filter_map(|(source, source_totals)| {
                Some(InputReport {
                    rows: source_totals.rows,
                    layout: [&source.account.choices[..], &source_totals.account.choices].concat(),
                    tables: source.account.tables.clone(),
                    ..source.report.clone()?
                })
            })
            .collect(),
        columns: decision
            .plan
            .outputs
            .iter()
            .zip(decision.schema.fields())
            .filter_map(column)
            .collect(),
        bad_value_examples: totals.examples.clone(),
        left_out: left_out(run),
        messages,
        changes: structural
            .iter()
            .chain(&changes.made)
            .map(change_report)
            .collect(),
        schema: replay::schema(run),
        config: replay::config(run, &all),
        near_miss: decision
            .near_misses
            .iter()
            .position(Option::is_some)
            .map(|index| job.columns[index].name.clone()),
    }
}

/// The report of a load in which no file had a column.
#[cfg(feature = "delta")]
pub fn report_without_rows(
    settings: &Settings,
    feed: &dyn crate::pipeline::ends::Feed,
) -> crate::base::error::Result<Report> {
    let mut report = empty_report(settings);
    for source in feed.sources() {
        let warnings = source.warnings.into_iter();
        report.add(warnings.map(|warning| warning.about_file(source.name.as_deref())))?;
    }
    let other_files = feed.other_files();
    report.left_out = super::left_out::files_left_out(&other_files).collect();
    report.add(feed.warnings())?;
    report.add(crate::advise::left_out::findings(&other_files, None))?;
    Ok(report)
}

#[cfg(any(feature = "cli", feature = "delta"))]
fn empty_report(settings: &Settings) -> Report {
    Report {
        time_zone_database: database_version(),
        config: settings.clone(),
        ..Report::default()
    }
}

/// The report of a run that has failed, with the files that are to blame.
#[cfg(feature = "cli")]
pub fn failure_report(settings: &Settings, error: Error) -> Report {
    let mut report = empty_report(settings);
    let mut blamed = indexmap::IndexMap::new();
    for error in error.clone().into_all() {
        if let Some(file) = error.file() {
            blamed.entry(file.to_owned()).or_insert(error);
        }
    }
    let inputs = blamed.into_iter();
    report.inputs = inputs
        .map(|(file, error)| InputReport::of_failure(&file, error))
        .collect();
    report.messages.extend([error.as_notice()]);
    report.error = Some(error);
    report
}

fn change_report(change: &Change) -> ChangeReport {
    ChangeReport {
        description: change.description.clone(),
        settings: change.as_settings(),
    }
}

fn timestamp_report(facts: &ColumnFacts<'_>) -> TimestampReport {
    const MOST_REASONS: usize = 10;
    let RunFacts { job, decision, .. } = facts.run;
    let explanations = || {
        facts
            .column
            .inputs
            .iter()
            .map(|address| &decision.explanations[*address])
    };
    let mut formats = decision
        .formats(job, facts.index)
        .into_iter()
        .map(str::to_owned);
    let typed = facts
        .column
        .inputs
        .iter()
        .find_map(|address| job.input_type(*address))
        .filter(|data_type| data_type.is_temporal());
    let reasons: indexmap::IndexSet<&String> = explanations()
        .flat_map(|explanation| &explanation.reasons)
        .collect();
    let counts = &facts.totals.counts;
    let spelt = Spelt::of(facts);
    let range = facts
        .totals
        .range
        .ends()
        .filter(|_| facts.column.rules.column_type != ColumnType::Time);
    let stated = facts
        .column
        .inputs
        .iter()
        .find(|address| decision.plan.inputs[**address].stated_zone.is_some());
    TimestampReport {
        strptime: spelt.as_ref().and_then(Spelt::strptime),
        java: spelt.as_ref().and_then(Spelt::java),
        format: formats
            .next()
            .or(typed.map(ToString::to_string))
            .unwrap_or_else(|| "auto".into()),
        other_formats: formats.collect(),
        evidence: reasons.into_iter().take(MOST_REASONS).cloned().collect(),
        used_row_order: explanations().any(|explanation| explanation.used_spacing),
        time_zone_name: facts.zone().name.clone(),
        time_zone_stated_by: stated
            .and_then(|address| Some(job.inputs[*address].zone_statement.as_ref()?.quote.clone())),
        min: range.map(|(min, _)| civil::instant_text(min)),
        max: range.map(|(_, max)| civil::instant_text(max)),
        range,
        nulls: counts.nulls,
        bad_values: counts.bad,
        floored_fractions: counts.floored,
        dst: counts.dst,
        sampling_period: usual_step(&facts.totals.first_steps, facts.zone())
            .map(|step| step.to_string()),
    }
}
