//! What every kind of text can do, and how one is recognised.

use std::ops::Range;
use std::sync::Arc;

use super::cut::{Framing, Piece};
use crate::base::error::{Error, Result};
use crate::base::message::{Message, message, setting};
use crate::base::wording::{counted, quoted};
use crate::kernel::lines::count_lines;
use crate::read::budget::UnpackBudget;
use crate::read::packing::ByteStream;
use crate::read::stored::Stored;
use crate::settings::declared::Settings;
use crate::settings::shared::shared;
use crate::table::chunk::{BadRecord, Chunk, Revision};
use crate::table::source::{InputReport, Source, SourceColumn};

/// How one kind of text is split into rows.
pub trait TextFormat: Framing + Send + Sync {
    /// Its name in the report.
    fn kind(&self) -> &'static str;

    fn columns(&self) -> Vec<SourceColumn>;

    /// `piece` is valid UTF-8.
    fn split(&self, piece: Piece) -> Result<Chunk>;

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
pub struct TextSample<'a> {
    /// Up to the end of the last whole line.
    pub lines: &'a [u8],
    /// The same, with the line that is cut short.
    pub all: &'a [u8],
    /// Where the text starts, after any byte-order mark.
    pub start: usize,
    pub is_whole: bool,
    pub settings: &'a Settings,
    /// Reads the decoded text from its first byte.
    pub reopen: &'a dyn Fn() -> Result<ByteStream>,
    pub budget: &'a UnpackBudget,
}

/// A text's format, and where its rows are.
pub struct Sniffed {
    pub format: Box<dyn TextFormat>,
    /// The bytes of the decoded text that hold the rows.
    pub data: Range<u64>,
    pub first_line: u64,
    /// Text to read in place of the input, where its rows had to be put together.
    pub rewritten: Option<Stored>,
    /// What was found, in the words of the settings.
    pub settings: Arc<Settings>,
    pub lines_above: Vec<String>,
    pub warnings: Vec<Message>,
}

impl Sniffed {
    /// For rows from byte `start` of `text` to the end.
    pub fn new(format: impl TextFormat + 'static, text: &[u8], start: usize) -> Sniffed {
        let (rewritten, settings, lines_above, warnings) = Default::default();
        let first_line = 1 + count_lines(&text[..start]);
        Sniffed {
            format: Box::new(format),
            data: start as u64..u64::MAX,
            first_line,
            rewritten,
            settings,
            lines_above,
            warnings,
        }
    }

    /// What is known of the input, with `settings` as those that were found.
    pub fn source(&self, kind: &'static str, settings: Settings) -> Source {
        let mut source = Source {
            columns: self.format.columns(),
            lines_above: self.lines_above.clone(),
            warnings: self.warnings.clone(),
            report: Some(InputReport {
                kind,
                settings: shared(&settings),
                ..InputReport::default()
            }),
            ..Source::default()
        };
        self.format.describe(&mut source);
        source
    }

    /// Notes the titles and comments that stand in `above`, a range of `text`, with a warning.
    pub fn below(
        mut self,
        text: &[u8],
        above: Range<usize>,
        is_blank: impl Fn(&[u8]) -> bool,
    ) -> Sniffed {
        const MOST_KEPT: usize = 200;
        let lines: Vec<&[u8]> = line_ranges(&text[..above.end], above.start)
            .map(|line| &text[line])
            .filter(|line| !is_blank(line))
            .collect();
        self.lines_above = lines
            .iter()
            .take(MOST_KEPT)
            .map(|line| String::from_utf8_lossy(line).trim_end().to_owned())
            .collect();
        if let Some(first) = self.lines_above.first() {
            let count = counted(count_lines(&text[..above.end]), "line");
            self.warnings.insert(
                0,
                format!(
                    "skipped {count} above the table, starting with {}",
                    quoted(first)
                )
                .into(),
            );
        }
        self
    }
}

/// Recognises one kind of text.
pub type Sniffer = fn(TextSample<'_>) -> Result<Option<Sniffed>>;

/// The physical lines from `start` on, each with its line end.
pub fn line_ranges(text: &[u8], mut start: usize) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let rest = text.get(start..).filter(|rest| !rest.is_empty())?;
        let len = memchr::memchr2(b'\n', b'\r', rest).map_or(rest.len(), |end| {
            end + 1 + usize::from(rest[end..].starts_with(b"\r\n"))
        });
        start += len;
        Some(start - len..start)
    })
}

/// A piece's text, which has been checked before it gets to a format.
pub fn as_text(piece: &Piece) -> Result<&str> {
    simdutf8::basic::from_utf8(&piece.data)
        .map_err(|_| Error::bad_input("it is not valid text").at_line(piece.first_line))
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
