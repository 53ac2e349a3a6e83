//! Evidence from a column, and the decision that it supports.

pub mod admit;
pub mod clock_changes;
pub mod covering;
pub mod date_part;
pub mod evidence;
pub mod header;
pub mod interval_names;
pub mod ladder;
pub mod makeup;
pub mod number_signs;
pub mod offset_signs;
pub mod order_habits;
pub mod other_calendar;
pub mod rare;
pub mod rivals;
pub mod spacing;
pub mod stated_zone;
pub mod survey;
pub mod traits;
pub mod usual_step;
pub mod zone_column;
