//! Binds each input's columns: their rules in that file, their helpers and the zone that is stated for them.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::address::{ByInputColumn, ColumnAddress};
use super::job::{Column, InputColumn, Job, Selection};
use super::names::is_same_name;
use super::rules::Rules;
use super::shared_names::is_shared_name;
use crate::base::error::{Error, Result};
use crate::base::wording::quoted;
use crate::detect::header::Topic;
use crate::detect::stated_zone::ZoneStatement;
use crate::settings::declare::Role;
use crate::settings::declared::{ColumnOptions, Settings};

/// The columns that lend one a time, AM and PM, a period, an offset, a zone or a group.
#[derive(Clone)]
struct Helpers {
    time: Option<usize>,
    meridiem: Option<usize>,
    period: Option<usize>,
    offset: Option<usize>,
    zones: Vec<usize>,
    groups: Vec<usize>,
}

impl Helpers {
    fn of(job: &Job, index: usize, rules: &Rules) -> Result<Helpers> {
        let options = &rules.options;
        let one_column = |name: &Option<String>, setting: &str| match job
            .columns_named(name.as_slice(), setting)?[..]
        {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            _ => Err(Error::settings(format!("{setting} takes one column"))),
        };
        let other_column = |name: &Option<String>, setting: &str| match one_column(name, setting)? {
            Some(found) if found == index => Err(Error::settings(format!(
                "{setting}: column {} cannot be added to itself",
                quoted(&job.columns[index].name)
            ))),
            found => Ok(found),
        };
        Ok(Helpers {
            time: other_column(&options.time_column, "timeColumn")?,
            meridiem: one_column(&options.meridiem_column, "meridiemColumn")?,
            period: other_column(&options.period_column, "periodColumn")?,
            offset: one_column(&options.offset_column, "offsetColumn")?,
            zones: job.columns_named(rules.zone_columns(), "timeZoneColumns")?,
            groups: job.columns_named(
                options.group_keys.as_deref().unwrap_or_default(),
                "groupKeys",
            )?,
        })
    }
}

/// The rules that `files` gives columns, by its entry, the column and its name in the file. Thousands of inputs may
/// share an entry.
type RulesByFile = HashMap<(*const Settings, usize, Option<Box<str>>), Option<Arc<Rules>>>;

/// A column's rules in the files that have these settings, if they differ from its usual ones.
fn rules_in_file(
    file: &Settings,
    column: &Column,
    written_name: Option<&str>,
) -> Result<Option<Arc<Rules>>> {
    let mut general = file.column.with_preset_applied()?;
    if column.selection != Selection::Named && column.header.topic != Topic::Date {
        general.timestamp_format = None;
        general.time_column = None;
        general.period_column = None;
        general.interval_ending = None;
    }
    let mut options = ColumnOptions::default();
    for (name, given) in file.table.columns.iter().flatten() {
        let mut names = written_name.into_iter().chain([column.name.as_str()]);
        if names.any(|known| is_same_name(known, name)) {
            options = options.or(&given.options.with_preset_applied()?);
        }
    }
    let options = options.or(&general).only(|role| role != Role::Shape);
    let mut usual = column.rules.options.clone();
    usual.date_order = usual
        .date_order
        .filter(|_| options.timestamp_format.is_none());
    (options != ColumnOptions::default())
        .then(|| Rules::compile(options.or(&usual)).map(Arc::new))
        .transpose()
}

fn position_in(job: &Job, source: usize, column: usize) -> Result<usize> {
    let Column { inputs, name, .. } = &job.columns[column];
    let found = inputs
        .binary_search_by_key(&source, |address| address.source)
        .map(|at| inputs[at].position);
    found.map_err(|_| {
        let error = Error::bad_input(format!(
            "there is no column {}, which the settings need",
            quoted(name)
        ));
        error.in_file(job.sources[source].name.as_deref())
    })
}

/// What a column of the result gives each of its inputs, unless one has its own.
struct Usual {
    helpers: Helpers,
    zone_in_name: Option<Arc<ZoneStatement>>,
}

impl Usual {
    fn of(job: &Job, index: usize) -> Result<Usual> {
        let column = &job.columns[index];
        let helpers = Helpers::of(job, index, &column.rules)?;
        let zone_in_name = [
            Some(index),
            column.interval_start,
            helpers.time,
            helpers.period,
        ]
        .into_iter()
        .flatten()
        .find_map(|index| ZoneStatement::in_label(&job.columns[index].name))
        .map(Arc::new);
        Ok(Usual {
            helpers,
            zone_in_name,
        })
    }
}

/// `members` has the result's column for each of the input's.
fn bind_source(
    job: &Job,
    source: usize,
    members: &[usize],
    usual: &[Usual],
    known_rules: &mut RulesByFile,
) -> Result<Vec<InputColumn>> {
    let zone_above = ZoneStatement::around(&job.sources[source].surroundings).map(Arc::new);
    let here = |column: usize| position_in(job, source, column);
    let bind_column = |(position, &index): (usize, &usize)| {
        let address = ColumnAddress { source, position };
        let column = &job.columns[index];
        let written_name = &job.source_column(address).written_name;
        let own_rules = match &job.sources[source].own_settings {
            Some(file) => match known_rules.entry((Arc::as_ptr(file), index, written_name.clone()))
            {
                Entry::Occupied(known) => known.get().clone(),
                Entry::Vacant(unknown) => unknown
                    .insert(rules_in_file(file, column, written_name.as_deref())?)
                    .clone(),
            },
            None => None,
        };
        let helpers = match &own_rules {
            Some(rules) => Helpers::of(job, index, rules)?,
            None => usual[index].helpers.clone(),
        };
        let units = &job.source_column(address).units;
        let in_units = || {
            (!units.is_empty())
                .then(|| ZoneStatement::in_label(&format!("in ({units})")))?
                .map(Arc::new)
        };
        let time_column = helpers.time.map(here).transpose()?;
        let in_written_name = [Some(position), time_column]
            .into_iter()
            .flatten()
            .filter_map(|position| job.sources[source].columns[position].written_name.as_ref())
            .find_map(|name| ZoneStatement::in_label(name));
        let in_name = || {
            if written_name.is_some() && is_shared_name(&job.settings, &column.name) {
                let clock = &job.sources[source].columns[time_column?];
                ZoneStatement::in_label(&clock.name).map(Arc::new)
            } else {
                usual[index].zone_in_name.clone()
            }
        };
        Ok(InputColumn {
            column: index,
            rules: own_rules.unwrap_or_else(|| column.rules.clone()),
            time_column,
            meridiem_column: helpers.meridiem.map(here).transpose()?,
            period_column: helpers.period.map(here).transpose()?,
            offset_column: helpers.offset.map(here).transpose()?,
            zone_columns: helpers.zones.into_iter().map(here).collect::<Result<_>>()?,
            group_keys: helpers
                .groups
                .into_iter()
                .map(here)
                .collect::<Result<_>>()?,
            zone_statement: in_written_name
                .map(Arc::new)
                .or_else(in_name)
                .or_else(in_units)
                .or_else(|| zone_above.clone()),
        })
    };
    members.iter().enumerate().map(bind_column).collect()
}

pub fn bind_inputs(job: &mut Job) -> Result<()> {
    let mut members = ByInputColumn::<usize>::for_sources(&job.sources);
    let mut usual = Vec::new();
    for (index, column) in job.columns.iter().enumerate() {
        usual.push(Usual::of(job, index)?);
        for &address in &column.inputs {
            members[address] = index;
        }
    }
    let mut inputs = ByInputColumn::default();
    let mut lenders = BTreeSet::new();
    let mut enforced = BTreeSet::new();
    let mut known_rules = RulesByFile::new();
    let mut errors = Vec::new();
    for (source, members) in members.sources().enumerate() {
        let columns = bind_source(job, source, members, &usual, &mut known_rules);
        let Ok(columns) = columns.map_err(|error| errors.push(error)) else {
            continue;
        };
        for file_column in &columns {
            enforced.extend(
                file_column
                    .rules
                    .format
                    .as_ref()
                    .map(|_| file_column.column),
            );
            let lent = [
                file_column.time_column,
                file_column.meridiem_column,
                file_column.period_column,
                file_column.offset_column,
            ];
            let lent = lent.iter().flatten().chain(&file_column.zone_columns);
            lenders.extend(lent.map(|position| members[*position]));
        }
        inputs.push_shared(columns);
    }
    if let Some(error) = Error::of_all(errors) {
        return Err(error);
    }
    job.inputs = inputs;
    for (indices, selection) in [(enforced, Selection::Named), (lenders, Selection::Never)] {
        for index in indices {
            if job.columns[index].selection == Selection::Detect {
                job.columns[index].selection = selection;
            }
        }
    }
    Ok(())
}
