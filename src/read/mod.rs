//! Every kind of input.

pub mod archive;
pub mod budget;
pub mod columnar;
pub mod csv;
pub mod input;
pub mod json;
pub mod lines;
pub mod local_file;
pub mod packing;
pub mod read_ahead;
pub mod reader;
mod spools;
pub mod stored;
pub mod text;
pub mod workbook;
