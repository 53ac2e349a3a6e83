//! Verifies that rows are in order already, as they pass on their way to the output.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use arrow_array::RecordBatch;

use crate::base::error::{Error, Result};
use crate::base::sync::lock;
use crate::pipeline::ends::OrderedWrite;
use crate::series::keys::Keys;

/// It stops the pass at the first row that is out of order.
pub struct OrderCheck {
    keys: Vec<usize>,
    last_row: Mutex<Option<Keys>>,
    has_failed: AtomicBool,
}

impl OrderCheck {
    pub fn new(keys: Vec<usize>) -> OrderCheck {
        OrderCheck {
            keys,
            last_row: Mutex::default(),
            has_failed: AtomicBool::new(false),
        }
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed)
    }

    /// Only a pass over rows that were in order before shows this error.
    fn require(&self, is_in_order: bool) -> Result<()> {
        if is_in_order {
            return Ok(());
        }
        self.has_failed.store(true, Ordering::Relaxed);
        Err(Error::some_input_changed())
    }

    /// Checks the rows within each batch. What it returns checks where they meet, and must be called in turn.
    pub fn check(&self, batches: &[RecordBatch]) -> Result<OrderedWrite<'_>> {
        let mut ends = Vec::new();
        for batch in batches.iter().filter(|batch| batch.num_rows() > 0) {
            self.require(Keys::of(batch, &self.keys)?.are_ascending()?)?;
            let first = Keys::of_row(batch, 0, &self.keys)?;
            let last = Keys::of_row(batch, batch.num_rows() - 1, &self.keys)?;
            ends.push((first, last));
        }
        Ok(Box::new(move || {
            for (first, last) in ends {
                if let Some(before) = lock(&self.last_row).replace(last) {
                    self.require(before.may_precede(&first)?)?;
                }
            }
            Ok(())
        }))
    }
}
