//! Gathers evidence from every row, at about the cost of parsing it once.
//!
//! A block is parsed under the planned readings. Rival readings are tried only on the values that
//! fail, and on layouts whose rivals nothing has ruled out yet.

use std::sync::Arc;

use super::evidence::{ColumnEvidence, Example, LayoutEvidence, pair};
use crate::format::catalogue::{LAYOUTS, MAX_READINGS};
use crate::kernel::mark::{self, Summary};
use crate::kernel::{Cells, vectorised};
use crate::parse::nulls::Nulls;
use crate::parse::number::Decimal;
use crate::parse::reference::{Context, Fit, Reason};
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
    context: Context,
    nulls: Arc<Nulls>,
    planned: Parser,
    /// Parser `n` takes reading `n` of every layout.
    readers: Vec<Parser>,
    planned_readings: Vec<u8>,
    /// For each layout, a bit for each reading that a value has ruled out.
    ruled_out: Vec<u8>,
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
            readers: Vec::new(),
            planned_readings,
            ruled_out: vec![0; LAYOUTS.len()],
            context,
            nulls,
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

        let mut doubtful = Vec::new();
        if self.layouts.iter().any(|layout| self.has_live_rival(*layout)) {
            let is_open: Vec<bool> = (0..=u8::MAX).map(|layout| self.has_live_rival(layout)).collect();
            doubtful.extend(
                (0..marks.len())
                    .filter(|row| marks[*row] & mark::BAD != 0 || is_open[usize::from(mark::layout(marks[*row]))]),
            );
        } else if summary.any(mark::BAD) {
            doubtful.extend(mark::rows_with(marks, mark::BAD));
        }
        if self.reads_numbers {
            let numbers = doubtful
                .iter()
                .filter(|row| marks[**row] & mark::BAD != 0)
                .filter_map(|row| Decimal::parse(cells.get(*row)));
            numbers.filter_map(Decimal::plausible_unit).for_each(|unit| evidence.numbers[unit as usize] += 1);
        }
        doubtful.retain(|row| reading_count(mark::layout(marks[*row])) > 1);
        for rows in doubtful.chunk_by(|a, b| mark::layout(marks[*a]) == mark::layout(marks[*b])) {
            let layout = mark::layout(marks[rows[0]]);
            let evidence = evidence.layouts.entry(layout).or_default();
            self.compare_readings(layout, Rows { cells, rows, millis, marks, origin }, evidence);
        }
        for parser in std::iter::once(&mut self.planned).chain(&mut self.readers) {
            parser
                .take_spellings()
                .into_iter()
                .for_each(|(pattern, new)| add_spelling(&mut evidence.spellings, pattern, new));
        }
        summary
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

    fn has_live_rival(&self, layout: u8) -> bool {
        let index = usize::from(layout);
        let is_rival = |reading: usize| {
            reading != usize::from(self.planned_readings[index]) && self.ruled_out[index] & (1 << reading) == 0
        };
        (0..reading_count(layout)).any(is_rival)
    }

    fn compare_readings(&mut self, layout: u8, block: Rows<'_>, evidence: &mut LayoutEvidence) {
        let Rows { cells, rows, origin, .. } = block;
        let (index, count) = (usize::from(layout), reading_count(layout));
        while self.readers.len() < count {
            let readings = vec![self.readers.len() as u8; LAYOUTS.len()];
            self.readers.push(Parser::new(Formats::Catalogue(readings), self.context, self.nulls.clone()));
        }
        let any_failed = rows.iter().any(|row| block.marks[*row] & mark::BAD != 0);
        let picked = self.scratch.pick(cells, rows);
        let mut read: [(Vec<i64>, Vec<u32>); MAX_READINGS] = Default::default();
        for (reading, (millis, marks)) in read.iter_mut().enumerate().take(count) {
            if reading == usize::from(self.planned_readings[index]) {
                (*millis, *marks) = rows.iter().map(|row| (block.millis[*row], block.marks[*row])).unzip();
            } else if any_failed || self.ruled_out[index] & (1 << reading) == 0 {
                (*millis, *marks) = (vec![0; rows.len()], vec![0; rows.len()]);
                self.readers[reading].parse(picked, millis, marks);
            }
        }
        let value = |reading: usize, at: usize| {
            read[reading].1.get(at).is_some_and(|mark| mark & mark::BAD == 0).then(|| read[reading].0[at])
        };
        let is_a_date = |at: &usize| (0..count).any(|reading| value(reading, *at).is_some());
        let text = |at: usize| String::from_utf8_lossy(picked.get(at));
        let example =
            |at: usize| Example { place: origin.table.place(origin.first_row + rows[at]), value: text(at).into() };
        if any_failed {
            evidence.count +=
                (0..rows.len()).filter(|at| block.marks[rows[*at]] & mark::BAD != 0).filter(is_a_date).count() as u64;
        }

        for (reading, (_, marks)) in read.iter().enumerate().take(count) {
            if self.ruled_out[index] & (1 << reading) != 0 {
                continue;
            }
            let failures = mark::rows_with(marks, mark::BAD);
            if let Some(at) = failures.filter(is_a_date).find(|at| !is_a_slip(&text(*at), reading, self.context)) {
                self.ruled_out[index] |= 1 << reading;
                evidence.misfits[reading] = Some(example(at));
            }
        }
        let live: Vec<usize> = (0..count).filter(|reading| self.ruled_out[index] & (1 << reading) == 0).collect();
        for &reading in live.iter().filter(|_| live.len() > 1) {
            for &rival in live.iter().filter(|rival| **rival > reading) {
                if !evidence.differences.contains_key(&pair(reading, rival))
                    && let Some(at) = (0..rows.len())
                        .find(|at| value(reading, *at).zip(value(rival, *at)).is_some_and(|(a, b)| a != b))
                {
                    evidence.differences.insert(pair(reading, rival), example(at));
                }
            }
            let spacing = &mut evidence.spacing[reading];
            match origin.series {
                None => spacing.extend(0, (0..rows.len()).filter_map(|at| value(reading, at))),
                Some(series) => {
                    (0..rows.len()).for_each(|at| spacing.extend(series[rows[at]], value(reading, at).into_iter()))
                }
            }
        }
    }
}

/// Some rows of a block, with the whole block's results under the planned readings.
#[derive(Clone, Copy)]
struct Rows<'a> {
    cells: Cells<'a>,
    rows: &'a [usize],
    millis: &'a [i64],
    marks: &'a [u32],
    origin: Origin<'a>,
}

fn reading_count(layout: u8) -> usize {
    LAYOUTS.get(usize::from(layout)).map_or(0, |layout| layout.readings.len())
}

/// `31/04/21` is a slip of the pen far more often than proof that a column is year-first. It is left
/// to fail as a bad value, in place of turning every other row into another date.
fn is_a_slip(value: &str, reading: usize, context: Context) -> bool {
    let Some(fit) = Fit::of(value, context) else { return false };
    let name = LAYOUTS[usize::from(fit.layout)].readings[reading];
    let reason = fit.recipes[reading].as_ref().and_then(|recipe| recipe.evaluate(value.as_bytes()).err());
    name.starts_with("dd") && matches!(reason, Some(Reason::NoSuchDay { day: 29..=31, .. }))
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
