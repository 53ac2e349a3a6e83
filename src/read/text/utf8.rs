//! A whole input as valid UTF-8 on this machine, for kinds that are read more than once and at any place.

use std::io::{Read, Write};

use encoding_rs::{Encoding, UTF_8};

use super::decoding::Decoding;
use super::encoding;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::base::wording::counted;
use crate::read::packing::fill;
use crate::read::reader::CHUNK_BYTES;
use crate::read::stored::Stored;
use crate::settings::declared::Settings;

/// The text, and what there is to say of its encoding.
pub struct Utf8Text {
    pub stored: Stored,
    pub encoding: &'static Encoding,
    pub notices: Vec<Notice>,
}

impl Utf8Text {
    /// `declared` is the encoding that the text names for itself. A byte-order mark and the settings outrank it.
    pub fn of(
        stored: &Stored,
        start: &[u8],
        declared: Option<&'static Encoding>,
        settings: &Settings,
    ) -> Result<Utf8Text> {
        let stored = stored.seekable()?;
        let mut decoding = Decoding::of_start(start, settings)?;
        // Many programs declare UTF-8 or UTF-16 whatever they write.
        let legacy = declared.filter(|declared| declared.output_encoding() != UTF_8);
        if let Some(legacy) = legacy.filter(|_| !decoding.is_settled) {
            decoding.encoding = legacy;
        }
        if decoding.encoding == UTF_8 && is_utf8(&stored)? {
            return Ok(Utf8Text {
                stored,
                encoding: UTF_8,
                notices: Vec::new(),
            });
        }
        if decoding.encoding == UTF_8 && !decoding.is_settled {
            decoding = Decoding::guess(&stored)?;
        }
        let mut stray_bytes = 0;
        let decoded = Stored::written(stored.budget.clone(), |out| {
            stray_bytes = write_decoded(&stored, decoding.encoding, out)?;
            Ok(())
        })?;
        let stray = (stray_bytes > 0).then(|| {
            let count = counted(stray_bytes, "place");
            Code::StrayBytes.warning(format!(
                "it has bytes that are not {} in {count}",
                decoding.encoding.name()
            ))
        });
        Ok(Utf8Text {
            stored: decoded,
            encoding: decoding.encoding,
            notices: decoding.notice().into_iter().chain(stray).collect(),
        })
    }
}

/// Gives `each` all the bytes, in blocks that end between two characters.
fn for_each_block(reader: &mut dyn Read, mut each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    const LONGEST_CHARACTER: usize = 4;
    let mut buffer = Vec::new();
    while !fill(reader, &mut buffer, CHUNK_BYTES)? {
        let is_first_byte = |at: &usize| buffer[*at] & 0xC0 != 0x80;
        let mut last_bytes = buffer.len() - LONGEST_CHARACTER..buffer.len();
        let end = last_bytes.rfind(is_first_byte).unwrap_or(buffer.len());
        each(&buffer[..end])?;
        buffer.drain(..end);
    }
    each(&buffer)
}

fn is_utf8(stored: &Stored) -> Result<bool> {
    let mut is_valid = true;
    for_each_block(&mut stored.open()?, |block| {
        is_valid &= simdutf8::basic::from_utf8(block).is_ok();
        Ok(())
    })?;
    Ok(is_valid)
}

/// Returns the number of places whose bytes the encoding does not have.
fn write_decoded(stored: &Stored, from: &'static Encoding, out: &mut dyn Write) -> Result<u64> {
    let mut places = 0;
    for_each_block(&mut encoding::decoded(stored.open()?, from), |block| {
        let written = if from == UTF_8 {
            places += block
                .utf8_chunks()
                .filter(|piece| !piece.invalid().is_empty())
                .count();
            out.write_all(encoding::mended_text(block).as_bytes())
        } else {
            places += memchr::memmem::find_iter(block, "\u{fffd}").count();
            out.write_all(block)
        };
        written.map_err(|error| Error::io("write a temporary file", error))
    })?;
    Ok(places as u64)
}
