//! Finds the table among titles and metadata: its header, any units rows, and its first row.

use super::row::{self, Class, Row};
use crate::detect::header::HeaderHints;

/// How far below the first row that looks like data a header may still be.
const LOOK_AHEAD: usize = 20;

/// Indices into the sample's rows.
pub struct TableLocation {
    pub header: Option<usize>,
    pub data: usize,
    pub width: usize,
    pub stamp_columns: Vec<usize>,
}

/// `is_at_top` tells that `skipLines` has already passed whatever stands above the table.
pub fn locate(rows: &[Row<'_>], has_header: Option<bool>, is_at_top: bool) -> TableLocation {
    let model = ColumnModel::of(rows);
    let (header, first) = match is_at_top {
        true => (
            model
                .find_header(&rows[..1])
                .or(model.is_counting(&rows[0]).then_some(0)),
            0,
        ),
        false => {
            let header = model.find_header(rows);
            (
                header,
                header
                    .or_else(|| rows.iter().position(|row| model.could_be_data(row)))
                    .unwrap_or(0),
            )
        }
    };
    let header = has_header.map_or(header, |has_header| has_header.then_some(first));
    let data = header.map_or(first, |header| {
        let below = &rows[header + 1..];
        header
            + 1
            + model
                .rows_of_units(below)
                .max(model.rows_of_descriptions(below))
    });
    TableLocation {
        header,
        data,
        width: model.width,
        stamp_columns: model.columns(Class::Stamp).collect(),
    }
}

/// What the later rows are like.
struct ColumnModel {
    width: usize,
    classes: Vec<Class>,
    /// How many cells most of them fill.
    usually_filled: usize,
    /// How far their filled cells reach.
    reach: usize,
}

impl ColumnModel {
    fn of(rows: &[Row<'_>]) -> ColumnModel {
        let width = row::usual_width(rows);
        let sample: Vec<&Row<'_>> = row::later_half(rows)
            .iter()
            .rev()
            .filter(|row| row.width() == width)
            .take(20)
            .collect();
        let class = |index: usize| {
            // PERF: where more than half agree, the others need no look.
            let mut most = sample
                .iter()
                .take(sample.len() / 2 + 1)
                .map(|row| row.class(index));
            if let Some(first) = most
                .next()
                .filter(|first| *first != Class::Empty && most.all(|other| other == *first))
            {
                return first;
            }
            let count = |class: Class| {
                sample
                    .iter()
                    .filter(|row| row.class(index) == class)
                    .count()
            };
            let commonest = [Class::Text, Class::Number, Class::Stamp]
                .into_iter()
                .max_by_key(|class| count(*class));
            commonest
                .filter(|class| count(*class) > 0)
                .unwrap_or(Class::Empty)
        };
        let reach = sample
            .iter()
            .map(|row| row.filled_width())
            .max()
            .unwrap_or(0);
        let mut filled: Vec<usize> = sample.iter().map(|row| row.filled()).collect();
        filled.sort_unstable();
        ColumnModel {
            usually_filled: filled.get(filled.len() / 2).copied().unwrap_or(0),
            width,
            classes: (0..width).map(class).collect(),
            reach,
        }
    }

    fn columns(&self, class: Class) -> impl Iterator<Item = usize> + '_ {
        (0..self.width).filter(move |index| self.classes[*index] == class)
    }

    /// How many of a row's cells in the columns of class `column` are of class `cell`.
    fn count(&self, row: &Row<'_>, column: Class, cell: Class) -> usize {
        self.columns(column)
            .filter(|index| row.class(*index) == cell)
            .count()
    }

    fn has(&self, class: Class) -> bool {
        self.classes.contains(&class)
    }

    fn could_be_data(&self, row: &Row<'_>) -> bool {
        let has_stamp = self.count(row, Class::Stamp, Class::Stamp) > 0;
        let has_number = self.count(row, Class::Number, Class::Number) > 0;
        (has_stamp && row.width() * 2 > self.width) || (has_number && row.width() >= self.reach)
    }

    fn is_surely_data(&self, row: &Row<'_>) -> bool {
        match self.has(Class::Stamp) {
            true => self.could_be_data(row) && self.count(row, Class::Stamp, Class::Stamp) > 0,
            false => {
                self.could_be_data(row)
                    && self.count(row, Class::Number, Class::Text) == 0
                    && !self.is_counting(row)
            }
        }
    }

    /// Columns named by years, or by 0, 1, 2.
    fn is_counting(&self, row: &Row<'_>) -> bool {
        let numbers: Option<Vec<i64>> = (0..row.width())
            .filter(|index| row.class(*index) == Class::Number)
            .map(|index| row.cell(index).parse().ok())
            .collect();
        numbers
            .filter(|numbers| {
                numbers.len() < row.width() && self.count(row, Class::Stamp, Class::Stamp) == 0
            })
            .is_some_and(|numbers| {
                let are_years = numbers.len() >= 2
                    && numbers.is_sorted_by(|a, b| a < b)
                    && numbers.iter().all(|year| (1800..2200).contains(year));
                are_years
                    || !row.is_filled(0) && numbers.iter().copied().eq(0..row.width() as i64 - 1)
            })
    }

    fn could_be_header(&self, row: &Row<'_>) -> bool {
        // A note beside the table reaches further than its header does.
        let covers_the_table = self.has(Class::Stamp)
            && row.filled() >= self.usually_filled.max(2)
            && self.names_the_timestamps(row);
        let is_wide = covers_the_table
            || row.filled() * 2 > self.reach
            || !row.is_filled(0) && row.filled() + 1 >= self.reach;
        let is_untyped = !self.has(Class::Stamp) && !self.has(Class::Number);
        let names = self.count(row, Class::Stamp, Class::Text)
            + self.count(row, Class::Number, Class::Text)
            + self.count(row, Class::Number, Class::Stamp);
        let has_stamp = self.count(row, Class::Stamp, Class::Stamp) > 0;
        // pandas and R leave the index, which may be the only typed column, without a name.
        let has_nameless_index = !row.is_filled(0)
            && (1..self.reach.max(2)).all(|index| row.class(index) == Class::Text);
        is_wide
            && !has_stamp
            && (names > 0 || is_untyped || has_nameless_index || self.is_counting(row))
    }

    fn names_the_timestamps(&self, row: &Row<'_>) -> bool {
        self.columns(Class::Stamp).any(|index| {
            row.class(index) == Class::Text && HeaderHints::read(&row.cell(index)).is_time_like()
        })
    }

    fn is_all_names(&self, row: &Row<'_>) -> bool {
        row.width() >= self.reach && (0..self.reach).all(|index| row.class(index) == Class::Text)
    }

    fn find_header(&self, rows: &[Row<'_>]) -> Option<usize> {
        let first_data = rows
            .iter()
            .position(|row| self.is_surely_data(row))
            .unwrap_or(rows.len().min(LOOK_AHEAD));
        let candidates =
            self.header_candidates(&rows[..rows.len().min(first_data + 1)], first_data);
        let header = candidates.into_iter().reduce(|earlier, later| {
            if self.outranks(rows, later, earlier) {
                later
            } else {
                earlier
            }
        });
        self.header_below_metadata(rows, first_data, header)
            .or(header)
    }

    fn is_typed(&self) -> bool {
        self.has(Class::Stamp) || self.has(Class::Number)
    }

    /// The rows above `first_data` that could be the header, without those that fill far fewer cells, as titles do.
    fn header_candidates(&self, rows: &[Row<'_>], first_data: usize) -> Vec<usize> {
        let is_comment = |index: &usize| {
            rows[*index].raw(0).starts_with(b"# ")
                && rows
                    .get(index + 1)
                    .is_some_and(|next| self.is_all_names(next))
        };
        let mut candidates: Vec<usize> = (0..first_data)
            .filter(|index| self.could_be_header(&rows[*index]) && !is_comment(index))
            .collect();
        // The column of dates often has no name.
        let filled = |index: &usize| {
            (rows[*index].filled() + usize::from(!rows[*index].is_filled(0))).min(self.reach.max(1))
        };
        let most = candidates.iter().map(filled).max().unwrap_or(0);
        candidates.retain(|index| filled(index) * 5 >= most * 4);
        candidates
    }

    /// A later candidate wins where it starts afresh, or says what the timestamps are and the earlier does not.
    fn outranks(&self, rows: &[Row<'_>], later: usize, earlier: usize) -> bool {
        let (row, between) = (&rows[later], &rows[earlier + 1..=later]);
        let is_named = self.names_the_timestamps(row);
        let is_break = |row: &Row<'_>| {
            row.follows_blank
                || row.filled() * 2 <= self.reach && !self.could_be_data(row) && !self.is_units(row)
        };
        let fits_better = rows[earlier].width() != self.width
            && row.width() == self.width
            && rows[earlier].filled_width() < self.reach;
        let starts_afresh = self.is_typed()
            && self.is_all_names(row)
            && (between.iter().any(is_break) || fits_better);
        let is_better = !self.names_the_timestamps(&rows[earlier]) && (is_named || starts_afresh);
        let is_fresh_too = is_named && between.iter().any(|row| row.follows_blank);
        let is_amid_descriptions =
            !between.iter().any(is_break) && self.rows_of_descriptions(&rows[later + 1..]) > 2;
        !is_amid_descriptions
            && (!self.is_units(row) || row.follows_blank || is_named)
            && (is_better || is_fresh_too)
    }

    /// Metadata can look like rows of the table, as `Exported,2024-01-05` does. The real header is then further down.
    fn header_below_metadata(
        &self,
        rows: &[Row<'_>],
        first_data: usize,
        header: Option<usize>,
    ) -> Option<usize> {
        let is_header_named = header.is_some_and(|header| self.names_the_timestamps(&rows[header]));
        let is_real_header = |index: &usize| {
            let (row, rows_after) = (&rows[*index], rows.len() - index - 1);
            if !self.is_all_names(row) {
                return false;
            }
            let is_new = header.is_none_or(|header| rows[header].whole() != row.whole());
            let is_named = self.names_the_timestamps(row);
            let stands_apart = row.follows_blank
                && rows_after > index - first_data
                && (is_named || !is_header_named);
            is_new && rows_after > 0 && (is_named && !is_header_named || stands_apart)
        };
        (first_data..rows.len().min(first_data + LOOK_AHEAD))
            .filter(|_| self.is_typed())
            .find(is_real_header)
    }

    /// Statistics offices describe each series in a block of rows, which have a label where the date should be.
    fn rows_of_descriptions(&self, rows: &[Row<'_>]) -> usize {
        let Some(date) = self.columns(Class::Stamp).next() else {
            return 0;
        };
        let is_labelled = |row: &&Row<'_>| {
            row.class(date) != Class::Stamp
                && !row
                    .cell(date)
                    .contains(|digit: char| digit.is_ascii_digit())
        };
        let block: Vec<&Row<'_>> = rows
            .iter()
            .take(LOOK_AHEAD)
            .take_while(is_labelled)
            .collect();
        let describes = |row: &Row<'_>| {
            let words = self.count(row, Class::Number, Class::Text)
                + self.count(row, Class::Number, Class::Stamp);
            words > self.count(row, Class::Number, Class::Number)
                && (words > 1 || self.names_the_timestamps(row) || block.len() > 2)
                || self.names_the_timestamps(row) && self.is_all_names(row)
        };
        let count = block
            .iter()
            .rposition(|row| describes(row))
            .map_or(0, |last| last + 1);
        if block[..count].iter().filter(|row| describes(row)).count() * 2 >= count {
            count
        } else {
            0
        }
    }

    /// Loggers follow the units with more such rows: short names, or how each value was taken.
    fn rows_of_units(&self, rows: &[Row<'_>]) -> usize {
        let is_more = |row: &&Row<'_>| {
            self.is_units(row)
                || self.count(row, Class::Number, Class::Text) > 1 && !self.could_be_data(row)
        };
        rows.split_first()
            .filter(|(first, _)| self.is_units(first))
            .map_or(0, |(_, rest)| {
                1 + rest.iter().take(2).take_while(is_more).count()
            })
    }

    fn is_units(&self, row: &Row<'_>) -> bool {
        // The USGS gives each column's width and type: `5s`, `10d`.
        let is_format = |index: usize| {
            row.cell(index)
                .strip_suffix(['s', 'd', 'n', 'S', 'D', 'N'])
                .is_some_and(|width| width.parse::<u16>().is_ok())
        };
        if row.width() > 2
            && (0..row.width()).all(is_format)
            && self.count(row, Class::Number, Class::Text) > 0
        {
            return true;
        }
        let is_bracketed = |index: &usize| row.cell(*index).starts_with(['[', '(']);
        let is_time_unit = |index: &usize| {
            let cell = row.cell(*index).to_lowercase();
            let is_word = [
                "ts", "utc", "gmt", "date", "time", "datetime", "local", "units", "unit",
            ]
            .contains(&cell.as_str());
            row.class(*index) == Class::Text
                && (is_word
                    || is_bracketed(index)
                    || cell.contains("yy")
                    || cell.contains("jj")
                    || cell.contains("iso"))
        };
        let is_void = |index: &usize| row.class(*index) == Class::Empty;
        let has_values =
            (0..row.width()).any(|index| matches!(row.class(index), Class::Number | Class::Stamp));
        let has_units = self.count(row, Class::Number, Class::Text) > 0
            && self
                .columns(Class::Number)
                .all(|index| row.cell(index).len() <= 24);
        let has_dashes =
            (0..row.width()).all(|index| ["", "-"].contains(&row.cell(index).as_str()));
        let has_units = has_units || has_dashes && self.has(Class::Stamp) && self.width > 1;
        let is_labelled = ["unit", "units"].contains(&row.cell(0).to_lowercase().as_str());
        let is_bare_elsewhere = is_labelled
            || self
                .columns(Class::Stamp)
                .chain(self.columns(Class::Text))
                .all(|index| is_void(&index) || is_bracketed(&index));
        // In a table of numbers alone, one word among them is no proof.
        let is_backed = self.has(Class::Stamp)
            || row.filled() > 1
            || (0..row.width()).any(|index| is_bracketed(&index));
        !has_values
            && (self.columns(Class::Stamp).any(|index| is_time_unit(&index))
                || has_units && is_bare_elsewhere && is_backed)
    }
}
