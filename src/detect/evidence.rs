//! What a column's values have shown. Evidence from parts of a column adds up to that of the whole.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::kinds::Kinds;
use super::spacing::{Seam, Spacing};
use crate::error::Place;
use crate::format::Unit;
use crate::format::catalogue::MAX_READINGS;
use crate::parse::{Spellings, add_spelling};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Example {
    pub place: Place,
    pub value: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ColumnEvidence {
    pub kinds: Kinds,
    /// Cells that are neither blank nor a null marker.
    pub filled: u64,
    /// Some cells were passed over, because a probe found no timestamps among their neighbours.
    pub is_partial: bool,
    pub first: Option<Box<Example>>,
    pub layouts: BTreeMap<u8, LayoutEvidence>,
    /// For each [`Unit`], the numbers that are plausible in it and are no calendar date.
    pub numbers: [u64; Unit::ALL.len()],
    pub spellings: Spellings,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LayoutEvidence {
    /// Values that are a real date under some reading.
    pub count: u64,
    /// For each reading, the first value that rules it out.
    pub misfits: [Option<Example>; MAX_READINGS],
    /// For each pair of readings, the first value that they read differently. See [`pair`].
    pub differences: BTreeMap<u8, Example>,
    /// Complete for any reading that, like some rival of it, nothing rules out.
    pub spacing: [Spacing; MAX_READINGS],
}

pub fn pair(a: usize, b: usize) -> u8 {
    (a.min(b) * MAX_READINGS + a.max(b)) as u8
}

impl ColumnEvidence {
    /// Adds the evidence of later rows, `rows_before` rows into the input.
    pub fn absorb(&mut self, later: ColumnEvidence, rows_before: u64, seam: Seam) {
        let moved = |mut example: Example| {
            example.place.row = example.place.row.map(|row| row + rows_before);
            example
        };
        self.kinds |= later.kinds;
        self.filled += later.filled;
        self.is_partial |= later.is_partial;
        self.first = self.first.take().or_else(|| later.first.map(|first| Box::new(moved(*first))));
        self.numbers.iter_mut().zip(later.numbers).for_each(|(count, more)| *count += more);
        for (pattern, spelling) in later.spellings {
            add_spelling(&mut self.spellings, pattern, spelling);
        }
        for (layout, later) in later.layouts {
            let own = self.layouts.entry(layout).or_default();
            own.count += later.count;
            for (misfit, later) in own.misfits.iter_mut().zip(later.misfits) {
                *misfit = misfit.take().or(later.map(moved));
            }
            for (pair, example) in later.differences {
                own.differences.entry(pair).or_insert(moved(example));
            }
            own.spacing.iter_mut().zip(later.spacing).for_each(|(spacing, later)| spacing.absorb(later, seam));
        }
    }
}
