//! The cells that rows get from the elements around them. Some may follow the rows, so all are gathered beforehand.

use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;

use super::events::walk;
use super::pieces::pieces;
use super::records::{RecordCells, RecordWalk, Span};
use crate::base::error::{Error, Result};
use crate::layout::xml::columns::XmlColumns;
use crate::layout::xml::outline::{DOCUMENT, Outline};
use crate::read::packing::{ByteStream, read_error};
use crate::read::stored::Stored;

const MOST_IN_MEMORY: usize = 1 << 20;

/// The elements of one ancestor in order: of each its offset, the length of its text, its spans and its text.
pub struct Ancestor {
    stored: Stored,
    width: usize,
}

fn write_failed(error: io::Error) -> Error {
    Error::io("write a temporary file", error)
}

/// One for each of the table's records but the row.
pub fn gather(document: &Stored, outline: &Outline, columns: &XmlColumns) -> Result<Vec<Ancestor>> {
    let records = &columns.records[1..];
    if records.is_empty() {
        return Ok(Vec::new());
    }
    let mut files: Vec<_> = records
        .iter()
        .map(|_| BufWriter::new(SpooledTempFile::new(MOST_IN_MEMORY)))
        .collect();
    let write = |record: usize, cells: &mut RecordCells| {
        let sizes = [cells.offset, cells.text.len() as u64];
        let parts: [&[u8]; 3] = [
            bytemuck::cast_slice(&sizes),
            bytemuck::cast_slice(&cells.spans),
            &cells.text,
        ];
        parts
            .iter()
            .try_for_each(|part| files[record - 1].write_all(part))
            .map_err(write_failed)?;
        cells.text.clear();
        Ok(())
    };
    let mut visitor = RecordWalk::new(outline, columns, 1..columns.records.len(), DOCUMENT, write);
    for piece in pieces(document, None)? {
        let piece = piece?;
        visitor.piece_offset = piece.offset;
        walk(&piece.text, piece.first_line, &mut visitor)?;
    }
    let mut ancestors = Vec::new();
    for (file, record) in files.into_iter().zip(records) {
        let mut file = file
            .into_inner()
            .map_err(|error| write_failed(error.into_error()))?;
        file.rewind().map_err(write_failed)?;
        let stored = Stored::spool(&mut file, document.budget.clone())?;
        ancestors.push(Ancestor {
            stored,
            width: record.columns.len(),
        });
    }
    Ok(ancestors)
}

/// Those elements of one ancestor that lie around the rows of one piece.
#[derive(Default)]
pub struct Inherited {
    pub text: Vec<u8>,
    width: usize,
    offsets: Vec<u64>,
    spans: Vec<Span>,
}

impl Inherited {
    fn push(&mut self, cells: &RecordCells) {
        let shift = self.text.len() as u32;
        self.offsets.push(cells.offset);
        self.spans
            .extend(cells.spans.iter().map(|span| span.map(|at| at + shift)));
        self.text.extend_from_slice(&cells.text);
    }

    /// The cells of the element around the row that starts at `offset`.
    #[inline]
    pub fn around(&self, offset: u64) -> Result<&[Span]> {
        let before = self.offsets.partition_point(|start| *start < offset);
        let element = before.checked_sub(1).ok_or_else(Error::changed_input)?;
        Ok(&self.spans[element * self.width..][..self.width])
    }
}

/// Reads an ancestor's elements in step with the pieces of rows.
pub struct AncestorReader {
    stream: BufReader<ByteStream>,
    width: usize,
    /// The last element that has started, and the one after it.
    current: Option<RecordCells>,
    next: Option<RecordCells>,
}

impl AncestorReader {
    pub fn new(ancestor: &Ancestor) -> Result<AncestorReader> {
        let stream = BufReader::new(ancestor.stored.open()?);
        let mut reader = AncestorReader {
            stream,
            width: ancestor.width,
            current: None,
            next: None,
        };
        reader.advance().map(|()| reader)
    }

    fn advance(&mut self) -> Result<()> {
        std::mem::swap(&mut self.current, &mut self.next);
        let mut cells = self.next.take().unwrap_or_default();
        if self.stream.fill_buf().map_err(read_error)?.is_empty() {
            return Ok(());
        }
        let mut sizes = [0_u64; 2];
        self.stream
            .read_exact(bytemuck::cast_slice_mut(&mut sizes))
            .map_err(read_error)?;
        cells.offset = sizes[0];
        cells.spans.resize(self.width, [0; 2]);
        cells.text.resize(sizes[1] as usize, 0);
        self.stream
            .read_exact(bytemuck::cast_slice_mut(&mut cells.spans))
            .map_err(read_error)?;
        self.stream
            .read_exact(&mut cells.text)
            .map_err(read_error)?;
        self.next = Some(cells);
        Ok(())
    }

    /// For the piece from `start` to `end`, which follows any that was asked for before.
    pub fn for_piece(&mut self, start: u64, end: u64) -> Result<Inherited> {
        let starts_before = |next: &Option<RecordCells>, limit: u64| {
            next.as_ref().is_some_and(|cells| cells.offset < limit)
        };
        while starts_before(&self.next, start) {
            self.advance()?;
        }
        let mut inherited = Inherited {
            width: self.width,
            ..Inherited::default()
        };
        for cells in self.current.iter() {
            inherited.push(cells);
        }
        while starts_before(&self.next, end) {
            self.advance()?;
            for cells in self.current.iter() {
                inherited.push(cells);
            }
        }
        Ok(inherited)
    }
}
