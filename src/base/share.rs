//! How many of some things, to hold against a rule's threshold.

/// A part of a whole. It is compared exactly, without rounding. Of nothing, it is at least and at most any share.
#[derive(Clone, Copy)]
pub struct Share {
    part: u64,
    whole: u64,
}

impl Share {
    pub fn of<Count: TryInto<u64>>(part: Count, whole: Count) -> Share {
        Share {
            part: part.try_into().unwrap_or(0),
            whole: whole.try_into().unwrap_or(0),
        }
    }

    pub fn is_at_least(self, percent: u64) -> bool {
        self.part * 100 >= self.whole * percent
    }

    pub fn is_at_most(self, percent: u64) -> bool {
        self.part * 100 <= self.whole * percent
    }
}
