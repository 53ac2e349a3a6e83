//! Folders in which a log says which files hold the table. Their other files hold rows that were deleted or rewritten.

use std::collections::{BTreeMap, HashMap};
use std::io::BufReader;

use arrow_schema::DataType;
use serde_json::Value;

use super::delta_partitions::{partition_columns, partition_values};
use super::members::{Admission, PassedOver};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::base::wording::{printable, quoted};
use crate::read::columnar::parquet::batches_of;
use crate::read::stored::Stored;
use crate::table::source::PartitionValue;
use crate::write::lines::json_rows;

pub const DELTA_LOG: &str = "_delta_log";

/// The files in a folder's `_delta_log`, by name.
pub type LogFiles = BTreeMap<String, Stored>;

/// The partition values of the files that have any, by their names.
#[derive(Clone, Default)]
pub struct PartitionValues(pub HashMap<String, Vec<PartitionValue>>);

impl PartitionValues {
    pub fn note(&mut self, name: &str, values: Vec<PartitionValue>) {
        if !values.is_empty() {
            self.0.insert(name.to_owned(), values);
        }
    }
}

/// The files of one folder, archive or prefix.
pub struct FolderListing<'a> {
    /// Its path from the top, with a `/` after each part.
    pub root: &'a str,
    /// Its files' paths from there on.
    pub paths: &'a [String],
    /// No file below it is missing from `paths`.
    pub is_whole: bool,
}

/// The logs among some files, by the path of their table, which ends in `/` or is empty.
pub fn logs_among(files: impl Iterator<Item = (String, Stored)>) -> HashMap<String, LogFiles> {
    let mut logs: HashMap<String, LogFiles> = HashMap::new();
    for (path, stored) in files {
        let Some((folder, name)) = path.rsplit_once('/') else {
            continue;
        };
        let table = folder.strip_suffix(DELTA_LOG);
        if let Some(table) = table.filter(|table| table.is_empty() || table.ends_with('/')) {
            let log = logs.entry(table.to_owned()).or_default();
            log.insert(name.to_owned(), stored);
        }
    }
    logs
}

impl FolderListing<'_> {
    /// Passes over the files that a Delta table around them does not list. `log_of` gives a
    /// folder's log, if it has one.
    ///
    /// It gives each file's partition values, which are none outside a table.
    pub fn heed_delta_logs(
        &self,
        admissions: &mut [Admission],
        log_of: &mut dyn FnMut(&str) -> Result<LogFiles>,
    ) -> Result<Vec<Vec<PartitionValue>>> {
        let mut tables: BTreeMap<String, Option<DeltaTable>> = BTreeMap::new();
        let mut all_values = vec![Vec::new(); self.paths.len()];
        for ((below, admission), values) in self.paths.iter().zip(admissions).zip(&mut all_values) {
            let path = format!("{}{below}", self.root);
            let folder_ends = path.rmatch_indices('/').map(|(at, _)| at + 1);
            for end in folder_ends.chain([0]) {
                let (folder, rest) = path.split_at(end);
                if !tables.contains_key(folder) {
                    tables.insert(folder.to_owned(), DeltaTable::of(&log_of(folder)?)?);
                }
                if let Some(Some(table)) = tables.get_mut(folder) {
                    match table.files.get_mut(rest) {
                        Some(file) => {
                            file.was_found = true;
                            *values =
                                partition_values(&table.partition_columns, &file.partition_values);
                        }
                        // Such as `_change_data`, which needs no warning here.
                        None if *admission == Admission::PassedOver(PassedOver::Underscored) => {
                            *admission = Admission::PassedOver(PassedOver::NotInDeltaLog)
                        }
                        None => *admission = admission.or_passed_over(PassedOver::NotInDeltaLog),
                    }
                    break;
                }
            }
        }
        let whole_tables = tables
            .iter()
            .filter(|(folder, _)| self.is_whole && folder.starts_with(self.root));
        let mut files = whole_tables
            .flat_map(|(_, table)| table)
            .flat_map(|table| &table.files);
        match files.find(|(_, file)| !file.was_found) {
            Some((path, _)) => Err(unreadable(format!(
                "lists {}, which is not there",
                quoted(path)
            ))),
            None => Ok(all_values),
        }
    }

    /// A warning for a kind of table whose log is not read.
    pub fn unread_log(&self) -> Option<Notice> {
        let kind_of = |path: &String| {
            if path.split('/').any(|part| part == ".hoodie") {
                return Some("Hudi");
            }
            let is_iceberg = path.ends_with(".metadata.json") && path.contains("metadata/");
            is_iceberg.then_some("Iceberg")
        };
        let kind = self.paths.iter().find_map(kind_of)?;
        Some(Code::TableLogIgnored.warning(format!(
            "it holds an Apache {kind} table, whose log is not read, so deleted and rewritten rows may be among the rows"
        )))
    }
}

fn unreadable(why: impl std::fmt::Display) -> Error {
    Error::bad_input(format!("its Delta log {why}"))
        .with_help("export the table's rows to Parquet with a Delta reader")
}

/// A Delta table's latest version.
#[derive(Default)]
struct DeltaTable {
    files: BTreeMap<String, DataFile>,
    partition_columns: Vec<(String, DataType)>,
    renames_columns: bool,
}

/// A file that a Delta log lists.
struct DataFile {
    partition_values: Value,
    has_deleted_rows: bool,
    was_found: bool,
}

/// The files of a log that make up one version.
#[derive(Default)]
struct Version<'a> {
    commit: Option<&'a Stored>,
    checkpoint_parts: Vec<&'a Stored>,
    checkpoint_part_count: usize,
}

fn versions_in(log: &LogFiles) -> BTreeMap<u64, Version<'_>> {
    let mut versions: BTreeMap<u64, Version<'_>> = BTreeMap::new();
    for (name, stored) in log {
        let parts: Vec<&str> = name.split('.').collect();
        let Ok(number) = parts[0].parse() else {
            continue;
        };
        // A killed writer leaves files such as `7.json#1`, which make no version.
        let version = match parts[1..] {
            ["json"] | ["checkpoint", .., "parquet" | "json"] => {
                versions.entry(number).or_default()
            }
            _ => continue,
        };
        match parts[1..] {
            ["json"] => version.commit = Some(stored),
            ["checkpoint", "parquet"] => {
                version.checkpoint_parts = vec![stored];
                version.checkpoint_part_count = 1;
            }
            ["checkpoint", _, count, "parquet"] => {
                version.checkpoint_parts.push(stored);
                version.checkpoint_part_count = count.parse().unwrap_or(0);
            }
            _ => {}
        }
    }
    versions
}

impl DeltaTable {
    /// `None` for a log with no version in it.
    fn of(log: &LogFiles) -> Result<Option<DeltaTable>> {
        let versions = versions_in(log);
        let Some(&latest) = versions.keys().next_back() else {
            return Ok(None);
        };
        let mut table = DeltaTable::default();
        let checkpoint = versions.iter().rfind(|(_, version)| {
            version.checkpoint_parts.len() == version.checkpoint_part_count.max(1)
        });
        for part in checkpoint
            .iter()
            .flat_map(|(_, version)| &version.checkpoint_parts)
        {
            for batch in batches_of(part, &["add", "metaData", "sidecar"])? {
                table.apply(&json_rows(&[batch?])?)?;
            }
        }
        let first_commit = checkpoint.map_or(0, |(number, _)| number.saturating_add(1));
        for number in first_commit..=latest {
            let commit = versions.get(&number).and_then(|version| version.commit);
            let commit = commit.ok_or_else(|| unreadable(format!("lacks version {number}")))?;
            let actions = serde_json::Deserializer::from_reader(BufReader::new(commit.open()?));
            let actions: serde_json::Result<Vec<Value>> = actions.into_iter().collect();
            table.apply(&actions.map_err(|error| {
                let error = printable(&error.to_string());
                unreadable(format!("cannot be read at version {number}: {error}"))
            })?)?;
        }
        if table.renames_columns {
            return Err(unreadable("maps the names of columns, which is not read"));
        } else if table.files.values().any(|file| file.has_deleted_rows) {
            return Err(unreadable("has deletion vectors, which are not read"));
        }
        Ok(Some(table))
    }

    /// Actions have no order within a commit, and one that removes and adds a file keeps it.
    fn apply(&mut self, actions: &[Value]) -> Result<()> {
        let path_of = |file: &Value| {
            let path = percent_encoding::percent_decode_str(file["path"].as_str()?);
            Some(path.decode_utf8_lossy().into_owned())
        };
        for path in actions
            .iter()
            .filter_map(|action| path_of(&action["remove"]))
        {
            self.files.remove(&path);
        }
        for action in actions {
            if let Some(path) = path_of(&action["add"]) {
                let file = DataFile {
                    has_deleted_rows: action["add"]["deletionVector"]["storageType"].is_string(),
                    partition_values: action["add"]["partitionValues"].clone(),
                    was_found: false,
                };
                self.files.insert(path, file);
            } else if action["metaData"]["id"].is_string() {
                let mode = action["metaData"]["configuration"]["delta.columnMapping.mode"].as_str();
                self.partition_columns = partition_columns(&action["metaData"]);
                self.renames_columns = mode.is_some_and(|mode| mode != "none");
            } else if path_of(&action["sidecar"]).is_some() {
                return Err(unreadable(
                    "has a checkpoint with sidecars, which is not read",
                ));
            }
        }
        Ok(())
    }
}
