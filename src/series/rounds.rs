//! The stages as rounds. Each round sorts all rows, and does on their way out what needs that order.
//!
//! The result is that of `sort`, then `unique`, then `every`, and `sort` again for the rows that were added.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow_array::RecordBatch;

use super::columns::{SeriesColumns, WorkingColumns};
use super::fillers::{Filled, FillerColumns};
use super::grid::{Grid, GridColumns, GridCounts, is_too_large};
use super::sort::drain::{Groups, Stage, Watch, no_groups, one_group};
use super::sort::sorter::Sorter;
use super::unique::{Conflict, Unique, UniqueColumns};
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::step::Step;
use crate::convert::converted::Extra;
use crate::convert::off_grid::OffGridRows;
use crate::pipeline::ends::Sink;
use crate::plan::model::Output;
use crate::settings::values::{ColumnType, Shadow};

/// One sort of all rows, and the stages that follow it in this order.
#[derive(Default)]
struct Round {
    keys: Vec<usize>,
    /// Every row that is off the grid must be found, before `unique` takes any away.
    checks_grid: bool,
    drops_repeats: bool,
    fills_grid: bool,
}

/// All that the settings ask for.
pub struct Rounds {
    rounds: Vec<Round>,
    pub unique: Option<UniqueColumns>,
    pub grid: Option<GridColumns>,
    fillers: Option<Arc<FillerColumns>>,
    /// In a load, where each file is arranged by itself, the column of inputs.
    pub source: Option<usize>,
    pub row_number: Option<usize>,
}

/// What one try at the rounds has learnt for the next.
#[derive(Clone, Default)]
pub struct GridLessons {
    pub off_grid: OffGridRows,
    /// The whole grid is within its limit, though its start is not.
    pub is_size_allowed: bool,
}

/// What the stages did to the rows.
#[derive(Clone, Default)]
pub struct StageCounts {
    pub rows_removed: u64,
    pub rows_with_null_keys: u64,
    pub rows_added: u64,
    /// The rows of a grid beyond the first of their step, and the instant of one.
    pub repeats: u64,
    pub first_repeat: Option<String>,
}

/// How a try at the rounds has ended. Unless it is done, the sink holds nothing of use.
pub enum Outcome {
    Done(StageCounts),
    Conflict(Conflict),
    TooLarge(GridCounts),
    /// The lessons have grown, and the rows must be converted again under them.
    Again,
}

/// Whether rows in the order of `keys` have those that agree in `columns` side by side.
fn leads_with(keys: &[usize], columns: &[usize]) -> bool {
    let columns = BTreeSet::from_iter(columns);
    keys.get(..columns.len())
        .is_some_and(|start| BTreeSet::from_iter(start) == columns)
}

/// One list of keys after another. A key that has come already settles nothing more.
fn chained(lists: &[&[usize]]) -> Vec<usize> {
    Vec::from_iter(indexmap::IndexSet::<usize>::from_iter(lists.concat()))
}

impl Rounds {
    /// `None` if no stage is asked for.
    pub fn of(columns: &mut WorkingColumns<'_>) -> Result<Option<Rounds>> {
        let job = columns.job;
        let stages = &job.stages;
        if !job.settings.has_stages() {
            return Ok(None);
        }
        let is_load = job.is_load();
        let source = is_load.then(|| columns.extra(Extra::Source));
        let scope = source.as_slice();
        let sort = chained(&[scope, &columns.keys(&stages.sort)]);
        let unique = (!stages.unique.is_empty()).then(|| UniqueColumns {
            keys: chained(&[scope, &columns.keys(&stages.unique)]),
            content: content_of(columns),
            keep: stages.keep,
        });
        let grid = match stages.every {
            Some(step) => match columns.series()? {
                Some(series) => Some(grid_of(columns, step, series, scope)?),
                // The pass will find a timestamp column after all, or fail for the lack of one.
                None => return Ok(None),
            },
            None => None,
        };
        let row_number =
            (unique.is_some() || grid.is_some()).then(|| columns.extra(Extra::RowNumber));
        let mut rounds = match (&unique, &grid) {
            (None, None) => vec![sorting(sort.clone())],
            (Some(unique), None) => for_unique(&unique.keys, &sort, row_number.as_slice()),
            (_, Some(grid)) => for_grid(grid, unique.as_ref(), &sort),
        };
        if !rounds
            .last()
            .is_some_and(|last| last.keys.starts_with(&sort))
        {
            rounds.push(sorting(sort));
        }
        Ok(Some(Rounds {
            rounds,
            fillers: grid
                .as_ref()
                .map(|grid| Arc::new(fillers_of(columns, grid, is_load))),
            unique,
            grid,
            source,
            row_number,
        }))
    }

    pub fn first_keys(&self) -> Vec<usize> {
        self.rounds[0].keys.clone()
    }

    pub fn only_sort(&self) -> bool {
        self.unique.is_none() && self.grid.is_none()
    }

    /// `first` holds all rows, under [`Rounds::first_keys`].
    pub fn run(
        &self,
        first: Sorter,
        lessons: &mut GridLessons,
        sink: &dyn Sink,
        watch: Watch<'_>,
    ) -> Result<Outcome> {
        let mut counts = StageCounts::default();
        let mut next = Some(first);
        for (index, round) in self.rounds.iter().enumerate() {
            let Some(sorter) = next.take() else {
                break;
            };
            let sorted = sorter.finish(watch)?;
            let following = self.rounds.get(index + 1);
            next = following.map(|round| Sorter::new(round.keys.clone(), sorted.budget));
            let mut stage = RoundStage {
                check: self
                    .grid
                    .as_ref()
                    .filter(|_| round.checks_grid)
                    .map(Grid::new),
                unique: self
                    .unique
                    .as_ref()
                    .filter(|_| round.drops_repeats)
                    .map(Unique::new),
                fill: self
                    .grid
                    .as_ref()
                    .filter(|_| round.fills_grid)
                    .map(Grid::new)
                    .zip(self.fillers.clone()),
                lessons,
                rows_removed_before: counts.rows_removed,
                bytes_a_piece: 2 * sorted.budget.least_portion_bytes(),
                is_size_in_doubt: false,
            };
            let target = next.as_ref().map_or(sink, |sorter| sorter);
            sorted.drain(&mut stage, target, watch)?;
            if let Some(setback) = stage.conclude(&mut counts, self.grid.as_ref()) {
                return Ok(setback);
            }
        }
        Ok(Outcome::Done(counts))
    }
}

fn sorting(keys: Vec<usize>) -> Round {
    Round {
        keys,
        ..Round::default()
    }
}

fn for_unique(unique: &[usize], sort: &[usize], row_number: &[usize]) -> Vec<Round> {
    let dropping = |keys| Round {
        drops_repeats: true,
        ..sorting(keys)
    };
    if leads_with(sort, unique) {
        vec![dropping(sort.to_vec())]
    } else {
        vec![
            dropping(chained(&[unique, sort])),
            sorting(chained(&[sort, row_number])),
        ]
    }
}

fn for_grid(grid: &GridColumns, unique: Option<&UniqueColumns>, sort: &[usize]) -> Vec<Round> {
    let by_time = chained(&[&grid.series_keys, &[grid.series.time], sort]);
    let Some(unique) = unique else {
        return vec![Round {
            fills_grid: true,
            ..sorting(by_time)
        }];
    };
    if leads_with(&by_time, &unique.keys) && unique.keys.contains(&grid.series.time) {
        return vec![Round {
            keys: by_time,
            checks_grid: true,
            drops_repeats: true,
            fills_grid: true,
        }];
    }
    let row_number = &[grid.row_number];
    vec![
        Round {
            checks_grid: true,
            ..sorting(by_time.clone())
        },
        Round {
            drops_repeats: true,
            ..sorting(chained(&[&unique.keys, sort, row_number]))
        },
        Round {
            fills_grid: true,
            ..sorting(chained(&[&by_time, row_number]))
        },
    ]
}

/// The output's columns but for that of files, as overlapping files are where most copies come from.
fn content_of(columns: &WorkingColumns<'_>) -> Vec<usize> {
    let outputs = &columns.decision.plan.outputs;
    let names_file = |position: &usize| match outputs[*position] {
        Output::Column(column) => columns.job.is_source_column(column),
        _ => false,
    };
    (0..outputs.len())
        .filter(|position| !names_file(position))
        .collect()
}

fn grid_of(
    columns: &mut WorkingColumns<'_>,
    step: Step,
    series: SeriesColumns,
    scope: &[usize],
) -> Result<GridColumns> {
    if matches!(step, Step::Nanos(nanos) if nanos % i128::from(series.scale.nanos_a_count) != 0) {
        let unit = Step::Nanos(series.scale.nanos_a_count.into());
        let reason = format!(" {step} is no multiple of {unit}, the unit of the timestamp column");
        return Err(
            Error::settings(message![setting("every"), reason]).with_help(message![
                "see ",
                setting("timeUnit"),
                " and ",
                setting("type")
            ]),
        );
    }
    let follows_zones = !matches!(step, Step::Nanos(_)) && !series.scale.counts_days();
    Ok(GridColumns {
        step,
        zones: follows_zones.then(|| columns.extra(Extra::Zones(series.time_column))),
        series_keys: chained(&[scope, &series.groups]),
        series,
        row_number: columns.extra(Extra::RowNumber),
    })
}

fn fillers_of(columns: &WorkingColumns<'_>, grid: &GridColumns, is_load: bool) -> FillerColumns {
    let job = columns.job;
    let time_column = grid.series.time_column;
    let rules = &job.columns[time_column].rules;
    let groups = job.group_keys_of(time_column).unwrap_or_default();
    let mut copied = grid.series_keys.clone();
    let mut printed = Vec::new();
    for (position, output) in columns.decision.plan.outputs.iter().enumerate() {
        match *output {
            Output::Column(column)
                if column == time_column && rules.column_type == ColumnType::Text =>
            {
                printed.push((position, None))
            }
            Output::Shadow(column, shadow)
                if column == time_column && shadow != Shadow::InputOffset =>
            {
                printed.push((position, Some(shadow)))
            }
            Output::Column(column) | Output::Shadow(column, _)
                if groups.contains(&column) || is_load && job.is_source_column(column) =>
            {
                copied.push(position)
            }
            _ => {}
        }
    }
    FillerColumns {
        series: grid.series.clone(),
        copied,
        printed,
        rules: rules.clone(),
    }
}

/// The stages of one round, while its rows pass.
struct RoundStage<'a> {
    check: Option<Grid<'a>>,
    unique: Option<Unique<'a>>,
    fill: Option<(Grid<'a>, Arc<FillerColumns>)>,
    lessons: &'a mut GridLessons,
    rows_removed_before: u64,
    bytes_a_piece: usize,
    /// The grid so far is too large for its input, so the rest is only counted.
    is_size_in_doubt: bool,
}

impl RoundStage<'_> {
    fn has_rows_off_grid(&self) -> bool {
        let mut grids = self
            .check
            .iter()
            .chain(self.fill.as_ref().map(|(grid, _)| grid));
        grids.any(|grid| grid.has_rows_off_grid)
    }

    fn is_grid_too_large(&self) -> bool {
        let rows_removed =
            self.rows_removed_before + self.unique.as_ref().map_or(0, |unique| unique.rows_removed);
        let counts = self.fill.as_ref().map(|(grid, _)| &grid.counts);
        counts
            .is_some_and(|counts| is_too_large(counts.grid_rows(), counts.rows_seen + rows_removed))
    }

    /// Adds to `counts`, or says why the round has failed.
    fn conclude(
        mut self,
        counts: &mut StageCounts,
        columns: Option<&GridColumns>,
    ) -> Option<Outcome> {
        if let Some(conflict) = self
            .unique
            .as_mut()
            .and_then(|unique| unique.conflict.take())
        {
            return Some(Outcome::Conflict(conflict));
        }
        if self.has_rows_off_grid() {
            return Some(Outcome::Again);
        }
        if self.is_grid_too_large() {
            return self.fill.map(|(grid, _)| Outcome::TooLarge(grid.counts));
        }
        if self.is_size_in_doubt {
            self.lessons.is_size_allowed = true;
            return Some(Outcome::Again);
        }
        if let Some(unique) = &self.unique {
            counts.rows_removed = unique.rows_removed;
            counts.rows_with_null_keys = unique.rows_with_null_keys;
        }
        if let Some(((grid, _), columns)) = self.fill.as_ref().zip(columns) {
            counts.rows_added = grid.counts.rows_missing;
            counts.repeats = grid.counts.repeats;
            counts.first_repeat = grid
                .counts
                .first_repeat
                .map(|count| columns.series.scale.text(count));
        }
        None
    }
}

impl Stage for RoundStage<'_> {
    fn take(&mut self, rows: RecordBatch, is_last: bool) -> Result<Groups> {
        if let Some(check) = &mut self.check {
            check.gaps_before(&rows, &mut self.lessons.off_grid)?;
            if check.has_rows_off_grid {
                return Ok(no_groups());
            }
        }
        let batches = match &mut self.unique {
            Some(unique) => unique.take(&rows, is_last)?,
            None => vec![rows],
        };
        let Some((grid, fillers)) = &mut self.fill else {
            return Ok(one_group(batches));
        };
        let mut filled = Vec::new();
        for rows in batches {
            let gaps = grid.gaps_before(&rows, &mut self.lessons.off_grid)?;
            filled.push(Filled::new(fillers.clone(), rows, gaps, self.bytes_a_piece));
        }
        self.is_size_in_doubt |= !self.lessons.is_size_allowed && self.is_grid_too_large();
        if self.is_size_in_doubt || self.has_rows_off_grid() {
            return Ok(no_groups());
        }
        Ok(in_groups(filled.into_iter().flatten()))
    }

    fn has_given_up(&self) -> bool {
        self.unique
            .as_ref()
            .is_some_and(|unique| unique.conflict.is_some())
    }
}

/// Each batch is a group, but a lone row that `unique` held back joins the next.
fn in_groups(mut batches: impl Iterator<Item = Result<RecordBatch>> + 'static) -> Groups {
    const FEWEST_ROWS: usize = 1024;
    Box::new(std::iter::from_fn(move || {
        let mut group: Vec<RecordBatch> = Vec::new();
        while group.len() < 2 && group.iter().all(|batch| batch.num_rows() < FEWEST_ROWS) {
            match batches.next() {
                Some(Ok(batch)) => group.push(batch),
                Some(Err(error)) => return Some(Err(error)),
                None => break,
            }
        }
        (!group.is_empty()).then_some(Ok(group))
    }))
}
