//! Columns that spaces part: by where their fields stand, by counting fields, or at wide gaps.

use std::ops::Range;

use super::boxed::{is_row_count, is_rule};
use super::comments::Comments;
use super::fields::{Fields, scanned_fields, spaced_fields};
use super::lines::{LineKind, LineSyntax};
use crate::kernel::fields::Span;
use crate::table::account::PartKind;

/// How the fields of a line make cells.
#[derive(Clone, Debug, PartialEq)]
pub enum Grouping {
    Placed(Vec<ColumnPlace>),
    /// Each cell takes this many fields. If the last is text, it takes the rest of the line.
    Counted {
        fields: Vec<usize>,
        ends_in_text: bool,
    },
    /// A tab or several spaces end a cell, and one space does not. A row has this many cells.
    Gapped(usize),
}

impl Grouping {
    pub fn width(&self) -> usize {
        match self {
            Grouping::Placed(columns) => columns.len(),
            Grouping::Counted { fields, .. } => fields.len(),
            Grouping::Gapped(width) => *width,
        }
    }

    fn make_cells(
        &self,
        line: &str,
        fields: impl Fields,
        cells: &mut Vec<Range<usize>>,
    ) -> LineKind {
        match self {
            Grouping::Placed(columns) => return split_placed(columns, line, fields, cells),
            Grouping::Counted {
                fields: counts,
                ends_in_text,
            } => split_counted(counts.iter().copied(), *ends_in_text, fields, cells),
            Grouping::Gapped(_) => split_gapped(line, fields, cells),
        }
        LineKind::Row
    }
}

/// Where a column stands in the lines of the sample.
#[derive(Clone, Debug, PartialEq)]
pub struct ColumnPlace {
    /// In characters.
    pub span: Range<usize>,
    /// The number of fields in a usual cell.
    pub fields: usize,
    pub is_text: bool,
}

/// The lines of one table that is laid out with spaces.
#[derive(Clone)]
pub struct Spaced {
    pub grouping: Grouping,
    pub comments: Comments,
    /// As it is written, to know it when it comes again.
    pub header: Option<String>,
}

impl Spaced {
    fn make_cells(
        &self,
        line: &str,
        fields: impl Fields,
        cells: &mut Vec<Range<usize>>,
    ) -> LineKind {
        if self.header.as_deref() == Some(line) {
            LineKind::Aside(PartKind::RepeatedHeader)
        } else if self.comments.marks(line.as_bytes()) {
            LineKind::Aside(PartKind::Comment)
        } else if is_rule(line) || is_row_count(line) {
            LineKind::Aside(PartKind::Frame)
        } else {
            self.grouping.make_cells(line, fields, cells)
        }
    }
}

impl LineSyntax for Spaced {
    fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) -> LineKind {
        self.make_cells(line, spaced_fields(line, false), cells)
    }

    fn split_scanned(
        &self,
        line: &str,
        fields: &[Span],
        cells: &mut Vec<Range<usize>>,
    ) -> LineKind {
        self.make_cells(line, scanned_fields(fields), cells)
    }
}

impl LineSyntax for Grouping {
    fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) -> LineKind {
        self.make_cells(line, spaced_fields(line, false), cells)
    }
}

fn split_counted(
    counts: impl Iterator<Item = usize>,
    ends_in_text: bool,
    mut fields: impl Fields,
    cells: &mut Vec<Range<usize>>,
) {
    for count in counts {
        let cell = fields.by_ref().take(count);
        cells.extend(cell.reduce(|first, last| first.start..last.end));
    }
    match cells.last_mut().filter(|_| ends_in_text) {
        Some(last) => last.end = fields.last().map_or(last.end, |field| field.end),
        None => cells.extend(fields),
    }
}

fn split_gapped(line: &str, fields: impl Fields, cells: &mut Vec<Range<usize>>) {
    for field in fields {
        match cells.last_mut() {
            Some(last) if &line[last.end..field.start] == " " => last.end = field.end,
            _ => cells.push(field),
        }
    }
}

/// How well the fields of a line keep to the columns' places.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Alignment {
    Good,
    /// A field lies between two columns, or a cell has more fields than is usual.
    Doubtful,
    /// A field reaches into the next column, or has been pushed out of its own.
    Broken,
}

/// By place, which alone tells where a blank cell is. A line that is out of step, as after a value too long for its
/// column, is split by its gaps or by count if one of those fills every column.
fn split_placed(
    columns: &[ColumnPlace],
    line: &str,
    fields: impl Fields,
    cells: &mut Vec<Range<usize>>,
) -> LineKind {
    let alignment = place_fields(columns, line, fields.clone(), cells);
    if alignment == Alignment::Good {
        return LineKind::Row;
    }
    let mut other = Vec::new();
    split_gapped(line, fields.clone(), &mut other);
    let joins_values = |(cell, column): (&Range<usize>, &ColumnPlace)| {
        let cell = &line[cell.clone()];
        !column.is_text
            && cell.ends_with(|last: char| last.is_ascii_digit())
            && spaced_fields(cell, false).count() > column.fields
    };
    if other.len() != columns.len() || other.iter().zip(columns).any(joins_values) {
        other.clear();
        let counts = columns.iter().map(|column| column.fields);
        if fields.clone().count() == counts.clone().sum::<usize>() {
            split_counted(counts, false, fields, &mut other);
        }
    }
    if !other.is_empty() {
        *cells = other;
    } else if alignment == Alignment::Broken {
        return LineKind::Bad("it does not line up with the table's columns");
    }
    LineKind::Row
}

fn place_fields(
    columns: &[ColumnPlace],
    line: &str,
    fields: impl Fields,
    cells: &mut Vec<Range<usize>>,
) -> Alignment {
    cells.resize(columns.len(), 0..0);
    let is_ascii = line.is_ascii();
    let mut counted = (0, 0);
    let mut place_of = |at: usize| {
        if is_ascii {
            return at;
        }
        let (bytes, characters) = counted;
        counted = (at, characters + line[bytes..at].chars().count());
        counted.1
    };
    let mut alignment = Alignment::Good;
    let mut index = 0;
    let mut fields_in_cell = 0;
    for field in fields {
        let place = place_of(field.start)..place_of(field.end);
        let is_next_word = fields_in_cell > 0 && field.start == cells[index].end + 1;
        while let Some(next) = columns.get(index + 1) {
            let column = &columns[index];
            if place.start < column.span.end {
                if place.end > next.span.start {
                    alignment = Alignment::Broken;
                }
                break;
            }
            if place.end <= next.span.start {
                if fields_in_cell > 0 && is_next_word && column.is_text {
                    break;
                }
                alignment = alignment.max(Alignment::Doubtful);
                let is_nearer = place.start - column.span.end <= next.span.start - place.end;
                if fields_in_cell == 0 && is_nearer {
                    break;
                }
            }
            index += 1;
            fields_in_cell = 0;
        }
        fields_in_cell += 1;
        if fields_in_cell == 1 {
            cells[index] = field;
            continue;
        }
        cells[index].end = field.end;
        let column = &columns[index];
        let is_last_text = column.is_text && index + 1 == columns.len();
        if fields_in_cell > column.fields && !column.is_text && place.end > column.span.end {
            alignment = Alignment::Broken;
        } else if fields_in_cell > column.fields
            && !is_last_text
            && !(column.is_text && is_next_word)
        {
            alignment = alignment.max(Alignment::Doubtful);
        }
    }
    alignment
}
