//! One reading of the top of a table, and what is known before any is proposed.

use crate::base::message::{Remedy, setting};
use crate::layout::arbiter::Reading;
use crate::layout::profile::Profile;
use crate::layout::row::Row;

/// How far below the first row that looks like data a header may still be.
pub const LOOK_AHEAD: usize = 20;

/// The first rows of an input.
pub struct TopRows<'a> {
    pub rows: &'a [Row<'a>],
    pub profile: &'a Profile,
    /// The first row that is surely data. In a table with none, the end of the search.
    pub first_data: usize,
    /// The rows above that one which could be the header.
    pub possible_headers: Vec<usize>,
}

impl<'a> TopRows<'a> {
    pub fn new(rows: &'a [Row<'a>], profile: &'a Profile) -> TopRows<'a> {
        let first_data = rows
            .iter()
            .position(|row| profile.is_surely_data(row))
            .unwrap_or(rows.len().min(LOOK_AHEAD));
        TopRows {
            rows,
            profile,
            first_data,
            possible_headers: (0..first_data)
                .filter(|index| profile.could_be_header(&rows[*index]))
                .collect(),
        }
    }

    /// The end of the rows among which a header is looked for.
    pub fn search_end(&self) -> usize {
        self.rows.len().min(self.first_data + LOOK_AHEAD)
    }

    pub fn headed_by(&self, header: usize) -> Top {
        Top {
            header: Some(header),
            header_rows: 1,
            first_row: header + 1,
            line: self.rows[header].line(),
        }
    }

    pub fn headerless_from(&self, first_row: usize) -> Top {
        Top {
            header: None,
            header_rows: 0,
            first_row,
            line: self.rows[first_row].line(),
        }
    }
}

/// Where a table starts, as indices into the rows. Those between the header and the first row are units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Top {
    pub header: Option<usize>,
    pub header_rows: usize,
    pub first_row: usize,
    /// The line of the header, or else of the first row.
    pub line: u64,
}

impl Top {
    /// The number of rows above the table.
    pub fn start(self) -> usize {
        self.header.unwrap_or(self.first_row)
    }

    pub fn units(self) -> std::ops::Range<usize> {
        self.start() + self.header_rows..self.first_row
    }

    pub fn names(self) -> std::ops::Range<usize> {
        self.start()..self.start() + self.header_rows
    }
}

impl Reading for Top {
    fn describe(&self) -> String {
        let line = self.line;
        match (self.header, self.units().len()) {
            (None, _) => format!("with no header, from line {line} on"),
            _ if self.header_rows > 1 => format!(
                "with {} rows from line {line} on as the header",
                self.header_rows
            ),
            (_, 0) => format!("with line {line} as the header"),
            (_, 1) => format!("with line {line} as the header and the next row as units"),
            (_, count) => {
                format!("with line {line} as the header and the next {count} rows as units")
            }
        }
    }

    fn settings(&self) -> Vec<Remedy> {
        let mut settings = vec![
            setting("skipLines").to(self.line - 1),
            setting("header").to(self.header.is_some()),
        ];
        if self.header_rows > 1 {
            settings.push(setting("headerRows").to(self.header_rows));
        }
        settings.extend(
            self.header
                .map(|_| setting("unitRows").to(self.units().len())),
        );
        settings
    }
}
