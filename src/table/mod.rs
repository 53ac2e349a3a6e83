//! Rows and columns as they come from an input.

pub mod account;
pub mod answers;
pub mod choices;
pub mod chunk;
pub mod grid;
pub mod history;
pub mod input_report;
pub mod interner;
pub mod recast;
pub mod scratch;
pub mod sizes;
pub mod source;
pub mod temporal_text;
pub mod text;
pub mod unpacked;
pub mod unquote;
