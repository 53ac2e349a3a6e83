//! The columns that every input is expected to have, for `onNewColumn` and `onMissingColumn`.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::job::{Job, Wanted};
use super::names::loose_name;
use crate::settings::values::{OnMissingColumn, OnNewColumn};

/// Columns by their names in the output, and the rules for an input that has others.
pub struct Expected {
    /// By their loose forms.
    names: IndexMap<String, String>,
    /// Who has these columns, for messages: "the schema", say.
    pub owner: &'static str,
    pub on_new: OnNewColumn,
    pub on_missing: OnMissingColumn,
}

impl Default for Expected {
    /// Any columns will do.
    fn default() -> Expected {
        Expected {
            names: IndexMap::new(),
            owner: "",
            on_new: OnNewColumn::Add,
            on_missing: OnMissingColumn::Null,
        }
    }
}

impl Expected {
    /// `job.wanted` must hold what `schema` or `select` asks for.
    pub fn of(job: &Job) -> Expected {
        let table = &job.settings.table;
        let usual_on_new = match table.schema {
            Some(_) => OnNewColumn::Drop,
            None => OnNewColumn::Add,
        };
        let mut expected = Expected {
            on_new: table.on_new_column.unwrap_or(usual_on_new),
            on_missing: table.on_missing_column.unwrap_or(OnMissingColumn::Null),
            ..Expected::default()
        };
        if table.schema.is_some() {
            expected.owner = "the schema";
            expected.extend(job.wanted.iter().map(|wanted| job.wanted_name(wanted)));
        }
        if !job.table_columns().is_empty() {
            expected.owner = "the table";
            expected.extend(job.table_columns().iter().map(|own| own.name.as_str()));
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

    fn extend<'a>(&mut self, names: impl Iterator<Item = &'a str>) {
        self.names
            .extend(names.map(|name| (loose_name(name), name.to_owned())));
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.contains_key(&loose_name(name))
    }

    /// Each name in its loose form, and as it is written.
    pub fn names(&self) -> impl Iterator<Item = (&String, &String)> {
        self.names.iter()
    }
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
    for columns in by_source.into_iter().filter(|own| !own.is_empty()) {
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
