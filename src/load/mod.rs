//! Keeps a Delta table up to date with files that arrive over time.

mod arrivals;
mod columns;
mod commit;
mod conversion;
mod data_files;
mod delta;
mod file_series;
mod fingerprint;
mod keys;
mod learning;
mod ledger;
mod outcome;
mod place;
mod removals;
pub mod run;
mod senders;
mod sink;
mod statistics;
mod table;
