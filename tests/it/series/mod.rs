//! Periods, one table from unlike files, order, duplicates, gaps and health.

mod health;
mod periods;
mod reference;
mod stages;
mod unlike_files;
