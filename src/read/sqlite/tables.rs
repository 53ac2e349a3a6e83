//! The tables of a database, and what their first rows show.

use rusqlite::Connection;
use rusqlite::types::ValueRef;

use super::columns::{Classes, Column};
use super::database::{Database, damaged, database_error, identifier};
use crate::base::error::{Error, Result};
use crate::base::wording::quoted;
use crate::layout::cell::is_timestamp_under;
use crate::layout::tables::FoundTable;
use crate::table::account::{Account, Concern, LeftOut, PartKind, PartPlace};

const MOST_TABLES: usize = 10_000;
/// A table's first rows are so many, or as many as have so many bytes.
const MOST_FIRST_ROWS: usize = 1000;
const MOST_FIRST_BYTES: usize = 256 << 10;
/// Of those, so many tell whether it is dated.
const JUDGED_ROWS: usize = 50;

/// One table that is stored in the file.
#[derive(Clone)]
pub struct StoredTable {
    pub name: String,
    pub columns: Vec<Column>,
    /// The columns that an expression of the file would compute.
    pub computed: Vec<String>,
    /// The name that its rowid goes by, if it has one.
    pub rowid: Option<&'static str>,
    /// The number of its first rows, and their size.
    pub first_rows: usize,
    pub first_bytes: usize,
    pub summary: FoundTable,
}

/// The tables in the order of their making. Views and virtual tables go into the account.
pub fn tables(
    connection: &Connection,
    wanted: Option<&str>,
    account: &mut Account,
) -> Result<Vec<StoredTable>> {
    let listing = "SELECT name, type = 'view', rootpage > 0 AND sql LIKE 'CREATE TABLE%' FROM sqlite_schema \
        WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite!_%' ESCAPE '!' LIMIT 10001";
    let list = || {
        let mut statement = connection.prepare(listing)?;
        let rows = statement.query_map([], |row| {
            Ok((row.get(0)?, row.get(1)?, row.get::<_, Option<bool>>(2)?))
        })?;
        rows.collect::<rusqlite::Result<Vec<(String, bool, _)>>>()
    };
    let listed = list().map_err(database_error)?;
    if listed.len() > MOST_TABLES {
        return Err(Error::limit("it has more than the limit of 10,000 tables"));
    }
    let is_core_data = listed.iter().any(|(name, ..)| name == "Z_PRIMARYKEY");
    let mut tables = Vec::new();
    for (name, is_view, is_stored) in listed {
        if is_stored == Some(true) {
            tables.push(StoredTable::of(connection, name, is_core_data).map_err(database_error)?);
            continue;
        }
        let what = if is_view { "a view" } else { "a virtual table" };
        if wanted == Some(&name) {
            let reason = format!(
                "{} is {what}, and nothing that a database holds is run",
                quoted(&name)
            );
            return Err(Error::settings(reason).with_help("name a table that is stored in it"));
        }
        let text = format!("it is {what}, which is not run");
        account.leave_out(LeftOut::new(
            PartKind::Table,
            PartPlace::Named(name),
            &text,
            Concern::None,
        ));
    }
    Ok(tables)
}

impl StoredTable {
    fn of(
        connection: &Connection,
        name: String,
        is_core_data: bool,
    ) -> rusqlite::Result<StoredTable> {
        /// What `table_xinfo` says of a generated column that is not stored.
        const COMPUTED: i64 = 2;
        let mut table = StoredTable {
            summary: FoundTable {
                name: name.clone(),
                has_columns: true,
                ..FoundTable::default()
            },
            name,
            columns: Vec::new(),
            computed: Vec::new(),
            rowid: None,
            first_rows: 0,
            first_bytes: 0,
        };
        let mut statement =
            connection.prepare(&format!("PRAGMA table_xinfo({})", identifier(&table.name)))?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            let name: String = row.get("name")?;
            if row.get::<_, i64>("hidden")? == COMPUTED {
                table.computed.push(name);
                continue;
            }
            let declared = row.get::<_, String>("type")?.to_uppercase();
            table.columns.push(Column {
                name,
                declared,
                classes: Classes::default(),
                count: None,
            });
        }
        let names = || {
            table
                .columns
                .iter()
                .map(|column| &column.name)
                .chain(&table.computed)
        };
        let is_free = |alias: &&str| !names().any(|name| name.eq_ignore_ascii_case(alias));
        let exists = |alias: &&str| {
            connection
                .prepare(&format!("SELECT {alias} FROM {}", table.as_source()))
                .is_ok()
        };
        table.rowid = ["_rowid_", "rowid", "oid"]
            .into_iter()
            .find(is_free)
            .filter(exists);
        table
            .look_at_first_rows(connection, is_core_data)
            .map(|()| table)
    }

    /// For a query that reads the table itself, in its own order.
    pub fn as_source(&self) -> String {
        format!("{} NOT INDEXED", identifier(&self.name))
    }

    /// Its columns, and then its rowid if it has one.
    pub fn selection(&self) -> String {
        let columns = self.columns.iter().map(|column| identifier(&column.name));
        let all: Vec<String> = columns.chain(self.rowid.map(str::to_owned)).collect();
        format!("SELECT {} FROM {}", all.join(", "), self.as_source())
    }

    fn look_at_first_rows(
        &mut self,
        connection: &Connection,
        is_core_data: bool,
    ) -> rusqlite::Result<()> {
        let mut statement = connection.prepare(&self.selection())?;
        let mut rows = statement.query([])?;
        let mut numbers = vec![Vec::new(); self.columns.len()];
        let mut dated_rows = 0;
        while self.first_rows < MOST_FIRST_ROWS
            && self.first_bytes < MOST_FIRST_BYTES
            && let Some(row) = rows.next()?
        {
            let mut is_dated = self.first_rows >= JUDGED_ROWS;
            for (index, column) in self.columns.iter_mut().enumerate() {
                let value = row.get_ref(index)?;
                let number = value
                    .as_f64()
                    .or(value.as_i64().map(|integer| integer as f64))
                    .ok();
                column.classes.insert(Classes::of(value));
                numbers[index].extend(number);
                self.first_bytes += size_of::<u64>() + value.as_bytes().map_or(0, <[u8]>::len);
                self.summary.has_value |= number.is_some();
                is_dated = is_dated || is_date(column, value);
            }
            dated_rows += usize::from(is_dated && self.first_rows < JUDGED_ROWS);
            self.first_rows += 1;
        }
        for (column, numbers) in self.columns.iter_mut().zip(&numbers) {
            column.find_count(numbers, is_core_data);
            self.summary.is_dated |= column.count.is_some() && !numbers.is_empty();
        }
        self.summary.is_dated |=
            dated_rows > 0 && dated_rows * 4 >= self.first_rows.min(JUDGED_ROWS);
        self.summary.has_value |= self.summary.is_dated;
        self.summary.start =
            Vec::from_iter(self.columns.iter().map(|column| column.name.as_str())).join(", ");
        Ok(())
    }

    pub fn count_rows(&mut self, database: &Database, connection: &Connection) -> Result<()> {
        // SQLite's quicker count cannot be stopped on damaged pages.
        let query = format!(
            "SELECT count(*) FROM (SELECT 1 FROM {} LIMIT ?)",
            self.as_source()
        );
        let count: i64 = connection
            .query_row(&query, [database.most_rows()], |row| row.get(0))
            .map_err(database_error)?;
        self.summary.rows = count as u64;
        if count < database.most_rows() {
            Ok(())
        } else {
            Err(damaged("a table has more rows than its file has room for"))
        }
    }
}

fn is_date(column: &Column, value: ValueRef<'_>) -> bool {
    let name = if column.is_declared_a_date() {
        "date"
    } else {
        &column.name
    };
    match value {
        ValueRef::Text(text) => {
            std::str::from_utf8(text).is_ok_and(|text| is_timestamp_under(name, text.trim()))
        }
        ValueRef::Integer(number) => is_timestamp_under(name, &number.to_string()),
        ValueRef::Real(number) => is_timestamp_under(name, &number.to_string()),
        ValueRef::Null | ValueRef::Blob(_) => false,
    }
}
