//! Rules that propose the tables in a JSON document.

use indexmap::IndexMap;

use super::outline::{Items, List, Outline};
use crate::base::message::{Remedy, setting};
use crate::base::share::Share;
use crate::base::wording::{listed, quoted};
use crate::layout::arbiter::{Proposal, Reading};

type Rule = for<'a> fn(&'a Outline) -> Vec<Proposal<JsonTable<'a>>>;

pub const RULES: [Rule; 2] = [lists_of_records, parallel_lists];

/// One way to make a table of a document.
#[derive(Clone)]
pub enum JsonTable<'a> {
    /// A list of objects, or an object whose keys are timestamps.
    Records(&'a List),
    /// A list of arrays, with the list that names their places and the one that pandas keeps its index in.
    Arrays {
        rows: &'a List,
        names: Option<&'a List>,
        index: Option<&'a List>,
    },
    /// Lists of plain values in one object, each a column.
    Parallel(Vec<&'a List>),
    /// The whole document is one row.
    OneRecord,
}

impl<'a> JsonTable<'a> {
    /// What `records` calls it.
    pub fn pointer(&self) -> &'a str {
        match self {
            JsonTable::Records(list) | JsonTable::Arrays { rows: list, .. } => &list.pointer.0,
            JsonTable::Parallel(lists) if lists.len() == 1 => &lists[0].pointer.0,
            JsonTable::Parallel(lists) => lists[0].pointer.parent(),
            JsonTable::OneRecord => "",
        }
    }

    /// The lists that it is made of.
    pub fn lists(&self) -> Vec<&'a List> {
        match self {
            JsonTable::Records(list) => vec![list],
            JsonTable::Arrays { rows, names, index } => [Some(*rows), *names, *index]
                .into_iter()
                .flatten()
                .collect(),
            JsonTable::Parallel(lists) => lists.clone(),
            JsonTable::OneRecord => Vec::new(),
        }
    }

    pub fn rows(&self) -> u64 {
        match self {
            JsonTable::Records(list) | JsonTable::Arrays { rows: list, .. } => list.rows,
            JsonTable::Parallel(lists) => lists.iter().map(|list| list.rows).max().unwrap_or(0),
            JsonTable::OneRecord => 1,
        }
    }

    pub fn is_dated(&self) -> bool {
        self.lists().iter().any(|list| list.first.is_dated)
    }

    /// The table that one list makes by itself, if it is asked for by name.
    pub fn of_list(list: &'a List) -> JsonTable<'a> {
        if list.first.is_object {
            JsonTable::Records(list)
        } else {
            JsonTable::Parallel(vec![list])
        }
    }
}

impl Reading for JsonTable<'_> {
    fn describe(&self) -> String {
        match self {
            JsonTable::OneRecord => "as one record".into(),
            JsonTable::Parallel(lists) => {
                let keys: Vec<String> = lists
                    .iter()
                    .map(|list| quoted(&list.pointer.key()))
                    .collect();
                format!("with the lists {} as columns", listed(&keys))
            }
            _ => format!("with the items of {} as rows", quoted(self.pointer())),
        }
    }

    fn settings(&self) -> Vec<Remedy> {
        vec![match self {
            JsonTable::OneRecord => setting("inputKind").to("jsonl"),
            _ => setting("records").to(self.pointer()),
        }]
    }
}

fn lists_of_records<'a>(outline: &'a Outline) -> Vec<Proposal<JsonTable<'a>>> {
    let names: Vec<&List> = outline
        .lists
        .iter()
        .filter(|list| matches!(list.items, Items::Names(_)))
        .collect();
    let indexes: Vec<&List> = outline
        .lists
        .iter()
        .filter(|list| list.pointer.0.ends_with("/index"))
        .collect();
    let proposal = |list: &'a List| {
        Some(match &list.items {
            Items::Objects => Proposal::new(JsonTable::Records(list), "it is a list of objects"),
            Items::Keyed => Proposal::new(JsonTable::Records(list), "its keys are timestamps"),
            Items::Arrays { width } => {
                let table = JsonTable::Arrays {
                    rows: list,
                    names: nearest_names(&names, list, *width),
                    index: pandas_index(&indexes, list),
                };
                Proposal::new(table, "it is a list of arrays")
            }
            Items::Scalars | Items::Names(_) => return None,
        })
    };
    outline.lists.iter().filter_map(proposal).collect()
}

/// The names that share most of the way from the root, and are as many as the first row's values.
fn nearest_names<'a>(all: &[&'a List], rows: &List, width: usize) -> Option<&'a List> {
    let shared_steps = |names: &&List| {
        let steps = names
            .pointer
            .parent()
            .split('/')
            .zip(rows.pointer.0.split('/'));
        steps.take_while(|(a, b)| a == b).count()
    };
    let fits = |list: &&List| matches!(&list.items, Items::Names(names) if names.len() == width);
    all.iter().copied().filter(fits).max_by_key(shared_steps)
}

/// An index of plain numbers only counts the rows.
fn pandas_index<'a>(all: &[&'a List], rows: &List) -> Option<&'a List> {
    all.iter().copied().find(|index| {
        index.items == Items::Scalars
            && index.pointer.parent() == rows.pointer.parent()
            && index.rows == rows.rows
            && (index.first.is_dated || index.first.is_word)
    })
}

/// An object's longest lists, or those as long as its list of timestamps. A list that is a little shorter lacks its
/// last values.
fn parallel_lists(outline: &Outline) -> Vec<Proposal<JsonTable<'_>>> {
    /// Of parallel arrays, one may have lost some of its values.
    const NEARLY_AS_LONG_PERCENT: u64 = 75;
    let mut by_object = IndexMap::<&str, Vec<&List>>::new();
    for list in outline
        .lists
        .iter()
        .filter(|list| list.items == Items::Scalars)
    {
        by_object
            .entry(list.pointer.parent())
            .or_default()
            .push(list);
    }
    let mut proposals = Vec::new();
    for lists in by_object.into_values() {
        let longest = lists.iter().map(|list| list.rows).max().unwrap_or(0);
        let dated = lists
            .iter()
            .filter(|list| list.first.is_dated)
            .map(|list| list.rows)
            .max();
        let as_long_as = |rows: u64, may_differ: bool| {
            let is_near = |list: &List| {
                Share::of(list.rows.min(rows), list.rows.max(rows))
                    .is_at_least(NEARLY_AS_LONG_PERCENT)
                    && !list.first.is_word
            };
            let fitting = lists
                .iter()
                .filter(|list| list.rows == rows || may_differ && is_near(list));
            Some(Vec::from_iter(fitting.copied())).filter(|columns| columns.len() > 1 && rows > 1)
        };
        let columns = dated
            .and_then(|rows| as_long_as(rows, true))
            .or_else(|| as_long_as(longest, false));
        proposals.extend(columns.map(|columns| {
            Proposal::new(
                JsonTable::Parallel(columns),
                "its lists are about equally long",
            )
        }));
    }
    proposals
}
