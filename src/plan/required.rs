//! With `required`, an input that lacks a timestamp column fails, as one with an empty cell in it does.

use super::model::Plan;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::wording::quoted;
use crate::bind::general::General;
use crate::bind::job::{Job, Wanted};
use crate::settings::values::ColumnType;
use crate::table::source::Source;

pub fn check_required(plan: &Plan, job: &Job) -> Result<()> {
    for wanted in &job.wanted {
        let (name, lacking) = match wanted {
            Wanted::Missing(name, asked) => {
                let is_timestamp = !asked.kind.is_plain()
                    && !matches!(asked.kind, ColumnType::Auto | ColumnType::Text);
                let is_needed = is_timestamp && is_required(job, name)?;
                (name, job.sources.first().filter(|_| is_needed))
            }
            Wanted::Column(index) => {
                let column = &job.columns[*index];
                let is_needed = plan.columns[*index].is_timestamp
                    && column.rules.options.required == Some(true);
                (
                    &column.name,
                    is_needed.then(|| input_without(job, *index)).flatten(),
                )
            }
        };
        if let Some(source) = lacking {
            let reason = format!("there is no column {}, which is required", quoted(name));
            let error = Error::bad_input(reason).with_code(Code::MissingColumn);
            return Err(error.in_column(name).in_file(source.name.as_deref()));
        }
    }
    Ok(())
}

/// For a column that no input has.
fn is_required(job: &Job, name: &str) -> Result<bool> {
    let columns = job.settings.table.columns.as_ref();
    let column_settings = columns
        .and_then(|columns| columns.get(name))
        .cloned()
        .unwrap_or_default();
    Ok(General::of(&job.settings)?
        .under(&column_settings.options, false)?
        .required
        == Some(true))
}

/// An empty input lacks every column, and has a warning of its own.
fn input_without(job: &Job, column: usize) -> Option<&Source> {
    let inputs = &job.columns[column].inputs;
    let has_it = |source: usize| {
        inputs
            .binary_search_by_key(&source, |address| address.source)
            .is_ok()
    };
    let mut sources = job.sources.iter().enumerate();
    sources
        .find(|(index, source)| !source.columns.is_empty() && !has_it(*index))
        .map(|(_, source)| source)
}
