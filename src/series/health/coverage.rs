//! How full each stretch of a column's range is.

use crate::base::time_range::TimeRange;

const MOST_STRETCHES: u64 = 60;
const FULL: u64 = 8;

/// The instants that one stretch has, and lacks.
#[derive(Clone, Copy, Default)]
struct Stretch {
    present: u64,
    missing: u64,
}

/// Its instants are counts of the column's unit.
pub struct Coverage {
    start: i64,
    width: u64,
    stretches: Vec<Stretch>,
}

impl Coverage {
    /// No stretch is much shorter than `step`, so that an empty one is a gap.
    pub fn new(range: TimeRange, step: Option<u64>) -> Coverage {
        let span = range.max.abs_diff(range.min);
        let step = step.unwrap_or(1).max(1);
        // Each instant stands in the middle of its step, as days and months vary in length.
        let start = range.min.saturating_sub_unsigned(step / 2);
        let width = (span / step / MOST_STRETCHES + 1).saturating_mul(step);
        Coverage {
            start,
            width,
            stretches: vec![Stretch::default(); (range.max.abs_diff(start) / width) as usize + 1],
        }
    }

    fn position(&self, count: i64) -> usize {
        (count.abs_diff(self.start) / self.width) as usize
    }

    pub fn add_instant(&mut self, count: i64) {
        let position = self.position(count);
        self.stretches[position].present += 1;
    }

    /// Spreads the missing steps evenly between two instants.
    pub fn add_gap(&mut self, from: i64, to: i64, missing: u64) {
        let mut counted = 0;
        for position in self.position(from)..=self.position(to) {
            let end = u128::from(self.width) * (position as u128 + 1);
            let reach = end - u128::from(from.abs_diff(self.start));
            let steps = reach
                .saturating_mul(u128::from(missing) + 1)
                .saturating_sub(1)
                / u128::from(to.abs_diff(from));
            let until_here = steps.min(missing.into()) as u64;
            let stretch = &mut self.stretches[position];
            stretch.missing = stretch.missing.saturating_add(until_here - counted);
            counted = until_here;
        }
    }

    /// From 0 to 8. Without a step, a stretch is measured against the fullest.
    pub fn levels(&self, has_step: bool) -> Vec<u8> {
        let fullest = self
            .stretches
            .iter()
            .map(|stretch| stretch.present)
            .max()
            .unwrap_or(0);
        let level = |stretch: &Stretch| {
            let whole = if has_step {
                stretch.present.saturating_add(stretch.missing)
            } else {
                fullest
            };
            match stretch.present {
                0 => 0,
                present => (present * FULL / whole).max(1) as u8,
            }
        };
        self.stretches.iter().map(level).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn levels(instants: &[i64], step: u64) -> String {
        let mut coverage = Coverage::new(TimeRange::of(instants.iter().copied()), Some(step));
        for instant in instants.iter() {
            coverage.add_instant(*instant);
        }
        for pair in instants.windows(2) {
            coverage.add_gap(pair[0], pair[1], pair[1].abs_diff(pair[0]) / step - 1);
        }
        coverage.levels(true).iter().map(u8::to_string).collect()
    }

    #[test]
    fn a_stretch_is_full_only_if_it_lacks_nothing() {
        assert_eq!(levels(&[0, 10, 40, 50], 10), "880088");
        let instants = (0..599).filter(|step| *step != 15 && !(25..50).contains(step));
        let found = levels(&Vec::from_iter(instants.map(|step| step * 10)), 10);
        assert_eq!(found, format!("87400{}", "8".repeat(55)));
        assert_eq!(levels(&[i64::MIN, i64::MAX], 1).len(), 60);
    }
}
