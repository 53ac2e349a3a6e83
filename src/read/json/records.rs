//! JSON records, on lines or in a list. Every value becomes text, and nested ones stay JSON unless they are flattened.

use std::ops::Range;
use std::sync::OnceLock;

use super::extent::values;
use super::keys::{Flattening, JsonKeys};
use super::rows::ColumnBuilders;
use crate::base::error::{Error, Result};
use crate::base::lines::count_lines;
use crate::parse::nulls::NullMarkers;
use crate::read::text::cut::{Framing, Piece, last_line_end};
use crate::read::text::format::{TextFormat, as_text, bad_record};
use crate::table::chunk::{Chunk, LineRemark, Revision, Treatment, add_remark};
use crate::table::source::{Source, SourceColumn};

/// How records follow each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// An object on each line, so that a damaged one costs only its line.
    Lines,
    /// Objects that span lines, one after the other.
    Sequence,
    Array,
}

/// A JSON input's records, and the columns that they have shown.
pub struct Json {
    pub style: Style,
    pub keys: JsonKeys,
    pub nulls: NullMarkers,
}

impl TextFormat for Json {
    fn kind(&self) -> &'static str {
        if self.style == Style::Array {
            "json"
        } else {
            "jsonl"
        }
    }

    fn columns(&self) -> Vec<SourceColumn> {
        self.keys.columns()
    }

    fn learns_columns(&self) -> bool {
        true
    }

    fn revise(&mut self, revision: &Revision) -> Result<()> {
        self.keys.revise(revision)
    }

    fn describe(&self, source: &mut Source) {
        source.is_json = true;
        source.is_flattened = self.keys.flattening == Flattening::All
            && self.keys.names.iter().any(|name| name.contains('.'));
    }

    fn split(&self, piece: Piece) -> Result<Chunk> {
        let (all, data) = (as_text(&piece)?, &piece.data);
        let mut rows = ColumnBuilders::new(&self.keys, &self.nulls);
        let (mut lines, mut bad_records, mut remarks) = (Vec::new(), Vec::new(), Vec::new());
        let (mut counted_to, mut line) = (0, piece.first_line);
        for record in self.records(data, piece.first_line, piece.is_last)? {
            // A record that is a line holds no line end itself.
            let from = std::mem::replace(
                &mut counted_to,
                if self.style == Style::Lines {
                    record.end
                } else {
                    record.start
                },
            );
            line += if matches!(&data[from..record.start], b"\n" | b"\r\n") {
                1
            } else {
                count_lines(&data[from..record.start])
            };
            let text = all.get(record).unwrap_or_default();
            if !text.starts_with('{') && is_comment(text.trim_start().as_bytes()) {
                add_remark(
                    &mut remarks,
                    LineRemark::of_line(Treatment::SkippedComment, line, text.as_bytes()),
                );
                continue;
            }
            match rows.add(text).map_err(|error| error.at_line(line))? {
                None => lines.push(line),
                Some(reason) => bad_records.push(bad_record(reason, text, line)),
            }
        }
        Ok(Chunk {
            lines: OnceLock::from(lines),
            bad_records,
            remarks,
            ..rows.finish()?
        })
    }
}

impl Json {
    fn records(&self, data: &[u8], first_line: u64, is_last: bool) -> Result<Vec<Range<usize>>> {
        if self.style == Style::Lines {
            let mut start = 0;
            let lines = memchr::memchr2_iter(b'\n', b'\r', data)
                .chain([data.len()])
                .map(|end| std::mem::replace(&mut start, end + 1)..end);
            return Ok(lines
                .filter(|line| !data[line.clone()].trim_ascii().is_empty())
                .collect());
        }
        let (records, end) = values(data, first_line)?;
        let rest = data[end..].trim_ascii();
        let is_complete = if self.style == Style::Array && is_last {
            rest == b"]"
        } else {
            rest.is_empty()
        };
        let error = || {
            Error::bad_input("the JSON is cut short or damaged from here on")
                .at_line(first_line + count_lines(&data[..end]))
        };
        if is_complete {
            Ok(records)
        } else {
            Err(error())
        }
    }
}

impl Framing for Json {
    fn last_end(&self, window: &[u8], first_line: u64) -> Result<Option<usize>> {
        match self.style {
            Style::Lines => Ok(last_line_end(window)),
            _ => Ok(values(window, first_line)?
                .0
                .last()
                .map(|record| record.end)),
        }
    }
}

pub fn is_comment(line: &[u8]) -> bool {
    [&b"#"[..], b"//", b"```"]
        .iter()
        .any(|start| line.starts_with(start))
}
