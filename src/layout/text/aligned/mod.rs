//! Columns that spaces part.

pub mod groupings;
pub mod lines;
pub mod places;
pub mod table;
pub mod words;
