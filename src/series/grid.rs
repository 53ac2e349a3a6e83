//! The stage `every`, on rows that are sorted by series and time: it finds the steps that have no row.

use std::ops::Range;

use arrow_array::RecordBatch;

use super::columns::SeriesColumns;
use super::keys::{differs_from_previous, last_row_of};
use super::lattice::Lattice;
use super::time_scale::counts_at;
use crate::base::error::Result;
use crate::base::step::Step;
use crate::convert::off_grid::OffGridRows;
use crate::zone::database::{Zone, ZoneId};

/// A grid is refused if it has more rows than this, and more than so many times its input.
const MOST_ROWS_REGARDLESS: u64 = 10_000_000;
const MOST_TIMES_THE_INPUT: u64 = 100;
const WIDEST_GAPS_SHOWN: usize = 3;

pub fn is_too_large(grid_rows: u64, input_rows: u64) -> bool {
    grid_rows > MOST_ROWS_REGARDLESS.max(input_rows.saturating_mul(MOST_TIMES_THE_INPUT))
}

/// Where the stage finds what it needs in a row.
#[derive(Clone)]
pub struct GridColumns {
    pub step: Step,
    pub series: SeriesColumns,
    /// Rows that differ in these are of different series.
    pub series_keys: Vec<usize>,
    pub row_number: usize,
    /// For days and months: each series steps in the zone of its first row.
    pub zones: Option<usize>,
}

/// Steps without a row, which come before a row of a batch.
pub struct Gap {
    pub before_row: usize,
    pub slots: Range<u64>,
    pub lattice: Lattice,
}

/// A row of the input, by its number among all of them, and its instant.
#[derive(Clone, Copy)]
pub struct DatedRow {
    pub number: u64,
    pub count: i64,
}

/// A gap for a message.
#[derive(Clone, Copy)]
pub struct WideGap {
    pub steps: u64,
    pub from: DatedRow,
    pub to: DatedRow,
}

/// How far the current series has come.
#[derive(Clone, Copy)]
struct Position {
    lattice: Lattice,
    slot: u64,
    row: DatedRow,
}

/// What the stage has found so far.
#[derive(Default)]
pub struct GridCounts {
    pub rows_seen: u64,
    pub rows_missing: u64,
    /// The rows beyond the first of their step, and the instant of one.
    pub repeats: u64,
    pub first_repeat: Option<i64>,
    /// The widest first.
    pub widest_gaps: Vec<WideGap>,
}

/// The stage, while rows pass.
pub struct Grid<'a> {
    columns: &'a GridColumns,
    previous: Option<RecordBatch>,
    position: Option<Position>,
    pub counts: GridCounts,
    pub has_rows_off_grid: bool,
}

impl GridCounts {
    pub fn grid_rows(&self) -> u64 {
        self.rows_seen.saturating_add(self.rows_missing)
    }

    fn add_gap(&mut self, gap: WideGap) {
        self.rows_missing = self.rows_missing.saturating_add(gap.steps);
        let place = self
            .widest_gaps
            .partition_point(|wider| wider.steps >= gap.steps);
        if place < WIDEST_GAPS_SHOWN {
            self.widest_gaps.insert(place, gap);
            self.widest_gaps.truncate(WIDEST_GAPS_SHOWN);
        }
    }
}

impl<'a> Grid<'a> {
    pub fn new(columns: &'a GridColumns) -> Grid<'a> {
        Grid {
            columns,
            previous: None,
            position: None,
            counts: GridCounts::default(),
            has_rows_off_grid: false,
        }
    }

    /// The gaps before these rows. Rows that lie between two steps are added to `off_grid`.
    pub fn gaps_before(
        &mut self,
        rows: &RecordBatch,
        off_grid: &mut OffGridRows,
    ) -> Result<Vec<Gap>> {
        let mut gaps = Vec::new();
        if rows.num_rows() == 0 {
            return Ok(gaps);
        }
        let GridColumns {
            step,
            series,
            series_keys,
            row_number,
            zones,
        } = self.columns;
        let previous = self.previous.replace(last_row_of(rows)?);
        let starts_series = differs_from_previous(rows, previous.as_ref(), series_keys)?;
        let times = counts_at(rows, series.time)?;
        let numbers = counts_at(rows, *row_number)?;
        let zones = zones.map(|column| counts_at(rows, column)).transpose()?;
        self.counts.rows_seen += rows.num_rows() as u64;
        for (index, time) in times.iter().enumerate() {
            if starts_series.value(index) {
                self.position = None;
            }
            let Some(count) = time else {
                continue;
            };
            let row = DatedRow {
                number: numbers.value(index) as u64,
                count,
            };
            let Some(position) = &mut self.position else {
                let mut scale = series.scale;
                if let Some(ids) = &zones {
                    scale.zone = Zone::with_id(ids.value(index) as ZoneId);
                }
                let lattice = Lattice::starting_at(count, *step, scale);
                self.position = Some(Position {
                    lattice,
                    slot: 0,
                    row,
                });
                continue;
            };
            let Some(slot) = position.lattice.place(count) else {
                self.has_rows_off_grid = true;
                off_grid.insert(row.number, series.scale.millis(position.lattice.first));
                continue;
            };
            if slot == position.slot {
                self.counts.repeats += 1;
                self.counts.first_repeat.get_or_insert(count);
            } else if slot > position.slot + 1 {
                let missing = position.slot + 1..slot;
                let skipped = position.lattice.skipped_among(missing.clone());
                self.counts.add_gap(WideGap {
                    steps: missing.end - missing.start - u64::from(skipped.is_some()),
                    from: position.row,
                    to: row,
                });
                let parts = match skipped {
                    Some(skipped) => [missing.start..skipped, skipped + 1..missing.end],
                    None => [missing, 0..0],
                };
                gaps.extend(
                    parts
                        .into_iter()
                        .filter(|slots| !slots.is_empty())
                        .map(|slots| Gap {
                            before_row: index,
                            slots,
                            lattice: position.lattice,
                        }),
                );
            }
            position.slot = slot;
            position.row = row;
        }
        Ok(gaps)
    }
}
