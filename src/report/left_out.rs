//! The report's list of what a run left out.

use serde::Serialize;
use serde_json::{Value, json};

use crate::advise::facts::RunFacts;
use crate::base::message::merged_settings;
use crate::settings::declared::Settings;
use crate::table::account::{Account, LeftOut, PartKind, PartPlace};

/// Once the list is this long, each later file gets one entry for each kind of part.
const MOST_LISTED: usize = 5000;

/// One part of an input that is in neither the output, the header nor the rejects.
#[derive(Clone, Debug, Serialize)]
pub struct LeftOutReport {
    pub(crate) file: Option<String>,
    pub(crate) place: String,
    pub(crate) kind: PartKind,
    pub(crate) text: String,
    pub(crate) settings: Option<Value>,
    pub(crate) count: u64,
}

impl LeftOutReport {
    /// The input that has it.
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// `line 3`, a JSON pointer, an XML path, or the name of a table, a sheet or a file.
    pub fn place(&self) -> &str {
        &self.place
    }

    /// What it is.
    pub fn kind(&self) -> PartKind {
        self.kind
    }

    /// Its first 400 bytes.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The settings that would bring it in, if any would.
    pub fn settings(&self) -> Option<Settings> {
        Settings::from_value(self.settings.clone()?).ok()
    }

    /// More than 1 where it also stands for later parts of its kind.
    pub fn count(&self) -> u64 {
        self.count
    }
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
