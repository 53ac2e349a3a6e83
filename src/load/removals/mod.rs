//! Takes replaced rows out of the table and out of the new files, by writing just the files that hold them again.

pub mod remover;
pub mod rewrite;
mod search;
