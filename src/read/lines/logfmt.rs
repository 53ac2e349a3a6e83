//! logfmt: lines of `key=value` pairs. Each key is a column.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashMap;

use super::table::split_lines;
use crate::base::error::Result;
use crate::base::limits::check_column_count;
use crate::kernel::fields::{Enclosing, Span};
use crate::read::text::cut::{Framing, Piece};
use crate::read::text::format::TextFormat;
use crate::syntax::fields::scanned_fields;
use crate::syntax::lines::{LineKind, last_line_end};
use crate::syntax::logfmt::pairs;
use crate::table::account::PartKind;
use crate::table::chunk::{Chunk, Revision};
use crate::table::source::SourceColumn;

type Keys = indexmap::IndexSet<String, foldhash::fast::RandomState>;

/// A logfmt input, and the keys that it has shown.
#[derive(Default)]
pub struct Logfmt {
    keys: Keys,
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

    fn split(&self, piece: Piece<String>) -> Result<Chunk> {
        let mut splitter = PairSplitter::new(&self.keys);
        let split = |line: &str, fields: Option<&[Span]>, cells: &mut Vec<Range<usize>>| {
            if fields.is_some_and(|fields| splitter.split_usual(line, fields, cells)) {
                return LineKind::Row;
            }
            splitter.split(line, cells)
        };
        let chunk = split_lines(piece, self.keys.len(), Enclosing::QuotedValues, split)?;
        Ok(Chunk {
            revisions: splitter
                .new_keys
                .into_iter()
                .map(Revision::NewColumn)
                .collect(),
            ..chunk
        })
    }
}

/// Puts the values of one piece's lines in their keys' columns.
struct PairSplitter<'a> {
    keys: &'a Keys,
    new_keys: Keys,
    /// The column that last started a line, and then for each column the one that last followed it.
    followers: Vec<usize>,
}

/// The cell of a key that a line lacks. No value can start there, as its key comes first.
const ABSENT: Range<usize> = 0..0;

impl PairSplitter<'_> {
    fn new(keys: &Keys) -> PairSplitter<'_> {
        PairSplitter {
            keys,
            new_keys: Keys::default(),
            followers: (0..=keys.len()).collect(),
        }
    }

    /// For a line that has only known keys, and each once. False for any other.
    #[inline(always)]
    fn split_usual(&mut self, line: &str, fields: &[Span], cells: &mut Vec<Range<usize>>) -> bool {
        cells.resize(self.keys.len(), ABSENT);
        let mut follower = 0;
        for field in scanned_fields(fields) {
            let pair = &line.as_bytes()[field.clone()];
            let has_key = |key: &&String| {
                pair.get(key.len()) == Some(&b'=') && pair.starts_with(key.as_bytes())
            };
            let guess = self.followers[follower];
            let found = match self.keys.get_index(guess).filter(has_key) {
                Some(key) => Some((guess, key)),
                None => line[field.clone()]
                    .split_once('=')
                    .and_then(|(key, _)| self.keys.get_full(key)),
            };
            let Some((column, key)) = found else {
                return false;
            };
            // In `a=b="c d"`, the kernel has taken a quote for the start of a value.
            let value = &pair[key.len() + 1..];
            if cells[column] != ABSENT || value.ends_with(b"\"") && !value.starts_with(b"\"") {
                return false;
            }
            cells[column] = field.end - value.len()..field.end;
            self.followers[follower] = column;
            follower = column + 1;
        }
        true
    }

    fn split(&mut self, line: &str, cells: &mut Vec<Range<usize>>) -> LineKind {
        cells.clear();
        cells.resize(self.keys.len(), ABSENT);
        let mut counts = HashMap::<Cow<'_, str>, usize>::default();
        for pair in pairs(line) {
            let Some((key, value)) = pair else {
                return if line.starts_with('#') {
                    LineKind::Aside(PartKind::Comment)
                } else {
                    LineKind::Bad("it is not all key=value pairs")
                };
            };
            let name = unused_name(key, &mut counts);
            match self.keys.get_index_of(&*name) {
                Some(column) => cells[column] = value,
                None => drop(self.new_keys.insert(name.into_owned())),
            }
        }
        LineKind::Row
    }
}

/// A key that comes again in one line is another column: `msg_2`. `counts` has how often each name was asked for.
fn unused_name<'a>(key: &'a str, counts: &mut HashMap<Cow<'a, str>, usize>) -> Cow<'a, str> {
    let mut name = Cow::Borrowed(key);
    loop {
        let count = counts.entry(name.clone()).or_default();
        *count += 1;
        if *count == 1 {
            return name;
        }
        name = format!("{name}_{count}").into();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::fields::scan_lines;

    #[test]
    fn usual_lines_are_split_as_any_other() {
        let keys = Keys::from_iter(["a", "ab", "long_key", "é"].map(String::from));
        let values = [
            "",
            "1",
            "x=y",
            "\"b c=d\"",
            "\"\"",
            "x=\"y z\"",
            "\"q\\\" r\"",
            "\"open",
            "5\"",
        ];
        let mut random = fastrand::Rng::with_seed(42);
        let mut splitter = PairSplitter::new(&keys);
        let mut usual_lines = 0;
        for _ in 0..20_000 {
            let pair = |_| {
                let key = ["a=", "ab=", "long_key=", "é=", "new=", "a"][random.usize(..6)];
                let value = values[random.usize(..values.len())];
                format!("{key}{value}{}", " ".repeat(random.usize(1..40)))
            };
            let line: String = (0..4).map(pair).collect();
            let _ = scan_lines::<()>(line.as_bytes(), Enclosing::QuotedValues, |scanned| {
                let mut found = Vec::new();
                let mut expected = Vec::new();
                if splitter.split_usual(&line, scanned.fields.ok_or(())?, &mut found) {
                    assert_eq!(splitter.split(&line, &mut expected), LineKind::Row);
                    assert_eq!(found, expected, "{line}");
                    usual_lines += 1;
                }
                Ok(())
            });
        }
        assert!(usual_lines > 20, "{usual_lines}");
    }

    #[test]
    fn a_repeated_key_takes_no_other_keys_column() {
        let mut counts = HashMap::default();
        let names = ["n", "n", "n_2", "n_3", "n"].map(|key| unused_name(key, &mut counts));
        assert_eq!(names, ["n", "n_2", "n_2_2", "n_3", "n_3_2"]);
    }
}
