//! Files whose columns have types.

pub mod ipc;
pub mod parquet;
mod row_group;
pub mod spark;
