//! Counts rows over time in a bounded number of equal bars, without knowing the range beforehand.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::base::civil::{self, DAY, HOUR, MINUTE};

const MOST_BARS: i64 = 400;
/// Each width divides the next, so that bars merge exactly.
const WIDTHS: [i64; 15] = [
    1000,
    5000,
    15_000,
    MINUTE,
    5 * MINUTE,
    15 * MINUTE,
    HOUR,
    6 * HOUR,
    DAY,
    7 * DAY,
    28 * DAY,
    84 * DAY,
    336 * DAY,
    3360 * DAY,
    33_600 * DAY,
];

/// The count of rows in each bar that has any.
#[derive(Default)]
pub struct Histogram {
    last: Option<i64>,
    /// The least distance between rows that follow each other. Narrower bars would stand far apart.
    least_step: Option<u64>,
    level: usize,
    bars: BTreeMap<i64, u64>,
}

impl Histogram {
    fn span(&self) -> Option<(i64, i64)> {
        self.bars
            .keys()
            .next()
            .copied()
            .zip(self.bars.keys().next_back().copied())
    }

    pub fn add(&mut self, instant: i64) {
        let step = self
            .last
            .replace(instant)
            .map(|last| last.abs_diff(instant))
            .filter(|step| *step > 0);
        self.least_step = self.least_step.into_iter().chain(step).min();
        let count = self
            .bars
            .entry(instant.div_euclid(WIDTHS[self.level]))
            .or_default();
        *count += 1;
        if *count > 1 {
            return;
        }
        while self.level + 1 < WIDTHS.len()
            && self
                .span()
                .is_some_and(|(first, last)| last - first >= MOST_BARS)
        {
            self.widen();
        }
    }

    fn widen(&mut self) {
        let factor = WIDTHS[self.level + 1] / WIDTHS[self.level];
        self.level += 1;
        for (bar, count) in std::mem::take(&mut self.bars) {
            *self.bars.entry(bar.div_euclid(factor)).or_default() += count;
        }
    }

    /// The narrowest bars, and under `fitted` those that are as wide as the rows are apart.
    pub fn into_json(mut self, column: &str) -> Option<Value> {
        let mut chart = self.bars_as_json(column)?;
        // A day on which the clocks change is an hour short.
        let step = self.least_step.map_or(DAY as u64, |step| step + step / 20);
        while WIDTHS
            .get(self.level + 1)
            .is_some_and(|width| *width as u64 <= step)
        {
            self.widen();
        }
        chart["fitted"] = self.bars_as_json(column)?;
        Some(chart)
    }

    fn bars_as_json(&self, column: &str) -> Option<Value> {
        let (first, last) = self.span()?;
        let width = WIDTHS[self.level];
        let counts: Vec<u64> = (first..=last)
            .map(|bar| self.bars.get(&bar).copied().unwrap_or(0))
            .collect();
        Some(json!({
            "column": column,
            "start": civil::instant_text(first * width),
            "barMillis": width,
            "counts": counts,
        }))
    }
}
