//! The kind of a text, and its dialect.

pub mod aligned;
pub mod boxed;
pub mod delimited;
pub mod delimited_rows;
pub mod dialect;
pub mod fit;
pub mod kinds;
pub mod line_rows;
pub mod log;
pub mod marked;
pub mod marked_log;
pub mod quoting;
pub mod reading;
pub mod sample;
