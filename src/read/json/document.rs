//! Finds the table in a JSON document that wraps it.

use std::ops::Range;

use serde_json::Value;

use super::extent::{MAX_DEPTH, too_deep};
use super::walk::Walker;
use crate::base::error::Result;
use crate::parse::reference::CatalogueMatch;
use crate::table::source::unique_names;

/// A value up to this size is kept, in case it names the columns.
const SMALL: usize = 64 << 10;
/// An object with more members than this is a collection, and is not searched for lists.
const MOST_MEMBERS: usize = 2000;
const NAME_KEYS: [&str; 9] = [
    "columns",
    "column_names",
    "columnNames",
    "fields",
    "cols",
    "headers",
    "header",
    "keys",
    "meta",
];

/// How a table is written.
#[derive(Clone, Debug, PartialEq)]
pub enum TableShape {
    /// A list of objects, or of arrays whose places may have names.
    Objects,
    Arrays(Vec<String>),
    /// Lists of equal length, each a column, with the place of its opening bracket.
    Parallel(Vec<(String, u64)>),
    /// An object whose keys are timestamps, and whose values are rows.
    Keyed,
}

/// A part of a document that could be its table.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub pointer: String,
    pub shape: TableShape,
    /// From the opening bracket to after the closing one.
    pub bytes: Range<u64>,
    pub line: u64,
    pub rows: u64,
}

/// What an object needs to know of one of its members.
enum Seen {
    Scalars { start: u64, count: u64 },
    Other,
}

/// The walk's findings.
#[derive(Default)]
struct Search {
    candidates: Vec<Candidate>,
    /// Lists of names, by the pointer of the object that has them.
    names: Vec<(String, Vec<String>)>,
}

/// The tables in the document, largest first. `None` if more follows its first value, so that it is a sequence.
pub fn find_tables(mut walker: Walker) -> Result<Option<Vec<Candidate>>> {
    let mut search = Search::default();
    search.visit(&mut walker, "", 0)?;
    let Search {
        mut candidates,
        names,
    } = search;
    for candidate in &mut candidates {
        if let TableShape::Arrays(own) = &mut candidate.shape {
            // The names that share most of the way from the root, and are as many as the first row's values.
            let shared = |pointer: &str| {
                pointer
                    .split('/')
                    .zip(candidate.pointer.split('/'))
                    .take_while(|(a, b)| a == b)
                    .count()
            };
            let fitting = names
                .iter()
                .filter(|(_, names)| names.len() == own.len())
                .max_by_key(|(pointer, _)| shared(pointer));
            *own = fitting
                .map(|(_, names)| unique_names(names.clone()))
                .unwrap_or_default();
        }
    }
    candidates.sort_by_key(|candidate| {
        std::cmp::Reverse((candidate.rows, candidate.bytes.end - candidate.bytes.start))
    });
    Ok(walker.peek()?.is_none().then_some(candidates))
}

/// A list of strings, or of objects that each have a name.
fn names_in(text: &[u8]) -> Option<Vec<String>> {
    let name = |item: &Value| {
        Some(
            item.as_str()
                .or_else(|| {
                    ["name", "id", "label"]
                        .iter()
                        .find_map(|key| item.get(key)?.as_str())
                })?
                .to_owned(),
        )
    };
    serde_json::from_slice::<Vec<Value>>(text)
        .ok()?
        .iter()
        .map(name)
        .collect()
}

impl Search {
    fn visit(&mut self, walker: &mut Walker, pointer: &str, depth: usize) -> Result<Seen> {
        match walker.peek()? {
            Some(b'{' | b'[') if depth == MAX_DEPTH => Err(too_deep().at_line(walker.line())),
            Some(b'{') => self
                .visit_object(walker, pointer, depth)
                .map(|()| Seen::Other),
            Some(b'[') => self.visit_list(walker, pointer, depth),
            _ => walker.value().map(|_| Seen::Other),
        }
    }

    fn visit_list(&mut self, walker: &mut Walker, pointer: &str, depth: usize) -> Result<Seen> {
        let (start, line) = (walker.position(), walker.line());
        walker.takes(b'[')?;
        let (first, mut rows, mut width) = (walker.peek()?, 0, 0);
        while !walker.takes(b']')? {
            if rows == 0 && first == Some(b'{') {
                // A list of one result may only be wrapping the table.
                let known = self.candidates.len();
                self.visit(walker, &format!("{pointer}/0"), depth + 1)?;
                if walker.peek()? != Some(b']') {
                    self.candidates.truncate(known);
                }
            } else if rows == 0 {
                width = serde_json::from_slice::<Vec<serde::de::IgnoredAny>>(walker.value()?)
                    .map_or(0, |values| values.len());
            } else {
                walker.value()?;
            }
            rows += 1;
        }
        let shape = match first {
            Some(b'{') => TableShape::Objects,
            Some(b'[') => TableShape::Arrays(vec![String::new(); width]),
            _ => return Ok(Seen::Scalars { start, count: rows }),
        };
        self.candidates.push(Candidate {
            pointer: pointer.to_owned(),
            shape,
            bytes: start..walker.position(),
            line,
            rows,
        });
        Ok(Seen::Other)
    }

    fn visit_object(&mut self, walker: &mut Walker, pointer: &str, depth: usize) -> Result<()> {
        let (start, line) = (walker.position(), walker.line());
        walker.takes(b'{')?;
        let (mut lists, mut count, mut is_keyed) = (Vec::new(), 0, false);
        while !walker.takes(b'}')? {
            let key = walker.key()?;
            is_keyed |=
                count == 0 && key.parse::<f64>().is_err() && CatalogueMatch::is_timestamp(&key);
            count += 1;
            if is_keyed || count > MOST_MEMBERS as u64 {
                walker.value()?;
                continue;
            }
            if NAME_KEYS.contains(&key.as_str())
                && walker.peek()? == Some(b'[')
                && let Some(names) = walker
                    .len_within(SMALL)?
                    .and_then(|len| names_in(walker.look(len)))
            {
                self.names.push((pointer.to_owned(), names));
                walker.value()?;
                continue;
            }
            let inner = format!("{pointer}/{}", key.replace('~', "~0").replace('/', "~1"));
            if let Seen::Scalars { start, count } = self.visit(walker, &inner, depth + 1)? {
                lists.push((key, start, count));
            }
        }
        let longest = lists.iter().map(|(.., count)| *count).max().unwrap_or(0);
        let columns: Vec<(String, u64)> = lists
            .into_iter()
            .filter(|(.., count)| *count == longest)
            .map(|(key, start, _)| (key, start))
            .collect();
        let (shape, rows) = match columns.len() {
            _ if is_keyed => (TableShape::Keyed, count),
            2.. if longest > 1 => (TableShape::Parallel(columns), longest),
            _ => return Ok(()),
        };
        self.candidates.push(Candidate {
            pointer: pointer.to_owned(),
            shape,
            bytes: start..walker.position(),
            line,
            rows,
        });
        Ok(())
    }
}
