//! Delimited text.

pub mod format;
pub mod irregular;
pub mod misfits;
