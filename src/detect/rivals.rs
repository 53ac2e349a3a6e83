//! Reads values under the other readings of their layout: to rule those out, or to weigh them.

use std::ops::Range;
use std::sync::Arc;

use super::evidence::{Example, LayoutEvidence, MISFITS_TO_BE_SURE, pair};
use crate::base::cells::{BlockValues, Cells};
use crate::base::mark::Mark;
use crate::format::catalogue::{LAYOUTS, Layout, MAX_READINGS};
use crate::kernel::marks::{MarkSummary, rows_marked};
use crate::parse::nulls::NullMarkers;
use crate::parse::parser::{BlockParser, Formats};
use crate::parse::reference::{ParseContext, Reason};
use crate::parse::shapes::remembered_match;
use crate::settings::values::DateOrder;
use crate::table::chunk::Chunk;

/// Where a block of cells comes from.
#[derive(Clone, Copy)]
pub struct BlockOrigin<'a> {
    pub table: &'a Chunk,
    pub first_row: usize,
    /// Each row's series, where there are group keys.
    pub series: Option<&'a [u64]>,
}

/// Values of one layout, with their results under the planned reading.
#[derive(Clone, Copy)]
pub struct Parsed<'a> {
    pub cells: Cells<'a>,
    pub millis: &'a [i64],
    pub marks: &'a [Mark],
    /// Their rows in the block, unless they are the whole of it.
    pub rows: Option<&'a [usize]>,
    pub origin: BlockOrigin<'a>,
}

impl Parsed<'_> {
    /// Some of the values of a whole block.
    fn part(self, rows: Range<usize>) -> Self {
        let starts = &self.cells.starts[rows.clone()];
        let ends = &self.cells.ends[rows.clone()];
        let series = self.origin.series.map(|series| &series[rows.clone()]);
        Parsed {
            cells: Cells {
                starts,
                ends,
                ..self.cells
            },
            origin: BlockOrigin {
                first_row: self.origin.first_row + rows.start,
                series,
                ..self.origin
            },
            millis: &self.millis[rows.clone()],
            marks: &self.marks[rows],
            rows: None,
        }
    }
    fn row(&self, at: usize) -> usize {
        self.rows.map_or(at, |rows| rows[at])
    }

    fn example(&self, at: usize) -> Example {
        let place = self
            .origin
            .table
            .place(self.origin.first_row + self.row(at));
        Example {
            place,
            value: String::from_utf8_lossy(self.cells.get(at)).into(),
        }
    }
}

/// The results under one reading. They are empty if it was not tried.
#[derive(Clone, Copy, Default)]
struct ReadingResults<'a> {
    millis: &'a [i64],
    marks: &'a [Mark],
    any_failed: bool,
}

impl ReadingResults<'_> {
    fn get(&self, at: usize) -> Option<i64> {
        self.marks
            .get(at)
            .is_some_and(|mark| !mark.is_bad())
            .then(|| self.millis[at])
    }

    fn failures(&self) -> impl Iterator<Item = usize> {
        rows_marked(if self.any_failed { self.marks } else { &[] }, Mark::BAD)
    }
}

/// A parser that takes the same reading of every layout, and room for its results.
struct RivalParser {
    parser: BlockParser,
    millis: Vec<i64>,
    marks: Vec<Mark>,
}

impl RivalParser {
    fn read(&mut self, cells: Cells<'_>) -> ReadingResults<'_> {
        self.millis.resize(cells.len(), 0);
        self.marks.resize(cells.len(), Mark::PLAIN);
        let any_failed = self
            .parser
            .parse(
                cells,
                BlockValues::without_nanos(&mut self.millis, &mut self.marks),
            )
            .any(Mark::BAD);
        ReadingResults {
            millis: &self.millis,
            marks: &self.marks,
            any_failed,
        }
    }
}

/// The readings that were not planned, for as long as they may still be right.
pub struct Rivals {
    context: ParseContext,
    nulls: Arc<NullMarkers>,
    readers: Vec<RivalParser>,
    is_fresh: bool,
    planned_readings: Vec<u8>,
    /// For each layout and reading, the values that have ruled it out.
    misfit_counts: Vec<[u8; MAX_READINGS]>,
}

impl Rivals {
    pub fn new(
        planned_readings: Vec<u8>,
        context: ParseContext,
        nulls: Arc<NullMarkers>,
    ) -> Rivals {
        Rivals {
            context,
            nulls,
            readers: Vec::new(),
            is_fresh: true,
            planned_readings,
            misfit_counts: vec![[0; MAX_READINGS]; LAYOUTS.len()],
        }
    }

    pub fn parsers(&mut self) -> impl Iterator<Item = &mut BlockParser> {
        self.readers.iter_mut().map(|reader| &mut reader.parser)
    }

    /// Whether the layout's planned reading has a rival that nothing has ruled out.
    pub fn is_open(&self, layout: u8) -> bool {
        let index = usize::from(layout);
        let is_rival = |reading: usize| {
            reading != usize::from(self.planned_readings[index])
                && self.misfit_counts[index][reading] < MISFITS_TO_BE_SURE
        };
        (0..reading_count(layout)).any(is_rival)
    }

    pub fn compare(&mut self, layout: u8, parsed: Parsed<'_>, evidence: &mut LayoutEvidence) {
        // A rival's failures take the slow path, and the first few values mostly rule it out.
        const FIRST_VALUES: usize = 8;
        let is_first = std::mem::replace(&mut self.is_fresh, false);
        if is_first && parsed.rows.is_none() && parsed.cells.len() > FIRST_VALUES {
            self.compare(layout, parsed.part(0..FIRST_VALUES), evidence);
            return self.compare(
                layout,
                parsed.part(FIRST_VALUES..parsed.cells.len()),
                evidence,
            );
        }
        let index = usize::from(layout);
        let count = reading_count(layout);
        while self.readers.len() < count {
            let formats = Formats::Catalogue(vec![self.readers.len() as u8; LAYOUTS.len()]);
            let parser = BlockParser::new(formats, self.context, self.nulls.clone());
            self.readers.push(RivalParser {
                parser,
                millis: Vec::new(),
                marks: Vec::new(),
            });
        }
        let any_failed = MarkSummary::of(parsed.marks).any(Mark::BAD);
        let planned = ReadingResults {
            millis: parsed.millis,
            marks: parsed.marks,
            any_failed,
        };
        let misfit_counts = &mut self.misfit_counts[index];
        let mut read = [ReadingResults::default(); MAX_READINGS];
        for (reading, reader) in self.readers.iter_mut().enumerate().take(count) {
            if reading == usize::from(self.planned_readings[index]) {
                read[reading] = planned;
            } else if any_failed || misfit_counts[reading] < MISFITS_TO_BE_SURE {
                read[reading] = reader.read(parsed.cells);
            }
        }
        let is_a_date = |at: &usize| read.iter().any(|read| read.get(*at).is_some());
        evidence.count += planned.failures().filter(is_a_date).count() as u64;

        let mut live: Vec<usize> = (0..count)
            .filter(|reading| misfit_counts[*reading] < MISFITS_TO_BE_SURE)
            .collect();
        live.retain(|&reading| {
            let is_telling = |at: &usize| {
                is_a_date(at) && !is_a_slip(parsed.cells.get(*at), reading, self.context)
            };
            for at in read[reading]
                .failures()
                .filter(is_telling)
                .take((MISFITS_TO_BE_SURE - misfit_counts[reading]).into())
            {
                misfit_counts[reading] += 1;
                evidence.misfit_counts[reading] += 1;
                evidence.misfits[reading].get_or_insert_with(|| parsed.example(at));
            }
            misfit_counts[reading] < MISFITS_TO_BE_SURE
        });
        if live.len() > 1 {
            note_differences(&live, &read, parsed, evidence);
            for reading in live.iter() {
                note_spacing(*reading, read[*reading], parsed, evidence);
            }
        }
    }
}

pub fn reading_count(layout: u8) -> usize {
    LAYOUTS
        .get(usize::from(layout))
        .map_or(0, |layout| layout.readings.len())
}

fn note_differences(
    live: &[usize],
    read: &[ReadingResults<'_>],
    parsed: Parsed<'_>,
    evidence: &mut LayoutEvidence,
) {
    for (rank, &one) in live.iter().enumerate() {
        for &other in &live[rank + 1..] {
            let differs = |at: &usize| {
                read[one]
                    .get(*at)
                    .zip(read[other].get(*at))
                    .is_some_and(|(a, b)| a != b)
            };
            if !evidence.differences.contains_key(&pair(one, other))
                && let Some(at) = (0..parsed.cells.len()).find(differs)
            {
                evidence
                    .differences
                    .insert(pair(one, other), parsed.example(at));
            }
        }
    }
}

fn note_spacing(
    reading: usize,
    read: ReadingResults<'_>,
    parsed: Parsed<'_>,
    evidence: &mut LayoutEvidence,
) {
    let spacing = &mut evidence.spacing[reading];
    let count = read.millis.len();
    let mut start = 0;
    for failure in read.failures().chain([count]) {
        while start < failure {
            let (key, end) = parsed.origin.series.map_or((0, failure), |series| {
                let key = series[parsed.row(start)];
                (
                    key,
                    (start..failure)
                        .find(|at| series[parsed.row(*at)] != key)
                        .unwrap_or(failure),
                )
            });
            spacing.extend(key, &read.millis[start..end]);
            start = end;
        }
        start = failure + 1;
    }
}

/// `31/04/21` is a slip of the pen far more often than proof that a column is year-first. It is left
/// to fail as a bad value, in place of turning every other row into another date.
fn is_a_slip(value: &[u8], reading: usize, context: ParseContext) -> bool {
    let Some(fit) = remembered_match(&String::from_utf8_lossy(value), context) else {
        return false;
    };
    let is_day_first = Layout::with_id(fit.layout).order(reading) == DateOrder::Dmy;
    let reason = fit.recipes[reading]
        .as_ref()
        .and_then(|recipe| recipe.evaluate(value).err());
    is_day_first && matches!(reason, Some(Reason::NoSuchDay { day: 29..=31, .. }))
}
