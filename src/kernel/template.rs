//! Templates, and the table that finds a value's template by its shape.
//!
//! A template lists where each digit is and what the shape's letters and signs mean. So month names,
//! AM and PM, and abbreviations cost nothing: `Mar` and `Apr` simply have different templates.

use std::ops::Range;

pub use super::lanes::LANE;
use crate::base::mark::Mark;
/// The most 32-byte lanes that a value may fill; it must leave one byte free.
pub const MAX_LANES: usize = 3;
const NO_DIGIT: u8 = 0xFF;

/// The sixteen 16-bit numbers that a kernel forms from pairs of digits.
#[derive(Clone, Copy)]
pub enum Slot {
    /// Its high byte is the pivot: a smaller two-digit year is in the next century.
    Century = 0,
    Year = 1,
    Month = 2,
    Day = 3,
    Hour = 4,
    Minute = 5,
    Second = 6,
    Tenths = 8,
    Millis = 9,
    OffsetHours = 10,
    OffsetMinutes = 11,
    /// Two slots: [`flag`]s, then the upper half of the mark.
    Flags = 12,
}

/// Slots for the three pairs of digits that are finer than a millisecond.
pub const FINE_SLOTS: [usize; 3] = [7, 14, 15];

pub mod flag {
    pub const TWELVE_HOUR: u32 = 1;
    pub const PM: u32 = 2;
    pub const NEGATIVE_OFFSET: u32 = 4;
    pub const USUAL_YEARS_ONLY: u32 = 8;
    /// The month's slot holds a quarter.
    pub const QUARTER: u32 = 16;
    /// The month's slot holds the hundreds of the day's.
    pub const DAY_OF_YEAR: u32 = 32;
    /// The month's slot holds an ISO week, and the day's a weekday.
    pub const WEEK: u32 = 64;
    /// Seven bits: the weekdays that the date may fall on.
    pub const WEEKDAYS_SHIFT: u32 = 8;
    pub const WEEKDAYS: u32 = 0x7F << WEEKDAYS_SHIFT;
    /// Any of these takes the x86 kernels off their shortest path.
    #[cfg(target_arch = "x86_64")]
    pub const RARE: u32 = TWELVE_HOUR | USUAL_YEARS_ONLY | QUARTER | DAY_OF_YEAR | WEEK | WEEKDAYS;
}

/// How to read every value of one shape.
#[derive(Clone, Debug)]
pub struct Template {
    /// For each slot, the positions of its tens and its ones.
    pub(super) positions: [u8; LANE],
    pub(super) constants: [u16; 16],
}

impl Template {
    /// Reads no digit: it gives 1970-01-01, which is zero, with `mark`.
    pub fn constant(mark: Mark) -> Template {
        let mut template = Template {
            positions: [NO_DIGIT; LANE],
            constants: [0; 16],
        };
        template.constants[..4].copy_from_slice(&[19, 70, 1, 1]);
        template.add_flags(mark.bits());
        template
    }

    /// Fills a slot from up to two digits. `None` if they lie too far into the value.
    pub fn read(&mut self, slot: Slot, digits: Range<usize>) -> Option<()> {
        self.constants[slot as usize] = 0;
        self.place(2 * slot as usize + 2 - digits.len().., digits)
    }

    /// Fills the slots of the fraction, after `zeros` leading zeros that are not written.
    pub fn read_fraction(&mut self, digits: Range<usize>, zeros: usize) -> Option<()> {
        let tenths = 2 * Slot::Tenths as usize;
        let millis = 2 * Slot::Millis as usize;
        let fine = FINE_SLOTS
            .into_iter()
            .flat_map(|slot| [2 * slot, 2 * slot + 1]);
        self.place(
            [tenths + 1, millis, millis + 1]
                .into_iter()
                .chain(fine)
                .skip(zeros),
            digits,
        )
    }

    fn place(&mut self, places: impl Iterator<Item = usize>, digits: Range<usize>) -> Option<()> {
        for (position, place) in digits.zip(places) {
            self.positions[place] = (position < MAX_LANES * LANE).then_some(position as u8)?;
        }
        Some(())
    }

    pub fn set(&mut self, slot: Slot, value: u16) {
        self.constants[slot as usize] = value;
    }

    #[inline(always)]
    pub(super) fn flags(&self) -> u32 {
        u32::from(self.constants[Slot::Flags as usize])
            | u32::from(self.constants[Slot::Flags as usize + 1]) << 16
    }

    pub fn add_flags(&mut self, flags: u32) {
        self.constants[Slot::Flags as usize] |= flags as u16;
        self.constants[Slot::Flags as usize + 1] |= (flags >> 16) as u16;
    }
}

/// A value's bytes less `'0'`, with every digit raised to 9, and then padding that UTF-8 never holds.
pub type Shape = [u8; MAX_LANES * LANE];
pub const PADDING: u8 = 0xFF;

#[inline(always)]
pub fn shape_byte(byte: u8) -> u8 {
    byte.wrapping_sub(b'0').max(9)
}

/// Fixed odd multipliers, one for each pair of a shape's bytes.
pub const WEIGHTS: [i16; MAX_LANES * LANE / 2] = {
    let mut weights = [0; MAX_LANES * LANE / 2];
    let mut state = 0x2545_F491_u32;
    let mut index = 0;
    while index < weights.len() {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        weights[index] = (state >> 16) as i16 | 1;
        index += 1;
    }
    weights
};

#[inline(always)]
pub fn shape_sum(shape: &[u8]) -> u32 {
    let pairs = shape.as_chunks::<2>().0.iter().zip(WEIGHTS);
    pairs.fold(0_i32, |sum, (pair, weight)| {
        sum.wrapping_add(i32::from(i16::from_le_bytes(*pair)) * i32::from(weight))
    }) as u32
}

#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Row(
    #[expect(dead_code, reason = "the vector kernel reads it through a pointer")] [u8; LANE],
);

/// A direct-mapped table, which is rehashed until no two shapes share a place, or nearly none.
pub struct Templates {
    pub(super) entries: Vec<(Shape, Template)>,
    /// The lanes that the longest shape fills.
    pub(super) lanes: usize,
    /// For each entry: its shape, a byte shuffle for each half lane, and its constants.
    pub(super) rows: Vec<Row>,
    /// Invariant: `1 << (32 - shift)` indices into `entries`. Entry 0 matches nothing.
    pub(super) places: Vec<u16>,
    pub(super) shift: u32,
    pub(super) multiplier: u32,
    /// The flags and mark bits that any entry has.
    pub(super) flags: u32,
}

impl Default for Templates {
    fn default() -> Templates {
        let entries = vec![([0; MAX_LANES * LANE], Template::constant(Mark::MISS))];
        let mut templates = Templates {
            entries,
            lanes: 1,
            rows: Vec::new(),
            places: Vec::new(),
            shift: 26,
            multiplier: 0x9E37_79B1,
            flags: 0,
        };
        templates.lay_out_rows();
        templates.rehash();
        templates
    }
}

impl Templates {
    /// Makes `template` serve every value of the same shape as `value`.
    pub fn add(&mut self, value: &[u8], template: Template) {
        const MOST_ENTRIES: usize = 4096;
        let lanes = value.len() / LANE + 1;
        // Long junk is not worth slowing every other value down for.
        let reads_digits = template
            .positions
            .iter()
            .any(|position| *position != NO_DIGIT);
        if lanes > if reads_digits { MAX_LANES } else { self.lanes }
            || self.entries.len() >= MOST_ENTRIES
        {
            return;
        }
        let mut shape = [PADDING; MAX_LANES * LANE];
        shape[..value.len()].copy_from_slice(value);
        self.flags |= template.flags();
        self.entries.push((shape.map(shape_byte), template));
        if lanes > self.lanes {
            self.lanes = lanes;
            self.rows.clear();
            self.rehash();
        } else if !self.claim_place(self.entries.len() - 1) && reads_digits {
            self.rehash();
        }
        self.lay_out_rows();
    }

    #[inline(always)]
    pub(super) fn place_of(&self, shape: &[u8]) -> usize {
        (shape_sum(shape).wrapping_mul(self.multiplier) >> self.shift) as usize
    }

    fn claim_place(&mut self, entry: usize) -> bool {
        let place = self.place_of(&self.entries[entry].0[..self.lanes * LANE]);
        let is_free = self.places[place] == 0;
        if is_free {
            self.places[place] = entry as u16;
        }
        is_free
    }

    /// A shape that finds no place is still read rightly, only by the reference parser.
    fn rehash(&mut self) {
        const TRIES: usize = 4;
        let count = self.entries.len();
        self.shift = 32 - (2 * count * count).next_power_of_two().ilog2().clamp(6, 16);
        for _ in 0..TRIES {
            self.multiplier = self
                .multiplier
                .wrapping_mul(0x2C92_77B5)
                .wrapping_add(0xAC56_4B06)
                | 1;
            self.places.clear();
            self.places.resize(1 << (32 - self.shift), 0);
            if (1..count).filter(|entry| !self.claim_place(*entry)).count() <= count / 256 {
                break;
            }
        }
    }

    pub(super) const fn rows_per_entry(lanes: usize) -> usize {
        3 * lanes + 1
    }

    /// Appends the rows of the entries that have none yet.
    fn lay_out_rows(&mut self) {
        for (shape, template) in
            &self.entries[self.rows.len() / Templates::rows_per_entry(self.lanes)..]
        {
            self.rows.extend(
                shape.as_chunks::<LANE>().0[..self.lanes]
                    .iter()
                    .map(|lane| Row(*lane)),
            );
            for half in 0..2 * self.lanes as u8 {
                // A shuffle index with its high bit set gives zero.
                self.rows.push(Row(template
                    .positions
                    .map(|at| if at / 16 == half { at % 16 } else { 0x80 })));
            }
            self.rows.push(Row(std::array::from_fn(|byte| {
                template.constants[byte / 2].to_le_bytes()[byte % 2]
            })));
        }
    }
}

/// A mask for each byte of the widest value.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Padding(pub [u8; MAX_LANES * LANE]);

/// For each length, that many zeros and then padding.
pub static PADDING_AFTER: [Padding; MAX_LANES * LANE + 1] = {
    let mut rows = [Padding([PADDING; MAX_LANES * LANE]); MAX_LANES * LANE + 1];
    let mut len = 1;
    while len < rows.len() {
        rows[len] = rows[len - 1];
        rows[len].0[len - 1] = 0;
        len += 1;
    }
    rows
};
