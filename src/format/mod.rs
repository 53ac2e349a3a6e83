//! The catalogue, and the notations in which formats are written.

pub mod catalogue;
pub mod compile;
pub mod java;
pub mod names;
pub mod notation;
pub mod pattern;
pub mod render;
pub mod strptime;
pub mod subformat;
