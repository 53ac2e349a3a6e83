//! Everything that a run assumed, moved, skipped or left as text, in words.

use std::collections::HashSet;

use super::changes::{Change, changes, structural_changes};
use super::facts::{ColumnFacts, Finding, Level, Rule, RunFacts};
use super::{handling, left_out, text_doubts, value_doubts, zone_doubts};
use crate::base::error::Place;
use crate::base::message::{Message, message, setting};
use crate::base::wording::{counted, listed, printable, quoted};
use crate::table::chunk::{LineRemark, Treatment};

/// A run of thousands of files must not bury one warning under thousands of others.
const MOST_ABOUT_FILES: usize = 50;
const MOST_NOTES_ABOUT_FILES: usize = 8;
const MOST_SUGGESTED_CHANGES: usize = 8;

/// A run's warnings and notes.
#[derive(Default)]
pub struct Advice {
    pub warnings: Vec<Message>,
    pub notes: Vec<Message>,
}

impl Advice {
    pub fn of(run: RunFacts<'_>, all: &[ColumnFacts<'_>]) -> Advice {
        let mut advice = about_files(run);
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
        self.say(Finding { message, ..finding });
    }

    fn say(&mut self, finding: Finding) {
        match finding.level {
            Level::Warning => self.warnings.push(finding.message),
            Level::Note => self.notes.push(finding.message),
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

fn about_files(run: RunFacts<'_>) -> Advice {
    let mut advice = Advice::default();
    for (index, source) in run.job.sources.iter().enumerate() {
        let file = printable(source.name.as_deref().unwrap_or_default());
        let account = run.account_of(index);
        let about_file = |warning: &Message| message![format!("{file}: "), warning.clone()];
        advice.warnings.extend(
            source
                .warnings
                .iter()
                .chain(&account.warnings)
                .map(about_file),
        );
        for finding in left_out::findings(&account, source.name.as_deref()) {
            advice.say(finding);
        }
        let mut remarks: Vec<&LineRemark> = run.totals.sources[index].remarks.iter().collect();
        remarks.sort_by_key(|remark| remark.treatment);
        let remarks = remarks
            .into_iter()
            .map(|remark| of_remark(remark, &source.name).into());
        advice.warnings.extend(remarks);
    }
    for (messages, most, noun) in [
        (&mut advice.warnings, MOST_ABOUT_FILES, "more warning"),
        (&mut advice.notes, MOST_NOTES_ABOUT_FILES, "more note"),
    ] {
        if messages.len() > most {
            let more = messages.drain(most..).count();
            messages.push(format!("and {} about files", counted(more as u64, noun)).into());
        }
    }
    for finding in left_out::findings(&run.job.other_files, None) {
        advice.say(finding);
    }
    advice
        .warnings
        .extend(run.totals.first_problems.get(&None).map(|first| {
            let value = first
                .value()
                .map(|value| format!("{} ", quoted(value)))
                .unwrap_or_default();
            let line = first
                .line()
                .map(|line| format!("line {line} of "))
                .unwrap_or_default();
            format!(
                "left out {}; the first is {value}at {line}{}: {}",
                counted(run.totals.bad_records, "malformed row"),
                printable(first.file().unwrap_or("the input")),
                first.reason()
            )
            .into()
        }));
    advice
}

fn of_remark(remark: &LineRemark, file: &Option<String>) -> String {
    let count = |noun| counted(remark.count, noun);
    let what = match remark.treatment {
        Treatment::PaddedShortRow => format!("padded {} with nulls", count("short row")),
        Treatment::JoinedSplitDate => format!(
            "read {} whose date holds an unquoted separator",
            count("row")
        ),
        Treatment::MendedQuotes => format!(
            "read {} whose quotes are not written as the file's others are, or not escaped",
            count("row")
        ),
        Treatment::KeptRowsInOneCell => format!(
            "read {} with a quoted cell whose lines look like rows, as after a stray quote",
            count("row")
        ),
        Treatment::SkippedZeros => format!("skipped NUL bytes in {}", count("line")),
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
