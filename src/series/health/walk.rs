//! Takes an observer through rows that are sorted by series.

use arrow_array::RecordBatch;

use super::model::GroupName;
use crate::base::error::Result;
use crate::series::cell_text::cell_text;
use crate::series::keys::differs_from_previous;
use crate::series::sort::drain::{Groups, Stage, no_groups};
use crate::series::time_scale::counts_at;

/// Follows the instants of one series after another.
pub trait Observer: Send {
    fn start_series(&mut self, first: i64);

    fn step(&mut self, from: i64, to: i64);

    /// The name is worked out only if it is asked for.
    fn end_series(&mut self, _name: &dyn Fn() -> GroupName) {}
}

/// Two observers of the same rows.
impl<A: Observer, B: Observer> Observer for (A, B) {
    fn start_series(&mut self, first: i64) {
        self.0.start_series(first);
        self.1.start_series(first);
    }

    #[inline]
    fn step(&mut self, from: i64, to: i64) {
        self.0.step(from, to);
        self.1.step(from, to);
    }

    fn end_series(&mut self, name: &dyn Fn() -> GroupName) {
        self.0.end_series(name);
        self.1.end_series(name);
    }
}

/// A stage for rows that have their group keys and then an instant. It passes none on.
pub struct Walk<'a, O> {
    pub observer: O,
    group_names: &'a [String],
    /// The last row so far, and its instant.
    previous: Option<RecordBatch>,
    previous_count: i64,
}

impl<'a, O: Observer> Walk<'a, O> {
    pub fn new(observer: O, group_names: &'a [String]) -> Walk<'a, O> {
        Walk {
            observer,
            group_names,
            previous: None,
            previous_count: 0,
        }
    }

    fn end_series(&mut self, rows: &RecordBatch, row: usize) {
        let cell = |column: usize| cell_text(rows, row, column);
        let names = self.group_names;
        self.observer
            .end_series(&|| names.iter().cloned().zip((0..).map(cell)).collect());
    }
}

impl<O: Observer> Stage for Walk<'_, O> {
    fn take(&mut self, rows: RecordBatch, is_last: bool) -> Result<Groups> {
        let last_row = rows.num_rows() - 1;
        let groups = Vec::from_iter(0..self.group_names.len());
        let previous = self.previous.replace(rows.slice(last_row, 1));
        let starts_series = differs_from_previous(&rows, previous.as_ref(), &groups)?;
        for (row, &count) in counts_at(&rows, groups.len())?.values().iter().enumerate() {
            let previous_count = std::mem::replace(&mut self.previous_count, count);
            if !starts_series.value(row) {
                self.observer.step(previous_count, count);
                continue;
            }
            match (row, &previous) {
                (0, None) => {}
                (0, Some(previous)) => self.end_series(previous, 0),
                _ => self.end_series(&rows, row - 1),
            }
            self.observer.start_series(count);
        }
        if is_last {
            self.end_series(&rows, last_row);
        }
        Ok(no_groups())
    }
}
