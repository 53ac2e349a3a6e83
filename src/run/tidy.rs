//! Finds the changes that hold for every row, and adds them to the settings.

use std::collections::{BTreeMap, HashMap};

use super::passes::{Goal, verify};
use crate::advise::changes::{Change, changes};
use crate::advise::facts::RunFacts;
use crate::base::error::Result;
use crate::bind::binding::bind;
use crate::bind::names::split_names;
use crate::pipeline::ends::{Feed, Monitor};
use crate::pipeline::memory::Collector;
use crate::settings::declare::Role;
use crate::settings::declared::Settings;
use crate::settings::values::OnError;
use crate::table::source::Source;

/// A change can uncover another, as a trimmed cell may hold a date whose time is in the next column.
const MOST_ROUNDS: usize = 5;

/// The user's own settings outrank the changes'.
pub fn with_changes(settings: &Settings, changes: &[Change]) -> Settings {
    changes.iter().fold(settings.clone(), |settings, change| {
        settings.or(&change.as_settings())
    })
}

/// Settings under which every row and column is looked at, and no bad value stops that.
pub fn for_finding_changes(
    settings: &Settings,
    changes: &[Change],
    sources: Vec<Source>,
) -> Result<Settings> {
    let mut settings = with_changes(settings, changes).with_on_error(OnError::Null);
    let table = &mut settings.table;
    (
        table.schema,
        table.select,
        table.rename,
        table.from,
        table.to,
        table.r#where,
    ) = Default::default();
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
        .filter(|(_, own)| own.options.interval == Some(true))
    {
        bare.of_column_mut(name).interval = Some(true);
    }
    let job = bind(&bare, sources, None)?;
    table
        .columns
        .iter_mut()
        .for_each(|columns| columns.retain(|name, _| job.find_column(name).is_some()));
    table
        .columns
        .iter_mut()
        .flat_map(BTreeMap::values_mut)
        .for_each(|own| own.options.on_error = None);
    table.timestamp_column.take_if(|names| {
        split_names(job.names(), names)
            .iter()
            .any(|name| job.find_column(name).is_none())
    });
    Ok(settings)
}

pub fn find_changes(
    feed: &mut dyn Feed,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Vec<Change>> {
    let (mut made, mut refused) = (Vec::<Change>::new(), Vec::new());
    let mut bad_before: HashMap<String, u64> = HashMap::new();
    for round in 1..=MOST_ROUNDS {
        let surveying = for_finding_changes(settings, &made, feed.sources())?;
        let (_, run) = verify(feed, &surveying, Goal::FindChanges, monitor, &mut |_, _| {
            Ok(Collector::new(0))
        })?;
        let all = RunFacts {
            scanned: &run.totals.evidence,
            ..run.decider.facts(&run.totals)
        }
        .columns();
        let converts = |name: &String| {
            let allowed = bad_before.get(name).copied().unwrap_or(0);
            all.iter().any(|column| {
                column.name() == name && column.is_timestamp && column.totals.counts.bad <= allowed
            })
        };
        let broken: Vec<Change> = made
            .extract_if(.., |change| !change.must_convert.iter().all(converts))
            .collect();
        let has_retracted = !broken.is_empty();
        refused.extend(broken);
        if round == 1 {
            bad_before = all
                .iter()
                .map(|column| (column.name().to_owned(), column.totals.counts.bad))
                .collect();
        }
        if has_retracted {
            continue;
        }
        let needs_check = |change: &Change| change.uncovers || !change.must_convert.is_empty();
        let is_new = |change: &Change| {
            !made.contains(change)
                && !refused.contains(change)
                && (round < MOST_ROUNDS || !needs_check(change))
        };
        let new: Vec<Change> = changes(&all).into_iter().filter(is_new).collect();
        let is_done = !new.iter().any(needs_check);
        made.extend(new);
        if is_done {
            break;
        }
    }
    Ok(made)
}
