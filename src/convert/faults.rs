//! What `onError` makes of a chunk's bad values and bad records.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_buffer::NullBuffer;
use arrow_json::writer::{EncoderOptions, make_encoder};
use arrow_schema::Field;
use serde_json::{Map, Value};

use super::block::Fault;
use super::converted::{BadRow, ConvertedChunk, MOST_EXAMPLES, PassConfig, Problem};
use super::explain::FaultContext;
use super::validity::Validity;
use crate::base::error::Result;
use crate::base::nested_types::value_type;
use crate::bind::address::ColumnAddress;
use crate::plan::model::Method;
use crate::settings::values::OnError;
use crate::table::chunk::Chunk;
use crate::table::source::Source;
use crate::table::text::TextColumn;

/// What one thread has put in words so far. As it gets its chunks in order, later problems cannot be among the first.
#[derive(Default)]
pub struct Explained {
    count: usize,
    columns: foldhash::HashSet<usize>,
}

pub fn handle_faults(
    config: PassConfig<'_>,
    explained: &mut Explained,
    converted: &mut ConvertedChunk,
    chunk: Chunk,
) -> Result<()> {
    handle_bad_values(config, explained, converted, &chunk)?;
    handle_bad_records(config, converted, chunk);
    converted
        .problems
        .sort_by_key(|problem| problem.error.line());
    Ok(())
}

fn handle_bad_values(
    config: PassConfig<'_>,
    explained: &mut Explained,
    converted: &mut ConvertedChunk,
    chunk: &Chunk,
) -> Result<()> {
    let PassConfig {
        job,
        plan,
        keeps_rejects,
        ..
    } = config;
    let mut faults = Vec::new();
    for (position, column) in converted.columns.iter_mut().enumerate() {
        faults.extend(
            column
                .faults
                .drain(..)
                .map(|(row, fault)| (row, position, fault)),
        );
    }
    faults.sort_by_key(|(row, position, _)| (*row, *position));

    let mut kept = Validity::new(chunk.rows);
    let mut last_row = None;
    for (row, position, fault) in faults {
        let address = ColumnAddress {
            source: converted.source,
            position,
        };
        let input = &job.inputs[address];
        let input_plan = &plan.inputs[address];
        let explain = || {
            FaultContext {
                job,
                address,
                plan: input_plan,
                chunk,
            }
            .explain(row, fault)
        };
        if input.rules.on_error == OnError::Fail {
            // Under `tidy`, later rows may take back the change that made it bad.
            let is_off_grid = matches!(fault, Fault::OffGrid { .. });
            let is_certain = is_off_grid
                || !job.settings.tidies()
                    && matches!(
                        input_plan.method,
                        Some(Method::Enforced | Method::Typed | Method::Parts(_))
                    );
            if converted
                .failure
                .as_ref()
                .is_none_or(|earlier| is_certain && !earlier.is_certain)
            {
                converted.failure = Some(BadRow {
                    error: explain()?,
                    // Its format is not at fault.
                    column: Some(input.column).filter(|_| !is_off_grid),
                    is_certain,
                });
            }
            continue;
        }
        let is_new_record = last_row.replace(row) != Some(row);
        converted.rows_with_bad_values += u64::from(is_new_record);
        if input.rules.on_error == OnError::Skip {
            kept.clear(row);
        }
        if explained.columns.insert(input.column)
            || keeps_rejects
            || explained.count < MOST_EXAMPLES
        {
            explained.count += 1;
            let record = (keeps_rejects && is_new_record)
                .then(|| record(&job.sources[address.source], chunk, row))
                .transpose()?;
            converted.problems.push(Problem {
                error: explain()?,
                column: Some(input.column),
                record,
            });
        }
    }
    converted.kept = kept.finish().map(NullBuffer::into_inner);
    Ok(())
}

/// Those that could not be split into cells.
fn handle_bad_records(config: PassConfig<'_>, converted: &mut ConvertedChunk, chunk: Chunk) {
    let PassConfig {
        job, keeps_rejects, ..
    } = config;
    converted.bad_records = chunk.bad_records.len() as u64;
    for bad in chunk.bad_records {
        let error = bad
            .error
            .in_file(job.sources[converted.source].name.as_deref());
        if job.on_bad_record != OnError::Fail {
            converted.problems.push(Problem {
                error,
                column: None,
                record: keeps_rejects.then(|| bad.text.into()),
            });
        } else if converted
            .failure
            .as_ref()
            .is_none_or(|other| !other.is_certain || error.line() < other.error.line())
        {
            converted.failure = Some(BadRow {
                error,
                column: None,
                is_certain: true,
            });
        }
    }
}

/// A row's cells as text, for the file of rejects.
fn record(source: &Source, chunk: &Chunk, row: usize) -> Result<Value> {
    let mut cells = Map::new();
    for (position, column) in source.columns.iter().enumerate() {
        let text = match chunk.array(position).map(|array| array.slice(row, 1)) {
            Some(cell) if cell.logical_null_count() == 1 => Value::Null,
            Some(cell) => typed_cell_text(&cell).into(),
            None => chunk.text(position)?.value(row).into(),
        };
        cells.insert(column.name.clone(), text);
    }
    Ok(cells.into())
}

/// Nested values become JSON and bytes become hexadecimal, as a cast to text would lose some of either.
fn typed_cell_text(cell: &ArrayRef) -> String {
    let as_json = || {
        let field = Arc::new(Field::new("", cell.data_type().clone(), true));
        let options = EncoderOptions::default().with_explicit_nulls(true);
        let mut json = Vec::new();
        make_encoder(&field, cell, &options)
            .ok()?
            .encode(0, &mut json);
        let json = String::from_utf8(json).ok()?;
        Some(serde_json::from_str::<String>(&json).unwrap_or(json))
    };
    let as_text = || Some(TextColumn::of(cell).ok()?.value(0));
    let value_type = value_type(cell.data_type());
    let text = if value_type.is_nested() || value_type.is_binary() {
        as_json()
    } else {
        as_text()
    };
    text.unwrap_or_else(|| format!("{cell:?}"))
}
