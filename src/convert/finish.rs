//! A draft to a record batch: filters, output types and shadow columns.

use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::types::{Date32Type, Time32MillisecondType, TimestampMillisecondType};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Date32Array, Int64Array, RecordBatch, RecordBatchOptions, new_null_array,
};
use arrow_schema::SchemaRef;

use super::draft::Draft;
use super::job::Job;
use super::plan::Plan;
use super::rules::Rules;
use super::sequence::Ledger;
use super::stamps::{Extent, Stamps};
use crate::civil::{self, DAY};
use crate::error::Result;
use crate::format::Format;
use crate::format::render::render;
use crate::settings::{ColumnType, Shadow};
use crate::zone::Zone;

pub struct Finished {
    pub batch: RecordBatch,
    /// Of each timestamp column's rows that are kept.
    pub extents: Vec<(usize, Extent)>,
}

impl Ledger {
    pub fn note_written(&mut self, finished: &Finished) {
        self.rows_written += finished.batch.num_rows() as u64;
        for (column, extent) in &finished.extents {
            self.extents[*column] = self.extents[*column].with(*extent);
        }
    }
}

pub fn finish(job: &Job, plan: &Plan, schema: &SchemaRef, draft: Draft) -> Result<Finished> {
    let rows = draft.rows;
    let mut arrays: Vec<Option<ArrayRef>> = vec![None; job.columns.len()];
    let mut stamps: Vec<Option<(Int64Array, Box<Stamps>)>> = job.columns.iter().map(|_| None).collect();
    for ((slot, array), own) in job.slots[draft.source].iter().zip(draft.arrays).zip(draft.stamps) {
        arrays[slot.column] = array;
        stamps[slot.column] =
            own.map(|mut own| (Int64Array::new(std::mem::take(&mut own.instants).into(), own.nulls.take()), own));
    }
    let instants = |name: Option<&str>| {
        let column = name.map_or_else(|| plan.first_timestamp(job), |name| job.find_column(name))?;
        stamps[column].as_ref().map(|(instants, _)| instants.clone())
    };
    let kept = match (draft.kept, job.filter.as_ref().map(|filter| filter.keeps(rows, &instants))) {
        (Some(a), Some(b)) => Some(&a & &b),
        (a, b) => a.or(b),
    };

    let (mut columns, mut extents) = (Vec::with_capacity(schema.fields().len()), Vec::new());
    let mut push = |array: Option<ArrayRef>| {
        columns.push(array.unwrap_or_else(|| new_null_array(schema.field(columns.len()).data_type(), rows)))
    };
    for (index, ((column, array), stamps)) in plan.columns.iter().zip(arrays).zip(stamps).enumerate() {
        let rules = &job.columns[index].rules;
        if column.plain_type.is_some() {
            push(array);
        } else if column.is_timestamp {
            push(stamps.as_ref().map(|(instants, stamps)| typed(instants, stamps, rules)));
        }
        for shadow in &column.shadows {
            push(stamps.as_ref().map(|(instants, stamps)| shadow_of(*shadow, instants, stamps, rules)));
        }
        extents.extend(stamps.map(|(instants, stamps)| {
            let of_kept = |kept: &arrow_buffer::BooleanBuffer| {
                Extent::of(kept.set_indices().filter(|row| instants.is_valid(*row)).map(|row| instants.value(row)))
            };
            (index, kept.as_ref().map_or(stamps.extent, of_kept))
        }));
    }
    let mut batch = RecordBatch::try_new_with_options(
        schema.clone(),
        columns,
        &RecordBatchOptions::new().with_row_count(Some(rows)),
    )?;
    if let Some(kept) = kept {
        batch = arrow_select::filter::filter_record_batch(&batch, &BooleanArray::new(kept, None))?;
    }
    Ok(Finished { batch, extents })
}

fn typed(instants: &Int64Array, stamps: &Stamps, rules: &Rules) -> ArrayRef {
    match rules.column_type {
        ColumnType::Timestamp => Arc::new(instants.reinterpret_cast::<TimestampMillisecondType>().with_timezone("UTC")),
        ColumnType::Date => Arc::new(instants.unary::<_, Date32Type>(|millis| millis.div_euclid(DAY) as i32)),
        ColumnType::Time => {
            Arc::new(instants.unary::<_, Time32MillisecondType>(|millis| millis.rem_euclid(DAY) as i32))
        }
        ColumnType::Day => {
            let zone = |row: usize| stamps.zones.get(row).map_or(rules.context.zone, |id| Zone::with_id(*id));
            let days = instants
                .values()
                .iter()
                .enumerate()
                .map(|(row, instant)| (instant + zone(row).offset_at(*instant)).div_euclid(DAY) as i32);
            Arc::new(Date32Array::new(days.collect(), instants.nulls().cloned()))
        }
        ColumnType::Text => printed(instants, rules, "yyyy-mm-ddTHH:MM:SS.sssz"),
    }
}

fn shadow_of(shadow: Shadow, instants: &Int64Array, stamps: &Stamps, rules: &Rules) -> ArrayRef {
    match shadow {
        Shadow::Millis => Arc::new(instants.clone()),
        Shadow::Iso => printed(instants, rules, "yyyy-mm-ddTHH:MM:SSz"),
        Shadow::InputOffset => {
            let offsets = instants.iter().zip(&stamps.input_offsets).map(|(instant, offset)| instant.and(*offset));
            texts(offsets, |minutes, text| civil::push_offset(text, minutes.into()))
        }
    }
}

fn printed(instants: &Int64Array, rules: &Rules, default_pattern: &str) -> ArrayRef {
    let pattern = rules
        .output_pattern
        .clone()
        .or_else(|| Format::built_in(&[default_pattern]).patterns.pop())
        .unwrap_or_default();
    texts(instants.iter(), |instant, text| {
        render(&pattern, instant, (rules.output_zone.offset_at(instant) / 1000) as i32, text)
    })
}

fn texts<T>(values: impl Iterator<Item = Option<T>>, write: impl Fn(T, &mut String)) -> ArrayRef {
    let (mut builder, mut text) = (StringBuilder::new(), String::new());
    for value in values {
        text.clear();
        let is_valid = value.map(|value| write(value, &mut text)).is_some();
        builder.append_option(is_valid.then_some(&text));
    }
    Arc::new(builder.finish())
}
