//! A chunk after conversion, and what a pass asks of conversion.

use arrow_array::ArrayRef;
use arrow_buffer::BooleanBuffer;

use super::block::{Fault, NotedRow, TimestampColumn, ValueCounts};
use crate::base::error::Error;
use crate::bind::job::Job;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::makeup::Effort;
use crate::plan::model::Plan;
use crate::table::account::Account;
use crate::table::chunk::{LineRemark, Revision};
use crate::table::sizes::array_bytes;

/// The bad values that a report shows.
pub const MOST_EXAMPLES: usize = 20;

/// A column that a pass adds after those of the output, for the stages. The numbers are the job's columns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extra {
    /// A column that is not written. Unless the plan gives it a type, it is text.
    Values(usize),
    /// The instants of a column that is written as text.
    Instants(usize),
    /// The id of each row's zone in a timestamp column.
    Zones(usize),
    /// The row's number among the rows of all inputs, before any are left out.
    RowNumber,
    /// The position of the row's input.
    Source,
}

/// What one pass over the inputs is to do.
#[derive(Clone, Copy)]
pub struct PassConfig<'a> {
    pub job: &'a Job,
    pub plan: &'a Plan,
    /// For each column, whether to survey all its cells without probing first.
    pub surveys_all: &'a [bool],
    /// How hard to look for what `tidy` would change, if at all.
    pub effort: Option<Effort>,
    pub keeps_rejects: bool,
    /// The columns to convert, if the others are done already.
    pub only_columns: Option<&'a [usize]>,
    pub extras: &'a [Extra],
}

/// A bad value or record that `onError` lets pass.
pub struct Problem {
    pub error: Error,
    /// The column that it spoils; `None` for a whole record.
    pub column: Option<usize>,
    /// The whole record, if rejects are kept and this is its first problem.
    pub record: Option<serde_json::Value>,
}

/// A bad value or record that stops the run.
pub struct BadRow {
    pub error: Error,
    pub column: Option<usize>,
    /// False if later rows may yet change the plan, and so excuse it.
    pub is_certain: bool,
}

impl BadRow {
    /// Of this and an earlier one, the first that is certain, or else the first.
    pub fn after(self, earlier: Option<BadRow>) -> BadRow {
        earlier
            .filter(|earlier| earlier.is_certain || !self.is_certain)
            .unwrap_or(self)
    }
}

/// One column of a [`ConvertedChunk`].
#[derive(Default)]
pub struct ConvertedColumn {
    /// Its values, where it stays in the result as something other than timestamps.
    pub array: Option<ArrayRef>,
    pub timestamps: Option<Box<TimestampColumn>>,
    pub evidence: ColumnEvidence,
    pub counts: ValueCounts,
    pub faults: Vec<(usize, Fault)>,
    /// A cell did not fit its planned type, so it has no array.
    pub is_outgrown: bool,
}

/// A converted chunk, but for its repeated hours and what depends on them.
#[derive(Default)]
pub struct ConvertedChunk {
    pub source: usize,
    pub rows: usize,
    /// By position in the input.
    pub columns: Vec<ConvertedColumn>,
    /// The rows that `onError: skip` leaves.
    pub kept: Option<BooleanBuffer>,
    pub failure: Option<BadRow>,
    pub problems: Vec<Problem>,
    pub bad_records: u64,
    /// Those that `onError` lets pass.
    pub rows_with_bad_values: u64,
    pub remarks: Vec<LineRemark>,
    pub account: Account,
    pub revisions: Vec<Revision>,
    /// The index of its first row among the rows of all inputs.
    pub first_row: u64,
}

impl ConvertedChunk {
    /// What its rows in a repeated hour take besides [`ConvertedChunk::bytes`], while it waits for that hour's end.
    pub fn noted_bytes(&self) -> usize {
        let columns = self
            .columns
            .iter()
            .filter_map(|column| column.timestamps.as_ref());
        columns
            .map(|column| column.noted_rows.capacity() * size_of::<NotedRow>())
            .sum()
    }
    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        const ARRAY_OVERHEAD: usize = 200;
        let of_array = |array: &ArrayRef| array_bytes(array) + ARRAY_OVERHEAD;
        let of_column = |column: &ConvertedColumn| {
            column.array.as_ref().map_or(0, of_array)
                + column
                    .timestamps
                    .as_ref()
                    .map_or(0, |_| self.rows * size_of::<i64>())
        };
        self.columns.iter().map(of_column).sum()
    }
}
