//! An Avro file as a table. Small blocks are decoded side by side, and a large one in turn.

use std::borrow::Cow;
use std::io::{Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::container::{Block, Blocks, Codec, Container, damaged, read_failed, unpack_snappy};
use super::records::Records;
use super::schema;
use crate::base::error::{Error, Result};
use crate::base::limits::{MAX_RECORD_BYTES, check_column_count};
use crate::read::packing::{ByteStream, fill};
use crate::read::reader::{CHUNK_BYTES, Load, Loads, SAMPLE_BYTES, TableReader};
use crate::read::stored::Stored;
use crate::table::chunk::Chunk;
use crate::table::input_report::InputReport;
use crate::table::source::{Source, SourceColumn};

/// A block with more stored bytes than this, or whose rows take more even as nulls, is read in parts.
const LARGE_BLOCK_BYTES: u64 = 4 << 20;
const MOST_ROW_BYTES: u64 = 16 << 20;
/// Blocks may unpack to thousands of times their size, so a chunk has few.
const MOST_BLOCKS: usize = 32;
const MOST_UNPACKED_BYTES: u64 = 256 << 20;

/// A file whose header has been read.
struct AvroInput {
    stored: Stored,
    container: Container,
    records: Records,
    columns: Vec<SourceColumn>,
}

pub fn open(stored: &Stored) -> Result<Box<dyn TableReader>> {
    let stored = stored.seekable()?;
    let (container, schema) = Container::of(&stored)?;
    let (schema, cost) = schema::checked(&schema)?;
    let records = Records { schema, cost };
    let columns = records.columns()?;
    check_column_count(columns.len())?;
    Ok(Box::new(AvroInput {
        stored,
        container,
        records,
        columns,
    }))
}

fn miscounted() -> Error {
    damaged("a block does not hold the number of records that it states")
}

/// A large block, while it is read.
struct OpenBlock {
    records: ByteStream,
    rows_left: u64,
    /// What has been unpacked and not yet decoded.
    buffer: Vec<u8>,
    end: u64,
}

/// One pass through the blocks.
struct Pass<'a> {
    input: &'a AvroInput,
    blocks: Blocks,
    chunk_bytes: u64,
    large: Option<OpenBlock>,
    decoded: Arc<AtomicU64>,
}

impl AvroInput {
    fn row_bytes(&self, rows: u64) -> u64 {
        rows.saturating_mul(self.records.cost.bytes)
    }

    fn count(&self, decoded: &AtomicU64, rows: u64, bytes: usize) -> Result<()> {
        let bytes = self.row_bytes(rows).max(bytes as u64);
        self.stored
            .budget
            .reach(decoded.fetch_add(bytes, Ordering::Relaxed) + bytes)
    }

    fn unpacked<'a>(&self, block: &'a [u8], room: u64) -> Result<Cow<'a, [u8]>> {
        let mut records = Vec::new();
        match self.container.codec {
            Codec::None => return Ok(block.into()),
            Codec::Snappy => records = unpack_snappy(block)?,
            codec => {
                let mut stream = codec
                    .unpack(Box::new(Cursor::new(block.to_vec())))?
                    .take(room + 1);
                stream.read_to_end(&mut records).map_err(read_failed)?;
            }
        }
        if records.len() as u64 <= room {
            Ok(records.into())
        } else {
            Err(Error::limit(
                "a few of its blocks unpack to more than the limit of 256 MiB",
            ))
        }
    }

    /// The blocks follow each other in the file.
    fn chunk_of(&self, blocks: &[Block], decoded: &AtomicU64) -> Result<Chunk> {
        let (Some(first), Some(last)) = (blocks.first(), blocks.last()) else {
            return Ok(Chunk::default());
        };
        let mut data = vec![0; (last.offset + last.len - first.offset) as usize];
        self.stored
            .cursor()?
            .at(first.offset)
            .read_exact(&mut data)
            .map_err(read_failed)?;
        let mut decoder = self.records.decoder()?;
        let mut room = MOST_UNPACKED_BYTES;
        for block in blocks {
            let records = self.unpacked(
                &data[(block.offset - first.offset) as usize..][..block.len as usize],
                room,
            )?;
            room = room.saturating_sub(records.len() as u64);
            self.count(decoded, block.rows, records.len())?;
            if decoder.decode(&records, block.rows, 0)? != (block.rows, records.len()) {
                return Err(miscounted());
            }
        }
        decoder.finish()
    }

    /// Only decoding tells where a record ends. So a chunk stops well short of the buffer's end, and if a long record
    /// reaches beyond that even so, it starts again with more.
    fn next_part(
        &self,
        block: &mut OpenBlock,
        chunk_bytes: u64,
        decoded: &AtomicU64,
    ) -> Result<Chunk> {
        let most_rows = block
            .rows_left
            .min((MOST_ROW_BYTES / self.row_bytes(1).max(1)).max(1));
        let mut kept = SAMPLE_BYTES;
        loop {
            let has_ended = fill(
                &mut block.records,
                &mut block.buffer,
                chunk_bytes as usize + kept,
            )?;
            let mut decoder = self.records.decoder()?;
            let (rows, used) =
                match decoder.decode(&block.buffer, most_rows, if has_ended { 0 } else { kept }) {
                    Err(_) if !has_ended && kept < MAX_RECORD_BYTES => {
                        kept *= 4;
                        continue;
                    }
                    other => other?,
                };
            block.buffer.drain(..used);
            block.rows_left -= rows;
            if rows == 0 || block.rows_left == 0 && !(block.buffer.is_empty() && has_ended) {
                return Err(miscounted());
            }
            return self
                .count(decoded, rows, used)
                .and_then(|()| decoder.finish());
        }
    }
}

impl<'a> Pass<'a> {
    fn next_load(&mut self) -> Result<Option<Load<'a>>> {
        let input = self.input;
        if let Some(block) = self.large.as_mut().filter(|block| block.rows_left > 0) {
            let chunk = input.next_part(block, self.chunk_bytes, &self.decoded)?;
            return Ok(Some(Load {
                progress: block.end,
                run: Box::new(|| Ok(chunk)),
            }));
        }
        self.large = None;
        let mut group: Vec<Block> = Vec::new();
        let mut rows = 0;
        while let Some(block) = self.blocks.next_block()? {
            if block.len > LARGE_BLOCK_BYTES || input.row_bytes(block.rows) > MOST_ROW_BYTES {
                let records = input
                    .container
                    .codec
                    .unpack(input.stored.part(block.offset, block.len).open()?)?;
                let end = block.offset + block.len;
                self.large = Some(OpenBlock {
                    records,
                    rows_left: block.rows,
                    buffer: Vec::new(),
                    end,
                });
                if block.rows == 0 {
                    return Err(miscounted());
                }
                break;
            }
            group.push(block);
            rows += block.rows;
            let bytes = block.offset + block.len - group[0].offset;
            let is_packed = !matches!(input.container.codec, Codec::None);
            // Some writers put each record in a block of its own.
            let are_many = is_packed && group.len() >= MOST_BLOCKS && bytes > SAMPLE_BYTES as u64;
            if bytes >= self.chunk_bytes
                || input.row_bytes(rows) >= 2 * self.chunk_bytes
                || are_many
            {
                break;
            }
        }
        let Some(last) = group.last() else {
            return if self.large.is_some() {
                self.next_load()
            } else {
                Ok(None)
            };
        };
        let decoded = self.decoded.clone();
        Ok(Some(Load {
            progress: last.offset + last.len,
            run: Box::new(move || input.chunk_of(&group, &decoded)),
        }))
    }
}

impl TableReader for AvroInput {
    fn source(&self) -> Source {
        Source {
            columns: self.columns.clone(),
            report: Some(InputReport {
                kind: "avro",
                ..InputReport::default()
            }),
            ..Source::default()
        }
    }

    fn chunks(&self, chunk_bytes: Option<usize>) -> Result<Loads<'_>> {
        let mut pass = Pass {
            input: self,
            blocks: self.container.blocks(&self.stored)?,
            chunk_bytes: chunk_bytes.unwrap_or(CHUNK_BYTES) as u64,
            large: None,
            decoded: Arc::default(),
        };
        Ok(Box::new(std::iter::from_fn(move || {
            pass.next_load().transpose()
        })))
    }
}
