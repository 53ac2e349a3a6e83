//! The table among some typed rows, with an account of every line around it.

use std::ops::Range;

use super::footer::FooterSearch;
use super::header::find_top;
use super::names;
use super::top::{Top, TopRows};
use super::{stacked, units};
use crate::base::error::Result;
use crate::base::message::setting;
use crate::layout::cell::{Class, has_value};
use crate::layout::profile::Profile;
use crate::layout::row::{Flaw, Row, Rows};
use crate::settings::declared::Settings;
use crate::table::account::{Account, Concern, LeftOut, PartKind, PartPlace};
use crate::table::source::SourceColumn;

/// Where an input's table is, and what its columns are.
#[derive(Clone, Default)]
pub struct Table {
    pub columns: Vec<SourceColumn>,
    pub profile: Profile,
    /// The header as it is written, to know it when it comes again.
    pub header: Option<String>,
    pub header_rows: usize,
    /// The line of the header, or else of the first row.
    pub top_line: u64,
    /// The line from which on there are rows.
    pub first_line: u64,
    pub end: TableEnd,
    pub account: Account,
}

/// What is known of where a table ends.
#[derive(Clone, Default)]
pub enum TableEnd {
    #[default]
    EndOfInput,
    /// A footer starts on this line.
    Before(u64),
    /// The input goes on beyond the rows that were seen.
    Unseen(FooterSearch),
}

impl Table {
    /// A table whose kind of input names its columns.
    pub fn with_columns(columns: Vec<SourceColumn>, first_line: u64) -> Table {
        Table {
            columns,
            top_line: first_line,
            first_line,
            ..Table::default()
        }
    }

    /// There must be a row.
    pub fn among(sample: &Rows<'_>, settings: &Settings) -> Result<Table> {
        let rows = &sample.rows[..];
        let mut account = Account::default();
        let mut profile = Profile::of(rows);
        let marked = marked_header(sample, &profile);
        // Spans are filled where a header is marked.
        let spreads = sample.marked_header.is_none();
        let top = find_top(
            &TopRows::new(rows, &profile),
            marked,
            settings,
            &mut account,
        );
        let first_line = match top.header {
            Some(_) => rows[top.first_row - 1].lines.end,
            None => top.line,
        };
        account_for_top(rows, top, &profile, settings, &mut account);
        for aside in &sample.asides {
            match aside.place {
                PartPlace::Line(line) if line < top.line && !aside.settings.is_empty() => {
                    let from_there = aside
                        .clone()
                        .brought_in_by(setting("skipLines").to(line - 1));
                    account.leave_out(from_there.brought_in_by(setting("header").to(false)));
                }
                PartPlace::Line(line) if line < first_line => account.leave_out(aside.clone()),
                _ => {}
            }
        }
        let stacked = (top.header_rows > 1).then(|| stacked::joined(&rows[top.names()], spreads));
        let header = stacked.as_ref().or(top.header.map(|header| &rows[header]));
        let columns = names::columns(rows, top, header, &mut profile, &mut account);
        let search = || FooterSearch {
            profile: profile.clone(),
            names: header.map_or_else(Vec::new, |header| {
                header
                    .cells
                    .iter()
                    .map(|name| name.text().to_lowercase())
                    .collect()
            }),
            given: settings.table.footer_rows,
        };
        let end = if sample.are_all {
            let footer = search().find(&rows[top.first_row..], sample, &mut account)?;
            footer.map_or(TableEnd::EndOfInput, TableEnd::Before)
        } else {
            TableEnd::Unseen(search())
        };
        Ok(Table {
            columns,
            header: header.map(|header| header.text.trim_end().to_owned()),
            header_rows: top.header_rows,
            profile,
            top_line: top.line,
            first_line,
            end,
            account,
        })
    }

    pub fn has_timestamps(&self) -> bool {
        self.profile.has(Class::Stamp) || self.columns.iter().any(|column| column.is_dated)
    }

    /// Those of some rows that belong to the table.
    pub fn rows_in<'a, 'b>(&self, rows: &'a [Row<'b>]) -> &'a [Row<'b>] {
        let start = rows.partition_point(|row| row.line() < self.first_line);
        match self.end {
            TableEnd::Before(end) => &rows[start..rows.partition_point(|row| row.line() < end)],
            _ => &rows[start..],
        }
    }

    pub fn header_in<'a, 'b>(&self, rows: &'a [Row<'b>]) -> Option<&'a Row<'b>> {
        self.header.as_ref()?;
        rows.iter().find(|row| row.line() == self.top_line)
    }

    /// Where it starts, in the words of the settings.
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::new()
            .with_header(self.header.is_some())
            .with_skip_lines(self.top_line - 1);
        settings.table.header_rows = Some(self.header_rows).filter(|count| *count > 1);
        settings
    }
}

/// The rows that the input marks as its header, down to any that is plainly data.
fn marked_header(sample: &Rows<'_>, profile: &Profile) -> Option<Range<usize>> {
    let lines = sample.marked_header.as_ref()?;
    let start = sample
        .rows
        .iter()
        .position(|row| lines.contains(&row.line()))?;
    let names = sample.rows[start..]
        .iter()
        .take_while(|row| lines.contains(&row.line()) && !profile.is_dated(row));
    Some(start..start + names.count()).filter(|names| !names.is_empty())
}

/// A line above the table. To start there would bring it in.
pub fn title(line: u64, text: &str, concern: Concern) -> LeftOut {
    LeftOut::line(PartKind::Title, line, text, concern)
        .brought_in_by(setting("skipLines").to(line - 1))
}

fn account_for_top(
    rows: &[Row<'_>],
    top: Top,
    profile: &Profile,
    settings: &Settings,
    account: &mut Account,
) {
    let is_header_sure = top
        .header
        .is_some_and(|header| profile.names_the_timestamps(&rows[header]));
    for row in &rows[..top.start()] {
        let is_names = profile.is_all_names(row) && profile.reach > 1;
        let is_unsplit = row.flaw == Some(Flaw::Unsplit);
        let has_values = row.has_value() || is_unsplit && has_value(&row.text);
        // Above a table without a header, any line with several cells may be one.
        let words = row.text.split_whitespace().count();
        let cells = if is_unsplit || row.width() == 1 && words == profile.width() {
            words
        } else {
            row.filled()
        };
        let may_be_header = is_names && (!is_header_sure || profile.names_the_timestamps(row))
            || top.header.is_none() && cells > 1 && cells * 2 >= profile.reach.min(4);
        let part = title(
            row.line(),
            &row.text,
            Concern::warning_if(has_values || may_be_header),
        );
        account.leave_out(part.brought_in_by(setting("header").to(is_names)));
    }
    for (index, row) in rows[top.units()].iter().enumerate() {
        let concern = match settings.table.unit_rows {
            Some(_) => Concern::None,
            None => {
                let mut units_so_far = rows[top.units()][..=index].iter();
                Concern::warning_if(
                    row.has_value()
                        || !units_so_far.any(|row| units::is_plainly_units(profile, row)),
                )
            }
        };
        let part = LeftOut::line(PartKind::Units, row.line(), &row.text, concern);
        account.leave_out(part.brought_in_by(setting("unitRows").to(index)));
    }
}
