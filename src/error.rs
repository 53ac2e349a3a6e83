//! The one error type.

use std::fmt;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// What went wrong, in broad terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The settings are invalid, contradict each other or name a column that is not there.
    Settings,
    /// A value is no timestamp of its column's format, or breaks one of its rules.
    BadValue,
    /// A column's dates can be read in more than one way, or in no single way.
    Ambiguous,
    /// The input is no well-formed table.
    BadInput,
    /// The input is over one of the documented limits.
    Limit,
    /// Reading or writing failed.
    Io,
    /// The caller asked to stop.
    Interrupted,
}

/// A failure, with its place and what would fix it.
///
/// ```
/// use stampsift::arrow_array::StringArray;
/// use stampsift::{ErrorKind, Settings};
///
/// let values = StringArray::from(vec!["2023-04-30", "2023-04-31"]);
/// let error = stampsift::parse(&values, &Settings::new()).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::BadValue);
/// assert_eq!(error.row(), Some(1));
/// assert_eq!(error.value(), Some("2023-04-31"));
/// assert_eq!(error.reason(), "April 2023 has no day 31");
/// ```
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    reason: String,
    headline: Option<String>,
    place: Place,
    column: Option<String>,
    value: Option<String>,
    notes: Vec<String>,
    help: Option<String>,
    choices: Vec<Choice>,
    io_kind: Option<std::io::ErrorKind>,
}

/// Where a record is.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Place {
    pub file: Option<String>,
    pub line: Option<u64>,
    pub row: Option<u64>,
}

/// One way out of an ambiguity.
#[derive(Clone, Debug, serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Choice {
    pub date_order: &'static str,
    /// What the example value then means.
    pub meaning: String,
}

impl Error {
    /// What went wrong, in broad terms.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Why, without the place or the fix.
    pub fn reason(&self) -> &str {
        &self.0.reason
    }

    /// The input that it is about.
    pub fn file(&self) -> Option<&str> {
        self.0.place.file.as_deref()
    }

    /// The line of a text file, or the row of a sheet, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.place.line
    }

    /// The index of the row among its input's rows, counted from 0.
    pub fn row(&self) -> Option<u64> {
        self.0.place.row
    }

    /// The column's name.
    pub fn column(&self) -> Option<&str> {
        self.0.column.as_deref()
    }

    /// The value as it was written.
    pub fn value(&self) -> Option<&str> {
        self.0.value.as_deref()
    }

    /// What would fix it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    pub(crate) fn new(kind: ErrorKind, reason: impl Into<String>) -> Error {
        Error(Box::new(Details {
            kind,
            reason: reason.into(),
            headline: None,
            place: Place::default(),
            column: None,
            value: None,
            notes: Vec::new(),
            help: None,
            choices: Vec::new(),
            io_kind: None,
        }))
    }

    pub(crate) fn settings(reason: impl Into<String>) -> Error {
        Error::new(ErrorKind::Settings, reason)
    }

    pub(crate) fn bad_input(reason: impl Into<String>) -> Error {
        Error::new(ErrorKind::BadInput, reason)
    }

    pub(crate) fn limit(reason: impl Into<String>) -> Error {
        Error::new(ErrorKind::Limit, reason)
    }

    /// `action` completes "cannot …".
    pub(crate) fn io(action: impl fmt::Display, error: std::io::Error) -> Error {
        use std::io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        match error.downcast::<Error>() {
            Ok(own) => own,
            Err(error) => {
                let is_damage = matches!(error.kind(), InvalidData | InvalidInput | UnexpectedEof);
                let kind = if is_damage { ErrorKind::BadInput } else { ErrorKind::Io };
                let mut wrapped = Error::new(kind, format!("cannot {action}: {error}"));
                wrapped.0.io_kind = Some(error.kind());
                wrapped
            }
        }
    }

    /// Puts a first line above the one that gives the place and the reason.
    pub(crate) fn headed(mut self, headline: impl Into<String>) -> Error {
        self.0.headline = Some(headline.into());
        self
    }

    pub(crate) fn at(mut self, place: Place) -> Error {
        self.0.place = place;
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Error {
        self.0.place.line = Some(line);
        self
    }

    pub(crate) fn in_file(mut self, file: Option<&str>) -> Error {
        self.0.place.file = self.0.place.file.take().or(file.map(str::to_owned));
        self
    }

    /// Turns a row counted within a chunk into one counted within its input.
    pub(crate) fn after_rows(mut self, rows: u64) -> Error {
        self.0.place.row = self.0.place.row.map(|row| row + rows);
        self
    }

    pub(crate) fn in_column(mut self, column: &str) -> Error {
        self.0.column = Some(column.to_owned());
        self
    }

    pub(crate) fn with_value(mut self, value: impl Into<String>) -> Error {
        self.0.value = Some(value.into());
        self
    }

    pub(crate) fn with_note(mut self, note: impl Into<String>) -> Error {
        self.0.notes.push(note.into());
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Error {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn with_choices(mut self, choices: Vec<Choice>) -> Error {
        self.0.choices = choices;
        self
    }

    #[cfg(feature = "server")]
    pub(crate) fn choices(&self) -> &[Choice] {
        &self.0.choices
    }

    #[cfg(feature = "cli")]
    pub(crate) fn io_kind(&self) -> Option<std::io::ErrorKind> {
        self.0.io_kind
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = self.file.as_deref().map(printable);
        match (file, self.line, self.row) {
            (Some(file), Some(line), _) => write!(out, "{file}:{line}"),
            (Some(file), None, Some(row)) => write!(out, "{file}, row index {row}"),
            (Some(file), None, None) => out.write_str(&file),
            (None, Some(line), _) => write!(out, "line {line}"),
            (None, None, Some(row)) => write!(out, "row index {row}"),
            (None, None, None) => Ok(()),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { reason, headline, place, value, notes, help, .. } = &*self.0;
        if let Some(headline) = headline {
            write!(out, "{headline}\n  ")?;
        }
        if *place != Place::default() {
            write!(out, "{place}{}", if value.is_some() { "  " } else { ": " })?;
        }
        if let Some(value) = value {
            write!(out, "{}: ", quoted(value))?;
        }
        out.write_str(reason)?;
        notes.iter().try_for_each(|note| write!(out, "\n  {note}"))?;
        help.iter().try_for_each(|help| write!(out, "\n  help: {help}"))
    }
}

impl std::error::Error for Error {}

impl From<arrow_schema::ArrowError> for Error {
    fn from(error: arrow_schema::ArrowError) -> Error {
        use arrow_schema::ArrowError::{ExternalError, IoError};
        match error {
            ExternalError(inner) => {
                inner.downcast().map_or_else(|other| Error::bad_input(other.to_string()), |own| *own)
            }
            IoError(_, error) => Error::io("transfer Arrow data", error),
            other => Error::bad_input(other.to_string()),
        }
    }
}

/// Users' text for a message: on one line, and unable to steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    let shown = |character: char| match character.is_control() {
        true => character.escape_default().collect(),
        false => character.to_string(),
    };
    text.chars().map(shown).collect()
}

/// Users' text in quotes, cut to a length that suits a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("\"{}…\"", printable(&text[..end])),
        None => format!("\"{}\"", printable(text)),
    }
}

/// `1 row`, `2 rows`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The known word that `word` is most likely a slip for.
pub(crate) fn closest<T: AsRef<str>>(word: &str, known: impl IntoIterator<Item = T>) -> Option<T> {
    let plain = |text: &str| text.chars().filter(|c| !"_- ".contains(*c)).take(80).collect::<String>().to_lowercase();
    let word = plain(word);
    let likeness = |candidate: &T| {
        let candidate = plain(candidate.as_ref());
        let last_part = candidate.rsplit('/').next().unwrap_or_default();
        let contained = if word.len() >= 4 && candidate.contains(&word) { 0.7 } else { 0.0 };
        let distance = |other: &str| strsim::normalized_damerau_levenshtein(&word, other);
        distance(&candidate).max(distance(last_part) - 0.01).max(contained + distance(&candidate) / 10.0)
    };
    let rated = known.into_iter().map(|candidate| (likeness(&candidate), candidate));
    rated.filter(|(likeness, _)| *likeness >= 0.55).reduce(|a, b| if b.0 > a.0 { b } else { a }).map(|(_, best)| best)
}

impl Error {
    /// Adds "did you mean" if one of `known` is close to `word`, and `otherwise` if none is.
    pub(crate) fn suggesting<T: AsRef<str>>(
        self,
        word: &str,
        known: impl IntoIterator<Item = T>,
        otherwise: &str,
    ) -> Error {
        match closest(word, known) {
            Some(best) => self.with_help(format!("did you mean {}?", quoted(best.as_ref()))),
            None => self.with_help(otherwise),
        }
    }
}

/// Runs a dependency's decoder, some of which panic on damaged files.
pub(crate) fn catching_panics<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        Err(Error::bad_input(format!("the data cannot be decoded: {}", printable(text.unwrap_or("it is damaged")))))
    })
}
