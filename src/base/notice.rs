//! A note or a warning.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::code::Code;
use super::message::{Message, Remedy, message};
use super::wording::{printable, quoted};

/// How loudly something is said.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// For your information, or a change that you could ask for.
    Note,
    /// The run went on, but something is in doubt or was left out.
    Warning,
    /// What has stopped the run. Only the report that the command writes of a failed run has it.
    Error,
}

impl Level {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Level::Note => "note",
            Level::Warning => "warning",
            Level::Error => "error",
        }
    }
}

/// A note or a warning: something that a run tells its user without stopping.
#[derive(Clone, Debug, PartialEq)]
pub struct Notice {
    pub(crate) code: Code,
    pub(crate) level: Level,
    pub(crate) message: Message,
    pub(crate) file: Option<String>,
    pub(crate) column: Option<String>,
}

impl Code {
    pub fn at(self, level: Level, message: impl Into<Message>) -> Notice {
        Notice {
            code: self,
            level,
            message: message.into(),
            file: None,
            column: None,
        }
    }

    pub fn warning(self, message: impl Into<Message>) -> Notice {
        self.at(Level::Warning, message)
    }

    pub fn note(self, message: impl Into<Message>) -> Notice {
        self.at(Level::Note, message)
    }
}

impl Notice {
    /// Its stable name, such as `lines-left-out`.
    pub fn code(&self) -> &'static str {
        self.code.word()
    }

    /// Whether it is a note or a warning.
    pub fn level(&self) -> Level {
        self.level
    }

    /// What it says. The words may change in a later release.
    pub fn text(&self) -> &str {
        self.message.as_str()
    }

    /// The input that it is about, if it is about one.
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// The column that it is about, if it is about one.
    pub fn column(&self) -> Option<&str> {
        self.column.as_deref()
    }

    /// The settings that its text suggests.
    pub fn remedies(&self) -> impl Iterator<Item = &Remedy> {
        self.message.remedies()
    }

    /// For a text that names the file already.
    pub(crate) fn in_file(self, file: Option<&str>) -> Notice {
        Notice {
            file: file.map(str::to_owned),
            ..self
        }
    }

    /// For a text that names the column already.
    pub(crate) fn in_column(self, column: &str) -> Notice {
        Notice {
            column: Some(column.to_owned()),
            ..self
        }
    }

    /// Puts the file's name before the text.
    pub(crate) fn about_file(self, file: Option<&str>) -> Notice {
        self.after(format!("{}: ", printable(file.unwrap_or_default())))
            .in_file(file)
    }

    /// Puts the column's name before the text.
    pub(crate) fn about_column(self, column: &str) -> Notice {
        self.after(format!("column {}: ", quoted(column)))
            .in_column(column)
    }

    pub(crate) fn after(self, start: String) -> Notice {
        Notice {
            message: message![start, self.message],
            ..self
        }
    }

    /// As a terminal shows it, with its code at the end of its first line.
    #[cfg(feature = "cli")]
    pub(crate) fn line(&self) -> String {
        let text = self.message.as_str();
        let (first, rest) = text.split_at(text.find('\n').unwrap_or(text.len()));
        let level = self.level.word();
        format!("{level}: {first} [{}]{rest}", self.code.word())
    }
}

impl Serialize for Notice {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut fields = out.serialize_struct("Notice", 5)?;
        fields.serialize_field("code", self.code.word())?;
        fields.serialize_field("level", self.level.word())?;
        fields.serialize_field("text", self.message.as_str())?;
        fields.serialize_field("file", &self.file)?;
        fields.serialize_field("column", &self.column)?;
        fields.end()
    }
}
