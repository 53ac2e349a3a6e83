//! How one input was read, and what became of it.

use std::sync::Arc;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::choices::{LayoutChoice, ListedTable};
use crate::base::error::Error;
use crate::settings::declared::Settings;

/// What a run did with a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FileStatus {
    /// Its rows are in the result.
    #[default]
    Loaded,
    /// It has changed since an earlier load, and its rows have replaced those that it had.
    Replaced,
    /// An earlier load has taken it.
    Unchanged,
    /// The table has its rows from a file with the same bytes.
    Duplicate,
    /// It could not be read, and none of its rows were taken.
    Failed,
}

/// One file, or one member of an archive, in a [`Report`](crate::Report).
#[derive(Clone, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct InputReport {
    pub(crate) file: String,
    pub(crate) status: FileStatus,
    #[serde(flatten, serialize_with = "error_fields")]
    pub(crate) error: Option<Error>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) copy_of: Option<String>,
    /// Empty for a file that was not read.
    #[serde(skip_serializing_if = "str::is_empty")]
    pub(crate) kind: &'static str,
    pub(crate) compression: Option<&'static str>,
    pub(crate) rows: u64,
    /// In the words of the settings.
    #[serde(flatten)]
    pub(crate) settings: Arc<Settings>,
    /// Why this table was chosen.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) layout: Vec<LayoutChoice>,
    /// Those that it has, where its kind can have several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) tables: Vec<ListedTable>,
}

impl InputReport {
    /// Its path or address.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// What the run did with it.
    pub fn status(&self) -> FileStatus {
        self.status
    }

    /// Why it failed, if it did.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }

    /// The rows that this run read from it.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// For a [duplicate](FileStatus::Duplicate), the file that has the same bytes.
    pub fn copy_of(&self) -> Option<&str> {
        self.copy_of.as_deref()
    }

    /// What it is, such as `csv` or `parquet`. `None` for a file that was not read.
    pub fn kind(&self) -> Option<&str> {
        Some(self.kind).filter(|kind| !kind.is_empty())
    }

    /// How it was packed, such as `gzip`.
    pub fn compression(&self) -> Option<&str> {
        self.compression
    }

    /// Its encoding, dialect and extent, as the settings that would name them.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Why it was read so.
    pub fn layout(&self) -> &[LayoutChoice] {
        &self.layout
    }

    /// Its tables, where its kind can have several.
    pub fn tables(&self) -> &[ListedTable] {
        &self.tables
    }

    pub(crate) fn of_failure(file: &str, error: Error) -> InputReport {
        InputReport {
            file: file.to_owned(),
            status: FileStatus::Failed,
            error: Some(error),
            ..InputReport::default()
        }
    }
}

/// `error` and `errorCode`, or nothing.
pub(crate) fn error_fields<S: Serializer>(
    error: &Option<Error>,
    out: S,
) -> Result<S::Ok, S::Error> {
    let mut fields = out.serialize_map(None)?;
    if let Some(error) = error {
        fields.serialize_entry("error", &error.to_string())?;
        fields.serialize_entry("errorCode", error.code())?;
    }
    fields.end()
}
