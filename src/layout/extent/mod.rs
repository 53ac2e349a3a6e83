//! Where a table starts and ends among typed rows, whatever kind of input they come from.

pub mod footer;
pub mod footer_signs;
pub mod header;
pub mod header_checks;
pub mod names;
pub mod several;
pub mod stacked;
pub mod table;
pub mod top;
pub mod units;
