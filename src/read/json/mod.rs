//! JSON Lines and JSON arrays of objects. Every value becomes text, and nested ones stay JSON.

mod extent;
mod members;
mod rows;

use std::ops::Range;
use std::sync::OnceLock;

use extent::values;
use foldhash::HashMap;
use rows::Rows;

use super::cut::{Framing, Piece};
use crate::error::{Error, Result};
use crate::parse::nulls::Nulls;
use crate::table::{BadRecord, Remark, Table, Treatment, add_remark, check_column_count, count_lines};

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
            if !text.starts_with('{') && is_comment(text.trim_start().as_bytes()) {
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
        Ok(Table { lines: OnceLock::from(lines), bad_records, remarks, ..rows.finish()? })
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
