//! The step of some series, from the distances between their neighbouring instants.

use super::walk::Observer;
use crate::base::civil::{DAY, HOUR, MINUTE};
use crate::base::share::Share;
use crate::base::step::Step;
use crate::base::time_range::TimeRange;
use crate::series::time_scale::TimeScale;

/// All distances count up to this many, and beyond that a scattered share of them.
const MOST_SAMPLED: usize = 1 << 16;
/// What a logger whose clock wavers may have been set to, in milliseconds.
const ROUND_STEPS: [i64; 29] = [
    1,
    2,
    5,
    10,
    20,
    50,
    100,
    200,
    250,
    500,
    1000,
    2000,
    5000,
    10_000,
    15_000,
    20_000,
    30_000,
    MINUTE,
    2 * MINUTE,
    5 * MINUTE,
    10 * MINUTE,
    15 * MINUTE,
    20 * MINUTE,
    30 * MINUTE,
    HOUR,
    3 * HOUR,
    6 * HOUR,
    12 * HOUR,
    DAY,
];
/// A distance counts as whole steps if it is off by at most this share of one, in percent.
const WAVER_PERCENT: i128 = 10;

/// Two neighbouring instants of a series. The lower its lot, the longer it stays in the sample.
struct Pair {
    from: i64,
    to: i64,
    lot: u64,
}

/// Observes rows that are sorted by time.
pub struct StepSample {
    pairs: Vec<Pair>,
    last_lot: u64,
    highest_lot: u64,
    /// Of all instants, as counts.
    pub range: TimeRange,
}

impl Observer for StepSample {
    fn start_series(&mut self, first: i64) {
        self.range = self.range.with(TimeRange {
            min: first,
            max: first,
        });
    }

    #[inline]
    fn step(&mut self, from: i64, to: i64) {
        /// Its multiples spread evenly, and fall in with no rhythm of the rows.
        const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
        self.range.max = self.range.max.max(to);
        self.last_lot = self.last_lot.wrapping_add(GOLDEN_RATIO);
        if self.last_lot > self.highest_lot || to <= from {
            return;
        }
        self.pairs.push(Pair {
            from,
            to,
            lot: self.last_lot,
        });
        if self.pairs.len() > MOST_SAMPLED {
            self.highest_lot /= 2;
            self.pairs.retain(|pair| pair.lot <= self.highest_lot);
        }
    }
}

/// The commonest of some steps with its count. Of two that are as common, it is the shorter.
fn commonest(mut steps: Vec<Step>) -> Option<(Step, usize)> {
    steps.sort_unstable();
    let counted = steps
        .chunk_by(PartialEq::eq)
        .map(|same| (same[0], same.len()));
    counted.max_by_key(|(step, count)| (*count, -step.usual_nanos()))
}

/// How many steps a distance is, if that is nearly a whole number.
fn whole_steps(nanos: i128, step: Step) -> Option<i128> {
    let length = step.usual_nanos();
    let count = (nanos + length / 2) / length;
    ((nanos - count * length).abs() * 100 <= length * WAVER_PERCENT && count > 0).then_some(count)
}

impl StepSample {
    pub fn new() -> StepSample {
        StepSample {
            pairs: Vec::new(),
            last_lot: 0,
            highest_lot: u64::MAX,
            range: TimeRange::default(),
        }
    }

    /// `None` if the series are irregular.
    pub fn step(&self, scale: TimeScale) -> Option<Step> {
        const NEARLY_ALL_PERCENT: u64 = 90;
        let all = self.pairs.len();
        let distances = Vec::from_iter(
            self.pairs
                .iter()
                .map(|pair| scale.nanos_between(pair.from, pair.to)),
        );
        let exact = self.pairs.iter().zip(&distances).map(|(pair, nanos)| {
            let (from, from_nanos) = scale.split(pair.from);
            let (to, to_nanos) = scale.split(pair.to);
            if from_nanos == to_nanos {
                scale.zone.step_between(from, to)
            } else {
                Step::Nanos(*nanos)
            }
        });
        let (step, count) = commonest(exact.collect())?;
        // A series with many gaps still has a step, if those are whole steps.
        let has_whole_gaps = |step: Step| {
            let whole = distances
                .iter()
                .filter_map(|nanos| whole_steps(*nanos, step));
            Share::of(whole.count(), all).is_at_least(NEARLY_ALL_PERCENT)
        };
        if 2 * count > all {
            return Some(step);
        }
        let rounded = distances.iter().filter_map(|nanos| {
            let mut round_steps = ROUND_STEPS.into_iter().map(|millis| {
                if millis == DAY {
                    Step::Days(1)
                } else {
                    Step::of_millis(millis)
                }
            });
            round_steps.find(|step| whole_steps(*nanos, *step) == Some(1))
        });
        let wavering = commonest(rounded.collect())
            .filter(|(step, near)| 2 * near > all && has_whole_gaps(*step));
        let is_usual = 2 * count == all || 4 * count >= all && has_whole_gaps(step);
        wavering.map(|(step, _)| step).or(is_usual.then_some(step))
    }
}
