//! What a table's usual rows are like, and how any one row compares with them.

use super::cell::Class;
use super::row::{Row, later_half, usual_width};
use crate::detect::header::HeaderHints;

/// Numbers in a header that may be the years of its columns.
const YEARS_AS_NAMES: std::ops::Range<i64> = 1800..2200;

/// The profile is taken from this many of the later rows.
const JUDGED_ROWS: usize = 20;

/// The usual row of a table.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub classes: Vec<Class>,
    /// How far the filled cells reach.
    pub reach: usize,
    usually_filled: usize,
    /// Blank lines stand between all rows, so that one means nothing.
    is_double_spaced: bool,
}

impl Profile {
    pub fn of(rows: &[Row<'_>]) -> Profile {
        let width = usual_width(rows);
        let later = later_half(rows).iter().rev();
        let usual: Vec<&Row<'_>> = later
            .filter(|row| row.width() == width)
            .take(JUDGED_ROWS)
            .collect();
        let mut filled: Vec<usize> = usual.iter().map(|row| row.filled()).collect();
        filled.sort_unstable();
        Profile {
            classes: (0..width)
                .map(|index| commonest_class(&usual, index))
                .collect(),
            reach: usual.iter().map(|row| row.reach()).max().unwrap_or(0),
            usually_filled: filled.get(filled.len() / 2).copied().unwrap_or(0),
            is_double_spaced: usual.len() > 1 && usual.iter().all(|row| row.follows_blank),
        }
    }

    pub fn width(&self) -> usize {
        self.classes.len()
    }

    pub fn columns(&self, class: Class) -> impl Iterator<Item = usize> + '_ {
        (0..self.width()).filter(move |index| self.classes[*index] == class)
    }

    pub fn has(&self, class: Class) -> bool {
        self.classes.contains(&class)
    }

    /// Whether some column holds numbers or timestamps.
    pub fn is_typed(&self) -> bool {
        self.classes.iter().any(|class| class.is_value())
    }

    /// How many of a row's cells in the columns of class `column` are of class `cell`.
    pub fn count(&self, row: &Row<'_>, column: Class, cell: Class) -> usize {
        self.columns(column)
            .filter(|index| row.class(*index) == cell)
            .count()
    }

    /// How many of a row's cells are words where the table has values, or dates where it has numbers.
    pub fn misfits(&self, row: &Row<'_>) -> usize {
        self.count(row, Class::Stamp, Class::Text) + self.misfits_among_numbers(row)
    }

    pub fn misfits_among_numbers(&self, row: &Row<'_>) -> usize {
        self.count(row, Class::Number, Class::Text) + self.count(row, Class::Number, Class::Stamp)
    }

    pub fn is_dated(&self, row: &Row<'_>) -> bool {
        self.columns(Class::Stamp)
            .any(|index| row.class(index) == Class::Stamp)
    }

    pub fn is_set_apart(&self, row: &Row<'_>) -> bool {
        row.follows_blank && !self.is_double_spaced
    }

    /// Whether it fills no more than half of the columns.
    pub fn is_sparse(&self, row: &Row<'_>) -> bool {
        row.filled() * 2 <= self.reach
    }

    pub fn could_be_data(&self, row: &Row<'_>) -> bool {
        self.is_dated(row) && row.width() * 2 > self.width()
            || row.width() >= self.reach && self.count(row, Class::Number, Class::Number) > 0
    }

    pub fn is_surely_data(&self, row: &Row<'_>) -> bool {
        if self.has(Class::Stamp) {
            return self.is_dated(row) && self.could_be_data(row);
        }
        let words = self.count(row, Class::Number, Class::Text);
        let is_mostly_numbers =
            || self.count(row, Class::Number, Class::Number) > 2 * words && !self.is_scale(row);
        self.could_be_data(row) && (words == 0 || is_mostly_numbers()) && !self.is_counting(row)
    }

    /// Whether its numbers rise, as heights and years in a header do, or are years that fall.
    pub fn is_scale(&self, row: &Row<'_>) -> bool {
        let numbers: Vec<f64> = row
            .filled_cells()
            .filter_map(|cell| cell.parse().ok())
            .collect();
        let is_ordered = numbers.is_sorted_by(|a, b| a < b)
            || numbers.is_sorted_by(|a, b| a > b && *b > YEARS_AS_NAMES.start as f64);
        numbers.len() > 1 && is_ordered && self.misfits_among_numbers(row) <= 1
    }

    /// Whether its numbers are names: years, or the 0, 1, 2 that pandas gives to columns without any.
    pub fn is_counting(&self, row: &Row<'_>) -> bool {
        let Some(numbers) = whole_numbers(row) else {
            return false;
        };
        let are_years = numbers.len() >= 2
            && numbers.is_sorted_by(|a, b| a < b)
            && numbers.iter().all(|year| YEARS_AS_NAMES.contains(year));
        let are_places = !row.is_filled(0) && numbers.iter().copied().eq(0..row.width() as i64 - 1);
        numbers.len() < row.width() && !self.is_dated(row) && (are_years || are_places)
    }

    /// Whether it covers most of the table, with names where the rows have values.
    pub fn could_be_header(&self, row: &Row<'_>) -> bool {
        // A note beside the table reaches further than its header does.
        let covers_usual_rows =
            || row.filled() >= self.usually_filled.max(2) && self.names_the_timestamps(row);
        let is_wide = !self.is_sparse(row)
            || !row.is_filled(0) && row.filled() + 1 >= self.reach
            || covers_usual_rows();
        // pandas and R leave the index, which may be the only typed column, without a name.
        let has_nameless_index = || {
            !row.is_filled(0) && (1..self.reach.max(2)).all(|index| row.class(index) == Class::Text)
        };
        is_wide
            && !self.is_dated(row)
            && (self.misfits(row) > 0
                || !self.is_typed()
                || has_nameless_index()
                || self.is_counting(row))
    }

    /// Whether it has a word like "date" or "time" above a column of timestamps.
    pub fn names_the_timestamps(&self, row: &Row<'_>) -> bool {
        self.columns(Class::Stamp).any(|index| {
            row.class(index) == Class::Text && HeaderHints::read(row.cell(index)).is_time_like()
        })
    }

    pub fn is_all_names(&self, row: &Row<'_>) -> bool {
        row.width() >= self.reach && (0..self.reach).all(|index| row.class(index) == Class::Text)
    }
}

/// A row's numbers, if all of them are whole.
fn whole_numbers(row: &Row<'_>) -> Option<Vec<i64>> {
    (0..row.width())
        .filter(|index| row.class(*index) == Class::Number)
        .map(|index| row.cell(index).parse().ok())
        .collect()
}

fn commonest_class(rows: &[&Row<'_>], index: usize) -> Class {
    // PERF: where more than half agree, the others need no look.
    let mut most = rows
        .iter()
        .take(rows.len() / 2 + 1)
        .map(|row| row.class(index));
    if let Some(first) = most.next()
        && first != Class::Empty
        && most.all(|other| other == first)
    {
        return first;
    }
    let count = |class: &Class| rows.iter().filter(|row| row.class(index) == *class).count();
    [Class::Text, Class::Number, Class::Stamp]
        .into_iter()
        .max_by_key(count)
        .filter(|class| count(class) > 0)
        .unwrap_or(Class::Empty)
}
