//! Cuts text into pieces that hold whole records, so that each can be parsed by itself.

use crate::base::error::{Error, Result};
use crate::base::limits::{MAX_RECORD_BYTES, SLACK};
use crate::kernel::lines::count_lines;
use crate::read::packing::{ByteStream, fill};

/// Whole records, and where in the input they are.
pub struct Piece {
    pub data: Vec<u8>,
    pub first_line: u64,
    pub lines: u64,
    pub is_last: bool,
    /// What [`Framing::carry`] made of the pieces before it.
    pub carried: u64,
}

/// How records end in one kind of text. A window always starts at a record.
pub trait Framing {
    /// The end of the window's last whole record.
    fn last_end(&self, window: &[u8], first_line: u64) -> Result<Option<usize>>;

    /// The last piece has at least this many bytes, so that a footer is not cut off from the end.
    fn tail(&self) -> usize {
        1024
    }

    /// For records that depend on those before them: what a piece hands on to the next, given what it was handed.
    fn carry(&self, _piece: &[u8], carried: u64) -> u64 {
        carried
    }

    fn overlong(&self, _window: &[u8], first_line: u64) -> Error {
        record_too_long(first_line)
    }
}

pub fn record_too_long(line: u64) -> Error {
    Error::limit("this record is longer than the limit of 64 MiB").at_line(line)
}

/// The end of a window's last line.
pub fn last_line_end(window: &[u8]) -> Option<usize> {
    memchr::memrchr2(b'\n', b'\r', window).map(|end| end + 1)
}

/// Reads a stream a piece at a time.
pub struct Cutter {
    handed_on: u64,
    reader: Option<ByteStream>,
    carried: Vec<u8>,
    line: u64,
}

impl Cutter {
    pub fn new(reader: ByteStream, first_line: u64) -> Cutter {
        Cutter {
            reader: Some(reader),
            carried: Vec::new(),
            line: first_line,
            handed_on: 0,
        }
    }

    /// About `size` bytes, or more if the next record is longer.
    pub fn next(&mut self, mut size: usize, framing: &dyn Framing) -> Result<Option<Piece>> {
        let Some(mut reader) = self.reader.take() else {
            return Ok(None);
        };
        let tail = framing.tail();
        let mut data = Vec::with_capacity(size.max(self.carried.len()) + tail + SLACK + 1);
        data.append(&mut self.carried);
        let end = loop {
            data.reserve_exact((size + tail + SLACK + 1).saturating_sub(data.len()));
            if fill(&mut reader, &mut data, size + tail)? {
                break None;
            }
            match framing.last_end(&data[..size], self.line)? {
                Some(end) => {
                    break Some(end + usize::from(data[end - 1] == b'\r' && data[end] == b'\n'));
                }
                None if size > MAX_RECORD_BYTES => {
                    return Err(framing.overlong(&data[..size], self.line));
                }
                None => size = (size * 2).min(MAX_RECORD_BYTES + 1),
            }
        };
        if let Some(end) = end {
            self.carried.extend_from_slice(&data[end..]);
            data.truncate(end);
            self.reader = Some(reader);
        }
        let (first_line, lines) = (self.line, count_lines(&data));
        self.line += lines;
        let carried = self.handed_on;
        self.handed_on = framing.carry(&data, carried);
        Ok(Some(Piece {
            data,
            first_line,
            lines,
            is_last: end.is_none(),
            carried,
        }))
    }
}
