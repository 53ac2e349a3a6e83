//! Passes, repeated until a plan has held for every row.

mod bad_rows;
pub mod decider;
mod first_timestamps;
#[cfg(any(feature = "delta", feature = "server"))]
pub mod habits;
mod judgement;
mod logging;
mod one_pass;
pub mod partitions;
pub mod passes;
pub mod repeat;
mod stage_errors;
pub mod stream;
mod survey;
pub mod tidy;
pub mod verified;
pub mod whole;
