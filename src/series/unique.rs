//! The stage `unique`, on rows that are sorted by its columns.

use arrow_array::{BooleanArray, RecordBatch};
use arrow_buffer::{BooleanBuffer, BooleanBufferBuilder};
use arrow_select::filter::filter_record_batch;

use super::keys::{Keys, differs_from_previous, last_row_of};
use crate::base::error::Result;
use crate::settings::values::Keep;

/// Where the stage finds what it needs in a row.
#[derive(Clone)]
pub struct UniqueColumns {
    pub keys: Vec<usize>,
    /// Rows that agree in these too are identical.
    pub content: Vec<usize>,
    pub keep: Keep,
}

/// Two rows that agree in the keys, and first differ in `column`.
pub struct Conflict {
    pub earlier: RecordBatch,
    pub later: RecordBatch,
    pub column: usize,
}

/// The stage, while rows pass.
pub struct Unique<'a> {
    columns: &'a UniqueColumns,
    /// The last row so far. With `keep: last` it has not been passed on, as the next may take its place.
    previous: Option<RecordBatch>,
    pub rows_removed: u64,
    /// As in SQL, a row with a null among its keys agrees with no other.
    pub rows_with_null_keys: u64,
    pub conflict: Option<Conflict>,
}

impl<'a> Unique<'a> {
    pub fn new(columns: &'a UniqueColumns) -> Unique<'a> {
        Unique {
            columns,
            previous: None,
            rows_removed: 0,
            rows_with_null_keys: 0,
            conflict: None,
        }
    }

    /// The rows that stay.
    pub fn take(&mut self, rows: &RecordBatch, is_last: bool) -> Result<Vec<RecordBatch>> {
        let count = rows.num_rows();
        let previous = self.previous.replace(last_row_of(rows)?);
        let mut is_new = differs_from_previous(rows, previous.as_ref(), &self.columns.keys)?;
        if let Some(complete) = Keys::of(rows, &self.columns.keys)?.complete_rows() {
            self.rows_with_null_keys += complete.null_count() as u64;
            is_new = &is_new | &!complete.inner();
        }
        let repeats = count - is_new.count_set_bits();
        self.rows_removed += repeats as u64;
        if self.columns.keep == Keep::Error && repeats > 0 {
            self.conflict = self.first_conflict(rows, previous.as_ref(), &is_new)?;
        }
        let only = |kept: BooleanBuffer| filter_record_batch(rows, &BooleanArray::new(kept, None));
        if self.columns.keep != Keep::Last {
            return Ok(vec![only(is_new)?]);
        }
        let mut ends_its_key = BooleanBufferBuilder::new(count);
        ends_its_key.append_buffer(&is_new.slice(1, count - 1));
        ends_its_key.append(is_last);
        let waiting = previous.filter(|_| is_new.value(0));
        Ok(waiting
            .into_iter()
            .chain([only(ends_its_key.finish())?])
            .collect())
    }

    fn first_conflict(
        &self,
        rows: &RecordBatch,
        previous: Option<&RecordBatch>,
        is_new: &BooleanBuffer,
    ) -> Result<Option<Conflict>> {
        let is_repeat = !is_new;
        let mut firsts = Vec::new();
        for &column in &self.columns.content {
            let differs = differs_from_previous(rows, previous, &[column])?;
            firsts.extend(
                (&differs & &is_repeat)
                    .set_indices()
                    .next()
                    .map(|row| (row, column)),
            );
        }
        Ok(firsts.into_iter().min().and_then(|(row, column)| {
            Some(Conflict {
                earlier: match row {
                    0 => previous?.clone(),
                    _ => rows.slice(row - 1, 1),
                },
                later: rows.slice(row, 1),
                column,
            })
        }))
    }
}
