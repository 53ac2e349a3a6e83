//! The report's list of what a run left out.

use serde::Serialize;
use serde_json::{Value, json};

use crate::advise::facts::RunFacts;
use crate::base::message::merged_settings;
use crate::table::account::{Account, LeftOut, PartKind, PartPlace};

/// Once the list is this long, each later file gets one entry for each kind of part.
const MOST_LISTED: usize = 5000;

/// One part of an input that is in neither the output, the header nor the rejects.
#[derive(Clone, Debug, Serialize)]
pub struct LeftOutReport {
    pub file: Option<String>,
    /// `line 3`, a JSON pointer, or the name of a sheet or a file.
    pub place: String,
    pub kind: PartKind,
    pub text: String,
    /// What would bring it in, if anything does.
    pub settings: Option<Value>,
    /// More than 1 where it also stands for later parts of its kind.
    pub count: u64,
}

pub fn left_out(run: RunFacts<'_>) -> Vec<LeftOutReport> {
    let has_several_inputs = run.job.sources.len() > 1;
    let mut all: Vec<LeftOutReport> = Vec::new();
    for (index, source) in run.job.sources.iter().enumerate() {
        let account = run.account_of(index);
        let mut parts: Vec<&LeftOut> = account.left_out().iter().collect();
        let folded: Vec<LeftOut>;
        if all.len() >= MOST_LISTED {
            let kinds = account.left_out().chunk_by(|a, b| a.kind == b.kind);
            let first_for_all = |parts: &[LeftOut]| LeftOut {
                count: parts.iter().map(|part| part.count).sum(),
                ..parts[0].clone()
            };
            folded = kinds.map(first_for_all).collect();
            parts = folded.iter().collect();
        }
        parts.sort_by_key(|part| match part.place {
            PartPlace::Line(line) => line,
            PartPlace::Named(_) => u64::MAX,
        });
        for part in parts {
            let mut entry = entry(part, source.name.clone());
            if let Some(name) = source.name.as_ref().filter(|_| has_several_inputs) {
                entry.settings = entry
                    .settings
                    .map(|settings| json!({ "files": { name: settings } }));
            }
            all.push(entry);
        }
    }
    all.extend(files_left_out(&run.job.other_files));
    all
}

/// The files in folders and archives that are not read.
pub fn files_left_out(other_files: &Account) -> impl Iterator<Item = LeftOutReport> {
    other_files.left_out().iter().map(|part| {
        let entry = entry(part, None);
        LeftOutReport {
            file: Some(entry.place.clone()),
            ..entry
        }
    })
}

fn entry(part: &LeftOut, file: Option<String>) -> LeftOutReport {
    let settings = merged_settings(&part.settings);
    LeftOutReport {
        file,
        place: match &part.place {
            PartPlace::Line(line) => format!("line {line}"),
            PartPlace::Named(name) => name.clone(),
        },
        kind: part.kind,
        text: part.text.clone(),
        settings: (!settings.is_empty()).then_some(settings.into()),
        count: part.count,
    }
}
