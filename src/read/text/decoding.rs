//! The encoding that one input is read in.

use encoding_rs::{Encoding, UTF_8};

use super::encoding;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::message::{message, setting};
use crate::base::notice::{Level, Notice};
use crate::read::stored::Stored;
use crate::settings::declared::Settings;

/// A text's encoding, and how sure that is.
#[derive(Clone, Copy)]
pub struct Decoding {
    pub encoding: &'static Encoding,
    /// Until then, UTF-8 is only an assumption, and a byte against it overturns it.
    pub is_settled: bool,
    /// How loudly to say that it was guessed.
    guessed: Option<Level>,
}

impl Decoding {
    /// A byte-order mark outranks the setting, and that the look of UTF-16.
    pub fn of_start(start: &[u8], settings: &Settings) -> Result<Decoding> {
        let given = settings
            .table
            .encoding
            .as_deref()
            .map(encoding::named)
            .transpose()?;
        let marked = encoding::marked(start)?;
        let known = if Encoding::for_bom(start).is_some() {
            marked
        } else {
            given.or(marked)
        };
        Ok(Decoding {
            encoding: known.unwrap_or(UTF_8),
            is_settled: known.is_some(),
            guessed: None,
        })
    }

    pub fn guess(stored: &Stored) -> Result<Decoding> {
        let guess = encoding::guess(&mut stored.open()?)?;
        Ok(Decoding {
            encoding: guess.encoding,
            is_settled: true,
            guessed: Some(if guess.is_sure {
                Level::Note
            } else {
                Level::Warning
            }),
        })
    }

    /// That of the text which this one gives.
    pub fn once_decoded(self) -> Decoding {
        Decoding {
            encoding: UTF_8,
            ..self
        }
    }

    /// What to tell of an encoding that was guessed.
    pub fn notice(self) -> Option<Notice> {
        let level = self.guessed.filter(|_| self.encoding != UTF_8)?;
        let start = format!(
            "it is not UTF-8, and was read as {}; ",
            self.encoding.name()
        );
        Some(Code::EncodingGuessed.at(
            level,
            message![start, setting("encoding"), " overrides that"],
        ))
    }
}
