//! Comparing rows by some of their columns: ascending, with nulls last.

use std::cmp::Ordering;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, UInt64Type};
use arrow_array::{Array, ArrayRef, Int64Array, RecordBatch, UInt64Array};
use arrow_buffer::{BooleanBuffer, BooleanBufferBuilder, NullBuffer};
use arrow_cmp::{DynComparator, make_comparator};
use arrow_schema::{DataType, SortOptions};
use arrow_select::take::take_record_batch;

use crate::base::error::Result;
use crate::table::unpacked::unpacked;

/// Some columns of some rows. Whatever can be is an Int64 that sorts the same, which is the quickest to compare.
#[derive(Clone)]
pub struct Keys {
    pub columns: Vec<ArrayRef>,
    pub rows: usize,
}

/// Compares a row of some keys with a row of others.
pub struct RowComparator(Vec<DynComparator>);

pub fn comparator(left: &dyn Array, right: &dyn Array) -> Result<DynComparator> {
    let nulls_last = SortOptions {
        descending: false,
        nulls_first: false,
    };
    Ok(make_comparator(left, right, nulls_last)?)
}

/// Both zeros are equal, as are all NaNs, which follow the numbers.
fn float_rank(number: f64) -> i64 {
    if number.is_nan() {
        return i64::MAX;
    }
    let size = number.abs().to_bits() as i64;
    if number < 0.0 { -size } else { size }
}

fn comparable(array: &ArrayRef) -> Result<ArrayRef> {
    let array = unpacked(array)?;
    let ranks: Int64Array = match array.data_type() {
        DataType::UInt64 => array
            .as_primitive::<UInt64Type>()
            .unary(|number| (number ^ 1 << 63) as i64),
        float if float.is_floating() => arrow_cast::cast(&array, &DataType::Float64)?
            .as_primitive::<Float64Type>()
            .unary(float_rank),
        DataType::Null => Int64Array::new_null(array.len()),
        DataType::Interval(_) => return Ok(array),
        counts if counts.is_integer() || counts.is_temporal() || *counts == DataType::Boolean => {
            return Ok(arrow_cast::cast(&array, &DataType::Int64)?);
        }
        _ => return Ok(array),
    };
    Ok(Arc::new(ranks))
}

/// A copy, as a slice would keep the whole batch in memory.
pub fn last_row_of(rows: &RecordBatch) -> Result<RecordBatch> {
    let last = UInt64Array::from(vec![rows.num_rows() as u64 - 1]);
    Ok(take_record_batch(rows, &last)?)
}

/// For each row but the last, whether the next one differs. Two nulls do not.
fn differs_from_next(column: &ArrayRef) -> Result<BooleanBuffer> {
    let pairs = column.len() - 1;
    // PERF: the usual types are compared in a loop of their own, without a call for each row.
    let values_differ = if let Some(numbers) = column.as_primitive_opt::<Int64Type>() {
        let numbers = numbers.values();
        BooleanBuffer::collect_bool(pairs, |row| numbers[row] != numbers[row + 1])
    } else if let Some(texts) = column.as_string_opt::<i32>() {
        BooleanBuffer::collect_bool(pairs, |row| texts.value(row) != texts.value(row + 1))
    } else if let Some(texts) = column.as_string_view_opt() {
        BooleanBuffer::collect_bool(pairs, |row| texts.value(row) != texts.value(row + 1))
    } else {
        let compare = comparator(column, column)?;
        return Ok(BooleanBuffer::collect_bool(pairs, |row| {
            compare(row, row + 1).is_ne()
        }));
    };
    let Some(nulls) = column.nulls() else {
        return Ok(values_differ);
    };
    let is_valid = nulls.inner().slice(0, pairs);
    let next_is_valid = nulls.inner().slice(1, pairs);
    Ok(&(&values_differ & &is_valid) | &(&is_valid ^ &next_is_valid))
}

impl Keys {
    pub fn of(batch: &RecordBatch, columns: &[usize]) -> Result<Keys> {
        Keys::of_columns(
            columns.iter().map(|column| batch.column(*column)),
            batch.num_rows(),
        )
    }

    pub fn of_columns<'a>(
        columns: impl IntoIterator<Item = &'a ArrayRef>,
        rows: usize,
    ) -> Result<Keys> {
        Ok(Keys {
            columns: columns.into_iter().map(comparable).collect::<Result<_>>()?,
            rows,
        })
    }

    pub fn of_row(batch: &RecordBatch, row: usize, columns: &[usize]) -> Result<Keys> {
        Keys::of(&batch.slice(row, 1), columns)
    }

    pub fn comparator(&self, other: &Keys) -> Result<RowComparator> {
        let pairs = self.columns.iter().zip(&other.columns);
        let each = pairs.map(|(left, right)| comparator(left, right));
        Ok(RowComparator(each.collect::<Result<_>>()?))
    }

    /// The rows that have a value in every column. `None` if that is all of them.
    pub fn complete_rows(&self) -> Option<NullBuffer> {
        let each = self.columns.iter().map(|column| column.logical_nulls());
        each.fold(None, |all, nulls| {
            NullBuffer::union(all.as_ref(), nulls.as_ref())
        })
    }

    /// Equal neighbours count as ascending.
    pub fn are_ascending(&self) -> Result<bool> {
        if self.rows < 2 {
            return Ok(true);
        }
        // The pairs of neighbours that the columns so far do not tell apart.
        let mut tied = BooleanBuffer::new_set(self.rows - 1);
        for (position, column) in self.columns.iter().enumerate() {
            let numbers = column
                .as_primitive_opt::<Int64Type>()
                .filter(|_| column.null_count() == 0);
            if let Some(numbers) = numbers.map(Int64Array::values) {
                let falls = BooleanBuffer::collect_bool(self.rows - 1, |row| {
                    numbers[row] > numbers[row + 1]
                });
                if (&tied & &falls).count_set_bits() > 0 {
                    return Ok(false);
                }
                if position + 1 < self.columns.len() {
                    tied = &tied & &!&differs_from_next(column)?;
                }
                continue;
            }
            let differs = differs_from_next(column)?;
            let compare = comparator(column, column)?;
            if (&tied & &differs)
                .set_indices()
                .any(|row| compare(row, row + 1).is_gt())
            {
                return Ok(false);
            }
            tied = &tied & &!&differs;
        }
        Ok(true)
    }

    /// Whether the last of these rows may come before the first of `later`.
    pub fn may_precede(&self, later: &Keys) -> Result<bool> {
        Ok(self.comparator(later)?.compare(self.rows - 1, 0).is_le())
    }
}

impl RowComparator {
    pub fn compare(&self, left: usize, right: usize) -> Ordering {
        let mut each = self.0.iter().map(|compare| compare(left, right));
        each.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }
}

/// For each row of a batch that has some, whether it differs in `columns` from the row before it.
///
/// `previous` holds the row before the first. Without one, the first row differs.
pub fn differs_from_previous(
    batch: &RecordBatch,
    previous: Option<&RecordBatch>,
    columns: &[usize],
) -> Result<BooleanBuffer> {
    let keys = Keys::of(batch, columns)?;
    let first_differs = match previous {
        Some(previous) => {
            let last = Keys::of_row(previous, previous.num_rows() - 1, columns)?;
            last.comparator(&keys)?.compare(0, 0).is_ne()
        }
        None => true,
    };
    let mut later_differ = BooleanBuffer::new_unset(keys.rows - 1);
    for column in &keys.columns {
        later_differ = &later_differ | &differs_from_next(column)?;
    }
    let mut all = BooleanBufferBuilder::new(keys.rows);
    all.append(first_differs);
    all.append_buffer(&later_differ);
    Ok(all.finish())
}

#[cfg(test)]
mod tests {
    use arrow_array::{LargeStringArray, StringArray, StringViewArray};

    use super::*;

    #[test]
    fn neighbours_differ_by_their_values_and_not_by_what_lies_under_a_null() {
        let is_valid = [true, true, true, false, false, true, false, true, true];
        let numbers = vec![9, 1, 1, 1, 2, 2, 3, 4, 5];
        let nulls = || Some(NullBuffer::from(is_valid.to_vec()));
        let (offsets, bytes, _) =
            StringArray::from_iter_values(numbers.iter().map(i64::to_string)).into_parts();
        let texts = StringArray::new(offsets, bytes, nulls());
        let columns: [ArrayRef; 4] = [
            Arc::new(Int64Array::new(numbers.into(), nulls())),
            Arc::new(StringViewArray::from(&texts)),
            Arc::new(LargeStringArray::from_iter(&texts)),
            Arc::new(texts),
        ];
        for column in columns {
            let differs = differs_from_next(&column.slice(1, 8)).unwrap();
            assert_eq!(
                Vec::from_iter(&differs),
                [false, true, false, true, true, true, true]
            );
        }
    }
}
