//! Which of the files in a folder are read, among those whose names do not say.

use std::collections::HashSet;
use std::sync::Arc;

use super::members::{Doubt, PassedOver};
use crate::base::error::{Error, Result};
use crate::layout::cell::is_timestamp_under;
use crate::read::reader::TableReader;
use crate::settings::declared::Settings;
use crate::table::account::Account;
use crate::table::source::Source;

/// One table: a file, or a member of an archive.
pub struct OpenedInput {
    pub name: String,
    /// The position of its file among the listed ones.
    pub listed: usize,
    /// What the setting `files` says of it.
    pub own_settings: Option<Arc<Settings>>,
    pub reader: Box<dyn TableReader>,
    pub size: u64,
    pub compression: Option<&'static str>,
    pub chunk_bytes: Option<usize>,
}

/// A file that may be a note or a manifest.
pub struct DoubtfulFile {
    /// Its place among the tables.
    pub position: usize,
    pub listed: usize,
    pub name: String,
    pub doubt: Doubt,
    /// One that cannot be opened has its error.
    pub input: Result<OpenedInput>,
}

/// Beside real tables, a doubtful file is read if it shares a column with them, or if it is a log or a dated table.
/// XML and HTML are read if they share most of their columns, or if there is nothing else.
///
/// `elsewhere` has the columns of tables that are not among these, and is `None` if there are no
/// such tables. It returns the errors of the files that should be read and cannot be opened, each
/// after its listed file.
pub fn settle_doubtful(
    tables: &mut Vec<OpenedInput>,
    files: Vec<DoubtfulFile>,
    elsewhere: Option<&[String]>,
    passed_over: &mut Account,
) -> Vec<(usize, Error)> {
    let mut errors = Vec::new();
    if files.is_empty() {
        return errors;
    }
    let names = |source: Source| source.columns.into_iter().map(|column| column.name);
    let known: HashSet<String> = tables
        .iter()
        .flat_map(|input| names(input.reader.source()))
        .chain(elsewhere.unwrap_or_default().iter().cloned())
        .collect();
    let is_alone = known.is_empty() && elsewhere.is_none();
    let is_other_table = |file: &DoubtfulFile| {
        file.doubt == Doubt::Ending
            && file
                .input
                .as_ref()
                .is_ok_and(|input| is_dated_table(&*input.reader))
    };
    let is_of_markup = is_alone
        && files.iter().any(|file| file.doubt == Doubt::Markup)
        && !files.iter().any(is_other_table);
    let mut admitted = 0;
    for file in files {
        let is_like_the_tables = |input: &OpenedInput| {
            let its_names: Vec<String> = names(input.reader.source()).collect();
            let shared = its_names
                .iter()
                .filter(|name| known.contains(*name))
                .count();
            match file.doubt {
                Doubt::Markup => shared * 2 > its_names.len().min(known.len()) && shared > 1,
                Doubt::SoundsLikeNotes => shared > 0,
                Doubt::Ending => shared > 0 || is_dated_table(&*input.reader),
            }
        };
        let is_read = match (is_alone, file.doubt) {
            (true, Doubt::Markup) => is_of_markup,
            (true, _) => !is_of_markup,
            _ => file.input.as_ref().is_ok_and(is_like_the_tables),
        };
        let why = if file.doubt == Doubt::Markup {
            PassedOver::Markup
        } else {
            PassedOver::Unlike
        };
        match file.input {
            _ if !is_read => passed_over.leave_out(why.left_out(&file.name)),
            Ok(input) => {
                tables.insert(file.position + admitted, input);
                admitted += 1;
            }
            Err(error) => errors.push((file.listed, error)),
        }
    }
    errors
}

/// One dated record may be the status of an export, so it takes two, or a kind that only logs have.
fn is_dated_table(reader: &dyn TableReader) -> bool {
    const JUDGED_ROWS: usize = 10;
    let source = reader.source();
    if source
        .report
        .is_some_and(|report| report.kind.contains("log"))
    {
        return true;
    }
    let Ok(sample) = reader.sample() else {
        return false;
    };
    let is_dated = |position: usize| {
        let is_timestamp = |cell: &str| is_timestamp_under(&source.columns[position].name, cell);
        sample.text(position).is_ok_and(|column| {
            let cells = (0..sample.rows.min(JUDGED_ROWS)).map(|row| column.value(row));
            cells.filter(|cell| is_timestamp(cell)).count() >= 2
        })
    };
    (0..source.columns.len()).any(is_dated)
}
