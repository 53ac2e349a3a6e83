//! The one error type.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::code::Code;
use super::message::{Message, Naming, Remedy, any_of, message, setting};
use super::notice::Notice;
use super::wording::{closest, printable, quoted};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// An error of the system or of another crate.
pub(crate) type Cause = Box<dyn std::error::Error + Send + Sync>;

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
    /// stampsift itself went wrong.
    Bug,
    /// A note or a warning that `failOn` lists.
    FailOn,
}

/// A failure, with its place and what would fix it.
///
/// If the system or a decoder failed first, [`source`](std::error::Error::source) gives that error, such as an
/// [`io::Error`](std::io::Error). The message says what it said, so printing the message is enough.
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

/// An error's content, boxed so that results stay small.
#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    code: Code,
    reason: Message,
    headline: Option<String>,
    place: Place,
    column: Option<String>,
    value: Option<String>,
    notes: Vec<Message>,
    help: Option<Message>,
    /// For a bad value, the part of the help that is about that value.
    fix: Option<Message>,
    choices: Vec<Choice>,
    /// It is never changed, so an [`Error`] can still cross `catch_unwind`.
    cause: Option<Arc<AssertUnwindSafe<Cause>>>,
    /// What was found wrong with other inputs at the same time, so that all can be skipped in one go.
    others: Vec<Error>,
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

    /// The stable name of this kind of failure, such as `bad-value`. Under `failOn`, that of the warning.
    pub fn code(&self) -> &'static str {
        self.0.code.word()
    }

    /// Why, without the place or the fix.
    pub fn reason(&self) -> &str {
        self.0.reason.as_str()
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
        self.0.help.as_ref().map(Message::as_str)
    }

    /// The settings that the help suggests.
    pub fn remedies(&self) -> impl Iterator<Item = &Remedy> {
        let reason = (self.kind() == ErrorKind::FailOn).then_some(&self.0.reason);
        reason
            .into_iter()
            .chain(&self.0.help)
            .flat_map(Message::remedies)
    }

    /// The same error, with settings spelt as another front has them. At first they are flags.
    #[must_use]
    pub fn with_naming(mut self, naming: Naming) -> Error {
        let Details {
            reason,
            notes,
            help,
            ..
        } = &mut *self.0;
        notes
            .iter_mut()
            .chain(help)
            .chain([reason])
            .for_each(|message| message.respell(naming));
        self
    }

    pub(crate) fn help_message(&self) -> Option<&Message> {
        self.0.help.as_ref()
    }

    /// Gives the help of a bad value: its `fix` if it has one, and then the ways to let it pass.
    pub(crate) fn with_fix(mut self, fix: Option<Message>) -> Error {
        self.0.fix.clone_from(&fix);
        let fix = fix.unwrap_or_else(|| "correct the value".into());
        self.with_help(message![
            fix,
            ", or pass ",
            any_of("onError", ["null", "skip"])
        ])
    }

    /// The error about a value alone, for where there is no column, row or `onError` to speak of.
    #[cfg(feature = "cli")]
    pub(crate) fn without_table(mut self) -> Error {
        if self.kind() == ErrorKind::BadValue {
            self.0.headline = None;
            self.0.place = Place::default();
            self.0.help = self.0.fix.take();
        }
        self
    }

    pub(crate) fn new(kind: ErrorKind, reason: impl Into<Message>) -> Error {
        let code = match kind {
            ErrorKind::Settings => Code::Settings,
            ErrorKind::BadValue => Code::BadValue,
            ErrorKind::Ambiguous => Code::Ambiguous,
            ErrorKind::BadInput | ErrorKind::FailOn => Code::BadInput,
            ErrorKind::Limit => Code::Limit,
            ErrorKind::Io => Code::Io,
            ErrorKind::Interrupted => Code::Interrupted,
            ErrorKind::Bug => Code::Bug,
        };
        Error(Box::new(Details {
            kind,
            code,
            reason: reason.into(),
            headline: None,
            place: Place::default(),
            column: None,
            value: None,
            notes: Vec::new(),
            help: None,
            fix: None,
            choices: Vec::new(),
            cause: None,
            others: Vec::new(),
        }))
    }

    /// The first error, which carries the others along.
    pub(crate) fn of_all(errors: impl IntoIterator<Item = Error>) -> Option<Error> {
        errors.into_iter().reduce(Error::along_with)
    }

    /// As `collect`, but it goes on after an error to gather the others.
    pub(crate) fn all_or_errors<T>(results: impl Iterator<Item = Result<T>>) -> Result<Vec<T>> {
        let mut values = Vec::new();
        let errors = results.filter_map(|result| result.map(|value| values.push(value)).err());
        Error::of_all(errors).map_or(Ok(values), Err)
    }

    pub(crate) fn along_with(mut self, other: Error) -> Error {
        self.0.others.extend(other.into_all());
        self
    }

    /// This error, and those that it carries.
    pub(crate) fn into_all(mut self) -> Vec<Error> {
        let mut all = std::mem::take(&mut self.0.others);
        all.insert(0, self);
        all
    }

    /// All that it says, with its remedies still as data.
    pub(crate) fn as_message(&self) -> Message {
        let Details {
            reason,
            headline,
            place,
            value,
            notes,
            help,
            ..
        } = &*self.0;
        let mut start = String::new();
        if let Some(headline) = headline {
            start += &format!("{headline}\n  ");
        }
        // A warning's text names its place.
        if *place != Place::default() && self.kind() != ErrorKind::FailOn {
            start += &format!("{place}{}", if value.is_some() { "  " } else { ": " });
        }
        if let Some(value) = value {
            start += &format!("{}: ", quoted(value));
        }
        let help = help.iter().map(|help| message!["help: ", help.clone()]);
        let lines = [message![start, reason.clone()]].into_iter();
        Message::joined(lines.chain(notes.iter().cloned()).chain(help), "\n  ")
    }

    /// A note or a warning that `failOn` lists.
    pub(crate) fn of_notice(notice: Notice) -> Error {
        let mut error = Error::new(ErrorKind::FailOn, notice.message).with_code(notice.code);
        error.0.place.file = notice.file;
        error.0.column = notice.column;
        error.with_help(message![
            "settle that, or take it out of ",
            setting("failOn")
        ])
    }

    /// As one of a report's messages.
    #[cfg(feature = "cli")]
    pub(crate) fn as_notice(&self) -> Notice {
        Notice {
            file: self.0.place.file.clone(),
            column: self.0.column.clone(),
            ..self
                .0
                .code
                .at(super::notice::Level::Error, self.as_message())
        }
    }

    pub(crate) fn with_code(mut self, code: Code) -> Error {
        self.0.code = code;
        self
    }

    pub(crate) fn settings(reason: impl Into<Message>) -> Error {
        Error::new(ErrorKind::Settings, reason)
    }

    pub(crate) fn bad_input(reason: impl Into<Message>) -> Error {
        Error::new(ErrorKind::BadInput, reason)
    }

    pub(crate) fn limit(reason: impl Into<Message>) -> Error {
        Error::new(ErrorKind::Limit, reason)
    }

    /// `action` completes "cannot …".
    pub(crate) fn io(action: impl fmt::Display, error: std::io::Error) -> Error {
        use std::io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        let error = match error.downcast::<Error>() {
            Ok(ours) => return ours,
            Err(error) => error,
        };
        let kind = match error.kind() {
            InvalidData | InvalidInput | UnexpectedEof => ErrorKind::BadInput,
            _ => ErrorKind::Io,
        };
        Error::new(kind, format!("cannot {action}: {error}")).caused_by(error)
    }

    /// For an input that a decoder refuses. `verdict` says what that means, and `cause` follows it.
    pub(crate) fn damaged(verdict: &str, cause: impl Into<Cause>) -> Error {
        let cause = cause.into();
        Error::bad_input(format!("{verdict}: {}", printable(&cause.to_string()))).caused_by(cause)
    }

    pub(crate) fn caused_by(mut self, cause: impl Into<Cause>) -> Error {
        self.0.cause = Some(Arc::new(AssertUnwindSafe(cause.into())));
        self
    }

    pub(crate) fn interrupted() -> Error {
        Error::new(ErrorKind::Interrupted, "the run was interrupted")
    }

    /// As [`Error::changed_input`], where it is not known which.
    pub(crate) fn some_input_changed() -> Error {
        Error::bad_input("an input changed while it was being read")
    }

    pub(crate) fn changed_input() -> Error {
        Error::bad_input("it changed while it was being read")
    }

    /// For a kind whose index is at its end, and so knows only of the last of them.
    pub(crate) fn joined_files(kind: &str) -> Error {
        Error::bad_input(format!("it is several {kind} files, joined end to end"))
            .with_help("give each as a file of its own")
    }

    /// For what is no input, such as a table: puts its name before the reason.
    #[cfg(feature = "delta")]
    pub(crate) fn about(mut self, name: &str) -> Error {
        if self.0.place.file.is_none() {
            let reason = std::mem::take(&mut self.0.reason);
            self.0.reason = message![format!("{}: ", printable(name)), reason];
        }
        self
    }

    /// What went wrong, in one line and without its place.
    #[cfg(all(feature = "cli", feature = "delta"))]
    pub(crate) fn headline(&self) -> &str {
        self.0.headline.as_deref().unwrap_or(self.reason())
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

    pub(crate) fn with_note(mut self, note: impl Into<Message>) -> Error {
        self.0.notes.push(note.into());
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<Message>) -> Error {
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

    #[cfg(any(feature = "cli", feature = "buckets"))]
    pub(crate) fn io_kind(&self) -> Option<std::io::ErrorKind> {
        let cause = std::error::Error::source(self)?;
        cause.downcast_ref().map(std::io::Error::kind)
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
        out.write_str(self.as_message().as_str())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        let AssertUnwindSafe(cause) = self.0.cause.as_deref()?;
        Some(cause.as_ref())
    }
}

impl From<arrow_schema::ArrowError> for Error {
    fn from(error: arrow_schema::ArrowError) -> Error {
        use arrow_schema::ArrowError::{ExternalError, IoError};
        match error {
            ExternalError(inner) => match inner.downcast() {
                Ok(ours) => *ours,
                Err(other) => Error::bad_input(other.to_string()).caused_by(other),
            },
            IoError(_, error) => Error::io("transfer Arrow data", error),
            other => Error::bad_input(other.to_string()).caused_by(other),
        }
    }
}

impl Error {
    /// Adds "did you mean" if one of `known` is close to `word`, and `otherwise` if none is.
    pub(crate) fn suggesting<T: AsRef<str>>(
        self,
        word: &str,
        known: impl IntoIterator<Item = T>,
        otherwise: impl Into<Message>,
    ) -> Error {
        match closest(word, known) {
            Some(best) => self.with_help(format!("did you mean {}?", quoted(best.as_ref()))),
            None => self.with_help(otherwise),
        }
    }
}
