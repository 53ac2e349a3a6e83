//! The changes of `tidy` are decided on the first rows and verified while converting, as formats are.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow_schema::DataType;

use super::decider::Decider;
use crate::advise::change::{Change, Changes, ENOUGH_PERCENT, NEAR_MISS_PERCENT, Verdict};
use crate::advise::changes::{changes, trimming};
use crate::advise::facts::{ColumnFacts, RunFacts};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::message::{message, setting};
use crate::bind::binding::bind;
use crate::bind::names::split_names;
use crate::detect::makeup::SAMPLE_ROWS;
use crate::pipeline::ends::Feed;
use crate::pipeline::totals::PassTotals;
use crate::settings::declare::Role;
use crate::settings::declared::Settings;
use crate::settings::values::OnError;
use crate::table::history::TableColumn;
use crate::table::source::Source;

/// A change can uncover another, as a trimmed cell may hold a date whose time is in the next column.
const MOST_ROUNDS: usize = 6;
/// A change that the first rows spoke against is tried if this share of the probes fits, in percent.
const WORTH_ANOTHER_TRY: u64 = 70;

/// The changes of one run, while they are settled.
#[derive(Default)]
pub struct Tidying {
    changes: Changes,
    /// Those that converting has refuted, which are not tried again.
    refuted: Vec<Change>,
    /// The rows that the first decision was made on.
    sampled_rows: u64,
}

/// The user's own settings outrank the changes'.
pub fn with_changes(settings: &Settings, changes: &[Change]) -> Settings {
    changes.iter().fold(settings.clone(), |settings, change| {
        settings.or(&change.as_settings())
    })
}

fn has(changes: &[Change], change: &Change) -> bool {
    changes
        .iter()
        .any(|other| other.remedies == change.remedies)
}

impl Tidying {
    /// It has no changes unless the settings ask for `tidy`.
    pub fn from_samples(feed: &mut dyn Feed, settings: &Settings) -> Result<Tidying> {
        let mut tidying = Tidying::default();
        for _ in (0..MOST_ROUNDS).filter(|_| settings.tidies()) {
            let lenient = for_finding_changes(tidying.applied_to(settings), feed.sources())?;
            let decider = Decider::from_samples_of(feed, &lenient, with_open_types)?;
            let totals = decider.convert_samples(feed)?;
            let all = decider.facts(&totals).columns();
            let sampled = totals
                .sources
                .iter()
                .map(|source| source.rows.min(SAMPLE_ROWS as u64));
            tidying.sampled_rows = sampled.sum();
            if !tidying.take_back(&all, true) && !tidying.take_on(changes(&all), |_| ENOUGH_PERCENT)
            {
                break;
            }
        }
        Ok(tidying)
    }

    pub fn changes(&self) -> &Changes {
        &self.changes
    }

    pub fn applied_to(&self, settings: &Settings) -> Settings {
        with_changes(settings, &self.changes.made)
    }

    /// Takes back what a pass over all rows refutes, or else takes on what its probes suggest. Says
    /// whether it did either.
    pub fn review(&mut self, decider: &Decider, totals: &PassTotals, has_plan_held: bool) -> bool {
        if !decider.job.settings.tidies() {
            return false;
        }
        let all = RunFacts {
            scanned: &totals.evidence,
            ..decider.facts(totals)
        }
        .columns();
        let doubted = self.changes.given_up.clone();
        // Probes are few, so they only choose what to try. Converting then counts every cell.
        let enough = |change: &Change| {
            if has(&doubted, change) {
                WORTH_ANOTHER_TRY
            } else {
                NEAR_MISS_PERCENT
            }
        };
        let is_news = |change: &Change| {
            change.percent >= enough(change)
                && (change.obstacle.is_none() || !has(&doubted, change))
        };
        self.take_back(&all, has_plan_held)
            || totals.rows_read() > self.sampled_rows
                && self.take_on(changes(&all).into_iter().filter(is_news).collect(), enough)
    }

    fn take_back(&mut self, all: &[ColumnFacts<'_>], are_counts_final: bool) -> bool {
        let before = self.refuted.len();
        for mut change in std::mem::take(&mut self.changes.made) {
            match change.verdict(all, are_counts_final) {
                Verdict::Holds => self.changes.made.push(change),
                Verdict::Pointless => self.refuted.push(change),
                Verdict::Needs(remedy) => {
                    self.changes.made.push(Change {
                        remedies: vec![remedy],
                        as_zones: None,
                        ..change.clone()
                    });
                    self.refuted.push(change);
                }
                Verdict::Fails(reason) => {
                    change.obstacle = Some(reason);
                    self.changes.give_up(change.clone());
                    self.refuted.push(change);
                }
            }
        }
        let gone = &self.refuted[before..];
        let is_baseless = |change: &Change| gone.iter().any(|other| change.builds_on(other));
        self.changes.made.retain(|change| !is_baseless(change));
        self.changes.given_up.retain(|change| !is_baseless(change));
        !gone.is_empty()
    }

    fn take_on(&mut self, found: Vec<Change>, enough: impl Fn(&Change) -> u64) -> bool {
        let before = self.changes.made.len();
        for change in found {
            if has(&self.changes.made, &change) || has(&self.refuted, &change) {
                continue;
            }
            if change.obstacle.is_none() && change.percent >= enough(&change) {
                self.changes.make(change)
            } else {
                self.changes.give_up(change)
            }
        }
        self.changes.made.len() > before
    }

    /// Hands the changes to the run that they were verified in, with the columns that were trimmed as they passed.
    pub fn finish(mut self, decider: &mut Decider, totals: &PassTotals) {
        let columns = decider.job.columns.iter().zip(&totals.columns);
        let trimmed = columns.filter(|(_, totals)| totals.counts.was_trimmed);
        self.changes
            .made
            .extend(trimmed.map(|(column, _)| trimming(&column.name)));
        if !self.changes.made.is_empty() {
            decider.job.settings = self.applied_to(&decider.job.settings);
        }
        decider.changes = self.changes;
    }

    /// A bad value says which change made it one.
    pub fn explain(&self, error: Error) -> Error {
        let is_cause = |change: &&Change| {
            error.kind() == ErrorKind::BadValue && change.column.as_deref() == error.column()
        };
        match self.changes.made.iter().find(is_cause) {
            Some(change) => error.with_note(message![
                setting("tidy").to(true),
                format!(" chose to {}, as most cells fit", change.description)
            ]),
            None => error,
        }
    }
}

/// Settings under which every column is looked at, and no bad value stops that.
fn for_finding_changes(settings: Settings, sources: Vec<Source>) -> Result<Settings> {
    let mut settings = settings.with_on_error(OnError::Null);
    let table = &mut settings.table;
    table.schema = None;
    table.select = None;
    table.rename = None;
    table.from = None;
    table.to = None;
    table.r#where = None;
    table.sort = None;
    table.unique = None;
    table.keep = None;
    table.every = None;
    table.on_new_column = None;
    table.on_missing_column = None;
    // Settings may name columns that only a later change makes.
    let mut bare = Settings {
        table: table.only(|role| role == Role::Shape),
        ..Settings::new()
    };
    bare.table.tidy = table.tidy;
    for (name, _) in table
        .columns
        .iter()
        .flatten()
        .filter(|(_, column_settings)| column_settings.options.interval == Some(true))
    {
        bare.of_column_mut(name).interval = Some(true);
    }
    let job = bind(&bare, sources, None)?;
    let is_there = |name: &str| {
        job.find_column(job.current_name(name)).is_some()
            || bare.table.timestamp_as.as_deref() == Some(name)
    };
    for columns in table.columns.iter_mut() {
        columns.retain(|name, _| is_there(name));
    }
    table
        .columns
        .iter_mut()
        .flat_map(BTreeMap::values_mut)
        .for_each(|column_settings| column_settings.options.on_error = None);
    table.timestamp_column.take_if(|names| {
        split_names(job.names(), names)
            .iter()
            .any(|name| !is_there(name))
    });
    Ok(settings)
}

/// A table's numbers and timestamps may be the work of a change, which is found only in a column that is still text.
fn with_open_types(mut sources: Vec<Source>) -> Vec<Source> {
    if let Some(history) = sources.first_mut().and_then(|first| first.history.as_mut()) {
        let opened = |column: &TableColumn| TableColumn {
            data_type: column.data_type.clone().filter(DataType::is_string),
            ..column.clone()
        };
        Arc::make_mut(history).columns = history.columns.iter().map(opened).collect();
    }
    sources
}
