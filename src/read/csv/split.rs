//! Splits a piece of delimited text into a grid.

use std::ops::Range;

use super::row::{Class, cell_text, is_blank, is_misquoted};
use super::{Csv, quote_error, unclosed_quote};
use crate::error::{Error, Result, counted};
use crate::kernel::scan::{Index, State, Syntax};
use crate::read::cut::Piece;
use crate::table::{BadRecord, Body, Grid, Remark, SLACK, Table, Treatment, add_remark, count_lines};

const TOTALS: [&str; 22] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "gesamtsumme",
    "insgesamt",
    "totale",
    "totaal",
    "totalt",
    "totaux",
    "summa",
    "suma",
    "razem",
    "yhteensä",
    "итого",
    "合計",
    "合计",
    "总计",
    "합계",
];
const MOST_FOOTER_ROWS: usize = 5;

fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// A record of any width.
struct Record {
    /// Its entries in the index: the break before its first field, up to its line end.
    breaks: Range<usize>,
    text: Range<usize>,
    follows_blank: bool,
}

impl Csv {
    pub fn split(&self, piece: Piece) -> Result<Table> {
        let Piece { mut data, first_line, mut lines, is_last } = piece;
        if data.last().is_some_and(|last| !is_line_end(*last)) {
            data.push(b'\n');
            lines += 1;
        }
        let quote = self.syntax.quote.filter(|quote| memchr::memchr(*quote, &data).is_some());
        let index = Syntax { quote, ..self.syntax }.index(&data);
        if matches!(index.end_state, State::Quoted | State::AfterBackslash) {
            return Err(unclosed_quote(self.syntax, &data, first_line));
        }

        data.extend([0; SLACK]);
        let mut grid = Grid {
            data,
            bounds: Vec::new(),
            rows: 0,
            stride: 2 * self.columns.len(),
            step: 2,
            gap: 0,
            syntax: self.syntax,
            dressed: Vec::new(),
            first_line,
        };
        let (mut bad_records, mut remarks) = Default::default();
        match self.regular_stride(&grid.data, &index, lines as usize).filter(|_| !is_last) {
            Some(stride) => {
                grid = Grid { bounds: index.positions, rows: lines as usize, stride, step: 1, gap: 1, ..grid }
            }
            None => self.fill_row_by_row(&mut grid, &index.positions, is_last, &mut bad_records, &mut remarks)?,
        }
        if self.syntax.padded || quote.is_some() {
            grid.find_dressed();
        }
        Ok(Table { bad_records, remarks, ..Table::new(grid.rows, Body::Grid(grid)) })
    }

    /// The breaks to a row, if every line is an ordinary row of the right width.
    fn regular_stride(&self, data: &[u8], index: &Index, rows: usize) -> Option<usize> {
        let end_bytes = index.line_ends.checked_div(rows).filter(|bytes| matches!(bytes, 1 | 2))?;
        let stride = self.columns.len() + end_bytes - 1;
        if index.line_ends != rows * end_bytes || index.positions.len() != rows * stride + 1 {
            return None;
        }
        for first in (0..rows * stride).step_by(stride) {
            let (start, end) =
                (index.positions[first].wrapping_add(1) as usize, index.positions[first + self.columns.len()] as usize);
            let ends_well = if end_bytes == 1 { is_line_end(data[end]) } else { data[end..].starts_with(b"\r\n") };
            let is_unusual =
                |record: &[u8]| record.starts_with(b"#") || is_blank(record, self.syntax) || self.is_header(record);
            let is_plain = data[start].is_ascii_alphanumeric() && Some(&data[start]) != self.header_text.first();
            if !ends_well || !is_plain && is_unusual(&data[start..end]) {
                return None;
            }
        }
        Some(stride)
    }

    /// Files that were joined end to end repeat their header, and may repeat their byte-order mark.
    fn is_header(&self, record: &[u8]) -> bool {
        let is_as_long = record.len().wrapping_sub(self.header_text.len()) <= 3;
        is_as_long
            && !self.stamp_columns.is_empty()
            && record.strip_prefix("\u{feff}".as_bytes()).unwrap_or(record) == self.header_text
    }

    fn fill_row_by_row(
        &self,
        grid: &mut Grid,
        positions: &[u32],
        is_last: bool,
        bad_records: &mut Vec<BadRecord>,
        remarks: &mut Vec<Remark>,
    ) -> Result<()> {
        let (data, width) = (&grid.data, self.columns.len());
        let field = |at: usize| positions[at].wrapping_add(1) as usize..positions[at + 1] as usize;
        let records = self.records(data, positions);
        let is_footer =
            |record: &&Record| is_last && self.is_footer(record, record.breaks.clone().map(|at| &data[field(at)]));
        let footer_start = records.len() - records.iter().rev().take(MOST_FOOTER_ROWS).take_while(is_footer).count();
        let least_width = self.columns.iter().filter(|column| !column.is_trailing).count();
        let (mut counted_to, mut line) = (0, grid.first_line);
        let mut line_at = |at: usize| {
            line += count_lines(&data[std::mem::replace(&mut counted_to, at)..at]);
            line
        };

        for (number, Record { breaks, text, .. }) in records.into_iter().enumerate() {
            let record = &data[text.clone()];
            // A stray quote that starts a field swallows lines until the next quote, which seldom ends one.
            let has_swallowed = |field: &Range<usize>| {
                let field = &data[field.clone()];
                memchr::memchr2(b'\n', b'\r', field).is_some() && is_misquoted(field, self.syntax)
            };
            if let Some(field) =
                memchr::memchr2(b'\n', b'\r', record).and_then(|_| breaks.clone().map(field).find(has_swallowed))
            {
                return Err(quote_error(line_at(field.start)));
            }
            let is_comment = record[0] == b'#'
                && match width {
                    1 => self.has_comments,
                    _ => breaks.len() == 1 || record.starts_with(b"# ") && (breaks.len() != width || self.has_comments),
                };
            let skipped = [
                (number >= footer_start, Treatment::SkippedFooter),
                (is_comment, Treatment::SkippedComment),
                (self.is_header(record), Treatment::SkippedRepeatedHeader),
            ];
            let skipped = skipped.into_iter().find(|(applies, _)| *applies).map(|(_, treatment)| treatment);
            if let Some(treatment) = skipped.or((breaks.len() < least_width).then_some(Treatment::PaddedShortRow)) {
                let first_text = String::from_utf8_lossy(&record[..record.len().min(400)]).into_owned();
                add_remark(remarks, Remark { treatment, count: 1, first_line: line_at(text.start), first_text });
            }
            if skipped.is_some() {
                continue;
            }
            if breaks.len() > width && !is_blank(&data[field(breaks.start + width).start..text.end], self.syntax) {
                let error = Error::bad_input(format!(
                    "the row has {}, and the table {}",
                    counted(breaks.len() as u64, "field"),
                    counted(width as u64, "column")
                ));
                let help =
                    "put quotes around fields that hold the separator, or pass --on-error skip to leave such rows out";
                let (line, text) = (line_at(text.start), String::from_utf8_lossy(record).into_owned());
                bad_records.push(BadRecord { error: error.at_line(line).with_value(&text).with_help(help), text });
                continue;
            }
            grid.bounds.extend(breaks.take(width).map(field).flat_map(|field| [field.start as u32, field.end as u32]));
            grid.rows += 1;
            grid.bounds.resize(grid.rows * grid.stride, text.end as u32);
        }
        Ok(())
    }

    /// The records that are not blank.
    fn records(&self, data: &[u8], positions: &[u32]) -> Vec<Record> {
        let mut records = Vec::new();
        let (mut first, mut follows_blank) = (0, false);
        for last in (1..positions.len()).filter(|at| is_line_end(data[positions[*at] as usize])) {
            let breaks = std::mem::replace(&mut first, last)..last;
            let text = positions[breaks.start].wrapping_add(1) as usize..positions[last] as usize;
            if !is_blank(&data[text.clone()], self.syntax) {
                records.push(Record { breaks, text, follows_blank: std::mem::take(&mut follows_blank) });
            } else if !data[text.start.saturating_sub(1)..].starts_with(b"\r\n") {
                follows_blank = true;
            }
        }
        records
    }

    /// A totals row or a note, with no timestamp where the table has them.
    fn is_footer<'a>(&self, record: &Record, fields: impl Iterator<Item = &'a [u8]>) -> bool {
        let cells: Vec<String> = fields.take(self.columns.len()).map(|field| cell_text(field, self.syntax)).collect();
        let has_stamp = self
            .stamp_columns
            .iter()
            .any(|index| cells.get(*index).is_some_and(|cell| Class::of(cell) == Class::Stamp));
        let filled: Vec<&String> = cells.iter().filter(|cell| !cell.is_empty()).collect();
        let label = filled
            .iter()
            .find(|cell| Class::of(cell) == Class::Text)
            .map(|label| label.to_lowercase())
            .unwrap_or_default();
        let is_total = TOTALS
            .iter()
            .any(|word| label.strip_prefix(word).is_some_and(|rest| !rest.starts_with(char::is_alphanumeric)));
        let stands_apart = record.follows_blank || record.breaks.len() == 1;
        let is_note = self.columns.len() > 1
            && filled.len() == 1
            && stands_apart
            && (label.contains(' ') || label == "```")
            && !label.starts_with(|first: char| first.is_ascii_digit());
        !self.stamp_columns.is_empty() && !has_stamp && (is_total || is_note)
    }
}
