//! Where one pass sends its rows: straight to the output, or first to the stages.

use std::sync::OnceLock;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::columns::WorkingColumns;
use super::delivery::{Categories, Delivery, categories_of, for_working, working_schema};
use super::health::collector::HealthCollector;
use super::rounds::{GridLessons, Outcome, Rounds, StageCounts};
use super::sort::budget::Budget;
use super::sort::drain::Watch;
use super::sort::order_check::OrderCheck;
use super::sort::sorter::Sorter;
use crate::base::error::Result;
use crate::bind::job::Job;
use crate::convert::converted::Extra;
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink};
use crate::plan::model::Decision;

/// What a pass is for, besides converting.
#[derive(Clone, Copy)]
pub struct Aims {
    /// Rows that are only to be sorted go straight to the output, in the hope that they are in order.
    pub expects_order: bool,
    pub checks_health: bool,
    pub is_input_in_memory: bool,
}

enum Route {
    Straight,
    /// With whether the order is that of timestamps alone, whose type cannot change.
    Checked(OrderCheck, bool),
    Sorted(Sorter),
}

/// The stages' side of one pass.
pub struct Intake {
    /// The pass adds these to the output's columns, which gives `schema`.
    pub extras: Vec<Extra>,
    pub schema: SchemaRef,
    pub rounds: Option<Rounds>,
    pub health: Option<HealthCollector>,
    output_schema: SchemaRef,
    working_schema: SchemaRef,
    /// Those of the first rows.
    categories: OnceLock<Categories>,
    route: Route,
    budget: Budget,
}

impl Intake {
    pub fn new(job: &Job, decision: &Decision, aims: Aims) -> Result<Intake> {
        let budget = Budget::of(&job.settings, aims.is_input_in_memory);
        let mut columns = WorkingColumns {
            job,
            decision,
            extras: Vec::new(),
        };
        let rounds = Rounds::of(&mut columns)?;
        let series = if aims.checks_health {
            columns.series()?
        } else {
            None
        };
        let schema = columns.schema();
        let route = match &rounds {
            None => Route::Straight,
            Some(rounds) if rounds.only_sort() && aims.expects_order => {
                let is_by_time = job
                    .stages
                    .sort
                    .iter()
                    .all(|column| decision.plan.columns[*column].is_timestamp);
                Route::Checked(OrderCheck::new(rounds.first_keys()), is_by_time)
            }
            Some(rounds) => Route::Sorted(Sorter::new(rounds.first_keys(), budget)),
        };
        Ok(Intake {
            extras: columns.extras,
            health: series
                .map(|series| HealthCollector::new(series, &schema, budget))
                .transpose()?,
            rounds,
            output_schema: decision.schema.clone(),
            working_schema: match route {
                Route::Sorted(_) => working_schema(&schema),
                _ => schema.clone(),
            },
            schema,
            categories: OnceLock::new(),
            route,
            budget,
        })
    }

    /// Whether the pass was stopped because its rows must be sorted after all.
    pub fn found_disorder(&self) -> bool {
        matches!(&self.route, Route::Checked(check, _) if check.has_failed())
    }

    /// The sink for the pass, given the output's.
    pub fn before<'a>(&'a self, sink: &'a dyn Sink) -> IntakeSink<'a> {
        IntakeSink {
            intake: self,
            output: Delivery {
                sink,
                schema: &self.output_schema,
                source: None,
                categories: Categories::new(),
            },
        }
    }

    /// Once the pass has ended, gives the output's sink whatever rows it has yet to get.
    pub fn deliver(
        &mut self,
        sink: &dyn Sink,
        lessons: &mut GridLessons,
        watch: Watch<'_>,
    ) -> Result<Outcome> {
        let route = std::mem::replace(&mut self.route, Route::Straight);
        let (Route::Sorted(sorter), Some(rounds)) = (route, &self.rounds) else {
            return Ok(Outcome::Done(StageCounts::default()));
        };
        let delivery = Delivery {
            sink,
            schema: &self.output_schema,
            source: rounds.source,
            categories: self.categories.take().unwrap_or_default(),
        };
        rounds.run(sorter, lessons, &delivery, watch)
    }
}

/// An [`Intake`] in front of the output's sink.
pub struct IntakeSink<'a> {
    intake: &'a Intake,
    output: Delivery<'a>,
}

impl Sink for IntakeSink<'_> {
    fn group_size(&self) -> GroupSize {
        if matches!(self.intake.route, Route::Sorted(_)) || self.intake.health.is_some() {
            self.intake.budget.run_size()
        } else {
            self.output.group_size()
        }
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        self.encode_and_start_writing(batches, &|| false)
    }

    fn encode_and_start_writing(
        &self,
        batches: Vec<RecordBatch>,
        is_next: &dyn Fn() -> bool,
    ) -> Result<OrderedWrite<'_>> {
        let intake = self.intake;
        let mut steps = Vec::new();
        if let Some(health) = &intake.health {
            steps.push(health.collect(&batches)?);
        }
        if let Route::Checked(check, _) = &intake.route {
            steps.push(check.check(&batches)?);
        }
        steps.push(match &intake.route {
            Route::Sorted(sorter) => {
                let categories = batches.first().map(categories_of).unwrap_or_default();
                let working = batches
                    .into_iter()
                    .map(|batch| for_working(&batch, &intake.working_schema));
                let store = sorter.encode(working.collect::<Result<_>>()?)?;
                Box::new(move || {
                    intake.categories.get_or_init(|| categories);
                    store()
                })
            }
            _ if intake.extras.is_empty() => self
                .output
                .sink
                .encode_and_start_writing(batches, is_next)?,
            _ => self.output.encode_and_start_writing(batches, is_next)?,
        });
        Ok(Box::new(move || {
            steps.into_iter().try_for_each(|step| step())
        }))
    }

    fn writes_schema_first(&self) -> bool {
        self.output.sink.writes_schema_first()
    }

    fn can_be_amended(&self, wrong_fields: &[usize]) -> bool {
        let has_all_rows = matches!(self.intake.route, Route::Straight | Route::Checked(_, true));
        has_all_rows
            && self.intake.health.is_none()
            && self.output.sink.can_be_amended(wrong_fields)
    }

    fn keeps_rejects(&self) -> bool {
        self.output.sink.keeps_rejects()
    }

    fn reject(&self, json_lines: &[u8]) -> Result<()> {
        self.output.sink.reject(json_lines)
    }
}
