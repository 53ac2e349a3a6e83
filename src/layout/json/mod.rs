//! Which part of a JSON document is its table.

pub mod around;
pub mod choice;
pub mod outline;
pub mod tables;
