//! Converts one column of one chunk, as timestamps or as plain values.

use arrow_array::{Array, ArrayRef, new_null_array};
use arrow_schema::DataType;

use super::asked::{self, AskedReader, quick_type};
use super::block::{BlockBuffers, Fault};
use super::converted::{ConvertedColumn, PassConfig};
use super::nested::zone_nested;
use super::plain;
use super::series_ids::series_ids;
use super::timestamps::TimestampReader;
use crate::base::cell_kinds::CellKinds;
use crate::base::error::Result;
use crate::bind::address::ColumnAddress;
use crate::bind::reshape::Derivation;
use crate::parse::kinds::PlainType;
use crate::plan::plain_types::with_nested_instants;
use crate::settings::values::ColumnType;
use crate::table::chunk::{Chunk, ChunkColumn};
use crate::table::text::TextColumn;

use super::noting::{ColumnCells, Notes};
use crate::parse::kinds::AskedType;

/// What one thread remembers of one column from chunk to chunk.
#[derive(Default)]
pub struct ColumnState<'a> {
    timestamps: Option<Box<TimestampReader<'a>>>,
    asked: Option<Box<AskedReader<'a>>>,
    kinds: CellKinds,
    notes: Notes,
}

/// One column of one chunk, while it is converted.
pub struct ColumnConverter<'a, 'b> {
    pub config: PassConfig<'a>,
    pub chunk: &'b Chunk,
    pub address: ColumnAddress,
    pub state: &'b mut ColumnState<'a>,
    pub buffers: &'b mut BlockBuffers,
    pub out: &'b mut ConvertedColumn,
}

impl ColumnConverter<'_, '_> {
    pub fn convert(mut self) -> Result<()> {
        self.read_timestamps()?;
        self.read_plain()?;
        let cells = ColumnCells {
            config: self.config,
            chunk: self.chunk,
            address: self.address,
            kinds: self.state.kinds,
        };
        self.state.notes.take(cells, self.buffers, self.out)?;
        self.out.counts.count_faults(&self.out.faults);
        Ok(())
    }

    fn read_timestamps(&mut self) -> Result<()> {
        let PassConfig { job, plan, .. } = self.config;
        let address = self.address;
        let Some(method) = &plan.inputs[address].method else {
            return Ok(());
        };
        let series = series_ids(
            self.chunk,
            &job.inputs[address].group_keys,
            &mut self.buffers.scratch,
        )?;
        let new_reader = || Box::new(TimestampReader::new(job, plan, address, method));
        let reader = self.state.timestamps.get_or_insert_with(new_reader);
        let mut timestamps = reader.read(
            self.chunk,
            address.position,
            series.as_deref(),
            &mut self.out.evidence,
            self.buffers,
        )?;
        self.out.faults = std::mem::take(&mut timestamps.faults);
        self.out.counts = std::mem::take(&mut timestamps.counts);
        self.out.timestamps = Some(Box::new(timestamps));
        Ok(())
    }

    fn read_plain(&mut self) -> Result<()> {
        let PassConfig { job, plan, .. } = self.config;
        let input = &job.inputs[self.address];
        let input_plan = &plan.inputs[self.address];
        let wanted = plan.columns[input.column].plain_type.as_ref();
        let typed = job
            .input_type(self.address)
            .and(self.chunk.array(self.address.position));
        if let Some(array) = typed
            && (input_plan.plain.is_none() || wanted == Some(array.data_type()))
        {
            return self.pass_on(array, wanted);
        }
        let text = self.chunk.text(self.address.position)?;
        let is_asked = job.columns[input.column]
            .asked_type()
            .is_some_and(|asked| asked.kind.is_plain());
        self.state.kinds |= self.kinds_by_source(is_asked);
        match input_plan.plain.zip(wanted) {
            Some((PlainType::Asked(asked), _)) => self.read_as_asked(&text, asked)?,
            Some((detected, data_type)) => self.read_as_detected(&text, detected, data_type)?,
            None if input_plan.method.is_none() => {
                self.gather_kinds(&text);
                if is_asked && input.rules.column_type != ColumnType::String {
                    *self.out.evidence.number_signs =
                        asked::signs_of(&text, self.chunk.rows, &mut self.buffers.scratch);
                }
            }
            None => {}
        }
        self.out.evidence.kinds = self.state.kinds;
        Ok(())
    }

    /// For a column that its input has typed already. `wanted` is `None` if it is not in the result as it is.
    fn pass_on(&mut self, array: &ArrayRef, wanted: Option<&DataType>) -> Result<()> {
        let job = self.config.job;
        let input = &job.inputs[self.address];
        let Some(wanted) = wanted else { return Ok(()) };
        let retyped = if wanted.is_nested() && *wanted == with_nested_instants(array.data_type()) {
            zone_nested(array, wanted, &input.rules, &mut self.out.counts)
        } else {
            plain::cast(array, wanted)
        };
        self.out.array =
            Some(retyped.map_err(|error| error.in_column(&job.columns[input.column].name))?);
        Ok(())
    }

    /// What the input's own types say of the cells. A JSON string is text, for one, whatever it looks like.
    fn kinds_by_source(&self, is_asked: bool) -> CellKinds {
        let job = self.config.job;
        let position = self.address.position;
        let stored = job
            .derivation(self.address)
            .map_or(Some(position), Derivation::stored_position);
        let typed = stored.and_then(|position| self.chunk.typed_kinds.get(position));
        let mut kinds = typed.copied().unwrap_or_default();
        let has_strings = matches!(
            self.chunk.columns.get(position),
            Some(ChunkColumn::Strings(_))
        );
        if (has_strings || job.source_column(self.address).is_text) && !is_asked {
            kinds |= CellKinds::TEXT;
        }
        kinds
    }

    /// A cell that does not fit is a bad value.
    fn read_as_asked(&mut self, text: &TextColumn<'_>, asked: AskedType) -> Result<()> {
        // PERF: most chunks have only plain cells, which the kernels read.
        let quickly = quick_type(asked).map(|plain| self.convert_plain(text, plain));
        let array = match quickly.transpose()?.flatten() {
            Some(array) => array,
            None => {
                let nulls = &self.config.job.inputs[self.address].rules.nulls;
                let reader = self
                    .state
                    .asked
                    .get_or_insert_with(|| Box::new(AskedReader::new(asked, nulls)));
                let read = reader.convert(text, self.chunk.rows, &mut self.buffers.scratch)?;
                let misfits = read.misfits.into_iter();
                self.out.faults = misfits.map(|row| (row, Fault::NotOfType)).collect();
                self.out.counts.formatted = read.formatted;
                *self.out.evidence.number_signs = reader.signs.clone();
                read.array
            }
        };
        self.out.counts.filled = (array.len() - array.null_count() + self.out.faults.len()) as u64;
        self.out.array = Some(array);
        Ok(())
    }

    /// A cell that does not fit overturns the plan.
    fn read_as_detected(
        &mut self,
        text: &TextColumn<'_>,
        detected: PlainType,
        wanted: &DataType,
    ) -> Result<()> {
        let retyped = |array: ArrayRef| {
            if array.data_type() == wanted {
                Some(array)
            } else if array.null_count() == array.len() {
                // Nulls alone take the type that the column has in typed inputs.
                Some(new_null_array(wanted, array.len()))
            } else {
                plain::cast(&array, wanted).ok()
            }
        };
        self.out.array = self.convert_plain(text, detected)?.and_then(retyped);
        self.out.is_outgrown = self.out.array.is_none();
        if self.out.is_outgrown {
            self.gather_kinds(text);
        }
        Ok(())
    }

    fn convert_plain(
        &mut self,
        text: &TextColumn<'_>,
        plain: PlainType,
    ) -> Result<Option<ArrayRef>> {
        let nulls = &self.config.job.inputs[self.address].rules.nulls;
        plain::convert(
            text,
            self.chunk.rows,
            plain,
            nulls,
            &mut self.state.kinds,
            &mut self.buffers.scratch,
        )
    }

    fn gather_kinds(&mut self, text: &TextColumn<'_>) {
        let nulls = &self.config.job.inputs[self.address].rules.nulls;
        plain::gather_kinds(
            text,
            self.chunk.rows,
            nulls,
            &mut self.state.kinds,
            &mut self.buffers.scratch,
        );
    }
}
