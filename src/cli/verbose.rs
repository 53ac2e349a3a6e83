//! `--verbose`: the library's log, on standard error.

use std::sync::LazyLock;

use log::{LevelFilter, Log, Metadata, Record};

use crate::base::console::say;
use crate::base::stopwatch::Stopwatch;

/// Prints the log for as long as it lives.
pub struct VerboseLog(Stopwatch);

impl VerboseLog {
    /// `None` in a host program that has a logger of its own, which then gets the lines as it sees fit.
    pub fn start() -> Option<VerboseLog> {
        static IS_OURS: LazyLock<bool> =
            LazyLock::new(|| log::set_logger(&ToStandardError).is_ok());
        if !*IS_OURS {
            return None;
        }
        log::set_max_level(LevelFilter::Debug);
        Some(VerboseLog(Stopwatch::start()))
    }
}

impl Drop for VerboseLog {
    fn drop(&mut self) {
        log::debug!("the command took {}", self.0);
        log::set_max_level(LevelFilter::Off);
    }
}

/// The logger.
struct ToStandardError;

impl Log for ToStandardError {
    /// Other crates may log addresses and headers, which can hold secrets.
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target().starts_with("stampsift::")
    }

    fn log(&self, record: &Record<'_>) {
        if self.enabled(record.metadata()) {
            say(&format!("debug: {}", record.args()));
        }
    }

    fn flush(&self) {}
}
