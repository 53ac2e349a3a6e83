//! Puts a row in each step that has none. It has its series' keys and its instant, and nulls in the other columns.

use std::collections::VecDeque;
use std::sync::Arc;

use arrow_array::builder::UInt32Builder;
use arrow_array::{ArrayRef, Int64Array, RecordBatch, UInt32Array};
use arrow_select::take::take;
use arrow_select::zip::zip;

use super::columns::SeriesColumns;
use super::grid::Gap;
use super::time_scale::counts_at;
use crate::base::error::Result;
use crate::bind::filter::FineInstants;
use crate::bind::rules::Rules;
use crate::convert::finish::printed_instants;
use crate::settings::values::Shadow;
use crate::table::sizes::batch_bytes;

/// What an added row has in each column that is not null.
#[derive(Clone)]
pub struct FillerColumns {
    pub series: SeriesColumns,
    /// These are as in the row that follows it.
    pub copied: Vec<usize>,
    /// These print its instant: as the type `text`, or else as a shadow.
    pub printed: Vec<(usize, Option<Shadow>)>,
    pub rules: Arc<Rules>,
}

/// A batch with its gaps filled, in pieces, as it may grow a millionfold.
pub struct Filled {
    columns: Arc<FillerColumns>,
    rows: RecordBatch,
    gaps: VecDeque<Gap>,
    next_row: usize,
    rows_a_piece: usize,
}

impl Filled {
    pub fn new(
        columns: Arc<FillerColumns>,
        rows: RecordBatch,
        gaps: Vec<Gap>,
        bytes_a_piece: usize,
    ) -> Filled {
        let mean_bytes = (batch_bytes(&rows) as usize).div_ceil(rows.num_rows().max(1));
        let all_rows = gaps.iter().fold(rows.num_rows() as u64, |all, gap| {
            all.saturating_add(gap.slots.end - gap.slots.start)
        });
        let most_rows = (bytes_a_piece / mean_bytes.max(1))
            .max(rows.num_rows())
            .max(1) as u64;
        Filled {
            columns,
            rows,
            gaps: gaps.into(),
            next_row: 0,
            // The pieces are of equal size, so that no short one is left over.
            rows_a_piece: all_rows.div_ceil((all_rows / most_rows).max(1)) as usize,
        }
    }

    fn next_piece(&mut self) -> Result<RecordBatch> {
        let times = counts_at(&self.rows, self.columns.series.time)?;
        // For each row of the piece: its own row if it has one, the nearest in its series, and its instant.
        let mut own_rows = UInt32Builder::with_capacity(self.rows_a_piece);
        let mut nearest_rows = Vec::with_capacity(self.rows_a_piece);
        let mut counts = Vec::with_capacity(self.rows_a_piece);
        while counts.len() < self.rows_a_piece && self.next_row < self.rows.num_rows() {
            let room = self.rows_a_piece - counts.len();
            match self.gaps.front_mut() {
                Some(gap) if gap.before_row == self.next_row => {
                    let before = counts.len();
                    counts.extend(
                        gap.slots
                            .by_ref()
                            .take(room)
                            .map(|slot| gap.lattice.count_at(slot)),
                    );
                    own_rows.append_nulls(counts.len() - before);
                    nearest_rows.resize(counts.len(), self.next_row as u32);
                    self.gaps.pop_front_if(|gap| gap.slots.is_empty());
                }
                gap => {
                    let end = gap
                        .map_or(self.rows.num_rows(), |gap| gap.before_row)
                        .min(self.next_row + room);
                    let before = counts.len();
                    counts.extend_from_slice(&times.values()[self.next_row..end]);
                    nearest_rows.extend(self.next_row as u32..end as u32);
                    own_rows.append_slice(&nearest_rows[before..]);
                    self.next_row = end;
                }
            }
        }
        let nearest_rows = UInt32Array::from(nearest_rows);
        let nulls = take(&times, &nearest_rows, None)?.logical_nulls();
        self.assemble(
            &own_rows.finish(),
            &nearest_rows,
            Int64Array::new(counts.into(), nulls),
        )
    }

    fn assemble(
        &self,
        own_rows: &UInt32Array,
        nearest_rows: &UInt32Array,
        counts: Int64Array,
    ) -> Result<RecordBatch> {
        let FillerColumns {
            series,
            copied,
            printed,
            rules,
        } = &*self.columns;
        let column = |(position, array): (usize, &ArrayRef)| {
            if position == series.time {
                return arrow_cast::cast(&counts, array.data_type());
            }
            if copied.contains(&position) {
                return take(array, nearest_rows, None);
            }
            let real_rows = take(array, own_rows, None)?;
            let Some((_, shadow)) = printed.iter().find(|(at, _)| *at == position) else {
                return Ok(real_rows);
            };
            let instants = FineInstants {
                millis: counts.unary(|count| series.scale.millis(count)),
                nanos: counts
                    .values()
                    .iter()
                    .map(|count| series.scale.split(*count).1)
                    .collect(),
            };
            let is_own = arrow_array::BooleanArray::from_iter(
                own_rows.iter().map(|row| Some(row.is_some())),
            );
            zip(
                &is_own,
                &real_rows,
                &printed_instants(instants, rules, series.scale.zone, *shadow),
            )
        };
        let columns = self.rows.columns().iter().enumerate().map(column);
        Ok(RecordBatch::try_new(
            self.rows.schema(),
            columns.collect::<std::result::Result<_, _>>()?,
        )?)
    }
}

impl Iterator for Filled {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Result<RecordBatch>> {
        if self.next_row == self.rows.num_rows() {
            return None;
        }
        if self.gaps.is_empty() {
            let rest = self
                .rows
                .slice(self.next_row, self.rows.num_rows() - self.next_row);
            self.next_row = self.rows.num_rows();
            return Some(Ok(rest));
        }
        Some(self.next_piece())
    }
}
