//! What every kind of input can do.

use std::ops::RangeInclusive;

use super::stored::Stored;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::settings::declared::Settings;
use crate::table::chunk::{Chunk, Revision};
use crate::table::input_report::InputReport;
use crate::table::source::Source;

/// How much text a thread takes at a time, and how much the first decision is made on.
pub const CHUNK_BYTES: usize = 512 << 10;
pub const SAMPLE_BYTES: usize = 64 << 10;

/// One chunk, which can be loaded on any thread.
pub struct Load<'a> {
    /// The number of the input's stored bytes up to its end.
    pub progress: u64,
    pub run: Box<dyn FnOnce() -> Result<Chunk> + Send + 'a>,
}

pub type Loads<'a> = Box<dyn Iterator<Item = Result<Load<'a>>> + Send + 'a>;

pub fn only_error<'a>(error: Error) -> Loads<'a> {
    Box::new(std::iter::once(Err(error)))
}

/// An opened input of some kind.
pub trait TableReader: Send + Sync {
    /// Its columns, and a report of its kind and the settings that were found.
    fn source(&self) -> Source;

    /// Its rows. `chunk_bytes` is what the settings ask for, if they do.
    fn chunks(&self, chunk_bytes: Option<usize>) -> Result<Loads<'_>>;

    /// Its first rows, which are the same whatever the settings' chunk size.
    fn sample(&self) -> Result<Chunk> {
        self.chunks(Some(SAMPLE_BYTES))?
            .next()
            .map_or_else(|| Ok(Chunk::default()), |load| (load?.run)())
    }

    fn revise(&mut self, _revisions: &[Revision]) -> Result<()> {
        Ok(())
    }

    /// For a log without years, whose first year is given: the months since the year 0 of its first and last lines.
    fn months(&self) -> Result<Option<RangeInclusive<u64>>> {
        Ok(None)
    }

    /// Looks for other tables down to this line and a little further. Says whether it has changed what it reads.
    fn look_for_tables(&mut self, _line: u64) -> Result<bool> {
        Ok(false)
    }

    /// Looks through the whole input for columns that its first rows lack.
    fn learn_all_columns(&mut self) -> Result<()> {
        Ok(())
    }
}

/// An input with no header and no rows.
pub struct EmptyInput;

impl TableReader for EmptyInput {
    fn source(&self) -> Source {
        Source {
            report: Some(InputReport {
                kind: "empty",
                ..InputReport::default()
            }),
            warnings: vec![Code::EmptyInput.warning("it is empty")],
            ..Source::default()
        }
    }

    fn chunks(&self, _: Option<usize>) -> Result<Loads<'_>> {
        Ok(Box::new(std::iter::empty()))
    }
}

/// Opens an input if its first bytes say that it is of one kind.
pub type Opener =
    fn(stored: &Stored, start: &[u8], settings: &Settings) -> Result<Option<Box<dyn TableReader>>>;

/// For a kind whose reader was left out of the build.
#[cfg(not(all(
    feature = "avro",
    feature = "html",
    feature = "sqlite",
    feature = "xml"
)))]
pub fn not_built_in(kind: &str, feature: &str) -> Error {
    Error::bad_input(format!(
        "it is {kind}, which this build of stampsift does not read"
    ))
    .with_help(format!("build it with the cargo feature {feature}"))
}

/// Refuses a table that would be nearly all missing cells, as when every record has a key of its own.
pub fn check_density(columns: usize, rows: u64, bytes: u64) -> Result<()> {
    const ALWAYS_ALLOWED: u64 = 50_000_000;
    const MOST_CELLS_A_BYTE: u64 = 20;
    if rows.saturating_mul(columns as u64)
        > ALWAYS_ALLOWED.max(bytes.saturating_mul(MOST_CELLS_A_BYTE))
    {
        Err(Error::limit(format!(
            "its {columns} columns are nearly all empty: it is over the limit of 50 million cells, or 20 for each byte of input"
        )))
    } else {
        Ok(())
    }
}
