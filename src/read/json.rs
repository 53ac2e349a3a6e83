//! JSON Lines and JSON arrays of objects. Every value becomes text, and nested ones stay JSON.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use arrow_array::builder::{ArrayBuilder, StringBuilder};
use arrow_array::{ArrayRef, StringArray};
use foldhash::{HashMap, HashSet};
use serde::Deserialize;
use serde::de::{MapAccess, Visitor};
use serde_json::value::RawValue;

use super::cut::{Framing, Piece};
use crate::error::{Error, Result, quoted};
use crate::parse::nulls::Nulls;
use crate::table::{BadRecord, Body, Remark, Revision, Table, Treatment, add_remark, check_column_count, count_lines};

const MAX_DEPTH: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// An object on each line, so that a damaged one costs only its line.
    Lines,
    /// Objects that span lines, one after the other.
    Sequence,
    Array,
}

#[derive(Clone, Debug)]
pub struct Json {
    pub style: Style,
    pub names: Vec<String>,
    positions: HashMap<String, usize>,
}

impl Json {
    /// For text that starts like JSON: its reader, and the bytes before its first record.
    pub fn sniff(text: &[u8]) -> Option<(Json, usize)> {
        let mut start = text.trim_ascii_start();
        while is_comment(start) {
            start = start[memchr::memchr2(b'\n', b'\r', start)?..].trim_ascii_start();
        }
        let style = match (start.first()?, start[1..].trim_ascii_start().first()) {
            (b'[', Some(b'{' | b']' | b'[') | None) => Style::Array,
            (b'{', Some(b'"' | b'}')) => {
                let mut lines = start
                    .split(|byte| matches!(byte, b'\n' | b'\r'))
                    .filter(|line| !line.trim_ascii().is_empty())
                    .take(2);
                if lines.any(|line| line.starts_with(b"{") && line.trim_ascii_end().ends_with(b"}")) {
                    Style::Lines
                } else {
                    Style::Sequence
                }
            }
            _ => return None,
        };
        // Among lines, comments are met again and reported.
        let skipped =
            if style == Style::Lines { 0 } else { text.len() - start.len() + usize::from(style == Style::Array) };
        Some((Json { style, names: Vec::new(), positions: HashMap::default() }, skipped))
    }

    pub fn add_column(&mut self, name: &str) -> Result<()> {
        if !self.positions.contains_key(name) {
            self.positions.insert(name.to_owned(), self.names.len());
            self.names.push(name.to_owned());
        }
        check_column_count(self.names.len())
    }

    pub fn split(&self, piece: Piece, nulls: &Nulls) -> Result<Table> {
        let Piece { data, first_line, is_last, .. } = piece;
        let mut rows = Rows::new(self, nulls);
        let (mut lines, mut bad_records, mut remarks) = (Vec::new(), Vec::new(), Vec::new());
        let (mut counted_to, mut line) = (0, first_line);
        let all = simdutf8::basic::from_utf8(&data)
            .map_err(|_| Error::bad_input("it is not valid text").at_line(first_line))?;
        for record in self.records(&data, first_line, is_last)? {
            // A record that is a line holds no line end itself.
            let from =
                std::mem::replace(&mut counted_to, if self.style == Style::Lines { record.end } else { record.start });
            line += if matches!(&data[from..record.start], b"\n" | b"\r\n") {
                1
            } else {
                count_lines(&data[from..record.start])
            };
            let text = all.get(record).unwrap_or_default();
            if is_comment(text.trim_start().as_bytes()) {
                let first_text = text.to_owned();
                add_remark(
                    &mut remarks,
                    Remark { treatment: Treatment::SkippedComment, count: 1, first_line: line, first_text },
                );
                continue;
            }
            match rows.add(text).map_err(|error| error.at_line(line))? {
                None => lines.push(line),
                Some(reason) => {
                    let error = Error::bad_input(reason).at_line(line).with_value(text);
                    let help = "correct the record, or pass --on-error skip to leave such records out";
                    bad_records.push(BadRecord { error: error.with_help(help), text: text.to_owned() });
                }
            }
        }
        let absent: ArrayRef = Arc::new(StringArray::new_null(rows.count));
        let finish = |builder: Option<Box<StringBuilder>>| {
            builder.map_or(absent.clone(), |mut builder| {
                builder.append_nulls(rows.count - builder.len());
                Arc::new(builder.finish())
            })
        };
        let table = Table::new(rows.count, Body::Arrays(rows.columns.into_iter().map(finish).collect()));
        Ok(Table {
            lines: OnceLock::from(lines),
            has_strings: rows.has_strings,
            bad_records,
            remarks,
            revisions: rows.revisions,
            ..table
        })
    }

    fn records(&self, data: &[u8], first_line: u64, is_last: bool) -> Result<Vec<Range<usize>>> {
        if self.style == Style::Lines {
            let mut start = 0;
            let lines = memchr::memchr2_iter(b'\n', b'\r', data)
                .chain([data.len()])
                .map(|end| std::mem::replace(&mut start, end + 1)..end);
            return Ok(lines.filter(|line| !data[line.clone()].trim_ascii().is_empty()).collect());
        }
        let (records, end) = values(data, first_line)?;
        let rest = data[end..].trim_ascii();
        let is_complete = if self.style == Style::Array && is_last { rest == b"]" } else { rest.is_empty() };
        let error = || {
            Error::bad_input("the JSON is cut short or damaged from here on")
                .at_line(first_line + count_lines(&data[..end]))
        };
        if is_complete { Ok(records) } else { Err(error()) }
    }
}

impl Framing for Json {
    fn last_end(&self, window: &[u8], first_line: u64) -> Result<Option<usize>> {
        match self.style {
            Style::Lines => Ok(memchr::memrchr2(b'\n', b'\r', window).map(|end| end + 1)),
            _ => Ok(values(window, first_line)?.0.last().map(|record| record.end)),
        }
    }
}

fn is_comment(line: &[u8]) -> bool {
    [&b"#"[..], b"//", b"```"].iter().any(|start| line.starts_with(start))
}

/// What Python writes for floats that JSON has no number for.
const NOT_FINITE: [&str; 3] = ["NaN", "Infinity", "-Infinity"];

/// The record with those words put in quotes, if it has any outside its strings.
fn with_words_quoted(record: &str) -> Option<String> {
    let (mut quoted, mut rest) = (String::new(), record);
    let (mut in_string, mut is_escaped) = (false, false);
    while let Some(first) = rest.chars().next() {
        if let Some(word) = NOT_FINITE.iter().find(|word| !in_string && rest.starts_with(**word)) {
            quoted += &format!("\"{word}\"");
            rest = &rest[word.len()..];
            continue;
        }
        in_string ^= first == '"' && !is_escaped;
        is_escaped = first == '\\' && !is_escaped;
        quoted.push(first);
        rest = &rest[first.len_utf8()..];
    }
    (quoted.len() > record.len()).then_some(quoted)
}

fn too_deep() -> Error {
    Error::limit(format!("the JSON is nested deeper than the limit of {MAX_DEPTH}"))
}

/// The whole values in `data`, with commas or spaces between them, and where the rest begins.
fn values(data: &[u8], first_line: u64) -> Result<(Vec<Range<usize>>, usize)> {
    let (mut found, mut at) = (Vec::new(), 0);
    loop {
        at += data[at..].iter().take_while(|byte| byte.is_ascii_whitespace() || **byte == b',').count();
        match value_len(&data[at..]).map_err(|error| error.at_line(first_line + count_lines(&data[..at])))? {
            Some(len @ 1..) => {
                found.push(at..at + len);
                at += len;
            }
            _ => return Ok((found, at)),
        }
    }
}

/// The length of the value that `data` starts with, unless it is cut short. Its syntax is checked later.
fn value_len(data: &[u8]) -> Result<Option<usize>> {
    let (mut depth, mut at) = (0, 0);
    while let Some(byte) = data.get(at) {
        match byte {
            b'"' => loop {
                let Some(found) = data.get(at + 1..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) else {
                    return Ok(None);
                };
                at += 1 + found;
                if data[at] == b'"' {
                    break;
                }
                at += 1;
            },
            b'{' | b'[' if depth == MAX_DEPTH => return Err(too_deep()),
            b'{' | b'[' => depth += 1,
            b'}' | b']' | b',' if depth == 0 => return Ok(Some(at)),
            b'}' | b']' if depth == 1 => return Ok(Some(at + 1)),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
    Ok(None)
}

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members, in order and with their values unparsed.
struct Members<'a>(Vec<(Text<'a>, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: serde::Deserializer<'de>>(input: D) -> std::result::Result<Self, D::Error> {
        input.deserialize_map(Members(Vec::with_capacity(16)))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

struct Rows<'a> {
    json: &'a Json,
    nulls: &'a Nulls,
    count: usize,
    columns: Vec<Option<Box<StringBuilder>>>,
    has_strings: Vec<bool>,
    /// For each column, the number of the record that last had it.
    last_seen: Vec<usize>,
    records: usize,
    new_names: HashSet<String>,
    revisions: Vec<Revision>,
}

impl<'a> Rows<'a> {
    fn new(json: &'a Json, nulls: &'a Nulls) -> Rows<'a> {
        let (count, records, new_names, revisions) = Default::default();
        let (columns, has_strings, last_seen) =
            (json.names.iter().map(|_| None).collect(), vec![false; json.names.len()], vec![0; json.names.len()]);
        Rows { json, nulls, count, columns, has_strings, last_seen, records, new_names, revisions }
    }

    /// Returns why the record is bad, if it is.
    fn add(&mut self, record: &str) -> Result<Option<String>> {
        if record.len() > MAX_DEPTH && memchr::memchr2_iter(b'{', b'[', record.as_bytes()).nth(MAX_DEPTH).is_some() {
            value_len(record.as_bytes())?;
        }
        let invalid = |error: serde_json::Error| {
            Ok(Some(format!("it is no JSON object: {}", error.to_string().replace("line 1 column", "character"))))
        };
        let members = match serde_json::from_str::<Members<'_>>(record) {
            Ok(Members(members)) => members,
            Err(error) => return with_words_quoted(record).map_or_else(|| invalid(error), |mended| self.add(&mended)),
        };
        self.records += 1;
        let mut cells = Vec::with_capacity(members.len());
        for (guess, (Text(name), value)) in members.into_iter().enumerate() {
            let is_as_usual = self.json.names.get(guess).is_some_and(|usual| *usual == name);
            let Some(position) = is_as_usual.then_some(guess).or_else(|| self.json.positions.get(&*name).copied())
            else {
                if self.new_names.insert(name.to_string()) {
                    self.revisions.push(Revision::NewColumn(name.into_owned()));
                }
                check_column_count(self.json.names.len() + self.new_names.len())?;
                continue;
            };
            if std::mem::replace(&mut self.last_seen[position], self.records) == self.records {
                return Ok(Some(format!("it has the key {} twice", quoted(&name))));
            }
            match value.get() {
                "null" => {}
                quoted if quoted.starts_with('"') && !quoted.as_bytes().contains(&b'\\') => {
                    cells.push((position, Cow::Borrowed(&quoted[1..quoted.len() - 1]), true))
                }
                quoted if quoted.starts_with('"') => match serde_json::from_str::<Text<'_>>(quoted) {
                    Ok(Text(text)) => cells.push((position, text, true)),
                    Err(error) => return invalid(error),
                },
                other => cells.push((position, Cow::Borrowed(other), false)),
            }
        }
        for (position, text, is_string) in cells {
            self.has_strings[position] = self.has_strings[position]
                || is_string && !self.nulls.is_null(text.as_bytes()) && !NOT_FINITE.contains(&&*text);
            let builder = self.columns[position].get_or_insert_with(|| Box::new(StringBuilder::with_capacity(0, 0)));
            if builder.len() < self.count {
                builder.append_nulls(self.count - builder.len());
            }
            builder.append_value(text);
        }
        self.count += 1;
        Ok(None)
    }
}
