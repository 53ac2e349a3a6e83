//! Finds the table in an input: its kind, its dialect, its header and its end.
//!
//! Each question is answered in the same way. Rules propose readings, each with what it leaves unexplained, and
//! [`arbiter`] picks the one that explains most.

pub mod arbiter;
pub mod cell;
pub mod encodings;
pub mod extent;
pub mod json;
pub mod markup;
pub mod profile;
pub mod row;
pub mod row_cells;
pub mod sheets;
pub mod tables;
pub mod text;
#[cfg(feature = "xml")]
pub mod xml;
