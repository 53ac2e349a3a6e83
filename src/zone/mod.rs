//! Time zones, and what their clock changes do to a wall-clock time.

pub mod abbreviation;
pub mod buckets;
pub mod database;
pub mod jiff_units;
pub mod repeated;
pub mod tree;
