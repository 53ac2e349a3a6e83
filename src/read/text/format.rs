//! What every kind of text can do, and where in the text its rows are.

use std::ops::Range;
use std::sync::Arc;

use super::cut::{Framing, Piece};
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::layout::extent::footer::FooterSearch;
use crate::layout::row::Rows;
use crate::layout::text::dialect::Dialect;
use crate::read::budget::UnpackBudget;
use crate::read::packing::ByteStream;
use crate::read::stored::Stored;
use crate::settings::declared::Settings;
use crate::table::account::Account;
use crate::table::chunk::{BadRecord, Chunk, Revision};
use crate::table::source::{Source, SourceColumn, Surroundings};

/// How one kind of text is split into rows.
pub trait TextFormat: Framing + Send + Sync {
    fn columns(&self) -> Vec<SourceColumn>;

    fn split(&self, piece: Piece<String>) -> Result<Chunk>;

    /// Some whole records as typed rows, for a kind that may have a footer.
    fn rows<'a>(&self, _text: &'a str, _first_line: u64) -> Rows<'a> {
        Rows::default()
    }

    /// For a log without years: the months since the year 0 of its first line, which starts `piece`.
    fn first_month(&self, _piece: &Piece) -> Option<u64> {
        None
    }

    /// Whether it has no header, so that its columns are gathered from its records through [`TextFormat::revise`].
    fn learns_columns(&self) -> bool {
        false
    }

    fn revise(&mut self, _revision: &Revision) -> Result<()> {
        Ok(())
    }

    /// Adds what else it knows to the source.
    fn describe(&self, _source: &mut Source) {}
}

/// The start of a text input, decoded.
#[derive(Clone, Copy)]
pub struct TextStart<'a> {
    /// Up to the end of the last whole line.
    pub lines: &'a [u8],
    /// The same, with the line that is cut short.
    pub all: &'a [u8],
    /// Where the text starts, after any byte-order mark.
    pub start: usize,
    /// More than 1 where the text is a later table of its file.
    pub first_line: u64,
    pub is_whole: bool,
    pub settings: &'a Settings,
    /// Reads the decoded text from its first byte.
    pub reopen: &'a dyn Fn() -> Result<ByteStream>,
    pub budget: &'a UnpackBudget,
}

/// How the cells of further tables in a text would be parted.
#[derive(Clone)]
pub struct Parting {
    pub cells: PartedBy,
    /// The text's first rows have a sign of another table.
    pub is_suspected: bool,
}

/// What stands between the cells of a line.
#[derive(Clone)]
pub enum PartedBy {
    Separator(Dialect),
    Spaces,
    Bars,
}

/// A text's format, and where its rows are.
pub struct Sniffed {
    pub format: Box<dyn TextFormat>,
    /// The bytes of the decoded text that hold the rows.
    pub data: Range<u64>,
    pub first_line: u64,
    /// Text to read in place of the input, where its rows had to be put together.
    pub rewritten: Option<Stored>,
    /// Set where the end of the table is still to be found.
    pub footer: Option<FooterSearch>,
    /// Set for a kind in which one table can follow another.
    pub parting: Option<Parting>,
    /// What was found, in the words of the settings. It has the kind.
    pub settings: Arc<Settings>,
    pub surroundings: Arc<Surroundings>,
    pub account: Arc<Account>,
}

pub fn bad_record(reason: String, text: &str, line: u64) -> BadRecord {
    let help = message![
        "correct the record, or pass ",
        setting("onError").to("skip"),
        " to leave such records out"
    ];
    BadRecord {
        error: Error::bad_input(reason)
            .at_line(line)
            .with_value(text)
            .with_help(help),
        text: text.to_owned(),
    }
}
