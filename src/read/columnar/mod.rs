//! Files whose columns have types.

pub mod ipc;
pub mod parquet;
pub mod spark;
