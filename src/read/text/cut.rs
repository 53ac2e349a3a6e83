//! Cuts text into pieces that hold whole records, so that each can be parsed by itself.

use std::io::{Cursor, Read};

use crate::base::error::{Error, Result};
use crate::base::limits::{MAX_RECORD_BYTES, SLACK};
use crate::kernel::lines::count_lines;
use crate::read::packing::{ByteStream, fill};

const USUAL_TAIL: usize = 1024;
const LONGEST_CARRIED: usize = 4 << 20;

/// Whole records, and where in the input they are.
pub struct Piece<Data = Vec<u8>> {
    pub data: Data,
    pub first_line: u64,
    pub lines: u64,
    pub is_last: bool,
    /// What [`Framing::carry`] made of the pieces before it.
    pub carried: u64,
}

impl<Data> Piece<Data> {
    pub fn with_data<Other>(&self, data: Other) -> Piece<Other> {
        Piece {
            data,
            first_line: self.first_line,
            lines: self.lines,
            is_last: self.is_last,
            carried: self.carried,
        }
    }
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
    /// What was read beyond the last piece: a little, which is copied to the next, or else the whole buffer.
    carried: Vec<u8>,
    unread: Cursor<Vec<u8>>,
    line: u64,
    tail: usize,
}

impl Cutter {
    pub fn new(reader: ByteStream, first_line: u64) -> Cutter {
        Cutter {
            reader: Some(reader),
            carried: Vec::new(),
            unread: Cursor::default(),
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

    /// Cuts `data` at `end`. Copying a long rest for each piece would take long, so its buffer is read again instead.
    fn keep_rest(&mut self, data: &mut Vec<u8>, end: usize) {
        let rest = data.len() - end;
        if self.unread.position() < self.unread.get_ref().len() as u64 {
            // All of `data` came from there.
            self.unread
                .set_position(self.unread.position() - rest as u64);
        } else if rest > LONGEST_CARRIED {
            let piece = data[..end].to_vec();
            self.unread = Cursor::new(std::mem::replace(data, piece));
            self.unread.set_position(end as u64);
        } else {
            self.unread = Cursor::default();
            self.carried.extend_from_slice(&data[end..]);
        }
        data.truncate(end);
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
            if fill(
                &mut (&mut self.unread).chain(&mut reader),
                &mut data,
                size + tail,
            )? {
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
            self.keep_rest(&mut data, end);
            self.reader = Some(reader);
        }
        let first_line = self.line;
        let lines = count_lines(&data);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::lines::last_line_end;

    struct Lines;

    impl Framing for Lines {
        fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
            Ok(last_line_end(window))
        }
    }

    #[test]
    fn long_and_short_lines_come_whole_and_leave_one_buffer_at_most() {
        let lengths = [
            LONGEST_CARRIED + 9,
            LONGEST_CARRIED + 9,
            5,
            70_000,
            5,
            2 * LONGEST_CARRIED + 9,
        ];
        let line = |(len, letter): (&usize, u8)| [vec![letter; *len], vec![b'\n']].concat();
        let lines: Vec<Vec<u8>> = lengths.repeat(3).iter().zip(b'a'..).map(line).collect();
        let mut cutter = Cutter::new(Box::new(Cursor::new(lines.concat())), 1);
        let mut read = Vec::new();
        while let Some(piece) = cutter.next(1 << 16, &Lines).unwrap() {
            assert!(
                piece.data.ends_with(b"\n") && cutter.unread.get_ref().len() <= 5 * LONGEST_CARRIED
            );
            read.extend(piece.data);
        }
        assert!(read == lines.concat());
    }
}
