//! Settings that call a column by the name that it has in a file, before `aliases` or `timestampAs` change that.

use std::sync::Arc;

use super::names::{find_name, is_same_name, split_names};
use crate::settings::declare::Role;
use crate::settings::declared::{ColumnSettings, Settings};
use crate::settings::shared::shared;
use crate::table::source::Source;

/// A name that the settings give to columns of other names.
struct Renaming<'a> {
    new_name: &'a str,
    /// Whether an input's column of some name gets the new one.
    renames: &'a dyn Fn(&Source, &str) -> bool,
    /// Whether an input has the column at all.
    has_column: &'a dyn Fn(&Source) -> bool,
}

fn has_name(source: &Source, name: &str) -> bool {
    source
        .columns
        .iter()
        .any(|column| is_same_name(&column.name, name))
}

pub fn follow_aliases(settings: &mut Settings, sources: &mut [Source]) {
    for (new_name, others) in settings.table.aliases.clone().into_iter().flatten() {
        let is_alias = |name: &str| others.iter().any(|other| is_same_name(other, name));
        let renaming = Renaming {
            new_name: &new_name,
            renames: &|source, name| is_alias(name) && has_name(source, name),
            has_column: &|source| {
                others
                    .iter()
                    .chain([&new_name])
                    .any(|name| has_name(source, name))
            },
        };
        renaming.follow(settings, sources);
        // What is left is for files that this run does not have.
        if let Some(columns) = &mut settings.table.columns {
            columns.retain(|name, _| is_same_name(name, &new_name) || !is_alias(name));
        }
    }
}

/// Each source's first timestamp column must have been found.
pub fn follow_timestamp_as(settings: &mut Settings, sources: &mut [Source], new_name: &str) {
    let is_first = |source: &Source, name: &str| {
        source
            .first_timestamp
            .as_deref()
            .is_some_and(|first| is_same_name(first, name))
    };
    let renaming = Renaming {
        new_name,
        renames: &is_first,
        has_column: &|source| source.first_timestamp.is_some(),
    };
    renaming.follow(settings, sources);
    for source in sources {
        follow_in_own_settings(source, new_name);
    }
}

/// A file's own settings may call its first timestamps by a name that `rename` or `aliases` gave them on the way.
fn follow_in_own_settings(source: &mut Source, new_name: &str) {
    let (Some(first), Some(file)) = (&source.first_timestamp, &source.own_settings) else {
        return;
    };
    let mut given = file.table.columns.iter().flatten();
    let Some((_, column)) = given.find(|(name, _)| is_same_name(name, first)) else {
        return;
    };
    let by_new_name = Settings::new().with_column(new_name, column.clone());
    source.own_settings = Some(shared(&Settings::clone(file).or(&by_new_name)));
}

impl Renaming<'_> {
    fn follow(&self, settings: &mut Settings, sources: &mut [Source]) {
        for (name, column) in settings.table.columns.clone().into_iter().flatten() {
            if self.is_old_name(sources, &name) {
                self.move_column_settings(&name, &column, settings, sources);
            }
        }
        let Some(listed) = &mut settings.table.timestamp_column else {
            return;
        };
        let all_names = sources
            .iter()
            .flat_map(|source| &source.columns)
            .map(|column| column.name.as_str());
        let mut names = Vec::new();
        for name in split_names(all_names, listed) {
            let is_old = self.is_old_name(sources, name);
            if is_old {
                names.push(self.new_name.to_owned());
            }
            if !is_old || self.stays_in_use(sources, name) {
                names.push(name.to_owned());
            }
        }
        *listed = names;
    }

    /// It may be a position.
    fn is_old_name(&self, sources: &[Source], name: &str) -> bool {
        let is_renamed = |source: &Source| {
            let position = find_name(
                source.columns.iter().map(|column| column.name.as_str()),
                name,
            );
            (self.renames)(
                source,
                position.map_or(name, |position| &source.columns[position].name),
            )
        };
        name != self.new_name && sources.iter().any(is_renamed)
    }

    fn stays_in_use(&self, sources: &[Source], name: &str) -> bool {
        sources
            .iter()
            .any(|source| has_name(source, name) && !(self.renames)(source, name))
    }

    /// How a column is read holds only in the files that have the old name. What it becomes holds for all.
    fn move_column_settings(
        &self,
        old_name: &str,
        column: &ColumnSettings,
        settings: &mut Settings,
        sources: &mut [Source],
    ) {
        let had_name = |source: &Source| self.is_old_name(std::slice::from_ref(source), old_name);
        let is_for_all = sources
            .iter()
            .filter(|source| (self.has_column)(source))
            .all(had_name);
        let for_all = column
            .options
            .only(|role| is_for_all || role == Role::Shape);
        let options = settings.of_column_mut(self.new_name);
        *options = std::mem::take(options).or(&for_all);
        if !self.stays_in_use(sources, old_name) {
            settings
                .table
                .columns
                .get_or_insert_default()
                .remove(old_name);
        }
        let options = column.options.only(|role| role != Role::Shape);
        let in_file = Settings::new().with_column(self.new_name, ColumnSettings { options });
        for source in sources
            .iter_mut()
            .filter(|source| !is_for_all && had_name(source))
        {
            let given = source.own_settings.take().map(Arc::unwrap_or_clone);
            source.own_settings = Some(shared(&given.unwrap_or_default().or(&in_file)));
        }
    }
}
