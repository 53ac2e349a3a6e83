//! The command.

pub mod arguments;
pub mod commands;
mod health;
pub mod listing;
#[cfg(feature = "delta")]
mod load_summary;
pub mod readings;
mod report_file;
pub mod summary;
mod verbose;
