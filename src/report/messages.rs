//! A report's notes and warnings.

use serde::Serialize;

use crate::base::error::{Error, Result};
use crate::base::message::Naming;
use crate::base::notice::{Level, Notice};
use crate::bind::fail_on::fails_on;
use crate::settings::declared::Settings;

/// The notices beside their texts, which the report lends out as strings.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Messages {
    #[serde(rename = "messages")]
    pub all: Vec<Notice>,
    pub warnings: Vec<String>,
    #[serde(rename = "suggestions")]
    pub notes: Vec<String>,
}

impl Messages {
    pub fn respell(&mut self, naming: Naming) {
        let mut all = std::mem::take(self).all;
        for notice in all.iter_mut() {
            notice.message.respell(naming);
        }
        self.extend(all);
    }

    /// The first one that `failOn` lists, as an error. Any others are its notes.
    pub fn check(&self, settings: &Settings) -> Result<()> {
        let mut fatal = self.all.iter().filter(|notice| fails_on(settings, notice));
        let Some(first) = fatal.next() else {
            return Ok(());
        };
        // Where bad files are skipped, each fails for its own messages alone.
        let is_apart = |other: &Notice| settings.skips_bad_files() && other.file != first.file;
        Err(fatal.fold(Error::of_notice(first.clone()), |error, other| {
            if is_apart(other) {
                error.along_with(Error::of_notice(other.clone()))
            } else {
                error.with_note(other.message.clone())
            }
        }))
    }
}

impl Extend<Notice> for Messages {
    fn extend<T: IntoIterator<Item = Notice>>(&mut self, notices: T) {
        for notice in notices {
            match notice.level {
                Level::Note => self.notes.push(notice.message.to_string()),
                Level::Warning => self.warnings.push(notice.message.to_string()),
                Level::Error => {}
            }
            self.all.push(notice);
        }
    }
}
