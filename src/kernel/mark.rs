//! A 32-bit word for each value, which says how it was read.
//!
//! Bits 0-15 hold the offset in minutes or a zone's id, 16-23 the flags, and 24-31 the layout.

use super::vectorised;

pub const HAS_OFFSET: u32 = 1 << 16;
pub const NAMED_ZONE: u32 = 1 << 17;
/// An abbreviation or zone name whose meaning is not known.
pub const UNKNOWN_ZONE: u32 = 1 << 18;
/// Digits finer than a millisecond were dropped.
pub const FLOORED: u32 = 1 << 19;
pub const HAS_TIME: u32 = 1 << 20;
pub const EMPTY: u32 = 1 << 21;
pub const BAD: u32 = 1 << 22;
/// The kernel left the value to the reference parser.
pub const MISS: u32 = 1 << 23;
pub const NO_LAYOUT: u32 = 0xFF << 24;

pub const NO_VALUE: u32 = EMPTY | BAD;
pub const OFFSET_BITS: u32 = 0xFFFF;

pub fn with_offset(minutes: i32) -> u32 {
    HAS_OFFSET | minutes as u32 & OFFSET_BITS
}

pub fn offset_minutes(mark: u32) -> i32 {
    i32::from(mark as i16)
}

pub fn with_layout(layout: u8) -> u32 {
    u32::from(layout) << 24
}

pub fn layout(mark: u32) -> u8 {
    (mark >> 24) as u8
}

/// The bits that any, and that all, of a block's marks have. Most blocks need no closer look.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Summary {
    pub any: u32,
    pub all: u32,
}

impl Summary {
    pub fn of(marks: &[u32]) -> Summary {
        vectorised(
            #[inline(always)]
            || {
                let (any, all) = marks.iter().fold((0, u32::MAX), |(any, all), mark| (any | mark, all & mark));
                Summary { any, all }
            },
        )
    }

    pub fn any(self, flags: u32) -> bool {
        self.any & flags != 0
    }

    pub fn all(self, flag: u32) -> bool {
        self.all & flag != 0
    }

    /// How many of `marks`, which this sums up, have one of `flags`.
    pub fn count(self, marks: &[u32], flags: u32) -> u64 {
        match self {
            _ if !self.any(flags) => 0,
            _ if self.all(flags) => marks.len() as u64,
            _ => vectorised(
                #[inline(always)]
                || marks.iter().map(|mark| u32::from(mark & flags != 0)).sum::<u32>().into(),
            ),
        }
    }
}

/// The first row from `from` on that has one of `flags`.
#[inline]
pub fn find(marks: &[u32], from: usize, flags: u32) -> Option<usize> {
    let is_clear = |group: &&[u32; 16]| group.iter().fold(0, |any, mark| any | mark) & flags == 0;
    let start = from + 16 * marks[from..].as_chunks::<16>().0.iter().take_while(is_clear).count();
    marks[start..].iter().position(|mark| mark & flags != 0).map(|row| start + row)
}

pub fn rows_with(marks: &[u32], flags: u32) -> impl Iterator<Item = usize> + '_ {
    std::iter::successors(find(marks, 0, flags), move |row| find(marks, row + 1, flags))
}
