//! One pass over the inputs, on many threads and in order.

pub mod ends;
pub mod memory;
pub mod pass;
pub mod sequencer;
pub mod spool;
pub mod totals;
pub mod unpivoted;
