//! The header and the blocks of an Avro file.

use std::collections::HashMap;
use std::io::{self, BufReader, Read, Seek};

use crate::base::error::{Cause, Error, Result};
use crate::base::wording::quoted;
use crate::read::packing::{ByteStream, Packing, read_error};
use crate::read::stored::{Stored, StoredCursor};

const MAGIC_BYTES: u64 = 4;
const LONGEST_HEADER: u64 = 16 << 20;
/// No Snappy data unpacks to more than this many times its size.
const SNAPPY_RATIO: usize = 32;

type Marker = [u8; 16];

pub fn damaged(cause: impl Into<Cause>) -> Error {
    Error::damaged("it is no readable Avro file", cause)
}

/// Tells damaged data from a failing disk.
pub fn read_failed(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => damaged("it is cut short"),
        io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => damaged(error),
        _ => read_error(error),
    }
}

fn read_long(input: &mut impl Read) -> Result<i64> {
    let mut zigzag = 0_u64;
    for shift in (0..u64::BITS).step_by(7) {
        let mut byte = [0];
        input.read_exact(&mut byte).map_err(read_failed)?;
        zigzag |= u64::from(byte[0] & 0x7F) << shift;
        if byte[0] < 0x80 {
            return Ok((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64));
        }
    }
    Err(damaged("a number does not end"))
}

fn read_count(input: &mut impl Read) -> Result<u64> {
    read_long(input)?
        .try_into()
        .map_err(|_| damaged("a count is negative"))
}

fn read_bytes(input: &mut impl Read) -> Result<Vec<u8>> {
    let len = read_count(input)?;
    let mut bytes = Vec::new();
    input
        .take(len)
        .read_to_end(&mut bytes)
        .map_err(read_failed)?;
    if bytes.len() as u64 == len {
        Ok(bytes)
    } else {
        Err(damaged(
            "its header is cut short, or longer than the limit of 16 MiB",
        ))
    }
}

fn read_marker(input: &mut impl Read) -> Result<Marker> {
    let mut marker = Marker::default();
    input
        .read_exact(&mut marker)
        .map_err(read_failed)
        .map(|()| marker)
}

/// How the blocks are packed.
#[derive(Clone, Copy)]
pub enum Codec {
    None,
    Deflate,
    Snappy,
    Other(Packing),
}

impl Codec {
    fn named(name: &[u8]) -> Result<Codec> {
        Ok(match name {
            b"null" | b"" => Codec::None,
            b"deflate" => Codec::Deflate,
            b"snappy" => Codec::Snappy,
            b"zstandard" => Codec::Other(Packing::Zstd),
            b"bzip2" => Codec::Other(Packing::Bzip2),
            b"xz" => Codec::Other(Packing::Xz),
            _ => {
                return Err(damaged(format!(
                    "its codec {} is unknown",
                    quoted(&String::from_utf8_lossy(name))
                )));
            }
        })
    }

    /// The records of a block.
    pub fn unpack(self, mut block: ByteStream) -> Result<ByteStream> {
        Ok(match self {
            Codec::None => block,
            Codec::Deflate => Box::new(flate2::read::DeflateDecoder::new(block)),
            Codec::Other(packing) => packing.unpack(block)?,
            Codec::Snappy => {
                let mut packed = Vec::new();
                block.read_to_end(&mut packed).map_err(read_failed)?;
                Box::new(io::Cursor::new(unpack_snappy(&packed)?))
            }
        })
    }
}

/// The block ends with the checksum of what it unpacks to.
pub fn unpack_snappy(block: &[u8]) -> Result<Vec<u8>> {
    let (packed, checksum) = block
        .split_last_chunk()
        .ok_or_else(|| damaged("a block is too short"))?;
    if snap::raw::decompress_len(packed).map_err(damaged)? > SNAPPY_RATIO * block.len() {
        return Err(damaged("a block states a size that it cannot have"));
    }
    let records = snap::raw::Decoder::new()
        .decompress_vec(packed)
        .map_err(damaged)?;
    let mut crc = flate2::Crc::new();
    crc.update(&records);
    if crc.sum() == u32::from_be_bytes(*checksum) {
        Ok(records)
    } else {
        Err(damaged("a block's checksum is wrong"))
    }
}

/// What the header says of the blocks.
#[derive(Clone, Copy)]
pub struct Container {
    pub codec: Codec,
    marker: Marker,
    first_block: u64,
}

impl Container {
    /// It comes with the text of the schema.
    pub fn of(stored: &Stored) -> Result<(Container, Vec<u8>)> {
        let mut input = BufReader::new(stored.cursor()?.at(MAGIC_BYTES)).take(LONGEST_HEADER);
        let mut metadata = HashMap::new();
        loop {
            let count = read_long(&mut input)?;
            match count {
                0 => break,
                // A negative count is followed by a size in bytes.
                ..0 => drop(read_long(&mut input)?),
                _ => {}
            }
            for _ in 0..count.unsigned_abs() {
                let key = read_bytes(&mut input)?;
                let value = read_bytes(&mut input)?;
                if key.starts_with(b"avro.") {
                    metadata.insert(key, value);
                }
            }
        }
        let container = Container {
            codec: metadata
                .get(&b"avro.codec"[..])
                .map_or(Ok(Codec::None), |name| Codec::named(name))?,
            marker: read_marker(&mut input)?,
            first_block: MAGIC_BYTES + LONGEST_HEADER - input.limit(),
        };
        Ok((
            container,
            metadata
                .remove(&b"avro.schema"[..])
                .ok_or_else(|| damaged("it has no schema"))?,
        ))
    }

    pub fn blocks(self, stored: &Stored) -> Result<Blocks> {
        // PERF: only the few bytes between two blocks are read.
        let input = BufReader::with_capacity(64, stored.cursor()?.at(self.first_block));
        Ok(Blocks {
            input,
            size: stored.size(),
            marker: self.marker,
        })
    }
}

/// Where some records are in the file.
#[derive(Clone, Copy)]
pub struct Block {
    pub rows: u64,
    pub offset: u64,
    pub len: u64,
}

/// Goes from one block to the next.
pub struct Blocks {
    input: BufReader<StoredCursor>,
    size: u64,
    marker: Marker,
}

impl Blocks {
    pub fn next_block(&mut self) -> Result<Option<Block>> {
        let input = &mut self.input;
        if input.stream_position().map_err(read_failed)? >= self.size {
            return Ok(None);
        }
        // The first byte of a header reads as this count.
        let rows = match read_long(input)? {
            -40 => return Err(Error::joined_files("Avro")),
            count => count
                .try_into()
                .map_err(|_| damaged("a count is negative"))?,
        };
        let len = read_count(input)?;
        let offset = input.stream_position().map_err(read_failed)?;
        if len > self.size - offset {
            return Err(damaged("it is cut short"));
        }
        input.seek_relative(len as i64).map_err(read_failed)?;
        if read_marker(input)? == self.marker {
            Ok(Some(Block { rows, offset, len }))
        } else {
            Err(damaged("a block does not end with the file's marker"))
        }
    }
}
