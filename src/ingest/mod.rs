//! From files, folders and buckets to an output.

pub mod batches;
pub mod doubtful;
pub mod files;
pub mod listing;
pub mod members;
pub mod output;
#[cfg(feature = "buckets")]
pub mod remote;
pub mod target;
pub mod years;
