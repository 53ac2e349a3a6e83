//! Text that has a row on each line, whatever parts its cells.

use std::ops::Range;
use std::sync::Arc;

use crate::base::error::{Error, Result};
use crate::base::wording::counted;
use crate::kernel::syntax::CsvSyntax;
use crate::layout::row::Rows;
use crate::layout::text::line_rows::{self, aside};
use crate::read::text::cut::{Framing, Piece};
use crate::read::text::format::{TextFormat, as_text, bad_record};
use crate::syntax::lines::{LineKind, LineSyntax, filled_lines, last_line_end};
use crate::table::chunk::{Chunk, LineRemark, Treatment, add_remark};
use crate::table::grid::Grid;
use crate::table::source::SourceColumn;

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

    fn split(&self, piece: Piece) -> Result<Chunk> {
        split_lines(piece, self.columns.len(), |line, cells| {
            self.syntax.split(line, cells)
        })
    }
}

pub fn split_lines(
    piece: Piece,
    width: usize,
    mut split: impl FnMut(&str, &mut Vec<Range<usize>>) -> LineKind,
) -> Result<Chunk> {
    let mut found = Chunk::default();
    let mut bounds = Vec::new();
    let mut cells = Vec::new();
    let mut lines = Vec::new();
    for line in filled_lines(as_text(&piece)?, piece.first_line) {
        let text = line.text;
        cells.clear();
        match split(text, &mut cells) {
            LineKind::Row if cells.len() > width => {
                let reason = format!(
                    "the row has {}, and the table {}",
                    counted(cells.len() as u64, "field"),
                    counted(width as u64, "column")
                );
                found
                    .bad_records
                    .push(bad_record(reason, text, line.number));
            }
            LineKind::Row => {
                if cells.len() < width {
                    let remark = LineRemark::of_line(
                        Treatment::PaddedShortRow,
                        line.number,
                        text.as_bytes(),
                    );
                    add_remark(&mut found.remarks, remark);
                }
                cells.resize(width, text.len()..text.len());
                let ends = cells.iter().flat_map(|cell| [cell.start, cell.end]);
                bounds.extend(ends.map(|at| (line.start + at) as u32));
                lines.push(line.number);
            }
            LineKind::Aside(kind) => found.account.leave_out(aside(kind, line.number, text)),
            LineKind::Bad(reason) => {
                found
                    .bad_records
                    .push(bad_record(reason.into(), text, line.number))
            }
            LineKind::Fatal(reason) => {
                return Err(Error::bad_input(reason)
                    .at_line(line.number)
                    .with_value(text));
            }
        }
    }
    let syntax = CsvSyntax {
        backslash: true,
        ..CsvSyntax::USUAL
    };
    let mut chunk = Chunk::of_spans(piece.data, bounds, lines, width, syntax);
    chunk.grid.iter_mut().for_each(Grid::find_quoting);
    Ok(Chunk {
        remarks: found.remarks,
        bad_records: found.bad_records,
        account: found.account,
        ..chunk
    })
}
