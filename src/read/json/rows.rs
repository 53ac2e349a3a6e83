//! Gathers the members of JSON objects into columns of text.

use std::borrow::Cow;
use std::sync::Arc;

use arrow_array::{ArrayRef, StringArray};
use arrow_buffer::NullBufferBuilder;

use super::extent::check_depth;
use super::key_tree::{KeyTree, ROOT};
use super::keys::JsonKeys;
use super::members::{JsonMember, NOT_FINITE};
use super::tokens::{Escape, escape, nested_len, number_end, plain_end};
use crate::base::cell_kinds::CellKinds;
use crate::base::error::Result;
use crate::base::limits::check_column_count;
use crate::base::wording::quoted;
use crate::kernel::appender::Appender;
use crate::kernel::lanes::Lanes;
use crate::kernel::strings::string_array;
use crate::parse::nulls::NullMarkers;
use crate::table::chunk::{Chunk, ChunkColumn, Revision};

const FIRST: usize = 0;
const NEXT: usize = 1;

/// One column's text, while records are added.
#[derive(Default)]
struct Column {
    text: Vec<u8>,
    /// Where each row so far starts in `text`.
    starts: Vec<i32>,
    /// The stretches of rows that are null or lack the key.
    gaps: Vec<std::ops::Range<usize>>,
    has_string: bool,
    has_fraction: bool,
    /// The number of the record that last had the key.
    last_seen: usize,
}

impl Column {
    #[inline(always)]
    fn pad(&mut self, rows: usize) {
        if self.starts.len() < rows {
            self.gaps.push(self.starts.len()..rows);
            self.starts.resize(rows, self.text.len() as i32);
        }
    }

    #[inline(always)]
    fn start_row(&mut self, row: usize) {
        self.pad(row);
        self.starts.push(self.text.len() as i32);
    }

    /// Whether a string is the first that makes the column one of text.
    #[inline(always)]
    fn becomes_text(&self, string: &[u8], nulls: &NullMarkers) -> bool {
        !self.has_string
            && !nulls.is_null(string)
            && !NOT_FINITE.iter().any(|word| word.as_bytes() == string)
    }

    /// Appends the string that starts at `at`, after its opening quote, and returns its end.
    #[inline(always)]
    fn push_string(&mut self, lanes: impl Lanes, data: &[u8], mut at: usize) -> Option<usize> {
        let mut text = Appender::to(&mut self.text);
        loop {
            let end = plain_end(lanes, data, at)?;
            text.push_span(data, at, end - at);
            if data[end] == b'"' {
                return Some(end + 1);
            }
            let Escape { character, len } = escape(&data[end..])?;
            let mut bytes = [0; 4];
            character.encode_utf8(&mut bytes);
            text.push_first(&bytes, character.len_utf8());
            at = end + len;
        }
    }

    /// Appends the value at `at`, and returns its end. `None` for an unusual one.
    #[inline(always)]
    fn push_value(
        &mut self,
        lanes: impl Lanes,
        row: usize,
        nulls: &NullMarkers,
        data: &[u8],
        at: usize,
        is_a_line: bool,
    ) -> Option<usize> {
        let first = data[at];
        let end = match first {
            b'"' => {
                self.start_row(row);
                let start = self.text.len();
                let end = self.push_string(lanes, data, at + 1)?;
                return (!self.becomes_text(&self.text[start..], nulls)).then_some(end);
            }
            ..=b'9' => {
                // The general way notes a column's first fraction, once the record is known to be good.
                let mut has_fraction = false;
                number_end(lanes, data, at, &mut has_fraction)
                    .filter(|_| self.has_fraction | !has_fraction)?
            }
            b'n' => return data[at..].starts_with(b"null").then_some(at + 4),
            b't' | b'f' => {
                let word = data[at..].first_chunk::<5>()?;
                (word.starts_with(b"true") | (word == b"false"))
                    .then_some(at + 4 + usize::from(first == b'f'))?
            }
            b'{' | b'[' if is_a_line => {
                at + nested_len(&data[at..at + memchr::memchr2(b'\n', b'\r', &data[at..])?])?
            }
            b'{' | b'[' => at + nested_len(&data[at..])?,
            _ => return None,
        };
        self.start_row(row);
        Appender::to(&mut self.text).push_span(data, at, end - at);
        Some(end)
    }

    fn finish(mut self, rows: usize) -> Result<ArrayRef> {
        self.pad(rows);
        self.starts.push(self.text.len() as i32);
        let mut validity = NullBufferBuilder::new(rows);
        for gap in self.gaps {
            validity.append_n_non_nulls(gap.start - validity.len());
            validity.append_n_nulls(gap.len());
        }
        validity.append_n_non_nulls(rows - validity.len());
        Ok(Arc::new(string_array(
            self.starts,
            self.text,
            validity.finish(),
        )?))
    }
}

/// A chunk's columns, while records are added.
pub struct ColumnBuilders<'a> {
    json: &'a JsonKeys,
    nulls: &'a NullMarkers,
    count: usize,
    records: usize,
    /// Those of the known keys, and then of the late ones.
    columns: Vec<Column>,
    /// Keys that are new in this chunk. They are learnt at once, so that later records with them are still usual.
    late_names: indexmap::IndexSet<String>,
    tree: Cow<'a, KeyTree>,
    /// For each key of the tree, the keys that last came first within it and next after it.
    usual: Vec<[usize; 2]>,
    revisions: indexmap::IndexSet<Revision>,
    /// The current record's members, and the column of each.
    members: Vec<JsonMember<'a>>,
    positions: Vec<usize>,
}

impl<'a> ColumnBuilders<'a> {
    pub fn new(json: &'a JsonKeys, nulls: &'a NullMarkers) -> ColumnBuilders<'a> {
        let (count, records, revisions, members, positions) = Default::default();
        let columns = json.names.iter().map(|_| Column::default()).collect();
        ColumnBuilders {
            json,
            nulls,
            count,
            records,
            columns,
            late_names: indexmap::IndexSet::new(),
            tree: Cow::Borrowed(&json.tree),
            usual: vec![[ROOT; 2]; json.tree.nodes.len()],
            revisions,
            members,
            positions,
        }
    }

    /// Adds the object at `at` as [`ColumnBuilders::add`] would, and returns its end. It adds nothing if the object
    /// has anything unusual. With `is_a_line`, it must fill the rest of its line.
    #[inline(always)]
    pub fn add_usual(
        &mut self,
        lanes: impl Lanes,
        data: &[u8],
        at: usize,
        is_a_line: bool,
    ) -> Option<usize> {
        let end = self.push_members(lanes, data, at, is_a_line);
        match end {
            Some(_) => self.count += 1,
            None => self.drop_last_row(),
        }
        end
    }

    #[cold]
    fn drop_last_row(&mut self) {
        for column in &mut self.columns {
            if let Some(start) = column.starts.get(self.count) {
                column.text.truncate(*start as usize);
                column.starts.pop();
            }
        }
    }

    #[inline(always)]
    fn push_members(
        &mut self,
        lanes: impl Lanes,
        data: &[u8],
        start: usize,
        is_a_line: bool,
    ) -> Option<usize> {
        let tree = &*self.tree;
        let flattening = self.json.flattening;
        let mut at = after(b'{', data, start, is_a_line)?;
        // The object that is open, and the key that the next one follows or is the first of.
        let mut object = ROOT;
        let mut last = ROOT;
        let mut step = FIRST;
        self.records += 1;
        loop {
            at = token(data, at, is_a_line)?.0;
            let mut key = self.usual[last][step];
            at = match tree.nodes[key].written.end(lanes, data, at) {
                Some(end) => end,
                None => {
                    let start = after(b'"', data, at, is_a_line)?;
                    let end = plain_end(lanes, data, start).filter(|end| data[*end] == b'"')?;
                    key = tree.child(object, &data[start..end])?;
                    self.usual[last][step] = key;
                    after(b':', data, end + 1, is_a_line)?
                }
            };
            let node = &tree.nodes[key];
            let (start, first) = token(data, at, is_a_line)?;
            if first == b'{' && data[start + 1..].trim_ascii_start().starts_with(b"\"$date") {
                return None;
            } else if first == b'{' && flattening.opens(node) {
                match after(b'}', data, start + 1, is_a_line) {
                    Some(end) => at = end,
                    None => {
                        at = start + 1;
                        object = key;
                        last = key;
                        step = FIRST;
                        continue;
                    }
                }
            } else {
                let position = node.column?;
                let column = &mut self.columns[position];
                if std::mem::replace(&mut column.last_seen, self.records) == self.records {
                    return None;
                }
                at = column.push_value(lanes, self.count, self.nulls, data, start, is_a_line)?;
            }
            last = key;
            step = NEXT;
            at = loop {
                match token(data, at, is_a_line)? {
                    (at, b',') => break at + 1,
                    (end, b'}') if object != ROOT => {
                        at = end + 1;
                        last = object;
                        object = tree.nodes[object].parent;
                    }
                    (at, b'}') if !is_a_line => return Some(at + 1),
                    (at, b'}') => {
                        return token(data, at + 1, true)
                            .filter(|(_, next)| matches!(next, b'\n' | b'\r'))
                            .map(|(end, _)| end);
                    }
                    _ => return None,
                }
            };
        }
    }

    /// Returns why the record is bad, if it is.
    pub fn add(&mut self, record: &'a str) -> Result<Option<String>> {
        check_depth(record.as_bytes())?;
        if let Err(reason) = self.json.split(record, &mut self.members) {
            return Ok(Some(reason));
        }
        self.records += 1;
        self.positions.clear();
        let mut guess = 0;
        for JsonMember { name, is_date, .. } in &self.members {
            if *is_date && !self.json.dated.contains(&**name) {
                self.revisions
                    .insert(Revision::DatedColumn(name.to_string()));
            }
            let is_as_usual = self
                .json
                .names
                .get_index(guess)
                .is_some_and(|usual| usual == name);
            let found = if is_as_usual {
                Some(guess)
            } else {
                self.json.names.get_index_of(&**name)
            };
            let late = || Some(self.json.names.len() + self.late_names.get_index_of(&**name)?);
            let position = found.or_else(late).unwrap_or(self.columns.len());
            if position == self.columns.len() {
                check_column_count(position + 1)?;
                self.revisions.insert(Revision::NewColumn(name.to_string()));
                self.late_names.insert(name.to_string());
                self.tree
                    .to_mut()
                    .add(name, position, self.json.flattening.most_levels(name));
                self.usual.resize(self.tree.nodes.len(), [ROOT; 2]);
                self.columns.push(Column::default());
            }
            self.positions.push(position);
            if std::mem::replace(&mut self.columns[position].last_seen, self.records)
                == self.records
            {
                return Ok(Some(format!("it has the key {} twice", quoted(name))));
            }
            guess = position + 1;
        }
        for (member, position) in self.members.iter().zip(&self.positions) {
            let Some(text) = &member.value else {
                continue;
            };
            let column = &mut self.columns[*position];
            column.has_string |=
                member.is_string && column.becomes_text(text.as_bytes(), self.nulls);
            column.has_fraction |= !member.is_string
                && text.starts_with(|first: char| first <= '9')
                && text.contains('.');
            column.start_row(self.count);
            column.text.extend_from_slice(text.as_bytes());
        }
        self.count += 1;
        Ok(None)
    }

    pub fn finish(mut self) -> Result<Chunk> {
        self.columns.truncate(self.json.names.len());
        let absent: ArrayRef = Arc::new(StringArray::new_null(self.count));
        let finish = |column: Column| {
            let wrap = if column.has_string {
                ChunkColumn::Strings
            } else {
                ChunkColumn::Array
            };
            Ok(wrap(if column.starts.is_empty() {
                absent.clone()
            } else {
                column.finish(self.count)?
            }))
        };
        let typed_kind = |column: &Column| {
            if column.has_fraction {
                CellKinds::POINT | CellKinds::TYPED_FRACTION
            } else {
                CellKinds::empty()
            }
        };
        let typed_kinds = self.columns.iter().map(typed_kind).collect();
        let columns = self
            .columns
            .into_iter()
            .map(finish)
            .collect::<Result<_>>()?;
        Ok(Chunk {
            rows: self.count,
            typed_kinds,
            columns,
            revisions: self.revisions.into_iter().collect(),
            ..Chunk::default()
        })
    }
}

/// The place and first byte of the next token. Within a line, the line's end is one.
#[inline(always)]
fn token(data: &[u8], mut at: usize, is_a_line: bool) -> Option<(usize, u8)> {
    loop {
        match *data.get(at)? {
            byte @ b'!'.. => return Some((at, byte)),
            b' ' | b'\t' => at += 1,
            b'\n' | b'\r' if !is_a_line => at += 1,
            byte => return Some((at, byte)),
        }
    }
}

/// The end of the next token, if that is `wanted`.
#[inline(always)]
fn after(wanted: u8, data: &[u8], at: usize, is_a_line: bool) -> Option<usize> {
    token(data, at, is_a_line)
        .filter(|(_, byte)| *byte == wanted)
        .map(|(at, _)| at + 1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::cpu::with_lanes;
    use crate::read::json::keys::Flattening;

    #[test]
    fn usual_records_give_the_columns_that_the_general_way_gives() {
        for flattening in [Flattening::None, Flattening::Properties, Flattening::All] {
            compare_both_ways(flattening);
        }
    }

    fn compare_both_ways(flattening: Flattening) {
        let names = [
            "properties",
            "é",
            "q\"",
            "a name that is too long for one lane of bytes",
        ];
        let values = [
            "0",
            "-12",
            "1.50",
            "-0.5e+3",
            "2E7",
            "123456789012345678901234567890.5",
            "true",
            "false",
            "null",
            r#""""#,
            r#""NA""#,
            r#""Köln 2024-01-05 09:30, and more than a lane""#,
            r#""a\"b\\\/\n\b""#,
            r#""\u00e9\ud83d\ude00""#,
            r#""\ud83d""#,
            "[]",
            r#"[1, "]", {"a": null}]"#,
            r#"{"b":{"c":"}"}}"#,
            r#"{"$date":5}"#,
            "{}",
            r#"{ "b": 1.5, "d": {"$date": 5} }"#,
            r#"{"d": "x", "b": {"c": null, "e": {}}}"#,
            r#"{"b": {"c": 1}, "b.c": 2}"#,
            r#"{"b": {"c": 1}, "b": {"e": 2}}"#,
        ];
        let damage: Vec<char> = "\"\\{}[],:0-+.eEn \t\u{1}\u{c}é".chars().collect();
        let mut random = fastrand::Rng::with_seed(21);
        let mut keys = JsonKeys {
            flattening,
            ..JsonKeys::default()
        };
        let nulls = NullMarkers::new(None);
        let mut hits = 0;
        for name in names {
            for inner in ["", ".b", ".b.c", ".b.e", ".d"] {
                keys.revise(&Revision::NewColumn(format!("{name}{inner}")))
                    .unwrap();
            }
        }
        for _ in 0..2000 {
            let record = |_| {
                let space = ["", " "][random.usize(..2)];
                let first = random.usize(..4);
                let member = |at: usize| {
                    format!(
                        "{space}{}:{space}{}",
                        serde_json::Value::from(names[(first + at) % 4]),
                        values[random.usize(..values.len())]
                    )
                };
                let mut record: Vec<char> = format!(
                    "{{{}}}",
                    (0..[1, 2, 3, 5][first])
                        .map(member)
                        .collect::<Vec<_>>()
                        .join(",")
                )
                .chars()
                .collect();
                let at = random.usize(..record.len());
                if random.bool() {
                    record.splice(
                        at..at + random.usize(..2),
                        random.bool().then(|| damage[random.usize(..damage.len())]),
                    );
                }
                String::from_iter(record)
            };
            let records: Vec<String> = (0..12).map(record).collect();
            let mut quick = ColumnBuilders::new(&keys, &nulls);
            let mut general = ColumnBuilders::new(&keys, &nulls);
            for record in &records {
                let data = format!("{record}\n{:100}", "");
                let reason = general.add(record).unwrap();
                let end = with_lanes!(|lanes| quick.add_usual(lanes, data.as_bytes(), 0, true));
                hits += usize::from(end == Some(record.len()));
                assert_eq!(
                    end.map_or_else(|| quick.add(record).unwrap(), |_| None),
                    reason,
                    "{record}"
                );
            }
            let outcome = |chunk: Chunk| {
                let columns = chunk.columns.iter().map(|column| {
                    (
                        column.array().unwrap().to_data(),
                        matches!(column, ChunkColumn::Strings(_)),
                    )
                });
                (columns.collect::<Vec<_>>(), chunk.revisions)
            };
            assert_eq!(
                outcome(quick.finish().unwrap()),
                outcome(general.finish().unwrap()),
                "{records:?}"
            );
        }
        assert!(hits > 2000, "{hits}");
    }
}
