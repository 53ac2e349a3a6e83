//! What a reading of a text leaves unexplained, in the terms that all kinds share.
//!
//! A weight of 100 is about as bad as every line being a bad row. Delimited text with a header and timestamps comes to
//! at most 55, and without a header to 115. Columns parted by spaces start at 60, and a log at 170.

use crate::layout::arbiter::Leftover;
use crate::layout::cell::{Class, starts_with_digit};
use crate::layout::extent::table::Table;
use crate::layout::row::{Flaw, Row, later_half};
use crate::syntax::stamp_prefix::starts_with_timestamp;

pub const NO_HEADER: Leftover = Leftover::new("it has no header", 60);
pub const LINES_ABOVE: Leftover = Leftover::new("there are lines above the first row", 25);
const TITLES: Leftover = Leftover::new("there are lines above the header", 5);
const ROWS_ABOVE: Leftover =
    Leftover::new("some lines above the table start with a timestamp", 200);
const NO_TIMESTAMPS: Leftover = Leftover::new("it has no column of timestamps", 100);
const TEXT: Leftover = Leftover::new("some columns are text, not numbers or timestamps", 50);
const FEW_COLUMNS: Leftover = Leftover::new("it has few columns", 6);
const ODD_HEADER: Leftover = Leftover::new("the header and the rows differ in width", 15);
const UNSPLIT_ROWS: Leftover = Leftover::new("some lines are not split at all", 200);
const LONG_ROWS: Leftover = Leftover::new("some rows have too many cells", 100);
const SHORT_ROWS: Leftover = Leftover::new("some rows have too few cells", 60);
const MISQUOTED_ROWS: Leftover = Leftover::new("some quotes do not end their fields", 100);
const INNER_QUOTES: Leftover =
    Leftover::new("some quoted fields hold quotes that are not escaped", 40);

/// For a table that was found among `rows`.
pub fn leftovers(rows: &[Row<'_>], table: &Table) -> Vec<Leftover> {
    let profile = &table.profile;
    let header = table
        .header_in(rows)
        .filter(|row| is_believable_header(row, table));
    let has_lines_above = rows
        .first()
        .is_some_and(|first| first.line() < table.top_line);
    let text_columns = profile.columns(Class::Text).count();
    let filled_columns = profile.width() - profile.columns(Class::Empty).count();
    let mut all = vec![
        NO_HEADER.when(header.is_none()),
        if header.is_some() {
            TITLES
        } else {
            LINES_ABOVE
        }
        .when(has_lines_above),
        ODD_HEADER.when(header.is_some_and(|header| header.width() != profile.width())),
        NO_TIMESTAMPS.when(!profile.has(Class::Stamp)),
        TEXT.share(text_columns, filled_columns),
        Leftover::new(
            FEW_COLUMNS.what,
            FEW_COLUMNS.weight / profile.width().max(1) as u64,
        ),
    ];
    let above = rows.iter().take_while(|row| row.line() < table.top_line);
    all.push(ROWS_ABOVE.share(
        above.filter(|row| starts_with_timestamp(&row.text)).count(),
        rows.len(),
    ));
    let judged = later_half(table.rows_in(rows));
    all.extend(ragged_rows(judged, profile.width()));
    all.extend(misquoted_rows(judged));
    all
}

/// Among words alone any first line passes for a header, but one with numbers in it is no evidence of a table.
/// Nor is one that starts with a timestamp, which the separator has cut.
fn is_believable_header(header: &Row<'_>, table: &Table) -> bool {
    let words = || {
        header
            .filled_cells()
            .flat_map(|cell| cell.split(|mark: char| !mark.is_alphanumeric() && mark != '_'))
    };
    !starts_with_timestamp(&header.text)
        && (table.profile.is_typed() || !words().any(starts_with_digit))
}

pub fn ragged_rows(rows: &[Row<'_>], width: usize) -> [Leftover; 3] {
    let share = |leftover: Leftover, test: &dyn Fn(&Row<'_>) -> bool| {
        leftover.share(rows.iter().filter(|row| test(row)).count(), rows.len())
    };
    let is_unsplit = |row: &Row<'_>| row.width() == 1 && width > 1 && row.class(0) == Class::Text;
    [
        share(UNSPLIT_ROWS, &is_unsplit),
        share(LONG_ROWS, &|row| row.reaches_past(width)),
        share(SHORT_ROWS, &|row| row.width() < width && !is_unsplit(row)),
    ]
}

pub fn misquoted_rows(rows: &[Row<'_>]) -> [Leftover; 2] {
    let count = |flaw: Flaw| rows.iter().filter(|row| row.flaw == Some(flaw)).count();
    [
        MISQUOTED_ROWS.share(count(Flaw::Misquoted), rows.len()),
        INNER_QUOTES.share(count(Flaw::InnerQuotes), rows.len()),
    ]
}
