//! Parquet.

pub mod bits;
pub mod column;
pub mod file;
pub mod footer;
pub mod pages;
pub mod schema;
pub mod values;
