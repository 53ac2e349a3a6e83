//! Tables in, Arrow out: settings become a job, evidence a plan, and chunks batches.

mod draft;
mod engine;
mod explain;
pub mod filter;
mod finish;
pub mod job;
pub mod memory;
pub mod partitions;
pub mod pipeline;
pub mod plain;
pub mod plan;
mod rules;
pub mod run;
mod sequence;
pub mod stamps;
pub mod stream;
pub mod summary;
pub mod types;
mod warnings;
mod zones;
