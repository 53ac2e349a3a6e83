//! What cells hold that are no timestamps.

use serde::{Deserialize, Serialize};

/// The kind of a cell, or all the kinds that a column's cells have had. An empty cell has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CellKinds(u16);

bitflags::bitflags! {
    impl CellKinds: u16 {
        const INTEGER = 1;
        /// An integer that a float cannot hold.
        const HUGE_INTEGER = 1 << 1;
        /// A fraction after a point.
        const POINT = 1 << 2;
        /// The same, where the point could mark thousands: `1.234`.
        const POINT_OR_THOUSANDS = 1 << 3;
        const COMMA = 1 << 4;
        const COMMA_OR_THOUSANDS = 1 << 5;
        /// `1e5`, which has no decimal mark.
        const EXPONENT = 1 << 6;
        const NOT_FINITE = 1 << 7;
        const BOOLEAN = 1 << 8;
        /// A word for null, such as `NA`.
        const MARKER = 1 << 9;
        /// A number as it is printed for people: `1,234,567`, `1.234,5`, `(12.5)`, `12.5-` or full-width digits.
        const PRINTED = 1 << 10;
        const TEXT = 1 << 11;
        /// A fraction that a workbook or JSON holds as a number, so that its point is no one's
        /// habit and no setting applies to it.
        const TYPED_FRACTION = 1 << 12;

        const POINTS = Self::POINT.bits() | Self::POINT_OR_THOUSANDS.bits();
        const COMMAS = Self::COMMA.bits() | Self::COMMA_OR_THOUSANDS.bits();
        const NUMBERS = Self::INTEGER.bits() | Self::HUGE_INTEGER.bits()
            | Self::POINTS.bits() | Self::COMMAS.bits() | Self::EXPONENT.bits();
    }
}

impl CellKinds {
    /// Whether it has any of `kinds`.
    #[inline]
    pub fn has(self, kinds: CellKinds) -> bool {
        self.intersects(kinds)
    }

    /// The kind of a number with a fraction after `decimal_mark`.
    #[inline(always)]
    pub fn of_fraction(decimal_mark: u8, could_be_thousands: bool) -> CellKinds {
        let certain = if decimal_mark == b',' {
            CellKinds::COMMA
        } else {
            CellKinds::POINT
        };
        // PERF: the doubtful kind is the next bit, which spares the kernels a branch.
        CellKinds(certain.0 << u8::from(could_be_thousands))
    }
}
