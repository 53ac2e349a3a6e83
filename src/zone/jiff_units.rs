//! Between our milliseconds and jiff's types.

use jiff::Timestamp;
use jiff::tz::Offset;

pub fn offset_millis(offset: Offset) -> i64 {
    i64::from(offset.seconds()) * 1000
}

/// The whole second at or before an instant, held within jiff's range.
pub fn jiff_timestamp(instant: i64) -> Timestamp {
    let limit = if instant < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    };
    Timestamp::from_second(instant.div_euclid(1000)).unwrap_or(limit)
}
