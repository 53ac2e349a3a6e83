//! A first look at some rows, before there is a plan.

use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::message::{message, setting};
use crate::base::panics::catching_bugs;
use crate::base::wording::quoted;
use crate::bind::address::ByInputColumn;
use crate::bind::binding::bind;
use crate::bind::general::{general_rules, needs_first_column};
use crate::bind::job::{Job, Selection};
use crate::convert::chunk::ChunkConverter;
use crate::convert::converted::PassConfig;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::interval_names::names_an_end;
use crate::detect::makeup::Effort;
use crate::parse::number::Decimal;
use crate::parse::reference;
use crate::plan::decide::decide;
use crate::plan::model::Plan;
use crate::settings::values::ColumnType;
use crate::table::chunk::Chunk;
use crate::table::source::Source;

/// The evidence in some rows of one input, under no plan.
pub fn survey_rows(
    job: &Job,
    source: usize,
    chunk: Chunk,
    effort: Effort,
) -> Result<Vec<ColumnEvidence>> {
    let plan = Plan::for_survey(job);
    let surveys_all = vec![false; job.columns.len()];
    let config = PassConfig {
        job,
        plan: &plan,
        surveys_all: &surveys_all,
        effort: Some(effort),
        keeps_rejects: false,
        only_columns: None,
        extras: &[],
    };
    let converted = catching_bugs(|| ChunkConverter::new(config).convert(source, chunk));
    let columns = converted
        .map_err(|error| error.in_file(job.sources[source].name.as_deref()))?
        .columns;
    let mut evidence: Vec<ColumnEvidence> =
        columns.into_iter().map(|column| column.evidence).collect();
    evidence.resize_with(job.sources[source].columns.len(), ColumnEvidence::default);
    Ok(evidence)
}

/// Where the settings leave the timestamp column unnamed, picks the first that looks like one.
pub fn with_first_column(
    mut job: Job,
    sources: impl FnOnce() -> Vec<Source>,
    evidence: &ByInputColumn<ColumnEvidence>,
) -> Result<Job> {
    if !needs_first_column(&job.settings)? || job.columns.is_empty() {
        return Ok(job);
    }
    let detected = decide(&job, evidence)?;
    let rules = general_rules(&job.settings)?;
    let fits = |index: &usize| {
        let first = job.columns[*index]
            .inputs
            .iter()
            .find_map(|address| evidence[*address].first_cells.first());
        first
            .zip(rules.format.as_ref())
            .is_some_and(|(first, format)| {
                let unit = Decimal::parse(first.as_bytes()).and_then(Decimal::plausible_unit);
                reference::parse(&format.patterns, first, rules.context).is_ok()
                    || unit.is_some_and(|unit| format.units.contains(&unit))
            })
    };
    let is_detected = |index: &usize| {
        rules.column_type != ColumnType::Time
            && (detected.plan.columns[*index].is_timestamp
                || detected.near_misses[*index].is_some())
    };
    let is_time_like = |index: &usize| job.columns[*index].header.is_time_like();
    // Columns that have a format of their own, or lend a time or zone to another, are spoken for.
    let lenders = [&rules.options.time_column, &rules.options.period_column];
    let lenders = Vec::from_iter(
        lenders
            .into_iter()
            .flatten()
            .filter_map(|name| job.find_column(name)),
    );
    let free = || {
        (0..job.columns.len()).filter(|index| {
            job.columns[*index].selection == Selection::Detect && !lenders.contains(index)
        })
    };
    // Beside a column of starts, `intervalEnding` is about the ends.
    let named_as_end = || {
        let is_end = |index: &usize| is_detected(index) && names_an_end(&job.columns[*index].name);
        free()
            .filter(|_| rules.options.interval_ending.is_some())
            .find(is_end)
    };
    let named = || {
        (0..job.columns.len()).find(|index| {
            job.columns[*index].selection == Selection::Named && job.settings.table.schema.is_some()
        })
    };
    let first = named_as_end()
        .or_else(|| job.timestamp_as_column())
        .or_else(named)
        .or_else(|| free().find(|index| is_detected(index) || is_time_like(index) && fits(index)));
    let reads_intervals =
        rules.options.period_column.is_some() || rules.options.interval_ending.is_some();
    if first.is_none() && reads_intervals && job.settings.tidies() && rules.format.is_none() {
        // `tidy` may yet join a timestamp from its parts. If not, this is what the run says.
        let text =
            "no timestamp column was found, so the settings for one have no effect; name it with ";
        job.warnings
            .push(Code::UnusedSetting.warning(message![text, setting("timestampColumn")]));
        return Ok(job);
    }
    let first = first
        .or_else(|| free().find(fits))
        .or_else(|| free().find(is_time_like))
        .unwrap_or(0);
    let others: Vec<String> = free()
        .filter(|index| *index != first && is_detected(index))
        .map(|index| quoted(&job.columns[index].name))
        .collect();
    let mut job = bind(&job.settings, sources(), Some(first))?;
    if rules.format.is_some() && !others.is_empty() {
        let name = quoted(&job.columns[first].name);
        let others = others.join(", ");
        job.warnings.push(Code::DatesLeftAsText.warning(message![
            format!(
                "the format was applied to column {name} alone; to convert {others} too, pass "
            ),
            setting("timestampColumn"),
            " for each"
        ]));
    }
    Ok(job)
}
