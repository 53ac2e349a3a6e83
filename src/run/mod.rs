//! Passes, repeated until a plan has held for every row.

mod bad_rows;
pub mod decider;
pub mod partitions;
pub mod passes;
pub mod repeat;
pub mod stream;
pub mod tidy;
