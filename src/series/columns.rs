//! The columns that the stages work on: those of the output, and after them any that only the stages need.

use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, SchemaRef};

use super::time_scale::TimeScale;
use crate::base::error::Result;
use crate::bind::job::Job;
use crate::convert::converted::Extra;
use crate::plan::layout::arrow_type;
use crate::plan::model::{Decision, Output};
use crate::settings::values::ColumnType;

/// Finds the position of each column that a stage asks for, and adds it if need be.
pub struct WorkingColumns<'a> {
    pub job: &'a Job,
    pub decision: &'a Decision,
    pub extras: Vec<Extra>,
}

/// Where the rows' series and instants are.
#[derive(Clone)]
pub struct SeriesColumns {
    pub groups: Vec<usize>,
    pub group_names: Vec<String>,
    pub time: usize,
    /// The job's column that `time` comes from.
    pub time_column: usize,
    pub scale: TimeScale,
}

impl WorkingColumns<'_> {
    pub fn extra(&mut self, extra: Extra) -> usize {
        let known = self.extras.iter().position(|known| *known == extra);
        let position = known.unwrap_or_else(|| {
            self.extras.push(extra);
            self.extras.len() - 1
        });
        self.decision.plan.outputs.len() + position
    }

    /// Where one of the job's columns is. Timestamps go by their instants, even if they are written as text.
    pub fn key(&mut self, column: usize) -> usize {
        let plan = &self.decision.plan;
        let rules = &self.job.columns[column].rules;
        if plan.columns[column].is_timestamp
            && (rules.column_type == ColumnType::Text || rules.keeps_original())
        {
            return self.extra(Extra::Instants(column));
        }
        let written = plan
            .outputs
            .iter()
            .position(|output| *output == Output::Column(column));
        written.unwrap_or_else(|| self.extra(Extra::Values(column)))
    }

    pub fn keys(&mut self, columns: &[usize]) -> Vec<usize> {
        columns.iter().map(|column| self.key(*column)).collect()
    }

    /// The first timestamp column with its `groupKeys`, if there is one.
    pub fn series(&mut self) -> Result<Option<SeriesColumns>> {
        let job = self.job;
        let Some(time_column) = self.decision.plan.first_timestamp(job) else {
            return Ok(None);
        };
        let column = &job.columns[time_column];
        let groups = job.group_keys_of(time_column)?;
        let zone = self.decision.plan.zone_of(job, column.inputs[0]);
        Ok(Some(SeriesColumns {
            groups: self.keys(&groups),
            group_names: groups
                .iter()
                .map(|group| job.output_name(*group).to_owned())
                .collect(),
            time: self.key(time_column),
            time_column,
            scale: TimeScale::of(&column.rules, zone),
        }))
    }

    fn type_of(&self, extra: Extra) -> DataType {
        match extra {
            Extra::Values(column) if self.decision.plan.columns[column].is_timestamp => {
                let rules = &self.job.columns[column].rules;
                arrow_type(rules.column_type.into(), rules.precision)
            }
            Extra::Values(column) => self.decision.plan.columns[column]
                .plain_type
                .clone()
                .unwrap_or(DataType::Utf8),
            Extra::Instants(column) => arrow_type(
                ColumnType::Timestamp.into(),
                self.job.columns[column].rules.precision,
            ),
            Extra::Zones(_) | Extra::RowNumber | Extra::Source => DataType::Int64,
        }
    }

    pub fn schema(&self) -> SchemaRef {
        let output = &self.decision.schema;
        if self.extras.is_empty() {
            return output.clone();
        }
        let extras = self
            .extras
            .iter()
            .map(|extra| Arc::new(Field::new("", self.type_of(*extra), true)));
        Arc::new(Schema::new(Vec::from_iter(
            output.fields().iter().cloned().chain(extras),
        )))
    }
}
