//! A run whose plan has held for every row, and the further passes under that plan.

use arrow_schema::SchemaRef;

use super::decider::Decider;
use super::one_pass::{MOST_HELD_BYTES, pass, pass_into, run_pass};
use crate::base::error::{Error, Result};
use crate::base::stopwatch::Stopwatch;
use crate::base::wording::counted;
use crate::pipeline::ends::{Feed, Monitor, Sink};
use crate::pipeline::pass::Pass;
use crate::pipeline::sequencer::Sequencer;
use crate::pipeline::totals::{PassState, PassTotals};
use crate::report::model::Report;
use crate::report::series::add_series;
use crate::series::health::collector::Examination;
use crate::series::intake::{Aims, Intake};
use crate::series::rounds::{GridLessons, StageCounts};
use crate::zone::repeated::Verdicts;

/// A plan that has held for every row.
pub struct VerifiedRun {
    pub decider: Decider,
    pub totals: PassTotals,
    pub(super) verdicts: Vec<Verdicts>,
    pub(super) aims: Aims,
    /// The rest is filled in after the passes.
    pub lessons: GridLessons,
    pub stage_counts: StageCounts,
    pub examination: Option<Examination>,
}

impl VerifiedRun {
    /// It fails if `failOn` lists one of its messages.
    pub fn report(&self) -> Result<Report> {
        let mut report = self.decider.report(&self.totals);
        add_series(
            &mut report,
            self.decider.facts(&self.totals),
            &self.stage_counts,
            self.examination.as_ref(),
        );
        report.check().map(|()| report)
    }

    pub fn schema(&self) -> &SchemaRef {
        &self.decider.decision.schema
    }

    /// With the evidence of all rows in place of the sample's.
    pub fn into_decider(mut self) -> Decider {
        self.decider.scanned = self.totals.evidence;
        self.decider
    }

    /// One more pass under the same plan. Rows that were found to be off the grid are now bad values.
    pub fn convert_again(
        &self,
        feed: &dyn Feed,
        sink: &dyn Sink,
        monitor: &Monitor,
    ) -> Result<(PassTotals, Intake)> {
        let time = Stopwatch::start();
        let Decider { job, decision, .. } = &self.decider;
        let aims = Aims {
            checks_health: false,
            ..self.aims
        };
        let intake = Intake::new(job, decision, aims)?;
        let intake_sink = intake.before(sink);
        let off_grid = Some(&self.lessons.off_grid).filter(|rows| !rows.is_empty());
        let pass = Pass {
            off_grid: off_grid.zip(self.totals.chunk_starts.as_deref()),
            ..pass_into(&self.decider, &intake, &intake_sink)
        };
        let sequencer = Sequencer::new(job, self.verdicts.clone(), MOST_HELD_BYTES);
        let (mut totals, _) = run_pass(pass, feed, sequencer, monitor)?;
        let failures = std::mem::take(&mut totals.failures).into_values();
        if let Some(error) = Error::of_all(failures.map(|bad| self.decider.explain(bad))) {
            return Err(error);
        }
        self.check_unchanged(&totals)?;
        log::debug!("converted all rows again under the same plan in {time}");
        Ok((totals, intake))
    }

    fn check_unchanged(&self, again: &PassTotals) -> Result<()> {
        let has_same_rows = again.rows_read() == self.totals.rows_read()
            && again.chunk_starts == self.totals.chunk_starts;
        if again.state == PassState::Writing && has_same_rows {
            Ok(())
        } else {
            Err(Error::some_input_changed())
        }
    }

    /// Converts only `columns` again, in the same groups of rows as before.
    pub(super) fn amend<S: Sink>(
        &mut self,
        feed: &dyn Feed,
        columns: &[usize],
        earlier: S,
        monitor: &Monitor,
    ) -> Result<S> {
        let time = Stopwatch::start();
        let wrong_fields = self.decider.decision.plan.fields_of(columns);
        let sink = earlier.amended(self.schema(), wrong_fields)?;
        let mut pass = pass(&self.decider, &sink);
        pass.config.only_columns = Some(columns);
        pass.group_lengths = Some(&self.totals.group_lengths);
        let (totals, _) = run_pass(
            pass,
            feed,
            Sequencer::new(&self.decider.job, Vec::new(), MOST_HELD_BYTES),
            monitor,
        )?;
        for &column in columns {
            self.totals.columns[column].counts.was_trimmed |=
                totals.columns[column].counts.was_trimmed;
        }
        self.check_unchanged(&totals)?;
        log::debug!(
            "wrote {} anew in {time}",
            counted(columns.len() as u64, "column")
        );
        Ok(sink)
    }
}
