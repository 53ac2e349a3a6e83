//! logfmt: lines of `key=value` pairs.

use std::ops::Range;

use super::fields::field_end;

/// Each key of a line with the place of its value. `None` for what is no pair.
pub fn pairs(line: &str) -> impl Iterator<Item = Option<(&str, Range<usize>)>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + line[end..].find(|character| !matches!(character, ' ' | '\t'))?;
        let key = line[start..]
            .split(|character: char| !character.is_alphanumeric() && !"_-./@".contains(character))
            .next()?;
        let is_pair = !key.is_empty() && line[start + key.len()..].starts_with('=');
        let value = if is_pair {
            start + key.len() + 1
        } else {
            start
        };
        end = field_end(line.as_bytes(), value, false);
        Some(is_pair.then_some((key, value..end)))
    })
}
