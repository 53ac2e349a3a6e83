//! Gives the columns of unlike files one name: `rename` under `files`, `aliases` and `timestampAs`.

use std::collections::HashMap;

use super::names::{find_name, loose_name};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::wording::quoted;
use crate::settings::declared::Settings;
use crate::table::source::SourceColumn;

/// One input's columns, as far as they have been made.
pub struct Columns<'a>(pub Vec<&'a mut SourceColumn>);

impl Columns<'_> {
    fn find(&self, name: &str) -> Option<usize> {
        find_name(self.0.iter().map(|column| column.name.as_str()), name)
    }

    fn count(&self, name: &str) -> usize {
        self.0.iter().filter(|column| column.name == name).count()
    }

    fn rename(&mut self, position: usize, name: &str) {
        let column = &mut self.0[position];
        if column.name != name {
            let old = std::mem::replace(&mut column.name, name.to_owned());
            column.written_name.get_or_insert(old.into());
        }
    }

    /// Applies a file's own `rename`, and returns a warning for each column that it lacks.
    pub fn rename_in_file(&mut self, file: &Settings) -> Result<Vec<Notice>> {
        let mut renamed = Vec::new();
        let mut warnings = Vec::new();
        for (old, new) in file.table.rename.iter().flatten() {
            match self.find(old) {
                Some(position) => renamed.push((position, new)),
                None if self.find(new).is_some() => {}
                None => warnings.push(
                    Code::UnusedSetting
                        .warning(format!("it has no column {} to rename", quoted(old))),
                ),
            }
        }
        for &(position, new) in &renamed {
            self.rename(position, new);
        }
        match renamed.iter().find(|(_, new)| self.count(new) > 1) {
            Some((_, name)) => Err(Error::bad_input(format!(
                "rename would give it two columns called {}",
                quoted(name)
            ))),
            None => Ok(warnings),
        }
    }

    pub fn apply_aliases(&mut self, settings: &Settings) -> Result<()> {
        for (name, others) in settings.table.aliases.iter().flatten() {
            let spellings =
                Vec::from_iter(others.iter().chain([name]).map(|name| loose_name(name)));
            let is_it = |position: &usize| spellings.contains(&loose_name(&self.0[*position].name));
            match Vec::from_iter((0..self.0.len()).filter(is_it))[..] {
                [] => {}
                [only] => self.rename(only, name),
                [first, second, ..] => {
                    let [first, second] = [first, second].map(|at| quoted(&self.0[at].name));
                    let reason = message![
                        format!("it has both {first} and {second}, which "),
                        setting("aliases"),
                        format!(" would make one column {}", quoted(name))
                    ];
                    return Err(Error::bad_input(reason)
                        .with_help("rename one of them under files in the settings"));
                }
            }
        }
        Ok(())
    }

    /// Renames the column `first`, which has been found to be the input's first timestamp column, if it is there yet.
    pub fn apply_timestamp_as(&mut self, first: &str, name: &str) -> Result<()> {
        let Some(position) = self.0.iter().position(|column| column.name == first) else {
            return Ok(());
        };
        self.rename(position, name);
        if self.count(name) == 1 {
            return Ok(());
        }
        let reason = format!(
            "it has a column {} besides its first timestamp column, {}",
            quoted(name),
            quoted(first)
        );
        Err(Error::bad_input(reason).with_help(message![
            "give ",
            setting("timestampAs"),
            " another name, or choose that column with ",
            setting("timestampColumn").to(name)
        ]))
    }
}

/// Whether the name is one that the settings give to columns of any file. It says nothing of a file's zone.
pub fn is_shared_name(settings: &Settings, name: &str) -> bool {
    let aliases = settings.table.aliases.as_ref();
    settings.table.timestamp_as.as_deref() == Some(name)
        || aliases.is_some_and(|aliases| aliases.contains_key(name))
}

pub fn check_shared_names(settings: &Settings) -> Result<()> {
    let aliases = || settings.table.aliases.iter().flatten();
    let mut new_names = aliases()
        .map(|(name, _)| name)
        .chain(&settings.table.timestamp_as);
    if new_names.any(|name| name.trim().is_empty()) {
        return Err(Error::settings(
            "timestampAs and aliases take no empty name",
        ));
    }
    let mut owners = HashMap::new();
    for (name, others) in aliases() {
        for other in others.iter().chain([name]) {
            if let Some(rival) = owners
                .insert(loose_name(other), name)
                .filter(|rival| *rival != name)
            {
                return Err(Error::settings(format!(
                    "aliases: {} cannot be both {} and {}",
                    quoted(other),
                    quoted(rival),
                    quoted(name)
                )));
            }
        }
    }
    Ok(())
}
