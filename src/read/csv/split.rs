//! Splits a piece of delimited text into a grid.

use std::ops::Range;

use super::footer::LateRecord;
use super::layout::{Comments, Csv, quote_error, unclosed_quote};
use super::row::{cell_text, is_blank, is_misquoted, is_split_date};
use crate::base::error::{Error, Result};
use crate::base::limits::SLACK;
use crate::base::message::{message, setting};
use crate::base::wording::counted;
use crate::kernel::lines::count_lines;
use crate::kernel::split::BreakIndex;
use crate::kernel::syntax::{CsvSyntax, State};
use crate::read::text::cut::Piece;
use crate::read::text::format::TextFormat;
use crate::table::chunk::{BadRecord, Chunk, LineRemark, Treatment, add_remark};
use crate::table::grid::{Grid, Quoting};
use crate::table::source::SourceColumn;

/// A footer is looked for in this many bytes at the end, which the last piece always has.
const FOOTER_BYTES: usize = 8000;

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

/// What splitting row by row has found so far.
#[derive(Default)]
struct Findings {
    bad_records: Vec<BadRecord>,
    remarks: Vec<LineRemark>,
    /// The positions in the grid's bounds of the cells that hold an escaped separator.
    escaped_cells: Vec<usize>,
}

impl TextFormat for Csv {
    fn kind(&self) -> &'static str {
        "csv"
    }

    fn columns(&self) -> Vec<SourceColumn> {
        self.columns.clone()
    }

    fn split(&self, piece: Piece) -> Result<Chunk> {
        let Piece {
            mut data,
            first_line,
            mut lines,
            is_last,
            ..
        } = piece;
        if data.last().is_some_and(|last| !is_line_end(*last)) {
            data.push(b'\n');
            lines += 1;
        }
        let quote = self
            .syntax
            .quote
            .filter(|quote| memchr::memchr(*quote, &data).is_some());
        let index = CsvSyntax {
            quote,
            ..self.syntax
        }
        .index(&data);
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
            quoting: Vec::new(),
            first_line,
        };
        let mut findings = Findings::default();
        let stride = self.regular_stride(&grid.data, &index, lines as usize);
        match stride.filter(|stride| {
            !is_last
                || self.ends_in_a_row(
                    &grid.data,
                    &index.positions[index.positions.len() - 1 - stride..],
                )
        }) {
            Some(stride) => {
                grid = Grid {
                    rows: (index.positions.len() - 1) / stride,
                    bounds: index.positions,
                    stride,
                    step: 1,
                    gap: 1,
                    ..grid
                }
            }
            None => self.fill_row_by_row(&mut grid, &index.positions, is_last, &mut findings)?,
        }
        findings
            .escaped_cells
            .iter()
            .for_each(|at| drop_backslashes(&mut grid, *at));
        if self.syntax.padded || quote.is_some() && (self.syntax.backslash || grid.step == 2) {
            grid.find_quoting();
        } else if quote.is_some() {
            grid.quoting = vec![Quoting::AtTheEnds; grid.stride];
            for field in index.oddly_quoted {
                grid.quoting[(field % grid.stride as u32) as usize] = Quoting::Escaped;
            }
        }
        Ok(Chunk {
            bad_records: findings.bad_records,
            remarks: findings.remarks,
            ..Chunk::of_grid(grid, self.columns.len())
        })
    }
}

/// The field that follows break `at`.
fn field(positions: &[u32], at: usize) -> Range<usize> {
    positions[at].wrapping_add(1) as usize..positions[at + 1] as usize
}

/// Turns each `\,` in the cell at `bounds[at]` into `,`, in place.
fn drop_backslashes(grid: &mut Grid, at: usize) {
    let cell = &mut grid.data[grid.bounds[at] as usize..grid.bounds[at + 1] as usize];
    let is_escape = |index: &usize| {
        cell[*index] == b'\\' && cell.get(index + 1) == Some(&grid.syntax.separator)
    };
    let kept: Vec<u8> = (0..cell.len())
        .filter(|index| !is_escape(index))
        .map(|index| cell[index])
        .collect();
    cell.fill(b' ');
    cell[..kept.len()].copy_from_slice(&kept);
    grid.bounds[at + 1] = grid.bounds[at] + kept.len() as u32;
}

impl Csv {
    fn late_record(&self, data: &[u8], positions: &[u32], breaks: Range<usize>) -> LateRecord {
        let cells = breaks
            .take(self.columns.len())
            .map(|at| cell_text(&data[field(positions, at)], self.syntax).into_owned())
            .collect();
        LateRecord {
            cells,
            follows_blank: false,
            is_sum: false,
        }
    }

    /// Whether the last record, whose breaks these are, is surely no footer.
    fn ends_in_a_row(&self, data: &[u8], positions: &[u32]) -> bool {
        self.stamp_columns.is_empty()
            || self.is_dated_row(&self.late_record(data, positions, 0..positions.len() - 1))
    }

    /// The number of `records` above any footer.
    fn footer_start(&self, grid: &Grid, positions: &[u32], records: &[Record]) -> usize {
        let data = &grid.data;
        let late = |record: &Record| LateRecord {
            follows_blank: record.follows_blank,
            is_sum: self.totals_line.is_some_and(|line| {
                line == grid.first_line + count_lines(&data[..record.text.start])
            }),
            ..self.late_record(data, positions, record.breaks.clone())
        };
        let near_the_end = records
            .iter()
            .rev()
            .take_while(|record| data.len() - record.text.start < FOOTER_BYTES + SLACK);
        let mut undated: Vec<LateRecord> = near_the_end
            .map(late)
            .take_while(|record| !self.is_dated_row(record))
            .collect();
        undated.reverse();
        records.len() - undated.len() + self.rows_above_footer(&undated)
    }

    fn is_comment(&self, record: &[u8], fields: usize) -> bool {
        let (width, is_expected) = (self.columns.len(), self.comments == Comments::Expected);
        let is_no_row =
            fields == 1 || record.starts_with(b"# ") && (fields != width || is_expected);
        record[0] == b'#'
            && self.comments != Comments::Never
            && if width == 1 { is_expected } else { is_no_row }
    }

    /// The cells of a record with too many fields, if joining those that `belongs_with_next` picks leaves just enough.
    fn rejoined(
        &self,
        fields: &[Range<usize>],
        belongs_with_next: impl Fn(&Range<usize>, &Range<usize>) -> bool,
    ) -> Option<Vec<Range<usize>>> {
        let mut cells: Vec<Range<usize>> = Vec::new();
        for next in fields {
            match cells.last_mut() {
                Some(last) if belongs_with_next(last, next) => last.end = next.end,
                _ => cells.push(next.clone()),
            }
        }
        (cells.len() == self.columns.len()).then_some(cells)
    }

    /// The breaks to a row, if every record is an ordinary row of the right width.
    fn regular_stride(&self, data: &[u8], index: &BreakIndex, lines: usize) -> Option<usize> {
        let first_end = *index.positions.get(self.columns.len().max(1))? as usize;
        let end_bytes = 1 + usize::from(data[first_end..].starts_with(b"\r\n"));
        let (stride, rows) = (
            self.columns.len() + end_bytes - 1,
            index.line_ends / end_bytes,
        );
        // Where fields span lines, a stray quote may have swallowed some, which only the row-by-row way finds out.
        if rows != lines
            && (index.has_text_after_quote || self.syntax.padded || self.syntax.backslash)
        {
            return None;
        }
        if index.line_ends != rows * end_bytes || index.positions.len() != rows * stride + 1 {
            return None;
        }
        for first in (0..rows * stride).step_by(stride) {
            let (start, end) = (
                index.positions[first].wrapping_add(1) as usize,
                index.positions[first + self.columns.len()] as usize,
            );
            let ends_well = if end_bytes == 1 {
                is_line_end(data[end])
            } else {
                data[end..].starts_with(b"\r\n")
            };
            let is_unusual = |record: &[u8]| {
                record.starts_with(b"#") || self.is_empty_row(record) || self.is_header(record)
            };
            let first = start + usize::from(Some(data[start]) == self.syntax.quote);
            let is_plain = data[first].is_ascii_alphanumeric()
                && Some(&data[first]) != self.header_text.get(first - start);
            if !ends_well || !is_plain && is_unusual(&data[start..end]) {
                return None;
            }
        }
        Some(stride)
    }

    /// In a table of one column, `""` is how a null is told from a blank line.
    fn is_empty_row(&self, record: &[u8]) -> bool {
        is_blank(record, self.syntax)
            && !(self.columns.len() == 1
                && self
                    .syntax
                    .quote
                    .is_some_and(|quote| record == [quote, quote]))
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
        findings: &mut Findings,
    ) -> Result<()> {
        let records = self.records(&grid.data, positions);
        let footer_start = if is_last {
            self.footer_start(grid, positions, &records)
        } else {
            records.len()
        };
        let (data, width, field) = (&grid.data, self.columns.len(), |at: usize| {
            field(positions, at)
        });
        let least_width = self
            .columns
            .iter()
            .filter(|column| !column.is_optional)
            .count();
        let (mut counted_to, mut line) = (0, grid.first_line);
        let mut line_at = |at: usize| {
            line += count_lines(&data[std::mem::replace(&mut counted_to, at)..at]);
            line
        };

        for (number, Record { breaks, text, .. }) in records.into_iter().enumerate() {
            let (record, field_count) = (&data[text.clone()], breaks.len());
            // A stray quote that starts a field swallows lines until the next quote, which seldom ends one.
            let has_swallowed = |field: &Range<usize>| {
                let field = &data[field.clone()];
                memchr::memchr2(b'\n', b'\r', field).is_some() && is_misquoted(field, self.syntax)
            };
            if let Some(field) = memchr::memchr2(b'\n', b'\r', record)
                .and_then(|_| breaks.clone().map(field).find(has_swallowed))
            {
                return Err(quote_error(line_at(field.start)));
            }
            let skipped = [
                (number >= footer_start, Treatment::SkippedFooter),
                (
                    self.is_comment(record, breaks.len()),
                    Treatment::SkippedComment,
                ),
                (self.is_header(record), Treatment::SkippedRepeatedHeader),
            ];
            let skipped = skipped
                .into_iter()
                .find(|(applies, _)| *applies)
                .map(|(_, treatment)| treatment);
            if let Some(treatment) =
                skipped.or((breaks.len() < least_width).then_some(Treatment::PaddedShortRow))
            {
                add_remark(
                    &mut findings.remarks,
                    LineRemark::of_line(treatment, line_at(text.start), record),
                );
            }
            if skipped.is_some() {
                continue;
            }
            let bounds_of = |field: Range<usize>| [field.start as u32, field.end as u32];
            if breaks.len() <= width
                || is_blank(
                    &data[field(breaks.start + width).start..text.end],
                    self.syntax,
                )
            {
                grid.bounds
                    .extend(breaks.take(width).map(field).flat_map(bounds_of));
            } else {
                let (fields, line): (Vec<_>, _) =
                    (breaks.map(field).collect(), line_at(text.start));
                if let Some(cells) =
                    self.rejoined(&fields, |last, _| data[last.clone()].ends_with(b"\\"))
                {
                    findings
                        .escaped_cells
                        .extend((0..width).map(|column| grid.bounds.len() + 2 * column));
                    grid.bounds.extend(cells.into_iter().flat_map(bounds_of));
                } else if let Some(cells) = self.rejoined(&fields, |last, next| {
                    is_split_date(data, last.clone(), next.end)
                }) {
                    add_remark(
                        &mut findings.remarks,
                        LineRemark::of_line(Treatment::JoinedSplitDate, line, record),
                    );
                    grid.bounds.extend(cells.into_iter().flat_map(bounds_of));
                } else {
                    findings
                        .bad_records
                        .push(too_wide(record, field_count, width, line));
                    continue;
                }
            }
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
            if !self.is_empty_row(&data[text.clone()]) {
                records.push(Record {
                    breaks,
                    text,
                    follows_blank: std::mem::take(&mut follows_blank),
                });
            } else if !data[text.start.saturating_sub(1)..].starts_with(b"\r\n") {
                follows_blank = true;
            }
        }
        records
    }
}

fn too_wide(record: &[u8], fields: usize, width: usize, line: u64) -> BadRecord {
    let reason = format!(
        "the row has {}, and the table {}",
        counted(fields as u64, "field"),
        counted(width as u64, "column")
    );
    let help = message![
        "put quotes around fields that hold the separator, or pass ",
        setting("onError").to("skip"),
        " to leave such rows out"
    ];
    let text = String::from_utf8_lossy(record).into_owned();
    BadRecord {
        error: Error::bad_input(reason)
            .at_line(line)
            .with_value(&text)
            .with_help(help),
        text,
    }
}
