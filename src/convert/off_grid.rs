//! The rows that an earlier pass found off the grid of `every`. The next pass makes bad values of them.

use std::collections::BTreeMap;

use super::block::Fault;
use super::converted::ConvertedColumn;
use super::validity::Validity;

const WORDS_A_PAGE: usize = 64;
const ROWS_A_PAGE: u64 = 64 * WORDS_A_PAGE as u64;

/// Rows by their numbers among the rows of all inputs. It takes at most a bit for each row.
#[derive(Clone, Default)]
pub struct OffGridRows {
    pages: BTreeMap<u64, [u64; WORDS_A_PAGE]>,
    /// The one that an error will show.
    first: Option<FirstRow>,
}

/// The lowest row that is off the grid, and the instant at which its grid starts.
#[derive(Clone, Copy)]
struct FirstRow {
    number: u64,
    grid_start: i64,
}

impl OffGridRows {
    pub fn is_empty(&self) -> bool {
        self.pages.is_empty()
    }

    pub fn insert(&mut self, number: u64, grid_start: i64) {
        let page = self
            .pages
            .entry(number / ROWS_A_PAGE)
            .or_insert([0; WORDS_A_PAGE]);
        page[(number % ROWS_A_PAGE / 64) as usize] |= 1 << (number % 64);
        if self.first.is_none_or(|first| number < first.number) {
            self.first = Some(FirstRow { number, grid_start });
        }
    }

    fn contains(&self, number: u64) -> bool {
        let page = self.pages.get(&(number / ROWS_A_PAGE));
        page.is_some_and(|page| {
            page[(number % ROWS_A_PAGE / 64) as usize] & 1 << (number % 64) != 0
        })
    }

    /// Makes them bad in one chunk's timestamps. They still count as evidence for the repeated hour.
    pub fn reject(&self, first_row: u64, column: &mut ConvertedColumn) {
        let Some(timestamps) = &mut column.timestamps else {
            return;
        };
        let mut validity = Validity::new(timestamps.instants.len());
        for (row, number) in (0..timestamps.instants.len()).zip(first_row..) {
            if !timestamps.is_valid(row) {
                validity.clear(row);
            } else if self.contains(number) {
                validity.clear(row);
                let first = self.first.filter(|first| first.number == number);
                let grid_start = first.map(|first| first.grid_start);
                column.faults.push((row, Fault::OffGrid { grid_start }));
            }
        }
        timestamps.nulls = validity.finish();
        timestamps.measure_range();
        column.counts.bad = column.faults.len() as u64;
    }
}
