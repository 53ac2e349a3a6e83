//! What a run tells its user.

pub mod build;
pub mod column;
pub mod failures;
pub mod foreign_patterns;
pub mod left_out;
pub mod load;
pub mod messages;
pub mod model;
pub mod replay;
pub mod series;
