//! Gathers the evidence that converting a column does not give by itself.

use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;

use super::block::BlockBuffers;
use super::converted::{ConvertedColumn, PassConfig};
use super::series_ids::series_ids;
use super::watch::{note_makeup, trim_late_padding};
use crate::base::cell_kinds::CellKinds;
use crate::base::cells::BlockValues;
use crate::base::error::Result;
use crate::base::limits::blocks;
use crate::bind::address::ColumnAddress;
use crate::bind::job::Selection;
use crate::detect::evidence::FIRST_CELLS;
use crate::detect::header::Topic;
use crate::detect::makeup::Effort;
use crate::detect::rivals::BlockOrigin;
use crate::detect::survey::{self, Surveyor};
use crate::detect::traits::{AllCells, CellTraits};
use crate::parse::nulls::NullMarkers;
use crate::table::chunk::Chunk;
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;

/// Later files of a run keep no first cells of their own, unless a column first appears in them.
const FILES_WITH_FIRST_CELLS: usize = 4;

/// One column of one chunk, once it is converted.
#[derive(Clone, Copy)]
pub struct ColumnCells<'a> {
    pub config: PassConfig<'a>,
    pub chunk: &'a Chunk,
    pub address: ColumnAddress,
    /// All that this thread has met in the column.
    pub kinds: CellKinds,
}

/// What one thread has noted of one column so far.
#[derive(Default)]
pub struct Notes {
    surveyor: Option<Box<Surveyor>>,
    traits: CellTraits,
    first_cells_kept: usize,
}

impl Notes {
    /// Adds what the cells show to the evidence in `out`.
    pub fn take(
        &mut self,
        cells: ColumnCells<'_>,
        buffers: &mut BlockBuffers,
        out: &mut ConvertedColumn,
    ) -> Result<()> {
        let ColumnCells {
            config,
            chunk,
            address,
            kinds,
        } = cells;
        let job = config.job;
        let rules = &job.inputs[address].rules;
        let scratch = &mut buffers.scratch;
        let is_text = job.input_type(address).is_none_or(TextColumn::holds);
        let is_numeric = job.input_type(address).is_some_and(DataType::is_numeric);
        let looks_closely = config.effort.is_some_and(|effort| effort != Effort::Probe);
        // PERF: logs have whole columns of dashes, in which each search for a value would try every cell.
        let is_void = is_text
            && is_one_null_marker(
                &chunk.text(address.position)?,
                chunk.rows,
                &rules.nulls,
                scratch,
            );
        if is_text || is_numeric && looks_closely {
            let text = chunk.text(address.position)?;
            let rows = if is_void { 0 } else { chunk.rows };
            self.keep_first_cells(cells, &text, rows, scratch, &mut out.evidence.first_cells);
            self.test_traits(cells, &text, rows, scratch);
            out.evidence.traits = self.traits.clone();
            note_makeup(config, chunk, address, kinds, scratch, out)?;
        }
        if job.settings.tidies() {
            trim_late_padding(job, chunk.rows, address, scratch, out)?;
        }
        if out.timestamps.is_none()
            && !is_void
            && job.may_spell_timestamps(address)
            && rules.format.is_none()
        {
            self.look_for_timestamps(cells, buffers, out)?;
        }
        Ok(())
    }

    fn keep_first_cells(
        &mut self,
        cells: ColumnCells<'_>,
        text: &TextColumn<'_>,
        rows: usize,
        scratch: &mut Scratch,
        kept: &mut Vec<String>,
    ) {
        const LONGEST_KEPT: usize = 300;
        let ColumnCells {
            config, address, ..
        } = cells;
        let is_early = address.source < FILES_WITH_FIRST_CELLS
            || config.job.column_at(address).inputs[0] == address;
        if self.first_cells_kept >= FIRST_CELLS || !is_early {
            return;
        }
        let nulls = &config.job.inputs[address].rules.nulls;
        text.visit(rows, scratch, |_, cell| {
            if !nulls.is_null(cell) {
                let start = &cell[..cell.len().min(LONGEST_KEPT)];
                kept.push(String::from_utf8_lossy(start).into_owned());
            }
            kept.len() < FIRST_CELLS
        });
        self.first_cells_kept += kept.len();
    }

    /// Tests all cells for the traits that may matter to this column.
    fn test_traits(
        &mut self,
        cells: ColumnCells<'_>,
        text: &TextColumn<'_>,
        rows: usize,
        scratch: &mut Scratch,
    ) {
        let ColumnCells {
            config,
            chunk,
            address,
            kinds,
        } = cells;
        let job = config.job;
        let column = job.column_at(address);
        let is_detected = column.selection == Selection::Detect;
        let is_workbook = job.sources[address.source].date_system.is_some();
        let mut wanted = AllCells::empty();
        wanted.set(
            AllCells::COMPACT_DATE,
            is_detected && column.header.topic == Topic::Unknown,
        );
        wanted.set(AllCells::FISCAL_YEAR, is_detected);
        wanted.set(AllCells::SWAPPABLE, is_workbook);
        self.traits.scan(
            text,
            rows,
            wanted,
            &job.inputs[address].rules.nulls,
            scratch,
        );
        let would_be_floats =
            kinds.has(CellKinds::POINTS | CellKinds::EXPONENT) && !kinds.has(CellKinds::TEXT);
        if column.header.is_code && would_be_floats {
            self.traits.look_for_codes(text, chunk.rows, scratch);
        }
    }

    /// For a column that is not planned as timestamps, in case the rest of it says otherwise.
    fn look_for_timestamps(
        &mut self,
        cells: ColumnCells<'_>,
        buffers: &mut BlockBuffers,
        out: &mut ConvertedColumn,
    ) -> Result<()> {
        let ColumnCells {
            config,
            chunk,
            address,
            ..
        } = cells;
        let input = &config.job.inputs[address];
        let column = config.job.column_at(address);
        let rules = &input.rules;
        let evidence = &mut out.evidence;
        let is_vouched_for = column.is_vouched_for();
        let may_be_compact = self.traits.all_are(AllCells::COMPACT_DATE);
        if let Some(numbers) = &out.array
            && !TextColumn::holds(numbers.data_type())
            && !is_vouched_for
            && !may_be_compact
        {
            evidence.filled = (numbers.len() - numbers.null_count()) as u64;
            return Ok(());
        }
        let text = chunk.text(address.position)?;
        if text.is_absent() {
            return Ok(());
        }
        let scratch = &mut buffers.scratch;
        let is_worth_a_survey = config.surveys_all[input.column]
            || column.selection == Selection::Named
            || may_be_compact
            || survey::probe(
                &text,
                chunk.rows,
                &rules.nulls,
                rules.context,
                is_vouched_for,
                scratch,
            );
        if !is_worth_a_survey {
            evidence.filled =
                count_filled(text, out.array.as_ref(), chunk.rows, &rules.nulls, scratch)?;
            evidence.is_partial = evidence.filled > 0;
            return Ok(());
        }
        let new_surveyor = || {
            Box::new(Surveyor::new(
                &[],
                rules.context,
                rules.nulls.clone(),
                is_vouched_for,
            ))
        };
        let surveyor = self.surveyor.get_or_insert_with(new_surveyor);
        let series = series_ids(chunk, &input.group_keys, scratch)?;
        for block in blocks(chunk.rows) {
            let origin = BlockOrigin {
                table: chunk,
                first_row: block.start,
                series: series.as_ref().map(|series| &series[block.clone()]),
            };
            let room = BlockValues::without_nanos(
                &mut buffers.millis[..block.len()],
                &mut buffers.marks[..block.len()],
            );
            surveyor.survey(text.cells(block, scratch), origin, room, evidence);
        }
        Ok(())
    }
}

/// PERF: the converted column, where there is one, is quicker to go through than the input's text.
fn count_filled(
    text: TextColumn<'_>,
    converted: Option<&ArrayRef>,
    rows: usize,
    nulls: &NullMarkers,
    scratch: &mut Scratch,
) -> Result<u64> {
    let text = match converted {
        Some(array) if array.data_type().is_integer() => {
            return Ok((array.len() - array.null_count()) as u64);
        }
        Some(array) if *array.data_type() == DataType::Utf8 => TextColumn::of(array)?,
        _ => text,
    };
    let in_block = |block| nulls.count_filled(text.cells(block, scratch)) as u64;
    Ok(blocks(rows).map(in_block).sum())
}

/// Whether all cells are the same text, and that means null.
fn is_one_null_marker(
    text: &TextColumn<'_>,
    rows: usize,
    nulls: &NullMarkers,
    scratch: &mut Scratch,
) -> bool {
    if rows == 0 || text.is_absent() {
        return text.is_absent();
    }
    let first = text.cells(0..1, scratch).get(0);
    let Some(marker) = nulls.is_null(first).then(|| first.to_vec()) else {
        return false;
    };
    blocks(rows).all(|block| text.cells(block, scratch).are_all(&marker))
}
