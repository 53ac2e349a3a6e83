//! Buckets and URLs, behind blocking calls.

pub mod bucket;
mod download;
pub mod find;
pub mod profile;
pub mod runtime;
mod transport;
pub mod url;
