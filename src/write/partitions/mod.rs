//! A Hive-style folder of partitions.

mod direct;
pub mod names;
mod runs;
mod spool;
pub mod writer;
