//! From files, folders and buckets to an output.

pub mod batches;
mod delta_partitions;
pub mod doubtful;
pub mod files;
pub mod guard;
pub mod input;
pub mod listing;
pub mod members;
mod opening;
pub mod output;
mod output_sink;
pub mod rejects;
#[cfg(feature = "buckets")]
pub mod remote;
pub mod table_logs;
pub mod target;
mod unused;
pub mod years;
