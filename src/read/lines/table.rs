//! Text that has a row on each line, whatever parts its cells.

use std::ops::Range;
use std::sync::Arc;

use crate::base::error::{Error, Result};
use crate::base::wording::counted;
use crate::kernel::fields::{Enclosing, ScannedLine, Span, scan_lines};
use crate::kernel::syntax::CsvSyntax;
use crate::layout::row::Rows;
use crate::layout::text::line_rows::{self, aside};
use crate::read::text::cut::{Framing, Piece};
use crate::read::text::format::{TextFormat, bad_record};
use crate::syntax::lines::{LineKind, LineSyntax, filled_lines, last_line_end, without_indent};
use crate::table::chunk::{Chunk, LineRemark, Treatment, add_remark};
use crate::table::source::SourceColumn;
use crate::table::unquote::unquote;

/// A [`TextFormat`] for any [`LineSyntax`].
pub struct LineTable {
    pub columns: Vec<SourceColumn>,
    pub syntax: Arc<dyn LineSyntax>,
}

impl Framing for LineTable {
    fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
        Ok(last_line_end(window))
    }
}

impl TextFormat for LineTable {
    fn columns(&self) -> Vec<SourceColumn> {
        self.columns.clone()
    }

    fn rows<'a>(&self, text: &'a str, first_line: u64) -> Rows<'a> {
        let lines = filled_lines(text, first_line);
        line_rows::read(lines, self.columns.len(), |line, cells| {
            self.syntax.split(line.text, cells)
        })
    }

    fn split(&self, piece: Piece<String>) -> Result<Chunk> {
        let syntax = &*self.syntax;
        let split =
            |line: &str, fields: Option<&[Span]>, cells: &mut Vec<Range<usize>>| match fields {
                Some(fields) => syntax.split_scanned(line, fields, cells),
                None => syntax.split(line, cells),
            };
        split_lines(piece, self.columns.len(), syntax.enclosing(), split)
    }
}

/// `split` gets each line that is not blank, with its spaced fields if the kernel could find them.
pub fn split_lines(
    piece: Piece<String>,
    width: usize,
    enclosing: Enclosing,
    mut split: impl FnMut(&str, Option<&[Span]>, &mut Vec<Range<usize>>) -> LineKind,
) -> Result<Chunk> {
    let all = piece.data.as_str();
    let mut found = Chunk::default();
    let mut rows = RowSpans::with_room(&piece, width);
    let mut cells = Vec::new();
    let mut number = piece.first_line - 1;
    scan_lines(
        all.as_bytes(),
        enclosing,
        #[inline(always)]
        |line| {
            let text = &all[line.range.clone()];
            number += 1;
            if without_indent(text).is_empty() {
                return Ok(());
            }
            cells.clear();
            match split(text, line.fields, &mut cells) {
                LineKind::Row if cells.len() == width => {}
                LineKind::Row if cells.len() < width => {
                    let remark =
                        LineRemark::of_line(Treatment::PaddedShortRow, number, text.as_bytes());
                    add_remark(&mut found.remarks, remark);
                    cells.resize(width, text.len()..text.len());
                }
                kind => return set_aside(kind, text, number, [cells.len(), width], &mut found),
            }
            rows.push(all.as_bytes(), &line, &cells);
            rows.lines.push(number);
            Ok(())
        },
    )?;
    let mut data = piece.data.into_bytes();
    data.extend_from_slice(&rows.unquoted);
    let bounds = rows.spans.into_flattened();
    Ok(Chunk {
        remarks: found.remarks,
        bad_records: found.bad_records,
        account: found.account,
        ..Chunk::of_spans(data, bounds, rows.lines, width, CsvSyntax::UNQUOTED)
    })
}

/// Accounts for a line that is no row, or that has more cells than the table has columns.
#[cold]
fn set_aside(
    kind: LineKind,
    text: &str,
    number: u64,
    [cells, columns]: [usize; 2],
    found: &mut Chunk,
) -> Result<()> {
    let reason = match kind {
        LineKind::Row => format!(
            "the row has {}, and the table {}",
            counted(cells as u64, "field"),
            counted(columns as u64, "column")
        ),
        LineKind::Bad(reason) => reason.into(),
        LineKind::Aside(kind) => {
            found.account.leave_out(aside(kind, number, text));
            return Ok(());
        }
        LineKind::Fatal(reason) => {
            return Err(Error::bad_input(reason).at_line(number).with_value(text));
        }
    };
    found.bad_records.push(bad_record(reason, text, number));
    Ok(())
}

/// Where the cells of a piece's rows are, without their quotes.
struct RowSpans {
    spans: Vec<Span>,
    lines: Vec<u64>,
    /// The cells that had to be copied to lose their escapes. They will follow the piece's own text.
    unquoted: Vec<u8>,
}

impl RowSpans {
    fn with_room(piece: &Piece<String>, width: usize) -> RowSpans {
        let rows = piece.lines as usize + 1;
        RowSpans {
            spans: Vec::with_capacity(rows.saturating_mul(width).min(piece.data.len())),
            lines: Vec::with_capacity(rows),
            unquoted: Vec::new(),
        }
    }

    #[inline(always)]
    fn push(&mut self, piece: &[u8], line: &ScannedLine<'_>, cells: &[Range<usize>]) {
        let first = self.spans.len();
        let in_piece = |at: usize| (line.range.start + at) as u32;
        let spans = cells
            .iter()
            .map(|cell| [in_piece(cell.start), in_piece(cell.end)]);
        self.spans.extend(spans);
        if line.quote_count == 0 {
            return;
        }
        let mut quotes_at_ends = 0;
        for [start, end] in &mut self.spans[first..] {
            if let [b'"', .., b'"'] = piece[*start as usize..*end as usize] {
                *start += 1;
                *end -= 1;
                quotes_at_ends += 2;
            }
        }
        if line.fields.is_none() || quotes_at_ends != line.quote_count {
            self.spans.truncate(first);
            self.push_copies(piece, line.range.clone(), cells);
        }
    }

    fn push_copies(&mut self, piece: &[u8], line: Range<usize>, cells: &[Range<usize>]) {
        let syntax = CsvSyntax {
            backslash: true,
            ..CsvSyntax::USUAL
        };
        let line = &piece[line];
        for cell in cells {
            let start = piece.len() + self.unquoted.len();
            unquote(&line[cell.clone()], syntax, &mut self.unquoted);
            self.spans
                .push([start as u32, (piece.len() + self.unquoted.len()) as u32]);
        }
    }
}
