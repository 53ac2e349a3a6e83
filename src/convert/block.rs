//! What the steps of reading a timestamp column share: a block on its way to UTC, and the column that it joins.

use std::ops::Range;

use arrow_buffer::NullBuffer;

use crate::base::limits::BLOCK_ROWS;
use crate::base::mark::Mark;
use crate::base::time_range::TimeRange;
use crate::kernel::marks::MarkSummary;
use crate::table::scratch::Scratch;
use crate::zone::database::ZoneId;
use crate::zone::repeated::RepeatedHourRow;

/// Why a row's value is bad. It is put in words only if someone will read them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Unreadable,
    Empty,
    UnknownZone,
    OffsetMissing,
    OffsetForbidden,
    NotUtc,
    HasTimeOfDay,
    BeyondNanoseconds,
    /// It lies between two steps of `every`. The start of its grid is kept only for the first such row.
    OffGrid {
        grid_start: Option<i64>,
    },
    /// It is not of the type that the settings give its column.
    NotOfType,
    /// It has a time of day or an offset, to which no period can be added.
    NoDateForPeriod,
    /// These six are in another column, whose position they give.
    PeriodCell(usize),
    PeriodBeyondDay {
        position: usize,
        /// In days since 1970.
        day: i32,
        periods: u32,
        zone: ZoneId,
    },
    TimeCell(usize),
    MeridiemCell(usize),
    OffsetCell(usize),
    ZoneCell(usize),
    Repeated(ZoneId),
    Nonexistent(ZoneId),
}

/// What daylight saving time did to a column's values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct DstCounts {
    /// Repeated times that row order settled.
    pub repeated_inferred: u64,
    /// Repeated times taken as the earlier instant because it did not.
    pub repeated_assumed: u64,
    /// Repeated times that `ambiguousTime` settled or made null.
    pub repeated_by_setting: u64,
    /// Skipped times that were moved by the gap.
    pub nonexistent_moved: u64,
    /// Skipped times that were made null.
    pub nonexistent_nulled: u64,
}

/// Counts of a column's values, for the report and the warnings.
#[derive(Clone, Debug, Default)]
pub struct ValueCounts {
    pub nulls: u64,
    /// The cells that are not null, good or bad, of a column that can have bad ones.
    pub filled: u64,
    pub bad: u64,
    /// Those of the bad values that a lent time, half of the day or zone made so.
    pub bad_times: u64,
    pub bad_meridiems: u64,
    pub bad_zones: u64,
    /// In a column of zones, the first that is not UTC.
    pub first_other_zone: Option<String>,
    /// Some cell of its offset column names a zone.
    pub has_zone_for_offset: bool,
    /// Of clocks that were lent AM or PM: those that it moved, and those that were already past 13:00.
    pub moved_by_meridiem: u64,
    pub afternoons: u64,
    /// Numbers with grouping, a unit or an unusual sign.
    pub formatted: u64,
    /// `tidy` met padded text after its first rows, and trimmed it as it passed.
    pub was_trimmed: bool,
    /// It passed blank cells that trimming would make null, as no text near them was padded.
    pub has_untrimmed_nulls: bool,
    pub floored: u64,
    /// Numbers that are valid in a detected unit but far from the plausible years.
    pub outlying: u64,
    /// Dates whose time column was empty.
    pub without_time: u64,
    /// Wall clocks whose zone and offset columns were empty.
    pub without_zone: u64,
    /// Some wall clock was not at midnight, and some was outside the hours 1 to 12.
    pub has_time_of_day: bool,
    pub has_hour_beyond_twelve: bool,
    pub dst: DstCounts,
    /// Wall-clock times, as examples for warnings.
    pub first_assumed: Option<i64>,
    pub first_moved: Option<i64>,
}

impl ValueCounts {
    pub fn count_faults(&mut self, faults: &[(usize, Fault)]) {
        self.bad = faults.len() as u64;
        for (_, fault) in faults {
            match fault {
                Fault::TimeCell(_) | Fault::HasTimeOfDay => self.bad_times += 1,
                Fault::MeridiemCell(_) => self.bad_meridiems += 1,
                Fault::OffsetCell(_) | Fault::ZoneCell(_) => self.bad_zones += 1,
                _ => {}
            }
        }
    }

    pub fn absorb(&mut self, later: &ValueCounts) {
        self.nulls += later.nulls;
        self.filled += later.filled;
        self.bad += later.bad;
        self.bad_times += later.bad_times;
        self.bad_meridiems += later.bad_meridiems;
        self.bad_zones += later.bad_zones;
        if self.first_other_zone.is_none() {
            self.first_other_zone.clone_from(&later.first_other_zone);
        }
        self.has_zone_for_offset |= later.has_zone_for_offset;
        self.moved_by_meridiem += later.moved_by_meridiem;
        self.afternoons += later.afternoons;
        self.formatted += later.formatted;
        self.was_trimmed |= later.was_trimmed;
        self.has_untrimmed_nulls |= later.has_untrimmed_nulls;
        self.floored += later.floored;
        self.outlying += later.outlying;
        self.without_time += later.without_time;
        self.without_zone += later.without_zone;
        self.has_time_of_day |= later.has_time_of_day;
        self.has_hour_beyond_twelve |= later.has_hour_beyond_twelve;
        self.dst.repeated_by_setting += later.dst.repeated_by_setting;
        self.dst.nonexistent_moved += later.dst.nonexistent_moved;
        self.dst.nonexistent_nulled += later.dst.nonexistent_nulled;
        self.first_moved = self.first_moved.or(later.first_moved);
        self.dst.repeated_assumed += later.dst.repeated_assumed;
        self.first_assumed = self.first_assumed.or(later.first_assumed);
    }
}

/// A row of a chunk that bears on the repeated hour.
#[derive(Clone, Copy)]
pub struct NotedRow {
    pub row: usize,
    pub hour_row: RepeatedHourRow,
    /// For a repeated time, its wall clock.
    pub wall: i64,
    /// Its run, once rows have been put in order.
    pub run: Option<u64>,
}

/// One timestamp column of one chunk.
#[derive(Default)]
pub struct TimestampColumn {
    pub instants: Vec<i64>,
    /// Past each millisecond. It is empty if the output has no finer unit.
    pub nanos: Vec<u32>,
    pub nulls: Option<NullBuffer>,
    pub range: TimeRange,
    /// Minutes, for the shadow `inputOffset`.
    pub input_offsets: Vec<Option<i16>>,
    /// For the type `day` and for `every`, where rows have zones of their own.
    pub zones: Vec<ZoneId>,
    /// Some value had an offset or a zone of its own.
    pub has_own_zones: bool,
    pub noted_rows: Vec<NotedRow>,
    pub faults: Vec<(usize, Fault)>,
    pub counts: ValueCounts,
}

impl TimestampColumn {
    pub fn is_valid(&self, row: usize) -> bool {
        self.nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row))
    }

    /// Works the range out again, after instants have been moved.
    pub fn measure_range(&mut self) {
        self.range = TimeRange::of(
            (0..self.instants.len())
                .filter(|row| self.is_valid(*row))
                .map(|row| self.instants[row]),
        );
    }
}

/// The working arrays of one block, which all of a thread's columns share.
pub struct BlockBuffers {
    pub scratch: Scratch,
    pub millis: Vec<i64>,
    pub marks: Vec<Mark>,
}

impl Default for BlockBuffers {
    fn default() -> BlockBuffers {
        BlockBuffers {
            scratch: Scratch::default(),
            millis: vec![0; BLOCK_ROWS],
            marks: vec![Mark::PLAIN; BLOCK_ROWS],
        }
    }
}

/// A block on its way to UTC.
pub struct BlockRows<'a> {
    pub range: Range<usize>,
    pub millis: &'a mut [i64],
    pub marks: &'a mut [Mark],
    pub nanos: &'a mut [u32],
    pub summary: MarkSummary,
    pub stamps: &'a mut TimestampColumn,
}

impl BlockRows<'_> {
    pub fn reject(&mut self, row: usize, fault: Fault) {
        self.replace(row, 0, Mark::BAD);
        self.stamps.faults.push((self.range.start + row, fault));
    }

    /// The summary may go on claiming bits that only the old mark had. That is safe, as it only lets steps be skipped
    /// when no row, or every row, has a bit.
    pub fn replace(&mut self, row: usize, millis: i64, mark: Mark) {
        self.millis[row] = millis;
        self.marks[row] = mark;
        self.summary = MarkSummary {
            any: self.summary.any | mark,
            all: self.summary.all & mark,
        };
    }

    pub fn reject_if(&mut self, fault: Fault, is_wrong: impl Fn(Mark) -> bool) {
        for row in 0..self.marks.len() {
            if self.marks[row].has_value() && is_wrong(self.marks[row]) {
                self.reject(row, fault);
            }
        }
    }
}
