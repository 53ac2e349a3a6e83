//! logfmt: lines of `key=value` pairs. Each key is a column.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use super::table::{LineKind, field_end, most_lines, sample_top, split_lines};
use crate::base::error::Result;
use crate::base::limits::check_column_count;
use crate::read::text::cut::{Framing, Piece, last_line_end};
use crate::read::text::format::{Sniffed, TextFormat, TextSample};
use crate::table::chunk::{Chunk, Revision, Treatment};
use crate::table::source::SourceColumn;

#[derive(Default)]
struct Logfmt {
    keys: indexmap::IndexSet<String>,
}

/// Each key of a line with the place of its value. `None` for what is no pair.
fn pairs(line: &str) -> impl Iterator<Item = Option<(&str, Range<usize>)>> {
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

pub fn sniff(sample: TextSample<'_>) -> Result<Option<Sniffed>> {
    let is_logfmt = most_lines(sample, |line| {
        pairs(line).all(|pair| pair.is_some()) && pairs(line).count() > 1
    });
    Ok(is_logfmt.then(|| Sniffed::new(Logfmt::default(), sample.lines, sample_top(sample))))
}

impl Framing for Logfmt {
    fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
        Ok(last_line_end(window))
    }
}

impl TextFormat for Logfmt {
    fn kind(&self) -> &'static str {
        "logfmt"
    }

    fn columns(&self) -> Vec<SourceColumn> {
        self.keys.iter().map(SourceColumn::untyped).collect()
    }

    fn learns_columns(&self) -> bool {
        true
    }

    fn revise(&mut self, revision: &Revision) -> Result<()> {
        if let Revision::NewColumn(key) = revision {
            self.keys.insert(key.clone());
        }
        check_column_count(self.keys.len())
    }

    fn split(&self, piece: Piece) -> Result<Chunk> {
        let mut new_keys = indexmap::IndexSet::new();
        let chunk = split_lines(piece, self.keys.len(), |line, cells| {
            cells.resize(self.keys.len(), 0..0);
            let mut repeats = HashMap::<&str, usize>::new();
            for pair in pairs(line) {
                let Some((key, value)) = pair else {
                    return if line.starts_with('#') {
                        LineKind::Skipped(Treatment::SkippedComment)
                    } else {
                        LineKind::Bad("it is not all key=value pairs".into())
                    };
                };
                // A key that comes again in one line is another column: `msg_2`.
                let count = *repeats
                    .entry(key)
                    .and_modify(|count| *count += 1)
                    .or_insert(1);
                let name = if count == 1 {
                    Cow::Borrowed(key)
                } else {
                    format!("{key}_{count}").into()
                };
                match self.keys.get_index_of(&*name) {
                    Some(column) => cells[column] = value,
                    None => drop(new_keys.insert(name.into_owned())),
                }
            }
            LineKind::Row
        })?;
        Ok(Chunk {
            revisions: new_keys.into_iter().map(Revision::NewColumn).collect(),
            ..chunk
        })
    }
}
