//! Which way each series runs in its input, and the rows that step against that.

use super::clock_changes::Suspects;
use super::model::{Flaw, FlawExample, GroupName, MOST_EXAMPLES};
use super::walk::Observer;
use crate::series::time_scale::TimeScale;

/// One series' steps in one direction.
#[derive(Default)]
struct Steps {
    count: u64,
    /// The first few, each from an instant to an instant.
    first: Vec<[i64; 2]>,
}

/// Observes rows in the order of their input.
pub struct Direction {
    scale: TimeScale,
    rises: Steps,
    falls: Steps,
    pub groups: u64,
    pub out_of_order: u64,
    pub has_fallen: bool,
    pub examples: Vec<FlawExample>,
    pub suspects: Suspects,
}

impl Direction {
    pub fn new(scale: TimeScale) -> Direction {
        Direction {
            scale,
            rises: Steps::default(),
            falls: Steps::default(),
            groups: 0,
            out_of_order: 0,
            has_fallen: false,
            examples: Vec::new(),
            suspects: Suspects::default(),
        }
    }
}

impl Observer for Direction {
    fn start_series(&mut self, _: i64) {
        self.groups += 1;
        for steps in [&mut self.rises, &mut self.falls] {
            steps.count = 0;
            steps.first.clear();
        }
    }

    #[inline]
    fn step(&mut self, from: i64, to: i64) {
        let steps = if to > from {
            &mut self.rises
        } else {
            &mut self.falls
        };
        steps.count += u64::from(to != from);
        if steps.first.len() < MOST_EXAMPLES && to != from {
            steps.first.push([from, to]);
        }
    }

    fn end_series(&mut self, name: &dyn Fn() -> GroupName) {
        self.has_fallen |= self.falls.count > 0;
        let against = if self.falls.count <= self.rises.count {
            &self.falls
        } else {
            &self.rises
        };
        self.out_of_order += against.count;
        for &[from, to] in &against.first {
            self.suspects
                .add_turn(self.scale, from.min(to), from.max(to));
            if self.examples.len() < MOST_EXAMPLES {
                let flaw = Flaw::OutOfOrder {
                    at: self.scale.text(to),
                    after: self.scale.text(from),
                };
                self.examples.push(FlawExample {
                    flaw,
                    group: name(),
                });
            }
        }
    }
}
