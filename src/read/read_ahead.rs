//! Unpacks a stream on a thread of its own, so that the one step that cannot be shared never waits for the others.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, sync_channel};

use super::packing::{ByteStream, fill};
use crate::base::error::{Error, Result};
use crate::base::panics::catching_bugs;

const PIECE_BYTES: usize = 256 << 10;
/// Enough to go on while a row group is encoded.
const MOST_PIECES: usize = 32;

/// The pieces that the thread has read. An empty one is the end. The thread stops when this is dropped.
struct ReadAhead {
    pieces: Receiver<Result<Vec<u8>>>,
    piece: io::Cursor<Vec<u8>>,
    has_ended: bool,
}

pub fn read_ahead(mut stream: ByteStream) -> Result<ByteStream> {
    let (sender, pieces) = sync_channel(MOST_PIECES);
    let read = move || loop {
        let mut piece = Vec::new();
        let piece = catching_bugs(|| fill(&mut stream, &mut piece, PIECE_BYTES)).map(|_| piece);
        let is_last = !piece.as_ref().is_ok_and(|piece| !piece.is_empty());
        if sender.send(piece).is_err() || is_last {
            return;
        }
    };
    std::thread::Builder::new()
        .spawn(read)
        .map_err(|error| Error::io("start a thread", error))?;
    Ok(Box::new(ReadAhead {
        pieces,
        piece: io::Cursor::default(),
        has_ended: false,
    }))
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.position() == self.piece.get_ref().len() as u64 && !self.has_ended {
            let piece = self
                .pieces
                .recv()
                .map_err(io::Error::other)?
                .map_err(io::Error::other)?;
            self.has_ended = piece.is_empty();
            self.piece = io::Cursor::new(piece);
        }
        self.piece.read(buffer)
    }
}
