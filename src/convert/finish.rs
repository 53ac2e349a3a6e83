//! A converted chunk to a record batch: filters, output types and shadow columns.

use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::types::{
    Date32Type, Time32MillisecondType, Time64MicrosecondType, Time64NanosecondType,
    TimestampMicrosecondType, TimestampMillisecondType, TimestampNanosecondType,
};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Date32Array, Int64Array, RecordBatch, RecordBatchOptions,
    new_null_array,
};
use arrow_buffer::BooleanBuffer;
use arrow_schema::SchemaRef;

use super::block::TimestampColumn;
use super::converted::{ConvertedChunk, Extra, PassConfig};
use crate::base::civil::{self, DAY};
use crate::base::error::Result;
use crate::base::time_range::TimeRange;
use crate::bind::address::ColumnAddress;
use crate::bind::filter::FineInstants;
use crate::bind::rules::Rules;
use crate::format::compile::Format;
use crate::format::render::render;
use crate::plan::model::Output;
use crate::settings::values::{ColumnType, Precision, Shadow};
use crate::zone::database::{LocalTime, Zone};

/// A chunk's rows as they are written.
pub struct FinishedChunk {
    pub batch: RecordBatch,
    /// Of each timestamp column's rows that are kept.
    pub ranges: Vec<(usize, TimeRange)>,
}

/// One timestamp column, ready to take any of its output types.
struct Timestamps<'a> {
    instants: FineInstants,
    details: Box<TimestampColumn>,
    zone: &'static Zone,
    rules: &'a Rules,
}

/// `schema` has the output's fields, and then one for each of the pass's extras.
pub fn finish(
    config: PassConfig<'_>,
    schema: &SchemaRef,
    mut chunk: ConvertedChunk,
) -> Result<FinishedChunk> {
    let PassConfig {
        job, plan, extras, ..
    } = config;
    let rows = chunk.rows;
    let source = chunk.source;
    let mut arrays: Vec<Option<ArrayRef>> = vec![None; job.columns.len()];
    let mut timestamps: Vec<Option<Timestamps<'_>>> = job.columns.iter().map(|_| None).collect();
    for (position, input) in job.inputs.of_source(source).iter().enumerate().rev() {
        let Some(mut column) = chunk.columns.pop() else {
            break;
        };
        arrays[input.column] = column.array.take();
        let Some(mut details) = column.timestamps else {
            continue;
        };
        let zone = plan.zone_of(job, ColumnAddress { source, position });
        let start = job.columns[input.column]
            .interval_start
            .and_then(|_| chunk.columns.last()?.timestamps.as_deref());
        if let Some(start) = start {
            keep_ends_with_starts(&mut details, start, zone);
        }
        let millis = Int64Array::new(
            std::mem::take(&mut details.instants).into(),
            details.nulls.take(),
        );
        let instants = FineInstants {
            millis,
            nanos: std::mem::take(&mut details.nanos).into(),
        };
        timestamps[input.column] = Some(Timestamps {
            instants,
            details,
            zone,
            rules: &job.columns[input.column].rules,
        });
    }
    let instants = |name: Option<&str>| {
        let column =
            name.map_or_else(|| plan.first_timestamp(job), |name| job.find_column(name))?;
        timestamps[column]
            .as_ref()
            .map(|column| column.instants.clone())
    };
    let kept = match (
        chunk.kept,
        job.filter
            .as_ref()
            .map(|filter| filter.keeps(rows, &instants)),
    ) {
        (Some(a), Some(b)) => Some(&a & &b),
        (a, b) => a.or(b),
    };
    let of_output = |output: &Output| match *output {
        Output::Column(index) if plan.columns[index].plain_type.is_some() => arrays[index].clone(),
        Output::Column(index) => timestamps[index].as_ref().map(Timestamps::typed),
        Output::Shadow(index, shadow) => timestamps[index]
            .as_ref()
            .map(|column| column.shadow(shadow)),
        Output::Nulls => None,
    };
    let first_row = chunk.first_row as i64;
    let of_extra = |extra: &Extra| match *extra {
        Extra::Values(index) if plan.columns[index].is_timestamp => {
            timestamps[index].as_ref().map(Timestamps::typed)
        }
        Extra::Values(index) => arrays[index].clone(),
        Extra::Instants(index) => timestamps[index].as_ref().map(Timestamps::as_instants),
        Extra::Zones(index) => timestamps[index].as_ref().map(Timestamps::zone_ids),
        Extra::RowNumber => Some(Arc::new(Int64Array::from_iter_values(
            first_row..first_row + rows as i64,
        )) as ArrayRef),
        Extra::Source => Some(Arc::new(Int64Array::from_value(source as i64, rows)) as ArrayRef),
    };
    let found = plan
        .outputs
        .iter()
        .map(of_output)
        .chain(extras.iter().map(of_extra));
    let columns = found
        .zip(schema.fields())
        .map(|(array, field)| array.unwrap_or_else(|| new_null_array(field.data_type(), rows)))
        .collect();
    let mut batch = RecordBatch::try_new_with_options(
        schema.clone(),
        columns,
        &RecordBatchOptions::new().with_row_count(Some(rows)),
    )?;
    let ranges = timestamps
        .iter()
        .enumerate()
        .filter_map(|(index, column)| Some((index, column.as_ref()?.range(kept.as_ref()))))
        .collect();
    if let Some(kept) = kept {
        batch = arrow_select::filter::filter_record_batch(&batch, &BooleanArray::new(kept, None))?;
    }
    Ok(FinishedChunk { batch, ranges })
}

/// Instants that no input has, as one of their column's shadows, or else in its own type.
pub fn printed_instants(
    instants: FineInstants,
    rules: &Rules,
    zone: &'static Zone,
    shadow: Option<Shadow>,
) -> ArrayRef {
    let column = Timestamps {
        instants,
        details: Box::default(),
        zone,
        rules,
    };
    shadow.map_or_else(|| column.typed(), |shadow| column.shadow(shadow))
}

/// An interval that ends as the clocks go back ends by its start's clock: `02:00 - 03:00` is one hour both times.
fn keep_ends_with_starts(ends: &mut TimestampColumn, starts: &TimestampColumn, zone: &Zone) {
    if zone.fixed_offset.is_some() || ends.has_own_zones || starts.has_own_zones {
        return;
    }
    for (row, start) in starts
        .instants
        .iter()
        .enumerate()
        .filter(|(row, _)| starts.is_valid(*row))
    {
        let end = ends.instants[row];
        let start_offset = zone.offset_at(*start);
        let wall = end + zone.offset_at(end);
        ends.instants[row] = match (wall - start_offset, zone.local(wall)) {
            (by_start, _) if by_start > *start && zone.offset_at(by_start - 1) == start_offset => {
                by_start
            }
            (_, LocalTime::Repeated { after, .. }) if end <= *start => wall - after,
            _ => end,
        };
    }
    ends.measure_range();
}

impl Timestamps<'_> {
    fn range(&self, kept: Option<&BooleanBuffer>) -> TimeRange {
        let millis = &self.instants.millis;
        let of_kept = |kept: &BooleanBuffer| {
            TimeRange::of(
                kept.set_indices()
                    .filter(|row| millis.is_valid(*row))
                    .map(|row| millis.value(row)),
            )
        };
        kept.map_or(self.details.range, of_kept)
    }

    /// In the unit of the output, with `reduce` applied to the milliseconds first.
    fn counts(&self, reduce: impl Fn(i64) -> i64) -> Int64Array {
        let FineInstants { millis, nanos } = &self.instants;
        let count = |millis: &i64, per_milli: i64, finer: u32| {
            reduce(*millis)
                .wrapping_mul(per_milli)
                .wrapping_add(finer.into())
        };
        let pairs = millis.values().iter().zip(nanos);
        let counts = match self.rules.precision {
            Precision::Millis => return millis.unary(&reduce),
            Precision::Micros => pairs
                .map(|(millis, nanos)| count(millis, 1000, nanos / 1000))
                .collect(),
            Precision::Nanos => pairs
                .map(|(millis, nanos)| count(millis, 1_000_000, *nanos))
                .collect(),
        };
        Int64Array::new(counts, millis.nulls().cloned())
    }

    fn typed(&self) -> ArrayRef {
        let millis = &self.instants.millis;
        let times = || self.counts(|millis| millis.rem_euclid(DAY));
        match (self.rules.column_type, self.rules.precision) {
            (ColumnType::Date, _) => {
                Arc::new(millis.unary::<_, Date32Type>(|millis| millis.div_euclid(DAY) as i32))
            }
            (ColumnType::Day, _) => {
                let zone = |row: usize| {
                    self.details
                        .zones
                        .get(row)
                        .map_or(self.zone, |id| Zone::with_id(*id))
                };
                let day = |(row, instant): (usize, &i64)| {
                    (instant + zone(row).offset_at(*instant)).div_euclid(DAY) as i32
                };
                Arc::new(Date32Array::new(
                    millis.values().iter().enumerate().map(day).collect(),
                    millis.nulls().cloned(),
                ))
            }
            (ColumnType::Time, Precision::Millis) => {
                Arc::new(times().unary::<_, Time32MillisecondType>(|millis| millis as i32))
            }
            (ColumnType::Time, Precision::Micros) => {
                Arc::new(times().reinterpret_cast::<Time64MicrosecondType>())
            }
            (ColumnType::Time, Precision::Nanos) => {
                Arc::new(times().reinterpret_cast::<Time64NanosecondType>())
            }
            (ColumnType::Text, precision) => self.printed(&format!(
                "yyyy-mm-ddTHH:MM:SS.{}z",
                "sss".repeat(1 + precision as usize)
            )),
            _ => self.as_instants(),
        }
    }

    fn zone_ids(&self) -> ArrayRef {
        let id =
            |row: usize| i64::from(self.details.zones.get(row).copied().unwrap_or(self.zone.id));
        Arc::new(Int64Array::from_iter_values(
            (0..self.instants.millis.len()).map(id),
        ))
    }

    fn as_instants(&self) -> ArrayRef {
        let counts = || self.counts(|millis| millis);
        match self.rules.precision {
            Precision::Millis => Arc::new(
                self.instants
                    .millis
                    .reinterpret_cast::<TimestampMillisecondType>()
                    .with_timezone("UTC"),
            ),
            Precision::Micros => Arc::new(
                counts()
                    .reinterpret_cast::<TimestampMicrosecondType>()
                    .with_timezone("UTC"),
            ),
            Precision::Nanos => Arc::new(
                counts()
                    .reinterpret_cast::<TimestampNanosecondType>()
                    .with_timezone("UTC"),
            ),
        }
    }

    fn shadow(&self, shadow: Shadow) -> ArrayRef {
        match (shadow, self.rules.precision) {
            (Shadow::Millis, _) => Arc::new(self.instants.millis.clone()),
            (Shadow::Iso, Precision::Millis) => self.printed("yyyy-mm-ddTHH:MM:SSz"),
            (Shadow::Iso, precision) => self.printed(&format!(
                "yyyy-mm-ddTHH:MM:SS.{}z",
                "sss".repeat(1 + precision as usize)
            )),
            (Shadow::InputOffset, _) => {
                let offsets = self
                    .instants
                    .millis
                    .iter()
                    .zip(&self.details.input_offsets)
                    .map(|(instant, offset)| instant.and(*offset));
                texts(offsets, |minutes, text| {
                    civil::push_offset(text, minutes.into())
                })
            }
        }
    }

    fn printed(&self, default_pattern: &str) -> ArrayRef {
        let pattern = self
            .rules
            .output_pattern
            .clone()
            .or_else(|| Format::built_in(&[default_pattern]).patterns.pop())
            .unwrap_or_default();
        let given_zone = self
            .rules
            .options
            .output_time_zone_name
            .as_ref()
            .map(|_| self.rules.output_zone);
        // A pattern that ends in a literal Z promises UTC.
        let literal_zone = pattern
            .literal_offset()
            .and_then(|offset| Zone::find(&offset));
        let zone = literal_zone.or(given_zone).unwrap_or(self.zone);
        let unit = self.rules.precision.nanos();
        texts(self.instants.iter(), |(millis, nanos), text| {
            render(
                &pattern,
                millis,
                nanos / unit * unit,
                (zone.offset_at(millis) / 1000) as i32,
                text,
            )
        })
    }
}

fn texts<T>(values: impl Iterator<Item = Option<T>>, write: impl Fn(T, &mut String)) -> ArrayRef {
    let mut builder = StringBuilder::new();
    let mut text = String::new();
    for value in values {
        text.clear();
        let is_valid = value.map(|value| write(value, &mut text)).is_some();
        builder.append_option(is_valid.then_some(&text));
    }
    Arc::new(builder.finish())
}
