//! How ordered and how regular a column is under one reading.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Only the series with the smallest keys are followed. Unlike the first ones seen, those are the
/// same however the rows are split.
const MOST_SERIES: usize = 64;
/// Six values in order happen by chance once in 360 times.
const STEPS_TO_TRUST: u64 = 5;
const STEPS_TO_TRUST_IF_EVEN: u64 = 3;

/// Whether later rows directly follow the earlier ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Seam {
    Consecutive,
    Unrelated,
}

/// Steps in one direction: their count and total length, by the power of two of their length.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Steps(Vec<(u64, u64)>);

impl Steps {
    #[inline]
    fn add(&mut self, power: usize, count: u64, length: u64) {
        if power >= self.0.len() {
            self.0.resize(power + 1, (0, 0));
        }
        let bin = &mut self.0[power];
        *bin = (bin.0 + count, bin.1.saturating_add(length));
    }

    fn absorb(&mut self, other: &Steps) {
        other.0.iter().enumerate().for_each(|(power, (count, length))| self.add(power, *count, *length));
    }

    fn count(&self) -> u64 {
        self.0.iter().map(|(count, _)| count).sum()
    }

    /// The share of the time covered that lies in steps not much longer than the median one.
    fn regularity(&self) -> f64 {
        let mut seen = 0;
        let is_past_half = |(count, _): &(u64, u64)| {
            seen += count;
            2 * seen >= self.count()
        };
        let median = self.0.iter().position(is_past_half).unwrap_or(0);
        let length = |bins: usize| self.0.iter().take(bins).map(|(_, length)| *length as f64).sum::<f64>();
        length(median + 3) / length(usize::MAX).max(1.0)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Series {
    first: i64,
    last: i64,
    /// Falling, then rising.
    steps: [Steps; 2],
}

impl Series {
    #[inline]
    fn step_to(&mut self, millis: i64) {
        if let Some(power) = millis.abs_diff(self.last).checked_ilog2() {
            self.steps[usize::from(millis > self.last)].add(power as usize, 1, millis.abs_diff(self.last));
        }
        self.last = millis;
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spacing(BTreeMap<u64, Series>);

impl Spacing {
    /// Adds consecutive values of one series.
    pub fn extend(&mut self, series: u64, mut values: impl Iterator<Item = i64>) {
        let is_followed =
            self.0.len() < MOST_SERIES || self.0.last_key_value().is_some_and(|(last, _)| series <= *last);
        let Some(first) = values.next().filter(|_| is_followed) else { return };
        let own = self.0.entry(series).or_insert_with(|| Series { first, last: first, steps: Default::default() });
        own.step_to(first);
        values.for_each(|millis| own.step_to(millis));
        if self.0.len() > MOST_SERIES {
            self.0.pop_last();
        }
    }

    pub fn absorb(&mut self, later: Spacing, seam: Seam) {
        for (key, later) in later.0 {
            let own = self.0.entry(key).or_insert(Series {
                first: later.first,
                last: later.first,
                steps: Default::default(),
            });
            if seam == Seam::Consecutive {
                own.step_to(later.first);
            }
            own.last = later.last;
            own.steps.iter_mut().zip(&later.steps).for_each(|(steps, later)| steps.absorb(later));
        }
        while self.0.len() > MOST_SERIES {
            self.0.pop_last();
        }
    }

    /// The steps in each series' main direction, and the number against it.
    fn totals(&self) -> (Steps, u64) {
        let (mut along, mut against) = (Steps::default(), 0);
        for Series { steps: [falls, rises], .. } in self.0.values() {
            let (main, other) = if falls.count() > rises.count() { (falls, rises) } else { (rises, falls) };
            along.absorb(main);
            against += other.count();
        }
        (along, against)
    }

    /// Whether this reading is clearly ordered or regular, and `rival` is not.
    pub fn beats(&self, rival: &Spacing) -> bool {
        let ((along, against), (rival_along, rival_against)) = (self.totals(), rival.totals());
        let is_even = against == 0 && along.0.iter().filter(|(count, _)| *count > 0).count() == 1;
        let is_long_enough = along.count() >= if is_even { STEPS_TO_TRUST_IF_EVEN } else { STEPS_TO_TRUST };
        // A few steps back are allowed: they are where one series ends and the next begins.
        let is_ordered = against * 4 <= along.count() && (against == 0 || along.count() >= 2 * STEPS_TO_TRUST);
        let is_more_ordered = rival_against > against * 3 && (against == 0 || against * 8 <= along.count());
        let is_more_regular = against <= rival_against && along.regularity() >= 0.6 && rival_along.regularity() <= 0.25;
        is_long_enough && is_ordered && (is_more_ordered || is_more_regular)
    }
}
