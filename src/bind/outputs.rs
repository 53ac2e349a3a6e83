//! Which columns are written, by `schema`, `select` and `onNewColumn`, and which the stages go by.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};

use super::expected::Expected;
use super::job::{Job, Selection, Wanted};
use super::names::{is_same_name, require_name, split_names};
use crate::base::error::{Error, Result};
use crate::settings::values::{OnMissingColumn, OnNewColumn, TypeSetting};

pub fn choose_keys(job: &mut Job) -> Result<()> {
    let table = &job.settings.table;
    // A name that no input has may be the one that `rename` gives a column.
    let find = |name: &str, setting: &str| {
        let mut renamed = table.rename.iter().flatten();
        let old = renamed.find(|(_, new)| *new == name && job.find_column(name).is_none());
        require_name(
            job.names(),
            job.current_name(old.map_or(name, |(old, _)| old)),
            setting,
        )
    };
    let listed = |names: &Option<Vec<String>>, setting: &str| {
        let names = split_names(job.names(), names.as_deref().unwrap_or_default());
        let columns = names.into_iter().map(|name| find(name, setting));
        columns
            .collect::<Result<IndexSet<usize>>>()
            .map(Vec::from_iter)
    };
    let sort = listed(&table.sort, "sort")?;
    let unique = listed(&table.unique, "unique")?;
    let mut keys = [&sort[..], &unique].concat();
    for column in (0..job.columns.len()).filter(|_| job.stages.every.is_some()) {
        keys.extend(job.group_keys_of(column)?);
    }
    for key in keys {
        job.columns[key].is_key = true;
    }
    job.stages.sort = sort;
    job.stages.unique = unique;
    Ok(())
}

pub fn choose_outputs(job: &mut Job) -> Result<()> {
    let table = &job.settings.table;
    let in_schema = |(name, asked): (&String, &TypeSetting)| {
        find_exact(job, name).map_or(Wanted::Missing(name.clone(), *asked), Wanted::Column)
    };
    let asked: Vec<Wanted> = match (&table.schema, &table.select) {
        (Some(schema), _) => schema.iter().map(in_schema).collect(),
        (_, Some(names)) => job
            .columns_named(names, "select")?
            .into_iter()
            .map(Wanted::Column)
            .collect(),
        _ => (0..job.columns.len()).map(Wanted::Column).collect(),
    };
    for (old, new) in table.rename.iter().flatten() {
        let schema = table.schema.as_ref();
        if !schema.is_some_and(|schema| schema.contains_key(old)) && !job.is_in_table(new) {
            require_name(job.names(), old, "rename")?;
        }
    }
    job.wanted = asked;
    job.expected = expected_of(job);
    let mut wanted = without_unexpected(job);
    let table = &job.settings.table;
    let mut is_written = vec![false; job.columns.len()];
    for wanted in wanted.iter() {
        if let Wanted::Column(index) = wanted {
            is_written[*index] = true
        }
    }
    let source_column = table
        .source_column
        .as_deref()
        .and_then(|name| job.find_column(name));
    if let Some(index) =
        source_column.filter(|index| !std::mem::replace(&mut is_written[*index], true))
    {
        wanted.push(Wanted::Column(index));
    }
    if wanted.is_empty() && !job.columns.is_empty() {
        return Err(Error::settings(
            "schema or select leaves no column to write",
        ));
    }
    for (index, is_written) in is_written.into_iter().enumerate() {
        let is_needed = is_written
            || job.columns[index].is_key
            || job.needs_first_timestamp()
            || job.is_filtered_on(index);
        job.columns[index].is_written = is_written;
        if !is_needed || source_column == Some(index) {
            job.columns[index].selection = Selection::Never;
        }
    }
    job.wanted = wanted;
    Ok(())
}

/// In `schema`, a number is a name and never a position, as the column may be missing.
pub fn find_exact(job: &Job, name: &str) -> Option<usize> {
    job.find_column(name)
        .filter(|index| is_same_name(&job.columns[*index].name, name))
}

/// Applies `onNewColumn` to the wanted columns, and to those that `schema` does not name.
fn without_unexpected(job: &mut Job) -> Vec<Wanted> {
    let mut wanted = std::mem::take(&mut job.wanted);
    let has_schema = job.settings.table.schema.is_some();
    let mut is_named = vec![false; job.columns.len()];
    for named in wanted.iter().filter(|_| has_schema) {
        if let Wanted::Column(index) = named {
            is_named[*index] = true;
        }
    }
    let others = (0..job.columns.len()).filter(|index| has_schema && !is_named[*index]);
    wanted.extend(others.map(Wanted::Column));
    let is_expected = |index: usize| {
        if has_schema {
            is_named[index] || job.is_in_table(job.output_name(index))
        } else {
            job.expected.has(job.output_name(index))
        }
    };
    let mut dropped = Vec::new();
    wanted.retain(|wanted| match *wanted {
        Wanted::Column(index)
            if job.expected.on_new == OnNewColumn::Drop
                && !is_expected(index)
                && !job.is_source_column(index) =>
        {
            dropped.push(index);
            false
        }
        _ => true,
    });
    job.dropped = dropped;
    wanted
}

/// `job.wanted` must hold what `schema` or `select` asks for.
fn expected_of(job: &Job) -> Expected {
    let table = &job.settings.table;
    let usual_on_new = match table.schema {
        Some(_) => OnNewColumn::Drop,
        None => OnNewColumn::Add,
    };
    let mut expected = Expected::new(
        table.on_new_column.unwrap_or(usual_on_new),
        table.on_missing_column.unwrap_or(OnMissingColumn::Null),
    );
    if table.schema.is_some() {
        expected.owner = "the schema";
        expected.extend(job.wanted.iter().map(|wanted| job.wanted_name(wanted)));
    }
    if !job.table_columns().is_empty() {
        expected.owner = "the table";
        expected.extend(
            job.table_columns()
                .iter()
                .map(|column| column.name.as_str()),
        );
    }
    let takes_any =
        expected.on_new == OnNewColumn::Add && expected.on_missing == OnMissingColumn::Null;
    if expected.owner.is_empty() && !takes_any {
        expected.owner = "the usual file";
        let usual = usual_columns(job);
        expected.extend(usual.into_iter().map(|column| job.output_name(column)));
    }
    expected
}

/// The commonest set of columns, or the first that is a part of it: an earlier file need not have what later ones add.
///
/// A stray file cannot set the standard by coming first. An error page has one column, so that counts least.
fn usual_columns(job: &Job) -> BTreeSet<usize> {
    let mut by_source = vec![BTreeSet::new(); job.sources.len()];
    for wanted in &job.wanted {
        let Wanted::Column(index) = *wanted else {
            continue;
        };
        for &address in &job.columns[index].inputs {
            if !job.source_column(address).is_optional {
                by_source[address.source].insert(index);
            }
        }
    }
    let mut counts: IndexMap<BTreeSet<usize>, usize> = IndexMap::new();
    for columns in by_source.into_iter().filter(|names| !names.is_empty()) {
        *counts.entry(columns).or_default() += 1;
    }
    let added_columns = usize::from(job.settings.table.source_column.is_some());
    let rank = |(columns, count): &(&BTreeSet<usize>, &usize)| {
        (columns.len() > 1 + added_columns, **count, columns.len())
    };
    let Some((commonest, _)) = counts.iter().rev().max_by_key(rank) else {
        return BTreeSet::new();
    };
    let first_part = counts.keys().find(|columns| columns.is_subset(commonest));
    first_part.unwrap_or(commonest).clone()
}
