//! What a program hands in to be read: a path, or the bytes of any reader.

use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::base::error::Result;
use crate::base::shown::shown_path;
use crate::read::budget::UnpackBudget;
use crate::read::stored::Stored;

/// Something to read. Any path converts into one, and [`Input::from_reader`] makes one of other bytes.
#[derive(Clone)]
pub struct Input(pub(crate) Whereabouts);

/// Where the bytes of an [`Input`] are.
#[derive(Clone)]
pub(crate) enum Whereabouts {
    /// A file, a folder, a glob or an address.
    Path(PathBuf),
    Copied {
        name: String,
        bytes: Stored,
    },
}

impl Input {
    /// Reads `reader` to its end. It may hold any kind of file, packed or not.
    ///
    /// A late row can make a second reading necessary, so more than 32 KiB are kept in a temporary file. That also lets
    /// you use a clone of the input again. `name` stands for it in messages, in the report and under `files`.
    ///
    /// ```
    /// use stampsift::{Input, Settings};
    ///
    /// let body = "sold,price\n27/04/2021,9.5\n".as_bytes();
    /// let report = stampsift::read(Input::from_reader("upload", body)?, &Settings::new())?.report();
    /// assert_eq!(report.inputs()[0].file(), "upload");
    /// assert_eq!(report.columns()[0].format(), Some("dd/mm/yyyy"));
    /// # Ok::<(), stampsift::Error>(())
    /// ```
    pub fn from_reader(name: impl Into<String>, mut reader: impl Read) -> Result<Input> {
        let name = name.into();
        match Stored::spool(&mut reader, UnpackBudget::unlimited()) {
            Ok(bytes) => Ok(Input(Whereabouts::Copied { name, bytes })),
            Err(error) => Err(error.in_file(Some(&name))),
        }
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        match &self.0 {
            Whereabouts::Path(path) => Some(path),
            Whereabouts::Copied { .. } => None,
        }
    }
}

impl<P: AsRef<Path>> From<P> for Input {
    fn from(path: P) -> Input {
        Input(Whereabouts::Path(path.as_ref().to_owned()))
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match &self.0 {
            Whereabouts::Path(path) => shown_path(path),
            Whereabouts::Copied { name, .. } => name.clone(),
        };
        out.debug_tuple("Input").field(&name).finish()
    }
}
