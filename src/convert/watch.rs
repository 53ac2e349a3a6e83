//! Watches the plain columns, as they pass, for what `tidy` could make something of.

use arrow_array::Array;
use arrow_schema::DataType;

use super::converted::{ConvertedColumn, PassConfig};
use super::derive::{Padding, padding, trimmed};
use crate::base::cell_kinds::CellKinds;
use crate::base::error::Result;
use crate::bind::address::ColumnAddress;
use crate::bind::job::{Job, Selection};
use crate::detect::makeup::{Effort, Makeup, Sort, Subject, first_other_zone};
use crate::table::chunk::Chunk;
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;

/// Plain numbers are passed over, unless their name makes them more.
pub fn note_makeup(
    PassConfig { job, effort, .. }: PassConfig<'_>,
    chunk: &Chunk,
    address: ColumnAddress,
    kinds: CellKinds,
    scratch: &mut Scratch,
    out: &mut ConvertedColumn,
) -> Result<()> {
    let column = job.column_at(address);
    let is_settled = out.timestamps.is_some()
        || column.selection == Selection::Named
        || column.own_options.r#type.is_some()
        || job.is_joined(address);
    let is_numeric = job.input_type(address).map_or(
        !kinds.has(CellKinds::TEXT | CellKinds::PRINTED | CellKinds::COMMAS),
        DataType::is_numeric,
    );
    let may_be_more =
        column.date_part.is_some() || column.header.is_time_like() || column.zone_label.is_possible;
    if is_settled || is_numeric && !may_be_more {
        return Ok(());
    }
    let subject = Subject {
        nulls: &job.inputs[address].rules.nulls,
        label: column.zone_label,
        is_date_part: column.date_part.is_some(),
    };
    let text = chunk.text(address.position)?;
    out.counts.first_other_zone = first_other_zone(&text, chunk.rows, subject, scratch);
    if let Some(effort) = effort {
        let mut makeup = Makeup::of(&text, chunk.rows, subject, effort, scratch);
        if out.is_outgrown || effort == Effort::Sample && !is_numeric && makeup.is_plain_numbers() {
            makeup.add_odd_cells(&text, chunk.rows, subject, scratch);
        }
        out.evidence.makeup = Some(Box::new(makeup));
    }
    Ok(())
}

/// Padding that the first rows did not show is taken off as it passes, so that the file need not be read again.
/// Typed input may have to change its type for that, so its padding is only noted.
pub fn trim_late_padding(
    job: &Job,
    rows: usize,
    address: ColumnAddress,
    scratch: &mut Scratch,
    out: &mut ConvertedColumn,
) -> Result<()> {
    let column = job.column_at(address);
    let is_open = column.rules.options.trim.is_none()
        && column.own_options.r#type.is_none()
        && out.timestamps.is_none();
    let Some(array) = out
        .array
        .as_ref()
        .filter(|array| is_open && TextColumn::holds(array.data_type()))
    else {
        return Ok(());
    };
    let text = TextColumn::of(array)?;
    match padding(&text, rows, &job.inputs[address].rules.nulls, scratch) {
        Padding::InText => {}
        Padding::InNulls { cells } => {
            out.counts.has_untrimmed_nulls = cells > array.null_count();
            return Ok(());
        }
    }
    match job.input_type(address) {
        Some(_) => out
            .evidence
            .makeup
            .get_or_insert_default()
            .note(Sort::Padded, true),
        None if *array.data_type() == DataType::Utf8 => {
            out.array = Some(trimmed(&text, rows, scratch)?);
            out.counts.was_trimmed = true;
        }
        None => {}
    }
    Ok(())
}
