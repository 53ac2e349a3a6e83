//! Any log whose records start with a timestamp. A line without one continues the message above it.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::StringBuilder;

use crate::base::error::Result;
use crate::kernel::syntax::CsvSyntax;
use crate::read::text::cut::{Framing, Piece};
use crate::read::text::format::TextFormat;
use crate::syntax::dated_log::{DatedLog, DayOfYear, Yearless, missing_time_in, months_after};
use crate::syntax::lines::{filled_lines, last_line_end};
use crate::table::chunk::{Chunk, ChunkColumn};
use crate::table::source::SourceColumn;

/// The columns are the timestamp, the message and, in some logs, what stands before the timestamp.
pub struct LogRecords {
    pub log: DatedLog,
    pub columns: Vec<SourceColumn>,
}

impl LogRecords {
    fn starts_record(&self, line: &[u8]) -> bool {
        const LONGEST_START: usize = 400;
        let start = String::from_utf8_lossy(&line[..line.len().min(LONGEST_START)]);
        self.timestamp_in(start.trim_end()).is_some()
    }

    fn timestamp_in(&self, line: &str) -> Option<Range<usize>> {
        self.log
            .timestamp_in(line)
            .or_else(|| missing_time_in(line))
    }

    /// The parts of a yearless timestamp, and the year of the first line, if that is given.
    fn completed<'a>(&self, stamp: &'a str) -> Option<(DayOfYear<'a>, u16)> {
        let yearless: Yearless = self.log.yearless?;
        Some((yearless.parts(stamp)?, yearless.year?))
    }
}

impl Framing for LogRecords {
    fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
        let Some(mut end) = last_line_end(window) else {
            return Ok(None);
        };
        while let Some(start) = last_line_end(&window[..end - 1]) {
            if self.starts_record(&window[start..end]) {
                return Ok(Some(start));
            }
            end = start;
        }
        Ok(None)
    }

    /// The months since the year 0 of the last line.
    fn carry(&self, piece: &[u8], carried: u64) -> u64 {
        if self
            .log
            .yearless
            .is_none_or(|yearless| yearless.year.is_none())
        {
            return carried;
        }
        String::from_utf8_lossy(piece)
            .split(['\n', '\r'])
            .filter_map(|line| self.completed(&line[self.log.timestamp_in(line)?]))
            .fold(carried, |months, (parts, year)| {
                months_after(months, parts.month, year)
            })
    }
}

impl TextFormat for LogRecords {
    fn columns(&self) -> Vec<SourceColumn> {
        self.columns.clone()
    }

    fn first_month(&self, piece: &Piece) -> Option<u64> {
        let text = String::from_utf8_lossy(&piece.data);
        let first = filled_lines(&text, 1).next()?.text;
        let (parts, year) = self.completed(&first[self.log.timestamp_in(first)?])?;
        Some(months_after(0, parts.month, year))
    }

    fn split(&self, piece: Piece<String>) -> Result<Chunk> {
        let width = self.columns.len();
        let is_rewritten = self.log.yearless.is_some() || self.log.joiner.is_some();
        let mut bounds: Vec<u32> = Vec::with_capacity(2 * width * (piece.lines as usize + 1));
        let mut lines = Vec::with_capacity(piece.lines as usize + 1);
        let mut months = piece.carried;
        let mut rewritten = StringBuilder::new();
        for line in filled_lines(&piece.data, piece.first_line) {
            let text = line.text.trim_end();
            let Some(stamp) = self.timestamp_in(text) else {
                if let Some(message_end) = bounds.len().checked_sub(2 * width - 3) {
                    bounds[message_end] = (line.start + text.len()) as u32;
                }
                continue;
            };
            let marks = text.as_bytes()[stamp.end..]
                .iter()
                .take_while(|byte| matches!(byte, b']' | b':' | b',' | b';' | b'|'));
            let message = text[stamp.end + marks.count()..].trim_start();
            let in_piece = |at: usize| (line.start + at) as u32;
            bounds.extend(
                [
                    stamp.start,
                    stamp.end,
                    text.len() - message.len(),
                    text.len(),
                ]
                .map(in_piece),
            );
            if width > 2 {
                let prefix = text[..stamp.start].trim_end_matches(['[', ' ', '\t']);
                bounds.extend([0, prefix.len()].map(in_piece));
            }
            lines.push(line.number);
            if !is_rewritten {
                continue;
            }
            match self.completed(&text[stamp.clone()]) {
                Some((DayOfYear { month, day, clock }, year)) => {
                    months = months_after(months, month, year);
                    rewritten.append_value(format!("{}-{month:02}-{day:02} {clock}", months / 12));
                }
                None => rewritten.append_value(self.log.joined(&text[stamp])),
            }
        }
        let mut chunk = Chunk::of_spans(
            piece.data.into_bytes(),
            bounds,
            lines,
            width,
            CsvSyntax::UNQUOTED,
        );
        if is_rewritten {
            chunk.columns[0] = ChunkColumn::Strings(Arc::new(rewritten.finish()));
        }
        Ok(chunk)
    }
}
