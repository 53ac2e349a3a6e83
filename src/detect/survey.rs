//! Gathers evidence from every row, at about the cost of parsing it once.
//!
//! A block is parsed under the planned readings. Rival readings are tried only on the values that
//! fail, and on layouts whose rivals nothing has ruled out yet.

use std::sync::Arc;

use super::evidence::ColumnEvidence;
use super::rivals::{Parsed, Rivals, reading_count};
use crate::kernel::mark::{self, Summary};
use crate::kernel::{Cells, vectorised};
use crate::parse::nulls::Nulls;
use crate::parse::number::Decimal;
use crate::parse::reference::{Context, Fit};
use crate::parse::{Formats, Parser, add_spelling};
use crate::table::{Scratch, Table, TextColumn};

/// Where a block of cells comes from.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub table: &'a Table,
    pub first_row: usize,
    /// Each row's series, where there are group keys.
    pub series: Option<&'a [u64]>,
}

pub struct Surveyor {
    planned: Parser,
    rivals: Rivals,
    reads_numbers: bool,
    scratch: Scratch,
    /// The layouts of the last block's valid values.
    pub layouts: Vec<u8>,
}

impl Surveyor {
    pub fn new(chosen: &[(u8, u8)], context: Context, nulls: Arc<Nulls>, reads_numbers: bool) -> Surveyor {
        let planned_readings = Formats::readings(chosen);
        Surveyor {
            planned: Parser::new(Formats::Catalogue(planned_readings.clone()), context, nulls.clone()),
            rivals: Rivals::new(planned_readings, context, nulls),
            reads_numbers,
            scratch: Scratch::default(),
            layouts: Vec::new(),
        }
    }

    /// Parses a block under the planned readings, and adds what it shows to `evidence`.
    pub fn survey(
        &mut self,
        cells: Cells<'_>,
        origin: Origin<'_>,
        millis: &mut [i64],
        marks: &mut [u32],
        evidence: &mut ColumnEvidence,
    ) -> Summary {
        let summary = self.planned.parse(cells, millis, marks);
        evidence.filled += cells.len() as u64 - summary.count(marks, mark::EMPTY);
        self.count_layouts(marks, summary, evidence);

        if self.reads_numbers && summary.any(mark::BAD) {
            let numbers = mark::rows_with(marks, mark::BAD).filter_map(|row| Decimal::parse(cells.get(row)));
            numbers.filter_map(Decimal::plausible_unit).for_each(|unit| evidence.numbers[unit as usize] += 1);
        }
        self.try_rivals(Parsed { cells, millis, marks, rows: None, origin }, summary, evidence);
        for parser in std::iter::once(&mut self.planned).chain(self.rivals.parsers()) {
            parser
                .take_spellings()
                .into_iter()
                .for_each(|(pattern, new)| add_spelling(&mut evidence.spellings, pattern, new));
        }
        summary
    }

    fn try_rivals(&mut self, block: Parsed<'_>, summary: Summary, evidence: &mut ColumnEvidence) {
        let (marks, rivals) = (block.marks, &mut self.rivals);
        let open: Vec<u8> = self.layouts.iter().copied().filter(|layout| rivals.is_open(*layout)).collect();
        let mut doubtful: Vec<usize> = match open[..] {
            [layout] if self.layouts.len() == 1 && !summary.any(mark::NO_VALUE) => {
                return rivals.compare(layout, block, evidence.layouts.entry(layout).or_default());
            }
            [] if !summary.any(mark::BAD) => return,
            [] => mark::rows_with(marks, mark::BAD).collect(),
            _ => (0..marks.len())
                .filter(|row| marks[*row] & mark::BAD != 0 || open.contains(&mark::layout(marks[*row])))
                .collect(),
        };
        doubtful.retain(|row| reading_count(mark::layout(marks[*row])) > 1);
        for rows in doubtful.chunk_by(|a, b| mark::layout(marks[*a]) == mark::layout(marks[*b])) {
            let layout = mark::layout(marks[rows[0]]);
            let (millis, marks): (Vec<i64>, Vec<u32>) =
                rows.iter().map(|row| (block.millis[*row], marks[*row])).unzip();
            let cells = self.scratch.pick(block.cells, rows);
            let picked = Parsed { cells, millis: &millis, marks: &marks, rows: Some(rows), origin: block.origin };
            rivals.compare(layout, picked, evidence.layouts.entry(layout).or_default());
        }
    }

    fn count_layouts(&mut self, marks: &[u32], summary: Summary, evidence: &mut ColumnEvidence) {
        const KEPT: u32 = mark::NO_LAYOUT | mark::NO_VALUE;
        self.layouts.clear();
        let mut uncounted = marks.len() as u64 - summary.count(marks, mark::NO_VALUE);
        let mut valid = marks.iter().filter(|mark| *mark & mark::NO_VALUE == 0).map(|mark| mark::layout(*mark));
        while uncounted > 0 {
            let Some(layout) = valid.find(|layout| !self.layouts.contains(layout)) else { break };
            let count = match summary.any & KEPT == summary.all & KEPT {
                true => uncounted,
                false => vectorised(
                    #[inline(always)]
                    || marks.iter().map(|mark| u32::from(mark & KEPT == mark::with_layout(layout))).sum::<u32>().into(),
                ),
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
pub fn probe(column: &TextColumn<'_>, rows: usize, nulls: &Nulls, is_time_like: bool, scratch: &mut Scratch) -> bool {
    const PROBES: usize = 64;
    const ENOUGH: usize = 4;
    let looks_like_a_timestamp = |cell: &[u8]| {
        if cell.len() < 4 || !cell.iter().take(40).any(u8::is_ascii_digit) {
            return false;
        }
        let number = Decimal::parse(cell);
        let is_a_date =
            |text: &str| Fit::of(text, Context::default()).is_some_and(|fit| fit.valid(text).next().is_some());
        (is_time_like || number.is_none())
            && (number.and_then(Decimal::plausible_unit).is_some() || std::str::from_utf8(cell).is_ok_and(is_a_date))
    };
    let (mut tried, mut found) = (0, 0);
    let stretch = rows.div_ceil(PROBES).max(1);
    for (start, index) in (0..rows).step_by(stretch).zip(1_u64..) {
        // The first filled cell from a scattered place on, within this probe's own stretch of rows.
        let end = rows.min(start + stretch);
        let from = start + (index.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 33) as usize % (end - start);
        let verdict = (from..end).chain(start..from).find_map(|row| {
            let cell = column.cells(row..row + 1, scratch).get(0);
            (!nulls.is_null(cell)).then(|| looks_like_a_timestamp(cell))
        });
        tried += usize::from(verdict.is_some());
        found += usize::from(verdict == Some(true));
        if found >= ENOUGH {
            return true;
        }
    }
    found > 0 && tried < PROBES
}
