//! The one step that sees chunks in order: it adds up their evidence and settles the repeated hour.

use std::collections::VecDeque;

use super::totals::{BadValue, PassState, PassTotals, SAMPLE_ROWS};
use crate::base::error::{Error, Result};
use crate::base::limits::check_column_count;
use crate::bind::address::ColumnAddress;
use crate::bind::job::Job;
use crate::convert::block::{TimestampColumn, ValueCounts};
use crate::convert::converted::{BadRow, ConvertedChunk, ConvertedColumn, MOST_EXAMPLES, Problem};
use crate::detect::spacing::Seam;
use crate::table::chunk::add_remark;
use crate::zone::repeated::{RepeatedHourTracker, Verdict, Verdicts};

/// Takes converted chunks in order, and gives them back once their instants are final.
pub struct Sequencer {
    pub totals: PassTotals,
    /// For each input, the result's column at each position.
    columns: Vec<Vec<usize>>,
    trackers: Vec<RepeatedHourTracker>,
    total_rows: u64,
    /// Chunks that wait for the end of a repeated hour, with their sizes.
    held: VecDeque<(ConvertedChunk, usize)>,
    most_held_bytes: usize,
    /// Whether to go on writing the other columns when one outgrows its type.
    pub outlives_outgrown_columns: bool,
    /// Whether to go on after a file has failed. One pass then finds all that must be skipped.
    outlives_bad_files: bool,
}

impl Sequencer {
    /// `verdicts` are those of an earlier pass under the same plan. If more than `most_held_bytes` have
    /// to wait, this pass stops writing, and the next one will have its verdicts.
    pub fn new(job: &Job, mut verdicts: Vec<Verdicts>, most_held_bytes: usize) -> Sequencer {
        verdicts.resize_with(job.columns.len(), Verdicts::new);
        Sequencer {
            totals: PassTotals::new(job),
            columns: job
                .inputs
                .sources()
                .map(|inputs| inputs.iter().map(|input| input.column).collect())
                .collect(),
            trackers: verdicts
                .into_iter()
                .map(RepeatedHourTracker::knowing)
                .collect(),
            total_rows: 0,
            held: VecDeque::new(),
            most_held_bytes,
            outlives_outgrown_columns: false,
            outlives_bad_files: job.settings.skips_bad_files(),
        }
    }

    /// Takes note of a chunk that could not be read, or gives its error back if that ends the pass.
    pub fn accept_error(&mut self, error: Error) -> Result<()> {
        let Some(file) = error.file().filter(|_| self.outlives_bad_files) else {
            return Err(error);
        };
        let first = self.totals.unreadable.entry(file.to_owned());
        first.or_insert(error);
        self.totals.stop_writing();
        Ok(())
    }

    /// Takes the next chunk, and returns its rejected records as JSON Lines.
    pub fn accept(&mut self, mut chunk: ConvertedChunk) -> Result<Vec<u8>> {
        let rows_before = self.totals.sources[chunk.source].rows;
        chunk.first_row = self.total_rows;
        if let Some(starts) = &mut self.totals.chunk_starts {
            starts.push(chunk.first_row);
        }
        self.total_rows += chunk.rows as u64;
        self.add_columns(&mut chunk, rows_before);
        self.add_remarks(&mut chunk)?;
        let rejects = self.add_problems(&mut chunk, rows_before);
        let held = self
            .held
            .iter()
            .map(|(chunk, bytes)| bytes + chunk.noted_bytes());
        if self.is_waiting() && held.sum::<usize>() > self.most_held_bytes {
            self.totals.stop_writing();
        }
        if self.totals.state == PassState::Writing {
            let bytes = chunk.bytes();
            self.held.push_back((chunk, bytes));
        } else {
            self.held.clear();
        }
        Ok(rejects)
    }

    fn add_columns(&mut self, chunk: &mut ConvertedChunk, rows_before: u64) {
        for (position, (column, index)) in chunk
            .columns
            .iter_mut()
            .zip(&self.columns[chunk.source])
            .enumerate()
        {
            let address = ColumnAddress {
                source: chunk.source,
                position,
            };
            self.totals.evidence[address].absorb(
                std::mem::take(&mut column.evidence),
                rows_before,
                Seam::Consecutive,
            );
            self.totals.columns[*index].counts.absorb(&column.counts);
            self.totals.columns[*index].is_outgrown |= column.is_outgrown;
            if column.is_outgrown && !self.outlives_outgrown_columns {
                self.totals.stop_writing();
            }
            let Some(timestamps) = &mut column.timestamps else {
                continue;
            };
            for noted in &mut timestamps.noted_rows {
                noted.run =
                    self.trackers[*index].see(chunk.first_row + noted.row as u64, noted.hour_row);
            }
            timestamps.noted_rows.retain(|noted| noted.run.is_some());
        }
    }

    fn add_remarks(&mut self, chunk: &mut ConvertedChunk) -> Result<()> {
        if !chunk.revisions.is_empty() {
            self.totals.stop_writing();
        }
        let source = &mut self.totals.sources[chunk.source];
        source.rows += chunk.rows as u64;
        for remark in chunk.remarks.drain(..) {
            add_remark(&mut source.remarks, remark);
        }
        source.account.absorb(std::mem::take(&mut chunk.account));
        source.revisions.extend(chunk.revisions.drain(..));
        check_column_count(source.revisions.len())
    }

    fn add_problems(&mut self, chunk: &mut ConvertedChunk, rows_before: u64) -> Vec<u8> {
        let totals = &mut self.totals;
        if let Some(bad) = chunk.failure.take() {
            totals.state = if bad.is_certain && !self.outlives_bad_files {
                PassState::Failed
            } else {
                PassState::Surveying
            };
            let placed = BadRow {
                error: bad.error.after_rows(rows_before),
                ..bad
            };
            let earlier = totals.failures.remove(&chunk.source);
            totals.failures.insert(chunk.source, placed.after(earlier));
        }
        let source = &mut totals.sources[chunk.source];
        source.rows_with_bad_values += chunk.rows_with_bad_values;
        source.bad_records += chunk.bad_records;
        totals.bad_records += chunk.bad_records;
        totals.rows_skipped += chunk
            .kept
            .as_ref()
            .map_or(0, |kept| kept.len() - kept.count_set_bits())
            as u64;
        let mut rejects = Vec::new();
        for Problem {
            error,
            column,
            record,
        } in chunk.problems.drain(..)
        {
            let error = error.after_rows(rows_before);
            if let (Some(record), Ok(mut line)) =
                (record, serde_json::to_value(BadValue::from(&error)))
            {
                line["record"] = record;
                rejects.extend(format!("{line}\n").into_bytes());
            }
            totals
                .first_problems
                .entry(column)
                .or_insert_with(|| error.clone());
            if totals.examples.len() < MOST_EXAMPLES {
                totals.examples.push(error);
            }
        }
        rejects
    }

    fn is_waiting(&self) -> bool {
        self.held.front().is_some_and(|(chunk, _)| {
            let is_open = |(column, index): (&ConvertedColumn, &usize)| {
                let mut runs = column
                    .timestamps
                    .iter()
                    .flat_map(|timestamps| &timestamps.noted_rows)
                    .filter_map(|noted| noted.run);
                runs.any(|run| !self.trackers[*index].verdicts.contains_key(&run))
            };
            chunk
                .columns
                .iter()
                .zip(&self.columns[chunk.source])
                .any(is_open)
        })
    }

    /// For a stream, which cannot wait for ever: a series that has had no row for `rows` rows has ended.
    pub fn end_series_silent_for(&mut self, rows: u64) {
        if self.is_waiting() {
            let since = self.total_rows.saturating_sub(rows);
            for tracker in self.trackers.iter_mut() {
                tracker.end_runs_before(since);
            }
        }
    }

    /// The next chunk whose instants are final, with its size.
    pub fn release(&mut self) -> Option<(ConvertedChunk, usize)> {
        if self.is_waiting() {
            return None;
        }
        let (mut chunk, bytes) = self.held.pop_front()?;
        self.sample_counts(&chunk);
        for (column, index) in chunk.columns.iter_mut().zip(&self.columns[chunk.source]) {
            let Some(timestamps) = &mut column.timestamps else {
                continue;
            };
            let totals = &mut self.totals.columns[*index];
            settle(
                timestamps,
                chunk.first_row,
                &self.trackers[*index].verdicts,
                &mut totals.counts,
            );
            totals.sample(timestamps);
        }
        Some((chunk, bytes))
    }

    /// Keeps the first integers beside bare dates, as they may number the periods of each day.
    fn sample_counts(&mut self, chunk: &ConvertedChunk) {
        const MOST_COLUMNS: usize = 64;
        let is_bare_date = |column: &ConvertedColumn| {
            column.timestamps.is_some() && !column.counts.has_time_of_day
        };
        if chunk.first_row >= SAMPLE_ROWS as u64 || !chunk.columns.iter().any(is_bare_date) {
            return;
        }
        let columns = chunk.columns.iter().zip(&self.columns[chunk.source]);
        for (column, index) in columns.take(MOST_COLUMNS) {
            if let Some(array) = &column.array {
                self.totals.columns[*index].sample_counts(array);
            }
        }
    }

    /// No more chunks will come, so all that are held can be released.
    pub fn end(&mut self) {
        self.trackers
            .iter_mut()
            .for_each(RepeatedHourTracker::finish);
    }

    pub fn into_parts(self) -> (PassTotals, Vec<Verdicts>) {
        (
            self.totals,
            self.trackers
                .into_iter()
                .map(|tracker| tracker.verdicts)
                .collect(),
        )
    }
}

/// Moves the repeated times that are in their second pass.
fn settle(
    column: &mut TimestampColumn,
    first_row: u64,
    verdicts: &Verdicts,
    counts: &mut ValueCounts,
) {
    let mut has_moved = false;
    for noted in &column.noted_rows {
        let verdict = noted
            .run
            .and_then(|run| verdicts.get(&run).copied())
            .unwrap_or(Verdict::Unknown);
        if verdict == Verdict::Unknown {
            counts.dst.repeated_assumed += 1;
            counts.first_assumed.get_or_insert(noted.wall);
            continue;
        }
        counts.dst.repeated_inferred += 1;
        if verdict.is_later(first_row + noted.row as u64) {
            column.instants[noted.row] += noted.hour_row.length;
            has_moved = true;
        }
    }
    column.noted_rows = Vec::new();
    if has_moved {
        column.measure_range();
    }
}
