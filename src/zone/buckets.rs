//! A flat table from wall-clock time to offset, so that the usual value needs no search.

use jiff::tz::TimeZone;

use super::jiff_units::{jiff_timestamp, offset_millis};
use crate::base::civil;

const FIRST: i64 = civil::year_start(1900);
const LAST: i64 = civil::year_start(2101);
/// About 50 days: short enough that a bucket seldom holds two transitions.
const WIDTH: i64 = 1 << 32;
/// About a minute.
const TICK: i64 = 1 << 16;
const COUNT: usize = ((LAST - FIRST) / WIDTH) as usize + 1;

/// The first offset holds before tick `change`, and the second from `unclear` ticks after it.
/// At eight bytes, ten years of fifty zones fit the first-level cache.
#[derive(Clone, Copy)]
struct Bucket {
    change: u16,
    unclear: u16,
    minutes: [i16; 2],
}

const UNCLEAR: Bucket = Bucket {
    change: 0,
    unclear: u16::MAX,
    minutes: [0; 2],
};

/// One zone's offsets from 1900 to 2100, by wall-clock time.
pub struct OffsetTable([Bucket; COUNT]);

impl OffsetTable {
    pub(super) fn of(rules: &TimeZone) -> Box<OffsetTable> {
        let start = FIRST - 2 * civil::DAY;
        let mut offset = offset_millis(rules.to_offset(jiff_timestamp(start)));
        // Each change is the stretch of wall clock that it skips or repeats, and the offset after it.
        let mut previous = offset;
        let mut changes = rules
            .following(jiff_timestamp(start))
            .map(|transition| {
                let at = transition.timestamp().as_second() * 1000;
                let after = offset_millis(transition.offset());
                let before = std::mem::replace(&mut previous, after);
                (at + before.min(after), at + before.max(after), after)
            })
            .peekable();

        let mut buckets = Box::new(OffsetTable([UNCLEAR; COUNT]));
        for (place, from) in buckets.0.iter_mut().zip((FIRST..).step_by(WIDTH as usize)) {
            let before = offset;
            let mut found = Vec::new();
            while let Some(&change) = changes.peek().filter(|(start, ..)| *start < from + WIDTH) {
                found.push(change);
                if change.1 > from + WIDTH {
                    break;
                }
                offset = change.2;
                changes.next();
            }
            let tick = |wall: i64| ((wall - from).clamp(0, WIDTH - 1) / TICK) as u16;
            let (start, end, after) =
                found
                    .first()
                    .copied()
                    .unwrap_or((from + WIDTH, from + WIDTH, before));
            if found.len() <= 1 && before % civil::MINUTE == 0 && after % civil::MINUTE == 0 {
                let minutes = [before, after].map(|offset| (offset / civil::MINUTE) as i16);
                *place = Bucket {
                    change: tick(start),
                    unclear: tick(end) - tick(start),
                    minutes,
                };
            }
        }
        buckets
    }

    /// The offset in milliseconds. `None` for a time in or near a skipped or repeated hour, and
    /// wherever else the table cannot tell.
    #[inline(always)]
    pub fn offset(&self, wall: i64) -> Option<i64> {
        let since_first = wall.wrapping_sub(FIRST) as u64;
        let bucket = self.0.get((since_first / WIDTH as u64) as usize)?;
        let tick = (since_first / TICK as u64) as u16;
        let is_clear = tick.wrapping_sub(bucket.change) > bucket.unclear;
        is_clear.then_some(
            i64::from(bucket.minutes[usize::from(tick >= bucket.change)]) * civil::MINUTE,
        )
    }
}
