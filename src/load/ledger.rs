//! What a table remembers of its loads. This is a stored format: `docs/development.md` describes it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::place::OWN_FOLDER;
use super::senders::sender_of;
use crate::base::error::{Error, Result};
use crate::base::wording::printable;
use crate::settings::values::Period;
use crate::table::history::Habits;

const FORMAT_VERSION: u32 = 1;

/// The whole state after one load.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Ledger {
    /// The version that it was committed with.
    pub table_version: u64,
    /// Where the table lay then.
    pub home: String,
    pub source_column: String,
    pub key: Vec<String>,
    pub partitions: Option<Partitions>,
    /// Columns that have held only nulls, and so may still take any type.
    pub blank_columns: BTreeSet<String>,
    /// By their absolute paths or their addresses.
    pub files: BTreeMap<String, Entry>,
    /// By the folder that stands for each sender.
    pub folders: BTreeMap<String, Habits>,
}

/// How the first load split the table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Partitions {
    pub period: Period,
    pub column: String,
    pub time_zone_name: String,
}

/// One file that a load has seen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    /// What the source column calls it.
    pub name: String,
    /// For an archive, what the source column calls its tables.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<String>,
    pub size: u64,
    /// While this stays the same, the file need not be read to know that it has not changed.
    pub stamp: Option<String>,
    /// XXH3-128 of its bytes, in hexadecimal.
    pub digest: String,
    /// It was passed over as a copy, and has no rows in the table.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_copy: bool,
}

impl Entry {
    /// The values that the source column has for its rows.
    pub fn sources(&self) -> &[String] {
        match &self.members[..] {
            _ if self.is_copy => &[],
            [] => std::slice::from_ref(&self.name),
            members => members,
        }
    }
}

/// A ledger as it is stored, with its format's version first.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Versioned<T> {
    format_version: u32,
    ledger: T,
}

/// The path in the table of the ledger with this number.
pub fn ledger_path(number: i64) -> String {
    format!("{OWN_FOLDER}/ledger-{number}.json.zst")
}

/// The number of a ledger, from the name of its file.
pub fn ledger_number(name: &str) -> Option<i64> {
    let number = name.strip_prefix("ledger-")?.strip_suffix(".json.zst")?;
    number.parse().ok()
}

impl Ledger {
    pub fn from_bytes(bytes: &[u8]) -> Result<Ledger> {
        let damaged = |why: &dyn std::fmt::Display| {
            let why = printable(&why.to_string());
            Error::bad_input(format!("its ledger is damaged: {why}"))
        };
        let json = zstd::decode_all(bytes).map_err(|error| damaged(&error))?;
        let stored: Versioned<&serde_json::value::RawValue> =
            serde_json::from_slice(&json).map_err(|error| damaged(&error))?;
        if stored.format_version != FORMAT_VERSION {
            let reason = format!(
                "its ledger has format {}, and this stampsift knows only {FORMAT_VERSION}",
                stored.format_version
            );
            return Err(Error::bad_input(reason).with_help("load with a newer stampsift"));
        }
        serde_json::from_str(stored.ledger.get()).map_err(|error| damaged(&error))
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        const QUICK_LEVEL: i32 = 1;
        let stored = Versioned {
            format_version: FORMAT_VERSION,
            ledger: self,
        };
        let pack = || {
            let mut packer = zstd::bulk::Compressor::new(QUICK_LEVEL)?;
            packer.include_checksum(true)?;
            packer.compress(&serde_json::to_vec(&stored)?)
        };
        pack().map_err(|error| Error::io("write the ledger", error))
    }

    /// Follows a table that was moved or mounted elsewhere together with its inputs, which are now at `paths`.
    pub fn follow_move<'a>(&mut self, home: &str, paths: impl Iterator<Item = &'a str>) {
        let old_home = std::mem::replace(&mut self.home, home.to_owned());
        let shared = old_home.rsplit('/').zip(home.rsplit('/'));
        let shared_end = shared.take_while(|(old, new)| old == new);
        let shared_bytes: usize = shared_end.map(|(part, _)| part.len() + 1).sum();
        if old_home == home || shared_bytes > old_home.len().min(home.len()) {
            return;
        }
        let old_top = format!("{}/", &old_home[..old_home.len() - shared_bytes]);
        let new_top = format!("{}/", &home[..home.len() - shared_bytes]);
        let moved = |path: &str| Some(format!("{new_top}{}", path.strip_prefix(&old_top)?));
        // The inputs have moved too if they lie in folders that the ledger knows only after the move.
        let folders: BTreeSet<String> = paths.map(sender_of).collect();
        let is_listed = |path: &str| folders.contains(&sender_of(path));
        let mut known = self.files.keys();
        if known.clone().any(|path| is_listed(path))
            || !known.any(|path| moved(path).is_some_and(|path| is_listed(&path)))
        {
            return;
        }
        let files = std::mem::take(&mut self.files).into_iter();
        self.files = files
            .map(|(path, entry)| (moved(&path).unwrap_or(path), entry))
            .collect();
        let folders = std::mem::take(&mut self.folders).into_iter();
        self.folders = folders
            .map(|(path, habits)| (moved(&path).unwrap_or(path), habits))
            .collect();
    }
}
