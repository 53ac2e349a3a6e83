//! Columns that lend a timestamp column its time of day, its half of the day or its offset.

use std::sync::Arc;

use super::block::{BlockRows, Fault};
use crate::base::cells::{BlockValues, Cells};
use crate::base::civil::{DAY, HOUR, MINUTE};
use crate::base::mark::Mark;
use crate::bind::rules::Rules;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::zone_column::ZoneLabel;
use crate::format::compile::Format;
use crate::kernel::marks::MarkSummary;
use crate::parse::meridiem::is_pm;
use crate::parse::nulls::trim;
use crate::parse::parser::{BlockParser, Formats};
use crate::table::answers::ByCell;
use crate::zone::abbreviation::{self, AbbreviationMeaning};
use crate::zone::statement;

/// One lending column's reader on one thread.
pub enum Lender {
    Times(Box<TimeLender>),
    Meridiems(ByCell<Option<bool>>),
    Offsets(ZoneLabel, ByCell<OffsetCell>),
}

/// Adds times of day to dates.
pub struct TimeLender {
    parser: BlockParser,
    has_clock_pairs: bool,
    times: Vec<i64>,
    marks: Vec<Mark>,
}

/// What a cell of an offset column means.
pub enum OffsetCell {
    Null,
    Minutes(i32),
    /// An abbreviation whose offset has changed. A cell that is no offset has no meaning at any time.
    Changing(AbbreviationMeaning),
    /// The name of a zone, which is no offset.
    Zone,
}

impl Lender {
    /// With `counts_hours`, a number alone is an hour.
    pub fn of_times(rules: &Rules, counts_hours: bool) -> Lender {
        let mut format = Format::time_of_day();
        if counts_hours {
            format.patterns.extend(Format::built_in(&["H"]).patterns);
        }
        let parser = BlockParser::new(
            Formats::Enforced(Arc::new(format)),
            rules.context,
            rules.nulls.clone(),
        );
        Lender::Times(Box::new(TimeLender {
            parser,
            has_clock_pairs: false,
            times: Vec::new(),
            marks: Vec::new(),
        }))
    }

    /// `position` is that of the lending column, whose `cells` these are.
    pub fn lend(
        &mut self,
        rows: &mut BlockRows<'_>,
        cells: Cells<'_>,
        position: usize,
        rules: &Rules,
        evidence: &mut ColumnEvidence,
    ) {
        match self {
            Lender::Times(times) => times.add(rows, cells, position, rules, evidence),
            Lender::Meridiems(known) => add_meridiems(rows, known.answers(cells, is_pm), position),
            Lender::Offsets(label, known) => add_offsets(
                rows,
                known.answers(cells, |cell| offset_cell(cell, *label, rules)),
                position,
            ),
        }
    }
}

impl TimeLender {
    fn add(
        &mut self,
        rows: &mut BlockRows<'_>,
        cells: Cells<'_>,
        position: usize,
        rules: &Rules,
        evidence: &mut ColumnEvidence,
    ) {
        self.times.resize(cells.len(), 0);
        self.marks.resize(cells.len(), Mark::PLAIN);
        let times = &mut self.times[..];
        let marks = &mut self.marks[..];
        let summary = self.parser.parse(
            cells,
            BlockValues {
                millis: times,
                marks,
                nanos: rows.nanos,
            },
        );
        self.has_clock_pairs |= self.parser.take_notes().has_clock_pairs;
        if self.has_clock_pairs {
            evidence.offsets.add_pairs(cells);
        }
        if !summary.any(Mark::NO_VALUE)
            && !rows
                .summary
                .any(Mark::NO_VALUE | Mark::ANY_ZONE | Mark::HAS_TIME)
        {
            for (date, time) in rows.millis.iter_mut().zip(times) {
                *date += *time;
            }
            rows.marks.copy_from_slice(marks);
            rows.summary = summary;
            return;
        }
        let is_optional = rules.options.time_optional == Some(true);
        for (row, (time, mark)) in times.iter().zip(&*marks).enumerate() {
            match rows.marks[row] {
                date_mark if !date_mark.has_value() => {}
                // Databases write a date as midnight.
                date_mark if date_mark.has_zone() || rows.millis[row] % DAY != 0 => {
                    rows.reject(row, Fault::HasTimeOfDay)
                }
                _ if mark.has(Mark::EMPTY) && is_optional => rows.stamps.counts.without_time += 1,
                _ if !mark.has_value() => rows.reject(row, Fault::TimeCell(position)),
                _ => rows.replace(row, rows.millis[row] + time, *mark),
            }
        }
    }
}

/// An hour that only a 24-hour clock has needs no AM or PM, and must not be contradicted by one.
fn add_meridiems<'a>(
    rows: &mut BlockRows<'_>,
    halves: impl Iterator<Item = &'a Option<bool>>,
    position: usize,
) {
    for (row, is_pm) in halves.enumerate() {
        let row_mark = rows.marks[row];
        if !row_mark.has_value() || !row_mark.has(Mark::HAS_TIME) {
            continue;
        }
        let offset = row_mark.offset_minutes().unwrap_or(0);
        let hour = (rows.millis[row] + i64::from(offset) * MINUTE).rem_euclid(DAY) / HOUR;
        rows.stamps.counts.afternoons += u64::from(hour >= 13);
        match (hour, is_pm) {
            (1..=11, Some(true)) => {
                rows.millis[row] += 12 * HOUR;
                rows.stamps.counts.moved_by_meridiem += 1;
            }
            (12, Some(false)) => rows.millis[row] -= 12 * HOUR,
            (0..=11, Some(false)) | (12.., Some(true)) | (0 | 13.., None) => {}
            _ => rows.reject(row, Fault::MeridiemCell(position)),
        }
    }
}

fn offset_cell(cell: &[u8], label: ZoneLabel, rules: &Rules) -> OffsetCell {
    let text = std::str::from_utf8(trim(cell)).unwrap_or_default();
    let meaning = || {
        if abbreviation::is_listed(text) {
            AbbreviationMeaning::of(text, rules.context.zone)
        } else {
            AbbreviationMeaning::default()
        }
    };
    match label.offset_in(text).ok_or_else(meaning) {
        _ if rules.nulls.is_null(cell) => OffsetCell::Null,
        Ok(minutes) => OffsetCell::Minutes(minutes),
        Err(_) if !abbreviation::is_listed(text) && statement::in_cell(text).is_some() => {
            OffsetCell::Zone
        }
        Err(meaning) => meaning
            .constant()
            .map_or(OffsetCell::Changing(meaning), OffsetCell::Minutes),
    }
}

fn add_offsets<'a>(
    rows: &mut BlockRows<'_>,
    cells: impl Iterator<Item = &'a OffsetCell>,
    position: usize,
) {
    for (row, cell) in cells.enumerate() {
        let minutes = match cell {
            _ if !rows.marks[row].needs_zone() => continue,
            OffsetCell::Null => continue,
            OffsetCell::Minutes(minutes) => Some(*minutes),
            OffsetCell::Changing(meaning) => meaning.at(rows.millis[row]),
            OffsetCell::Zone => {
                rows.stamps.counts.has_zone_for_offset = true;
                None
            }
        };
        match minutes {
            Some(minutes) => {
                rows.millis[row] -= i64::from(minutes) * MINUTE;
                rows.marks[row] |= Mark::of_offset(minutes);
            }
            None => rows.reject(row, Fault::OffsetCell(position)),
        }
    }
    rows.summary = MarkSummary::of(rows.marks);
}
