//! Evidence from a column, and the decision that it supports.

pub mod admit;
pub mod evidence;
pub mod header;
pub mod kinds;
pub mod ladder;
mod rivals;
pub mod spacing;
pub mod spelling;
pub mod survey;
