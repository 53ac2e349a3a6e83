//! Any log whose records start with a timestamp. A line without one continues the message above it.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::StringBuilder;

use crate::base::error::Result;
use crate::kernel::syntax::CsvSyntax;
use crate::read::text::cut::{Framing, Piece};
use crate::read::text::format::TextFormat;
use crate::syntax::dated_log::{DatedLog, DayOfYear, Yearless, missing_time_in, months_after};
use crate::syntax::lines::{filled_lines, last_line_end, without_indent};
use crate::syntax::marked_log::LineForm;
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

    #[inline(always)]
    fn timestamp_in(&self, line: &str) -> Option<Range<usize>> {
        self.log
            .timestamp_in(line)
            .or_else(|| missing_time_in(line))
    }

    /// For a log without years whose first year is given. `months` is what the lines before have come to.
    fn dater(&self, months: u64) -> Option<Dater> {
        let yearless = self.log.yearless?;
        Some(Dater {
            yearless,
            first_year: yearless.year?,
            months,
            last_date: String::new(),
            dated: String::new(),
        })
    }
}

/// Gives timestamps their years, in the order of their lines.
struct Dater {
    yearless: Yearless,
    first_year: u16,
    /// Since the year 0, of the last line.
    months: u64,
    /// PERF: most lines have the date of the one before. This is how that was written, and how it is with its year.
    last_date: String,
    dated: String,
}

impl Dater {
    /// The date with its year and a space, and the clock.
    fn complete<'a>(&mut self, stamp: &'a str) -> Option<(&str, &'a str)> {
        let (date, clock) = stamp.split_at(stamp.bytes().rposition(|byte| byte == b' ')? + 1);
        if date != self.last_date {
            let DayOfYear { month, day } = self.yearless.parts(stamp)?;
            self.months = months_after(self.months, month, self.first_year);
            self.dated = format!("{}-{month:02}-{day:02} ", self.months / 12);
            date.clone_into(&mut self.last_date);
        }
        Some((&self.dated, clock))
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
        let Some(mut dater) = self.dater(carried) else {
            return carried;
        };
        let text = simdutf8::basic::from_utf8(piece)
            .map_or_else(|_| String::from_utf8_lossy(piece), Cow::Borrowed);
        for line in filled_lines(&text, 1) {
            if let Some(stamp) = self.log.timestamp_in(line.text) {
                dater.complete(&line.text[stamp]);
            }
        }
        dater.months
    }
}

impl TextFormat for LogRecords {
    fn columns(&self) -> Vec<SourceColumn> {
        self.columns.clone()
    }

    fn first_month(&self, piece: &Piece) -> Option<u64> {
        let text = String::from_utf8_lossy(&piece.data);
        let first = filled_lines(&text, 1).next()?.text;
        let mut dater = self.dater(0)?;
        dater.complete(&first[self.log.timestamp_in(first)?])?;
        Some(dater.months)
    }

    fn split(&self, piece: Piece<String>) -> Result<Chunk> {
        let width = self.columns.len();
        let is_rewritten = self.log.yearless.is_some() || self.log.joiner.is_some();
        let mut bounds: Vec<u32> = Vec::with_capacity(2 * width * (piece.lines as usize + 1));
        let mut lines = Vec::with_capacity(piece.lines as usize + 1);
        let mut dater = self.dater(piece.carried);
        let mut rewritten = StringBuilder::new();
        let is_below_name = self.log.form == Some(LineForm::ChatAfterName);
        for line in filled_lines(&piece.data, piece.first_line) {
            let text = line.text.trim_end();
            let Some(stamp) = self.timestamp_in(text) else {
                if let Some(message_end) = bounds.len().checked_sub(2 * width - 3) {
                    if is_below_name && bounds[message_end - 1] == bounds[message_end] {
                        bounds[message_end - 1] = line.start as u32;
                    }
                    bounds[message_end] = (line.start + text.len()) as u32;
                }
                continue;
            };
            let marks = text.as_bytes()[stamp.end..]
                .iter()
                .take_while(|byte| matches!(byte, b']' | b':' | b',' | b';' | b'|'));
            let message = without_indent(&text[stamp.end + marks.count()..]);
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
                let prefix = prefix
                    .strip_suffix(',')
                    .filter(|_| is_below_name)
                    .unwrap_or(prefix);
                bounds.extend([0, prefix.len()].map(in_piece));
            }
            lines.push(line.number);
            if !is_rewritten {
                continue;
            }
            let stamp = &text[stamp];
            match dater.as_mut().and_then(|dater| dater.complete(stamp)) {
                Some((date, clock)) => {
                    // What is written to the builder starts its next value, and that cannot fail.
                    rewritten.write_str(date).unwrap_or_default();
                    rewritten.append_value(clock);
                }
                None => rewritten.append_value(self.log.joined(stamp)),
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
