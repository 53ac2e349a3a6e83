//! Files whose columns have types.

mod group_size;
pub mod ipc;
mod ipc_frames;
pub mod parquet;
mod parquet_footer;
mod row_group;
mod schemas;
pub mod spark;
