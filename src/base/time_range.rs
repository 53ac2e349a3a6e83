//! The span of time that some values cover.

/// The least and greatest of some instants. It is empty while `min > max`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeRange {
    pub min: i64,
    pub max: i64,
}

impl Default for TimeRange {
    fn default() -> TimeRange {
        TimeRange {
            min: i64::MAX,
            max: i64::MIN,
        }
    }
}

impl TimeRange {
    #[inline(always)]
    pub fn with(self, other: TimeRange) -> TimeRange {
        TimeRange {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    #[inline(always)]
    pub fn of(values: impl Iterator<Item = i64>) -> TimeRange {
        values.fold(TimeRange::default(), |extent, value| {
            extent.with(TimeRange {
                min: value,
                max: value,
            })
        })
    }
}

impl TimeRange {
    /// The least and the greatest, unless it is empty.
    pub fn ends(self) -> Option<(i64, i64)> {
        (self.min <= self.max).then_some((self.min, self.max))
    }
}
