//! Which lines among a table's rows are comments.

use crate::settings::declared::Settings;

/// What marks a comment in one file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Comments {
    Never,
    /// A line that starts with `#` and does not fit the table.
    Possible,
    /// There are such comments above the table, so a line that starts with `# ` is one even if it fits.
    Expected,
    /// Any line that starts with this text from the settings.
    Prefixed(String),
}

impl Comments {
    pub fn given(settings: &Settings) -> Comments {
        match settings.table.comment_prefix.as_deref() {
            None => Comments::Possible,
            Some("none" | "") => Comments::Never,
            Some(prefix) => Comments::Prefixed(prefix.to_owned()),
        }
    }

    pub fn prefix(&self) -> Option<&str> {
        match self {
            Comments::Never => None,
            Comments::Possible | Comments::Expected => Some("#"),
            Comments::Prefixed(prefix) => Some(prefix),
        }
    }

    /// Whether a line starts as a comment does.
    pub fn marks(&self, line: &[u8]) -> bool {
        self.prefix()
            .is_some_and(|prefix| line.starts_with(prefix.as_bytes()))
    }

    /// Whether a record of so many `fields` is a comment, in a delimited table of that `width`.
    pub fn covers(&self, record: &[u8], fields: usize, width: usize) -> bool {
        let is_expected = *self == Comments::Expected;
        match self {
            _ if !self.marks(record) => false,
            Comments::Prefixed(_) => true,
            _ if width == 1 => is_expected,
            _ => fields == 1 || record.starts_with(b"# ") && (fields != width || is_expected),
        }
    }
}
