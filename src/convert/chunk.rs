//! Converts one chunk under a plan, and gathers the evidence that will confirm or overturn the plan.

use arrow_array::{Array, ArrayRef, new_null_array};
use arrow_schema::DataType;

use super::asked::{self, AskedReader, quick_type};
use super::block::{BlockBuffers, Fault};
use super::converted::{ConvertedChunk, ConvertedColumn, Extra, PassConfig};
use super::derive::Deriver;
use super::faults::{Explained, handle_faults};
use super::nested::zone_nested;
use super::off_grid::OffGridRows;
use super::parts::take_converted_parts;
use super::plain;
use super::series_ids::series_ids;
use super::timestamps::TimestampReader;
use super::watch::{note_makeup, trim_late_padding};
use crate::base::cell_kinds::CellKinds;
use crate::base::cells::BlockValues;
use crate::base::error::Result;
use crate::base::limits::blocks;
use crate::bind::address::ColumnAddress;
use crate::bind::job::Selection;
use crate::bind::reshape::Derivation;
use crate::detect::evidence::FIRST_CELLS;
use crate::detect::header::Topic;
use crate::detect::makeup::Effort;
use crate::detect::rivals::BlockOrigin;
use crate::detect::survey::{self, Surveyor};
use crate::detect::traits::{AllCells, CellTraits};
use crate::parse::kinds::PlainType;
use crate::parse::nulls::NullMarkers;
use crate::plan::plain_types::with_nested_instants;
use crate::settings::values::ColumnType;
use crate::table::chunk::{Chunk, ChunkColumn, Revision};
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;

/// Later files of a run keep no first cells of their own, unless a column first appears in them.
const FILES_WITH_FIRST_CELLS: usize = 4;

/// What one thread remembers of one column from chunk to chunk.
#[derive(Default)]
struct ColumnState<'a> {
    reader: Option<Box<TimestampReader<'a>>>,
    surveyor: Option<Box<Surveyor>>,
    asked: Option<Box<AskedReader<'a>>>,
    kinds: CellKinds,
    traits: CellTraits,
    first_cells_kept: usize,
}

/// One thread's parsers and buffers. It must be given each input's chunks in order, if not all of them.
pub struct ChunkConverter<'a> {
    config: PassConfig<'a>,
    source: Option<usize>,
    states: Vec<ColumnState<'a>>,
    buffers: BlockBuffers,
    deriver: Deriver,
    explained: Explained,
}

impl<'a> ChunkConverter<'a> {
    pub fn new(config: PassConfig<'a>) -> ChunkConverter<'a> {
        ChunkConverter {
            config,
            source: None,
            states: Vec::new(),
            buffers: BlockBuffers::default(),
            deriver: Deriver::default(),
            explained: Explained::default(),
        }
    }

    pub fn convert(&mut self, source: usize, chunk: Chunk) -> Result<ConvertedChunk> {
        self.convert_rejecting(source, chunk, None)
    }

    /// `off_grid` comes with the number of the chunk's first row.
    pub fn convert_rejecting(
        &mut self,
        source: usize,
        mut chunk: Chunk,
        off_grid: Option<(&OffGridRows, u64)>,
    ) -> Result<ConvertedChunk> {
        let PassConfig {
            job,
            plan,
            only_columns,
            ..
        } = self.config;
        let inputs = job.inputs.of_source(source);
        if self.source.replace(source) != Some(source) {
            self.states = inputs.iter().map(|_| ColumnState::default()).collect();
        }
        let mut converted = ConvertedChunk {
            source,
            rows: chunk.rows,
            remarks: std::mem::take(&mut chunk.remarks),
            account: std::mem::take(&mut chunk.account),
            revisions: std::mem::take(&mut chunk.revisions),
            ..ConvertedChunk::default()
        };
        if converted.revisions.iter().any(Revision::voids_its_chunk) {
            return Ok(converted);
        }
        if let Some(derivations) = job.derivations[source]
            .as_ref()
            .filter(|_| !chunk.columns.is_empty())
        {
            self.deriver.derive_columns(&mut chunk, derivations)?;
        }
        converted
            .columns
            .resize_with(inputs.len(), ConvertedColumn::default);
        // A joined column comes last, so that its parts need not be parsed twice.
        let is_joined = |position: &usize| {
            job.is_joined(ColumnAddress {
                source,
                position: *position,
            })
        };
        let (joined, others): (Vec<usize>, Vec<usize>) = (0..inputs.len()).partition(is_joined);
        for position in others.into_iter().chain(joined) {
            let index = inputs[position].column;
            let is_wanted = job.columns[index].is_written
                || job.columns[index].is_key
                || job.columns[index].selection != Selection::Never;
            if !is_wanted || only_columns.is_some_and(|only| !only.contains(&index)) {
                continue;
            }
            if let Some(derivations) = &job.derivations[source] {
                take_converted_parts(&mut chunk, position, derivations, &converted.columns);
            }
            self.convert_column(
                &chunk,
                ColumnAddress { source, position },
                &mut converted.columns[position],
            )?;
        }
        for (position, (input, column)) in inputs.iter().zip(&mut converted.columns).enumerate() {
            if let Some((rows, first_row)) = off_grid
                && plan.first_timestamp(job) == Some(input.column)
            {
                rows.reject(first_row, column);
            }
            let planned = &plan.columns[input.column];
            if planned.plain_type.is_none()
                && !planned.is_timestamp
                && self.config.extras.contains(&Extra::Values(input.column))
            {
                let text = chunk.text(position)?;
                let kinds = &mut CellKinds::default();
                column.array = plain::convert(
                    &text,
                    chunk.rows,
                    PlainType::Text,
                    &input.rules.nulls,
                    kinds,
                    &mut self.buffers.scratch,
                )?;
            }
        }
        handle_faults(self.config, &mut self.explained, &mut converted, chunk)?;
        Ok(converted)
    }

    fn convert_column(
        &mut self,
        chunk: &Chunk,
        address: ColumnAddress,
        out: &mut ConvertedColumn,
    ) -> Result<()> {
        let PassConfig { job, plan, .. } = self.config;
        if let Some(method) = &plan.inputs[address].method {
            let series = series_ids(
                chunk,
                &job.inputs[address].group_keys,
                &mut self.buffers.scratch,
            )?;
            let reader = &mut self.states[address.position].reader;
            let reader = reader
                .get_or_insert_with(|| Box::new(TimestampReader::new(job, plan, address, method)));
            let mut timestamps = reader.read(
                chunk,
                address.position,
                series.as_deref(),
                &mut out.evidence,
                &mut self.buffers,
            )?;
            out.faults = std::mem::take(&mut timestamps.faults);
            out.counts = std::mem::take(&mut timestamps.counts);
            out.timestamps = Some(Box::new(timestamps));
        }
        self.read_plain(chunk, address, out)?;
        let is_text = job.input_type(address).is_none_or(TextColumn::holds);
        let is_numeric = job.input_type(address).is_some_and(DataType::is_numeric);
        // PERF: logs have whole columns of dashes, in which each search for a value would try every cell.
        let is_void = is_text && {
            let text = chunk.text(address.position)?;
            is_one_null_marker(
                &text,
                chunk.rows,
                &job.inputs[address].rules.nulls,
                &mut self.buffers.scratch,
            )
        };
        if is_text
            || is_numeric
                && self
                    .config
                    .effort
                    .is_some_and(|effort| effort != Effort::Probe)
        {
            self.note_cells(chunk, address, is_void, out)?;
            let kinds = self.states[address.position].kinds;
            note_makeup(
                self.config,
                chunk,
                address,
                kinds,
                &mut self.buffers.scratch,
                out,
            )?;
        }
        if job.settings.tidies() {
            trim_late_padding(job, chunk.rows, address, &mut self.buffers.scratch, out)?;
        }
        if out.timestamps.is_none()
            && !is_void
            && job.may_spell_timestamps(address)
            && job.inputs[address].rules.format.is_none()
        {
            self.look_for_timestamps(chunk, address, out)?;
        }
        out.counts.count_faults(&out.faults);
        Ok(())
    }

    fn read_plain(
        &mut self,
        chunk: &Chunk,
        address: ColumnAddress,
        out: &mut ConvertedColumn,
    ) -> Result<()> {
        let PassConfig { job, plan, .. } = self.config;
        let input = &job.inputs[address];
        let own_plan = &plan.inputs[address];
        let wanted = plan.columns[input.column].plain_type.as_ref();
        let typed = job.input_type(address).and(chunk.array(address.position));
        if let Some(array) =
            typed.filter(|array| own_plan.plain.is_none() || wanted == Some(array.data_type()))
        {
            let retyped = |data_type: &DataType| {
                if data_type.is_nested() && *data_type == with_nested_instants(array.data_type()) {
                    zone_nested(array, data_type, &input.rules, &mut out.counts)
                } else {
                    plain::cast(array, data_type)
                }
            };
            out.array = wanted
                .map(retyped)
                .transpose()
                .map_err(|error| error.in_column(&job.columns[input.column].name))?;
            return Ok(());
        }
        let column = chunk.text(address.position)?;
        let nulls = &input.rules.nulls;
        let ColumnState {
            kinds,
            asked: asked_reader,
            ..
        } = &mut self.states[address.position];
        let scratch = &mut self.buffers.scratch;
        let has_strings = matches!(
            chunk.columns.get(address.position),
            Some(ChunkColumn::Strings(_))
        );
        let is_asked = job.columns[input.column]
            .asked_type()
            .is_some_and(|asked| asked.kind.is_plain());
        if (has_strings || job.source_column(address).is_text) && !is_asked {
            *kinds |= CellKinds::TEXT;
        }
        let stored = job
            .derivation(address)
            .map_or(Some(address.position), Derivation::stored_position);
        *kinds |= stored
            .and_then(|position| chunk.typed_kinds.get(position))
            .copied()
            .unwrap_or_default();
        match own_plan.plain.zip(wanted) {
            Some((PlainType::Asked(asked), _)) => {
                let quickly = quick_type(asked)
                    .map(|plain| plain::convert(&column, chunk.rows, plain, nulls, kinds, scratch));
                let array = match quickly.transpose()?.flatten() {
                    Some(array) => array,
                    None => {
                        let reader = asked_reader
                            .get_or_insert_with(|| Box::new(AskedReader::new(asked, nulls)));
                        let read = reader.convert(&column, chunk.rows, scratch)?;
                        out.faults = read
                            .misfits
                            .into_iter()
                            .map(|row| (row, Fault::NotOfType))
                            .collect();
                        out.counts.formatted = read.formatted;
                        *out.evidence.number_signs = reader.signs.clone();
                        read.array
                    }
                };
                out.counts.filled = (array.len() - array.null_count() + out.faults.len()) as u64;
                out.array = Some(array);
            }
            Some((plain, data_type)) => {
                // Nulls alone take the type that the column has in typed inputs. Anything more overturns the plan.
                let retyped = |array: ArrayRef| match array.data_type() == data_type {
                    true => Some(array),
                    false if array.null_count() == array.len() => {
                        Some(new_null_array(data_type, array.len()))
                    }
                    false => plain::cast(&array, data_type).ok(),
                };
                out.array = plain::convert(&column, chunk.rows, plain, nulls, kinds, scratch)?
                    .and_then(retyped);
                out.is_outgrown = out.array.is_none();
                if out.is_outgrown {
                    plain::gather_kinds(&column, chunk.rows, nulls, kinds, scratch);
                }
            }
            None if own_plan.method.is_none() => {
                plain::gather_kinds(&column, chunk.rows, nulls, kinds, scratch);
                if is_asked && input.rules.column_type != ColumnType::String {
                    *out.evidence.number_signs = asked::signs_of(&column, chunk.rows, scratch);
                }
            }
            None => {}
        }
        out.evidence.kinds = *kinds;
        Ok(())
    }

    /// Keeps a column's first cells, and tests all of them for the traits that may matter.
    fn note_cells(
        &mut self,
        chunk: &Chunk,
        address: ColumnAddress,
        is_void: bool,
        out: &mut ConvertedColumn,
    ) -> Result<()> {
        const LONGEST_KEPT: usize = 300;
        let job = self.config.job;
        let input = &job.inputs[address];
        let state = &mut self.states[address.position];
        let scratch = &mut self.buffers.scratch;
        let column = &job.columns[input.column];
        let text = chunk.text(address.position)?;
        let nulls = &input.rules.nulls;
        let rows = if is_void { 0 } else { chunk.rows };
        if state.first_cells_kept < FIRST_CELLS
            && (address.source < FILES_WITH_FIRST_CELLS || column.inputs[0] == address)
        {
            let first_cells = &mut out.evidence.first_cells;
            text.visit(rows, scratch, |_, cell| {
                if !nulls.is_null(cell) {
                    first_cells.push({
                        String::from_utf8_lossy(&cell[..cell.len().min(LONGEST_KEPT)]).into_owned()
                    });
                }
                first_cells.len() < FIRST_CELLS
            });
            state.first_cells_kept += first_cells.len();
        }
        let is_detected = column.selection == Selection::Detect;
        let mut wanted = AllCells::empty();
        wanted.set(
            AllCells::COMPACT_DATE,
            is_detected && column.header.topic == Topic::Unknown,
        );
        wanted.set(AllCells::FISCAL_YEAR, is_detected);
        wanted.set(
            AllCells::SWAPPABLE,
            job.sources[address.source].date_system.is_some(),
        );
        state.traits.scan(&text, rows, wanted, nulls, scratch);
        if column.header.is_code
            && state.kinds.has(CellKinds::POINTS | CellKinds::EXPONENT)
            && !state.kinds.has(CellKinds::TEXT)
        {
            state.traits.look_for_codes(&text, chunk.rows, scratch);
        }
        out.evidence.traits = state.traits.clone();
        Ok(())
    }

    /// For a column that is not planned as timestamps, in case the rest of it says otherwise.
    fn look_for_timestamps(
        &mut self,
        chunk: &Chunk,
        address: ColumnAddress,
        out: &mut ConvertedColumn,
    ) -> Result<()> {
        let PassConfig {
            job, surveys_all, ..
        } = self.config;
        let input = &job.inputs[address];
        let state = &mut self.states[address.position];
        let buffers = &mut self.buffers;
        let column = &job.columns[input.column];
        let rules = &input.rules;
        let evidence = &mut out.evidence;
        let is_vouched_for = column.is_vouched_for();
        let is_sure = surveys_all[input.column] || column.selection == Selection::Named;
        let may_be_compact = state.traits.all_are(AllCells::COMPACT_DATE);
        if let Some(numbers) = out.array.as_ref().filter(|array| {
            !TextColumn::holds(array.data_type()) && !is_vouched_for && !may_be_compact
        }) {
            evidence.filled = (numbers.len() - numbers.null_count()) as u64;
            return Ok(());
        }
        let text = chunk.text(address.position)?;
        if text.is_absent() {
            return Ok(());
        }
        if !is_sure
            && !may_be_compact
            && !survey::probe(
                &text,
                chunk.rows,
                &rules.nulls,
                rules.context,
                is_vouched_for,
                &mut buffers.scratch,
            )
        {
            // The converted text is quicker to go through than the input's.
            let text = match &out.array {
                Some(array) if *array.data_type() == DataType::Utf8 => TextColumn::of(array)?,
                Some(array) if array.data_type().is_integer() => {
                    evidence.filled = (array.len() - array.null_count()) as u64;
                    evidence.is_partial = evidence.filled > 0;
                    return Ok(());
                }
                _ => text,
            };
            let filled = |block| {
                rules
                    .nulls
                    .count_filled(text.cells(block, &mut buffers.scratch)) as u64
            };
            evidence.filled = blocks(chunk.rows).map(filled).sum();
            evidence.is_partial = evidence.filled > 0;
            return Ok(());
        }
        let surveyor = || {
            Box::new(Surveyor::new(
                &[],
                rules.context,
                rules.nulls.clone(),
                is_vouched_for,
            ))
        };
        let surveyor = state.surveyor.get_or_insert_with(surveyor);
        let series = series_ids(chunk, &input.group_keys, &mut buffers.scratch)?;
        for block in blocks(chunk.rows) {
            let origin = BlockOrigin {
                table: chunk,
                first_row: block.start,
                series: series.as_ref().map(|series| &series[block.clone()]),
            };
            let out = BlockValues::without_nanos(
                &mut buffers.millis[..block.len()],
                &mut buffers.marks[..block.len()],
            );
            surveyor.survey(
                text.cells(block, &mut buffers.scratch),
                origin,
                out,
                evidence,
            );
        }
        Ok(())
    }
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
