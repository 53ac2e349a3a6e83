//! What a run found and did.

use indexmap::IndexMap;
use serde::Serialize;

use super::column::ColumnReport;
use super::left_out::LeftOutReport;
use super::load::LoadReport;
use super::messages::Messages;
use crate::base::error::{Error, Result};
use crate::base::message::Naming;
use crate::base::notice::Notice;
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

    /// The same changes, each with the settings that make it.
    pub fn change_details(&self) -> &[ChangeReport] {
        &self.changes
    }

    /// Each title, total, sheet or file that is not in the result.
    pub fn left_out(&self) -> &[LeftOutReport] {
        &self.left_out
    }

    /// The notes and warnings in order, each with its code and place.
    pub fn messages(&self) -> &[Notice] {
        &self.messages.all
    }

    /// Each column's name and type, as the setting `schema` takes them.
    pub fn schema(&self) -> impl Iterator<Item = (&str, String)> {
        self.schema
            .iter()
            .map(|(name, kind)| (name.as_str(), String::from(*kind)))
    }

    /// The version of the built-in zones, such as `2026a`.
    pub fn time_zone_database(&self) -> &str {
        self.time_zone_database
    }

    /// After a load, what it did to its table.
    pub fn load(&self) -> Option<&LoadReport> {
        self.load.as_ref()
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

    /// The code of each note and warning, in order.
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

/// One change that `tidy` made.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChangeReport {
    /// The change in words.
    pub description: String,
    /// The settings that make it without `tidy`.
    pub settings: Settings,
}

fn as_bad_values<S: serde::Serializer>(
    errors: &[Error],
    out: S,
) -> std::result::Result<S::Ok, S::Error> {
    out.collect_seq(errors.iter().map(BadValue::from))
}
