//! Cuts text into pieces that hold whole records, so that each can be parsed by itself.

use super::store::{Reader, fill};
use crate::error::{Error, Result};
use crate::table::{SLACK, count_lines};

pub const MAX_RECORD_BYTES: usize = 64 << 20;
/// The last piece has at least this much, so that a footer is not cut off from the end.
const TAIL: usize = 1024;

pub struct Piece {
    pub data: Vec<u8>,
    pub first_line: u64,
    pub lines: u64,
    pub is_last: bool,
}

/// How records end in one kind of text. A window always starts at a record.
pub trait Framing {
    /// The end of the window's last whole record.
    fn last_end(&self, window: &[u8], first_line: u64) -> Result<Option<usize>>;

    fn overlong(&self, _window: &[u8], first_line: u64) -> Error {
        record_too_long(first_line)
    }
}

pub fn record_too_long(line: u64) -> Error {
    Error::limit("this record is longer than the limit of 64 MiB").at_line(line)
}

pub struct Cutter {
    reader: Option<Reader>,
    carried: Vec<u8>,
    line: u64,
    pub bytes_cut: u64,
}

impl Cutter {
    pub fn new(reader: Reader, first_line: u64) -> Cutter {
        Cutter { reader: Some(reader), carried: Vec::new(), line: first_line, bytes_cut: 0 }
    }

    /// About `size` bytes, or more if the next record is longer.
    pub fn next(&mut self, mut size: usize, framing: &dyn Framing) -> Result<Option<Piece>> {
        let Some(mut reader) = self.reader.take() else { return Ok(None) };
        let mut data = Vec::with_capacity(size.max(self.carried.len()) + TAIL + SLACK + 1);
        data.append(&mut self.carried);
        let end = loop {
            data.reserve_exact((size + TAIL + SLACK + 1).saturating_sub(data.len()));
            if fill(&mut reader, &mut data, size + TAIL)? {
                break None;
            }
            match framing.last_end(&data[..size], self.line)? {
                Some(end) => break Some(end + usize::from(data[end - 1] == b'\r' && data[end] == b'\n')),
                None if size > MAX_RECORD_BYTES => return Err(framing.overlong(&data[..size], self.line)),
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
        self.bytes_cut += data.len() as u64;
        Ok(Some(Piece { data, first_line, lines, is_last: end.is_none() }))
    }
}
