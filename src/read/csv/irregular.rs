//! Splits a piece of delimited text record by record, where some record is not an ordinary row.

use std::ops::Range;

use super::misfits::{CsvTable, Fit};
use crate::kernel::lines::count_lines;
use crate::kernel::syntax::CsvSyntax;
use crate::layout::text::line_rows::aside;
use crate::syntax::delimited::{field, opening_quote};
use crate::syntax::lines::{has_line_end, is_line_end};
use crate::table::account::PartKind;
use crate::table::chunk::{Chunk, LineRemark, Treatment, add_remark};
use crate::table::grid::Grid;

/// A record of any width.
struct Record {
    /// Its entries in the index: the break before its first field, up to its line end.
    breaks: Range<usize>,
    text: Range<usize>,
}

fn records<'a>(data: &'a [u8], positions: &'a [u32]) -> impl Iterator<Item = Record> + 'a {
    let ends = (1..positions.len()).filter(|at| is_line_end(data[positions[*at] as usize]));
    ends.scan(0, |first, last| {
        let breaks = std::mem::replace(first, last)..last;
        let text = field(positions, breaks.start).start..positions[last] as usize;
        Some(Record { breaks, text })
    })
}

/// `data` ends with a line end, and `positions` is its index.
pub fn split(
    table: &CsvTable,
    mut data: Vec<u8>,
    positions: &[u32],
    first_line: u64,
    has_quotes: bool,
) -> Chunk {
    let syntax = table.dialect.syntax;
    let width = table.columns.len();
    let least_width = table
        .columns
        .iter()
        .filter(|column| !column.is_optional)
        .count();
    let mut found = Chunk::default();
    let mut bounds: Vec<u32> = Vec::with_capacity(2 * positions.len());
    let mut lines = Vec::new();
    // The cells of mended records, which go after the piece's own text.
    let mut mended: Vec<u8> = Vec::new();
    let mut fields: Vec<Range<usize>> = Vec::new();
    let mut next_line = first_line;
    for Record { breaks, text } in records(&data, positions) {
        let record = &data[text.clone()];
        if text.is_empty()
            && data[text.start.saturating_sub(1)..].starts_with(b"\r\n")
            && text.start > 0
        {
            continue;
        }
        let line = next_line;
        let spans_lines = has_quotes && has_line_end(record);
        next_line += 1 + if spans_lines { count_lines(record) } else { 0 };
        if table.is_empty_row(record) {
            continue;
        }
        let is_comment = table.dialect.comments.covers(record, breaks.len(), width);
        if is_comment || table.is_header(record) {
            let kind = if is_comment {
                PartKind::Comment
            } else {
                PartKind::RepeatedHeader
            };
            found
                .account
                .leave_out(aside(kind, line, &String::from_utf8_lossy(record)));
            continue;
        }
        fields.clear();
        fields.extend(breaks.map(|at| field(positions, at)));
        let mut remark = |treatment| {
            add_remark(
                &mut found.remarks,
                LineRemark::of_line(treatment, line, record),
            )
        };
        match table.fit(&data, &fields, has_quotes, line) {
            Fit::AsWritten => {
                if fields.len() < least_width {
                    remark(Treatment::PaddedShortRow);
                }
                if spans_lines && table.holds_rows(record) {
                    remark(Treatment::KeptRowsInOneCell);
                }
                let spans = fields
                    .iter()
                    .take(width)
                    .flat_map(|field| [field.start, field.end]);
                bounds.extend(spans.map(|at| at as u32));
            }
            Fit::Mended(cells, treatment) => {
                treatment.into_iter().for_each(remark);
                for cell in cells {
                    bounds.push((data.len() + mended.len()) as u32);
                    push_field(syntax, cell.as_bytes(), &mut mended);
                    bounds.push((data.len() + mended.len()) as u32);
                }
            }
            Fit::Bad(bad) => {
                found.bad_records.push(*bad);
                continue;
            }
        }
        lines.push(line);
        bounds.resize(lines.len() * 2 * width, text.end as u32);
    }
    data.extend(mended);
    let mut chunk = Chunk::of_spans(data, bounds, lines, width, syntax);
    if syntax.padded || has_quotes {
        chunk.grid.iter_mut().for_each(Grid::find_quoting);
    }
    Chunk {
        bad_records: found.bad_records,
        remarks: found.remarks,
        account: found.account,
        ..chunk
    }
}

/// A cell that starts with a quote is quoted in turn, so that the grid leaves its text as it is.
fn push_field(syntax: CsvSyntax, cell: &[u8], out: &mut Vec<u8>) {
    let Some(quote) = opening_quote(syntax, cell).map(|at| cell[at]) else {
        return out.extend_from_slice(cell);
    };
    out.push(quote);
    for byte in cell {
        if *byte == quote || *byte == b'\\' && syntax.backslash {
            out.push(*byte);
        }
        out.push(*byte);
    }
    out.push(quote);
}
