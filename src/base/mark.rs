//! A 32-bit word for each value, which says how it was read.
//!
//! Bits 0-15 hold the offset in minutes or a zone's id, 16-23 the flags, and 24-31 the layout.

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

/// The value has a zone of its own, in some form.
pub const ANY_ZONE: u32 = HAS_OFFSET | NAMED_ZONE | UNKNOWN_ZONE;
