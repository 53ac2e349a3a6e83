//! Delimited text as typed rows.

use super::line_rows::aside;
use crate::base::limits::MAX_COLUMNS;
use crate::kernel::lines::count_lines;
use crate::kernel::syntax::CsvSyntax;
use crate::layout::cell::Cell;
use crate::layout::row::{Flaw, MOST_ROWS, Row, Rows, usual_width};
use crate::layout::row_cells::RowCells;
use crate::syntax::comments::Comments;
use crate::syntax::delimited::{self, Extent, FieldQuotes, cell_text, is_blank};
use crate::syntax::lines::has_line_end;
use crate::syntax::mending;
use crate::table::account::PartKind;

const MOST_CELLS: usize = 400_000;

/// How many of the rows the caller will look into.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Look {
    IntoFew,
    IntoAll,
}

/// The first records of `text` that are not blank. One that is too wide is cut just over the limit.
pub fn read(
    text: &str,
    first_line: u64,
    syntax: CsvSyntax,
    extent: Extent,
    most_rows: usize,
    look: Look,
) -> Rows<'_> {
    let bytes = text.as_bytes();
    let next_quote_from = |start: usize| {
        let found = syntax
            .quote
            .and_then(|quote| memchr::memchr(quote, &bytes[start..]));
        found.map_or(usize::MAX, |len| start + len)
    };
    let mut next_quote = next_quote_from(0);
    let index = delimited::index(syntax, bytes, extent);
    let positions = &index.positions;
    let last_break = (extent == Extent::Whole).then_some(text.len());
    let breaks = positions[1..]
        .iter()
        .map(|at| *at as usize)
        .chain(last_break);

    let mut rows = Vec::with_capacity(MOST_ROWS.min(positions.len()));
    let splits_now = look == Look::IntoAll || index.has_stray_quote;
    let mut fields: Vec<&str> = Vec::new();
    let mut width = 0;
    let mut field_start = 0;
    let mut row_start = 0;
    let mut line = first_line;
    let mut follows_blank = false;
    let mut cell_count = 0;
    for at in breaks {
        if at < field_start {
            continue;
        }
        if splits_now && fields.len() <= MAX_COLUMNS {
            fields.push(&text[field_start..at]);
        }
        width += 1;
        field_start = at + 1 + usize::from(bytes[at..].starts_with(b"\r\n"));
        if bytes.get(at) == Some(&syntax.separator) {
            continue;
        }
        let record = &text[row_start..at];
        let has_quotes = next_quote < at;
        if has_quotes {
            next_quote = next_quote_from(at);
        }
        let spans_lines = has_quotes && has_line_end(record.as_bytes());
        let inner_lines = if spans_lines {
            count_lines(record.as_bytes())
        } else {
            0
        };
        let lines = line..line + inner_lines + 1;
        line = lines.end;
        row_start = field_start;
        let is_filled = !is_blank(record.as_bytes(), syntax);
        if is_filled && (rows.len() >= most_rows || cell_count >= MOST_CELLS) {
            return Rows {
                rows,
                ..Rows::default()
            };
        }
        if is_filled {
            // PERF: a row is filled where it will stay, as moving a fresh one stalls the processor.
            let row = rows.push_mut(Row {
                lines,
                text: record.into(),
                cells: RowCells::of_record(record, syntax, width),
                follows_blank,
                flaw: None,
            });
            cell_count += row.width();
            if splits_now && (has_quotes || syntax.padded) {
                let (cells, flaw) = unquoted_cells(syntax, record, &fields);
                row.cells = cells.into();
                row.flaw = flaw;
            } else if splits_now {
                row.cells = Vec::from_iter(fields.iter().copied().map(Cell::new)).into();
            }
        }
        width = 0;
        follows_blank = !is_filled;
        fields.clear();
    }
    Rows {
        rows,
        are_all: extent == Extent::Whole,
        ..Rows::default()
    }
}

fn unquoted_cells<'a>(
    syntax: CsvSyntax,
    record: &str,
    fields: &[&'a str],
) -> (Vec<Cell<'a>>, Option<Flaw>) {
    let is_sound = |field: &&str| FieldQuotes::of(syntax, field.as_bytes()) == FieldQuotes::Sound;
    let as_written = || {
        fields
            .iter()
            .map(|field| Cell::new(cell_text(syntax, field)))
            .collect()
    };
    if fields.iter().all(is_sound) {
        return (as_written(), None);
    }
    match mending::with_inner_quotes(syntax, record) {
        Some(cells) => (
            cells
                .into_iter()
                .take(MAX_COLUMNS + 1)
                .map(Cell::new)
                .collect(),
            Some(Flaw::InnerQuotes),
        ),
        None => (as_written(), Some(Flaw::Misquoted)),
    }
}

/// A stray quote in a header must not cost the names. Where the first row has one, and no values, its quotes are
/// left out if that gives it the usual width.
pub fn split_misquoted_names(rows: &mut [Row<'_>], syntax: CsvSyntax) {
    let (Some(first), Some(quote)) = (rows.first().filter(|row| row.flaw.is_some()), syntax.quote)
    else {
        return;
    };
    let names = first.text.split(char::from(syntax.separator));
    let cells: Vec<Cell<'_>> = names
        .map(|name| Cell::new(name.trim().trim_matches(char::from(quote)).to_owned()))
        .collect();
    let width = usual_width(rows);
    let is_sound = first.flaw == Some(Flaw::InnerQuotes) && first.width() == width;
    if !is_sound && cells.len() == width && !cells.iter().any(|cell| cell.class().is_value()) {
        rows[0].cells = cells.into();
    }
}

/// Moves the comments out of the rows. Where the table's `width` is not known yet, a line that
/// might be its header stays.
pub fn set_comments_aside(sample: &mut Rows<'_>, comments: &Comments, width: Option<usize>) {
    let is_marked = |row: &Row<'_>| comments.marks(row.text.as_bytes());
    if !sample.rows.iter().any(is_marked) {
        return;
    }
    let comments = match comments {
        Comments::Expected if width.is_none() => &Comments::Possible,
        other => other,
    };
    let width = width.unwrap_or_else(|| usual_width(&sample.rows));
    let is_comment = |row: &mut Row<'_>| comments.covers(row.text.as_bytes(), row.width(), width);
    let found = sample.rows.extract_if(.., is_comment);
    sample
        .asides
        .extend(found.map(|row| aside(PartKind::Comment, row.line(), &row.text)));
}
