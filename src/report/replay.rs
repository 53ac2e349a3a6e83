//! Settings that repeat a run with nothing detected.

use std::sync::Arc;

use arrow_schema::DataType;
use indexmap::IndexMap;

use crate::advise::facts::{ColumnFacts, RunFacts};
use crate::base::cell_kinds::CellKinds;
use crate::bind::address::ColumnAddress;
use crate::bind::job::{Job, Selection, Wanted};
use crate::bind::names::is_same_name;
use crate::detect::evidence::ColumnEvidence;
use crate::parse::kinds::PlainType;
use crate::plan::model::InputColumnPlan;
use crate::settings::declared::{ColumnOptions, Settings};
use crate::settings::shared::shared;
use crate::settings::values::{ColumnType, TypeSetting};
use crate::table::source::Source;

pub fn config(run: RunFacts<'_>, all: &[ColumnFacts<'_>]) -> Settings {
    let job = run.job;
    let mut config = job.settings.clone();
    let given_for = |source: &Source| source.own_settings.as_deref().cloned();
    let found_in = |source: &Source| {
        source
            .report
            .as_ref()
            .map(|report| Settings::clone(&report.settings))
            .unwrap_or_default()
    };
    let mut by_file: Vec<Arc<Settings>> = job
        .sources
        .iter()
        .map(|source| shared(&found_in(source).or(&given_for(source).unwrap_or_default())))
        .collect();
    // Each column takes its own format and time column, so that the general ones reach no other.
    config.column.timestamp_format = None;
    config.column.time_column = None;
    config.column.date_order = None;
    config.column.meridiem_column = None;
    config.column.period_column = None;
    config.column.interval_ending = None;
    let given = config.table.columns.take().unwrap_or_default();
    for column in all {
        let mut options = given
            .iter()
            .find(|(name, _)| job.find_column(name) == Some(column.index))
            .map(|(_, column_settings)| column_settings.options.clone())
            .unwrap_or_default();
        if column.is_timestamp {
            pin_reading(column, &mut options, &mut by_file);
        }
        options.decimal_separator = decimal_mark(column).or(options.decimal_separator);
        if options != ColumnOptions::default()
            && (column.is_timestamp || column.column.selection != Selection::Named)
        {
            *config.of_column_mut(column.name()) = options;
        }
    }
    config.table.timestamp_column = Some(
        all.iter()
            .filter(|column| column.is_timestamp)
            .map(|column| column.name().to_owned())
            .collect(),
    );
    let names = |columns: &[usize]| {
        columns
            .iter()
            .map(|index| job.columns[*index].name.clone())
            .collect()
    };
    config.table.sort = config.table.sort.map(|_| names(&job.stages.sort));
    config.table.unique = config.table.unique.map(|_| names(&job.stages.unique));
    if job.settings.tidies() {
        let table = &mut config.table;
        table.tidy = Some(false);
        table.flatten = Some(job.settings.flattens());
        table.folder_columns.get_or_insert(true);
    }
    pin_first_timestamps(job, &mut config, &mut by_file);
    config.table.files = None;
    match &by_file[..] {
        // Under `files`, `rename` comes before all other settings, and elsewhere after them.
        [first, rest @ ..]
            if first.table.rename.is_none() && rest.iter().all(|other| other == first) =>
        {
            let of_columns = first.table.columns.iter().flatten();
            for (name, column_settings) in of_columns {
                *config.of_column_mut(name) = column_settings
                    .options
                    .clone()
                    .or(config.of_column_mut(name))
            }
            Settings {
                column: first.column.clone().or(&config.column),
                ..config.or(first)
            }
        }
        _ => {
            let names = job
                .sources
                .iter()
                .map(|source| source.name.clone().unwrap_or_default());
            config.table.files = Some(
                names
                    .zip(by_file.into_iter().map(Arc::unwrap_or_clone))
                    .collect(),
            );
            config
        }
    }
}

/// Names the columns that `timestampAs` found: as aliases, or file by file if such a name has another use too.
fn pin_first_timestamps(job: &Job, config: &mut Settings, by_file: &mut [Arc<Settings>]) {
    let Some(column) = job.timestamp_as_column().map(|index| &job.columns[index]) else {
        return;
    };
    for address in &column.inputs {
        let Some(written) = job.source_column(*address).written_name.as_deref() else {
            continue;
        };
        let first = job.sources[address.source].first_timestamp.as_ref();
        if first == Some(&column.name) || job.is_joined(*address) {
            continue;
        }
        let has_other_use = job.names().any(|name| is_same_name(name, written));
        if has_other_use || first.is_some_and(|first| first != written) {
            let renamed = Arc::make_mut(&mut by_file[address.source])
                .table
                .rename
                .get_or_insert_default();
            renamed.insert(written.to_owned(), column.name.clone());
            continue;
        }
        let aliases = config.table.aliases.get_or_insert_default();
        let others = aliases.entry(column.name.clone()).or_default();
        if !others.iter().any(|other| other == written) {
            others.push(written.to_owned());
        }
    }
}

/// Puts a timestamp column's formats and stated zone in `own`, or under its files where they differ.
fn pin_reading(
    column: &ColumnFacts<'_>,
    column_options: &mut ColumnOptions,
    by_file: &mut [Arc<Settings>],
) {
    let decision = column.run.decision;
    let options = column.options();
    let is_own_default =
        column.column.rules.column_type == ColumnType::Time && options.timestamp_format.is_none();
    let pinned = |address: &ColumnAddress| {
        let plan = &decision.plan.inputs[*address];
        let formats = &decision.explanations[*address].formats;
        ColumnOptions {
            timestamp_format: (!formats.is_empty() && !is_own_default).then(|| formats.clone()),
            time_zone_name: plan.stated_zone.map(|zone| zone.name.clone()),
            date_order: options.date_order.filter(|_| plan.swaps_date_cells),
            ..ColumnOptions::default()
        }
    };
    column_options.time_column = options.time_column.clone();
    column_options.date_order = None;
    column_options.timestamp_format = None;
    column_options
        .meridiem_column
        .clone_from(&options.meridiem_column);
    column_options
        .period_column
        .clone_from(&options.period_column);
    column_options
        .interval_ending
        .clone_from(&options.interval_ending);
    let mut distinct: Vec<ColumnOptions> = column
        .column
        .inputs
        .iter()
        .map(pinned)
        .filter(|options| *options != ColumnOptions::default())
        .collect();
    distinct.dedup();
    if distinct.len() <= 1 {
        *column_options = distinct.pop().unwrap_or_default().or(column_options);
        return;
    }
    for address in &column.column.inputs {
        let in_file = Arc::make_mut(&mut by_file[address.source]).of_column_mut(column.name());
        *in_file = pinned(address).or(in_file);
    }
}

/// The mark to pin, if all inputs have it. A point is pinned only where another file's numbers could be read otherwise.
fn decimal_mark(column: &ColumnFacts<'_>) -> Option<char> {
    let mark_of = |plan: &InputColumnPlan| match plan.plain? {
        PlainType::Float { decimal_mark: b',' } => Some(','),
        PlainType::Asked(asked) if asked.decimal_mark == b',' || asked.may_be_formatted => {
            Some(asked.decimal_mark.into())
        }
        _ => None,
    };
    let mark = column.plans().find_map(mark_of)?;
    let agrees = |(plan, evidence): (&InputColumnPlan, &ColumnEvidence)| {
        mark_of(plan).map_or(!evidence.kinds.has(CellKinds::POINTS), |planned| {
            planned == mark
        })
    };
    column
        .plans()
        .zip(column.evidence())
        .all(agrees)
        .then_some(mark)
}

/// The output's columns and their types, in the words of the setting `schema`.
pub fn schema(run: RunFacts<'_>) -> IndexMap<String, TypeSetting> {
    let job = run.job;
    let entry = |wanted: &Wanted| match *wanted {
        Wanted::Missing(ref name, asked) => Some((name.clone(), asked)),
        Wanted::Column(index) => {
            let column = &job.columns[index];
            let plan = &run.decision.plan.columns[index];

            let kind = match &plan.plain_type {
                _ if plan.is_timestamp => column.rules.column_type,

                Some(DataType::Utf8) => ColumnType::String,
                Some(DataType::Int64) => ColumnType::Int,
                Some(DataType::Float64) => ColumnType::Float,
                Some(DataType::Boolean) => ColumnType::Boolean,
                Some(DataType::Decimal128(precision, scale @ 0..)) => {
                    return Some((
                        column.name.clone(),
                        TypeSetting {
                            kind: ColumnType::Decimal,
                            precision: *precision,
                            scale: *scale as u8,
                        },
                    ));
                }
                Some(_) => ColumnType::Auto,
                None => return None,
            };
            Some((column.name.clone(), kind.into()))
        }
    };
    job.wanted.iter().filter_map(entry).collect()
}
