//! What a cell that is no timestamp holds, as one bit each, so that a column's kinds are their union.

pub const INTEGER: u16 = 1;
/// An integer that a float cannot hold.
pub const HUGE_INTEGER: u16 = 1 << 1;
/// A fraction after a point. The next bit is the same where the point could mark thousands: `1.234`.
pub const POINT: u16 = 1 << 2;
pub const POINT_OR_THOUSANDS: u16 = 1 << 3;
pub const COMMA: u16 = 1 << 4;
pub const COMMA_OR_THOUSANDS: u16 = 1 << 5;
/// `1e5`, which has no decimal mark.
pub const EXPONENT: u16 = 1 << 6;
pub const NOT_FINITE: u16 = 1 << 7;
pub const BOOLEAN: u16 = 1 << 8;
pub const MARKER: u16 = 1 << 9;
/// A number as it is printed for people: `1,234,567`, `1.234,5`, `(12.5)`, `12.5-` or full-width digits.
pub const PRINTED: u16 = 1 << 10;
pub const TEXT: u16 = 1 << 11;
/// A fraction that a workbook or JSON holds as a number, so that its point is no one's habit and no setting applies to it.
pub const TYPED_FRACTION: u16 = 1 << 12;

pub const POINTS: u16 = POINT | POINT_OR_THOUSANDS;
pub const COMMAS: u16 = COMMA | COMMA_OR_THOUSANDS;
pub const NUMBERS: u16 = INTEGER | HUGE_INTEGER | POINTS | COMMAS | EXPONENT;
