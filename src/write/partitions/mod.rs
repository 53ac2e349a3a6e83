//! A Hive-style folder of partitions.

pub mod names;
mod spool;
pub mod writer;
