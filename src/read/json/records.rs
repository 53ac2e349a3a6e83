//! JSON records, on lines or in a list. Every value becomes text, and nested ones stay JSON unless they are flattened.

use super::extent::{last_value_end, value_len};
use super::keys::{Flattening, JsonKeys};
use super::rows::ColumnBuilders;
use crate::base::error::{Error, Result};
use crate::base::limits::SLACK;
use crate::kernel::cpu::with_lanes;
use crate::kernel::lanes::Lanes;
use crate::kernel::lines::count_lines;
use crate::parse::nulls::NullMarkers;
use crate::read::text::cut::{Framing, Piece};
use crate::read::text::format::{TextFormat, bad_record};
use crate::syntax::lines::last_line_end;
use crate::table::account::{Account, Concern, LeftOut, PartKind};
use crate::table::chunk::{Chunk, Revision};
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

    fn split(&self, mut piece: Piece<String>) -> Result<Chunk> {
        let mut data = std::mem::take(&mut piece.data).into_bytes();
        let len = data.len();
        data.push(b'\n');
        data.extend([0; SLACK]);
        let piece = piece.with_data(data);
        with_lanes!(|lanes| self.split_padded(lanes, &piece, len))
    }
}

impl Json {
    /// The piece's own text is its first `len` bytes.
    #[inline(always)]
    fn split_padded(&self, lanes: impl Lanes, piece: &Piece, len: usize) -> Result<Chunk> {
        let data = &piece.data[..len];
        let is_a_line = self.style == Style::Lines;
        let mut rows = ColumnBuilders::new(&self.keys, &self.nulls);
        let mut lines = Vec::new();
        let mut bad_records = Vec::new();
        let mut account = Account::default();
        let mut at = 0;
        let mut counted_to = 0;
        let mut line = piece.first_line;
        let mut unusual_in_a_row = 0_usize;
        loop {
            let is_between = |byte: &&u8| {
                matches!(byte, b'\n' | b'\r')
                    || !is_a_line && (byte.is_ascii_whitespace() || **byte == b',')
            };
            let start = at + data[at..].iter().take_while(is_between).count();
            line += match &data[counted_to..start] {
                b"\n" | b"\r\n" => 1,
                _ if piece.lines == 0 => 0,
                passed => count_lines(passed),
            };
            // PERF: where record after record is unusual, few are tried twice.
            let is_worth_a_try = self.keys.place_names.is_none()
                && (unusual_in_a_row < 8 || unusual_in_a_row.is_multiple_of(8));
            let usual_end = if is_worth_a_try {
                rows.add_usual(lanes, &piece.data, start, is_a_line)
            } else {
                None
            };
            let Some(end) = usual_end.map_or_else(
                || self.record_end(data, start, line, piece.is_last),
                |end| Ok(Some(end)),
            )?
            else {
                break;
            };
            // A record that is a line holds no line end itself.
            at = end;
            counted_to = if is_a_line { end } else { start };
            if usual_end.is_some() {
                unusual_in_a_row = 0;
                lines.push(line);
                continue;
            }
            unusual_in_a_row += 1;
            let text = simdutf8::basic::from_utf8(&data[start..end]).unwrap_or_default();
            if !text.starts_with('{') && is_comment(text.trim_start().as_bytes()) {
                let concern = Concern::warning_if(text.contains('{'));
                account.leave_out(LeftOut::line(PartKind::Comment, line, text, concern));
            } else if !data[start..end].trim_ascii().is_empty() {
                match rows.add(text).map_err(|error| error.at_line(line))? {
                    None => lines.push(line),
                    Some(reason) => bad_records.push(bad_record(reason, text, line)),
                }
            }
        }
        Ok(Chunk {
            lines: Some(lines),
            bad_records,
            account,
            ..rows.finish()?
        })
    }

    /// The end of the record at `start`. `None` after a piece's last.
    fn record_end(
        &self,
        data: &[u8],
        start: usize,
        line: u64,
        is_last: bool,
    ) -> Result<Option<usize>> {
        let rest = &data[start..];
        if self.style == Style::Lines {
            return Ok((!rest.is_empty())
                .then(|| start + memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())));
        }
        let closing: &[u8] = if self.style == Style::Array && is_last {
            b"]"
        } else {
            b""
        };
        match value_len(rest).map_err(|error| error.at_line(line))? {
            Some(len @ 1..) => Ok(Some(start + len)),
            _ if rest.trim_ascii() == closing => Ok(None),
            _ => {
                Err(Error::bad_input("the JSON is cut short or damaged from here on").at_line(line))
            }
        }
    }
}

impl Framing for Json {
    fn last_end(&self, window: &[u8], first_line: u64) -> Result<Option<usize>> {
        match self.style {
            Style::Lines => Ok(last_line_end(window)),
            _ => last_value_end(window, first_line),
        }
    }
}

pub fn is_comment(line: &[u8]) -> bool {
    [&b"#"[..], b"//", b"```"]
        .iter()
        .any(|start| line.starts_with(start))
}
