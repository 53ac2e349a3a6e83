//! Spreadsheets.

pub mod cells;
pub mod input;
pub mod others;
pub mod sheet;
pub mod xlsx;
pub mod xml;
