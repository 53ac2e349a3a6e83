//! Counts the gaps and the duplicates.

use super::clock_changes::Suspects;
use super::coverage::Coverage;
use super::model::{Flaw, FlawExample, GroupName, MOST_EXAMPLES};
use super::places::Places;
use super::walk::Observer;
use crate::base::step::Step;
use crate::base::time_range::TimeRange;
use crate::series::time_scale::TimeScale;

/// Observes rows that are sorted by time.
pub struct Flaws {
    scale: TimeScale,
    step: Option<Step>,
    /// From this many counts on, a distance is nearer to two steps than to one.
    least_gap: u64,
    /// Neighbouring instants that are all there twice or more: the first and the last so far.
    repeated: Option<[i64; 2]>,
    /// Examples whose series has not ended, and so has no name yet.
    unnamed: Vec<Flaw>,
    duplicated_instants: u64,
    pub gaps: u64,
    pub missing: u64,
    pub duplicates: u64,
    pub examples: Vec<FlawExample>,
    pub coverage: Coverage,
    pub gap_places: Places,
    pub duplicate_places: Places,
    pub suspects: Suspects,
}

impl Flaws {
    pub fn new(
        scale: TimeScale,
        step: Option<Step>,
        range: TimeRange,
        suspects: Suspects,
    ) -> Flaws {
        let counts = |nanos: i128| {
            u64::try_from(nanos.unsigned_abs().div_ceil(scale.nanos_a_count as u128))
                .unwrap_or(u64::MAX)
        };
        Flaws {
            scale,
            step,
            least_gap: step.map_or(u64::MAX, |step| counts((3 * step.usual_nanos() + 1) / 2)),
            repeated: None,
            unnamed: Vec::new(),
            duplicated_instants: 0,
            gaps: 0,
            missing: 0,
            duplicates: 0,
            examples: Vec::new(),
            coverage: Coverage::new(range, step.map(|step| counts(step.usual_nanos()))),
            gap_places: Places::new("gap", range),
            duplicate_places: Places::new("duplicate", range),
            suspects,
        }
    }

    fn add_gap(&mut self, from: i64, to: i64, step: Step) {
        let length = step.usual_nanos();
        let missing = ((self.scale.nanos_between(from, to) + length / 2) / length - 1) as u64;
        self.gaps += 1;
        self.missing = self.missing.saturating_add(missing);
        self.coverage.add_gap(from, to, missing);
        let first_missing =
            from.saturating_add_unsigned(to.abs_diff(from) / missing.saturating_add(1));
        self.gap_places.add(first_missing, to, missing);
        self.suspects.add_gap(self.scale, from, to, step);
        if self.gaps <= MOST_EXAMPLES as u64 {
            self.unnamed.push(Flaw::Gap {
                after: self.scale.text(from),
                before: self.scale.text(to),
                missing,
            });
        }
    }

    fn add_duplicate(&mut self, count: i64) {
        self.duplicates += 1;
        self.duplicate_places.add(count, count, 1);
        let is_another_instant = self.repeated.is_none_or(|[_, last]| last != count);
        self.repeated.get_or_insert([count, count])[1] = count;
        self.duplicated_instants += u64::from(is_another_instant);
        if self.duplicated_instants > MOST_EXAMPLES as u64 {
            return;
        }
        match self.unnamed.last_mut() {
            Some(Flaw::Duplicate { rows, .. }) if !is_another_instant => *rows += 1,
            _ => self.unnamed.push(Flaw::Duplicate {
                at: self.scale.text(count),
                rows: 2,
            }),
        }
    }

    fn end_repeated(&mut self) {
        if let Some([first, last]) = self.repeated.take() {
            self.suspects.add_repeat(self.scale, first, last);
        }
    }
}

impl Observer for Flaws {
    fn start_series(&mut self, first: i64) {
        self.coverage.add_instant(first);
    }

    #[inline]
    fn step(&mut self, from: i64, to: i64) {
        if from == to {
            return self.add_duplicate(to);
        }
        if self.repeated.is_some_and(|[_, last]| last != from) {
            self.end_repeated();
        }
        self.coverage.add_instant(to);
        if let Some(step) = self.step.filter(|_| to.abs_diff(from) >= self.least_gap) {
            self.end_repeated();
            self.add_gap(from, to, step);
        }
    }

    fn end_series(&mut self, name: &dyn Fn() -> GroupName) {
        self.end_repeated();
        self.examples
            .extend(self.unnamed.drain(..).map(|flaw| FlawExample {
                flaw,
                group: name(),
            }));
    }
}
