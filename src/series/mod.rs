//! What happens to rows after they are converted: `sort`, `unique` and `every`, and a series' health.

pub mod cell_text;
pub mod columns;
mod delivery;
mod fillers;
pub mod grid;
pub mod health;
pub mod intake;
mod keys;
mod lattice;
pub mod rounds;
mod sort;
pub mod time_scale;
pub mod unique;
