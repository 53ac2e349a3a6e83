//! Every kind of output.

pub mod cell_text;
pub mod ipc;
mod line_column;
pub mod line_format;
pub mod lines;
pub mod number_text;
pub mod parquet;
pub mod partitions;
pub mod sink;
pub mod staged;
pub mod text;
pub mod writer;
