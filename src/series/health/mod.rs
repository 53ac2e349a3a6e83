//! A series' step, gaps, duplicates and rows out of order, over every row.

pub mod clock_changes;
pub mod collector;
mod coverage;
mod direction;
mod flaws;
pub mod model;
mod places;
mod step_sample;
mod walk;
