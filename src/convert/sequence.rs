//! The one step that sees chunks in order: it adds up their evidence and settles the repeated hour.

use std::collections::{HashMap, VecDeque};

use super::draft::{Draft, MOST_EXAMPLES, Problem};
use super::job::Job;
use super::plan::{BySlot, by_slot};
use super::stamps::{Extent, Stamps, Tally};
use super::summary::PERIOD_SAMPLE;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::spacing::Seam;
use crate::error::Error;
use crate::report::BadValue;
use crate::table::{Remark, Revision, add_remark};
use crate::zone::repeated::{Tracker, Verdict, Verdicts};

/// What a pass has learnt.
#[derive(Default)]
pub struct Ledger {
    pub evidence: BySlot<ColumnEvidence>,
    /// These three go by input.
    pub rows: Vec<u64>,
    pub remarks: Vec<Vec<Remark>>,
    pub revisions: Vec<Vec<Revision>>,
    /// These three go by column.
    pub tallies: Vec<Tally>,
    pub samples: Vec<Vec<i64>>,
    pub extents: Vec<Extent>,
    /// The first few problems, and the first of each column or of whole records.
    pub examples: Vec<Error>,
    pub first_problems: HashMap<Option<usize>, Error>,
    pub bad_records: u64,
    pub rows_skipped: u64,
    pub rows_written: u64,
    /// The first bad value under `onError: fail`, with its column.
    pub failure: Option<(Error, Option<usize>)>,
    /// The failure stands whatever later rows hold.
    pub is_hopeless: bool,
    /// The pass's output is of no use, and it goes on only for the evidence.
    pub is_void: bool,
}

pub struct Sequencer {
    pub ledger: Ledger,
    /// For each input, the result's column at each position.
    columns: Vec<Vec<usize>>,
    trackers: Vec<Tracker>,
    total_rows: u64,
    /// Drafts that wait for the end of a repeated hour, with their sizes.
    held: VecDeque<(Draft, usize)>,
    most_held_bytes: usize,
}

impl Sequencer {
    /// `verdicts` are those of an earlier pass under the same plan. If more than `most_held_bytes` have
    /// to wait, this pass turns void, and the next one will have its verdicts.
    pub fn new(job: &Job, mut verdicts: Vec<Verdicts>, most_held_bytes: usize) -> Sequencer {
        let (sources, columns) = (job.sources.len(), job.columns.len());
        verdicts.resize_with(columns, Verdicts::new);
        let ledger = Ledger {
            evidence: by_slot(job),
            rows: vec![0; sources],
            remarks: vec![Vec::new(); sources],
            revisions: vec![Vec::new(); sources],
            tallies: vec![Tally::default(); columns],
            samples: vec![Vec::new(); columns],
            extents: vec![Extent::default(); columns],
            ..Ledger::default()
        };
        Sequencer {
            ledger,
            columns: job.slots.iter().map(|slots| slots.iter().map(|slot| slot.column).collect()).collect(),
            trackers: verdicts.into_iter().map(Tracker::knowing).collect(),
            total_rows: 0,
            held: VecDeque::new(),
            most_held_bytes,
        }
    }

    /// Takes the next draft, and returns its rejected records as JSON Lines.
    pub fn accept(&mut self, mut draft: Draft) -> Vec<u8> {
        let (ledger, source) = (&mut self.ledger, draft.source);
        let rows_before = ledger.rows[source];
        ledger.rows[source] += draft.rows as u64;
        draft.first_row = self.total_rows;
        self.total_rows += draft.rows as u64;

        for (own, later) in ledger.evidence[source].iter_mut().zip(std::mem::take(&mut draft.evidence)) {
            own.absorb(later, rows_before, Seam::Consecutive);
        }
        draft.remarks.drain(..).for_each(|remark| add_remark(&mut ledger.remarks[source], remark));
        ledger.is_void |= draft.is_stale || !draft.revisions.is_empty();
        for revision in draft.revisions.drain(..) {
            if !ledger.revisions[source].contains(&revision) {
                ledger.revisions[source].push(revision);
            }
        }
        let placed = |(error, column): (Error, Option<usize>)| (error.after_rows(rows_before), column);
        ledger.is_hopeless = draft.certain_failure.is_some();
        ledger.failure =
            draft.certain_failure.take().map(placed).or(ledger.failure.take()).or(draft.failure.take().map(placed));
        ledger.is_void |= ledger.failure.is_some();
        ledger.bad_records += draft.bad_records;
        ledger.rows_skipped += draft.kept.as_ref().map_or(0, |kept| kept.len() - kept.count_set_bits()) as u64;

        let mut rejects = Vec::new();
        for Problem { error, column, record } in draft.problems.drain(..) {
            let error = error.after_rows(rows_before);
            if let (Some(record), Ok(mut line)) = (record, serde_json::to_value(BadValue::from(&error))) {
                line["record"] = record;
                rejects.extend(format!("{line}\n").into_bytes());
            }
            ledger.first_problems.entry(column).or_insert_with(|| error.clone());
            if ledger.examples.len() < MOST_EXAMPLES {
                ledger.examples.push(error);
            }
        }
        for (stamps, column) in draft.stamps.iter_mut().zip(&self.columns[source]) {
            let Some(stamps) = stamps else { continue };
            ledger.tallies[*column].absorb(&stamps.tally);
            for sighted in &mut stamps.sightings {
                sighted.run = self.trackers[*column].see(draft.first_row + sighted.row as u64, sighted.sighting);
            }
            stamps.sightings.retain(|sighted| sighted.run.is_some());
        }

        self.ledger.is_void |=
            self.held.iter().map(|(_, bytes)| bytes).sum::<usize>() > self.most_held_bytes && self.is_waiting();
        if self.ledger.is_void {
            self.held.clear();
        } else {
            let bytes = draft.bytes();
            self.held.push_back((draft, bytes));
        }
        rejects
    }

    fn is_waiting(&self) -> bool {
        self.held.front().is_some_and(|(draft, _)| {
            let is_open = |(stamps, column): (&Option<Box<Stamps>>, &usize)| {
                let mut runs = stamps.iter().flat_map(|stamps| &stamps.sightings).filter_map(|sighted| sighted.run);
                runs.any(|run| !self.trackers[*column].verdicts.contains_key(&run))
            };
            draft.stamps.iter().zip(&self.columns[draft.source]).any(is_open)
        })
    }

    /// The next draft whose instants are final, with its size.
    pub fn release(&mut self) -> Option<(Draft, usize)> {
        if self.is_waiting() {
            return None;
        }
        let (mut draft, bytes) = self.held.pop_front()?;
        for (stamps, column) in draft.stamps.iter_mut().zip(&self.columns[draft.source]) {
            let Some(stamps) = stamps else { continue };
            settle(stamps, draft.first_row, &self.trackers[*column].verdicts, &mut self.ledger.tallies[*column]);
            let sample = &mut self.ledger.samples[*column];
            for (row, instant) in stamps.instants.iter().enumerate() {
                if sample.len() == PERIOD_SAMPLE {
                    break;
                }
                if sample.last() != Some(instant) && stamps.nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)) {
                    sample.push(*instant);
                }
            }
        }
        Some((draft, bytes))
    }

    /// No more drafts will come, so all that are held can be released.
    pub fn end(&mut self) {
        self.trackers.iter_mut().for_each(Tracker::finish);
    }

    pub fn into_parts(self) -> (Ledger, Vec<Verdicts>) {
        (self.ledger, self.trackers.into_iter().map(|tracker| tracker.verdicts).collect())
    }
}

fn settle(stamps: &mut Stamps, first_row: u64, verdicts: &Verdicts, tally: &mut Tally) {
    let mut has_moved_the_least = false;
    for sighted in &stamps.sightings {
        let verdict = sighted.run.and_then(|run| verdicts.get(&run).copied()).unwrap_or(Verdict::Unknown);
        if verdict == Verdict::Unknown {
            tally.dst.repeated_assumed += 1;
            tally.first_assumed.get_or_insert(sighted.wall);
            continue;
        }
        tally.dst.repeated_inferred += 1;
        if verdict.is_later(first_row + sighted.row as u64) {
            let instant = &mut stamps.instants[sighted.row];
            has_moved_the_least |= *instant == stamps.extent.min;
            *instant += sighted.later_by;
            stamps.extent.max = stamps.extent.max.max(*instant);
        }
    }
    if has_moved_the_least {
        let valid =
            (0..stamps.instants.len()).filter(|row| stamps.nulls.as_ref().is_none_or(|nulls| nulls.is_valid(*row)));
        stamps.extent = Extent::of(valid.map(|row| stamps.instants[row]));
    }
}
