//! The word beside each parsed value, which says how it was read.

use std::ops::{BitAnd, BitOr, BitOrAssign};

/// How one value was read. The kernels build it on vectors, so it is a single word.
///
/// Bits 0-15 hold the offset in minutes or a zone's id, 16-23 the flags, and 24-31 the layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Mark(u32);

impl Mark {
    /// A date without a time of day or a zone.
    pub const PLAIN: Mark = Mark(0);
    pub const HAS_OFFSET: Mark = Mark(1 << 16);
    pub const NAMED_ZONE: Mark = Mark(1 << 17);
    /// An abbreviation or zone name whose meaning is not known.
    pub const UNKNOWN_ZONE: Mark = Mark(1 << 18);
    /// Digits finer than a millisecond were dropped.
    pub const FLOORED: Mark = Mark(1 << 19);
    pub const HAS_TIME: Mark = Mark(1 << 20);
    pub const EMPTY: Mark = Mark(1 << 21);
    pub const BAD: Mark = Mark(1 << 22);
    /// The kernel left the value to the reference parser.
    pub const MISS: Mark = Mark(1 << 23);
    pub const NO_LAYOUT: Mark = Mark(0xFF << 24);

    pub const NO_VALUE: Mark = Mark::EMPTY.union(Mark::BAD);
    /// The value has a zone of its own, in some form.
    pub const ANY_ZONE: Mark = Mark::HAS_OFFSET
        .union(Mark::NAMED_ZONE)
        .union(Mark::UNKNOWN_ZONE);
    pub const OFFSET_BITS: Mark = Mark(0xFFFF);
    pub const ALL_BITS: Mark = Mark(u32::MAX);

    #[inline(always)]
    pub const fn from_bits(bits: u32) -> Mark {
        Mark(bits)
    }

    #[inline(always)]
    pub const fn bits(self) -> u32 {
        self.0
    }

    #[inline(always)]
    pub fn of_offset(minutes: i32) -> Mark {
        Mark::HAS_OFFSET | Mark(minutes as u32) & Mark::OFFSET_BITS
    }

    pub fn of_named_zone(id: u16) -> Mark {
        Mark::NAMED_ZONE | Mark(id.into())
    }

    #[inline(always)]
    pub fn of_layout(layout: u8) -> Mark {
        Mark(u32::from(layout) << 24)
    }

    /// `|`, for constants.
    #[inline(always)]
    pub const fn union(self, other: Mark) -> Mark {
        Mark(self.0 | other.0)
    }

    /// This mark if `condition` holds, and else no bits.
    #[inline(always)]
    pub fn when(self, condition: bool) -> Mark {
        if condition { self } else { Mark::PLAIN }
    }

    #[inline(always)]
    pub fn without(self, bits: Mark) -> Mark {
        Mark(self.0 & !bits.0)
    }

    /// Whether it has any of `flags`.
    #[inline(always)]
    pub fn has(self, flags: Mark) -> bool {
        self.0 & flags.0 != 0
    }

    /// The cell is neither empty nor bad.
    #[inline(always)]
    pub fn has_value(self) -> bool {
        !self.has(Mark::NO_VALUE)
    }

    #[inline(always)]
    pub fn is_bad(self) -> bool {
        self.has(Mark::BAD)
    }

    #[inline(always)]
    pub fn has_offset(self) -> bool {
        self.has(Mark::HAS_OFFSET)
    }

    /// It has an offset, or the name of a zone.
    #[inline(always)]
    pub fn has_zone(self) -> bool {
        self.has(Mark::ANY_ZONE)
    }

    /// A value that is no instant yet, as it has no offset.
    #[inline(always)]
    pub fn is_wall_clock(self) -> bool {
        !self.has(Mark::HAS_OFFSET | Mark::NO_VALUE)
    }

    /// A value whose zone must come from elsewhere.
    #[inline(always)]
    pub fn needs_zone(self) -> bool {
        !self.has(Mark::ANY_ZONE | Mark::NO_VALUE)
    }

    /// The offset that the value was written with, in minutes.
    #[inline(always)]
    pub fn offset_minutes(self) -> Option<i32> {
        self.has_offset().then_some(i32::from(self.0 as i16))
    }

    /// The id of the zone that the value names.
    #[inline(always)]
    pub fn zone_id(self) -> Option<u16> {
        self.has(Mark::NAMED_ZONE).then_some(self.0 as u16)
    }

    #[inline(always)]
    pub fn layout(self) -> u8 {
        (self.0 >> 24) as u8
    }
}

impl BitOr for Mark {
    type Output = Mark;

    #[inline(always)]
    fn bitor(self, other: Mark) -> Mark {
        self.union(other)
    }
}

impl BitOrAssign for Mark {
    #[inline(always)]
    fn bitor_assign(&mut self, other: Mark) {
        self.0 |= other.0;
    }
}

impl BitAnd for Mark {
    type Output = Mark;

    #[inline(always)]
    fn bitand(self, other: Mark) -> Mark {
        Mark(self.0 & other.0)
    }
}
