//! `parse`: every reading of single values.

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, StringArray};

use super::{print, say, summary};
use crate::convert::job::general_rules;
use crate::error::{Error, ErrorKind, Result, printable};
use crate::format::notation;
use crate::parse::number::Decimal;
use crate::parse::reference::Fit;
use crate::settings::{DateOrder, Settings};
use crate::sifter::Sifter;

/// Prints what can be read, and fails with the first value that cannot.
pub fn print_all(values: &[String], settings: &Settings) -> Result<()> {
    Sifter::new(settings)?;
    let mut failure = None;
    for value in values {
        let label = if values.len() > 1 { format!("\t{}", printable(value)) } else { String::new() };
        match readings(value, settings) {
            Ok(lines) => lines.iter().try_for_each(|line| print(&format!("{line}{label}\n")))?,
            Err(error) if failure.is_some() => say(&format!("error: {error}")),
            Err(error) => failure = Some(error),
        }
    }
    failure.map_or(Ok(()), Err)
}

fn readings(value: &str, settings: &Settings) -> Result<Vec<String>> {
    let rules = general_rules(settings)?;
    let formats: Vec<Option<String>> = match rules.format {
        Some(_) => vec![None],
        None => {
            let fit = Fit::of(value, rules.context);
            let mut patterns: Vec<String> = fit
                .iter()
                .flat_map(|fit| fit.valid(value))
                .map(|(recipe, _)| notation::write(&recipe.spelling.tokens))
                .collect();
            let is_in_order = |pattern: &String| settings.column.date_order == DateOrder::of_pattern(pattern);
            if patterns.iter().any(is_in_order) {
                patterns.retain(is_in_order);
            }
            patterns.extend(
                Decimal::parse(value.as_bytes()).and_then(Decimal::plausible_unit).map(|unit| unit.word().to_owned()),
            );
            if patterns.is_empty() { vec![None] } else { patterns.into_iter().map(Some).collect() }
        }
    };
    let batch = RecordBatch::try_from_iter([("value", Arc::new(StringArray::from(vec![value])) as ArrayRef)])?;
    let read = |format: Option<String>| {
        let mut settings = settings.clone().with_timestamp_column("1").with_required(true).with_threads(1);
        if let Some(format) = format {
            (settings.column.timestamp_format, settings.column.date_order) = (Some(vec![format]), None);
        }
        let converted = crate::convert(&batch, &settings).map_err(without_table)?;
        converted
            .report
            .warnings
            .iter()
            .for_each(|warning| say(&format!("warning: {}", warning.trim_start_matches("column \"value\": "))));
        let cells = summary::cells(&[converted.data])?.concat();
        Ok(format!("{}\t{}", cells.join("\t"), converted.report.columns[0].format().unwrap_or_default()))
    };
    formats.into_iter().map(read).collect()
}

/// A single value has no column or row to speak of.
fn without_table(error: Error) -> Error {
    let (ErrorKind::BadValue, Some(value)) = (error.kind(), error.value()) else { return error };
    let plain = Error::new(ErrorKind::BadValue, error.reason()).with_value(value);
    match error
        .help()
        .and_then(|help| help.split(", or pass --on-error").next())
        .filter(|help| !help.starts_with("correct"))
    {
        Some(help) => plain.with_help(help),
        None => plain,
    }
}
