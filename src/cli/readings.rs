//! `parse`: every reading of single values.

use std::io::{self, IsTerminal};
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, StringArray};

use super::summary;
use crate::base::console::{print, say};
use crate::base::error::{Error, Result};
use crate::base::notice::Level;
use crate::base::wording::printable;
use crate::bind::general::general_rules;
use crate::format::catalogue::order_starting_with;
use crate::format::notation;
use crate::format::pattern::{Field, Pattern, Token};
use crate::parse::number::Decimal;
use crate::parse::reference::CatalogueMatch;
use crate::settings::declared::Settings;
use crate::sifter::Sifter;

/// Prints what can be read, and fails with the first value that cannot.
pub fn print_all(mut values: Vec<String>, settings: &Settings) -> Result<()> {
    Sifter::new(settings)?;
    if values == ["-"] || values.is_empty() && !io::stdin().is_terminal() {
        let text = io::read_to_string(io::stdin())
            .map_err(|error| Error::io("read standard input", error))?;
        values = text
            .trim_start_matches('\u{feff}')
            .lines()
            .filter(|line| !line.trim().is_empty())
            .map(str::to_owned)
            .collect();
    }
    if values.is_empty() {
        return Err(Error::settings("there is no value")
            .with_help("give values as arguments, or as lines of standard input"));
    }
    let mut failure = None;
    for value in &values {
        let label = if values.len() > 1 {
            format!("\t{}", printable(value))
        } else {
            String::new()
        };
        match readings(value, settings) {
            Ok(lines) => lines
                .iter()
                .try_for_each(|line| print(&format!("{line}{label}\n")))?,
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
            let fit = CatalogueMatch::of(value, rules.context);
            let mut spellings: Vec<&Pattern> = fit
                .iter()
                .flat_map(|fit| fit.valid(value))
                .map(|(recipe, _)| &recipe.spelling)
                .collect();
            let is_in_order = |spelling: &&Pattern| {
                let mut fields = spelling.tokens.iter().filter_map(|token| {
                    if let Token::Number { field, .. } = token {
                        Some(*field)
                    } else {
                        None
                    }
                });
                let first = fields.find(|field| {
                    matches!(
                        field,
                        Field::Day | Field::Month | Field::Year | Field::ShortYear
                    )
                });
                settings
                    .column
                    .date_order
                    .is_some_and(|order| first.map(order_starting_with) == Some(order))
            };
            if spellings.iter().any(is_in_order) {
                spellings.retain(is_in_order);
            }
            let mut patterns: Vec<String> = spellings
                .iter()
                .map(|spelling| notation::write(&spelling.tokens))
                .collect();
            patterns.extend(
                Decimal::parse(value.as_bytes())
                    .and_then(Decimal::plausible_unit)
                    .map(|unit| unit.word().to_owned()),
            );
            if patterns.is_empty() {
                vec![None]
            } else {
                patterns.into_iter().map(Some).collect()
            }
        }
    };
    let batch = RecordBatch::try_from_iter([(
        "value",
        Arc::new(StringArray::from(vec![value])) as ArrayRef,
    )])?;
    let read = |format: Option<String>| {
        let mut settings = settings
            .clone()
            .with_timestamp_column("1")
            .with_required(true)
            .with_threads(1);
        if let Some(format) = format {
            settings.column.timestamp_format = Some(vec![format]);
            settings.column.date_order = None;
        }
        let converted =
            crate::functions::convert(&batch, &settings).map_err(Error::without_table)?;
        let notices = converted.report.messages.all.iter();
        for warning in notices.filter(|notice| notice.level == Level::Warning) {
            say(&warning.line().replacen("column \"value\": ", "", 1));
        }
        let cells = summary::cells(&[converted.data])?.concat();
        Ok(format!(
            "{}\t{}",
            cells.join("\t"),
            converted.report.columns[0].format().unwrap_or_default()
        ))
    };
    formats.into_iter().map(read).collect()
}
