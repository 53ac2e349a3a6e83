//! Holds each input against the expected columns, where `onNewColumn` or `onMissingColumn` is `fail`.

use std::collections::HashMap;

use super::model::{Decision, Output};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::message::{any_of, message, setting};
use crate::base::wording::{listed, quoted};
use crate::bind::job::Job;
use crate::bind::names::loose_name;
use crate::settings::values::{OnMissingColumn, OnNewColumn};
use crate::table::history::Keeper;

/// The error is that of the first input at fault, and carries those of the others.
pub fn check_columns(decision: &Decision, job: &Job) -> Result<()> {
    let twins = (0..job.sources.len()).filter_map(|source| twins_error(job, source));
    if let Some(error) = Error::of_all(twins) {
        return Err(error);
    }
    let expected = &job.expected;
    if expected.on_new != OnNewColumn::Fail && expected.on_missing != OnMissingColumn::Fail {
        return Ok(());
    }
    let mut missing = vec![Vec::new(); job.sources.len()];
    let mut new = vec![Vec::new(); job.sources.len()];
    let mut columns_by_name = HashMap::new();
    for (output, field) in decision.plan.outputs.iter().zip(decision.schema.fields()) {
        let (Output::Column(index) | Output::Shadow(index, _)) = *output else {
            continue;
        };
        columns_by_name.insert(loose_name(field.name()), index);
        if expected.on_new == OnNewColumn::Fail
            && !expected.has(job.output_name(index))
            && !job.is_source_column(index)
        {
            for address in &job.columns[index].inputs {
                new[address.source].push(field.name().as_str());
            }
        }
    }
    for (loose, name) in expected.names() {
        let inputs = columns_by_name
            .get(loose)
            .map_or(&[][..], |index| &job.columns[*index].inputs);
        if expected.on_missing != OnMissingColumn::Fail || inputs.len() == job.sources.len() {
            continue;
        }
        for (source, missing) in missing.iter_mut().enumerate() {
            let has_it = inputs.binary_search_by_key(&source, |address| address.source);
            if has_it.is_err() {
                missing.push(name.as_str());
            }
        }
    }
    // An empty input lacks every column, and has a warning of its own.
    let sources = job.sources.iter().enumerate();
    let errors = sources
        .filter(|(_, source)| !source.columns.is_empty())
        .filter_map(|(index, source)| {
            let error = missing_error(job, index, &missing[index])
                .or_else(|| new_error(job, &new[index]))?;
            Some(error.in_file(source.name.as_deref()))
        });
    Error::of_all(errors).map_or(Ok(()), Err)
}

/// A table that is loaded cannot tell names apart by their case.
fn twins_error(job: &Job, source: usize) -> Option<Error> {
    job.sources[source].history_in(Keeper::Table)?;
    let inputs = job.inputs.of_source(source).iter();
    let written = inputs.filter(|input| job.columns[input.column].is_written);
    let mut seen = HashMap::new();
    let mut names = written.map(|input| job.output_name(input.column));
    let (first, second) =
        names.find_map(|name| Some((seen.insert(loose_name(name), name)?, name)))?;
    Some(twin_columns(first, second).in_file(job.sources[source].name.as_deref()))
}

pub fn twin_columns(first: &str, second: &str) -> Error {
    let names = format!("{} and {}", quoted(first), quoted(second));
    Error::bad_input(format!("the columns {names} are one to a Delta table"))
        .in_column(second)
        .with_help(message!["give one another name with ", setting("rename")])
}

fn columns_in_words(names: &[&str]) -> String {
    let noun = if names.len() == 1 {
        "column"
    } else {
        "columns"
    };
    let names: Vec<String> = names.iter().map(|name| quoted(name)).collect();
    format!("the {noun} {}", listed(&names))
}

fn missing_error(job: &Job, source: usize, names: &[&str]) -> Option<Error> {
    let first = names.first()?;
    let inputs = job.inputs.of_source(source).iter();
    let its_names: Vec<&str> = inputs
        .filter(|input| !job.is_source_column(input.column))
        .map(|input| job.output_name(input.column))
        .collect();
    let reason = format!(
        "it lacks {}, which {} has; it has {}",
        columns_in_words(names),
        job.expected.owner,
        columns_in_words(&its_names)
    );
    let help = message![
        "pass ",
        setting("onMissingColumn").to("null"),
        ", or rename its columns under files in the settings"
    ];
    let error = Error::bad_input(reason).with_code(Code::MissingColumn);
    Some(error.in_column(first).with_help(help))
}

fn new_error(job: &Job, names: &[&str]) -> Option<Error> {
    let first = names.first()?;
    let reason = format!(
        "it has {}, which {} lacks",
        columns_in_words(names),
        job.expected.owner
    );
    let help = message!["pass ", any_of("onNewColumn", ["add", "drop"])];
    let error = Error::bad_input(reason).with_code(Code::ExtraColumn);
    Some(error.in_column(first).with_help(help))
}
