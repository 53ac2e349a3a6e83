//! Gathers evidence from every row, at about the cost of parsing it once.
//!
//! A block is parsed under the planned readings. Rival readings are tried only on the values that
//! fail, and on layouts whose rivals nothing has ruled out yet.

use std::sync::Arc;

use super::evidence::ColumnEvidence;
use super::rivals::{BlockOrigin, Parsed, Rivals, reading_count};
use crate::base::cells::{BlockValues, Cells};
use crate::base::mark::Mark;
use crate::format::catalogue::Reading;
use crate::kernel::cpu::vectorised;
use crate::kernel::marks::{MarkSummary, rows_marked};
use crate::parse::nulls::{NullMarkers, is_blank_date};
use crate::parse::number::Decimal;
use crate::parse::parser::{BlockParser, Formats};
use crate::parse::reference::{CatalogueMatch, ParseContext};
use crate::parse::shapes::has_timestamp_shape;
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;

/// Parses one column by the catalogue, and keeps its evidence.
pub struct Surveyor {
    planned: BlockParser,
    rivals: Rivals,
    reads_numbers: bool,
    has_clock_pairs: bool,
    scratch: Scratch,
    /// The layouts of the last block's valid values.
    pub layouts: Vec<u8>,
}

impl Surveyor {
    pub fn new(
        chosen: &[Reading],
        context: ParseContext,
        nulls: Arc<NullMarkers>,
        reads_numbers: bool,
    ) -> Surveyor {
        let planned_readings = Formats::readings(chosen);
        Surveyor {
            planned: BlockParser::new(
                Formats::Catalogue(planned_readings.clone()),
                context,
                nulls.clone(),
            ),
            rivals: Rivals::new(planned_readings, context, nulls),
            reads_numbers,
            has_clock_pairs: false,
            scratch: Scratch::default(),
            layouts: Vec::new(),
        }
    }

    /// Parses a block under the planned readings, and adds what it shows to `evidence`.
    pub fn survey(
        &mut self,
        cells: Cells<'_>,
        origin: BlockOrigin<'_>,
        mut out: BlockValues<'_>,
        evidence: &mut ColumnEvidence,
    ) -> MarkSummary {
        let summary = self.planned.parse(cells, out.reborrow());
        let BlockValues { millis, marks, .. } = out;
        evidence.filled += cells.len() as u64 - summary.count(marks, Mark::EMPTY);
        self.count_layouts(marks, summary, evidence);

        if self.reads_numbers && summary.any(Mark::BAD) {
            let numbers =
                rows_marked(marks, Mark::BAD).filter_map(|row| Decimal::parse(cells.get(row)));
            for unit in numbers.filter_map(Decimal::plausible_unit) {
                evidence.numbers[unit as usize] += 1;
            }
        }
        self.try_rivals(
            Parsed {
                cells,
                millis,
                marks,
                rows: None,
                origin,
            },
            summary,
            evidence,
        );
        for parser in std::iter::once(&mut self.planned).chain(self.rivals.parsers()) {
            evidence.spellings.absorb(parser.take_notes());
        }
        evidence.offsets.add_offsets(millis, marks, summary);
        self.has_clock_pairs |= evidence.spellings.has_clock_pairs;
        if self.has_clock_pairs {
            evidence.offsets.add_pairs(cells);
        }
        summary
    }

    fn try_rivals(
        &mut self,
        block: Parsed<'_>,
        summary: MarkSummary,
        evidence: &mut ColumnEvidence,
    ) {
        let marks = block.marks;
        let rivals = &mut self.rivals;
        let open: Vec<u8> = self
            .layouts
            .iter()
            .copied()
            .filter(|layout| rivals.is_open(*layout))
            .collect();
        let mut doubtful: Vec<usize> = match open[..] {
            [layout] if self.layouts.len() == 1 && !summary.any(Mark::NO_VALUE) => {
                return rivals.compare(layout, block, evidence.layouts.entry(layout).or_default());
            }
            [] if !summary.any(Mark::BAD) => return,
            [] => rows_marked(marks, Mark::BAD).collect(),
            _ => (0..marks.len())
                .filter(|row| marks[*row].is_bad() || open.contains(&marks[*row].layout()))
                .collect(),
        };
        doubtful.retain(|row| reading_count(marks[*row].layout()) > 1);
        for rows in doubtful.chunk_by(|a, b| marks[*a].layout() == marks[*b].layout()) {
            let layout = marks[rows[0]].layout();
            let (millis, marks): (Vec<i64>, Vec<Mark>) = rows
                .iter()
                .map(|row| (block.millis[*row], marks[*row]))
                .unzip();
            let cells = self.scratch.pick(block.cells, rows);
            let picked = Parsed {
                cells,
                millis: &millis,
                marks: &marks,
                rows: Some(rows),
                origin: block.origin,
            };
            rivals.compare(layout, picked, evidence.layouts.entry(layout).or_default());
        }
    }

    fn count_layouts(
        &mut self,
        marks: &[Mark],
        summary: MarkSummary,
        evidence: &mut ColumnEvidence,
    ) {
        const KEPT: Mark = Mark::NO_LAYOUT.union(Mark::NO_VALUE);
        self.layouts.clear();
        let mut uncounted = marks.len() as u64 - summary.count(marks, Mark::NO_VALUE);
        let mut valid = marks
            .iter()
            .filter(|mark| mark.has_value())
            .map(|mark| mark.layout());
        while uncounted > 0 {
            let Some(layout) = valid.find(|layout| !self.layouts.contains(layout)) else {
                break;
            };
            let count = if summary.any & KEPT == summary.all & KEPT {
                uncounted
            } else {
                vectorised!(|| {
                    marks
                        .iter()
                        .map(|mark| u32::from(*mark & KEPT == Mark::of_layout(layout)))
                        .sum::<u32>()
                        .into()
                })
            };
            self.layouts.push(layout);
            evidence.layouts.entry(layout).or_default().count += count;
            uncounted -= count;
        }
    }
}

/// Whether timestamps are common enough among some cells, picked at random, to look at them all.
///
/// A column needs half of its cells to be timestamps, and a chunk with that many fails this test
/// once in 10^14 times.
pub fn probe(
    column: &TextColumn<'_>,
    rows: usize,
    nulls: &NullMarkers,
    context: ParseContext,
    is_time_like: bool,
    scratch: &mut Scratch,
) -> bool {
    const LATEST_FIRST_DIGIT: usize = 40;
    const PROBES: usize = 64;
    const ENOUGH: usize = 4;
    let looks_like_a_timestamp = |cell: &[u8]| {
        if cell.len() < "yyyy".len()
            || !cell.iter().take(LATEST_FIRST_DIGIT).any(u8::is_ascii_digit)
        {
            return false;
        }
        let number = Decimal::parse(cell);
        let is_a_date = |text: &str| {
            let may_fit = context != ParseContext::default() || has_timestamp_shape(text);
            may_fit
                && CatalogueMatch::of(text, context)
                    .is_some_and(|fit| fit.valid(text).next().is_some())
        };
        (is_time_like || number.is_none())
            && (number.and_then(Decimal::plausible_unit).is_some()
                || std::str::from_utf8(cell).is_ok_and(is_a_date))
    };
    let mut tried = 0;
    let mut found = 0;
    column.visit_scattered(rows, rows.div_ceil(PROBES), scratch, |cell| {
        let is_filled = !nulls.is_null(cell) && !is_blank_date(cell);
        tried += usize::from(is_filled);
        found += usize::from(is_filled && found < ENOUGH && looks_like_a_timestamp(cell));
        is_filled
    });
    found >= ENOUGH || found > 0 && tried < PROBES
}
