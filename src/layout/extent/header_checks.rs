//! What a reading of the top of a table leaves unexplained. Each check looks at one thing.

use super::top::{LOOK_AHEAD, Top, TopRows};
use super::units;
use crate::base::share::Share;
use crate::layout::arbiter::Leftover;
use crate::layout::cell::{Class, has_digit};
use crate::layout::profile::Profile;
use crate::layout::row::Row;

type Check = fn(&TopRows<'_>, Top) -> Leftover;

/// The weights form three ranks. Up to 12, a doubt about one line. At 30, timestamps without a name, which outweigh
/// any such doubt. From 40, a line that is something else, even if it has a word like "date".
pub const CHECKS: [Check; 11] = [
    rows_above,
    names_above,
    misfits_in_the_table,
    nameless_timestamps,
    fewer_names_than_another_row,
    narrow_header,
    numbers_in_header,
    header_is_a_title,
    header_is_a_comment,
    header_is_units,
    units_set_apart,
];

/// What it costs to give up a whole table, beside one for each of its rows.
const ANOTHER_TABLE: u64 = 12;
const SOMETHING_ELSE: u64 = 40;

fn header_row<'a>(sample: &TopRows<'a>, top: Top) -> Option<&'a Row<'a>> {
    Some(&sample.rows[top.header?])
}

/// Whether a blank line or a title parts row `upper` from row `lower`.
fn are_parted(sample: &TopRows<'_>, upper: usize, lower: usize) -> bool {
    let profile = sample.profile;
    let is_title = |row: &Row<'_>| {
        profile.is_sparse(row) && !profile.could_be_data(row) && !units::is_units(profile, row)
    };
    let mut between = sample.rows[upper + 1..=lower].iter();
    between.any(|row| profile.is_set_apart(row) || is_title(row))
}

/// Whether a possible header stands above this one, with nothing to part them.
fn has_rival_above(sample: &TopRows<'_>, header: usize) -> bool {
    let nearest = sample
        .possible_headers
        .iter()
        .rfind(|other| **other < header);
    nearest.is_some_and(|other| !are_parted(sample, *other, header))
}

fn rows_above(sample: &TopRows<'_>, top: Top) -> Leftover {
    let count = top.start().saturating_sub(sample.first_data) as u64;
    Leftover::new("rows above it fit the table", ANOTHER_TABLE + count).when(count > 0)
}

fn names_above(sample: &TopRows<'_>, top: Top) -> Leftover {
    const RIVAL_ABOVE: Leftover = Leftover::new("a line above it could be the header", 5);
    /// A long list of metadata weighs no more than a short one, or it would outweigh a header that
    /// names the timestamps.
    const MOST_RIVALS: usize = 4;
    let profile = sample.profile;
    let starts_afresh = header_row(sample, top)
        .is_some_and(|header| profile.is_typed() && profile.is_all_names(header));
    let above = sample
        .possible_headers
        .iter()
        .rev()
        .filter(|other| **other < top.start());
    let rivals =
        above.take_while(|other| !starts_afresh || !are_parted(sample, **other, top.start()));
    RIVAL_ABOVE.times(rivals.take(MOST_RIVALS).count() as u64)
}

pub fn misfits_in_the_table(sample: &TopRows<'_>, top: Top) -> Leftover {
    const ODD_ROW: u64 = 3;
    const NAMES: u64 = 10;
    let TopRows { rows, profile, .. } = *sample;
    let header = header_row(sample, top);
    let is_data = |index: &usize| profile.is_surely_data(&rows[*index]);
    let first_data = (top.start().max(sample.first_data)..sample.search_end())
        .find(is_data)
        .unwrap_or(sample.first_data);
    let weight = |index: usize| {
        let row = &rows[index];
        let rows_below = (rows.len() - index - 1).min(LOOK_AHEAD + 1) as u64;
        let is_names = profile.is_all_names(row);
        let is_repeat = || header.is_some_and(|header| header.text == row.text);
        if is_names && is_repeat() || index >= first_data && !(is_names && rows_below > 0) {
            0
        } else if is_names && profile.is_set_apart(row) {
            ANOTHER_TABLE + rows_below
        } else if is_names && (profile.has(Class::Number) || profile.names_the_timestamps(row)) {
            NAMES
        } else if profile.misfits(row) > 0 || !profile.could_be_data(row) {
            ODD_ROW
        } else {
            0
        }
    };
    let searched = top.first_row..sample.search_end();
    Leftover::new(
        "some of its first rows do not fit",
        searched.map(weight).sum(),
    )
    .when(profile.is_typed())
}

fn nameless_timestamps(sample: &TopRows<'_>, top: Top) -> Leftover {
    let profile = sample.profile;
    let is_named = header_row(sample, top).is_some_and(|row| profile.names_the_timestamps(row));
    Leftover::new("no name says what the timestamps are", 30)
        .when(profile.has(Class::Stamp) && !is_named)
}

/// The upper row of a header with merged cells names fewer columns than the lower.
fn fewer_names_than_another_row(sample: &TopRows<'_>, top: Top) -> Leftover {
    const AS_MANY_PERCENT: u64 = 80;
    // The column of dates often has no name.
    let names = |row: &Row<'_>| {
        (row.filled() + usize::from(!row.is_filled(0))).min(sample.profile.reach.max(1))
    };
    let has_fewer = header_row(sample, top).is_some_and(|header| {
        let header_names = names(header);
        let mut others = sample
            .possible_headers
            .iter()
            .map(|other| &sample.rows[*other]);
        header_names < sample.profile.reach
            && others
                .any(|other| !Share::of(header_names, names(other)).is_at_least(AS_MANY_PERCENT))
    });
    Leftover::new("another line names more columns", 2 * SOMETHING_ELSE).when(has_fewer)
}

fn narrow_header(sample: &TopRows<'_>, top: Top) -> Leftover {
    let profile = sample.profile;
    let is_narrow = header_row(sample, top)
        .is_some_and(|row| row.width() != profile.width() && row.reach() < profile.reach);
    let weight = if sample.possible_headers.is_empty() {
        1
    } else {
        6
    };
    Leftover::new("it has fewer cells than the rows", weight).when(is_narrow)
}

/// How many of a possible header's cells are numbers above numbers, and no names.
fn numbers_among_names(profile: &Profile, row: &Row<'_>) -> usize {
    if profile.is_scale(row) || profile.is_counting(row) || profile.names_the_timestamps(row) {
        return 0;
    }
    profile.count(row, Class::Number, Class::Number)
}

/// Whether a possible header could be a row with some bad cells, as `pending,12.5` could.
pub fn has_numbers_like_a_row(profile: &Profile, row: &Row<'_>) -> bool {
    let numbers = numbers_among_names(profile, row);
    numbers > profile.misfits_among_numbers(row) && numbers >= profile.misfits(row)
}

/// It weighs as much as a table without names that starts with an odd row, so that the two tie.
fn numbers_in_header(sample: &TopRows<'_>, top: Top) -> Leftover {
    /// A few numbers may be names, if they stand among many words.
    const FEW: usize = 2;
    const TELLING_PERCENT: u64 = 25;
    let has_numbers = header_row(sample, top).is_some_and(|row| {
        let numbers = numbers_among_names(sample.profile, row);
        numbers > FEW
            || numbers > 0
                && Share::of(numbers, sample.profile.misfits(row)).is_at_least(TELLING_PERCENT)
    });
    Leftover::new("it has numbers where the rows have them", 11).when(has_numbers)
}

/// `Sales report, March 2024` or `Date range,Last 7 days`, right above a row of plain names.
fn header_is_a_title(sample: &TopRows<'_>, top: Top) -> Leftover {
    const MOST_TITLES: usize = 5;
    const TITLE: Leftover = Leftover::new("it reads like a title", SOMETHING_ELSE);
    let profile = sample.profile;
    let Some([header, below @ ..]) = top.header.map(|header| &sample.rows[header..]) else {
        return TITLE.when(false);
    };
    let is_names =
        |row: &&Row<'_>| profile.is_all_names(row) && !units::is_plainly_units(profile, row);
    let above_rows = below
        .iter()
        .take(MOST_TITLES)
        .take_while(|row| !profile.is_surely_data(row));
    let Some(next) = above_rows.filter(is_names).last() else {
        return TITLE.when(false);
    };
    let words = |row: &Row<'_>| row.filled_cells().flat_map(str::split_whitespace).count();
    let is_pair = header.filled() == 2 && words(header) > words(next);
    let is_sentence = header.is_padded() && !next.is_padded() && words(header) >= words(next);
    let has_value = header.has_value() && header.filled() <= 3 && !profile.is_counting(header);
    let has_label = header.cell(0).ends_with(':');
    if is_sentence || has_value || has_label || is_pair && has_digit(header.cell(1)) {
        TITLE
    } else {
        Leftover::new("it reads like a key and its value", 6).when(is_pair && profile.is_typed())
    }
}

fn header_is_a_comment(sample: &TopRows<'_>, top: Top) -> Leftover {
    let is_comment = matches!(
        top.header.map(|header| &sample.rows[header..]),
        Some([header, next, ..]) if header.text.starts_with("# ")
            && sample.profile.is_all_names(next)
            && !(next.text.starts_with('#') && units::is_units(sample.profile, next))
    );
    Leftover::new("it is a comment", 3 * SOMETHING_ELSE).when(is_comment)
}

/// Units, or one of the rows in which a statistics office describes each series.
fn header_is_units(sample: &TopRows<'_>, top: Top) -> Leftover {
    let profile = sample.profile;
    let is_units = top.header.is_some_and(|header| {
        let row = &sample.rows[header];
        let looks_so = || {
            units::is_units(profile, row) && !profile.names_the_timestamps(row)
                || units::rows_of_descriptions(profile, &sample.rows[header + 1..]) > 2
        };
        has_rival_above(sample, header) && looks_so()
    });
    Leftover::new(
        "it describes the columns of a line above it",
        SOMETHING_ELSE,
    )
    .when(is_units)
}

fn units_set_apart(sample: &TopRows<'_>, top: Top) -> Leftover {
    let profile = sample.profile;
    let is_fresh_start = sample.rows[top.units()].last().is_some_and(|last| {
        profile.is_set_apart(last)
            && profile.is_all_names(last)
            && !units::is_plainly_units(profile, last)
    });
    Leftover::new("a row of names below it stands apart", SOMETHING_ELSE).when(is_fresh_start)
}
