//! logfmt: lines of `key=value` pairs. Each key is a column.

use std::borrow::Cow;
use std::collections::HashMap;

use super::table::split_lines;
use crate::base::error::Result;
use crate::base::limits::check_column_count;
use crate::read::text::cut::{Framing, Piece};
use crate::read::text::format::TextFormat;
use crate::syntax::lines::{LineKind, last_line_end};
use crate::syntax::logfmt::pairs;
use crate::table::account::PartKind;
use crate::table::chunk::{Chunk, Revision};
use crate::table::source::SourceColumn;

/// A logfmt input, and the keys that it has shown.
#[derive(Default)]
pub struct Logfmt {
    keys: indexmap::IndexSet<String>,
}

impl Framing for Logfmt {
    fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
        Ok(last_line_end(window))
    }
}

impl TextFormat for Logfmt {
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
                        LineKind::Aside(PartKind::Comment)
                    } else {
                        LineKind::Bad("it is not all key=value pairs")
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
