//! Delimited text.

pub mod dialect;
pub mod footer;
pub mod layout;
pub mod preamble;
pub mod row;
pub mod sniff;
pub mod split;
