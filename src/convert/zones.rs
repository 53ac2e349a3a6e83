//! Takes a column's wall-clock times to UTC: in one zone, or in each row's own.

use std::hint::select_unpredictable;

use foldhash::HashMap;

use super::block::{BlockRows, Fault, NotedRow, TimestampColumn};
use crate::base::limits::BLOCK_ROWS;
use crate::base::mark::Mark;
use crate::bind::job::InputColumn;
use crate::parse::nulls::trim;
use crate::settings::values::{AmbiguousTime, ColumnType, NonexistentTime};
use crate::table::interner::Interner;
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;
use crate::zone::buckets::OffsetTable;
use crate::zone::database::{LocalTime, Zone};
use crate::zone::repeated::RepeatedHourRow;
use crate::zone::statement;

/// A position in [`ZoneResolver::zones`], or one of the two values below.
type Index = u16;
const NO_ZONE: Index = Index::MAX;
const BAD_CELL: Index = Index::MAX - 1;

fn highest(zones: &[Index]) -> Index {
    zones.iter().fold(0, |most, zone| most.max(*zone))
}

fn without_own_zone<'a>(marks: impl Iterator<Item = &'a Mark>) -> u64 {
    marks.filter(|mark| mark.needs_zone()).count() as u64
}

/// The numbers under nulls mean nothing, and may wrap.
fn add_to_all(instants: &mut [i64], millis: i64) {
    if millis != 0 {
        for instant in instants {
            *instant = instant.wrapping_add(millis);
        }
    }
}

/// Finds each row's zone, and takes its wall clock to UTC.
pub struct ZoneResolver<'a> {
    slot: &'a InputColumn,
    /// The zones met so far, the column's own first.
    zones: Vec<&'static Zone>,
    buckets: Vec<&'static OffsetTable>,
    /// The distinct cells of the zone columns, and what each yields.
    cells: Interner,
    yields: Vec<Index>,
    /// For each row of the chunk so far; empty while all are in `timeZoneName`.
    row_zones: Vec<Index>,
    unclear: Vec<usize>,
    /// Whether a later step counts days in each row's zone.
    keeps_zones: bool,
}

impl<'a> ZoneResolver<'a> {
    pub fn new(slot: &'a InputColumn, zone: &'static Zone, has_grid: bool) -> ZoneResolver<'a> {
        let (buckets, cells, yields, row_zones, unclear) = Default::default();
        ZoneResolver {
            slot,
            zones: vec![zone],
            buckets,
            cells,
            yields,
            row_zones,
            unclear,
            keeps_zones: has_grid || slot.rules.column_type == ColumnType::Day,
        }
    }

    fn index_of(&mut self, zone: &'static Zone) -> Index {
        self.zones
            .iter()
            .position(|known| *known == zone)
            .unwrap_or_else(|| {
                self.zones.push(zone);
                self.zones.len() - 1
            }) as Index
    }

    /// Finds the zones of a block's rows, unless all are in the column's own. Says whether it did.
    pub fn find_zones(
        &mut self,
        rows: &mut BlockRows<'_>,
        columns: &[TextColumn<'_>],
        scratch: &mut Scratch,
    ) -> bool {
        let is_per_row = !columns.is_empty()
            || self.slot.rules.furthest_ahead_of.is_some()
            || rows.summary.any(Mark::NAMED_ZONE);
        if is_per_row {
            self.choose_zones(rows, columns, scratch);
        }
        is_per_row
    }

    /// Takes a block to UTC. With `intervalEnding`, it is each interval's start that is put in the zone.
    pub fn apply(
        &mut self,
        rows: &mut BlockRows<'_>,
        columns: &[TextColumn<'_>],
        scratch: &mut Scratch,
    ) {
        let interval = self.slot.rules.interval_millis;
        add_to_all(rows.millis, -interval);
        self.take_to_utc(rows, columns, scratch);
        add_to_all(rows.millis, interval);
    }

    fn take_to_utc(
        &mut self,
        rows: &mut BlockRows<'_>,
        columns: &[TextColumn<'_>],
        scratch: &mut Scratch,
    ) {
        let has_only_offsets =
            columns.is_empty() && self.slot.rules.options.offset_column.is_some();
        if has_only_offsets && !rows.summary.all(Mark::HAS_OFFSET) {
            rows.stamps.counts.without_zone += without_own_zone(rows.marks.iter());
        }
        if self.find_zones(rows, columns, scratch) {
            let known = self.buckets.len();
            self.buckets
                .extend(self.zones[known..].iter().map(|zone| zone.buckets()));
            let buckets = &self.buckets[..];
            let zones = &self.row_zones[rows.range.clone()];
            shift(rows, &mut self.unclear, |row| {
                buckets[usize::from(zones[row])]
            });
        } else if rows.summary.all(Mark::HAS_OFFSET) {
            return;
        } else if let Some(offset) = self.zones[0].fixed_offset {
            for (millis, mark) in rows
                .millis
                .iter_mut()
                .zip(&*rows.marks)
                .take(if offset == 0 { 0 } else { usize::MAX })
            {
                *millis -= if mark.is_wall_clock() { offset } else { 0 };
            }
        } else {
            let buckets = self.zones[0].buckets();
            shift(rows, &mut self.unclear, |_| buckets);
        }
        for row in std::mem::take(&mut self.unclear) {
            self.resolve(rows, row, self.zone_of(rows.range.start + row));
        }
    }

    /// `row` counts within the chunk.
    pub fn zone_of(&self, row: usize) -> &'static Zone {
        self.zones[self.row_zones.get(row).map_or(0, |zone| usize::from(*zone))]
    }

    fn choose_zones(
        &mut self,
        rows: &mut BlockRows<'_>,
        columns: &[TextColumn<'_>],
        scratch: &mut Scratch,
    ) {
        let mut all = std::mem::take(&mut self.row_zones);
        all.resize(rows.range.start, 0);
        all.resize(rows.range.end, NO_ZONE);
        let zones = &mut all[rows.range.start..];
        for (rank, (column, position)) in columns.iter().zip(&self.slot.zone_columns).enumerate() {
            let cells = column.cells(rows.range.clone(), scratch);
            let mut ids = [0; BLOCK_ROWS];
            let mut new_rows = Vec::new();
            self.cells
                .number(cells, &mut ids[..cells.len()], |row| new_rows.push(row));
            for row in new_rows {
                self.learn(cells.get(row));
            }
            let yields = &self.yields[..];
            let yielded = ids.iter().map(|id| yields[*id as usize]);
            if rank == 0 {
                zones
                    .iter_mut()
                    .zip(yielded)
                    .for_each(|(zone, found)| *zone = found)
            } else {
                zones.iter_mut().zip(yielded).for_each(|(zone, found)| {
                    *zone = select_unpredictable(*zone == NO_ZONE, found, *zone)
                })
            }
            if highest(zones) < BAD_CELL {
                break;
            }
            for (row, zone) in zones
                .iter_mut()
                .enumerate()
                .filter(|(_, zone)| **zone == BAD_CELL)
            {
                *zone = 0;
                if rows.marks[row].has_value() {
                    rows.reject(row, Fault::ZoneCell(*position));
                }
            }
        }
        if highest(zones) == NO_ZONE {
            if !columns.is_empty() {
                let unplaced = zones
                    .iter()
                    .zip(&*rows.marks)
                    .filter(|(zone, _)| **zone == NO_ZONE);
                rows.stamps.counts.without_zone += without_own_zone(unplaced.map(|(_, mark)| mark));
            }
            for zone in zones.iter_mut() {
                *zone = if *zone == NO_ZONE { 0 } else { *zone };
            }
        }

        if let Some(server) = self.slot.rules.furthest_ahead_of {
            let server_index = self.index_of(server);
            for ((zone, millis), mark) in zones.iter_mut().zip(&*rows.millis).zip(&*rows.marks) {
                let offset = |zone: &Zone| {
                    if !mark.has_offset() {
                        zone.local(*millis).usual_offset()
                    } else {
                        zone.offset_at(*millis)
                    }
                };
                if offset(server) > offset(self.zones[usize::from(*zone)]) {
                    *zone = server_index;
                }
            }
        }
        if rows.summary.any(Mark::NAMED_ZONE) {
            for (zone, mark) in zones.iter_mut().zip(&*rows.marks) {
                if let Some(id) = mark.zone_id() {
                    *zone = self.index_of(Zone::with_id(id));
                }
            }
        }
        self.row_zones = all;
    }

    /// Notes what a cell that has not been met before yields.
    fn learn(&mut self, cell: &[u8]) {
        let rules = &self.slot.rules;
        let name = String::from_utf8_lossy(trim(cell));
        let found = match rules.tree.as_ref().and_then(|tree| tree.get(&*name)) {
            Some(inherited) => inherited.map_or(NO_ZONE, |zone| self.index_of(zone)),
            None if rules.nulls.is_null(cell) => NO_ZONE,
            None => statement::in_cell(&name).map_or(BAD_CELL, |zone| self.index_of(zone)),
        };
        self.yields.push(found);
    }

    /// Applies the DST settings to a time that the flat table left.
    fn resolve(&self, rows: &mut BlockRows<'_>, row: usize, zone: &Zone) {
        let rules = &self.slot.rules;
        let wall = rows.millis[row];
        let tally = &mut rows.stamps.counts;
        let offset = match zone.local(wall) {
            LocalTime::Unique(offset) => Some(offset),
            LocalTime::Skipped { .. } if rules.nonexistent_time == NonexistentTime::Error => {
                return rows.reject(row, Fault::Nonexistent(zone.id));
            }
            LocalTime::Skipped { .. } if rules.nonexistent_time == NonexistentTime::Null => {
                tally.dst.nonexistent_nulled += 1;
                None
            }
            LocalTime::Skipped { before, after } => {
                tally.dst.nonexistent_moved += 1;
                tally
                    .first_moved
                    .get_or_insert(wall + rules.interval_millis);
                Some(if rules.nonexistent_time == NonexistentTime::Later {
                    before
                } else {
                    after
                })
            }
            LocalTime::Repeated { .. } if rules.ambiguous_time == AmbiguousTime::Error => {
                return rows.reject(row, Fault::Repeated(zone.id));
            }
            LocalTime::Repeated { before, after }
                if rules.ambiguous_time == AmbiguousTime::Infer =>
            {
                let hour_row = RepeatedHourRow {
                    series: 0,
                    instant: wall - before,
                    transition: Some(zone.next_transition(wall - before)),
                    length: before - after,
                };
                rows.stamps.noted_rows.push(NotedRow {
                    row: rows.range.start + row,
                    hour_row,
                    wall: wall + rules.interval_millis,
                    run: None,
                });
                Some(before)
            }
            LocalTime::Repeated { before, after } => {
                tally.dst.repeated_by_setting += 1;
                (rules.ambiguous_time != AmbiguousTime::Null).then_some(
                    if rules.ambiguous_time == AmbiguousTime::Later {
                        after
                    } else {
                        before
                    },
                )
            }
        };
        match offset {
            Some(offset) => rows.millis[row] = wall - offset,
            None => rows.replace(row, 0, Mark::EMPTY),
        }
    }

    /// Ends a chunk: adds to its repeated times the rows that tell their order.
    pub fn finish(&mut self, stamps: &mut TimestampColumn, groups: Option<&[u64]>) {
        let rules = &self.slot.rules;
        if !self.row_zones.is_empty() {
            stamps.has_own_zones = true;
            self.row_zones.resize(stamps.instants.len(), 0);
        }
        if self.keeps_zones {
            stamps.zones = self
                .row_zones
                .iter()
                .map(|zone| self.zones[usize::from(*zone)].id)
                .collect();
        }
        if rules.ambiguous_time == AmbiguousTime::Infer
            && self.zones.iter().any(|zone| zone.fixed_offset.is_none())
        {
            let series_of = |row: usize| {
                groups.map_or(0, |groups| groups[row]) ^ u64::from(self.zone_of(row).id)
            };
            let mut rows = match groups {
                None if self.row_zones.is_empty() => neighbours(stamps, &self.zones[..1], |_| 0),
                None => neighbours(stamps, &self.zones, |row| usize::from(self.row_zones[row])),
                Some(_) => neighbours_in_groups(stamps, series_of),
            };
            rows.extend(stamps.noted_rows.iter().map(|noted| noted.row));
            rows.sort_unstable();
            rows.dedup();
            let mut repeated = std::mem::take(&mut stamps.noted_rows)
                .into_iter()
                .peekable();
            let noted = |row: usize| {
                let hour_row = RepeatedHourRow {
                    series: 0,
                    instant: stamps.instants[row] - rules.interval_millis,
                    transition: None,
                    length: 0,
                };
                let mut noted = repeated
                    .next_if(|next| next.row == row)
                    .unwrap_or(NotedRow {
                        row,
                        hour_row,
                        wall: 0,
                        run: None,
                    });
                noted.hour_row.series = series_of(row);
                noted
            };
            stamps.noted_rows = rows.into_iter().map(noted).collect();
        }
        self.row_zones.clear();
        // A column of junk must not fill the memory.
        const MOST_CELLS: usize = 1 << 18;
        if self.yields.len() > MOST_CELLS {
            self.cells = Default::default();
            self.yields = Vec::new();
        }
    }
}

/// Subtracts each wall-clock time's offset, and lists the rows that have no plain one.
#[inline(always)]
fn shift<'a>(
    rows: &mut BlockRows<'_>,
    unclear: &mut Vec<usize>,
    buckets: impl Fn(usize) -> &'a OffsetTable,
) {
    let are_all_wall_clock = !rows.summary.any(Mark::HAS_OFFSET | Mark::NO_VALUE);
    let millis = &mut *rows.millis;
    let marks = &*rows.marks;
    for row in 0..millis.len().min(marks.len()) {
        let is_wall_clock = are_all_wall_clock || marks[row].is_wall_clock();
        match buckets(row).offset(millis[row]) {
            Some(offset) => millis[row] -= select_unpredictable(is_wall_clock, offset, 0),
            None => {
                std::hint::cold_path();
                if is_wall_clock {
                    unclear.push(row);
                }
            }
        }
    }
}

/// For rows that differ only in their zone: each zone's first and last row, and the rows on either
/// side of its repeated times.
fn neighbours(
    stamps: &TimestampColumn,
    zones: &[&Zone],
    zone_of: impl Fn(usize) -> usize,
) -> Vec<usize> {
    let is_valid = |row: usize| stamps.is_valid(row);
    let mut rows = Vec::new();
    let count = stamps.instants.len();
    for from_the_end in [false, true] {
        let mut is_wanted: Vec<bool> = zones
            .iter()
            .map(|zone| zone.fixed_offset.is_none())
            .collect();
        let wanted = is_wanted.iter().filter(|is_wanted| **is_wanted).count();
        let in_turn = (0..count).map(|step| if from_the_end { count - 1 - step } else { step });
        rows.extend(
            in_turn
                .filter(|row| {
                    is_wanted[zone_of(*row)]
                        && is_valid(*row)
                        && std::mem::take(&mut is_wanted[zone_of(*row)])
                })
                .take(wanted),
        );
    }
    for NotedRow { row, .. } in &stamps.noted_rows {
        let is_kin = |other: &usize| zone_of(*other) == zone_of(*row) && is_valid(*other);
        rows.extend(
            (0..*row)
                .rfind(is_kin)
                .into_iter()
                .chain((row + 1..count).find(is_kin)),
        );
    }
    rows
}

/// The same for any number of series, in one pass.
fn neighbours_in_groups(stamps: &TimestampColumn, series_of: impl Fn(usize) -> u64) -> Vec<usize> {
    let mut rows = Vec::new();
    let mut last_rows: HashMap<u64, (usize, bool)> = HashMap::default();
    let mut repeated = stamps.noted_rows.iter().map(|noted| noted.row).peekable();
    for row in (0..stamps.instants.len()).filter(|row| stamps.is_valid(*row)) {
        let is_repeated = repeated.next_if_eq(&row).is_some();
        match last_rows.insert(series_of(row), (row, is_repeated)) {
            Some((previous, was_repeated)) if is_repeated || was_repeated => {
                rows.extend([previous, row])
            }
            Some(_) => {}
            None => rows.push(row),
        }
    }
    rows.extend(last_rows.into_values().map(|(row, _)| row));
    rows
}
