//! The settings that a dataset keeps from its first upload, and applies to each update.

use super::store::About;
use crate::base::error::{Error, Result};
use crate::bind::job::Job;
use crate::bind::names::split_names;
use crate::settings::declare::Role;
use crate::settings::declared::{ColumnOptions, Settings};

/// The name that a column of the input has in the dataset.
pub fn stored_name(settings: &Settings, name: &str) -> String {
    settings
        .table
        .rename
        .as_ref()
        .and_then(|names| names.get(name))
        .map_or(name, String::as_str)
        .to_owned()
}

/// The name that a column of the dataset has in the input.
pub fn input_name(settings: &Settings, name: &str) -> String {
    settings
        .table
        .rename
        .iter()
        .flatten()
        .find(|(_, new)| *new == name)
        .map_or(name, |(old, _)| old)
        .to_owned()
}

/// What a dataset's columns mean, without how one upload spelt them. Columns go by name, as an
/// update may order them differently.
pub fn carried_settings(job: &Job, config: &Settings) -> Result<Settings> {
    let name_of = |given: &str| {
        job.find_column(given)
            .map_or(given.to_owned(), |index| job.columns[index].name.clone())
    };
    let meaning = |options: &ColumnOptions| {
        let mut options = options
            .with_preset_applied()?
            .only(|role| role != Role::Spelling);
        for list in options
            .group_keys
            .iter_mut()
            .chain(&mut options.time_zone_columns)
        {
            *list = split_names(job.names(), list)
                .into_iter()
                .map(name_of)
                .collect();
        }
        options
            .time_column
            .iter_mut()
            .chain(&mut options.meridiem_column)
            .chain(&mut options.period_column)
            .chain(&mut options.offset_column)
            .for_each(|name| *name = name_of(name));
        Ok::<_, Error>(options)
    };
    let mut settings = Settings {
        column: meaning(&config.column)?,
        table: config
            .table
            .only(|role| matches!(role, Role::Shape | Role::Output)),
    };
    for (name, column_settings) in config.table.columns.iter().flatten() {
        *settings.of_column_mut(name) = meaning(&column_settings.options)?;
    }
    settings
        .table
        .timestamp_column
        .clone_from(&config.table.timestamp_column);
    settings.table.unpivot = config.table.unpivot;
    Ok(settings)
}

/// The update's own settings over the dataset's. A format that names no column is the main column's.
pub fn update_settings(about: &About, given: &Settings) -> Settings {
    let mut settings = given.clone().or(&about.settings);
    let main = input_name(&about.settings, &about.timestamp_column);
    let own_zone = |settings: &Settings| {
        settings
            .table
            .columns
            .as_ref()?
            .get(&main)?
            .options
            .time_zone_name
            .clone()
    };
    if given.column.time_zone_name.is_some()
        && about.settings.column.time_zone_name.is_none()
        && own_zone(&about.settings).is_some()
    {
        settings.of_column_mut(&main).time_zone_name = own_zone(given);
    }
    // The first upload was read in UTC, so a zone that a later one states must not move its rows away from those.
    if settings.column.time_zone_columns.is_none()
        && settings.column.furthest_ahead_of.is_none()
        && settings.column.preset.is_none()
    {
        settings
            .column
            .time_zone_name
            .get_or_insert_with(|| "UTC".into());
    }
    if given.table.timestamp_column.is_none() && given.column.timestamp_format.is_some() {
        settings.table.timestamp_column = Some(vec![main.clone()]);
    }
    let named = settings.table.timestamp_column.clone().unwrap_or_default();
    for name in about
        .settings
        .table
        .timestamp_column
        .iter()
        .flatten()
        .filter(|name| !named.contains(name) && **name != main)
    {
        settings
            .of_column_mut(name)
            .timestamp_format
            .get_or_insert(vec!["auto".into()]);
    }
    settings
}
