//! The columns of JSON records, and how a record's members become their cells.

use std::collections::{HashMap, HashSet};

use super::key_tree::{KeyNode, KeyTree};
use super::members::{self, JsonMember};
use crate::base::civil;
use crate::base::error::Result;
use crate::base::limits::check_column_count;
use crate::table::chunk::Revision;
use crate::table::source::SourceColumn;

/// Which nested objects become dotted columns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Flattening {
    #[default]
    None,
    /// A GeoJSON feature's `properties`, which are the table.
    Properties,
    All,
}

impl Flattening {
    /// The most keys of one column that the quick scan follows. Deeper records take the general way.
    pub fn most_levels(self, column: &str) -> usize {
        match self {
            Flattening::All => 16,
            Flattening::Properties if column.starts_with("properties.") => 2,
            _ => 1,
        }
    }

    /// Whether the object under a key is taken apart.
    #[inline(always)]
    pub fn opens(self, key: &KeyNode) -> bool {
        self == Flattening::All || self == Flattening::Properties && key.is_properties
    }
}

/// The keys that have been met, in order.
#[derive(Default)]
pub struct JsonKeys {
    pub names: indexmap::IndexSet<String, foldhash::fast::RandomState>,
    /// The same, in the form that finds a key in the input's bytes.
    pub tree: KeyTree,
    /// Those that hold `{"$date": …}`.
    pub dated: HashSet<String>,
    /// For records that are arrays: the names of their first places.
    pub place_names: Option<Vec<String>>,
    pub flattening: Flattening,
}

impl JsonKeys {
    pub fn columns(&self) -> Vec<SourceColumn> {
        // An object that is null in some records leaves an empty column beside those of its members.
        let parents: HashSet<&str> = self
            .names
            .iter()
            .flat_map(|name| name.match_indices('.').map(|(at, _)| &name[..at]))
            .collect();
        let column = |name: &String| SourceColumn {
            is_dated: self.dated.contains(name),
            is_optional: self.flattening != Flattening::None && parents.contains(name.as_str()),
            ..SourceColumn::untyped(name)
        };
        self.names.iter().map(column).collect()
    }

    pub fn revise(&mut self, revision: &Revision) -> Result<()> {
        match revision {
            Revision::NewColumn(name) if self.names.insert(name.clone()) => {
                self.tree.add(
                    name,
                    self.names.len() - 1,
                    self.flattening.most_levels(name),
                );
            }

            Revision::DatedColumn(name) => drop(self.dated.insert(name.clone())),
            _ => {}
        }
        check_column_count(self.names.len())
    }

    /// Fills `members` with a record's cells, or says why it is no record.
    pub fn split<'a>(
        &'a self,
        record: &'a str,
        members: &mut Vec<JsonMember<'a>>,
    ) -> std::result::Result<(), String> {
        match &self.place_names {
            Some(names) => members::split_array(record, names, members)?,
            None => members::split(record, members)?,
        }
        if members.iter().any(JsonMember::is_object) {
            for member in std::mem::take(members) {
                self.push_leaves(member, members);
            }
        }
        Ok(())
    }

    fn push_leaves<'a>(&self, member: JsonMember<'a>, leaves: &mut Vec<JsonMember<'a>>) {
        let flattens = self.flattening == Flattening::All
            || self.flattening == Flattening::Properties && member.name == "properties";
        let text = member.value.as_deref().unwrap_or_default();
        let mut inner = Vec::new();
        let is_wrapper = || text[1..].trim_start().starts_with("\"$");
        if !member.is_object()
            || !(flattens || is_wrapper())
            || members::split(text, &mut inner).is_err()
        {
            return leaves.push(member);
        }
        match &inner[..] {
            [date] if date.name == "$date" => {
                let count = date.value.as_deref().and_then(|value| {
                    serde_json::from_str::<HashMap<String, String>>(value)
                        .ok()?
                        .remove("$numberLong")
                });
                let value = count.as_deref().or(date.value.as_deref()).map(|value| {
                    match value.parse::<i64>() {
                        // A count is milliseconds whatever its size.
                        Ok(millis) if civil::SUPPORTED.contains(&millis) => {
                            civil::instant_text(millis).into()
                        }
                        _ => value.to_owned().into(),
                    }
                });
                leaves.push(JsonMember {
                    name: member.name.clone(),
                    value,
                    is_string: true,
                    is_date: true,
                });
            }
            _ if flattens => {
                for child in inner {
                    self.push_leaves(
                        JsonMember {
                            name: format!("{}.{}", member.name, child.name).into(),
                            ..child.into_owned()
                        },
                        leaves,
                    );
                }
            }
            _ => leaves.push(member),
        }
    }
}
