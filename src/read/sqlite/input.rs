//! One table of a database. Threads read stretches of its rowids side by side.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::sync_channel;
use std::sync::{Arc, Mutex};

use rusqlite::{Connection, OptionalExtension};

use super::columns::{Classes, ColumnForm};
use super::database::{Database, damaged, database_error};
use super::rows::ChunkBuilder;
use super::tables::{StoredTable, tables};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::base::sync::lock;
use crate::base::wording::{listed, quoted};
use crate::layout::tables::{FoundTable, Naming, pick_table};
use crate::read::budget::UnpackBudget;
use crate::read::reader::{CHUNK_BYTES, Load, Loads, TableReader};
use crate::read::stored::Stored;
use crate::settings::declared::Settings;
use crate::settings::shared::shared;
use crate::table::account::Account;
use crate::table::chunk::{Chunk, Revision};
use crate::table::input_report::InputReport;
use crate::table::source::{Source, SourceColumn, unique_names};

/// A database, and the table that is read from it.
struct SqliteInput {
    database: Arc<Database>,
    table: Arc<StoredTable>,
    budget: UnpackBudget,
    account: Arc<Account>,
}

pub fn open(stored: &Stored, start: &[u8], settings: &Settings) -> Result<Box<dyn TableReader>> {
    let database = Database::open(stored, start)?;
    let connection = database.connect()?;
    let wanted = settings.table.table.as_deref();
    let mut account = Account::default();
    let mut all = tables(&connection, wanted, &mut account)?;
    if all.is_empty() {
        return Err(Error::bad_input("it is an SQLite database without a table"));
    }
    for table in &mut all {
        table.count_rows(&database, &connection)?;
    }
    let summaries: Vec<FoundTable> = all.iter().map(|table| table.summary.clone()).collect();
    let table = all.swap_remove(pick_table(
        &summaries,
        wanted,
        Naming::ByName,
        &mut account,
    )?);
    database.check_unchanged()?;
    Ok(Box::new(SqliteInput {
        database: Arc::new(database),
        table: Arc::new(table),
        budget: stored.budget.clone(),
        account: Arc::new(account),
    }))
}

fn out_of_order() -> Error {
    damaged("its rows are out of order")
}

/// Some rows that follow each other.
#[derive(Clone, Copy)]
struct Stretch {
    first_rowid: i64,
    /// The first of the next stretch.
    next_rowid: Option<i64>,
    rows: usize,
    /// The number of the rows before it.
    offset: u64,
}

/// What the chunks of one pass share.
struct Pass {
    database: Arc<Database>,
    table: Arc<StoredTable>,
    budget: UnpackBudget,
    idle_connections: Mutex<Vec<Connection>>,
    decoded: AtomicU64,
}

impl Pass {
    fn with_connection<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        let idle = lock(&self.idle_connections).pop();
        let connection = idle.map_or_else(|| self.database.connect(), Ok)?;
        let outcome = work(&connection);
        lock(&self.idle_connections).push(connection);
        // A change explains any damage.
        self.database.check_unchanged().and(outcome)
    }

    fn finish(&self, builder: ChunkBuilder, offset: u64) -> Result<Chunk> {
        let bytes = builder.bytes as u64;
        self.budget
            .reach(self.decoded.fetch_add(bytes, Ordering::Relaxed) + bytes)?;
        Ok(builder.finish(offset + 1))
    }

    /// The rowid so many rows after `rowid`.
    fn rowid_after(&self, name: &str, rowid: i64, rows: usize) -> Result<Option<i64>> {
        let query = format!(
            "SELECT {name} FROM {} WHERE {name} >= ? LIMIT 1 OFFSET ?",
            self.table.as_source()
        );
        self.with_connection(|connection| {
            connection
                .query_row(&query, [rowid, rows as i64], |row| row.get(0))
                .optional()
                .map_err(database_error)
        })
    }

    /// The rows must be just those that were counted, or damaged pages have hidden or repeated some.
    fn read(&self, name: &str, stretch: Stretch) -> Result<Chunk> {
        let mut builder = ChunkBuilder::new(&self.table.columns, stretch.rows);
        self.with_connection(|connection| {
            let query = format!("{} WHERE {name} >= ?", self.table.selection());
            let mut statement = connection.prepare(&query).map_err(database_error)?;
            let mut rows = statement
                .query([stretch.first_rowid])
                .map_err(database_error)?;
            let mut last_rowid = None;
            while builder.rows < stretch.rows
                && let Some(row) = rows.next().map_err(database_error)?
            {
                let rowid = row
                    .get::<_, i64>(self.table.columns.len())
                    .map_err(database_error)?;
                if last_rowid.replace(rowid) >= Some(rowid) {
                    return Err(out_of_order());
                }
                builder.push(row)?;
            }
            let next = rows
                .next()
                .and_then(|row| row.map(|row| row.get(self.table.columns.len())).transpose());
            if builder.rows == stretch.rows && next.map_err(database_error)? == stretch.next_rowid {
                Ok(())
            } else {
                Err(out_of_order())
            }
        })?;
        self.finish(builder, stretch.offset)
    }

    /// Reads from the first row on, until `take` says that it has had enough.
    fn read_in_turn(&self, chunk_rows: usize, mut take: impl FnMut(Chunk) -> bool) -> Result<()> {
        self.with_connection(|connection| {
            let mut statement = connection
                .prepare(&self.table.selection())
                .map_err(database_error)?;
            let mut rows = statement.query([]).map_err(database_error)?;
            let mut offset = 0;
            loop {
                let mut builder = ChunkBuilder::new(&self.table.columns, chunk_rows);
                while builder.rows < chunk_rows
                    && let Some(row) = rows.next().map_err(database_error)?
                {
                    builder.push(row)?;
                }
                let count = builder.rows;
                if !take(self.finish(builder, offset)?) || count < chunk_rows {
                    return Ok(());
                }
                offset += count as u64;
            }
        })
    }
}

impl SqliteInput {
    fn pass(&self) -> Pass {
        Pass {
            database: self.database.clone(),
            table: self.table.clone(),
            budget: self.budget.clone(),
            idle_connections: Mutex::default(),
            decoded: AtomicU64::default(),
        }
    }

    /// The first rows may be shorter than the others, and the file has other tables too, so the larger guess counts.
    fn chunk_rows(&self, bytes: usize) -> usize {
        const MOST_BY_FILE_SIZE: usize = 8;
        let by_first_rows = self.table.first_bytes / self.table.first_rows.max(1);
        let by_file_size = (self.database.size / self.table.summary.rows.max(1)) as usize;
        (bytes / by_first_rows.max(by_file_size / MOST_BY_FILE_SIZE).max(1)).max(1)
    }

    fn progress_at(&self, rows: u64) -> u64 {
        (self.database.size as f64 * rows as f64 / self.table.summary.rows.max(1) as f64) as u64
    }

    fn stretches(&self, name: &'static str, chunk_rows: usize) -> Result<Loads<'_>> {
        let pass = Arc::new(self.pass());
        let all_rows = self.table.summary.rows;
        let first = pass.rowid_after(name, i64::MIN, 0)?;
        let query = format!("SELECT max({name}) FROM {}", self.table.as_source());
        let last: Option<i64> = pass.with_connection(|connection| {
            connection
                .query_row(&query, [], |row| row.get(0))
                .map_err(database_error)
        })?;
        // PERF: most tables have lost no row, so that their stretches need not be counted out.
        let has_no_gaps = first.zip(last).is_some_and(|(first, last)| {
            first <= last && last.abs_diff(first) == all_rows.saturating_sub(1)
        });
        let mut next_rowid = first;
        let mut offset = 0;
        let mut next = move || {
            let rows = (all_rows - offset).min(chunk_rows as u64) as usize;
            let first_rowid = match next_rowid.take() {
                Some(rowid) if rows > 0 => rowid,
                None if rows == 0 => return Ok(None),
                _ => return Err(out_of_order()),
            };
            next_rowid = if has_no_gaps {
                (offset + (rows as u64) < all_rows).then(|| first_rowid + rows as i64)
            } else {
                pass.rowid_after(name, first_rowid, rows)?
            };
            let stretch = Stretch {
                first_rowid,
                next_rowid,
                rows,
                offset,
            };
            offset += rows as u64;
            let pass = pass.clone();
            Ok(Some(Load {
                progress: self.progress_at(offset),
                run: Box::new(move || pass.read(name, stretch)),
            }))
        };
        Ok(Box::new(std::iter::from_fn(move || next().transpose())))
    }

    /// A table without rowids is read by one query, which needs a thread to live on.
    fn in_turn(&self, chunk_rows: usize) -> Result<Loads<'_>> {
        let (sender, chunks) = sync_channel(1);
        let pass = self.pass();
        let read = move || {
            if let Err(error) =
                pass.read_in_turn(chunk_rows, |chunk| sender.send(Ok(chunk)).is_ok())
            {
                drop(sender.send(Err(error)));
            }
        };
        std::thread::Builder::new()
            .spawn(read)
            .map_err(|error| Error::io("start a thread", error))?;
        let progress = (1..).map(move |count| self.progress_at(count * chunk_rows as u64));
        Ok(Box::new(chunks.into_iter().zip(progress).map(
            |(chunk, progress)| {
                chunk.map(|chunk| Load {
                    progress,
                    run: Box::new(|| Ok(chunk)),
                })
            },
        )))
    }

    fn warnings(&self) -> Vec<Notice> {
        let mut notices = Vec::new();
        for column in &self.table.columns {
            let Some(count) = column
                .count
                .filter(|_| column.classes != Classes::default())
            else {
                continue;
            };
            let notice = match column.form() {
                ColumnForm::Times(_) => Code::NumbersAsTimes
                    .note(format!("its numbers were read as {}", count.in_words())),
                _ => Code::NumbersAsTimes.warning(format!(
                    "its numbers may be {}, but were not read so, as it has text too",
                    count.in_words()
                )),
            };
            notices.push(notice.about_column(&column.name));
        }
        let computed: Vec<String> = self
            .table
            .computed
            .iter()
            .map(|name| quoted(name))
            .collect();
        if !computed.is_empty() {
            let names = listed(&computed);
            notices.push(Code::LayoutGuessed.warning(format!(
                "left out the computed columns {names}, as nothing that a database holds is run"
            )));
        }
        notices
    }
}

impl TableReader for SqliteInput {
    fn source(&self) -> Source {
        let columns = &self.table.columns;
        let names = unique_names(columns.iter().map(|column| column.name.clone()).collect());
        Source {
            columns: columns
                .iter()
                .zip(names)
                .map(|(column, name)| SourceColumn {
                    name,
                    ..column.source_column()
                })
                .collect(),
            account: self.account.clone(),
            warnings: self.warnings(),
            report: Some(InputReport {
                kind: "sqlite",
                settings: shared(&Settings::new().with_table(&self.table.name)),
                ..InputReport::default()
            }),
            ..Source::default()
        }
    }

    fn chunks(&self, chunk_bytes: Option<usize>) -> Result<Loads<'_>> {
        let chunk_rows = self.chunk_rows(chunk_bytes.unwrap_or(CHUNK_BYTES));
        match self.table.rowid {
            Some(name) => self.stretches(name, chunk_rows),
            None => self.in_turn(chunk_rows),
        }
    }

    fn sample(&self) -> Result<Chunk> {
        let mut sample = Chunk::default();
        self.pass()
            .read_in_turn(self.table.first_rows.max(1), |chunk| {
                sample = chunk;
                false
            })?;
        Ok(sample)
    }

    fn revise(&mut self, revisions: &[Revision]) -> Result<()> {
        let table = Arc::make_mut(&mut self.table);
        for revision in revisions {
            if let Revision::Holds { column, classes } = revision {
                table.columns[*column]
                    .classes
                    .insert(Classes::from_bits_retain(*classes));
            }
        }
        Ok(())
    }
}
