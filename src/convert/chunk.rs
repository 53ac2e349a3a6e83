//! Converts one chunk under a plan, and gathers the evidence that will confirm or overturn the plan.

use super::block::BlockBuffers;
use super::column::{ColumnConverter, ColumnState};
use super::converted::{ConvertedChunk, ConvertedColumn, Extra, PassConfig};
use super::derive::Deriver;
use super::faults::{Explained, handle_faults};
use super::off_grid::OffGridRows;
use super::parts::take_converted_parts;
use super::plain;
use crate::base::cell_kinds::CellKinds;
use crate::base::error::Result;
use crate::bind::address::ColumnAddress;
use crate::bind::job::Selection;
use crate::parse::kinds::PlainType;
use crate::table::chunk::{Chunk, Revision};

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
            let converter = ColumnConverter {
                config: self.config,
                chunk: &chunk,
                address: ColumnAddress { source, position },
                state: &mut self.states[position],
                buffers: &mut self.buffers,
                out: &mut converted.columns[position],
            };
            converter.convert()?;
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
}
