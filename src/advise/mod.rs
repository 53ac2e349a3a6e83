//! The warnings and suggestions that a run earns.

pub mod advice;
pub mod change;
pub mod changes;
mod dates_as_text;
pub mod facts;
pub mod handling;
mod intervals;
pub mod kinship;
pub mod left_out;
pub mod pairing;
pub mod series;
pub mod text_doubts;
pub mod value_doubts;
pub mod zone_columns;
pub mod zone_doubts;
