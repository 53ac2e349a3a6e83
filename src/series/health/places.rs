//! Where in a column's range its gaps and duplicates lie, in a bounded number of marks for a chart.

use serde::Serialize;

use crate::base::time_range::TimeRange;
use crate::series::time_scale::TimeScale;

const STRETCHES: u64 = 200;

/// All flaws of one kind that start in one stretch of the range.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct FlawPlace {
    kind: &'static str,
    from: String,
    /// The row that ends the last gap, or the last duplicate.
    to: String,
    /// The missing steps, or the duplicates.
    count: u64,
}

/// The flaws of one stretch so far.
#[derive(Clone, Copy)]
struct Mark {
    from: i64,
    to: i64,
    count: u64,
}

/// Gathers flaws of one kind, in any order. Its instants are counts of the column's unit.
pub struct Places {
    kind: &'static str,
    start: i64,
    width: u64,
    marks: Vec<Option<Mark>>,
}

impl Places {
    pub fn new(kind: &'static str, range: TimeRange) -> Places {
        Places {
            kind,
            start: range.min,
            width: range.max.abs_diff(range.min) / STRETCHES + 1,
            marks: vec![None; STRETCHES as usize],
        }
    }

    pub fn add(&mut self, from: i64, to: i64, count: u64) {
        let stretch = (from.abs_diff(self.start) / self.width) as usize;
        let mark = self.marks[stretch].get_or_insert(Mark { from, to, count: 0 });
        mark.from = mark.from.min(from);
        mark.to = mark.to.max(to);
        mark.count = mark.count.saturating_add(count);
    }

    pub fn listed(&self, scale: TimeScale) -> impl Iterator<Item = FlawPlace> {
        self.marks.iter().flatten().map(move |mark| FlawPlace {
            kind: self.kind,
            from: scale.text(mark.from),
            to: scale.text(mark.to),
            count: mark.count,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flaw_is_in_a_mark_at_the_ends_of_any_range() {
        for (min, max) in [
            (5, 5),
            (0, 199),
            (0, 200),
            (-7, 1_000_003),
            (i64::MIN, i64::MAX),
        ] {
            let mut places = Places::new("gap", TimeRange::of([min, max].into_iter()));
            for instant in [max, min, max] {
                places.add(instant, instant, 2);
            }
            let marks = Vec::from_iter(places.marks.iter().flatten());
            assert_eq!(marks.iter().map(|mark| mark.count).sum::<u64>(), 6);
            assert_eq!((marks[0].from, marks[marks.len() - 1].to), (min, max));
        }
    }
}
