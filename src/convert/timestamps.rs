//! One timestamp column of one chunk: read, held to its rules, and taken to UTC, a block at a time.

use std::ops::Range;

use super::block::{BlockBuffers, BlockRows, Fault, TimestampColumn};
use super::lenders::Lender;
use super::method::{Block, MethodInput, MethodReader};
use super::periods::PeriodReader;
use super::validity::Validity;
use super::zones::ZoneResolver;
use crate::base::cells::{BlockValues, Cells};
use crate::base::civil::{self, Civil, DAY, HOUR, MINUTE};
use crate::base::error::Result;
use crate::base::limits::blocks;
use crate::base::mark::Mark;
use crate::base::time_range::TimeRange;
use crate::bind::address::ColumnAddress;
use crate::bind::job::{Column, InputColumn, Job};
use crate::detect::date_part::DatePart;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::interval_names::PeriodName;
use crate::detect::rivals::BlockOrigin;
use crate::detect::traits::is_date_cell;
use crate::kernel::cpu::vectorised;
use crate::kernel::marks::{MarkSummary, find_marked};
use crate::plan::model::{Method, Plan};
use crate::settings::values::{ColumnType, Offsets, Precision, Shadow};
use crate::table::answers::ByCell;
use crate::table::chunk::{Chunk, ChunkColumn};
use crate::zone::database::Zone;
use crate::zone::statement::StatedZone;

/// The instants that 64 bits of nanoseconds can hold, in whole milliseconds.
const NANOSECOND_RANGE: Range<i64> = i64::MIN / 1_000_000..i64::MAX / 1_000_000;

/// One thread's parsers for one timestamp column of one input.
pub struct TimestampReader<'a> {
    slot: &'a InputColumn,
    method: MethodReader,
    /// With the positions of their columns: the time of day and then AM and PM.
    clock_lenders: Vec<(usize, Lender)>,
    offset_lender: Option<(usize, Lender)>,
    periods: Option<PeriodReader>,
    zone_resolver: ZoneResolver<'a>,
    swaps_date_cells: bool,
    must_fit_nanoseconds: bool,
    /// The zone whose changes of the clocks the rows may follow, though the file states standard time.
    seasonal_zone: Option<&'static Zone>,
    has_time_of_day: bool,
    has_hour_beyond_twelve: bool,
}

impl<'a> TimestampReader<'a> {
    pub fn new(
        job: &'a Job,
        plan: &Plan,
        address: ColumnAddress,
        method: &Method,
    ) -> TimestampReader<'a> {
        let slot = &job.inputs[address];
        let rules = &slot.rules;
        let lender_at = |position: usize| {
            job.column_at(ColumnAddress {
                position,
                ..address
            })
        };
        let counts_hours = |column: &Column| {
            column.date_part == Some(DatePart::Hour)
                || PeriodName::of(&column.name) == PeriodName::Sure(Some(HOUR))
        };
        let times = slot
            .time_column
            .map(|at| (at, Lender::of_times(rules, counts_hours(lender_at(at)))));
        let meridiems = slot
            .meridiem_column
            .map(|at| (at, Lender::Meridiems(ByCell::default())));
        let periods = slot.period_column.zip(rules.period_millis);
        // The stages go by the instants of a column that is written as text.
        let is_counted = rules.column_type == ColumnType::Timestamp
            || rules.column_type == ColumnType::Text && job.settings.has_stages();
        let has_date_cells = job.sources[address.source].date_system.is_some();
        TimestampReader {
            slot,
            method: MethodReader::new(method, plan.inputs[address].serials, rules, has_date_cells),
            clock_lenders: times.into_iter().chain(meridiems).collect(),
            offset_lender: slot.offset_column.map(|at| {
                (
                    at,
                    Lender::Offsets(lender_at(at).zone_label, ByCell::default()),
                )
            }),
            periods: periods.map(|(at, millis)| PeriodReader::new(at, millis)),
            zone_resolver: ZoneResolver::new(
                slot,
                plan.zone_of(job, address),
                job.stages.every.is_some(),
            ),
            must_fit_nanoseconds: rules.precision == Precision::Nanos && is_counted,
            swaps_date_cells: plan.inputs[address].swaps_date_cells,
            seasonal_zone: slot.zone_statement.as_ref().and_then(|statement| {
                match statement.meaning {
                    StatedZone::StandardTime { seasonal, .. } => Some(seasonal),
                    _ => None,
                }
            }),
            has_time_of_day: periods.is_some(),
            has_hour_beyond_twelve: periods.is_some(),
        }
    }

    pub fn read(
        &mut self,
        table: &Chunk,
        position: usize,
        series: Option<&[u64]>,
        evidence: &mut ColumnEvidence,
        buffers: &mut BlockBuffers,
    ) -> Result<TimestampColumn> {
        let slot = self.slot;
        let precision = self.slot.rules.precision;
        let input = self.method.input(table, position)?;
        let text_of = |(position, _): &(usize, Lender)| table.text(*position);
        let clocks = self
            .clock_lenders
            .iter()
            .map(text_of)
            .collect::<Result<Vec<_>>>()?;
        let offsets = self.offset_lender.as_ref().map(text_of).transpose()?;
        let period_numbers = self
            .periods
            .as_ref()
            .map(|periods| table.text(periods.position));
        let period_numbers = period_numbers.transpose()?;
        evidence.has_wall_clock |= self.periods.is_some();
        let zones = slot
            .zone_columns
            .iter()
            .map(|position| table.text(*position))
            .collect::<Result<Vec<_>>>()?;
        let mut stamps = TimestampColumn::default();
        let mut instants = Vec::with_capacity(table.rows);
        let mut all_nanos = vec![
            0;
            if precision == Precision::Millis {
                0
            } else {
                table.rows
            }
        ];
        let mut validity = Validity::new(table.rows);

        for range in blocks(table.rows) {
            // PERF: results are made in place, in memory that the kernel fetched during the last block.
            instants.resize(range.end, 0);
            let millis = &mut instants[range.clone()];
            let marks = &mut buffers.marks[..range.len()];
            let nanos = all_nanos.get_mut(range.clone()).unwrap_or_default();
            let scratch = &mut buffers.scratch;
            let origin = BlockOrigin {
                table,
                first_row: range.start,
                series: series.map(|series| &series[range.clone()]),
            };
            let block = Block {
                origin,
                out: BlockValues {
                    millis,
                    marks,
                    nanos,
                },
                scratch,
            };
            let summary = self
                .method
                .read(&input, block, evidence, &mut stamps.counts);
            let mut rows = BlockRows {
                range: range.clone(),
                millis,
                marks,
                nanos,
                summary,
                stamps: &mut stamps,
            };
            note_unreadable(&mut rows, slot.rules.options.required == Some(true));
            if let (true, MethodInput::Text(column)) = (self.swaps_date_cells, &input) {
                swap_date_cells(&mut rows, column.cells(range.clone(), scratch));
            }
            if let Some(ChunkColumn::Ends { next_day, .. }) = table.columns.get(position) {
                add_days(&mut rows, next_day);
            }
            for ((at, lender), column) in self.clock_lenders.iter_mut().zip(&clocks) {
                lender.lend(
                    &mut rows,
                    column.cells(range.clone(), scratch),
                    *at,
                    &slot.rules,
                    evidence,
                );
            }
            self.note_clocks(&rows, evidence);
            if let Some(((at, lender), column)) = self.offset_lender.as_mut().zip(offsets.as_ref())
            {
                lender.lend(
                    &mut rows,
                    column.cells(range.clone(), scratch),
                    *at,
                    &slot.rules,
                    evidence,
                );
            }
            self.apply_rules(&mut rows);
            rows.stamps.has_own_zones |= rows.summary.any(Mark::ANY_ZONE);
            if let Some((periods, numbers)) = self.periods.as_mut().zip(period_numbers.as_ref()) {
                self.zone_resolver.find_zones(&mut rows, &zones, scratch);
                let cells = numbers.cells(range.clone(), scratch);
                periods.place(&mut rows, cells, |row| self.zone_resolver.zone_of(row));
            } else if slot.rules.is_instant() {
                self.zone_resolver.apply(&mut rows, &zones, scratch);
            }
            if self.must_fit_nanoseconds {
                reject_beyond_nanoseconds(&mut rows);
            }
            count(rows, precision, &mut validity);
        }
        stamps.instants = instants;
        stamps.nanos = all_nanos;
        stamps.nulls = validity.finish();
        stamps.faults.sort_by_key(|(row, _)| *row);
        let counts = &mut stamps.counts;
        counts.nulls = stamps
            .nulls
            .as_ref()
            .map_or(0, |nulls| nulls.null_count() - stamps.faults.len())
            as u64;
        counts.filled = table.rows as u64 - counts.nulls;
        counts.has_time_of_day = self.has_time_of_day;
        counts.has_hour_beyond_twelve = self.has_hour_beyond_twelve;
        self.zone_resolver.finish(&mut stamps, series);
        Ok(stamps)
    }

    /// Notes what the wall clocks show, before any zone moves them.
    fn note_clocks(&mut self, rows: &BlockRows<'_>, evidence: &mut ColumnEvidence) {
        if !rows.summary.any(Mark::HAS_TIME) || rows.summary.all(Mark::HAS_OFFSET) {
            return;
        }
        let is_wall_clock = |mark: Mark| mark.has(Mark::HAS_TIME) && mark.needs_zone();
        let walls = || {
            rows.millis
                .iter()
                .zip(&*rows.marks)
                .filter(|(_, mark)| is_wall_clock(**mark))
                .map(|(wall, _)| *wall)
        };
        evidence.has_wall_clock |= walls().next().is_some();
        self.has_time_of_day = self.has_time_of_day || walls().any(|wall| wall % DAY != 0);
        self.has_hour_beyond_twelve = self.has_hour_beyond_twelve
            || walls().any(|wall| !(HOUR..13 * HOUR).contains(&wall.rem_euclid(DAY)));
        if let Some(zone) = self.seasonal_zone {
            let interval = self.slot.rules.interval_millis;
            for wall in walls() {
                evidence.near_changes.add(wall - interval, zone);
            }
        }
    }

    fn apply_rules(&self, rows: &mut BlockRows<'_>) {
        let rules = &self.slot.rules;
        if rules.column_type == ColumnType::Date
            && rows.summary.any(Mark::HAS_TIME | Mark::ANY_ZONE)
        {
            rows.reject_if(Fault::HasTimeOfDay, |mark| {
                mark.has(Mark::HAS_TIME | Mark::ANY_ZONE)
            });
        }
        if (rules.offsets == Offsets::Forbid || rules.column_type == ColumnType::Time)
            && rows.summary.any(Mark::ANY_ZONE)
        {
            rows.reject_if(Fault::OffsetForbidden, |mark| mark.has_zone());
        }
        if matches!(rules.offsets, Offsets::Require | Offsets::UtcOnly)
            && !rows.summary.all(Mark::HAS_OFFSET)
        {
            rows.reject_if(Fault::OffsetMissing, |mark| !mark.has_zone());
        }
        if rules.offsets == Offsets::UtcOnly && rows.summary.any(Mark::OFFSET_BITS) {
            rows.reject_if(Fault::NotUtc, |mark| mark.has(Mark::OFFSET_BITS));
        }
        if rules.offsets != Offsets::Ignore && rows.summary.any(Mark::UNKNOWN_ZONE) {
            rows.reject_if(Fault::UnknownZone, |mark| mark.has(Mark::UNKNOWN_ZONE));
        }

        if rules.has_shadow(Shadow::InputOffset) {
            rows.stamps.input_offsets.extend(
                rows.marks
                    .iter()
                    .map(|mark| mark.offset_minutes().map(|minutes| minutes as i16)),
            );
        }
        if rules.offsets == Offsets::Ignore && rows.summary.any(Mark::ANY_ZONE) {
            for (millis, mark) in rows.millis.iter_mut().zip(rows.marks.iter_mut()) {
                *millis += i64::from(mark.offset_minutes().unwrap_or(0)) * MINUTE;
                *mark = mark.without(Mark::ANY_ZONE | Mark::OFFSET_BITS);
            }
            rows.summary = MarkSummary::of(rows.marks);
        }
    }
}

/// `next_day` has rows of the whole chunk, in order.
fn add_days(rows: &mut BlockRows<'_>, next_day: &[usize]) {
    let from_here = &next_day[next_day.partition_point(|row| *row < rows.range.start)..];
    for row in from_here.iter().take_while(|row| **row < rows.range.end) {
        rows.millis[row - rows.range.start] += DAY;
    }
}

fn swap_date_cells(rows: &mut BlockRows<'_>, cells: Cells<'_>) {
    for (millis, _) in rows
        .millis
        .iter_mut()
        .zip(cells.iter())
        .filter(|(_, cell)| is_date_cell(cell))
    {
        let Civil {
            year, month, day, ..
        } = Civil::from_millis(*millis);
        *millis = civil::days_from_civil(year, day.min(12), month) * DAY + millis.rem_euclid(DAY);
    }
}

fn reject_beyond_nanoseconds(rows: &mut BlockRows<'_>) {
    for row in 0..rows.millis.len() {
        if !NANOSECOND_RANGE.contains(&rows.millis[row]) && rows.marks[row].has_value() {
            rows.reject(row, Fault::BeyondNanoseconds);
        }
    }
}

fn note_unreadable(rows: &mut BlockRows<'_>, is_required: bool) {
    let flags = if is_required {
        Mark::NO_VALUE
    } else {
        Mark::BAD
    };
    let mut from = if rows.summary.any(flags) {
        0
    } else {
        rows.marks.len()
    };
    while let Some(row) = find_marked(rows.marks, from, flags) {
        rows.reject(
            row,
            if rows.marks[row].is_bad() {
                Fault::Unreadable
            } else {
                Fault::Empty
            },
        );
        from = row + 1;
    }
}

/// Counts a finished block while it is still in the cache.
fn count(rows: BlockRows<'_>, precision: Precision, validity: &mut Validity) {
    let BlockRows {
        range,
        millis,
        marks,
        nanos,
        summary,
        stamps,
    } = rows;
    let loses_digits =
        |(nanos, mark): &(&u32, &Mark)| mark.has(Mark::FLOORED) && *nanos % 1000 != 0;
    stamps.counts.floored += match precision {
        Precision::Millis => summary.count(marks, Mark::FLOORED),
        Precision::Micros => nanos.iter().zip(&*marks).filter(loses_digits).count() as u64,
        Precision::Nanos => 0,
    };
    let extent = vectorised!(|| {
        if !summary.any(Mark::NO_VALUE) {
            return TimeRange::of(millis.iter().copied());
        }
        for (marks, byte) in marks
            .chunks(64)
            .zip(validity.bytes()[range.start / 8..].chunks_mut(8))
        {
            let bits = marks.iter().enumerate().fold(0, |bits, (bit, mark)| {
                bits | u64::from(mark.has_value()) << bit
            });
            byte.copy_from_slice(&bits.to_le_bytes()[..byte.len()]);
        }
        // Any real value can stand in for the nulls without changing the extent.
        let Some(first) = marks.iter().position(|mark| mark.has_value()) else {
            return TimeRange::default();
        };
        let stand_in = millis[first];
        TimeRange::of(millis.iter().zip(&*marks).map(|(millis, mark)| {
            if mark.has_value() { *millis } else { stand_in }
        }))
    });
    stamps.range = stamps.range.with(extent);
}
