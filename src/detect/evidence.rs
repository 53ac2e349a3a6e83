//! What a column's values have shown. Evidence from parts of a column adds up to that of the whole.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::clock_changes::HoursNearChanges;
use super::makeup::Makeup;
use super::number_signs::NumberSigns;
use super::offset_signs::OffsetSigns;
use super::rare::{Rare, rare_evidence};
use super::spacing::{Seam, Spacing};
use super::traits::CellTraits;
use crate::base::cell_kinds::CellKinds;
use crate::base::error::Place;
use crate::base::number_unit::NumberUnit;
use crate::format::catalogue::MAX_READINGS;
use crate::parse::spelling::SpellingNotes;

/// This many of a column's first filled cells are kept as text.
pub const FIRST_CELLS: usize = 12;
/// One value that rules a reading out may be a typing error; this many are not.
pub const MISFITS_TO_BE_SURE: u8 = 2;

/// A value and its place, for a message.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Example {
    pub place: Place,
    pub value: String,
}

rare_evidence!(NumberSigns, HoursNearChanges, OffsetSigns, SpellingNotes);

/// All that one column of one input has shown.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ColumnEvidence {
    pub traits: CellTraits,
    /// Boxed, as most columns are numbers or timestamps, and have none.
    pub makeup: Option<Box<Makeup>>,
    /// For a column with a numeric type of its own.
    pub number_signs: Rare<NumberSigns>,
    /// Some value had a time of day and no offset.
    pub has_wall_clock: bool,
    pub near_changes: Rare<HoursNearChanges>,
    pub offsets: Rare<OffsetSigns>,
    pub kinds: CellKinds,
    /// Cells that are neither blank nor a null marker.
    pub filled: u64,
    /// Some cells were passed over, because a probe found no timestamps among their neighbours.
    pub is_partial: bool,
    pub first_cells: Vec<String>,
    /// Boxed, as a map has room for eleven, and each of thousands of files has a map.
    pub layouts: BTreeMap<u8, Box<LayoutEvidence>>,
    /// For each [`NumberUnit`], the numbers that are plausible in it and are no calendar date.
    pub numbers: [u64; NumberUnit::ALL.len()],
    pub spellings: Rare<SpellingNotes>,
}

/// What the values of one layout have shown about its readings.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LayoutEvidence {
    /// For each reading, how many values rule it out, up to [`MISFITS_TO_BE_SURE`].
    pub misfit_counts: [u8; MAX_READINGS],
    /// Values that are a real date under some reading.
    pub count: u64,
    /// For each reading, the first value that rules it out.
    pub misfits: [Option<Example>; MAX_READINGS],
    /// For each pair of readings, the first value that they read differently. See [`pair`].
    pub differences: BTreeMap<u8, Example>,
    /// Complete for any reading that, like some rival of it, is not surely ruled out.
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
        self.first_cells.extend(
            later
                .first_cells
                .into_iter()
                .take(FIRST_CELLS - self.first_cells.len().min(FIRST_CELLS)),
        );
        self.traits.absorb(&later.traits);
        if let Some(makeup) = &later.makeup {
            self.makeup.get_or_insert_default().absorb(makeup);
        }
        self.number_signs
            .absorb_with(later.number_signs, |earlier, later| earlier.absorb(&later));
        self.has_wall_clock |= later.has_wall_clock;
        self.offsets
            .absorb_with(later.offsets, |earlier, later| earlier.absorb(&later));
        self.near_changes
            .absorb_with(later.near_changes, |earlier, later| earlier.absorb(&later));
        for (count, more) in self.numbers.iter_mut().zip(later.numbers) {
            *count += more;
        }
        self.spellings
            .absorb_with(later.spellings, SpellingNotes::absorb);
        for (layout, later) in later.layouts {
            let earlier = self.layouts.entry(layout).or_default();
            earlier.count += later.count;
            for (count, more) in earlier.misfit_counts.iter_mut().zip(later.misfit_counts) {
                *count = count.saturating_add(more).min(MISFITS_TO_BE_SURE);
            }
            for (misfit, later) in earlier.misfits.iter_mut().zip(later.misfits) {
                *misfit = misfit.take().or(later.map(moved));
            }
            for (pair, example) in later.differences {
                earlier.differences.entry(pair).or_insert(moved(example));
            }
            for (spacing, later) in earlier.spacing.iter_mut().zip(later.spacing) {
                spacing.absorb(later, seam);
            }
        }
    }
}
