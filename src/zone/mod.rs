//! Time zones, and what their clock changes do to a wall-clock time.

pub mod abbreviation;
pub mod buckets;
mod calendar_steps;
pub mod database;
pub mod jiff_units;
pub mod mention;
pub mod name_key;
pub mod names;
pub mod offsets;
pub mod repeated;
pub mod statement;
pub mod tokens;
pub mod tree;
