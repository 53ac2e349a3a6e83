//! Columns by the names that settings give them.

use crate::base::error::{Error, Result};
use crate::base::wording::quoted;

/// As [`find_name`], with an error that names the setting and suggests a column.
pub fn require_name<'a>(
    names: impl Iterator<Item = &'a str> + Clone,
    wanted: &str,
    setting: &str,
) -> Result<usize> {
    const MOST_LISTED: usize = 20;
    find_name(names.clone(), wanted).ok_or_else(|| {
        let listed: Vec<String> = names.clone().take(MOST_LISTED).map(quoted).collect();
        let error = Error::settings(format!("{setting}: there is no column {}", quoted(wanted)))
            .in_column(wanted);
        error.suggesting(
            wanted,
            names,
            format!("the columns are {}", listed.join(", ")),
        )
    })
}

/// Names that differ only in case or in spaces around them mean one column.
pub fn loose_name(name: &str) -> String {
    name.trim().to_lowercase()
}

/// Whether two names have the same [`loose_name`].
pub fn is_same_name(one: &str, other: &str) -> bool {
    // PERF: a wide table compares millions of pairs, and ASCII needs no copies.
    if one.is_ascii() && other.is_ascii() {
        one.trim().eq_ignore_ascii_case(other.trim())
    } else {
        loose_name(one) == loose_name(other)
    }
}

/// A column by its exact name, else by its name in another case, else by its position from 1.
pub fn find_name<'a>(names: impl Iterator<Item = &'a str> + Clone, wanted: &str) -> Option<usize> {
    let loosely = || {
        names
            .clone()
            .position(|name| loose_name(name) == loose_name(wanted))
    };
    let by_position = || {
        wanted
            .parse::<usize>()
            .ok()?
            .checked_sub(1)
            .filter(|index| *index < names.clone().count())
    };
    names
        .clone()
        .position(|name| name == wanted)
        .or_else(loosely)
        .or_else(by_position)
}

/// A list of columns, in which `a,b` is two unless a column has that very name.
pub fn split_names<'a, 'b>(
    names: impl Iterator<Item = &'a str> + Clone,
    wanted: &'b [String],
) -> Vec<&'b str> {
    let parts = |name: &'b String| {
        if !name.contains(',') || find_name(names.clone(), name).is_some() {
            vec![name.as_str()]
        } else {
            name.split(',').collect()
        }
    };
    wanted.iter().flat_map(parts).collect()
}
