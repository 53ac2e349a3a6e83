//! What a pass has learnt so far.

use std::collections::{BTreeMap, HashMap};

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_array::types::UInt16Type;
use arrow_schema::DataType;
use indexmap::IndexMap;

use crate::base::error::Error;
use crate::base::time_range::TimeRange;
use crate::bind::address::ByInputColumn;
use crate::bind::job::Job;
use crate::convert::block::{TimestampColumn, ValueCounts};
use crate::convert::converted::BadRow;
use crate::convert::finish::FinishedChunk;
use crate::detect::evidence::ColumnEvidence;
use crate::table::account::Account;
use crate::table::chunk::{LineRemark, Revision};

/// The number of a column's first values that are kept, for its sampling period and for doubts.
pub const SAMPLE_ROWS: usize = 2048;

/// Whether a pass's output is still of use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum PassState {
    #[default]
    Writing,
    /// The output will be dropped, and the pass goes on only for the evidence.
    Surveying,
    /// It met a failure that no later row can excuse.
    Failed,
}

/// One column's totals, over all inputs.
#[derive(Clone, Default)]
pub struct ColumnTotals {
    pub counts: ValueCounts,
    /// Of the rows that were written.
    pub range: TimeRange,
    /// The instants of the first rows, which line up from column to column.
    pub first_rows: Vec<Option<i64>>,
    /// The first instants that differ from the one before.
    pub first_steps: Vec<i64>,
    /// Beside a column of dates, the first rows' integers. One that cannot number a period is `None`.
    pub first_counts: Vec<Option<u16>>,
    /// A cell did not fit its planned type, so that it was written as nulls from there on.
    pub is_outgrown: bool,
}

/// One input's totals.
#[derive(Clone, Default)]
pub struct SourceTotals {
    pub rows: u64,
    pub rows_with_bad_values: u64,
    /// They are not among `rows`.
    pub bad_records: u64,
    pub remarks: Vec<LineRemark>,
    pub account: Account,
    pub revisions: indexmap::IndexSet<Revision>,
}

/// The sum of the chunks that a pass has put in order.
#[derive(Default)]
pub struct PassTotals {
    pub evidence: ByInputColumn<ColumnEvidence>,
    pub sources: Vec<SourceTotals>,
    pub columns: Vec<ColumnTotals>,
    /// The first few problems, and the first of each column or of whole records.
    pub examples: Vec<Error>,
    pub first_problems: HashMap<Option<usize>, Error>,
    pub bad_records: u64,
    pub rows_skipped: u64,
    pub rows_written: u64,
    /// The number of chunks in each group that was written.
    pub group_lengths: Vec<usize>,
    /// Kept only for `every`: the number of each chunk's first row.
    pub chunk_starts: Option<Vec<u64>>,
    /// The bad row that stops each input. Unless bad files are skipped, a pass ends at the first that is certain.
    pub failures: BTreeMap<usize, BadRow>,
    /// Where bad files are skipped: why each of these could not be read to its end.
    pub unreadable: IndexMap<String, Error>,
    pub state: PassState,
}

impl PassTotals {
    pub fn new(job: &Job) -> PassTotals {
        PassTotals {
            evidence: ByInputColumn::for_sources(&job.sources),
            sources: vec![SourceTotals::default(); job.sources.len()],
            columns: vec![ColumnTotals::default(); job.columns.len()],
            chunk_starts: job.stages.every.map(|_| Vec::new()),
            ..PassTotals::default()
        }
    }

    pub fn rows_read(&self) -> u64 {
        self.sources.iter().map(|source| source.rows).sum()
    }

    pub fn note_written(&mut self, finished: &FinishedChunk) {
        self.rows_written += finished.batch.num_rows() as u64;
        for (column, range) in &finished.ranges {
            self.columns[*column].range = self.columns[*column].range.with(*range);
        }
    }

    pub fn stop_writing(&mut self) {
        self.state = self.state.max(PassState::Surveying);
    }
}

impl ColumnTotals {
    pub fn sample_counts(&mut self, array: &ArrayRef) {
        let room = SAMPLE_ROWS - self.first_counts.len();
        if room == 0 || !array.data_type().is_integer() {
            return;
        }
        let Ok(counts) =
            arrow_cast::cast(&array.slice(0, room.min(array.len())), &DataType::UInt16)
        else {
            return;
        };
        let counts = counts.as_primitive::<UInt16Type>().iter();
        self.first_counts
            .extend(counts.map(|count| count.filter(|count| *count > 0)));
    }

    pub fn sample(&mut self, column: &TimestampColumn) {
        let values = || {
            column
                .instants
                .iter()
                .enumerate()
                .map(|(row, instant)| column.is_valid(row).then_some(*instant))
        };
        self.first_rows
            .extend(values().take(SAMPLE_ROWS - self.first_rows.len()));
        for instant in values().flatten() {
            if self.first_steps.len() == SAMPLE_ROWS {
                break;
            }
            if self.first_steps.last() != Some(&instant) {
                self.first_steps.push(instant);
            }
        }
    }
}

/// A bad value, in the report and in the file of rejects.
#[derive(Clone, Debug, serde::Serialize)]
pub struct BadValue {
    file: Option<String>,
    line: Option<u64>,
    row: Option<u64>,
    column: Option<String>,
    value: Option<String>,
    reason: String,
}

impl From<&Error> for BadValue {
    fn from(error: &Error) -> BadValue {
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
