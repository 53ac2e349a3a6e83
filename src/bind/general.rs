//! How the general settings reach single columns, and what is wrong with settings whatever the data.

use std::collections::{BTreeMap, BTreeSet};

use super::fail_on::check_fail_on;
use super::filter::Filter;
use super::names::is_same_name;
use super::rules::Rules;
use super::shared_names::check_shared_names;
use super::stages::Stages;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::wording::{listed, quoted};
use crate::settings::declare::Role;
use crate::settings::declared::{ColumnOptions, Settings, TableOptions};
use crate::settings::values::ColumnType;
use crate::table::history::Keeper;
use crate::table::source::Source;
use crate::zone::abbreviation::zone_named;
use crate::zone::database::Zone;

/// The general options, split by the columns that they reach.
pub struct General {
    /// For the columns that `timestampColumn` names, or the first that looks like timestamps.
    pub chosen: ColumnOptions,
    pub others: ColumnOptions,
}

impl General {
    pub fn of(settings: &Settings) -> Result<General> {
        let chosen = settings.column.with_preset_applied()?;
        let r#type = chosen.r#type.filter(|asked| asked.kind != ColumnType::Time);
        Ok(General {
            others: ColumnOptions {
                timestamp_format: None,
                time_column: None,
                meridiem_column: None,
                period_column: None,
                interval_ending: None,
                r#type,
                ..chosen.clone()
            },
            chosen,
        })
    }

    /// One column's `own` options over the general ones.
    pub fn under(&self, column_options: &ColumnOptions, is_chosen: bool) -> Result<ColumnOptions> {
        let column_options = column_options.with_preset_applied()?;
        let kind = column_options.r#type.map(|asked| asked.kind);
        let is_plain = kind.is_some_and(ColumnType::is_plain);
        let takes_format = is_chosen && kind != Some(ColumnType::Time) && !is_plain;
        let mut general = if takes_format {
            self.chosen.clone()
        } else {
            self.others.clone()
        };
        // What is said of one column outranks general settings that would contradict it.
        if column_options.timestamp_format.is_some() {
            general.date_order = None;
        }
        if is_plain || matches!(kind, Some(ColumnType::Date | ColumnType::Time)) {
            general = ColumnOptions {
                shadows: None,
                ..general.only(|role| role != Role::RowZone)
            };
        }
        if kind.is_some() {
            general.keep_original = None;
        }
        Ok(column_options.or(&general))
    }
}

pub fn fixes_format(options: &ColumnOptions) -> bool {
    options
        .timestamp_format
        .as_ref()
        .is_some_and(|texts| !texts.is_empty() && texts != &["auto"])
        || options
            .r#type
            .is_some_and(|asked| asked.kind == ColumnType::Time)
}

/// Refuses settings that are wrong whatever the data.
pub fn check_column_settings(settings: &Settings) -> Result<()> {
    let general = General::of(settings)?;
    let mut all = vec![general_rules(settings)?];
    if all[0].column_type.is_plain() {
        return Err(Error::settings(format!(
            "the type {} is for one column",
            all[0].column_type.word()
        ))
        .with_help(message![
            "give it under ",
            setting("columns"),
            " or ",
            setting("schema")
        ]));
    }
    let in_files = || settings.table.files.iter().flat_map(BTreeMap::values);
    for file in in_files() {
        all.push(Rules::compile(general.under(&file.column, false)?)?);
    }
    for (name, column_settings) in [settings]
        .into_iter()
        .chain(in_files())
        .flat_map(|settings| settings.table.columns.iter().flatten())
    {
        let in_column = |error: Error| {
            error
                .in_column(name)
                .headed(format!("the settings of column {} are wrong", quoted(name)))
        };
        all.push(
            Rules::compile(general.under(&column_settings.options, false)?).map_err(in_column)?,
        );
    }
    let numbers_periods = |rules: &Rules| rules.options.period_column.is_some();
    if all.iter().any(|rules| rules.period_millis.is_some()) && !all.iter().any(numbers_periods) {
        return Err(Error::settings(message![
            setting("period"),
            " needs ",
            setting("periodColumn"),
            ", which numbers the periods"
        ])
        .with_help(message!["for a row at each step, pass ", setting("every")]));
    }
    let sets_output = |rules: &Rules| {
        rules.options.output_format.is_some() || rules.options.output_time_zone_name.is_some()
    };
    let has_text = settings
        .table
        .schema
        .iter()
        .flatten()
        .any(|(_, asked)| asked.kind == ColumnType::Text);
    if all.iter().any(sets_output) && !all.iter().any(Rules::prints_text) && !has_text {
        return Err(Error::settings(
            "outputFormat and outputTimeZoneName need the type text or the shadow iso",
        ));
    }
    if settings.table.schema.is_some() && settings.table.select.is_some() {
        return Err(Error::settings(
            "schema and select both say which columns to write; give one of them",
        ));
    }
    check_shared_names(settings)?;
    Stages::of(settings)?;
    partition_zone(settings)?;
    check_fail_on(settings)?;
    Filter::of(settings).map(|_| ())
}

/// The zone whose calendar `partitionBy` follows.
pub fn partition_zone(settings: &Settings) -> Result<&'static Zone> {
    let name = settings.table.partition_time_zone_name.as_deref();
    name.map_or(Ok(Zone::utc()), zone_named)
}

/// The rules for a timestamp column that has no settings of its own.
pub fn general_rules(settings: &Settings) -> Result<Rules> {
    Rules::compile(General::of(settings)?.chosen)
}

/// Whether the settings speak of "the timestamp column" without naming it.
pub fn needs_first_column(settings: &Settings) -> Result<bool> {
    let general = General::of(settings)?.chosen;
    let is_for_one_column = fixes_format(&general)
        || general.time_column.is_some()
        || general.meridiem_column.is_some()
        || general.period_column.is_some()
        || general.interval_ending.is_some();
    Ok(settings.table.timestamp_column.is_none() && is_for_one_column)
}

/// A warning for the keys of `files` that name no input.
pub fn unused_file_keys(keys: &[&str]) -> Option<Notice> {
    let shown: Vec<String> = keys.iter().map(|key| quoted(key)).collect();
    let text = format!(
        "files: there is no input {}, so its settings are not used",
        listed(&shown)
    );
    (!keys.is_empty()).then(|| Code::UnusedSetting.warning(text))
}

/// The names under `columns` in `files` that none of the files which they are given for has, or has had.
fn unknown_file_columns(sources: &[Source]) -> BTreeSet<&str> {
    let mut unknown = BTreeSet::new();
    let mut known = BTreeSet::new();
    for source in sources.iter().filter(|source| !source.columns.is_empty()) {
        let given = source
            .own_settings
            .iter()
            .flat_map(|file| &file.table.columns);
        for name in given.flat_map(BTreeMap::keys) {
            if known.contains(name.as_str()) {
                continue;
            }
            let columns = source.columns.iter();
            let mut names = columns
                .flat_map(|column| {
                    column
                        .written_name
                        .as_deref()
                        .into_iter()
                        .chain([&*column.name])
                })
                .chain(source.first_timestamp.as_deref());
            if names.any(|other| is_same_name(other, name)) {
                known.insert(name.as_str())
            } else {
                unknown.insert(name.as_str())
            };
        }
    }
    &unknown - &known
}

/// A warning for `key`, and for each part of `files`, that can have no effect.
pub fn unused_file_settings(settings: &Settings, sources: &[Source]) -> Vec<Notice> {
    let mut warnings = Vec::new();
    for (path, file) in settings.table.files.iter().flatten() {
        let of_columns = file
            .table
            .columns
            .iter()
            .flat_map(BTreeMap::values)
            .map(|column_settings| &column_settings.options);
        let mut ignored = TableOptions {
            columns: None,
            rename: None,
            ..file
                .table
                .only(|role| !matches!(role, Role::Reading | Role::Machine))
        }
        .keys();
        ignored.extend(
            of_columns
                .chain([&file.column])
                .flat_map(|options| options.only(|role| role == Role::Shape).keys()),
        );
        if !ignored.is_empty() {
            let keys = ignored.join(", ");
            warnings.push(Code::UnusedSetting.warning(format!(
                "files: {keys} cannot differ from file to file, so it is ignored for {}",
                quoted(path)
            )));
        }
    }
    warnings.extend(unknown_file_columns(sources).into_iter().map(|name| {
        Code::UnusedSetting.warning(format!(
            "files: the settings for column {} have no effect, as their files have no such column",
            quoted(name)
        ))
    }));
    let is_loaded = |source: &Source| source.history_in(Keeper::Table).is_some();
    if settings.table.key.is_some() && !sources.iter().any(is_loaded) {
        let text = message![
            setting("key"),
            " has no effect, as it is for the command load"
        ];
        warnings.push(Code::UnusedSetting.warning(text));
    }
    // Data in memory has no name for a key to match.
    if sources.iter().all(|source| source.name.is_none()) {
        let keys = settings.table.files.iter().flat_map(BTreeMap::keys);
        warnings.extend(unused_file_keys(&Vec::from_iter(keys.map(String::as_str))));
    }
    warnings
}
