//! Steps through a JSON document of any length, one value at a time.

use std::io;
use std::io::Read;

use super::extent::{string_len, value_len};
use crate::base::error::{Error, Result};
use crate::base::limits::MAX_RECORD_BYTES;
use crate::read::packing::{ByteStream, fill, read_error};
use crate::read::reader::SAMPLE_BYTES;
use crate::read::text::cut::record_too_long;

/// A place in a document, with the bytes just ahead of it.
pub struct Walker {
    reader: ByteStream,
    buffer: Vec<u8>,
    at: usize,
    /// The document's bytes and lines before the buffer.
    offset: u64,
    lines: u64,
    has_ended: bool,
}

impl Walker {
    /// Starts at byte `start` of what `reader` gives.
    pub fn new(mut reader: ByteStream, start: u64) -> Result<Walker> {
        io::copy(&mut reader.by_ref().take(start), &mut io::sink()).map_err(read_error)?;
        Ok(Walker {
            reader,
            buffer: Vec::new(),
            at: 0,
            offset: start,
            lines: 0,
            has_ended: false,
        })
    }

    pub fn position(&self) -> u64 {
        self.offset + self.at as u64
    }

    pub fn line(&self) -> u64 {
        1 + self.lines + memchr::memchr_iter(b'\n', &self.buffer[..self.at]).count() as u64
    }

    pub fn damaged(&self) -> Error {
        Error::bad_input("the JSON is cut short or damaged from here on").at_line(self.line())
    }

    /// False at the end of the document.
    fn read_more(&mut self) -> Result<bool> {
        if self.buffer.len() - self.at > MAX_RECORD_BYTES {
            return Err(record_too_long(self.line()));
        }
        self.lines = self.line() - 1;
        self.offset = self.position();
        self.buffer.drain(..std::mem::take(&mut self.at));
        let had = self.buffer.len();
        let wanted = (2 * self.buffer.len()).max(SAMPLE_BYTES);
        self.has_ended = self.has_ended || fill(&mut self.reader, &mut self.buffer, wanted)?;
        Ok(self.buffer.len() > had)
    }

    /// The next byte that is no space or comma, without moving past it.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            self.at += self.buffer[self.at..]
                .iter()
                .take_while(|byte| byte.is_ascii_whitespace() || **byte == b',')
                .count();
            if self.at < self.buffer.len() || !self.read_more()? {
                return Ok(self.buffer.get(self.at).copied());
            }
        }
    }

    /// Moves past `byte` if it is next.
    pub fn takes(&mut self, byte: u8) -> Result<bool> {
        let is_next = self.peek()?.ok_or_else(|| self.damaged())? == byte;
        self.at += usize::from(is_next);
        Ok(is_next)
    }

    /// The next value's length, if it ends within `most` bytes.
    pub fn len_within(&mut self, most: usize) -> Result<Option<usize>> {
        let is_string = self.peek()? == Some(b'"');
        loop {
            let rest = &self.buffer[self.at..];
            let rest = &rest[..rest.len().min(most)];
            match if is_string {
                string_len(rest)
            } else {
                value_len(rest).map_err(|error| error.at_line(self.line()))?
            } {
                Some(0) => return Err(self.damaged()),
                Some(len) => return Ok(Some(len)),
                None if rest.len() == most => return Ok(None),
                None if !self.read_more()? => return Err(self.damaged()),
                None => {}
            }
        }
    }

    /// The next value, without moving past it.
    pub fn look(&self, len: usize) -> &[u8] {
        self.buffer[self.at..self.at + len].trim_ascii_end()
    }

    /// The next value as it is written.
    pub fn value(&mut self) -> Result<&[u8]> {
        let len = self.len_within(usize::MAX)?.unwrap_or(0);
        self.at += len;
        Ok(self.buffer[self.at - len..self.at].trim_ascii_end())
    }

    /// The next key of an object, and the colon after it.
    pub fn key(&mut self) -> Result<String> {
        match serde_json::from_slice(self.value()?) {
            Ok(key) if self.takes(b':')? => Ok(key),
            _ => Err(self.damaged()),
        }
    }
}
