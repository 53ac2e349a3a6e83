//! Keeps the empty rows that `every` adds to an update from replacing rows that the dataset has.

use arrow_array::{BooleanArray, RecordBatch};
use arrow_buffer::BooleanBuffer;
use arrow_select::filter::filter_record_batch;

use super::keys::BroughtKeys;
use super::segments::Segments;
use super::store::About;
use crate::base::error::Result;
use crate::plan::layout::is_shadow_of;

/// The keys of an update's empty rows, and which of them the dataset has a row for.
pub struct TakenSteps<'a> {
    about: &'a About,
    keys: BroughtKeys<'a>,
}

/// The rows that have nothing but their key.
fn empty_rows(about: &About, batch: &RecordBatch) -> BooleanBuffer {
    let main = &about.timestamp_column;
    let mut is_empty = BooleanBuffer::new_set(batch.num_rows());
    for (field, column) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        let name = field.name();
        if name == main || is_shadow_of(name, main) || about.group_keys.contains(name) {
            continue;
        }
        is_empty = match column.logical_nulls() {
            Some(nulls) => &is_empty & &!nulls.inner(),
            None => return BooleanBuffer::new_unset(batch.num_rows()),
        };
    }
    is_empty
}

fn only(batch: &RecordBatch, rows: BooleanBuffer) -> Result<RecordBatch> {
    Ok(filter_record_batch(batch, &BooleanArray::new(rows, None))?)
}

impl<'a> TakenSteps<'a> {
    pub fn of(about: &'a About, old: &Segments, added: &Segments) -> Result<TakenSteps<'a>> {
        let fillers = added
            .batches()
            .map(|batch| batch.and_then(|batch| only(&batch, empty_rows(about, &batch))));
        let mut keys = BroughtKeys::of(about, fillers)?;
        for segment in &old.list {
            if keys.may_touch(segment) {
                for batch in segment.batches() {
                    keys.without_replaced(&batch?)?;
                }
            }
        }
        Ok(TakenSteps { about, keys })
    }

    pub fn is_empty(&self) -> bool {
        self.keys.tallies().all(|(.., replaced)| replaced == 0)
    }

    pub fn without_their_fillers(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let is_taken = BooleanBuffer::from(self.keys.has_replaced(batch)?);
        only(batch, !&(&is_taken & &empty_rows(self.about, batch)))
    }
}
