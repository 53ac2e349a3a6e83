//! Converts one chunk under a plan, and gathers the evidence that will confirm or overturn the plan.

use std::hash::BuildHasher;

use arrow_array::{Array, ArrayRef};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use serde_json::{Map, Value};

use super::explain::Scene;
use super::job::{Job, Selection};
use super::plain::{self, Validity};
use super::plan::{Method, Plan};
use super::stamps::{StampReader, Stamps, Workbench};
use crate::detect::evidence::{ColumnEvidence, Example};
use crate::detect::kinds::{self, Kinds};
use crate::detect::survey::{self, Origin, Surveyor};
use crate::error::{Error, Result};
use crate::settings::OnError;
use crate::table::{Remark, Revision, Scratch, Table, TextColumn, blocks};

pub const MOST_EXAMPLES: usize = 20;

/// What one pass over the inputs is to do.
#[derive(Clone, Copy)]
pub struct Orders<'a> {
    pub job: &'a Job,
    pub plan: &'a Plan,
    /// For each column, whether to survey all its cells without probing first.
    pub surveys_all: &'a [bool],
    pub keeps_rejects: bool,
}

/// A bad value or record that `onError` lets pass.
pub struct Problem {
    pub error: Error,
    /// The timestamp column that it spoils; `None` for a whole record.
    pub column: Option<usize>,
    /// The whole record, if rejects are kept and this is its first problem.
    pub record: Option<Value>,
}

/// A converted chunk, but for its repeated hours and what depends on them.
#[derive(Default)]
pub struct Draft {
    pub source: usize,
    pub rows: usize,
    /// These three go by position in the input.
    pub arrays: Vec<Option<ArrayRef>>,
    pub stamps: Vec<Option<Box<Stamps>>>,
    pub evidence: Vec<ColumnEvidence>,
    /// The rows that `onError: skip` leaves.
    pub kept: Option<BooleanBuffer>,
    /// The first bad value under `onError: fail`. It counts only if the plan holds.
    pub failure: Option<(Error, Option<usize>)>,
    /// The first one that no later row can excuse.
    pub certain_failure: Option<(Error, Option<usize>)>,
    pub problems: Vec<Problem>,
    pub bad_records: u64,
    pub remarks: Vec<Remark>,
    pub revisions: Vec<Revision>,
    /// A cell did not fit its column's planned type.
    pub is_stale: bool,
    /// The index of its first row among the rows of all inputs.
    pub first_row: u64,
}

impl Draft {
    pub fn bytes(&self) -> usize {
        let arrays =
            self.arrays.iter().flatten().map(|array| array.to_data().get_slice_memory_size().unwrap_or(0) + 200);
        arrays.sum::<usize>() + self.stamps.iter().flatten().count() * self.rows * 8
    }
}

#[derive(Default)]
struct SlotState<'a> {
    reader: Option<Box<StampReader<'a>>>,
    surveyor: Option<Box<Surveyor>>,
    kinds: Kinds,
    has_first: bool,
}

/// One thread's parsers and buffers. It must be given each input's chunks in order, if not all of them.
pub struct Worker<'a> {
    orders: Orders<'a>,
    source: Option<usize>,
    states: Vec<SlotState<'a>>,
    bench: Workbench,
}

impl<'a> Worker<'a> {
    pub fn new(orders: Orders<'a>) -> Worker<'a> {
        Worker { orders, source: None, states: Vec::new(), bench: Workbench::default() }
    }

    pub fn draft(&mut self, source: usize, mut table: Table) -> Result<Draft> {
        let slots = &self.orders.job.slots[source];
        if self.source.replace(source) != Some(source) {
            self.states = slots.iter().map(|_| SlotState::default()).collect();
        }
        let (remarks, revisions) = (std::mem::take(&mut table.remarks), std::mem::take(&mut table.revisions));
        let mut draft = Draft { source, rows: table.rows, remarks, revisions, ..Draft::default() };
        if draft.revisions.contains(&Revision::NotUtf8) {
            return Ok(draft);
        }
        for (position, slot) in slots.iter().enumerate() {
            let mut evidence = ColumnEvidence::default();
            let stamps = self.read_stamps(&table, source, position, &mut evidence)?;
            let array = self.read_plain(&table, source, position, &mut evidence)?;
            let is_wanted = self.orders.plan.columns[slot.column].plain_type.is_some();
            draft.is_stale |= is_wanted && array.is_none();
            if stamps.is_none() {
                self.look_for_timestamps(&table, source, position, array.as_ref(), &mut evidence)?;
            }
            draft.arrays.push(array);
            draft.stamps.push(stamps);
            draft.evidence.push(evidence);
        }
        self.handle_faults(&mut draft, table)?;
        Ok(draft)
    }

    fn read_stamps(
        &mut self,
        table: &Table,
        source: usize,
        position: usize,
        evidence: &mut ColumnEvidence,
    ) -> Result<Option<Box<Stamps>>> {
        let Orders { job, plan, .. } = self.orders;
        let (slot, Some(method)) = (&job.slots[source][position], &plan.slots[source][position].method) else {
            return Ok(None);
        };
        let reader = || {
            Box::new(StampReader::new(
                slot,
                method,
                job.sources[source].has_date_cells,
                job.columns[slot.column].is_vouched_for(),
            ))
        };
        let series = series(table, &slot.group_keys, &mut self.bench.scratch)?;
        let reader = self.states[position].reader.get_or_insert_with(reader);
        Ok(Some(Box::new(reader.read(table, position, series.as_deref(), evidence, &mut self.bench)?)))
    }

    fn read_plain(
        &mut self,
        table: &Table,
        source: usize,
        position: usize,
        evidence: &mut ColumnEvidence,
    ) -> Result<Option<ArrayRef>> {
        let Orders { job, plan, .. } = self.orders;
        let (slot, slot_plan) = (&job.slots[source][position], &plan.slots[source][position]);
        let wanted = plan.columns[slot.column].plain_type.as_ref();
        if let (Some(_), Some(array)) = (job.slot_type((source, position)), table.array(position)) {
            return wanted.map(|data_type| plain::cast(array, data_type)).transpose();
        }
        let (column, kinds, scratch) =
            (table.text(position)?, &mut self.states[position].kinds, &mut self.bench.scratch);
        if table.has_strings.get(position) == Some(&true) || job.source_column((source, position)).is_text {
            *kinds |= Kinds(kinds::TEXT);
        }
        let array = match slot_plan.plain.zip(wanted) {
            Some((plain, data_type)) => {
                let array = plain::convert(&column, table.rows, plain, &slot.rules.nulls, kinds, scratch)?;
                // Nulls alone take the type that the column has in typed inputs. Anything more overturns the plan.
                let retyped = |array: ArrayRef| match array.data_type() == data_type {
                    true => Some(array),
                    false if array.null_count() == array.len() => {
                        Some(arrow_array::new_null_array(data_type, array.len()))
                    }
                    false => plain::cast(&array, data_type).ok(),
                };
                array.and_then(retyped)
            }
            None if slot_plan.method.is_none() => {
                plain::gather_kinds(&column, table.rows, &slot.rules.nulls, kinds, scratch);
                None
            }
            None => None,
        };
        evidence.kinds = *kinds;
        Ok(array)
    }

    /// For a column that is not planned as timestamps, in case the rest of it says otherwise.
    fn look_for_timestamps(
        &mut self,
        table: &Table,
        source: usize,
        position: usize,
        array: Option<&ArrayRef>,
        evidence: &mut ColumnEvidence,
    ) -> Result<()> {
        let Orders { job, surveys_all, .. } = self.orders;
        let (slot, state, bench) = (&job.slots[source][position], &mut self.states[position], &mut self.bench);
        if !job.may_spell_timestamps((source, position)) || slot.rules.format.is_some() {
            return Ok(());
        }
        let (column, nulls) = (table.text(position)?, &slot.rules.nulls);
        if !state.has_first {
            let is_filled = |row: &usize| !nulls.is_null(column.cells(*row..row + 1, &mut bench.scratch).get(0));
            evidence.first = (0..table.rows)
                .find(is_filled)
                .map(|row| Box::new(Example { place: table.place(row), value: column.value(row) }));
            state.has_first = evidence.first.is_some();
        }
        let is_vouched_for = job.columns[slot.column].is_vouched_for();
        if let Some(numbers) = array.filter(|array| !TextColumn::holds(array.data_type()) && !is_vouched_for) {
            evidence.filled = (numbers.len() - numbers.null_count()) as u64;
            return Ok(());
        }
        let is_sure = surveys_all[slot.column] || job.columns[slot.column].selection == Selection::Named;
        if !is_sure && !survey::probe(&column, table.rows, nulls, is_vouched_for, &mut bench.scratch) {
            let filled = |block| {
                column.cells(block, &mut bench.scratch).iter().filter(|cell| !nulls.is_null(cell)).count() as u64
            };
            evidence.filled = blocks(table.rows).map(filled).sum();
            evidence.is_partial = evidence.filled > 0;
            return Ok(());
        }
        let surveyor = state
            .surveyor
            .get_or_insert_with(|| Box::new(Surveyor::new(&[], slot.rules.context, nulls.clone(), is_vouched_for)));
        let series = series(table, &slot.group_keys, &mut bench.scratch)?;
        for block in blocks(table.rows) {
            let origin =
                Origin { table, first_row: block.start, series: series.as_ref().map(|series| &series[block.clone()]) };
            let (millis, marks) = (&mut bench.millis[..block.len()], &mut bench.marks[..block.len()]);
            surveyor.survey(column.cells(block, &mut bench.scratch), origin, millis, marks, evidence);
        }
        Ok(())
    }

    fn handle_faults(&mut self, draft: &mut Draft, mut table: Table) -> Result<()> {
        let Orders { job, plan, keeps_rejects, .. } = self.orders;
        let source = draft.source;
        let mut faults = Vec::new();
        for (position, stamps) in draft.stamps.iter_mut().enumerate() {
            faults.extend(
                stamps.iter_mut().flat_map(|stamps| stamps.faults.drain(..)).map(|(row, fault)| (row, position, fault)),
            );
        }
        faults.sort_by_key(|(row, position, _)| (*row, *position));

        let mut kept = Validity::new(table.rows);
        let (mut last_row, mut explained_columns) = (None, foldhash::HashSet::default());
        for (row, position, fault) in faults {
            let slot = &job.slots[source][position];
            let Some(method) = &plan.slots[source][position].method else { continue };
            let explain = || Scene { job, source, position, method, table: &table }.explain(row, fault);
            if slot.rules.on_error == OnError::Fail {
                let is_certain = matches!(method, Method::Enforced | Method::Typed);
                let first = if is_certain { &mut draft.certain_failure } else { &mut draft.failure };
                if first.is_none() {
                    *first = Some((explain()?, Some(slot.column)));
                }
                continue;
            }
            if slot.rules.on_error == OnError::Skip {
                kept.clear(row);
            }
            if explained_columns.insert(slot.column) || keeps_rejects || draft.problems.len() < MOST_EXAMPLES {
                let is_new_record = last_row.replace(row) != Some(row);
                let record = (keeps_rejects && is_new_record).then(|| record(job, source, &table, row)).transpose()?;
                draft.problems.push(Problem { error: explain()?, column: Some(slot.column), record });
            }
        }
        draft.kept = kept.finish().map(NullBuffer::into_inner);

        draft.bad_records = table.bad_records.len() as u64;
        for bad in table.bad_records.drain(..) {
            let error = bad.error.in_file(job.sources[source].name.as_deref());
            if job.on_bad_record != OnError::Fail {
                draft.problems.push(Problem { error, column: None, record: keeps_rejects.then(|| bad.text.into()) });
            } else if draft.certain_failure.as_ref().is_none_or(|(earlier, _)| error.line() < earlier.line()) {
                draft.certain_failure = Some((error, None));
            }
        }
        draft.problems.sort_by_key(|problem| problem.error.line());
        Ok(())
    }
}

fn record(job: &Job, source: usize, table: &Table, row: usize) -> Result<Value> {
    let mut cells = Map::new();
    for (position, column) in job.sources[source].columns.iter().enumerate() {
        let text = match table.array(position).map(|array| array.slice(row, 1)) {
            Some(cell) if cell.logical_null_count() == 1 => Value::Null,
            Some(cell) => TextColumn::of(&cell)?.value(0).into(),
            None => table.text(position)?.value(row).into(),
        };
        cells.insert(column.name.clone(), text);
    }
    Ok(cells.into())
}

/// A hash of each row's group keys. It is the same in every process, so that evidence can be merged.
fn series(table: &Table, keys: &[usize], scratch: &mut Scratch) -> Result<Option<Vec<u64>>> {
    let mut hashes = None;
    for position in keys {
        let (column, hashes) = (table.text(*position)?, hashes.get_or_insert_with(|| vec![0_u64; table.rows]));
        for block in blocks(table.rows) {
            for (cell, hash) in column.cells(block.clone(), scratch).iter().zip(&mut hashes[block]) {
                *hash = foldhash::quality::FixedState::default().hash_one((*hash, cell.trim_ascii()));
            }
        }
    }
    Ok(hashes)
}
