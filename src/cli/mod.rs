//! The command.

pub mod arguments;
pub mod commands;
pub mod listing;
pub mod readings;
pub mod summary;
