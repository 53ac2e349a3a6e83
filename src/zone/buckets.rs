//! A flat table from wall-clock time to offset, so that the usual value needs no search.

use jiff::tz::TimeZone;

use super::{millis, timestamp};
use crate::civil;

const FIRST: i64 = civil::year_start(1900);
const LAST: i64 = civil::year_start(2101);
/// About 25 days: short enough that a bucket seldom holds two transitions.
const SHIFT: u32 = 31;
const WIDTH: i64 = 1 << SHIFT;

/// Within a bucket, `before` holds up to `change`, and `after` from `unclear` milliseconds later.
#[derive(Clone, Copy)]
struct Bucket {
    change: u32,
    unclear: u32,
    offsets: [i32; 2],
}

const UNCLEAR: Bucket = Bucket { change: 0, unclear: u32::MAX, offsets: [0; 2] };

pub struct Buckets(Vec<Bucket>);

impl Buckets {
    pub(super) fn of(rules: &TimeZone) -> Buckets {
        let start = FIRST - 2 * civil::DAY;
        let mut offset = millis(rules.to_offset(timestamp(start)));
        // Each change is the stretch of wall clock that it skips or repeats, and the offset after it.
        let mut previous = offset;
        let mut changes = rules
            .following(timestamp(start))
            .map(|transition| {
                let (at, after) = (transition.timestamp().as_second() * 1000, millis(transition.offset()));
                let before = std::mem::replace(&mut previous, after);
                (at + before.min(after), at + before.max(after), after)
            })
            .peekable();

        let mut buckets = Vec::new();
        for from in (FIRST..LAST).step_by(WIDTH as usize) {
            let mut bucket = Bucket { change: 0, unclear: 0, offsets: [offset as i32; 2] };
            let mut count = 0;
            while let Some(&(start, end, after)) = changes.peek().filter(|(start, ..)| *start < from + WIDTH) {
                let (start_here, end_here) = ((start - from).max(0), (end - from).max(0));
                bucket.change = start_here as u32;
                bucket.unclear = (end_here - start_here) as u32;
                bucket.offsets[1] = after as i32;
                count += 1;
                if end > from + WIDTH {
                    break;
                }
                offset = after;
                changes.next();
            }
            buckets.push(if count > 1 { UNCLEAR } else { bucket });
        }
        Buckets(buckets)
    }

    /// The offset in milliseconds, unless the time is skipped, repeated or beyond the table.
    #[inline(always)]
    pub fn offset(&self, wall: i64) -> Option<i64> {
        let since_first = wall.wrapping_sub(FIRST);
        let bucket = self.0.get((since_first >> SHIFT) as usize)?;
        let within = (since_first & (WIDTH - 1)) as u32;
        let is_clear = within.wrapping_sub(bucket.change) >= bucket.unclear;
        is_clear.then_some(i64::from(bucket.offsets[usize::from(within >= bucket.change)]))
    }
}
