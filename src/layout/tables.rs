//! Which of a file's tables is read, whatever kind of file it is.

use super::arbiter::{Leftover, Proposal, Question, Reading, choose};
use crate::base::error::{Error, Result};
use crate::base::message::{Remedy, setting};
use crate::base::wording::{counted, listed, quoted};
use crate::table::account::{Account, Concern, LeftOut, PartKind, PartPlace};
use crate::table::choices::ListedTable;

pub const QUESTION: Question = Question {
    name: "table",
    margin: 0,
};
/// The report lists no more tables of one file.
pub const MOST_LISTED: usize = 1000;
/// Any difference in rows weighs less than this.
pub const MORE_THAN_ANY_ROWS: u64 = 1 << 48;
const NO_DATES: Leftover = Leftover::new("it has no timestamps", 2 * MORE_THAN_ANY_ROWS);
/// A table of one row is often a note about the export, with its date.
const ONE_ROW: Leftover = Leftover::new("it has only one row", MORE_THAN_ANY_ROWS);
/// A page may keep its date in a table that is only there for the layout.
const ONE_CELL: Leftover = Leftover::new("it has only one cell", 2 * MORE_THAN_ANY_ROWS);
const NO_ROWS: Leftover = Leftover::new("it has no rows", 4 * MORE_THAN_ANY_ROWS);

/// For a table of `rows` rows, where the largest has `most`.
pub fn fewer_rows(rows: u64, most: u64) -> Leftover {
    Leftover::new(
        "another table has more rows",
        (most - rows).min(MORE_THAN_ANY_ROWS - 1),
    )
}

/// One of a file's tables, as its first rows show it.
#[derive(Clone, Debug, Default)]
pub struct FoundTable {
    /// Empty for one that has only its number.
    pub name: String,
    pub rows: u64,
    pub is_dated: bool,
    /// Whether some cell is a number or a timestamp.
    pub has_value: bool,
    /// Whether it has names, or more than one cell in a row.
    pub has_columns: bool,
    /// Its names, or else its first row.
    pub start: String,
}

/// What `table` calls the tables of one file.
#[derive(Clone, Copy)]
pub enum Naming<'a> {
    /// Each has a name of its own.
    #[cfg_attr(
        not(feature = "sqlite"),
        expect(dead_code, reason = "only a database's tables have")
    )]
    ByName,
    /// Their titles may be missing or the same.
    ByNumber,
    /// Likewise, within the sheet of this name.
    InSheet(&'a str),
}

/// A table and its place among the file's.
struct Candidate<'a> {
    index: usize,
    table: &'a FoundTable,
    naming: Naming<'a>,
}

impl Candidate<'_> {
    fn place(&self) -> String {
        match self.table.name.as_str() {
            "" => format!("table {}", self.index + 1),
            name => name.to_owned(),
        }
    }
}

impl Reading for Candidate<'_> {
    fn describe(&self) -> String {
        match self.table.name.as_str() {
            "" => format!("from table {}", self.index + 1),
            name => format!("from the table {}", quoted(name)),
        }
    }

    fn settings(&self) -> Vec<Remedy> {
        let by_number = setting("table").to(self.index + 1);
        match self.naming {
            Naming::ByName => vec![setting("table").to(self.table.name.as_str())],
            Naming::ByNumber => vec![by_number],
            Naming::InSheet(sheet) => vec![setting("sheet").to(sheet), by_number],
        }
    }
}

/// The index of the table that `wanted` names, or else of the largest dated one. There must be a table.
pub fn pick_table(
    tables: &[FoundTable],
    wanted: Option<&str>,
    naming: Naming<'_>,
    account: &mut Account,
) -> Result<usize> {
    let candidates = || {
        let all = tables.iter().enumerate();
        all.map(|(index, table)| Candidate {
            index,
            table,
            naming,
        })
    };
    let names: Vec<&str> = tables.iter().map(|table| table.name.as_str()).collect();
    let chosen = match wanted {
        Some(wanted) => index_named("table", &names, wanted)?,
        None if tables.len() == 1 => 0,
        None => largest_dated(candidates().collect(), account),
    };
    let passed_over = if wanted.is_some() { tables.len() } else { 0 };
    account_for_tables(tables, chosen, passed_over, naming, account);
    Ok(chosen)
}

/// Lists the tables, and leaves out all but the chosen one. The settings pass over the first `passed_over`.
pub fn account_for_tables(
    tables: &[FoundTable],
    chosen: usize,
    passed_over: usize,
    naming: Naming<'_>,
    account: &mut Account,
) {
    for (index, table) in tables.iter().enumerate() {
        let candidate = Candidate {
            index,
            table,
            naming,
        };
        if index < MOST_LISTED || index == chosen {
            account.tables.push(ListedTable {
                name: table.name.clone(),
                rows: Some(table.rows),
                dated: table.is_dated,
                read: index == chosen,
                settings: candidate.settings(),
            });
        }
        if index == chosen {
            continue;
        }
        let concern = if index < passed_over || table.rows == 0 {
            Concern::None
        } else {
            Concern::warning_if(table.has_value || table.rows > 1)
        };
        let text = format!("{}: {}", counted(table.rows, "row"), table.start);
        let mut part = LeftOut::new(
            PartKind::Table,
            PartPlace::Named(candidate.place()),
            &text,
            concern,
        );
        part.settings = candidate.settings();
        account.leave_out(part);
    }
}

fn largest_dated(candidates: Vec<Candidate<'_>>, account: &mut Account) -> usize {
    let most_rows = candidates
        .iter()
        .map(|candidate| candidate.table.rows)
        .max()
        .unwrap_or(0);
    let proposals = candidates.into_iter().map(|candidate| {
        let FoundTable {
            rows,
            is_dated,
            has_columns,
            ..
        } = *candidate.table;
        let reason = if is_dated {
            "it has rows with timestamps"
        } else {
            "it has rows"
        };
        Proposal::new(candidate, reason).leaving([
            NO_ROWS.when(rows == 0),
            NO_DATES.when(!is_dated),
            ONE_ROW.when(rows == 1),
            ONE_CELL.when(rows == 1 && !has_columns),
            fewer_rows(rows, most_rows),
        ])
    });
    choose(QUESTION, proposals.collect())
        .map_or(0, |verdict| verdict.settle_without_warning(account).index)
}

/// The index that a name or a number from 1 stands for. `noun` is what the things are called.
pub fn index_named(noun: &str, names: &[&str], wanted: &str) -> Result<usize> {
    let by_number = || {
        wanted
            .parse::<usize>()
            .ok()?
            .checked_sub(1)
            .filter(|index| *index < names.len())
    };
    let in_any_case = || {
        names
            .iter()
            .position(|name| name.eq_ignore_ascii_case(wanted))
    };
    let exactly = names.iter().position(|name| *name == wanted);
    exactly
        .or_else(by_number)
        .or_else(in_any_case)
        .ok_or_else(|| no_such(noun, names, wanted))
}

pub fn no_such(noun: &str, names: &[&str], wanted: &str) -> Error {
    let label = |(name, number): (&&str, u64)| {
        if name.is_empty() {
            number.to_string()
        } else {
            quoted(name)
        }
    };
    let labels: Vec<String> = names.iter().zip(1..).map(label).collect();
    let all = match names {
        [] | [""] => format!("it has only one {noun}"),
        _ => format!("the {noun}s are {}", listed(&labels)),
    };
    let named = names.iter().filter(|name| !name.is_empty());
    Error::settings(format!("there is no {noun} {}", quoted(wanted))).suggesting(wanted, named, all)
}
