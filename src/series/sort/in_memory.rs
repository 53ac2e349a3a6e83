//! Sorts the rows that one thread holds.
//!
//! PERF: each key column becomes small numbers. As many of them as fit are packed into one word above the row's
//! position, so that a sort of plain words is stable and follows no pointers.

use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchOptions, UInt32Array};
use arrow_select::concat::concat;
use arrow_select::take::take;

use super::ranks::{Ranks, bits_for, ranks_of};
use crate::base::error::Result;
use crate::series::keys::Keys;

/// The rows of some batches as one, in the order of `keys`. `None` if there are none.
pub fn sorted(batches: Vec<RecordBatch>, keys: &[usize]) -> Result<Option<RecordBatch>> {
    let rows = batches.iter().map(RecordBatch::num_rows).sum();
    let Some(schema) = batches
        .first()
        .filter(|_| rows > 0)
        .map(RecordBatch::schema)
    else {
        return Ok(None);
    };
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    // Each column's parts are freed once they are joined, and that once it is put in order.
    let mut parts: Vec<Vec<ArrayRef>> = vec![Vec::new(); schema.fields().len()];
    for batch in batches {
        for (column, array) in parts.iter_mut().zip(batch.into_parts().1) {
            column.push(array);
        }
    }
    let join = |arrays: Vec<ArrayRef>| concat(&Vec::from_iter(arrays.iter().map(AsRef::as_ref)));
    let mut key_columns = Vec::new();
    for &key in keys {
        parts[key] = vec![join(std::mem::take(&mut parts[key]))?];
        key_columns.push(parts[key][0].clone());
    }
    let keys = Keys::of_columns(&key_columns, rows)?;
    let order = if keys.are_ascending()? {
        None
    } else {
        Some(UInt32Array::from(order_of(&keys)?))
    };
    drop((keys, key_columns));
    let in_order = |arrays: Vec<ArrayRef>| match &order {
        Some(order) => take(&join(arrays)?, order, None),
        None => join(arrays),
    };
    let columns = parts.into_iter().map(|arrays| Ok(in_order(arrays)?));
    let columns = columns.collect::<Result<_>>()?;
    Ok(Some(RecordBatch::try_new_with_options(
        schema, columns, &options,
    )?))
}

/// The rows' positions in sorted order. It sorts by the last keys first, in as few rounds as their bits allow.
fn order_of(keys: &Keys) -> Result<Vec<u32>> {
    let mut words = PackedWords::new(keys.rows);
    for column in keys.columns.iter().rev() {
        words.add(&ranks_of(column)?);
        if let Some(nulls) = column
            .logical_nulls()
            .filter(|nulls| nulls.null_count() > 0)
        {
            let numbers = nulls.iter().map(|is_valid| u64::from(!is_valid)).collect();
            words.add(&Ranks { numbers, bits: 1 });
        }
    }
    words.sort();
    Ok(words.order.unwrap_or_default())
}

/// One round of the sort, while its words are filled.
struct PackedWords {
    words: Vec<u64>,
    position_bits: u32,
    used_bits: u32,
    /// What earlier rounds have left.
    order: Option<Vec<u32>>,
}

impl PackedWords {
    fn new(rows: usize) -> PackedWords {
        let position_bits = bits_for(rows as u64);
        PackedWords {
            words: (0..rows as u64).collect(),
            position_bits,
            used_bits: position_bits,
            order: None,
        }
    }

    /// These ranks outweigh all that were added before.
    fn add(&mut self, ranks: &Ranks) {
        let mut done_bits = 0;
        while done_bits < ranks.bits {
            if self.used_bits == u64::BITS {
                self.sort();
                for (word, position) in self.words.iter_mut().zip(0..) {
                    *word = position;
                }
                self.used_bits = self.position_bits;
            }
            // The bits that do not fit fall off the top, and are added in the next round.
            let placed = |number: u64| number >> done_bits << self.used_bits;
            match &self.order {
                None => {
                    for (word, number) in self.words.iter_mut().zip(&ranks.numbers) {
                        *word |= placed(*number);
                    }
                }
                Some(order) => {
                    for (word, row) in self.words.iter_mut().zip(order) {
                        *word |= placed(ranks.numbers[*row as usize]);
                    }
                }
            }
            let added_bits = (ranks.bits - done_bits).min(u64::BITS - self.used_bits);
            done_bits += added_bits;
            self.used_bits += added_bits;
        }
    }

    fn sort(&mut self) {
        self.words.sort_unstable();
        let mask = (1 << self.position_bits) - 1;
        let positions = self.words.iter().map(|word| (word & mask) as u32);
        self.order = Some(match &self.order {
            None => positions.collect(),
            Some(order) => positions.map(|position| order[position as usize]).collect(),
        });
    }
}
