//! Logs, and tables that are laid out with spaces.

pub mod access_log;
pub mod boxed;
pub mod dated_log;
pub mod fields_log;
pub mod logfmt;
pub mod spaced;
pub mod stamp_prefix;
pub mod table;
