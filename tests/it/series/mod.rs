//! Periods, one table from unlike files, order, duplicates, gaps and health.

mod periods;
mod unlike_files;
