//! Detection for data that is spread over processes or machines.

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use serde::{Deserialize, Serialize};

use super::draft::{Orders, Worker};
use super::job::{self, Job};
use super::run::{survey_plan, with_first_column};
use super::sequence::Sequencer;
use super::{plan, summary};
use crate::detect::evidence::ColumnEvidence;
use crate::detect::spacing::Seam;
use crate::error::{Error, Result, catching_panics};
use crate::report::Report;
use crate::settings::Settings;
use crate::table::{Source, Table};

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
        job::check(settings)?;
        let job = Job::new(settings, vec![Source::of_schema(&batch.schema())], None)?;
        let (plan, surveys_all) = (survey_plan(&job), vec![false; job.columns.len()]);
        let orders = Orders { job: &job, plan: &plan, surveys_all: &surveys_all, keeps_rejects: false };
        let columns = catching_panics(|| Worker::new(orders).draft(0, Table::of_batch(batch)))?.evidence;
        self.absorb(Gathered { rows: batch.num_rows() as u64, columns }, Seam::Consecutive)
    }

    /// Adds another partition. No order is assumed between its rows and these.
    pub fn merge(&mut self, other: Evidence) -> Result<()> {
        self.absorb(other.0, Seam::Unrelated)
    }

    fn absorb(&mut self, other: Gathered, seam: Seam) -> Result<()> {
        if self.0.columns.is_empty() {
            self.0.columns.resize_with(other.columns.len(), ColumnEvidence::default);
        } else if !other.columns.is_empty() && other.columns.len() != self.0.columns.len() {
            return Err(Error::bad_input("the partitions do not have the same columns"));
        }
        self.0.columns.iter_mut().zip(other.columns).for_each(|(own, other)| own.absorb(other, self.0.rows, seam));
        self.0.rows += other.rows;
        Ok(())
    }

    /// One decision for each column. The report has formats and evidence, but no counts or ranges.
    pub fn decide(&self, schema: &Schema, settings: &Settings) -> Result<Report> {
        job::check(settings)?;
        let mut all = Evidence(Gathered { rows: 0, columns: vec![ColumnEvidence::default(); schema.fields().len()] });
        all.merge(self.clone())?;
        let evidence = vec![all.0.columns];
        catching_panics(|| {
            let job = with_first_column(Job::new(settings, vec![Source::of_schema(schema)], None)?, &evidence)?;
            let decision = plan::decide(&job, &evidence)?;
            decision.error.clone().map_or(Ok(()), Err)?;
            let (mut ledger, _) = Sequencer::new(&job, Vec::new(), 0).into_parts();
            (ledger.evidence, ledger.rows_written) = (evidence, all.0.rows);
            Ok(summary::report(&job, &decision, &ledger))
        })
    }

    /// The evidence as text, to send to a process that runs the same version of stampsift.
    pub fn to_json(&self) -> String {
        serde_json::to_string(&(VERSION, &self.0)).unwrap_or_default()
    }

    /// Reads what [`Evidence::to_json`] wrote.
    pub fn from_json(text: &str) -> Result<Evidence> {
        match serde_json::from_str::<(String, Gathered)>(text) {
            Ok((version, gathered)) if version == VERSION => Ok(Evidence(gathered)),
            Ok(_) => Err(Error::bad_input("the evidence comes from another version of stampsift")),
            Err(error) => Err(Error::bad_input(format!("the evidence is damaged: {error}"))),
        }
    }
}
