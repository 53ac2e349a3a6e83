//! Cuts text into pieces that hold whole records, so that each can be parsed by itself.

use std::io::{Cursor, Read};

use crate::base::error::{Error, Result};
use crate::base::limits::{MAX_RECORD_BYTES, SLACK};
use crate::kernel::lines::count_lines;
use crate::read::packing::{ByteStream, fill};

const USUAL_TAIL: usize = 1024;
const LONGEST_CARRIED: usize = 4 << 20;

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

    /// For records that depend on those before them: what a piece hands on to the next, given what it was handed.
    fn carry(&self, _piece: &[u8], carried: u64) -> u64 {
        carried
    }

    /// Where a window's first record is taken to end, when no more text will be read to complete it.
    fn forced_end(&self, _window: &[u8]) -> Option<usize> {
        None
    }
}

pub fn record_too_long(line: u64) -> Error {
    Error::limit("this record is longer than the limit of 64 MiB").at_line(line)
}

/// Reads a stream a piece at a time.
pub struct Cutter {
    handed_on: u64,
    reader: Option<ByteStream>,
    carried: Vec<u8>,
    line: u64,
    tail: usize,
}

impl Cutter {
    pub fn new(reader: ByteStream, first_line: u64) -> Cutter {
        Cutter {
            reader: Some(reader),
            carried: Vec::new(),
            line: first_line,
            handed_on: 0,
            tail: USUAL_TAIL,
        }
    }

    /// The last piece has at least this many bytes, so that a footer is not cut off from the end.
    pub fn with_tail(self, tail: usize) -> Cutter {
        Cutter { tail, ..self }
    }

    /// What [`Framing::carry`] has made of the pieces so far.
    pub fn handed_on(&self) -> u64 {
        self.handed_on
    }

    /// About `size` bytes, or more if the next record is longer.
    pub fn next(&mut self, mut size: usize, framing: &dyn Framing) -> Result<Option<Piece>> {
        let Some(mut reader) = self.reader.take() else {
            return Ok(None);
        };
        let tail = self.tail;
        let wanted = size;
        let mut data = Vec::with_capacity(size.max(self.carried.len()) + tail + SLACK + 1);
        data.append(&mut self.carried);
        let end = loop {
            data.reserve_exact((size + tail + SLACK + 1).saturating_sub(data.len()));
            if fill(&mut reader, &mut data, size + tail)? {
                // A record that never ends must not make one piece of all that follows it.
                let forced = (size > wanted).then(|| framing.forced_end(&data)).flatten();
                break forced.filter(|end| end + tail <= data.len());
            }
            match framing.last_end(&data[..size], self.line)? {
                Some(end) => break Some(end),
                None if size > MAX_RECORD_BYTES => {
                    break Some(
                        framing
                            .forced_end(&data[..size])
                            .ok_or_else(|| record_too_long(self.line))?,
                    );
                }
                None => size = (size * 2).min(MAX_RECORD_BYTES + 1),
            }
        };
        if let Some(end) = end {
            let end = end + usize::from(data[end - 1..].starts_with(b"\r\n"));
            if data.len() - end > LONGEST_CARRIED {
                // The buffer itself is read again, as copying what is left of it for each piece would take long.
                let piece = data[..end].to_vec();
                let mut rest = Cursor::new(std::mem::replace(&mut data, piece));
                rest.set_position(end as u64);
                reader = Box::new(rest.chain(reader));
            } else {
                self.carried.extend_from_slice(&data[end..]);
                data.truncate(end);
            }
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
