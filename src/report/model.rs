//! What a run found and did.

use std::ops::RangeInclusive;

use indexmap::IndexMap;
use serde::Serialize;

use super::left_out::LeftOutReport;
use super::messages::Messages;
use crate::base::error::{Error, Result};
use crate::base::message::Naming;
use crate::base::notice::Notice;
use crate::convert::block::DstCounts;
use crate::pipeline::totals::BadValue;
use crate::series::health::model::SeriesHealth;
use crate::settings::declared::Settings;
use crate::settings::values::TypeSetting;
use crate::table::input_report::{FileStatus, InputReport, error_fields};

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
    /// Only the command writes a report of a run that has failed.
    #[serde(flatten, serialize_with = "error_fields")]
    pub(crate) error: Option<Error>,
    pub(crate) rows: u64,
    pub(crate) rows_skipped: u64,
    pub(crate) rows_filtered_out: u64,
    pub(crate) duplicates_removed: u64,
    pub(crate) rows_filled: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) load: Option<LoadReport>,
    pub(crate) time_zone_database: &'static str,
    pub(crate) inputs: Vec<InputReport>,
    pub(crate) columns: Vec<ColumnReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) series: Option<SeriesHealth>,
    #[serde(serialize_with = "as_bad_values")]
    pub(crate) bad_value_examples: Vec<Error>,
    pub(crate) left_out: Vec<LeftOutReport>,
    #[serde(flatten)]
    pub(crate) messages: Messages,
    pub(crate) changes: Vec<ChangeReport>,
    pub(crate) schema: IndexMap<String, TypeSetting>,
    pub(crate) config: Settings,
    /// The first column that is nearly a timestamp column.
    #[serde(skip)]
    #[cfg_attr(
        not(feature = "server"),
        expect(dead_code, reason = "only the service needs a timestamp column")
    )]
    pub(crate) near_miss: Option<String>,
}

impl Report {
    /// The number of rows in the result.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// The rows that were left out as bad.
    pub fn rows_skipped(&self) -> u64 {
        self.rows_skipped
    }

    /// The rows that a filter left out.
    pub fn rows_filtered_out(&self) -> u64 {
        self.rows_filtered_out
    }

    /// The rows that `unique` took out.
    pub fn duplicates_removed(&self) -> u64 {
        self.duplicates_removed
    }

    /// The rows that `every` added.
    pub fn rows_filled(&self) -> u64 {
        self.rows_filled
    }

    /// After detecting, the health of the first timestamp column, if there is one.
    pub fn series(&self) -> Option<&SeriesHealth> {
        self.series.as_ref()
    }

    /// The first twenty bad values that `onError` let pass.
    pub fn bad_value_examples(&self) -> &[Error] {
        &self.bad_value_examples
    }

    /// What may be worth knowing, such as what `tidy` would change.
    pub fn notes(&self) -> &[String] {
        &self.messages.notes
    }

    /// What `tidy` changed.
    pub fn changes(&self) -> impl Iterator<Item = &str> {
        self.changes
            .iter()
            .map(|change| change.description.as_str())
    }

    /// The same report, with settings spelt as another front has them. At first they are flags.
    #[must_use]
    pub fn with_naming(mut self, naming: Naming) -> Report {
        self.messages.respell(naming);
        for input in &mut self.inputs {
            input.error = input.error.take().map(|error| error.with_naming(naming));
        }
        self
    }

    /// After a load, the table's version. `None` while there is no table.
    pub fn table_version(&self) -> Option<u64> {
        self.load.as_ref()?.version
    }

    /// The rows that a load took out of the table, as their files have changed or later rows have their keys.
    pub fn rows_replaced(&self) -> u64 {
        self.load.as_ref().map_or(0, |load| load.rows_replaced)
    }

    /// Each file, with what became of it.
    pub fn inputs(&self) -> &[InputReport] {
        &self.inputs
    }

    /// The files that `onFileError` has skipped.
    ///
    /// ```
    /// use stampsift::{OnFileError, Settings};
    ///
    /// let folder = tempfile::tempdir()?;
    /// let settings = Settings::new().with_on_file_error(OnFileError::Skip);
    /// let report = stampsift::ingest(["testdata/meter.csv", "gone.csv"], folder.path().join("all.csv"), &settings)?;
    /// assert!(report.failed_inputs().map(|input| input.file()).eq(["gone.csv"]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn failed_inputs(&self) -> impl Iterator<Item = &InputReport> {
        let inputs = self.inputs.iter();
        inputs.filter(|input| input.status == FileStatus::Failed)
    }

    /// The result's columns, in order, without shadows.
    pub fn columns(&self) -> &[ColumnReport] {
        &self.columns
    }

    /// Whatever was assumed, moved, skipped or left as text. Show these to your user.
    pub fn warnings(&self) -> &[String] {
        &self.messages.warnings
    }

    /// The code of each note and warning, in order. [`Report::to_json`] has each with its text and place.
    ///
    /// ```
    /// use stampsift::arrow_array::StringArray;
    /// use stampsift::Settings;
    ///
    /// let values = StringArray::from(vec!["01.02.2024"]);
    /// assert!(stampsift::detect(&values, &Settings::new())?.codes().eq(["order-by-convention"]));
    /// let error = stampsift::detect(&values, &Settings::new().with_fail_on(["warning"])).unwrap_err();
    /// assert_eq!(error.code(), "order-by-convention");
    /// # Ok::<(), stampsift::Error>(())
    /// ```
    pub fn codes(&self) -> impl Iterator<Item = &'static str> {
        self.messages.all.iter().map(|notice| notice.code.word())
    }

    /// Adds what came to light after the rows were converted. It fails if `failOn` lists any message so far.
    pub(crate) fn add(&mut self, notices: impl IntoIterator<Item = Notice>) -> Result<()> {
        self.messages.extend(notices);
        self.check()
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.messages.check(&self.config)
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

/// What a load did to its table, or would do.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct LoadReport {
    pub table: String,
    pub version: Option<u64>,
    #[serde(rename = "committed")]
    pub is_committed: bool,
    #[serde(rename = "dryRun")]
    pub is_dry_run: bool,
    /// Of the rows that the table had.
    pub rows_replaced: u64,
    /// The rows that were read, but replaced by later ones of the same run.
    pub rows_superseded: u64,
    pub columns_added: Vec<String>,
    pub data_files_added: usize,
    pub data_files_removed: usize,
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
        self.timestamp
            .as_ref()
            .map(|timestamp| timestamp.format.as_str())
    }

    /// Why the column is read as it is.
    pub fn evidence(&self) -> &[String] {
        self.timestamp
            .as_ref()
            .map_or(&[], |timestamp| &timestamp.evidence)
    }

    /// The first and last instant of a timestamp column, in milliseconds since 1970.
    ///
    /// ```
    /// let values = stampsift::arrow_array::StringArray::from(vec![Some("1970-01-02"), None, Some("1970-01-01")]);
    /// let report = stampsift::detect(&values, &stampsift::Settings::new())?;
    /// assert_eq!(report.columns()[0].range(), Some(0..=86_400_000));
    /// assert_eq!((report.columns()[0].nulls(), report.columns()[0].bad_values()), (1, 0));
    /// # Ok::<(), stampsift::Error>(())
    /// ```
    pub fn range(&self) -> Option<RangeInclusive<i64>> {
        self.timestamp
            .as_ref()?
            .range
            .map(|(first, last)| first..=last)
    }

    /// The zone in which a timestamp column's offsetless values were read.
    pub fn time_zone_name(&self) -> Option<&str> {
        self.timestamp
            .as_ref()
            .map(|timestamp| timestamp.time_zone_name.as_str())
    }

    /// The empty cells of a timestamp column.
    pub fn nulls(&self) -> u64 {
        self.timestamp
            .as_ref()
            .map_or(0, |timestamp| timestamp.nulls)
    }

    /// The bad values of a timestamp column that `onError` let pass.
    pub fn bad_values(&self) -> u64 {
        self.timestamp
            .as_ref()
            .map_or(0, |timestamp| timestamp.bad_values)
    }

    /// The values that lost digits finer than the time unit.
    pub fn floored_fractions(&self) -> u64 {
        self.timestamp
            .as_ref()
            .map_or(0, |timestamp| timestamp.floored_fractions)
    }

    /// The values in repeated and skipped hours.
    pub fn dst(&self) -> DstCounts {
        self.timestamp
            .as_ref()
            .map(|timestamp| timestamp.dst)
            .unwrap_or_default()
    }
}

/// The part of a [`ColumnReport`] that only a timestamp column has.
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
    /// The words of the file from which the zone comes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_zone_stated_by: Option<String>,
    #[serde(skip)]
    pub range: Option<(i64, i64)>,
    pub min: Option<String>,
    pub max: Option<String>,
    pub nulls: u64,
    pub bad_values: u64,
    pub floored_fractions: u64,
    pub dst: DstCounts,
    pub sampling_period: Option<String>,
}

/// One change that `tidy` made, with the settings that make it alone.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct ChangeReport {
    pub description: String,
    pub settings: Settings,
}

fn as_bad_values<S: serde::Serializer>(
    errors: &[Error],
    out: S,
) -> std::result::Result<S::Ok, S::Error> {
    out.collect_seq(errors.iter().map(BadValue::from))
}
