//! Some rows of any input, as the converter sees them.

use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};

use arrow_array::{ArrayRef, RecordBatch, StringArray};

use super::account::Account;
use super::grid::{Grid, LineCount};
use super::text::TextColumn;
use crate::base::cell_kinds::CellKinds;
use crate::base::error::{Error, Place, Result};
use crate::base::limits::SLACK;
use crate::base::sync::lock;
use crate::kernel::syntax::CsvSyntax;

/// Where one of a chunk's columns is.
#[derive(Clone)]
pub enum ChunkColumn {
    /// At this position in the chunk's grid.
    InGrid(usize),
    Array(ArrayRef),
    /// JSON strings, which must not become numbers.
    Strings(ArrayRef),
    /// The ends of intervals, and the rows that end on the day after the one that they spell.
    Ends {
        array: ArrayRef,
        next_day: Arc<[usize]>,
    },
    /// The fields of a timestamp, from the year down.
    Parts(Vec<ChunkColumn>),
}

impl ChunkColumn {
    pub fn array(&self) -> Option<&ArrayRef> {
        match self {
            ChunkColumn::InGrid(_) | ChunkColumn::Parts(_) => None,
            ChunkColumn::Array(array)
            | ChunkColumn::Strings(array)
            | ChunkColumn::Ends { array, .. } => Some(array),
        }
    }
}

/// A record that could not be made a row.
pub struct BadRecord {
    pub error: Error,
    pub text: String,
}

/// Something that the reader did to some lines, for a warning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Treatment {
    PaddedShortRow,
    JoinedSplitDate,
    MendedQuotes,
    /// A quoted cell holds lines that could be rows.
    KeptRowsInOneCell,
    SkippedZeros,
    FormulaWithoutResult,
    DecodedStrayByte,
    /// The input ends in a timestamp that is shorter than the others.
    ReadCutTimestamp,
}

/// How often a [`Treatment`] was given, and the first line that got it.
#[derive(Clone, Debug)]
pub struct LineRemark {
    pub treatment: Treatment,
    pub count: u64,
    pub first_line: u64,
    pub first_text: String,
}

impl LineRemark {
    pub fn of_line(treatment: Treatment, first_line: u64, text: &[u8]) -> LineRemark {
        const MOST_SHOWN: usize = 400;
        let first_text = String::from_utf8_lossy(&text[..text.len().min(MOST_SHOWN)]).into_owned();
        LineRemark {
            treatment,
            count: 1,
            first_line,
            first_text,
        }
    }
}

pub fn add_remark(remarks: &mut Vec<LineRemark>, new: LineRemark) {
    match remarks
        .iter_mut()
        .find(|remark| remark.treatment == new.treatment)
    {
        Some(remark) => remark.count += new.count,
        None => remarks.push(new),
    }
}

/// A late finding that changes how the whole input must be read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Revision {
    NotUtf8,
    NewColumn(String),
    /// A column holds `{"$date": …}` values.
    DatedColumn(String),
    /// A sheet has cells in these columns too.
    Wider(RangeInclusive<u32>),
    /// A log without years follows another, and starts in this one.
    Year(u16),
    /// A row looks like the header of another table.
    OtherTable,
    /// A column of a database holds values of these storage classes too.
    #[cfg(feature = "sqlite")]
    Holds {
        column: usize,
        classes: u8,
    },
}

impl Revision {
    /// Whether the chunk that brings it has no rows, as they could not be read without it.
    pub fn voids_its_chunk(&self) -> bool {
        match self {
            Revision::NotUtf8 => true,
            #[cfg(feature = "sqlite")]
            Revision::Holds { .. } => true,
            _ => false,
        }
    }
}

/// Rows that one thread converts at a time, with what the reader had to say of them.
#[derive(Default)]
pub struct Chunk {
    pub rows: usize,
    pub grid: Option<Grid>,
    pub columns: Vec<ChunkColumn>,
    /// Each row's line. Without them, a grid counts its own; typed input has none.
    pub lines: Option<Vec<u64>>,
    pub counted: Mutex<LineCount>,
    pub bad_records: Vec<BadRecord>,
    pub remarks: Vec<LineRemark>,
    pub account: Account,
    /// For each column, the kinds that its source's own types show. It may be empty.
    pub typed_kinds: Vec<CellKinds>,
    pub revisions: Vec<Revision>,
}

impl Chunk {
    pub fn of_batch(batch: &RecordBatch) -> Chunk {
        let columns = batch
            .columns()
            .iter()
            .cloned()
            .map(ChunkColumn::Array)
            .collect();
        Chunk {
            rows: batch.num_rows(),
            columns,
            ..Chunk::default()
        }
    }

    pub fn of_grid(grid: Grid, width: usize) -> Chunk {
        Chunk {
            rows: grid.rows,
            grid: Some(grid),
            columns: (0..width).map(ChunkColumn::InGrid).collect(),
            ..Chunk::default()
        }
    }

    /// A chunk whose cells are these pairs of positions in `data`, with a row for each of `lines`.
    pub fn of_spans(
        mut data: Vec<u8>,
        bounds: Vec<u32>,
        lines: Vec<u64>,
        width: usize,
        syntax: CsvSyntax,
    ) -> Chunk {
        data.extend([0; SLACK]);
        let grid = Grid {
            data,
            bounds,
            rows: lines.len(),
            stride: 2 * width.max(1),
            step: 2,
            gap: 0,
            syntax,
            quoting: Vec::new(),
            first_line: lines.first().copied().unwrap_or(1),
        };
        Chunk {
            lines: Some(lines),
            ..Chunk::of_grid(grid, width)
        }
    }

    pub fn array(&self, column: usize) -> Option<&ArrayRef> {
        self.columns.get(column)?.array()
    }

    pub fn text(&self, column: usize) -> Result<TextColumn<'_>> {
        self.text_of(self.columns.get(column))
    }

    /// The text of one of its columns, or of one derived from them. A column that is not there is all null.
    pub fn text_of(&self, column: Option<&ChunkColumn>) -> Result<TextColumn<'_>> {
        match (column, &self.grid) {
            (Some(ChunkColumn::InGrid(position)), Some(grid)) => {
                Ok(TextColumn::Grid(grid, *position))
            }
            (Some(ChunkColumn::Parts(parts)), _) => {
                let parts = parts.iter().map(|part| match part.array() {
                    Some(array) if array.data_type().is_numeric() => {
                        Ok(TextColumn::Numbers(array.clone()))
                    }
                    _ => self.text_of(Some(part)),
                });
                parts.collect::<Result<_>>().map(TextColumn::Parts)
            }
            _ => match column.and_then(ChunkColumn::array) {
                Some(array) => TextColumn::of(array),
                None => Ok(TextColumn::Utf8(StringArray::new_null(self.rows))),
            },
        }
    }

    /// The row's line, and its index within this chunk.
    pub fn place(&self, row: usize) -> Place {
        let line = match (&self.lines, &self.grid) {
            (Some(lines), _) => lines.get(row).copied(),
            (None, Some(grid)) => {
                (row < grid.rows).then(|| grid.line_of(row, &mut lock(&self.counted)))
            }
            (None, None) => None,
        };
        Place {
            file: None,
            line,
            row: Some(row as u64),
        }
    }
}
