//! Tells the two passes of the repeated hour apart by row order.
//!
//! A run is a series' consecutive rows inside one repeated interval. It is judged when it ends, from
//! a few counts, so the verdict does not depend on where chunks were cut.

use std::cmp::Ordering;
use std::collections::HashMap;

/// A row that bears on the repeated hour: one inside it, or a neighbour of such a row.
#[derive(Clone, Copy, Debug)]
pub struct RepeatedHourRow {
    pub series: u64,
    /// For a repeated time, its earlier instant.
    pub instant: i64,
    /// For a repeated time, the instant at which the clocks went back.
    pub transition: Option<i64>,
    /// For a repeated time, how far they went back.
    pub length: i64,
}

/// Which rows of a run are in the second pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Unknown,
    LaterFrom(u64),
    LaterBefore(u64),
}

impl Verdict {
    pub fn is_later(self, row: u64) -> bool {
        match self {
            Verdict::Unknown => false,
            Verdict::LaterFrom(first) => row >= first,
            Verdict::LaterBefore(end) => row < end,
        }
    }
}

/// Verdicts by the first row of their run.
pub type Verdicts = HashMap<u64, Verdict>;

/// The steps of one kind in a run: back, forward or none.
#[derive(Clone, Copy, Default)]
struct Steps {
    count: u64,
    last_row: u64,
    longest: i64,
}

/// A series' consecutive rows in one repeated interval.
struct Run {
    first_row: u64,
    last_row: u64,
    transition: i64,
    length: i64,
    /// The earlier instants of its first and last row.
    first_instant: i64,
    last_instant: i64,
    instant_before: Option<i64>,
    back: Steps,
    forward: Steps,
    repeats: Steps,
}

impl Run {
    fn verdict(&self, instant_after: Option<i64>) -> Verdict {
        let starts_below = self.instant_before.map(|instant| instant < self.transition);
        let ends_above = instant_after.map(|instant| instant >= self.transition);
        let back = self.back.count;
        let forward = self.forward.count;
        let is_ascending = match (starts_below, ends_above) {
            (Some(a), Some(b)) if a == b => a,
            (Some(only), None) | (None, Some(only)) => only,
            _ if forward == 1 && back > 1 => false,
            _ if back == 1 && forward > 1 => true,
            (None, None) => true,
            _ => return Verdict::Unknown,
        };
        let (along, against) = if is_ascending {
            (self.forward, self.back)
        } else {
            (self.back, self.forward)
        };
        // The steps into and out of the run, if it has a second pass.
        let (first, last) = if is_ascending {
            (self.first_instant, self.last_instant + self.length)
        } else {
            (self.first_instant + self.length, self.last_instant)
        };
        let around = [(self.instant_before, first), (instant_after, last)];
        let around = around
            .into_iter()
            .filter_map(|(other, this_end)| Some((other? - this_end).abs()));
        let turn = match (against.count, self.repeats.count) {
            (1, _) if !self.looks_swapped(along, against, around.clone()) => against.last_row,
            // Where rows come more often than the hour repeats, the same time twice is a copied row.
            (0, 1) if along.count == 0 && around.clone().all(|step| step >= self.length) => {
                self.repeats.last_row
            }
            _ => return Verdict::Unknown,
        };
        if is_ascending {
            Verdict::LaterFrom(turn)
        } else {
            Verdict::LaterBefore(turn)
        }
    }

    /// Whether the one step against the order is short, so that a second pass would leave a gap longer than any other.
    fn looks_swapped(
        &self,
        along: Steps,
        against: Steps,
        around: impl Iterator<Item = i64>,
    ) -> bool {
        let gap = self.length - against.longest;
        let inside = (along.count > 0).then_some(along.longest);
        let longest_other = around.filter(|_| along.count < 2).chain(inside).max();
        gap > against.longest && longest_other.is_some_and(|step| gap > step)
    }
}

/// One group's rows in one zone.
#[derive(Default)]
struct Series {
    last_instant: Option<i64>,
    run: Option<Box<Run>>,
}

/// Follows one column's rows in order.
pub struct RepeatedHourTracker {
    series: HashMap<u64, Series>,
    pub verdicts: Verdicts,
}

impl RepeatedHourTracker {
    /// Starts with the verdicts of an earlier pass over the same rows.
    pub fn knowing(verdicts: Verdicts) -> RepeatedHourTracker {
        RepeatedHourTracker {
            series: HashMap::new(),
            verdicts,
        }
    }

    /// Takes the next row, and returns the run that it belongs to, if any.
    pub fn see(&mut self, row: u64, hour_row: RepeatedHourRow) -> Option<u64> {
        let series = self.series.entry(hour_row.series).or_default();
        let previous = series.last_instant.replace(hour_row.instant);
        if let Some(run) = series
            .run
            .take_if(|run| Some(run.transition) != hour_row.transition)
        {
            self.verdicts
                .insert(run.first_row, run.verdict(Some(hour_row.instant)));
        }
        let transition = hour_row.transition?;
        let (Some(run), Some(previous)) = (&mut series.run, previous) else {
            let none = Steps::default();
            let run = Run {
                first_row: row,
                last_row: row,
                transition,
                length: hour_row.length,
                first_instant: hour_row.instant,
                last_instant: hour_row.instant,
                instant_before: previous,
                back: none,
                forward: none,
                repeats: none,
            };
            series.run = Some(Box::new(run));
            return Some(row);
        };
        let steps = match hour_row.instant.cmp(&previous) {
            Ordering::Less => &mut run.back,
            Ordering::Equal => &mut run.repeats,
            Ordering::Greater => &mut run.forward,
        };
        *steps = Steps {
            count: steps.count + 1,
            last_row: row,
            longest: steps.longest.max((hour_row.instant - previous).abs()),
        };
        run.last_row = row;
        run.last_instant = hour_row.instant;
        Some(run.first_row)
    }

    /// Judges the runs that no row from `row` on has added to, as if their series had ended.
    pub fn end_runs_before(&mut self, row: u64) {
        for run in self
            .series
            .values_mut()
            .filter_map(|series| series.run.take_if(|run| run.last_row < row))
        {
            self.verdicts.insert(run.first_row, run.verdict(None));
        }
    }

    /// Judges the runs that the end of the input leaves open.
    pub fn finish(&mut self) {
        for run in self.series.drain().filter_map(|(_, series)| series.run) {
            self.verdicts.insert(run.first_row, run.verdict(None));
        }
    }
}
