//! How ordered and how regular a column is under one reading.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::kernel::cpu::vectorised;

/// Only the series with the smallest keys are followed. Unlike the first ones seen, those are the
/// same however the rows are split.
const MOST_SERIES: usize = 64;
/// Six values in order happen by chance once in 360 times.
const STEPS_TO_TRUST: u64 = 5;
const STEPS_TO_TRUST_IF_EVEN: u64 = 3;
/// Daily rows read with day and month swapped have most of their time in a few long jumps; these two tell that apart.
const REGULAR: f64 = 0.6;
const IRREGULAR: f64 = 0.25;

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
        for (power, (count, length)) in other.0.iter().enumerate() {
            self.add(power, *count, *length);
        }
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
        let length = |bins: usize| {
            self.0
                .iter()
                .take(bins)
                .map(|(_, length)| *length as f64)
                .sum::<f64>()
        };
        length(median + 3) / length(usize::MAX).max(1.0)
    }
}

/// The steps between one group's consecutive values.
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
            self.steps[usize::from(millis > self.last)].add(
                power as usize,
                1,
                millis.abs_diff(self.last),
            );
        }
        self.last = millis;
    }

    /// `step_to` each value. PERF: a long stretch is tallied in a flat array, with no branch for each step.
    fn walk(&mut self, values: &[i64]) {
        const GROUP: usize = 32;
        let (groups, rest) = values.as_chunks::<GROUP>();
        if !groups.is_empty() {
            // Bins 1 to 63 are falls, and 65 to 127 rises.
            let mut bins = [(0_u64, 0_u64); 128];
            let bin = |step: i64| {
                (64 - step.unsigned_abs().leading_zeros() as usize + 64 * usize::from(step > 0))
                    % 128
            };
            let mut last = self.last;
            vectorised!(|| {
                for group in groups {
                    let steps: [i64; GROUP] = std::array::from_fn(|at| {
                        group[at] - if at == 0 { last } else { group[at - 1] }
                    });
                    let is_even = steps
                        .iter()
                        .fold(0, |others, step| others | (step ^ steps[0]))
                        == 0;
                    let mut add = |step: i64, count: u64| {
                        let bin = &mut bins[bin(step)];
                        *bin = (bin.0 + count, bin.1 + count * step.unsigned_abs());
                    };
                    if is_even {
                        add(steps[0], GROUP as u64)
                    } else {
                        steps.iter().for_each(|step| add(*step, 1))
                    }
                    last = group[GROUP - 1];
                }
            });
            self.last = last;
            for (bin, (count, length)) in bins
                .into_iter()
                .enumerate()
                .skip(1)
                .filter(|(_, (count, _))| *count > 0)
            {
                self.steps[bin / 64].add(bin % 64 - 1, count, length);
            }
        }
        for millis in rest.iter() {
            self.step_to(*millis);
        }
    }
}

/// A column's steps under one reading, by the hash of each series' group keys.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spacing(BTreeMap<u64, Series>);

impl Spacing {
    /// Adds consecutive values of one series, at most a block of them.
    pub fn extend(&mut self, series: u64, values: &[i64]) {
        let is_followed = self.0.len() < MOST_SERIES
            || self
                .0
                .last_key_value()
                .is_some_and(|(last, _)| series <= *last);
        let Some(&first) = values.first().filter(|_| is_followed) else {
            return;
        };
        let followed = self.0.entry(series).or_insert_with(|| Series {
            first,
            last: first,
            steps: Default::default(),
        });
        followed.walk(values);
        if self.0.len() > MOST_SERIES {
            self.0.pop_last();
        }
    }

    pub fn absorb(&mut self, later: Spacing, seam: Seam) {
        for (key, later) in later.0 {
            let followed = self.0.entry(key).or_insert(Series {
                first: later.first,
                last: later.first,
                steps: Default::default(),
            });
            if seam == Seam::Consecutive {
                followed.step_to(later.first);
            }
            followed.last = later.last;
            for (steps, later) in followed.steps.iter_mut().zip(&later.steps) {
                steps.absorb(later);
            }
        }
        while self.0.len() > MOST_SERIES {
            self.0.pop_last();
        }
    }

    /// The steps in each series' main direction, and the number against it.
    fn totals(&self) -> (Steps, u64) {
        let mut along = Steps::default();
        let mut against = 0;
        for Series {
            steps: [falls, rises],
            ..
        } in self.0.values()
        {
            let (main, other) = if falls.count() > rises.count() {
                (falls, rises)
            } else {
                (rises, falls)
            };
            along.absorb(main);
            against += other.count();
        }
        (along, against)
    }

    /// The time that the steps in the main direction add up to, in milliseconds.
    pub fn covered(&self) -> u64 {
        let (along, _) = self.totals();
        along
            .0
            .iter()
            .fold(0, |sum, (_, length)| sum.saturating_add(*length))
    }

    /// Whether this reading is clearly ordered or regular, and `rival` is not.
    pub fn beats(&self, rival: &Spacing) -> bool {
        /// A few steps back are allowed: they are where one series ends and the next begins.
        const STEPS_FOR_EACH_BACK: u64 = 4;
        /// To win by order alone, the rival must step back this much more often.
        const TIMES_AS_MANY_BACK: u64 = 3;
        let (along, against) = self.totals();
        let (rival_along, rival_against) = rival.totals();
        let is_even = against == 0 && along.0.iter().filter(|(count, _)| *count > 0).count() == 1;
        let is_long_enough = along.count()
            >= if is_even {
                STEPS_TO_TRUST_IF_EVEN
            } else {
                STEPS_TO_TRUST
            };
        let is_ordered = against == 0
            || along.count() >= (against * STEPS_FOR_EACH_BACK).max(2 * STEPS_TO_TRUST);
        let is_more_ordered = rival_against > against * TIMES_AS_MANY_BACK
            && along.count() >= against * 2 * STEPS_FOR_EACH_BACK;
        let is_more_regular = against <= rival_against
            && along.regularity() >= REGULAR
            && rival_along.regularity() <= IRREGULAR;
        is_long_enough && is_ordered && (is_more_ordered || is_more_regular)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::civil::SUPPORTED;
    use crate::base::limits::BLOCK_ROWS;

    #[test]
    fn a_stretch_counts_as_its_values_one_by_one() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..300 {
            let mut millis = 0;
            let mut step = 0;
            let odds = random.u32(1..200);
            let mut next = || {
                if random.u32(..odds) == 0 {
                    step = random.i64(SUPPORTED) >> random.u32(..50);
                }
                millis = (millis + step).clamp(SUPPORTED.start, SUPPORTED.end);
                millis
            };
            let values: Vec<i64> = (0..BLOCK_ROWS - odds as usize).map(|_| next()).collect();
            let mut whole = Spacing::default();
            let mut singly = Spacing::default();
            whole.extend(0, &values);
            for millis in values.iter() {
                singly.extend(0, &[*millis]);
            }
            assert_eq!(whole, singly);
        }
    }
}
