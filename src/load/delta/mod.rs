//! A Delta table's log. delta_kernel reads it and writes its checkpoints.

pub mod actions;
mod features;
pub mod log;
