//! A chunk of any input, as the converter sees it: readers make these, and nothing in them is typed yet.

mod grid;
mod interner;
mod text;

use std::sync::OnceLock;

use arrow_array::ArrayRef;
use arrow_schema::FieldRef;
pub use grid::{Grid, count_lines, unquote};
pub use interner::Interner;
pub use text::{Scratch, TextColumn};

use crate::error::{Error, Place, Result};
use crate::report::InputReport;

/// Rows are converted this many at a time, so that working arrays stay in the first-level cache.
pub const BLOCK_ROWS: usize = 1024;
pub const MAX_COLUMNS: usize = 20_000;
/// Spare bytes after a buffer's last value, which let the kernels load past it.
pub const SLACK: usize = 96;

pub fn blocks(rows: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..rows).step_by(BLOCK_ROWS).map(move |start| start..rows.min(start + BLOCK_ROWS))
}

pub fn check_column_count(count: usize) -> Result<()> {
    match count {
        ..=MAX_COLUMNS => Ok(()),
        _ => Err(Error::limit("the table has more than the limit of 20,000 columns")),
    }
}

/// One input, before its rows.
#[derive(Clone, Debug, Default)]
pub struct Source {
    pub name: Option<String>,
    pub columns: Vec<SourceColumn>,
    /// Cells that a workbook holds as dates arrive as ISO text, whatever format is enforced.
    pub has_date_cells: bool,
    pub report: Option<InputReport>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct SourceColumn {
    pub name: String,
    /// `None` for text whose type is to be detected.
    pub field: Option<FieldRef>,
    /// A nameless last column, which is dropped if it is empty: a trailing separator made it.
    pub is_trailing: bool,
    /// It is known to be text, whatever its cells look like.
    pub is_text: bool,
}

impl SourceColumn {
    pub fn untyped(name: String) -> SourceColumn {
        SourceColumn { name, field: None, is_trailing: false, is_text: false }
    }
}

impl Source {
    pub fn of_schema(schema: &arrow_schema::Schema) -> Source {
        let column = |field: &FieldRef| SourceColumn {
            field: Some(field.clone()),
            ..SourceColumn::untyped(field.name().clone())
        };
        Source { columns: schema.fields().iter().map(column).collect(), ..Source::default() }
    }
}

pub enum Body {
    Grid(Grid),
    Arrays(Vec<ArrayRef>),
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
    SkippedComment,
    SkippedRepeatedHeader,
    SkippedFooter,
    DecodedStrayByte,
}

#[derive(Clone, Debug)]
pub struct Remark {
    pub treatment: Treatment,
    pub count: u64,
    pub first_line: u64,
    pub first_text: String,
}

pub fn add_remark(remarks: &mut Vec<Remark>, new: Remark) {
    match remarks.iter_mut().find(|remark| remark.treatment == new.treatment) {
        Some(remark) => remark.count += new.count,
        None => remarks.push(new),
    }
}

/// A late finding that changes how the whole input must be read.
#[derive(Clone, Debug, PartialEq)]
pub enum Revision {
    NotUtf8,
    NewColumn(String),
}

pub struct Table {
    pub rows: usize,
    pub body: Body,
    /// Each row's line. A grid works them out when first asked; typed input has none.
    pub lines: OnceLock<Vec<u64>>,
    /// For JSON: whether each column held a string, which must not become a number.
    pub has_strings: Vec<bool>,
    pub bad_records: Vec<BadRecord>,
    pub remarks: Vec<Remark>,
    pub revisions: Vec<Revision>,
}

impl Table {
    pub fn new(rows: usize, body: Body) -> Table {
        let (bad_records, remarks, revisions) = Default::default();
        Table { rows, body, lines: OnceLock::new(), has_strings: Vec::new(), bad_records, remarks, revisions }
    }

    pub fn of_batch(batch: &arrow_array::RecordBatch) -> Table {
        Table::new(batch.num_rows(), Body::Arrays(batch.columns().to_vec()))
    }

    pub fn array(&self, column: usize) -> Option<&ArrayRef> {
        match &self.body {
            Body::Grid(_) => None,
            Body::Arrays(arrays) => arrays.get(column),
        }
    }

    pub fn text(&self, column: usize) -> Result<TextColumn<'_>> {
        match &self.body {
            Body::Grid(grid) => Ok(TextColumn::Grid(grid, column)),
            Body::Arrays(arrays) => TextColumn::of(&arrays[column]),
        }
    }

    /// The row's line, and its index within this table.
    pub fn place(&self, row: usize) -> Place {
        let line = match &self.body {
            Body::Grid(grid) if row < 16 => grid.lines().nth(row),
            Body::Grid(grid) => self.lines.get_or_init(|| grid.lines().collect()).get(row).copied(),
            Body::Arrays(_) => self.lines.get().and_then(|lines| lines.get(row).copied()),
        };
        Place { file: None, line, row: Some(row as u64) }
    }
}
