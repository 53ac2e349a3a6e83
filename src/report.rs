//! What a run found and did.

use serde::Serialize;

use crate::settings::Settings;

/// Each column's format and the evidence for it, with counts and warnings.
///
/// ```
/// use stampsift::arrow_array::StringArray;
///
/// let report = stampsift::detect(&StringArray::from(vec!["03/04/2021", "27/04/2021"]), &stampsift::Settings::new())?;
/// assert_eq!(report.columns()[0].format(), Some("dd/mm/yyyy"));
/// assert!(report.to_json().contains(r#""strptime": "%d/%m/%Y""#));
/// # Ok::<(), stampsift::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    pub(crate) rows: u64,
    pub(crate) rows_skipped: u64,
    pub(crate) rows_filtered_out: u64,
    pub(crate) time_zone_database: &'static str,
    pub(crate) inputs: Vec<InputReport>,
    pub(crate) columns: Vec<ColumnReport>,
    pub(crate) bad_value_examples: Vec<BadValue>,
    pub(crate) warnings: Vec<String>,
    pub(crate) suggestions: Vec<String>,
    pub(crate) config: Settings,
    /// The first column that is nearly a timestamp column.
    #[serde(skip)]
    #[cfg_attr(not(feature = "server"), expect(dead_code, reason = "only the service needs a timestamp column"))]
    pub(crate) near_miss: Option<String>,
}

impl Report {
    /// The number of rows in the result.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// The input's columns, in order.
    pub fn columns(&self) -> &[ColumnReport] {
        &self.columns
    }

    /// Whatever was assumed, moved, skipped or left as text. Show these to your user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Settings that repeat the run with nothing detected.
    pub fn config(&self) -> &Settings {
        &self.config
    }

    /// The whole report.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default()
    }
}

/// One column in a [`Report`].
#[derive(Clone, Debug, Serialize)]
pub struct ColumnReport {
    pub(crate) name: String,
    #[serde(rename = "type")]
    pub(crate) data_type: String,
    #[serde(flatten)]
    pub(crate) timestamp: Option<TimestampReport>,
}

impl ColumnReport {
    /// The column's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The main format of a timestamp column; `None` for any other column.
    pub fn format(&self) -> Option<&str> {
        self.timestamp.as_ref().map(|timestamp| timestamp.format.as_str())
    }

    /// Why the column is read as it is.
    pub fn evidence(&self) -> &[String] {
        self.timestamp.as_ref().map_or(&[], |timestamp| &timestamp.evidence)
    }
}

#[derive(Clone, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct TimestampReport {
    pub format: String,
    pub strptime: Option<String>,
    pub java: Option<String>,
    pub other_formats: Vec<String>,
    pub evidence: Vec<String>,
    pub used_row_order: bool,
    pub time_zone_name: String,
    pub min: Option<String>,
    pub max: Option<String>,
    pub nulls: u64,
    pub bad_values: u64,
    pub floored_fractions: u64,
    pub dst: DstCounts,
    pub sampling_period: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct DstCounts {
    /// Repeated times that row order settled.
    pub repeated_inferred: u64,
    /// Repeated times taken as the earlier instant because it did not.
    pub repeated_assumed: u64,
    /// Repeated times that `ambiguousTime` settled or made null.
    pub repeated_by_setting: u64,
    pub nonexistent_moved: u64,
    pub nonexistent_nulled: u64,
}

#[derive(Clone, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct InputReport {
    pub file: String,
    pub kind: &'static str,
    pub compression: Option<&'static str>,
    pub rows: u64,
    /// How the file was read, in the words of the settings.
    #[serde(flatten)]
    pub settings: Settings,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct BadValue {
    pub file: Option<String>,
    pub line: Option<u64>,
    pub row: Option<u64>,
    pub column: Option<String>,
    pub value: Option<String>,
    pub reason: String,
}

impl From<&crate::Error> for BadValue {
    fn from(error: &crate::Error) -> BadValue {
        BadValue {
            file: error.file().map(str::to_owned),
            line: error.line(),
            row: error.row(),
            column: error.column().map(str::to_owned),
            value: error.value().map(str::to_owned),
            reason: error.reason().to_owned(),
        }
    }
}
