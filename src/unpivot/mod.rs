//! Wide tables, whose columns are named by dates, months or times of day. Each cell of such a column becomes a row.

mod completion;
pub mod names;
pub mod rows;
