//! Everything that a run assumed, moved, skipped or left as text, in words.

use std::collections::HashSet;

use super::changes::{Change, changes, structural_changes};
use super::facts::{ColumnFacts, Finding, Level, Rule, RunFacts};
use super::handling::{self, first_example};
use super::{text_doubts, value_doubts, zone_doubts};
use crate::base::error::Place;
use crate::base::message::{Message, message, setting};
use crate::base::wording::{counted, listed, printable, quoted};
use crate::table::chunk::{LineRemark, Treatment};

/// A run of thousands of files must not bury one warning under thousands of others.
const MOST_ABOUT_FILES: usize = 50;
const MOST_SUGGESTED_CHANGES: usize = 8;

/// A run's warnings and notes.
#[derive(Default)]
pub struct Advice {
    pub warnings: Vec<Message>,
    pub notes: Vec<Message>,
}

impl Advice {
    pub fn of(run: RunFacts<'_>, all: &[ColumnFacts<'_>]) -> Advice {
        let mut advice = Advice {
            warnings: about_files(run),
            notes: Vec::new(),
        };
        let mut said = HashSet::new();
        let of_plan = run.job.warnings.iter().chain(&run.decision.warnings);
        advice.warnings.extend(
            of_plan
                .filter(|warning| said.insert(warning.as_str()))
                .cloned(),
        );
        for rule in handling::FOR_EACH_COLUMN {
            findings(*rule, all)
                .into_iter()
                .for_each(|(column, finding)| advice.add(column, finding, &[]));
        }
        for rule in [
            handling::SHARED,
            zone_doubts::RULES,
            value_doubts::RULES,
            text_doubts::RULES,
        ]
        .concat()
        {
            let (warnings, notes) = findings(rule, all)
                .into_iter()
                .partition::<Vec<_>, _>(|(_, finding)| finding.level == Level::Warning);
            for mut alike in [warnings.into_iter(), notes.into_iter()] {
                let Some((column, finding)) = alike.next() else {
                    continue;
                };
                advice.add(
                    column,
                    finding,
                    &alike.map(|(other, _)| quoted(other)).collect::<Vec<_>>(),
                );
            }
        }
        if !run.job.settings.tidies() && run.job.settings.table.tidy.is_none() {
            advice.suggest([structural_changes(all, false), changes(all)].concat());
        }
        advice
    }

    fn add(&mut self, column: &str, finding: Finding, others: &[String]) {
        let likewise = if others.is_empty() {
            String::new()
        } else {
            format!(" (likewise {})", listed(others))
        };
        let message = message![
            format!("column {}{likewise}: ", quoted(column)),
            finding.message
        ];
        if finding.level == Level::Warning {
            self.warnings.push(message)
        } else {
            self.notes.push(message)
        }
    }

    fn suggest(&mut self, changes: Vec<Change>) {
        let tidy = || setting("tidy").to(true);
        for Change {
            description,
            remedies,
            ..
        } in changes.iter().take(MOST_SUGGESTED_CHANGES)
        {
            self.notes.push(message![
                tidy(),
                format!(" would {description}, as would "),
                remedies[0].clone()
            ]);
        }
        if changes.len() > MOST_SUGGESTED_CHANGES {
            self.notes.push(message![
                tidy(),
                format!(
                    " would make {}",
                    counted(
                        (changes.len() - MOST_SUGGESTED_CHANGES) as u64,
                        "more change"
                    )
                )
            ]);
        }
    }
}

fn findings<'a>(rule: Rule, all: &[ColumnFacts<'a>]) -> Vec<(&'a str, Finding)> {
    all.iter()
        .filter_map(|column| Some((column.name(), rule(column, all)?)))
        .collect()
}

fn about_files(run: RunFacts<'_>) -> Vec<Message> {
    let mut warnings = Vec::new();
    for (source, totals) in run.job.sources.iter().zip(&run.totals.sources) {
        let file = printable(source.name.as_deref().unwrap_or_default());
        warnings.extend(
            source
                .warnings
                .iter()
                .map(|warning| message![format!("{file}: "), warning.clone()]),
        );
        let mut remarks: Vec<&LineRemark> = totals.remarks.iter().collect();
        remarks.sort_by_key(|remark| remark.treatment);
        warnings.extend(
            remarks
                .into_iter()
                .map(|remark| of_remark(remark, &source.name).into()),
        );
    }
    if warnings.len() > MOST_ABOUT_FILES {
        let more = warnings.drain(MOST_ABOUT_FILES..).count();
        warnings.push(format!("and {} about files", counted(more as u64, "more warning")).into());
    }
    if run.totals.bad_records > 0 {
        warnings.push(
            format!(
                "left out {}{}",
                counted(run.totals.bad_records, "malformed row"),
                first_example(run.totals, None)
            )
            .into(),
        );
    }
    warnings
}

fn of_remark(remark: &LineRemark, file: &Option<String>) -> String {
    let count = |noun| counted(remark.count, noun);
    let what = match remark.treatment {
        Treatment::PaddedShortRow => format!("padded {} with nulls", count("short row")),
        Treatment::JoinedSplitDate => format!(
            "read {} whose date holds an unquoted separator",
            count("row")
        ),
        Treatment::SkippedComment => format!("skipped {}", count("comment line")),
        Treatment::SkippedRepeatedHeader => format!("skipped {}", count("repeated header")),
        Treatment::SkippedFooter => format!(
            "skipped {} of totals or notes below the table",
            count("row")
        ),
        Treatment::SkippedZeros => format!("skipped NUL bytes in {}", count("line")),
        Treatment::SkippedStrayCell => format!("skipped {} far from the table", count("cell")),
        Treatment::FormulaWithoutResult => {
            format!(
                "{} without a stored result read as null; open and save the workbook to compute them",
                count("formula")
            )
        }
        Treatment::DecodedStrayByte => format!(
            "{} not valid in the file's encoding",
            count("byte sequence")
        ),
    };
    let place = Place {
        file: file.clone(),
        line: Some(remark.first_line),
        row: None,
    };
    format!(
        "{place}: {what}{} {}",
        if remark.count == 1 {
            ":"
        } else {
            ", the first"
        },
        quoted(&remark.first_text)
    )
}
