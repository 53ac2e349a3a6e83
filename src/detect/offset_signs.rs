//! Whether what follows a column's clocks is an offset. `09:00-10:00` is also an hour of the morning.

use serde::{Deserialize, Serialize};

use crate::base::cells::Cells;
use crate::base::civil::year_start;
use crate::base::mark::Mark;
use crate::base::share::Share;
use crate::kernel::cpu::vectorised;
use crate::kernel::marks::MarkSummary;
use crate::parse::interval::clock_range;
use crate::zone::offsets::is_in_use;

/// The share of values, in percent, whose end must be after their start. The others may run over midnight.
const MOSTLY_PERCENT: u64 = 80;
/// Before this minute of the day, offsets of the Americas are later than the clock anyway.
const MORNING: u16 = 5 * 60;
/// This many distinct values are enough to know that something varies.
const SEVERAL: usize = 3;

/// [`is_in_use`] by the low bits of a mark.
static IN_USE: [bool; 1 << 12] = {
    let mut table = [false; 1 << 12];
    let mut bits = 0;
    while bits < table.len() {
        table[bits] = is_in_use((bits as i32) << 20 >> 20);
        bits += 1;
    }
    table
};

/// How values like `09:00-10:00` are best read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClockPairs {
    Offsets,
    /// Both readings explain them.
    Either,
    Ranges,
}

/// What a column's offsets have shown. That of its parts adds up to that of the whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct OffsetSigns {
    /// The first offset that no zone has, in minutes.
    pub unused_offset: Option<i32>,
    /// The values that end in two clocks with a minus between them.
    pairs: u64,
    /// Those whose second clock is the later one, and those whose second clock is no zone's offset.
    rising: u64,
    impossible: u64,
    /// In minutes, of the rising ones.
    starts: Smallest,
    ends: Smallest,
    lengths: Smallest,
}

/// PERF: one zone's values have two offsets, and vectors can compare with those, but not look into a table.
fn at_most_two_offsets(marks: &[Mark], summary: MarkSummary) -> Option<[Mark; 2]> {
    let offset_bits = |mark: Mark| (mark & Mark::OFFSET_BITS).bits();
    let first = offset_bits(*marks.first()?);
    // If there are two, the second differs from the first in just the bits that vary.
    let second = first ^ offset_bits(summary.any.without(summary.all));
    let is_other = |mark: &Mark| (offset_bits(*mark) != first) & (offset_bits(*mark) != second);
    let has_others = first != second
        && vectorised!(|| marks.iter().fold(false, |any, mark| any | is_other(mark)));
    (!has_others).then_some([first, second].map(Mark::from_bits))
}

impl OffsetSigns {
    /// Older offsets were local mean time, and could be anything.
    pub fn add_offsets(&mut self, millis: &[i64], marks: &[Mark], summary: MarkSummary) {
        let is_usual = |mark: &Mark| IN_USE[mark.bits() as usize % IN_USE.len()];
        if self.unused_offset.is_some() || !summary.any(Mark::HAS_OFFSET) {
            return;
        }
        let are_all_usual = match at_most_two_offsets(marks, summary) {
            Some(both) => both.iter().all(is_usual),
            None => marks.iter().fold(true, |all, mark| all & is_usual(mark)),
        };
        if are_all_usual {
            return;
        }
        let is_unused = |(millis, mark): &(&i64, &Mark)| {
            mark.has_value() && mark.has_offset() && !is_usual(mark) && **millis >= year_start(1990)
        };
        self.unused_offset = millis
            .iter()
            .zip(marks)
            .find(is_unused)
            .and_then(|(_, mark)| mark.offset_minutes());
    }

    pub fn add_pairs(&mut self, cells: Cells<'_>) {
        for (start, end) in cells.iter().filter_map(clock_range) {
            self.pairs += 1;
            self.impossible += u64::from(!IN_USE[usize::from(end.wrapping_neg()) % IN_USE.len()]);
            if end > start {
                self.rising += 1;
                self.starts.add(start);
                self.ends.add(end);
                self.lengths.add(end - start);
            }
        }
    }

    pub fn absorb(&mut self, later: &OffsetSigns) {
        self.unused_offset = self.unused_offset.or(later.unused_offset);
        self.pairs += later.pairs;
        self.rising += later.rising;
        self.impossible += later.impossible;
        for (earlier, other) in [
            (&mut self.starts, &later.starts),
            (&mut self.ends, &later.ends),
            (&mut self.lengths, &later.lengths),
        ] {
            other
                .0
                .into_iter()
                .flatten()
                .for_each(|minutes| earlier.add(minutes));
        }
    }

    /// An offset stays put while the clock moves, and the end of a range moves with its start.
    pub fn clock_pairs(&self, filled: u64) -> ClockPairs {
        /// With this many offsets that no zone has, they are no offsets.
        const UNUSED_OFFSETS_PERCENT: u64 = 25;
        let is_by_day = self.starts.0[0].is_some_and(|start| start >= MORNING);
        let has_many_ends = self.ends.count() >= SEVERAL && self.starts.count() > 1;
        if self.pairs * 2 <= filled {
            ClockPairs::Offsets
        } else if Share::of(self.impossible, self.pairs).is_at_least(UNUSED_OFFSETS_PERCENT) {
            ClockPairs::Ranges
        } else if !Share::of(self.rising, self.pairs).is_at_least(MOSTLY_PERCENT) {
            ClockPairs::Offsets
        } else if self.ends.count() > 1 && self.lengths.count() == 1 || has_many_ends && is_by_day {
            ClockPairs::Ranges
        } else if has_many_ends || is_by_day {
            ClockPairs::Either
        } else {
            ClockPairs::Offsets
        }
    }
}

/// The smallest distinct numbers, in order. Unlike the first ones seen, they are the same however the rows are split.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Smallest([Option<u16>; SEVERAL]);

impl Smallest {
    #[inline]
    fn add(&mut self, number: u16) {
        let place = self
            .0
            .iter()
            .position(|slot| slot.is_none_or(|held| held >= number));
        if let Some(place) = place.filter(|place| self.0[*place] != Some(number)) {
            self.0[place..].rotate_right(1);
            self.0[place] = Some(number);
        }
    }

    fn count(self) -> usize {
        self.0.iter().flatten().count()
    }
}
