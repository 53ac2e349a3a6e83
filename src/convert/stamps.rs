//! One timestamp column of one chunk: read, held to its rules, and taken to UTC, a block at a time.

use std::ops::Range;
use std::sync::Arc;

use arrow_buffer::NullBuffer;

use super::engine::{Block, Engine};
use super::job::Slot;
use super::plain::Validity;
use super::plan::Method;
use super::zones::{Sighted, Zoner};
use crate::civil::{DAY, MINUTE};
use crate::detect::evidence::ColumnEvidence;
use crate::detect::survey::Origin;
use crate::error::Result;
use crate::format::Format;
use crate::kernel::mark::{self, Summary};
use crate::kernel::{Cells, vectorised};
use crate::parse::{Formats, Parser};
use crate::report::DstCounts;
use crate::settings::{ColumnType, Offsets, Shadow};
use crate::table::{BLOCK_ROWS, Scratch, Table, blocks};
use crate::zone::{ZoneId, parse_offset};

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
    /// These three are in another column, whose position they give.
    TimeCell(usize),
    OffsetCell(usize),
    ZoneCell(usize),
    Repeated(ZoneId),
    Nonexistent(ZoneId),
}

/// The least and greatest of some instants. It is empty while `min > max`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    pub min: i64,
    pub max: i64,
}

impl Default for Extent {
    fn default() -> Extent {
        Extent { min: i64::MAX, max: i64::MIN }
    }
}

impl Extent {
    #[inline(always)]
    pub fn with(self, other: Extent) -> Extent {
        Extent { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    #[inline(always)]
    pub fn of(values: impl Iterator<Item = i64>) -> Extent {
        values.fold(Extent::default(), |extent, value| extent.with(Extent { min: value, max: value }))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub nulls: u64,
    pub bad: u64,
    pub floored: u64,
    /// Numbers that are valid in a detected unit but far from the plausible years.
    pub outlying: u64,
    pub dst: DstCounts,
    /// Wall-clock times, as examples for warnings.
    pub first_assumed: Option<i64>,
    pub first_moved: Option<i64>,
}

impl Tally {
    pub fn absorb(&mut self, later: &Tally) {
        self.nulls += later.nulls;
        self.bad += later.bad;
        self.floored += later.floored;
        self.outlying += later.outlying;
        self.dst.repeated_by_setting += later.dst.repeated_by_setting;
        self.dst.nonexistent_moved += later.dst.nonexistent_moved;
        self.dst.nonexistent_nulled += later.dst.nonexistent_nulled;
        self.first_moved = self.first_moved.or(later.first_moved);
    }
}

#[derive(Default)]
pub struct Stamps {
    pub instants: Vec<i64>,
    pub nulls: Option<NullBuffer>,
    pub extent: Extent,
    /// Minutes, for the shadow `inputOffset`.
    pub input_offsets: Vec<Option<i16>>,
    /// For the type `day`, where rows have zones of their own.
    pub zones: Vec<ZoneId>,
    pub sightings: Vec<Sighted>,
    pub faults: Vec<(usize, Fault)>,
    pub tally: Tally,
}

/// The working arrays of one block, which all of a thread's columns share.
pub struct Workbench {
    pub scratch: Scratch,
    pub millis: Vec<i64>,
    pub marks: Vec<u32>,
}

impl Default for Workbench {
    fn default() -> Workbench {
        Workbench { scratch: Scratch::default(), millis: vec![0; BLOCK_ROWS], marks: vec![0; BLOCK_ROWS] }
    }
}

/// A block on its way to UTC.
pub struct Rows<'a> {
    pub range: Range<usize>,
    pub millis: &'a mut [i64],
    pub marks: &'a mut [u32],
    pub summary: Summary,
    pub stamps: &'a mut Stamps,
}

impl Rows<'_> {
    pub fn reject(&mut self, row: usize, fault: Fault) {
        self.replace(row, 0, mark::BAD);
        self.stamps.faults.push((self.range.start + row, fault));
    }

    /// The summary stays true, if no longer tight.
    pub fn replace(&mut self, row: usize, millis: i64, mark: u32) {
        (self.millis[row], self.marks[row]) = (millis, mark);
        self.summary = Summary { any: self.summary.any | mark, all: self.summary.all & mark };
    }

    fn reject_if(&mut self, fault: Fault, is_wrong: impl Fn(u32) -> bool) {
        for row in 0..self.marks.len() {
            if self.marks[row] & mark::NO_VALUE == 0 && is_wrong(self.marks[row]) {
                self.reject(row, fault);
            }
        }
    }
}

pub struct StampReader<'a> {
    slot: &'a Slot,
    engine: Engine,
    clock: Option<Parser>,
    zoner: Zoner<'a>,
}

const ANY_ZONE: u32 = mark::HAS_OFFSET | mark::NAMED_ZONE | mark::UNKNOWN_ZONE;

impl<'a> StampReader<'a> {
    pub fn new(slot: &'a Slot, method: &Method, has_date_cells: bool, reads_numbers: bool) -> StampReader<'a> {
        let rules = &slot.rules;
        let clock =
            || Parser::new(Formats::Enforced(Arc::new(Format::time_of_day())), rules.context, rules.nulls.clone());
        let engine = Engine::new(method, rules, has_date_cells, reads_numbers);
        StampReader { slot, engine, clock: slot.time_column.map(|_| clock()), zoner: Zoner::new(slot) }
    }

    pub fn read(
        &mut self,
        table: &Table,
        position: usize,
        series: Option<&[u64]>,
        evidence: &mut ColumnEvidence,
        bench: &mut Workbench,
    ) -> Result<Stamps> {
        let slot = self.slot;
        let input = self.engine.input(table, position)?;
        let times = slot.time_column.map(|position| table.text(position)).transpose()?;
        let offsets = slot.offset_column.map(|position| table.text(position)).transpose()?;
        let zones = slot.zone_columns.iter().map(|position| table.text(*position)).collect::<Result<Vec<_>>>()?;
        let (mut stamps, mut instants) = (Stamps::default(), Vec::with_capacity(table.rows));
        let mut validity = Validity::new(table.rows);

        for range in blocks(table.rows) {
            // PERF: results are made in place, in memory that the kernel fetched during the last block.
            instants.resize(range.end, 0);
            let (millis, marks, scratch) =
                (&mut instants[range.clone()], &mut bench.marks[..range.len()], &mut bench.scratch);
            let origin = Origin { table, first_row: range.start, series: series.map(|series| &series[range.clone()]) };
            let summary =
                self.engine.read(&input, Block { origin, millis, marks, scratch }, evidence, &mut stamps.tally);
            let mut rows = Rows { range: range.clone(), millis, marks, summary, stamps: &mut stamps };
            note_unreadable(&mut rows, slot.rules.options.required == Some(true));
            if let (Some(times), Some(position)) = (&times, slot.time_column) {
                self.add_times(&mut rows, times.cells(range.clone(), scratch), position);
            }
            if let (Some(offsets), Some(position)) = (&offsets, slot.offset_column) {
                self.add_offsets(&mut rows, offsets.cells(range.clone(), scratch), position);
            }
            self.apply_rules(&mut rows);
            if slot.rules.is_instant() {
                self.zoner.apply(&mut rows, &zones, scratch);
            }
            count(rows, &mut validity);
        }
        stamps.instants = instants;
        stamps.nulls = validity.finish();
        stamps.faults.sort_by_key(|(row, _)| *row);
        stamps.tally.bad = stamps.faults.len() as u64;
        stamps.tally.nulls = stamps.nulls.as_ref().map_or(0, |nulls| nulls.null_count() as u64) - stamps.tally.bad;
        self.zoner.finish(&mut stamps, series);
        Ok(stamps)
    }

    fn add_times(&mut self, rows: &mut Rows<'_>, cells: Cells<'_>, position: usize) {
        let Some(clock) = &mut self.clock else { return };
        let (mut times, mut marks) = (vec![0; cells.len()], vec![0; cells.len()]);
        clock.parse(cells, &mut times, &mut marks);
        for (row, (time, mark)) in times.into_iter().zip(marks).enumerate() {
            match rows.marks[row] {
                own if own & mark::NO_VALUE != 0 => {}
                // Databases write a date as midnight.
                own if own & ANY_ZONE != 0 || rows.millis[row] % DAY != 0 => rows.reject(row, Fault::HasTimeOfDay),
                _ if mark & mark::NO_VALUE != 0 => rows.reject(row, Fault::TimeCell(position)),
                _ => rows.replace(row, rows.millis[row] + time, mark),
            }
        }
    }

    fn add_offsets(&self, rows: &mut Rows<'_>, cells: Cells<'_>, position: usize) {
        for (row, cell) in cells.iter().enumerate() {
            if rows.marks[row] & (mark::NO_VALUE | ANY_ZONE) != 0 || self.slot.rules.nulls.is_null(cell) {
                continue;
            }
            match std::str::from_utf8(cell).ok().and_then(parse_offset) {
                Some(minutes) => rows.replace(
                    row,
                    rows.millis[row] - i64::from(minutes) * MINUTE,
                    rows.marks[row] | mark::with_offset(minutes),
                ),
                None => rows.reject(row, Fault::OffsetCell(position)),
            }
        }
    }

    fn apply_rules(&self, rows: &mut Rows<'_>) {
        let rules = &self.slot.rules;
        if rules.column_type == ColumnType::Date && rows.summary.any(mark::HAS_TIME | ANY_ZONE) {
            rows.reject_if(Fault::HasTimeOfDay, |mark| mark & (mark::HAS_TIME | ANY_ZONE) != 0);
        }
        if (rules.offsets == Offsets::Forbid || rules.column_type == ColumnType::Time) && rows.summary.any(ANY_ZONE) {
            rows.reject_if(Fault::OffsetForbidden, |mark| mark & ANY_ZONE != 0);
        }
        if matches!(rules.offsets, Offsets::Require | Offsets::UtcOnly) && !rows.summary.all(mark::HAS_OFFSET) {
            rows.reject_if(Fault::OffsetMissing, |mark| mark & ANY_ZONE == 0);
        }
        if rules.offsets == Offsets::UtcOnly && rows.summary.any(mark::OFFSET_BITS) {
            rows.reject_if(Fault::NotUtc, |mark| mark & mark::OFFSET_BITS != 0);
        }
        if rules.offsets != Offsets::Ignore && rows.summary.any(mark::UNKNOWN_ZONE) {
            rows.reject_if(Fault::UnknownZone, |mark| mark & mark::UNKNOWN_ZONE != 0);
        }
        let own_offset = |mark: u32| (mark & mark::HAS_OFFSET != 0).then(|| mark::offset_minutes(mark));
        if rules.has_shadow(Shadow::InputOffset) {
            rows.stamps
                .input_offsets
                .extend(rows.marks.iter().map(|mark| own_offset(*mark).map(|minutes| minutes as i16)));
        }
        if rules.offsets == Offsets::Ignore && rows.summary.any(ANY_ZONE) {
            for (millis, mark) in rows.millis.iter_mut().zip(rows.marks.iter_mut()) {
                *millis += i64::from(own_offset(*mark).unwrap_or(0)) * MINUTE;
                *mark &= !(ANY_ZONE | mark::OFFSET_BITS);
            }
            rows.summary = Summary::of(rows.marks);
        }
    }
}

fn note_unreadable(rows: &mut Rows<'_>, is_required: bool) {
    let flags = if is_required { mark::NO_VALUE } else { mark::BAD };
    let mut from = if rows.summary.any(flags) { 0 } else { rows.marks.len() };
    while let Some(row) = mark::find(rows.marks, from, flags) {
        rows.reject(row, if rows.marks[row] & mark::BAD != 0 { Fault::Unreadable } else { Fault::Empty });
        from = row + 1;
    }
}

/// Counts a finished block while it is still in the cache.
fn count(Rows { range, millis, marks, summary, stamps }: Rows<'_>, validity: &mut Validity) {
    stamps.tally.floored += summary.count(marks, mark::FLOORED);
    let extent = vectorised(
        #[inline(always)]
        || {
            if !summary.any(mark::NO_VALUE) {
                return Extent::of(millis.iter().copied());
            }
            for (marks, byte) in marks.chunks(64).zip(validity.bytes()[range.start / 8..].chunks_mut(8)) {
                let bits = marks
                    .iter()
                    .enumerate()
                    .fold(0, |bits, (bit, mark)| bits | u64::from(mark & mark::NO_VALUE == 0) << bit);
                byte.copy_from_slice(&bits.to_le_bytes()[..byte.len()]);
            }
            // Any real value can stand in for the nulls without changing the extent.
            let Some(first) = marks.iter().position(|mark| mark & mark::NO_VALUE == 0) else {
                return Extent::default();
            };
            let stand_in = millis[first];
            Extent::of(
                millis
                    .iter()
                    .zip(&*marks)
                    .map(|(millis, mark)| if mark & mark::NO_VALUE == 0 { *millis } else { stand_in }),
            )
        },
    );
    stamps.extent = stamps.extent.with(extent);
}
