//! A database file, and connections to it that can only read its tables.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use tempfile::TempDir;

use crate::base::error::{Cause, Error, Result};
use crate::base::limits::MAX_RECORD_BYTES;
use crate::read::local_file::LocalFile;
use crate::read::packing::read_error;
use crate::read::stored::Stored;

const IN_A_PATH: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/');
/// A journal that starts so belongs to a transaction that has not ended.
const LIVE_JOURNAL: [u8; 4] = [0xD9, 0xD5, 0x05, 0xF9];

pub fn database_error(error: rusqlite::Error) -> Error {
    match error.sqlite_error_code() {
        Some(ErrorCode::TooBig) => Error::limit("a value is longer than the limit of 64 MiB"),
        Some(ErrorCode::CannotOpen | ErrorCode::SystemIoFailure) => {
            read_error(io::Error::other(error))
        }
        _ => damaged(error),
    }
}

pub fn damaged(cause: impl Into<Cause>) -> Error {
    Error::damaged("it is no readable SQLite database", cause)
}

/// A name as SQL takes it, whatever it holds.
pub fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Where the file lies that is read.
enum Place {
    /// It is read in place, without a lock, and must not change meanwhile.
    Original(Arc<LocalFile>),
    Copy {
        _folder: TempDir,
        has_log: bool,
    },
}

/// An opened file.
pub struct Database {
    path: PathBuf,
    place: Place,
    /// With that of its log.
    pub size: u64,
}

fn beside(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

fn copy_failed(error: io::Error) -> Error {
    Error::io("copy it to a temporary file", error)
}

fn check_unchanged(original: &LocalFile) -> Result<()> {
    original.check(&original.open()?).map_err(read_error)?;
    if original.was_written_to() {
        Err(Error::changed_input())
    } else {
        Ok(())
    }
}

impl Database {
    pub fn open(stored: &Stored, start: &[u8]) -> Result<Database> {
        let original = stored
            .local_file()
            .filter(|file| stored.is_plain_file() && file.size() == stored.size());
        let database = match original {
            Some(original) => Database::of_file(stored, original)?,
            None => Database::copy_of(stored)?,
        };
        // SQLite would take the missing end of a page for zeros.
        let page_size = match start.get(16..18) {
            Some([0, 1]) => 1 << 16,
            Some([high, low]) => u64::from(u16::from_be_bytes([*high, *low])),
            _ => 0,
        };
        let size = database.path.metadata().map_err(read_error)?.len();
        if size.is_multiple_of(page_size) {
            Ok(database)
        } else {
            Err(damaged("it is cut short"))
        }
    }

    fn of_file(stored: &Stored, original: Arc<LocalFile>) -> Result<Database> {
        let path = original.path().canonicalize().map_err(read_error)?;
        let mut journal_start = [0; 4];
        let journal = File::open(beside(&path, "-journal"))
            .and_then(|mut file| file.read_exact(&mut journal_start));
        if journal.is_ok() && journal_start == LIVE_JOURNAL {
            return Err(Error::bad_input("it is in the middle of a transaction, as the journal beside it shows")
                .with_help("wait for the program that writes to it; if that has crashed, open the database once with sqlite3"));
        }
        let log = beside(&path, "-wal");
        if !log.metadata().is_ok_and(|about| about.len() > 0) {
            return Ok(Database {
                path,
                size: stored.size(),
                place: Place::Original(original),
            });
        }
        // The latest rows are in the log. To read that, SQLite writes an index beside it, so both are copied.
        let mut copy = Database::copy_of(stored)?;
        copy.size += std::fs::copy(log, beside(&copy.path, "-wal")).map_err(copy_failed)?;
        if let Place::Copy { has_log, .. } = &mut copy.place {
            *has_log = true;
        }
        check_unchanged(&original).map(|()| copy)
    }

    fn copy_of(stored: &Stored) -> Result<Database> {
        let folder = tempfile::tempdir().map_err(copy_failed)?;
        let path = folder.path().join("copy.db");
        let mut file = File::create(&path).map_err(copy_failed)?;
        let size = io::copy(&mut stored.open()?, &mut file).map_err(copy_failed)?;
        Ok(Database {
            path,
            size,
            place: Place::Copy {
                _folder: folder,
                has_log: false,
            },
        })
    }

    pub fn connect(&self) -> Result<Connection> {
        let has_log = matches!(self.place, Place::Copy { has_log: true, .. });
        let path = percent_encode(self.path.as_os_str().as_encoded_bytes(), IN_A_PATH);
        let address = format!(
            "file:{path}?mode=ro{}",
            if has_log { "" } else { "&immutable=1" }
        );
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
            | OpenFlags::SQLITE_OPEN_URI
            | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connect = || {
            let connection = Connection::open_with_flags(address, flags)?;
            for (option, is_on) in [
                (DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true),
                (DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false),
                (DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false),
                (DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false),
                // Otherwise a name that is no column's would be read as text.
                (DbConfig::SQLITE_DBCONFIG_DQS_DML, false),
            ] {
                connection.set_db_config(option, is_on)?;
            }
            connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, MAX_RECORD_BYTES as i32)?;
            connection.set_limit(Limit::SQLITE_LIMIT_ATTACHED, 0)?;
            connection.execute_batch("PRAGMA cell_size_check = ON; PRAGMA cache_size = -512")?;
            Ok(connection)
        };
        connect().map_err(database_error)
    }

    /// Fails if the rows that were just read may be of two versions of the file.
    pub fn check_unchanged(&self) -> Result<()> {
        match &self.place {
            Place::Original(original) => check_unchanged(original),
            Place::Copy { .. } => Ok(()),
        }
    }

    /// A row takes a few bytes, so a table with more has pages that point at each other.
    pub fn most_rows(&self) -> i64 {
        (self.size / 4) as i64
    }
}
