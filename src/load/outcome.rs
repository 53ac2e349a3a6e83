//! What a load has made of its files, for the ledger and for the report.

use std::collections::{BTreeSet, HashMap, HashSet};

use arrow_schema::Schema;

use super::arrivals::{Arrival, Fate};
use super::fingerprint::path_before_packing;
use super::ledger::{Entry, Ledger};
use super::removals::rewrite::FileChanges;
use super::senders::sender_of;
use super::sink::NewRows;
use crate::base::code::Code;
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::wording::{counted, listed, printable, quoted};
use crate::bind::names::loose_name;
use crate::table::input_report::{FileStatus, InputReport};

const MOST_NOTES: usize = 8;

/// The arrivals with their fates, beside the ledger from before.
pub struct Outcome<'a> {
    pub arrivals: &'a [Arrival],
    pub fates: &'a [Fate],
    /// The names of the tables in each arrival that was read, by its position.
    pub tables: &'a HashMap<usize, Vec<String>>,
    pub before: &'a Ledger,
}

impl<'a> Outcome<'a> {
    fn each(&self) -> impl Iterator<Item = (&'a Arrival, &'a Fate, Option<&'a Entry>)> + use<'a> {
        let before = self.before;
        let pairs = self.arrivals.iter().zip(self.fates);
        pairs.map(|(arrival, fate)| (arrival, fate, before.files.get(&arrival.path)))
    }

    /// What the ledger had of the files that have changed.
    fn outdated_entries(&self) -> impl Iterator<Item = &'a Entry> + use<'a> {
        self.each()
            .filter(|(_, fate, _)| matches!(fate, Fate::Read | Fate::CopyOf(_)))
            .filter_map(|(.., entry)| entry)
    }

    /// The values of the source column whose rows go, as their files have changed.
    pub fn replaced_sources(&self) -> BTreeSet<&'a str> {
        self.outdated_entries()
            .flat_map(Entry::sources)
            .map(String::as_str)
            .collect()
    }

    /// Each folder and column in which a file has failed for its order of day and month.
    pub fn doubted_orders(&self) -> HashSet<(String, String)> {
        let doubt = |arrival: &Arrival| {
            let error = arrival
                .error()
                .filter(|error| error.code() == Code::OrderChanged.word())?;
            Some((sender_of(&arrival.path), loose_name(error.column()?)))
        };
        self.arrivals.iter().filter_map(doubt).collect()
    }

    pub fn record_files(&self, ledger: &mut Ledger) {
        for (at, (arrival, fate, known)) in self.each().enumerate() {
            let Some(digest) = arrival.digest.clone().filter(|_| *fate != Fate::SetBack) else {
                continue;
            };
            let mut entry = known
                .filter(|_| *fate == Fate::Unchanged)
                .cloned()
                .unwrap_or_else(|| {
                    let tables = self
                        .tables
                        .get(&at)
                        .filter(|names| names[..] != [arrival.name.as_str()]);
                    Entry {
                        name: arrival.name.clone(),
                        members: tables.cloned().unwrap_or_default(),
                        size: arrival.size,
                        stamp: None,
                        digest,
                        is_copy: *fate != Fate::Read,
                    }
                });
            entry.stamp.clone_from(&arrival.stamp);
            ledger.files.insert(arrival.path.clone(), entry);
        }
    }

    /// Every file in order. `read` has the reports of the tables that were read.
    pub fn inputs(&self, read: Vec<InputReport>) -> Vec<InputReport> {
        let mut read: HashMap<String, InputReport> = read
            .into_iter()
            .map(|input| (input.file.clone(), input))
            .collect();
        let mut inputs = Vec::new();
        for (at, (arrival, fate, known)) in self.each().enumerate() {
            let unread = |file: &str, status: FileStatus| InputReport {
                file: file.to_owned(),
                status,
                ..InputReport::default()
            };
            match fate {
                Fate::Unchanged => inputs.push(unread(&arrival.name, FileStatus::Unchanged)),
                Fate::CopyOf(original) => inputs.push(InputReport {
                    copy_of: Some(original.clone()),
                    ..unread(&arrival.name, FileStatus::Duplicate)
                }),
                Fate::SetBack => {
                    let failure = |error| InputReport::of_failure(&arrival.name, error);
                    inputs.extend(arrival.error().cloned().map(failure));
                }
                Fate::Read => {
                    let status = if known.is_some_and(|entry| !entry.is_copy) {
                        FileStatus::Replaced
                    } else {
                        FileStatus::Loaded
                    };
                    inputs.extend(self.tables.get(&at).into_iter().flatten().map(|name| {
                        InputReport {
                            status,
                            ..read.remove(name).unwrap_or_else(|| unread(name, status))
                        }
                    }));
                }
            }
        }
        inputs
    }

    /// A note for each new copy, and a warning for each file whose rows may be some that the table has had.
    pub fn about_copies(&self) -> Vec<Notice> {
        let replaced = self
            .outdated_entries()
            .filter(|entry| !entry.is_copy && entry.size > 0);
        let replaced: HashMap<&String, &String> =
            replaced.map(|entry| (&entry.digest, &entry.name)).collect();
        let loaded = self.before.files.iter().filter(|(_, entry)| !entry.is_copy);
        let packed: HashMap<&str, &String> = loaded
            .filter_map(|(path, entry)| Some((path_before_packing(path)?, &entry.name)))
            .collect();
        let mut notes = Vec::new();
        let mut warnings = Vec::new();
        for (arrival, fate, known) in self.each() {
            let about = |notice: Notice| notice.about_file(Some(&arrival.name));
            let had_rows = known.is_some_and(|entry| !entry.is_copy);
            let is_as_known = known.map(|entry| &entry.digest) == arrival.digest.as_ref();
            match fate {
                Fate::CopyOf(original) if had_rows => {
                    warnings.push(about(Code::DuplicateFile.warning(format!(
                        "it has become a copy of {}, so its earlier rows were removed",
                        printable(original)
                    ))))
                }
                Fate::CopyOf(original) if !is_as_known => {
                    notes.push(about(Code::DuplicateFile.note(format!(
                        "it is a copy of {}, and was passed over",
                        printable(original)
                    ))))
                }
                Fate::Read if !had_rows && let Some(packed) = packed.get(arrival.path.as_str()) => {
                    warnings.push(about(Code::DuplicateFile.warning(format!(
                        "{} was loaded before; if this is that file unpacked, the table has its rows twice",
                        printable(packed)
                    ))));
                }
                Fate::Read if !had_rows => {
                    let original = arrival
                        .digest
                        .as_ref()
                        .and_then(|digest| replaced.get(digest));
                    warnings.extend(original.map(|original| {
                        about(Code::DuplicateFile.warning(format!(
                            "it holds what {} held before it changed, so the table keeps those rows under this name",
                            printable(original)
                        )))
                    }));
                }
                _ => {}
            }
        }
        notes.truncate(MOST_NOTES);
        [notes, warnings].concat()
    }
}

/// The columns that are new in `after`, and those whose type has changed.
pub fn changed_columns(before: &Schema, after: &Schema) -> (Vec<String>, Vec<String>) {
    let (kept, added) = after.fields().split_at(before.fields().len());
    let retyped = kept.iter().zip(before.fields());
    let retyped = retyped.filter(|(new, old)| new.data_type() != old.data_type());
    (
        added.iter().map(|field| field.name().clone()).collect(),
        retyped.map(|(field, _)| field.name().clone()).collect(),
    )
}

pub fn about_columns(added: &[String], retyped: &[String], schema: &Schema) -> Vec<Notice> {
    let names = Vec::from_iter(added.iter().map(|name| quoted(name)));
    let added = added.first().map(|first| {
        let text = format!("the table has gained the column {}", listed(&names));
        Code::ColumnAdded.note(text).in_column(first)
    });
    let retyped = retyped.iter().filter_map(|name| {
        let data_type = schema.fields().find(name)?.1.data_type();
        let text = format!("it now has the type {data_type}, in the earlier rows too");
        Some(Code::TypeChanged.note(text).about_column(name))
    });
    added.into_iter().chain(retyped).collect()
}

pub fn about_keys(new: &NewRows, changes: &FileChanges) -> Vec<Notice> {
    let repeated = changes.within_source.as_ref().map(|within| {
        let rows_were = match within.rows {
            1 => "1 row was".to_owned(),
            count => format!("{count} rows were each"),
        };
        Code::SharedKeys.warning(message![
            format!(
                "{rows_were} replaced by a later one of the same file, first in {}; \
                 if they are different records, ",
                printable(&within.first_source)
            ),
            setting("key"),
            " needs more columns"
        ])
    });
    let keyless = new
        .keys
        .as_ref()
        .and_then(|keys| keys.keyless.as_ref())
        .map(|rows| {
            Code::NullKeys.warning(format!(
                "{} with a null in the key can replace no other, first in {}",
                counted(rows.count, "row"),
                printable(&rows.first_source)
            ))
        });
    repeated.into_iter().chain(keyless).collect()
}
