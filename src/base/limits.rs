//! Sizes that several layers rely on, and the limits that the manual states.

use super::error::{Error, Result};

/// Rows are converted this many at a time, so that working arrays stay in the first-level cache.
pub const BLOCK_ROWS: usize = 1024;
pub const MAX_COLUMNS: usize = 20_000;
pub const MAX_RECORD_BYTES: usize = 64 << 20;
/// Spare bytes after a buffer's last value, which let the kernels load past it.
pub const SLACK: usize = 96;

/// The years in which a shape that could be something else is believed without a second look.
pub const USUAL_YEARS: std::ops::RangeInclusive<i32> = 1900..=2100;

/// The blocks that `rows` rows make.
pub fn blocks(rows: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..rows)
        .step_by(BLOCK_ROWS)
        .map(move |start| start..rows.min(start + BLOCK_ROWS))
}

/// For elements or types that lie `depth` deep. `what` holds them.
#[cfg(any(feature = "html", feature = "xml"))]
pub fn check_nesting(depth: usize, what: &str) -> Result<()> {
    match depth {
        ..=128 => Ok(()),
        _ => Err(Error::limit(format!(
            "{what} is nested deeper than the limit of 128"
        ))),
    }
}

pub fn check_column_count(count: usize) -> Result<()> {
    match count {
        ..=MAX_COLUMNS => Ok(()),
        _ => Err(Error::limit(
            "the table has more than the limit of 20,000 columns",
        )),
    }
}
