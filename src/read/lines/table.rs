//! Text that has a row on each line, whatever parts its cells.

use std::ops::Range;
use std::sync::OnceLock;

use crate::base::error::Result;
use crate::base::limits::SLACK;
use crate::base::wording::counted;
use crate::kernel::syntax::CsvSyntax;
use crate::read::text::cut::{Framing, Piece, last_line_end};
use crate::read::text::format::{TextFormat, TextSample, as_text, bad_record, line_ranges};
use crate::table::chunk::{Chunk, LineRemark, Treatment, add_remark};
use crate::table::grid::Grid;
use crate::table::source::{SourceColumn, unique_names};

/// The lines that a kind is recognised by.
const SAMPLE_LINES: usize = 400;

/// What a line turns out to be.
pub enum LineKind {
    Row,
    /// A rule or a directive, which says nothing that is lost by leaving it out.
    Frame,
    Skipped(Treatment),
    Bad(String),
}

/// How one kind of line is split.
pub trait LineSyntax: Send + Sync {
    /// Puts the cells' places within the line into `cells`, which is empty. Quotes are part of a cell.
    fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) -> LineKind;
}

/// A [`TextFormat`] for any [`LineSyntax`].
pub struct LineTable<S> {
    pub kind: &'static str,
    pub columns: Vec<SourceColumn>,
    pub syntax: S,
}

impl<S> LineTable<S> {
    pub fn new(kind: &'static str, names: Vec<String>, syntax: S) -> LineTable<S> {
        LineTable {
            kind,
            columns: unique_names(names)
                .into_iter()
                .map(SourceColumn::untyped)
                .collect(),
            syntax,
        }
    }
}

impl<S> Framing for LineTable<S> {
    fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
        Ok(last_line_end(window))
    }
}

impl<S: LineSyntax> TextFormat for LineTable<S> {
    fn kind(&self) -> &'static str {
        self.kind
    }

    fn columns(&self) -> Vec<SourceColumn> {
        self.columns.clone()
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
    let text = as_text(&piece)?;
    let (mut bounds, mut cells, mut lines) = (Vec::new(), Vec::new(), Vec::new());
    let (mut remarks, mut bad_records) = (Vec::new(), Vec::new());
    for (range, number) in line_ranges(&piece.data, 0).zip(piece.first_line..) {
        let line = text[range.clone()].trim_end_matches(['\n', '\r']);
        cells.clear();
        let kind = match if line.trim().is_empty() {
            LineKind::Frame
        } else {
            split(line, &mut cells)
        } {
            LineKind::Row if cells.len() > width => LineKind::Bad(format!(
                "the row has {}, and the table {}",
                counted(cells.len() as u64, "field"),
                counted(width as u64, "column")
            )),
            kind => kind,
        };
        match kind {
            LineKind::Row => {
                if cells.len() < width {
                    add_remark(
                        &mut remarks,
                        LineRemark::of_line(Treatment::PaddedShortRow, number, line.as_bytes()),
                    );
                }
                cells.resize(width, line.len()..line.len());
                bounds.extend(
                    cells.iter().flat_map(|cell| {
                        [cell.start, cell.end].map(|at| (range.start + at) as u32)
                    }),
                );
                lines.push(number);
            }
            LineKind::Frame => {}
            LineKind::Skipped(treatment) => add_remark(
                &mut remarks,
                LineRemark::of_line(treatment, number, line.as_bytes()),
            ),
            LineKind::Bad(reason) => bad_records.push(bad_record(reason, line, number)),
        }
    }
    let mut chunk = chunk_of_spans(piece, bounds, lines, width, Some(b'"'));
    chunk.grid.iter_mut().for_each(Grid::find_quoting);
    Ok(Chunk {
        remarks,
        bad_records,
        ..chunk
    })
}

/// A chunk whose cells are these pairs of positions in the piece.
pub fn chunk_of_spans(
    piece: Piece,
    bounds: Vec<u32>,
    lines: Vec<u64>,
    width: usize,
    quote: Option<u8>,
) -> Chunk {
    let Piece {
        mut data,
        first_line,
        ..
    } = piece;
    data.extend([0; SLACK]);
    let syntax = CsvSyntax {
        separator: b' ',
        quote,
        backslash: true,
        padded: false,
    };
    let grid = Grid {
        data,
        bounds,
        rows: lines.len(),
        stride: 2 * width.max(1),
        step: 2,
        gap: 0,
        syntax,
        quoting: Vec::new(),
        first_line,
    };
    Chunk {
        lines: OnceLock::from(lines),
        ..Chunk::of_grid(grid, width)
    }
}

/// One of a sample's lines.
#[derive(Clone, Copy)]
pub struct SampleLine<'a> {
    pub start: usize,
    /// After its line end.
    pub end: usize,
    pub text: &'a str,
}

/// Where the sample starts once `skipLines` is heeded.
pub fn sample_top(sample: TextSample<'_>) -> usize {
    let skipped = sample
        .settings
        .table
        .skip_lines
        .unwrap_or(0)
        .try_into()
        .unwrap_or(usize::MAX);
    line_ranges(sample.lines, sample.start)
        .nth(skipped)
        .map_or(sample.lines.len(), |line| line.start)
}

/// The sample's first lines that are not blank.
pub fn sample_lines(sample: TextSample<'_>) -> impl Iterator<Item = SampleLine<'_>> {
    let line = move |range: Range<usize>| {
        let text = std::str::from_utf8(&sample.lines[range.clone()])
            .ok()?
            .trim_end_matches(['\n', '\r']);
        (!text.trim().is_empty()).then_some(SampleLine {
            start: range.start,
            end: range.end,
            text,
        })
    };
    line_ranges(sample.lines, sample_top(sample))
        .filter_map(line)
        .take(SAMPLE_LINES)
}

/// Whether most of the sample's first lines pass a test. It gives up early on other kinds of text.
pub fn most_lines(sample: TextSample<'_>, test: impl Fn(&str) -> bool) -> bool {
    const TRIED: usize = 20;
    let lines = || sample_lines(sample).filter(|line| !line.text.starts_with('#'));
    lines().take(3).any(|line| test(line.text))
        && lines().take(TRIED).filter(|line| test(line.text)).count() * 5
            >= lines().take(TRIED).count() * 4
}

/// The end of the field at `start`: the next space or tab that is outside quotes and, if asked, brackets.
pub fn field_end(line: &[u8], start: usize, heeds_brackets: bool) -> usize {
    let closer = match line.get(start) {
        Some(b'"') => Some(b'"'),
        Some(b'[') if heeds_brackets => Some(b']'),
        _ => None,
    };
    let is_escaped = |at: usize| {
        line[..at]
            .iter()
            .rev()
            .take_while(|byte| **byte == b'\\')
            .count()
            % 2
            == 1
    };
    let closes = |at: &usize| {
        !is_escaped(*at)
            && line
                .get(at + 1)
                .is_none_or(|next| matches!(next, b' ' | b'\t'))
    };
    let closed = closer.and_then(|closer| {
        memchr::memchr_iter(closer, &line[start + 1..])
            .map(|at| start + 1 + at)
            .find(closes)
    });
    closed.map_or_else(
        || {
            line[start..]
                .iter()
                .position(|byte| matches!(byte, b' ' | b'\t'))
                .map_or(line.len(), |len| start + len)
        },
        |at| at + 1,
    )
}

/// The fields of a line that runs of spaces and tabs part.
pub fn spaced_fields(line: &str, heeds_brackets: bool) -> impl Iterator<Item = Range<usize>> {
    let (line, mut end) = (line.as_bytes(), 0);
    std::iter::from_fn(move || {
        let start = end
            + line[end..]
                .iter()
                .position(|byte| !matches!(byte, b' ' | b'\t'))?;
        end = field_end(line, start, heeds_brackets);
        Some(start..end)
    })
}
