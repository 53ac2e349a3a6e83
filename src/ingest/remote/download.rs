//! An object's content as it arrives. A connection that breaks is replaced by one that goes on from there.

use std::io::{self, Read};
use std::time::Duration;

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::BoxStream;

use super::runtime::wait_for;
use crate::base::error::Result;

/// It gives up after this many new connections in a row that bring nothing.
const MOST_FRUITLESS: u32 = 3;

/// One connection's content, and where in the object that starts.
pub struct Pieces {
    pub stream: BoxStream<'static, io::Result<Bytes>>,
    pub start: u64,
}

/// Asks for the same content from an offset on. The answer may start before that.
pub type Resume = Box<dyn Fn(u64) -> Result<Pieces> + Send>;

/// Reads one object from its start.
pub struct Download {
    pieces: Pieces,
    /// `None` where nothing would show that a new connection has the same content.
    resume: Option<Resume>,
    size: Option<u64>,
    received: u64,
    unread: Bytes,
}

impl Download {
    pub fn new(pieces: Pieces, size: Option<u64>, resume: Option<Resume>) -> Download {
        Download {
            pieces,
            resume,
            size,
            received: 0,
            unread: Bytes::new(),
        }
    }

    /// The next new bytes on this connection, which are empty at the end.
    fn next_on_connection(&mut self) -> io::Result<Bytes> {
        while Some(self.received) != self.size {
            let mut piece = match wait_for(self.pieces.stream.next()).map_err(io::Error::other)? {
                Some(piece) => piece?,
                None if self.size.is_none() => break,
                None => return Err(io::Error::other("the connection was cut part-way")),
            };
            let known = (self.received - self.pieces.start).min(piece.len() as u64);
            self.pieces.start += piece.len() as u64;
            let new = piece.split_off(known as usize);
            if !new.is_empty() {
                self.received += new.len() as u64;
                return Ok(new);
            }
        }
        Ok(Bytes::new())
    }

    fn next_piece(&mut self) -> io::Result<Bytes> {
        let mut outcome = self.next_on_connection();
        for attempt in 0..MOST_FRUITLESS {
            let Some(resume) = self.resume.as_ref().filter(|_| outcome.is_err()) else {
                break;
            };
            std::thread::sleep(Duration::from_millis(250) * attempt);
            outcome = match resume(self.received) {
                Ok(pieces) if pieces.start > self.received => {
                    Err(io::Error::other("the server left a part out"))
                }
                Ok(pieces) => {
                    self.pieces = pieces;
                    self.next_on_connection()
                }
                Err(error) if error.io_kind().is_some() => Err(io::Error::other(error)),
                Err(lasting) => return Err(io::Error::other(lasting)),
            };
        }
        outcome
    }
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread.is_empty() {
            self.unread = self.next_piece()?;
        }
        let taken = self.unread.split_to(self.unread.len().min(buffer.len()));
        buffer[..taken.len()].copy_from_slice(&taken);
        Ok(taken.len())
    }
}
