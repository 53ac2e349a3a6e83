//! The command.

pub mod arguments;
pub mod commands;
pub mod listing;
pub mod readings;
mod report_file;
pub mod summary;
