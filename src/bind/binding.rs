//! Makes a [`Job`] of settings and inputs.

use std::collections::HashMap;
use std::sync::Arc;

use super::address::{ByInputColumn, ColumnAddress};
use super::expected::Expected;
use super::filter::Filter;
use super::general::{General, fixes_format, needs_first_column, unused_file_settings};
use super::inherited::{inherit_dates, inherit_types, table_columns};
use super::inputs::bind_inputs;
use super::job::{Column, Job, Selection};
use super::names::{loose_name, require_name};
use super::outputs::{choose_keys, choose_outputs, find_exact};
use super::reshape::{Derivation, reshape};
use super::rules::Rules;
use super::stages::Stages;
use crate::base::error::{Error, Result};
use crate::base::limits::check_column_count;
use crate::base::wording::quoted;
use crate::detect::date_part::DatePart;
use crate::detect::header::{HeaderHints, Topic};
use crate::detect::zone_column::ZoneLabel;
use crate::settings::declared::{ColumnOptions, Settings};
use crate::settings::values::{ColumnType, OnMissingColumn, OnNewColumn};
use crate::table::account::Account;
use crate::table::source::{Source, SourceColumn};

/// `first` is the column meant where [`needs_first_column`]. Without it, all are detected.
pub fn bind(settings: &Settings, mut sources: Vec<Source>, first: Option<usize>) -> Result<Job> {
    let general = General::of(settings)?;
    let compile = |options: ColumnOptions| Rules::compile(options).map(Arc::new);
    let others = compile(general.others.clone())?;
    let only_chosen = settings.table.timestamp_column.is_some()
        || first.is_some() && fixes_format(&general.chosen);
    let reshaped = sources.iter_mut().map(|source| {
        reshape(source, settings).map_err(|error| error.in_file(source.name.as_deref()))
    });
    let derivations = Error::all_or_errors(reshaped)?;
    let mut job = Job {
        settings: settings.clone(),
        columns: match_columns(
            &sources,
            if only_chosen {
                Selection::Never
            } else {
                Selection::Detect
            },
            &others,
        )?,
        warnings: unused_file_settings(settings, &sources),
        other_files: Account::default(),
        sources,
        derivations,
        inputs: ByInputColumn::default(),
        wanted: Vec::new(),
        dropped: Vec::new(),
        expected: Expected::new(OnNewColumn::Add, OnMissingColumn::Null),
        filter: Filter::of(settings)?,
        stages: Stages::of(settings)?,
        on_bad_record: others.on_error,
    };
    let mut chosen = job.columns_named(
        settings
            .table
            .timestamp_column
            .as_deref()
            .unwrap_or_default(),
        "timestampColumn",
    )?;
    chosen.extend(first);
    gather_own_options(&mut job)?;
    let in_table = table_columns(&job);
    inherit_dates(&mut job, &in_table);
    for index in 0..job.columns.len() {
        link_interval(&mut job, index, &mut chosen);
        let column = &mut job.columns[index];
        let is_chosen = chosen.contains(&index);
        if is_chosen || column.own_options != ColumnOptions::default() {
            column.rules = compile(general.under(&column.own_options, is_chosen)?)
                .map_err(|error| error.in_column(&column.name))?;
            column.selection = selection(column, is_chosen, settings)?;
        }
    }
    if let Some(index) = job.timestamp_as_column()
        && job.columns[index].selection == Selection::Detect
    {
        job.columns[index].selection = Selection::Named;
    }
    let names_timestamps = first.is_some() || !needs_first_column(settings)?;
    inherit_types(&mut job, &in_table, names_timestamps);
    choose_keys(&mut job)?;
    choose_outputs(&mut job)?;
    bind_inputs(&mut job)?;
    Ok(job)
}

/// Columns of different inputs are one if their names are equal, or else differ only in case.
fn match_columns(
    sources: &[Source],
    selection: Selection,
    rules: &Arc<Rules>,
) -> Result<Vec<Column>> {
    let mut columns: Vec<Column> = Vec::new();
    let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
    for (index, source) in sources.iter().enumerate() {
        for (position, source_column) in source.columns.iter().enumerate() {
            let namesakes = by_name.entry(loose_name(&source_column.name)).or_default();
            let is_free = |column: &usize| {
                columns[*column]
                    .inputs
                    .last()
                    .is_none_or(|last| last.source != index)
            };
            let free = || namesakes.iter().copied().filter(is_free);
            let is_unclaimed = |column: &usize| {
                !source
                    .columns
                    .iter()
                    .any(|other| other.name == columns[*column].name)
            };
            let found = free()
                .find(|column| columns[*column].name == source_column.name)
                .or_else(|| free().find(is_unclaimed));
            let column = found.unwrap_or_else(|| {
                namesakes.push(columns.len());
                columns.push(Column {
                    name: source_column.name.clone(),
                    header: hints_of(source_column),
                    zone_label: ZoneLabel::of(&source_column.name),
                    date_part: DatePart::named(&source_column.name),
                    selection,
                    rules: rules.clone(),
                    own_options: ColumnOptions::default(),
                    inherited_type: None,
                    is_written: true,
                    is_key: false,
                    interval_start: None,
                    inputs: Vec::new(),
                });
                columns.len() - 1
            });
            columns[column].inputs.push(ColumnAddress {
                source: index,
                position,
            });
        }
    }
    check_column_count(columns.len()).map(|()| columns)
}

fn hints_of(column: &SourceColumn) -> HeaderHints {
    let hints = HeaderHints::read(&column.name);
    let order = hints
        .order
        .or_else(|| HeaderHints::read(&column.units).order);
    HeaderHints {
        topic: match (&column.written_name, hints.topic) {
            _ if column.is_dated => Topic::Date,
            (Some(written), Topic::Unknown) => HeaderHints::read(written).topic,
            (_, topic) => topic,
        },
        order,
        ..hints
    }
}

/// Gives each column what `columns` and `schema` say of it. The type in `schema` outranks the other.
fn gather_own_options(job: &mut Job) -> Result<()> {
    let table = &job.settings.table;
    for (name, column_settings) in table.columns.iter().flatten() {
        let is_excused = table
            .schema
            .as_ref()
            .is_some_and(|schema| schema.contains_key(name))
            || job.is_in_table(name);
        if !is_excused || job.find_column(name).is_some() {
            let index = require_name(job.names(), name, "columns")?;
            job.columns[index].own_options = column_settings.options.with_preset_applied()?;
        }
    }
    for (name, wanted) in table.schema.iter().flatten() {
        let Some(index) = find_exact(job, name) else {
            continue;
        };
        let options = &mut job.columns[index].own_options;
        let size = options
            .r#type
            .filter(|asked| asked.kind == wanted.kind && wanted.precision == 0);
        options.r#type = if wanted.kind == ColumnType::Auto {
            options.r#type
        } else {
            size.or(Some(*wanted))
        };
    }
    Ok(())
}

/// An interval's end is read as its start is, unless it has settings of its own.
fn link_interval(job: &mut Job, index: usize, chosen: &mut Vec<usize>) {
    let address @ ColumnAddress { source, position } = job.columns[index].inputs[0];
    if !matches!(job.derivation(address), Some(Derivation::IntervalEnd(_))) {
        return;
    }
    let Some(start) = job.find_column(&job.sources[source].columns[position - 1].name) else {
        return;
    };
    let options = job.columns[index]
        .own_options
        .clone()
        .or(&job.columns[start].own_options);
    job.columns[index].own_options = options;
    job.columns[index].interval_start = Some(start);
    if chosen.contains(&start) {
        chosen.push(index);
    }
}

fn selection(column: &Column, is_chosen: bool, settings: &Settings) -> Result<Selection> {
    let column_options = &column.own_options;
    let kind = column_options.r#type.map(|asked| asked.kind);
    let wants_a_date = column_options.timestamp_format.is_some()
        || column_options.time_column.is_some()
        || column_options.period_column.is_some()
        || column_options.interval_ending.is_some()
        || column_options.output_format.is_some()
        || column_options.shadows.is_some()
        || column_options.interval == Some(true)
        || kind.is_some_and(|kind| {
            !kind.is_plain() && !matches!(kind, ColumnType::Text | ColumnType::Auto)
        });
    Ok(match kind.filter(|kind| kind.is_plain()) {
        Some(kind)
            if column_options.timestamp_format.is_some() && settings.table.schema.is_none() =>
        {
            let reason = format!(
                "column {} has the type {}, which takes no timestampFormat",
                quoted(&column.name),
                kind.word()
            );
            return Err(Error::settings(reason));
        }
        Some(_) => Selection::Never,
        None if is_chosen || wants_a_date => Selection::Named,
        None if settings.table.timestamp_column.is_none() => Selection::Detect,
        None => column.selection,
    })
}
