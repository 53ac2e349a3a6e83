//! The columns that every input is expected to have, for `onNewColumn` and `onMissingColumn`.

use indexmap::IndexMap;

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

impl Expected {
    /// It has no names yet.
    pub fn new(on_new: OnNewColumn, on_missing: OnMissingColumn) -> Expected {
        Expected {
            names: IndexMap::new(),
            owner: "",
            on_new,
            on_missing,
        }
    }

    pub fn extend<'a>(&mut self, names: impl Iterator<Item = &'a str>) {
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
