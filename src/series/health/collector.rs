//! Keeps each row's series and instant during a pass, and examines them afterwards.

use arrow_array::{BooleanArray, RecordBatch};
use arrow_schema::{Schema, SchemaRef};
use arrow_select::filter::filter_record_batch;

use super::clock_changes::LocalTimeSign;
use super::direction::Direction;
use super::flaws::Flaws;
use super::model::SeriesHealth;
use super::step_sample::StepSample;
use super::walk::{Observer, Walk};
use crate::base::error::Result;
use crate::pipeline::ends::{OrderedWrite, Sink};
use crate::pipeline::memory::Collector;
use crate::series::columns::SeriesColumns;
use crate::series::delivery::{for_working, working_schema};
use crate::series::sort::budget::Budget;
use crate::series::sort::drain::{SortedRuns, Unchanged, Watch};
use crate::series::sort::sorter::Sorter;

/// Its rows have the group keys, and then the instant.
pub struct HealthCollector {
    series: SeriesColumns,
    positions: Vec<usize>,
    schema: SchemaRef,
    /// Within a series, its rows stay in the order of the input.
    by_series: Sorter,
}

/// All that the rows have shown.
#[derive(Clone)]
pub struct Examination {
    /// The job's column.
    pub column: usize,
    pub health: SeriesHealth,
    pub local_time: Option<LocalTimeSign>,
}

impl HealthCollector {
    /// `schema` is that of the batches that it will get.
    pub fn new(series: SeriesColumns, schema: &Schema, budget: Budget) -> Result<HealthCollector> {
        let positions = [&series.groups[..], &[series.time]].concat();
        Ok(HealthCollector {
            schema: working_schema(&schema.project(&positions)?),
            by_series: Sorter::new(Vec::from_iter(0..series.groups.len()), budget),
            positions,
            series,
        })
    }

    pub fn collect(&self, batches: &[RecordBatch]) -> Result<OrderedWrite<'_>> {
        let dated_rows = |batch: &RecordBatch| {
            let rows = for_working(&batch.project(&self.positions)?, &self.schema)?;
            Ok(match batch.column(self.series.time).nulls() {
                Some(nulls) => {
                    filter_record_batch(&rows, &BooleanArray::new(nulls.inner().clone(), None))?
                }
                None => rows,
            })
        };
        self.by_series
            .encode(batches.iter().map(dated_rows).collect::<Result<_>>()?)
    }

    pub fn examine(self, watch: Watch<'_>) -> Result<Examination> {
        let SeriesColumns {
            scale,
            group_names,
            time_column,
            ..
        } = &self.series;
        let mut rows = self.by_series.finish(watch)?;
        let observers = (Direction::new(*scale), StepSample::new());
        let (direction, mut sample) = walked(&rows, observers, group_names, watch)?;
        if direction.has_fallen {
            let by_time = Sorter::new(Vec::from_iter(0..self.positions.len()), rows.budget);
            rows.drain(&mut Unchanged, &by_time, watch)?;
            rows = by_time.finish(watch)?;
            sample = walked(&rows, StepSample::new(), group_names, watch)?;
        }
        let mut examination = Examination {
            column: *time_column,
            health: SeriesHealth::default(),
            local_time: None,
        };
        if direction.groups == 0 {
            return Ok(examination);
        }
        let step = sample.step(*scale);
        let flaws = Flaws::new(*scale, step, sample.range, direction.suspects);
        let flaws = walked(&rows, flaws, group_names, watch)?;
        examination.local_time = flaws.suspects.sign_of_local_time(scale.zone);
        let gaps = flaws.gap_places.listed(*scale);
        examination.health = SeriesHealth {
            places: gaps.chain(flaws.duplicate_places.listed(*scale)).collect(),
            groups: direction.groups,
            step: step.map(|step| step.to_string()),
            gaps: flaws.gaps,
            missing: flaws.missing,
            duplicates: flaws.duplicates,
            out_of_order: direction.out_of_order,
            examples: [flaws.examples, direction.examples].concat(),
            column: String::new(),
            coverage: flaws.coverage.levels(step.is_some()),
        };
        Ok(examination)
    }
}

fn walked<O: Observer>(
    rows: &SortedRuns,
    observer: O,
    group_names: &[String],
    watch: Watch<'_>,
) -> Result<O> {
    let mut walk = Walk::new(observer, group_names);
    rows.drain(&mut walk, &Collector::new(0), watch)?;
    Ok(walk.observer)
}
