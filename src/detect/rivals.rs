//! Reads values under the other readings of their layout: to rule those out, or to weigh them.

use std::sync::Arc;

use super::evidence::{Example, LayoutEvidence, pair};
use super::survey::Origin;
use crate::format::catalogue::{LAYOUTS, MAX_READINGS};
use crate::kernel::Cells;
use crate::kernel::mark::{self, Summary};
use crate::parse::nulls::Nulls;
use crate::parse::reference::{Context, Fit, Reason};
use crate::parse::{Formats, Parser};

/// Values of one layout, with their results under the planned reading.
#[derive(Clone, Copy)]
pub struct Parsed<'a> {
    pub cells: Cells<'a>,
    pub millis: &'a [i64],
    pub marks: &'a [u32],
    /// Their rows in the block, unless they are the whole of it.
    pub rows: Option<&'a [usize]>,
    pub origin: Origin<'a>,
}

impl Parsed<'_> {
    fn row(&self, at: usize) -> usize {
        self.rows.map_or(at, |rows| rows[at])
    }

    fn example(&self, at: usize) -> Example {
        let place = self.origin.table.place(self.origin.first_row + self.row(at));
        Example { place, value: String::from_utf8_lossy(self.cells.get(at)).into() }
    }
}

/// The results under one reading. They are empty if it was not tried.
#[derive(Clone, Copy, Default)]
struct Read<'a> {
    millis: &'a [i64],
    marks: &'a [u32],
    any_failed: bool,
}

impl Read<'_> {
    fn get(&self, at: usize) -> Option<i64> {
        self.marks.get(at).is_some_and(|mark| mark & mark::BAD == 0).then(|| self.millis[at])
    }

    fn failures(&self) -> impl Iterator<Item = usize> {
        mark::rows_with(if self.any_failed { self.marks } else { &[] }, mark::BAD)
    }
}

/// A parser that takes the same reading of every layout, and room for its results.
struct Reader {
    parser: Parser,
    millis: Vec<i64>,
    marks: Vec<u32>,
}

impl Reader {
    fn read(&mut self, cells: Cells<'_>) -> Read<'_> {
        self.millis.resize(cells.len(), 0);
        self.marks.resize(cells.len(), 0);
        let any_failed = self.parser.parse(cells, &mut self.millis, &mut self.marks).any(mark::BAD);
        Read { millis: &self.millis, marks: &self.marks, any_failed }
    }
}

pub struct Rivals {
    context: Context,
    nulls: Arc<Nulls>,
    readers: Vec<Reader>,
    planned_readings: Vec<u8>,
    /// For each layout, a bit for each reading that a value has ruled out.
    ruled_out: Vec<u8>,
}

impl Rivals {
    pub fn new(planned_readings: Vec<u8>, context: Context, nulls: Arc<Nulls>) -> Rivals {
        Rivals { context, nulls, readers: Vec::new(), planned_readings, ruled_out: vec![0; LAYOUTS.len()] }
    }

    pub fn parsers(&mut self) -> impl Iterator<Item = &mut Parser> {
        self.readers.iter_mut().map(|reader| &mut reader.parser)
    }

    /// Whether the layout's planned reading has a rival that nothing has ruled out.
    pub fn is_open(&self, layout: u8) -> bool {
        let index = usize::from(layout);
        let is_rival = |reading: usize| {
            reading != usize::from(self.planned_readings[index]) && self.ruled_out[index] & (1 << reading) == 0
        };
        (0..reading_count(layout)).any(is_rival)
    }

    pub fn compare(&mut self, layout: u8, parsed: Parsed<'_>, evidence: &mut LayoutEvidence) {
        let (index, count) = (usize::from(layout), reading_count(layout));
        while self.readers.len() < count {
            let formats = Formats::Catalogue(vec![self.readers.len() as u8; LAYOUTS.len()]);
            let parser = Parser::new(formats, self.context, self.nulls.clone());
            self.readers.push(Reader { parser, millis: Vec::new(), marks: Vec::new() });
        }
        let any_failed = Summary::of(parsed.marks).any(mark::BAD);
        let planned = Read { millis: parsed.millis, marks: parsed.marks, any_failed };
        let ruled_out = &mut self.ruled_out[index];
        let mut read = [Read::default(); MAX_READINGS];
        for (reading, reader) in self.readers.iter_mut().enumerate().take(count) {
            if reading == usize::from(self.planned_readings[index]) {
                read[reading] = planned;
            } else if any_failed || *ruled_out & (1 << reading) == 0 {
                read[reading] = reader.read(parsed.cells);
            }
        }
        let is_a_date = |at: &usize| read.iter().any(|read| read.get(*at).is_some());
        evidence.count += planned.failures().filter(is_a_date).count() as u64;

        let mut live: Vec<usize> = (0..count).filter(|reading| *ruled_out & (1 << reading) == 0).collect();
        live.retain(|&reading| {
            let is_telling = |at: &usize| is_a_date(at) && !is_a_slip(parsed.cells.get(*at), reading, self.context);
            let Some(at) = read[reading].failures().find(is_telling) else { return true };
            *ruled_out |= 1 << reading;
            evidence.misfits[reading] = Some(parsed.example(at));
            false
        });
        if live.len() > 1 {
            note_differences(&live, &read, parsed, evidence);
            live.iter().for_each(|reading| note_spacing(*reading, read[*reading], parsed, evidence));
        }
    }
}

pub fn reading_count(layout: u8) -> usize {
    LAYOUTS.get(usize::from(layout)).map_or(0, |layout| layout.readings.len())
}

fn note_differences(live: &[usize], read: &[Read<'_>], parsed: Parsed<'_>, evidence: &mut LayoutEvidence) {
    for (rank, &one) in live.iter().enumerate() {
        for &other in &live[rank + 1..] {
            let differs = |at: &usize| read[one].get(*at).zip(read[other].get(*at)).is_some_and(|(a, b)| a != b);
            if !evidence.differences.contains_key(&pair(one, other))
                && let Some(at) = (0..parsed.cells.len()).find(differs)
            {
                evidence.differences.insert(pair(one, other), parsed.example(at));
            }
        }
    }
}

fn note_spacing(reading: usize, read: Read<'_>, parsed: Parsed<'_>, evidence: &mut LayoutEvidence) {
    let (spacing, count) = (&mut evidence.spacing[reading], read.millis.len());
    let mut start = 0;
    for failure in read.failures().chain([count]) {
        while start < failure {
            let (key, end) = parsed.origin.series.map_or((0, failure), |series| {
                let key = series[parsed.row(start)];
                (key, (start..failure).find(|at| series[parsed.row(*at)] != key).unwrap_or(failure))
            });
            spacing.extend(key, &read.millis[start..end]);
            start = end;
        }
        start = failure + 1;
    }
}

/// `31/04/21` is a slip of the pen far more often than proof that a column is year-first. It is left
/// to fail as a bad value, in place of turning every other row into another date.
fn is_a_slip(value: &[u8], reading: usize, context: Context) -> bool {
    let Some(fit) = Fit::of(&String::from_utf8_lossy(value), context) else { return false };
    let name = LAYOUTS[usize::from(fit.layout)].readings[reading];
    let reason = fit.recipes[reading].as_ref().and_then(|recipe| recipe.evaluate(value).err());
    name.starts_with("dd") && matches!(reason, Some(Reason::NoSuchDay { day: 29..=31, .. }))
}
