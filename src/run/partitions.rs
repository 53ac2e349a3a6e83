//! Detection for data that is spread over processes or machines.

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use serde::{Deserialize, Serialize};

use super::decider::Decider;
use super::survey::survey_rows;
use super::tidy::with_changes;
use crate::advise::change::Change;
use crate::advise::changes::changes;
use crate::base::error::{Error, Result};
use crate::base::panics::catching_bugs;
use crate::bind::address::ByInputColumn;
use crate::bind::binding::bind;
use crate::bind::general::check_column_settings;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::makeup::Effort;
use crate::detect::spacing::Seam;
use crate::pipeline::totals::PassTotals;
use crate::report::model::Report;
use crate::settings::declared::Settings;
use crate::table::chunk::Chunk;
use crate::table::source::Source;

/// What some rows show about their columns. Gather it on each partition, merge it, decide once, and
/// convert every partition with the report's [`config`](Report::config).
///
/// ```
/// use std::sync::Arc;
///
/// use stampsift::arrow_array::{ArrayRef, RecordBatch, StringArray};
/// use stampsift::{Evidence, Settings};
///
/// let partition = |date| RecordBatch::try_from_iter([("due", Arc::new(StringArray::from(vec![date])) as ArrayRef)]);
/// let (first, second, settings) = (partition("03/04/2021")?, partition("27/04/2021")?, Settings::new());
///
/// let (mut here, mut there) = (Evidence::new(), Evidence::new());
/// here.add(&first, &settings)?;
/// there.add(&second, &settings)?;
/// assert!(here.decide(&first.schema(), &settings).is_err());
///
/// here.merge(Evidence::from_json(&there.to_json())?)?;
/// let report = here.decide(&first.schema(), &settings)?;
/// assert_eq!(report.columns()[0].format(), Some("dd/mm/yyyy"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Evidence(Gathered);

/// The content of [`Evidence`], as it travels.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Gathered {
    rows: u64,
    columns: Vec<ColumnEvidence>,
}

/// Layouts are numbered by the catalogue, so evidence holds only within one version.
const VERSION: &str = env!("CARGO_PKG_VERSION");

impl Evidence {
    /// The evidence of no rows.
    pub fn new() -> Evidence {
        Evidence::default()
    }

    /// Adds the rows that follow those added so far.
    pub fn add(&mut self, batch: &RecordBatch, settings: &Settings) -> Result<()> {
        check_column_settings(settings)?;
        let job = bind(settings, vec![Source::of_schema(&batch.schema())], None)?;
        let columns = survey_rows(&job, 0, Chunk::of_batch(batch), Effort::All)?;
        self.absorb(
            Gathered {
                rows: batch.num_rows() as u64,
                columns,
            },
            Seam::Consecutive,
        )
    }

    /// Adds another partition. No order is assumed between its rows and these.
    pub fn merge(&mut self, other: Evidence) -> Result<()> {
        self.absorb(other.0, Seam::Unrelated)
    }

    fn absorb(&mut self, other: Gathered, seam: Seam) -> Result<()> {
        if self.0.columns.is_empty() {
            self.0
                .columns
                .resize_with(other.columns.len(), ColumnEvidence::default);
        } else if !other.columns.is_empty() && other.columns.len() != self.0.columns.len() {
            return Err(Error::bad_input(
                "the partitions do not have the same columns",
            ));
        }
        for (earlier, other) in self.0.columns.iter_mut().zip(other.columns) {
            earlier.absorb(other, self.0.rows, seam);
        }
        self.0.rows += other.rows;
        Ok(())
    }

    /// One decision for each column. The report has formats and evidence, but no counts or ranges.
    ///
    /// For `tidy`, first gather it again under [`Evidence::tidied`] until that gives nothing.
    pub fn decide(&self, schema: &Schema, settings: &Settings) -> Result<Report> {
        let (decider, totals) = self.decider(schema, settings)?;
        if let Some(error) = decider.decision.error.clone() {
            return Err(error);
        }
        let report = catching_bugs(|| Ok(decider.report(&totals)))?;
        report.check().map(|()| report)
    }

    /// The settings with what `tidy` would change by this evidence, or `None` if that is nothing.
    pub fn tidied(&self, schema: &Schema, settings: &Settings) -> Result<Option<Settings>> {
        let (decider, totals) = self.decider(schema, settings)?;
        let mut found = changes(&decider.facts(&totals).columns());
        found.retain(Change::is_supported);
        let changed = with_changes(settings, &found);
        Ok((changed != *settings).then_some(changed))
    }

    fn decider(&self, schema: &Schema, settings: &Settings) -> Result<(Decider, PassTotals)> {
        check_column_settings(settings)?;
        let sources = || vec![Source::of_schema(schema)];
        let job = bind(settings, sources(), None)?;
        let mut all = Evidence(Gathered {
            rows: 0,
            columns: vec![ColumnEvidence::default(); job.sources[0].columns.len()],
        });
        all.merge(self.clone())?;
        let evidence = ByInputColumn::from_iter([all.0.columns]);
        let decider = catching_bugs(|| Decider::new(job, sources, evidence.clone()))?;
        let mut totals = PassTotals {
            evidence,
            rows_written: all.0.rows,
            ..PassTotals::new(&decider.job)
        };
        // No row was converted, so the patterns must tell which columns have a time of day.
        for (input, evidence) in decider
            .job
            .inputs
            .of_source(0)
            .iter()
            .zip(totals.evidence.of_source_mut(0))
        {
            let explanation =
                &decider.decision.explanations[decider.job.columns[input.column].inputs[0]];
            let mut spelt = explanation.patterns.iter().flat_map(|cover| &cover.all);
            evidence.has_wall_clock = input.borrows_its_clock()
                || spelt.any(|pattern| {
                    pattern.has(crate::format::pattern::Field::Hour) && !pattern.has_zone()
                });
            totals.columns[input.column].counts.has_time_of_day = evidence.has_wall_clock;
        }
        Ok((decider, totals))
    }

    /// The evidence as text, to send to a process that runs the same version of stampsift.
    pub fn to_json(&self) -> String {
        serde_json::to_string(&(VERSION, &self.0)).unwrap_or_default()
    }

    /// Reads what [`Evidence::to_json`] wrote.
    pub fn from_json(text: &str) -> Result<Evidence> {
        match serde_json::from_str::<(String, Gathered)>(text) {
            Ok((version, gathered)) if version == VERSION => Ok(Evidence(gathered)),
            Ok(_) => Err(Error::bad_input(
                "the evidence comes from another version of stampsift",
            )),
            Err(error) => Err(Error::damaged("the evidence is damaged", error)),
        }
    }
}
