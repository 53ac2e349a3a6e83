//! For `timestampAs`: finds each input's first timestamp column, before the columns of all inputs are matched.

use arrow_schema::DataType;

use super::survey::{survey_rows, with_first_column};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::sync::in_parallel;
use crate::bind::address::ByInputColumn;
use crate::bind::binding::bind;
use crate::bind::names::{find_name, is_same_name, split_names};
use crate::bind::reshape::reshape;
use crate::detect::makeup::Effort;
use crate::pipeline::ends::Feed;
use crate::plan::decide::decide;
use crate::settings::declare::Role;
use crate::settings::declared::{ColumnOptions, Settings, TableOptions};
use crate::table::source::Source;

/// Files with the same columns share an answer. This many are tried for it, as the first may be empty.
const MOST_TRIED_ALIKE: usize = 8;

/// Marks the column in each of `sources`. `name` is the one that it will get.
pub fn find_first_timestamps(
    feed: &dyn Feed,
    settings: &Settings,
    sources: &mut [Source],
    name: &str,
) -> Result<()> {
    let mut by_layout: indexmap::IndexMap<_, Vec<usize>> = Default::default();
    for (index, source) in sources.iter().enumerate() {
        by_layout.entry(source.layout()).or_default().push(index);
    }
    let alike = Vec::from_iter(by_layout.into_values());
    let find = |layout: usize| {
        let tried = alike[layout].iter().take(MOST_TRIED_ALIKE);
        let mut answers = tried.map(|&index| {
            let found = first_timestamp_of(feed, index, &sources[index], settings, name);
            found.map_err(|error| error.in_file(sources[index].name.as_deref()))
        });
        Ok(answers.find_map(Result::transpose).transpose())
    };
    let found = in_parallel(settings.thread_count(), alike.len(), find)?;
    for (indices, first) in alike.iter().zip(Error::all_or_errors(found.into_iter())?) {
        for &index in indices {
            let source = &mut sources[index];
            source.first_timestamp.clone_from(&first);
            if first.is_none() && !source.columns.is_empty() {
                let text = message![
                    "it has no timestamp column for ",
                    setting("timestampAs"),
                    " to name"
                ];
                source.warnings.push(Code::MissingColumn.warning(text));
            }
        }
    }
    Ok(())
}

/// The settings that make an input's columns, but for `timestampAs`.
fn for_reshaping(settings: &Settings) -> Settings {
    let table = &settings.table;
    Settings {
        column: for_recognising(&settings.column),
        table: TableOptions {
            timestamp_column: table.timestamp_column.clone(),
            columns: table.columns.clone(),
            tidy: table.tidy,
            flatten: table.flatten,
            folder_columns: table.folder_columns,
            timestamp_parts: table.timestamp_parts.clone(),
            aliases: table.aliases.clone(),
            ..TableOptions::default()
        },
    }
}

/// What helps to tell timestamps from other text, and names no other column.
fn for_recognising(options: &ColumnOptions) -> ColumnOptions {
    ColumnOptions {
        calendar: options.calendar,
        null_values: options.null_values.clone(),
        period: options.period.clone(),
        interval: options.interval,
        trim: options.trim,
        r#type: options.r#type,
        ..options.only(|role| role == Role::Spelling)
    }
}

/// The column's name, as it is before `timestampAs` changes it.
fn first_timestamp_of(
    feed: &dyn Feed,
    index: usize,
    source: &Source,
    settings: &Settings,
    new_name: &str,
) -> Result<Option<String>> {
    let mut reshaped = source.clone();
    let mut alone = for_reshaping(settings);
    reshape(&mut reshaped, &alone)?;
    let names = || reshaped.columns.iter().map(|column| column.name.as_str());
    let listed = alone.table.timestamp_column.take().unwrap_or_default();
    let listed = split_names(names(), &listed);
    let lists_new_name = listed.iter().any(|name| is_same_name(name, new_name));
    let mut columns = reshaped.columns.iter();
    if columns
        .any(|column| column.name == new_name && (lists_new_name || column.written_name.is_some()))
    {
        return Ok(Some(new_name.to_owned()));
    }
    if !listed.is_empty() && !lists_new_name {
        let first = listed
            .iter()
            .filter_map(|name| find_name(names(), name))
            .min();
        return Ok(first.map(|position| reshaped.columns[position].name.clone()));
    }
    let given = alone.table.columns.take().into_iter().flatten();
    for (name, column) in
        given.filter(|(name, _)| names().any(|present| is_same_name(present, name)))
    {
        *alone.of_column_mut(&name) = for_recognising(&column.options);
    }
    let mut formats = source.own_settings.as_deref().into_iter().chain([settings]);
    alone.column.timestamp_format = formats.find_map(|settings| format_for(settings, new_name));
    alone.column.date_order = None;
    detect_first(feed, index, source, &alone)
}

fn format_for(settings: &Settings, name: &str) -> Option<Vec<String>> {
    let column = settings
        .table
        .columns
        .as_ref()
        .and_then(|columns| columns.get(name));
    let mut options = column
        .map(|column| &column.options)
        .into_iter()
        .chain([&settings.column]);
    options.find_map(|options| options.timestamp_format.clone())
}

/// Decides on the first rows of one input, as if it were the only one.
fn detect_first(
    feed: &dyn Feed,
    index: usize,
    source: &Source,
    settings: &Settings,
) -> Result<Option<String>> {
    let sources = || {
        vec![Source {
            history: None,
            ..source.clone()
        }]
    };
    let job = bind(settings, sources(), None)?;
    let evidence = survey_rows(&job, 0, feed.sample(index)?, Effort::Sample)?;
    let evidence = ByInputColumn::from_iter([evidence]);
    let job = with_first_column(job, sources, &evidence)?;
    let first_of_dates = || {
        let mut columns = job.columns.iter();
        columns.position(|column| job.input_type(column.inputs[0]) == Some(&DataType::Date32))
    };
    let first = decide(&job, &evidence)?
        .plan
        .first_timestamp(&job)
        .or_else(first_of_dates);
    Ok(first.map(|column| job.columns[column].name.clone()))
}
