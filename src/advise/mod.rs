//! The warnings and suggestions that a run earns.

pub mod advice;
pub mod changes;
pub mod facts;
pub mod handling;
pub mod left_out;
pub mod neighbours;
pub mod text_doubts;
pub mod value_doubts;
pub mod zone_doubts;
