//! A Hive-style folder of partitions.

mod direct;
pub mod names;
pub mod runs;
mod spool;
pub mod writer;
