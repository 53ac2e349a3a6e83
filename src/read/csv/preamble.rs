//! Finds the table among titles and metadata: its header, any units rows, and its first row.

use super::row::{self, Class, Row};
use crate::detect::header::Header;

/// Indices into the sample's rows.
pub struct Table {
    pub header: Option<usize>,
    pub data: usize,
    pub width: usize,
    pub stamp_columns: Vec<usize>,
}

/// `is_at_top` tells that `skipLines` has already passed whatever stands above the table.
pub fn locate(rows: &[Row<'_>], has_header: Option<bool>, is_at_top: bool) -> Table {
    let model = Model::of(rows);
    let (header, first) = match is_at_top {
        true => (model.find_header(&rows[..1]).or(model.is_counting(&rows[0]).then_some(0)), 0),
        false => {
            let header = model.find_header(rows);
            (header, header.or_else(|| rows.iter().position(|row| model.could_be_data(row))).unwrap_or(0))
        }
    };
    let header = has_header.map_or(header, |has_header| has_header.then_some(first));
    let data = header.map_or(first, |header| header + 1 + model.rows_of_units(&rows[header + 1..]));
    Table { header, data, width: model.width, stamp_columns: model.columns(Class::Stamp).collect() }
}

/// What the later rows are like.
struct Model {
    width: usize,
    classes: Vec<Class>,
    /// How far their filled cells reach.
    reach: usize,
}

impl Model {
    fn of(rows: &[Row<'_>]) -> Model {
        let width = row::usual_width(rows);
        let sample: Vec<&Row<'_>> =
            row::later_half(rows).iter().rev().filter(|row| row.width() == width).take(20).collect();
        let class = |index: usize| {
            let count = |class: Class| sample.iter().filter(|row| row.class(index) == class).count();
            let commonest = [Class::Text, Class::Number, Class::Stamp].into_iter().max_by_key(|class| count(*class));
            commonest.filter(|class| count(*class) > 0).unwrap_or(Class::Empty)
        };
        let reach = sample.iter().map(|row| row.filled_width()).max().unwrap_or(0);
        Model { width, classes: (0..width).map(class).collect(), reach }
    }

    fn columns(&self, class: Class) -> impl Iterator<Item = usize> + '_ {
        (0..self.width).filter(move |index| self.classes[*index] == class)
    }

    /// How many of a row's cells in the columns of class `column` are of class `cell`.
    fn count(&self, row: &Row<'_>, column: Class, cell: Class) -> usize {
        self.columns(column).filter(|index| row.class(*index) == cell).count()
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
                self.could_be_data(row) && self.count(row, Class::Number, Class::Text) == 0 && !self.is_counting(row)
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
            .filter(|numbers| numbers.len() < row.width() && self.count(row, Class::Stamp, Class::Stamp) == 0)
            .is_some_and(|numbers| {
                let are_years = numbers.len() >= 2
                    && numbers.is_sorted_by(|a, b| a < b)
                    && numbers.iter().all(|year| (1800..2200).contains(year));
                are_years || !row.is_filled(0) && numbers.iter().copied().eq(0..row.width() as i64 - 1)
            })
    }

    fn could_be_header(&self, row: &Row<'_>) -> bool {
        let is_wide = row.filled() * 2 > self.reach || !row.is_filled(0) && row.filled() + 1 >= self.reach;
        let is_untyped = !self.has(Class::Stamp) && !self.has(Class::Number);
        let names = self.count(row, Class::Stamp, Class::Text)
            + self.count(row, Class::Number, Class::Text)
            + self.count(row, Class::Number, Class::Stamp);
        let has_stamp = self.count(row, Class::Stamp, Class::Stamp) > 0;
        // pandas and R leave the index, which may be the only typed column, without a name.
        let has_nameless_index =
            !row.is_filled(0) && (1..self.reach.max(2)).all(|index| row.class(index) == Class::Text);
        is_wide && !has_stamp && (names > 0 || is_untyped || has_nameless_index || self.is_counting(row))
    }

    fn names_the_timestamps(&self, row: &Row<'_>) -> bool {
        self.columns(Class::Stamp)
            .any(|index| row.class(index) == Class::Text && Header::read(&row.cell(index)).is_time_like())
    }

    fn is_all_names(&self, row: &Row<'_>) -> bool {
        row.width() >= self.reach && (0..self.reach).all(|index| row.class(index) == Class::Text)
    }

    fn find_header(&self, rows: &[Row<'_>]) -> Option<usize> {
        const LOOK_AHEAD: usize = 20;
        let is_typed = self.has(Class::Stamp) || self.has(Class::Number);
        let first_data = rows.iter().position(|row| self.is_surely_data(row)).unwrap_or(rows.len().min(LOOK_AHEAD));
        let mut candidates: Vec<usize> = (0..first_data).filter(|index| self.could_be_header(&rows[*index])).collect();
        let is_comment = |index: &usize| {
            rows[*index].raw(0).starts_with(b"# ") && rows.get(index + 1).is_some_and(|next| self.is_all_names(next))
        };
        candidates.retain(|index| !is_comment(index));
        // Titles and group names fill fewer cells than the header does.
        let filled = |index: &usize| rows[*index].filled().min(self.reach.max(1));
        let most = candidates.iter().map(filled).max().unwrap_or(0);
        candidates.retain(|index| filled(index) * 5 >= most * 4);

        // A later candidate wins where it starts afresh, or says what the timestamps are and the earlier does not.
        let starts_afresh = |index: usize, earlier: usize| {
            let is_break = |row: &Row<'_>| {
                row.follows_blank || row.filled() * 2 <= self.reach && !self.could_be_data(row) && !self.is_units(row)
            };
            let fits_better = rows[earlier].width() != self.width
                && rows[index].width() == self.width
                && rows[earlier].filled_width() < self.reach;
            is_typed
                && self.is_all_names(&rows[index])
                && (rows[earlier + 1..=index].iter().any(is_break) || fits_better)
        };
        let header = candidates.into_iter().reduce(|earlier, index| {
            let outranks =
                !self.is_units(&rows[index]) || rows[index].follows_blank || self.names_the_timestamps(&rows[index]);
            let is_better = !self.names_the_timestamps(&rows[earlier])
                && (self.names_the_timestamps(&rows[index]) || starts_afresh(index, earlier));
            let is_fresh_too = self.names_the_timestamps(&rows[index])
                && rows[earlier + 1..=index].iter().any(|row| row.follows_blank);
            if outranks && (is_better || is_fresh_too) { index } else { earlier }
        });

        // Metadata can look like rows of the table: `Exported,2024-01-05`.
        let is_real_header = |index: &usize| {
            let (row, rows_after) = (&rows[*index], rows.len() - index - 1);
            let is_new = header.is_none_or(|header| rows[header].whole() != row.whole());
            let is_named =
                self.names_the_timestamps(row) && header.is_none_or(|header| !self.names_the_timestamps(&rows[header]));
            let is_no_worse =
                self.names_the_timestamps(row) || header.is_none_or(|header| !self.names_the_timestamps(&rows[header]));
            let stands_apart = row.follows_blank && rows_after > index - first_data && is_no_worse;
            is_new && self.is_all_names(row) && rows_after > 0 && (is_named || stands_apart)
        };
        (first_data..rows.len().min(first_data + LOOK_AHEAD)).filter(|_| is_typed).find(is_real_header).or(header)
    }

    /// Loggers follow the units with more such rows: short names, or how each value was taken.
    fn rows_of_units(&self, rows: &[Row<'_>]) -> usize {
        let is_more = |row: &&Row<'_>| {
            self.is_units(row) || self.count(row, Class::Number, Class::Text) > 1 && !self.could_be_data(row)
        };
        rows.split_first()
            .filter(|(first, _)| self.is_units(first))
            .map_or(0, |(_, rest)| 1 + rest.iter().take(2).take_while(is_more).count())
    }

    fn is_units(&self, row: &Row<'_>) -> bool {
        let is_bracketed = |index: &usize| row.cell(*index).starts_with(['[', '(']);
        let is_time_unit = |index: &usize| {
            let cell = row.cell(*index).to_lowercase();
            let is_word =
                ["ts", "utc", "gmt", "date", "time", "datetime", "local", "units", "unit"].contains(&cell.as_str());
            row.class(*index) == Class::Text
                && (is_word
                    || is_bracketed(index)
                    || cell.contains("yy")
                    || cell.contains("jj")
                    || cell.contains("iso"))
        };
        let is_void = |index: &usize| row.class(*index) == Class::Empty;
        let has_values = (0..row.width()).any(|index| matches!(row.class(index), Class::Number | Class::Stamp));
        let has_units = self.count(row, Class::Number, Class::Text) > 0
            && self.columns(Class::Number).all(|index| row.cell(index).len() <= 24);
        let has_dashes = (0..row.width()).all(|index| ["", "-"].contains(&row.cell(index).as_str()));
        let has_units = has_units || has_dashes && self.has(Class::Stamp) && self.width > 1;
        let is_labelled = ["unit", "units"].contains(&row.cell(0).to_lowercase().as_str());
        let is_bare_elsewhere = is_labelled
            || self
                .columns(Class::Stamp)
                .chain(self.columns(Class::Text))
                .all(|index| is_void(&index) || is_bracketed(&index));
        // In a table of numbers alone, one word among them is no proof.
        let is_backed =
            self.has(Class::Stamp) || row.filled() > 1 || (0..row.width()).any(|index| is_bracketed(&index));
        !has_values
            && (self.columns(Class::Stamp).any(|index| is_time_unit(&index))
                || has_units && is_bare_elsewhere && is_backed)
    }
}
