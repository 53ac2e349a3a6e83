//! One chunk, converted under a plan.

pub mod asked;
pub mod block;
pub mod chunk;
mod column;
pub mod converted;
pub mod derive;
pub mod explain;
pub mod faults;
pub mod finish;
pub mod lenders;
pub mod method;
pub mod nested;
mod noting;
pub mod off_grid;
pub mod parts;
mod periods;
pub mod plain;
mod series_ids;
pub mod timestamps;
pub mod validity;
pub mod watch;
pub mod zones;
