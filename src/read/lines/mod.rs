//! Logs, and tables that are laid out with spaces.

pub mod dated_log;
pub mod logfmt;
pub mod table;
