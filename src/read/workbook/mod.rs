//! Spreadsheets.

pub mod cells;
pub mod input;
pub mod long_texts;
pub mod others;
mod package;
pub mod rows;
pub mod sheet;
#[cfg(any(feature = "html", feature = "xml"))]
pub mod spooled;
mod strings;
mod styles;
pub mod xlsx;
pub mod xml;
