//! What a report says of a load.

use serde::Serialize;

/// What a load did to its table, or would do.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct LoadReport {
    /// The table's path or address.
    pub table: String,
    /// Its version now. `None` while there is no table.
    pub version: Option<u64>,
    /// Whether this run made that version.
    #[serde(rename = "committed")]
    pub is_committed: bool,
    /// Whether the run only told what it would do.
    #[serde(rename = "dryRun")]
    pub is_dry_run: bool,
    /// The rows that the table had, and that were replaced.
    pub rows_replaced: u64,
    /// The rows that were read, but replaced by later ones of the same run.
    pub rows_superseded: u64,
    /// The columns that the table has gained.
    pub columns_added: Vec<String>,
    /// The Parquet files that were written.
    pub data_files_added: usize,
    /// The Parquet files that are no longer part of the table.
    pub data_files_removed: usize,
}
