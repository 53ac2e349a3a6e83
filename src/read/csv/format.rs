//! Splits a piece of delimited text into a grid.

use super::irregular;
use super::misfits::CsvTable;
use crate::base::error::Result;
use crate::base::limits::SLACK;
use crate::kernel::split::BreakIndex;
use crate::kernel::syntax::CsvSyntax;
use crate::layout::row::Rows;
use crate::layout::text::delimited_rows::{self, Look};
use crate::read::text::cut::{Framing, Piece};
use crate::read::text::format::TextFormat;
use crate::syntax::delimited::{self, Extent};
use crate::syntax::lines::is_line_end;
use crate::table::chunk::Chunk;
use crate::table::grid::{Grid, Quoting};
use crate::table::source::SourceColumn;

/// All that is needed to split any piece of one file.
pub struct Csv(pub CsvTable);

impl Framing for Csv {
    fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
        Ok(delimited::last_record_end(self.0.dialect.syntax, window))
    }

    fn forced_end(&self, window: &[u8]) -> Option<usize> {
        delimited::first_record_end(self.0.dialect.syntax, window)
    }
}

impl TextFormat for Csv {
    fn columns(&self) -> Vec<SourceColumn> {
        self.0.columns.clone()
    }

    fn rows<'a>(&self, text: &'a str, first_line: u64) -> Rows<'a> {
        let CsvTable {
            dialect, columns, ..
        } = &self.0;
        let mut rows = delimited_rows::read(
            text,
            first_line,
            dialect.syntax,
            Extent::Whole,
            usize::MAX,
            Look::IntoAll,
        );
        delimited_rows::set_comments_aside(&mut rows, &dialect.comments, Some(columns.len()));
        rows
    }

    fn split(&self, piece: Piece<String>) -> Result<Chunk> {
        let table = &self.0;
        let syntax = table.dialect.syntax;
        let width = table.columns.len();
        let mut data = piece.data.into_bytes();
        let mut lines = piece.lines;
        if data.last().is_some_and(|last| !is_line_end(*last)) {
            data.push(b'\n');
            lines += 1;
        }
        let quote = syntax
            .quote
            .filter(|quote| memchr::memchr(*quote, &data).is_some());
        let index = delimited::index(CsvSyntax { quote, ..syntax }, &data, Extent::Whole);
        let len = data.len();
        data.extend([0; SLACK]);
        let Some(stride) = self.regular_stride(&data, &index) else {
            data.truncate(len);
            return Ok(irregular::split(
                table,
                data,
                &index.positions,
                piece.first_line,
                quote.is_some(),
            ));
        };
        let rows = (index.positions.len() - 1) / stride;
        let mut grid = Grid {
            data,
            bounds: index.positions,
            rows,
            stride,
            step: 1,
            gap: 1,
            syntax,
            quoting: Vec::new(),
            first_line: piece.first_line,
        };
        if syntax.padded || quote.is_some() && syntax.backslash {
            grid.find_quoting();
        } else if quote.is_some() {
            grid.quoting = quoted_columns(&grid, &index.first_quoted, index.quoted_count);
            for field in index.oddly_quoted {
                grid.quoting[(field % stride as u32) as usize] = Quoting::Escaped;
            }
        }
        let remarks = if rows as u64 == lines {
            Vec::new()
        } else {
            table.swallowed_rows(&grid)
        };
        Ok(Chunk {
            remarks,
            ..Chunk::of_grid(grid, width)
        })
    }
}

/// PERF: the other columns' cells need no look at their first bytes. Mostly the columns of the first quoted fields have
/// all `count` of them; if not, any column may have some.
fn quoted_columns(grid: &Grid, first_quoted: &[u32], count: usize) -> Vec<Quoting> {
    let mut quoting = vec![Quoting::None; grid.stride];
    for field in first_quoted {
        quoting[*field as usize % grid.stride] = Quoting::AtTheEnds;
    }
    let quoted_in = |column: usize| {
        let befores = grid.bounds[column..grid.rows * grid.stride]
            .iter()
            .step_by(grid.stride);
        let firsts = befores.map(|before| grid.data[before.wrapping_add(1) as usize]);
        firsts
            .filter(|first| Some(*first) == grid.syntax.quote)
            .count()
    };
    let columns = || (0..grid.stride).filter(|column| quoting[*column] != Quoting::None);
    if count * 2 > grid.rows * grid.stride || columns().map(quoted_in).sum::<usize>() != count {
        quoting.fill(Quoting::AtTheEnds);
    }
    quoting
}

impl Csv {
    /// The breaks to a row, if every record is an ordinary row of the right width.
    fn regular_stride(&self, data: &[u8], index: &BreakIndex) -> Option<usize> {
        let table = &self.0;
        let width = table.columns.len();
        let first_end = *index.positions.get(width.max(1))? as usize;
        let end_bytes = 1 + usize::from(data[first_end..].starts_with(b"\r\n"));
        let stride = width + end_bytes - 1;
        let rows = index.line_ends / end_bytes;
        if index.has_stray_quote
            || index.line_ends != rows * end_bytes
            || index.positions.len() != rows * stride + 1
        {
            return None;
        }
        let comments = &table.dialect.comments;
        let are_comments_plain = comments
            .prefix()
            .is_some_and(|prefix| prefix.starts_with(char::is_alphanumeric));
        for first in (0..rows * stride).step_by(stride) {
            let start = index.positions[first].wrapping_add(1) as usize;
            let end = index.positions[first + width] as usize;
            let ends_well = if end_bytes == 1 {
                is_line_end(data[end])
            } else {
                data[end..].starts_with(b"\r\n")
            };
            let is_unusual = |record: &[u8]| {
                comments.covers(record, width, width)
                    || table.is_empty_row(record)
                    || table.is_header(record)
            };
            let first = start + usize::from(Some(data[start]) == table.dialect.syntax.quote);
            let is_plain = data[first].is_ascii_alphanumeric()
                && Some(&data[first]) != table.header.get(first - start)
                && !are_comments_plain;
            if !ends_well || !is_plain && is_unusual(&data[start..end]) {
                return None;
            }
        }
        Some(stride)
    }
}
