//! Every kind of output.

pub mod cell_json;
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
pub mod staged_folder;
pub mod text;
mod time_text;
pub mod writer;
