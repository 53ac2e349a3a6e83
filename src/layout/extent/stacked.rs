//! A header of several rows, in which a column's name is its parts.

use std::collections::HashSet;
use std::ops::Range;

use super::top::{Top, TopRows};
use crate::base::code::Code;
use crate::base::message::{message, setting};
use crate::base::share::Share;
use crate::detect::header::HeaderHints;
use crate::layout::cell::{Cell, Class, has_digit};
use crate::layout::row::Row;
use crate::settings::declared::Settings;
use crate::table::account::Account;

/// Without `headerRows`, no more rows above or below a header are tried.
const MOST_FURTHER_ROWS: usize = 3;

/// One row of names from several. With `spreads`, a part also stands for the blank cells after it,
/// as a merged cell does.
pub fn joined<'a>(rows: &[Row<'a>], spreads: bool) -> Row<'a> {
    let width = rows.iter().map(Row::width).max().unwrap_or(0);
    let mut parts = vec![""; rows.len()];
    let mut names = Vec::new();
    for column in 0..width {
        let highest = rows.iter().position(|row| row.is_filled(column));
        // The first column mostly has the dates, and is in no group.
        let is_in_group = spreads && column > 1 && highest.is_some();
        let first_own = highest.filter(|_| is_in_group).unwrap_or(0);
        for (part, row) in parts.iter_mut().zip(rows).skip(first_own) {
            *part = row.cell(column);
        }
        let mut name: Vec<&str> = parts
            .iter()
            .copied()
            .filter(|part| !part.is_empty())
            .collect();
        name.dedup();
        names.push(Cell::new(name.join(" ")));
    }
    Row {
        cells: names.into(),
        ..rows[0].clone()
    }
}

/// The rows that name the columns together, if they are more than the one that was found.
///
/// A header whose names are whole and distinct stays as it is, so a title or a row of units is never joined to it.
pub fn rows_of_names(
    sample: &TopRows<'_>,
    top: Top,
    settings: &Settings,
    account: &mut Account,
) -> Option<Range<usize>> {
    let given = &settings.table;
    let header = top.header?;
    let rows = sample.rows;
    if let Some(count) = given.header_rows.filter(|count| *count > 1) {
        let above = (header.saturating_sub(count - 1)..header)
            .rev()
            .take_while(|index| is_upper_part(sample, *index));
        let starts = above
            .chain([header])
            .filter(|start| start + count <= rows.len());
        let faults = |start: &usize| {
            let has_data = rows[*start..start + count]
                .iter()
                .skip(1)
                .any(|row| sample.profile.is_surely_data(row));
            (
                has_data,
                faulty_names(sample, &joined(&rows[*start..start + count], true)),
                *start,
            )
        };
        let start = starts.min_by_key(faults).unwrap_or(header);
        return Some(start..start + count);
    }
    if given.header_rows.is_some()
        || given.header.is_some()
        || given.unit_rows.is_some()
        || !sample.profile.is_typed()
    {
        return None;
    }
    let above = (0..header)
        .rev()
        .take(MOST_FURTHER_ROWS)
        .take_while(|index| is_upper_part(sample, *index))
        .count();
    let below = (header + 1..rows.len())
        .take(MOST_FURTHER_ROWS)
        .take_while(|index| is_lower_part(sample, top, *index))
        .count();
    if above + below == 0 {
        return None;
    }
    let lacks_date_name =
        above > 0 && !rows[header].is_filled(0) && is_time_like(&rows[header - 1]);
    if faulty_names(sample, &rows[header]) == 0 && !lacks_date_name {
        if above > 0 && is_row_of_groups(&rows[header - 1]) {
            let start = format!(
                "line {} may group the columns below it; ",
                rows[header - 1].line()
            );
            account.warnings.push(Code::LayoutGuessed.note(message![
                start,
                setting("headerRows").to(2),
                " joins it to their names"
            ]));
        }
        return None;
    }
    // One name that comes twice among many is chance, and the rows below it are descriptions.
    let below = if has_groups(sample, &rows[header]) {
        below
    } else {
        0
    };
    let highest_start = header - usize::from(lacks_date_name);
    let ranges = (header - above..=highest_start)
        .flat_map(|start| (header + 1..=header + 1 + below).map(move |end| start..end));
    let names = ranges
        .filter(|names| {
            names.len() > 1 && faulty_names(sample, &joined(&rows[names.clone()], true)) == 0
        })
        .min_by_key(|names| names.len())?;
    // pandas gives the name of its index a row of its own.
    let has_index_row = names.end <= header + below
        && rows[names.end].filled() == 1
        && rows[names.end].is_filled(0);
    Some(names.start..names.end + usize::from(has_index_row))
}

/// How many columns with cells have no name, or that of another. The first column needs none.
fn faulty_names(sample: &TopRows<'_>, header: &Row<'_>) -> usize {
    let classes = &sample.profile.classes;
    let mut seen = HashSet::new();
    let is_faulty = |column: &usize| match header.cell(*column) {
        "" => *column > 0,
        name => !seen.insert(name),
    };
    (0..classes.len())
        .filter(|column| classes[*column] != Class::Empty)
        .filter(is_faulty)
        .count()
}

/// Whether names are missing, or come again side by side or throughout, as those of groups of columns do.
fn has_groups(sample: &TopRows<'_>, header: &Row<'_>) -> bool {
    const THROUGHOUT_PERCENT: u64 = 25;
    let width = sample.profile.reach;
    let continues_group =
        |column: usize| !header.is_filled(column) || header.cell(column) == header.cell(column - 1);
    (1..width).any(continues_group)
        || Share::of(faulty_names(sample, header), width).is_at_least(THROUGHOUT_PERCENT)
}

fn is_time_like(row: &Row<'_>) -> bool {
    HeaderHints::read(row.cell(0)).is_time_like()
}

/// Whether a row touches the one below it, and is neither a title nor a key with its value.
fn is_upper_part(sample: &TopRows<'_>, index: usize) -> bool {
    let row = &sample.rows[index];
    let is_pair = row.is_filled(0) && row.reach() == 2 && has_digit(row.cell(1));
    row.reach() > 1
        && row.reach() <= sample.profile.width()
        && row.flaw.is_none()
        && !sample.profile.is_set_apart(&sample.rows[index + 1])
        && !sample.profile.is_dated(row)
        && !is_pair
        && !row.cell(0).ends_with(':')
        && !row.text.starts_with('#')
}

/// Whether a row touches the one above it, and is no data.
fn is_lower_part(sample: &TopRows<'_>, top: Top, index: usize) -> bool {
    let row = &sample.rows[index];
    let profile = sample.profile;
    let is_names = || index < sample.first_data && !row.has_value() && profile.misfits(row) > 1;
    row.flaw.is_none() && !profile.is_set_apart(row) && (index < top.first_row || is_names())
}

/// `,Temperature,,Wind,`.
fn is_row_of_groups(row: &Row<'_>) -> bool {
    !row.is_filled(0) && row.filled() > 1
}
