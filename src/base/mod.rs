//! What every other folder builds on: errors, messages, dates and cells.

pub mod cell_kinds;
pub mod cells;
pub mod civil;
pub mod code;
#[cfg(feature = "cli")]
pub mod console;
pub mod digits;
pub mod error;
pub mod excel;
pub mod file_part;
pub mod limits;
pub mod mark;
pub mod memo;
pub mod message;
pub mod nested_types;
pub mod notice;
pub mod number_unit;
pub mod offset;
pub mod panics;
pub mod paths;
pub mod shown;
pub mod step;
pub mod stopwatch;
pub mod sync;
pub mod time_range;
pub mod wording;
