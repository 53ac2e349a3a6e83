//! Parquet.

pub mod bits;
pub mod column;
pub mod compress;
pub mod file;
pub mod footer;
pub mod group;
mod long_texts;
pub mod pages;
pub mod schema;
pub mod strings;
mod text_bounds;
pub mod thrift;
pub mod values;
