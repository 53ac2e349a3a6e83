//! A note or a warning.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::code::Code;
use super::message::{Message, message};
use super::wording::{printable, quoted};

/// How loudly something is said.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Note,
    Warning,
    /// What has stopped the run.
    #[cfg(feature = "cli")]
    Error,
}

impl Level {
    pub fn word(self) -> &'static str {
        match self {
            Level::Note => "note",
            Level::Warning => "warning",
            #[cfg(feature = "cli")]
            Level::Error => "error",
        }
    }
}

/// Something that a run tells its user without stopping.
#[derive(Clone, Debug, PartialEq)]
pub struct Notice {
    pub code: Code,
    pub level: Level,
    pub message: Message,
    pub file: Option<String>,
    pub column: Option<String>,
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
    /// For a text that names the file already.
    pub fn in_file(self, file: Option<&str>) -> Notice {
        Notice {
            file: file.map(str::to_owned),
            ..self
        }
    }

    /// For a text that names the column already.
    pub fn in_column(self, column: &str) -> Notice {
        Notice {
            column: Some(column.to_owned()),
            ..self
        }
    }

    /// Puts the file's name before the text.
    pub fn about_file(self, file: Option<&str>) -> Notice {
        self.after(format!("{}: ", printable(file.unwrap_or_default())))
            .in_file(file)
    }

    /// Puts the column's name before the text.
    pub fn about_column(self, column: &str) -> Notice {
        self.after(format!("column {}: ", quoted(column)))
            .in_column(column)
    }

    pub fn after(self, start: String) -> Notice {
        Notice {
            message: message![start, self.message],
            ..self
        }
    }

    /// As a terminal shows it, with its code at the end of its first line.
    #[cfg(feature = "cli")]
    pub fn line(&self) -> String {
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
