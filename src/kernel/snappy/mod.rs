//! Snappy's elements, found with less search than the snap crate makes. No way has a branch on a match.

pub mod close_values;
pub mod digits;
pub mod elements;
pub mod words;
