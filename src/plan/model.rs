//! What each column becomes, and why.

use std::sync::Arc;

use arrow_schema::{DataType, SchemaRef};

use crate::base::error::Error;
use crate::base::notice::Notice;
use crate::base::number_unit::NumberUnit;
use crate::bind::address::{ByInputColumn, ColumnAddress};
use crate::bind::job::Job;
use crate::detect::covering::CoveringPatterns;
use crate::detect::ladder::OrderLesson;
use crate::format::catalogue::Reading;
use crate::parse::kinds::PlainType;
use crate::settings::values::{ColumnType, Shadow};
use crate::zone::database::Zone;

/// How an input's column is read as timestamps.
#[derive(Clone, Debug, PartialEq)]
pub enum Method {
    /// By the format in the settings.
    Enforced,
    /// By the catalogue, in these layouts and readings.
    Catalogue(Vec<Reading>),
    /// As numbers in these units, the commonest first.
    Number(Vec<NumberUnit>),
    /// The input's own timestamps, dates or times.
    Typed,
    /// From columns for its fields.
    Parts(PartsLayout),
}

/// Which fields a joined timestamp has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PartsLayout {
    pub count: usize,
    pub has_day_of_year: bool,
    pub has_short_years: bool,
}

impl PartsLayout {
    /// The fields as a format, for the report.
    pub fn pattern(self) -> String {
        let year = if self.has_short_years { "yy" } else { "yyyy" };
        let fields: &[&str] = if self.has_day_of_year {
            &[year, "-jjj", "THH", ":MM", ":SS"]
        } else {
            &[year, "-mm", "-dd", "THH", ":MM", ":SS"]
        };
        fields[..self.count.min(fields.len())].concat()
    }
}

/// How one column of one input is read.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct InputColumnPlan {
    pub method: Option<Method>,
    /// How its text is read, where the column stays in the result as something other than timestamps.
    pub plain: Option<PlainType>,
    /// The zone that the file states, where that applies.
    pub stated_zone: Option<&'static Zone>,
    /// The unit of the serial days that stand among its dates.
    pub serials: Option<NumberUnit>,
    /// A spreadsheet swapped day and month in its date cells, and they are swapped back.
    pub swaps_date_cells: bool,
}

/// What one column of the result is.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ColumnPlan {
    pub is_timestamp: bool,
    /// The type of the column as it is; `None` where it is replaced or dropped.
    pub plain_type: Option<DataType>,
}

/// Where one field of the output comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Output {
    Column(usize),
    Shadow(usize, Shadow),
    Nulls,
}

/// All that converting a chunk depends on. Rows converted under one plan are of no use under another.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub columns: Vec<ColumnPlan>,
    pub inputs: ByInputColumn<InputColumnPlan>,
    pub outputs: Vec<Output>,
}

impl Plan {
    /// A plan that converts nothing, so that a pass under it only gathers evidence.
    pub fn for_survey(job: &Job) -> Plan {
        let columns = vec![ColumnPlan::default(); job.columns.len()];
        Plan {
            columns,
            inputs: ByInputColumn::for_sources(&job.sources),
            outputs: Vec::new(),
        }
    }

    pub fn first_timestamp(&self, job: &Job) -> Option<usize> {
        let mut in_turn = job
            .timestamp_as_column()
            .into_iter()
            .chain(0..self.columns.len());
        in_turn.find(|index| {
            self.columns[*index].is_timestamp
                && job.columns[*index].rules.column_type != ColumnType::Time
        })
    }

    /// Where these columns are in the output.
    pub fn fields_of(&self, columns: &[usize]) -> Vec<usize> {
        let is_wanted =
            |output: &Output| matches!(output, Output::Column(index) if columns.contains(index));
        (0..self.outputs.len())
            .filter(|field| is_wanted(&self.outputs[*field]))
            .collect()
    }

    /// The zone in which one input's offsetless values are read.
    pub fn zone_of(&self, job: &Job, address: ColumnAddress) -> &'static Zone {
        self.inputs[address]
            .stated_zone
            .unwrap_or(job.inputs[address].rules.context.zone)
    }
}

/// How one input's timestamps are spelt, and why they are read so.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Explanation {
    pub formats: Vec<String>,
    pub patterns: Option<Arc<CoveringPatterns>>,
    pub reasons: Vec<String>,
    pub used_spacing: bool,
    /// For a table that is loaded.
    pub lessons: Vec<OrderLesson>,
}

/// A column that has too few timestamps to be converted, but enough to be mentioned.
#[derive(Clone, Copy, Debug)]
pub struct NearMiss {
    pub timestamps: u64,
    pub filled: u64,
}

/// A plan with its reasons.
pub struct Decision {
    pub plan: Plan,
    pub schema: SchemaRef,
    pub explanations: ByInputColumn<Explanation>,
    pub near_misses: Vec<Option<NearMiss>>,
    pub warnings: Vec<Notice>,
    /// What stops the run, unless more rows settle it.
    pub error: Option<Error>,
}

impl Decision {
    /// A column's formats in all its inputs, without repeats.
    pub fn formats(&self, job: &Job, column: usize) -> Vec<&str> {
        let mut formats = Vec::new();
        for format in job.columns[column]
            .inputs
            .iter()
            .flat_map(|address| &self.explanations[*address].formats)
        {
            if !formats.contains(&format.as_str()) {
                formats.push(format.as_str());
            }
        }
        formats
    }

    pub fn refuse(&mut self, error: Error) {
        self.error = Error::of_all(self.error.take().into_iter().chain([error]));
    }
}
