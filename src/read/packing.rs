//! Compression, told by its first bytes.

use std::io::{self, BufReader, Read};

use crate::base::error::{Cause, Error, Result};
use crate::base::panics::catching_decoder_panics;

pub type ByteStream = Box<dyn Read + Send>;

/// An xz stream may ask for a dictionary of gigabytes; its largest preset takes 64 MiB.
const MOST_XZ_KIB: u32 = 160 << 10;

/// One layer of compression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
    /// A member of a zip archive, with the checksum of its content.
    ZipMember {
        method: ZipMethod,
        crc: u32,
    },
}

/// How a member of a zip archive is packed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ZipMethod {
    Stored,
    Deflate,
    Bzip2,
    Zstd,
    Xz,
    /// It is refused only when it is opened, so that the other members can be read.
    Other,
    Encrypted,
}

impl Packing {
    pub fn of(start: &[u8]) -> Option<Packing> {
        match start {
            [0x1F, 0x8B, ..] => Some(Packing::Gzip),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                Some(Packing::Zstd)
            }
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => Some(Packing::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', ..] => Some(Packing::Xz),
            _ => None,
        }
    }

    pub fn word(self) -> &'static str {
        match self {
            Packing::Gzip => "gzip",
            Packing::Zstd => "zstd",
            Packing::Bzip2 => "bzip2",
            Packing::Xz => "xz",
            Packing::ZipMember { .. } => "zip",
        }
    }

    pub fn unpack(self, packed: ByteStream) -> Result<ByteStream> {
        Ok(Box::new(Unpacking {
            inner: self.decoder(packed)?,
            packing: self,
            crc: flate2::Crc::new(),
        }))
    }

    fn decoder(self, packed: ByteStream) -> Result<ByteStream> {
        let refuse = |why: &str| Err(Error::bad_input(why).with_help("unpack the archive first"));
        Ok(match self {
            // PERF: each refill costs a copy of the 32 KiB window.
            Packing::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(
                BufReader::with_capacity(128 << 10, packed),
            )),
            Packing::Zstd => Box::new(zstd::Decoder::new(packed).map_err(read_error)?),
            Packing::Bzip2 => Box::new(bzip2::read::MultiBzDecoder::new(packed)),
            Packing::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(
                BufReader::new(packed),
                true,
                MOST_XZ_KIB,
            )),
            Packing::ZipMember { method, .. } => match method {
                ZipMethod::Stored => packed,
                ZipMethod::Deflate => Box::new(flate2::read::DeflateDecoder::new(packed)),
                ZipMethod::Bzip2 => Packing::Bzip2.decoder(packed)?,
                ZipMethod::Zstd => Packing::Zstd.decoder(packed)?,
                ZipMethod::Xz => Packing::Xz.decoder(packed)?,
                ZipMethod::Other => return refuse("it is packed by a zip method that is not read"),
                ZipMethod::Encrypted => return refuse("it is encrypted"),
            },
        })
    }
}

pub fn read_error(error: io::Error) -> Error {
    Error::io("read it", error)
}

/// Appends to `buffer` until it has `len` bytes. Says whether the input ended first.
pub fn fill(reader: &mut dyn Read, buffer: &mut Vec<u8>, len: usize) -> Result<bool> {
    // PERF: `read_to_end` starts with small reads. Growing in steps spares a short input the clearing of a long buffer.
    const STEP: usize = 256 << 10;
    let mut filled = buffer.len();
    buffer.reserve(len.saturating_sub(filled));
    let outcome = loop {
        if filled >= len {
            break Ok(false);
        } else if filled == buffer.len() {
            buffer.resize(len.min(filled + STEP), 0);
        }
        match reader.read(&mut buffer[filled..]) {
            Ok(0) => break Ok(true),
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => break Err(read_error(error)),
        }
    };
    buffer.truncate(filled);
    outcome
}

/// Tells damaged data from a failing disk.
struct Unpacking {
    inner: ByteStream,
    packing: Packing,
    crc: flate2::Crc,
}

impl Read for Unpacking {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let word = self.packing.word();
        let damaged = |cause: Cause| {
            let verdict = format!("its {word} data is damaged or cut short");
            io::Error::other(Error::damaged(&verdict, cause))
        };
        let read =
            catching_decoder_panics(|| Ok(self.inner.read(buffer))).map_err(io::Error::other)?;
        let is_own = |error: &io::Error| {
            error.raw_os_error().is_some()
                || error.get_ref().is_some_and(|inner| inner.is::<Error>())
        };
        let count = read.map_err(|error| {
            if is_own(&error) {
                error
            } else {
                damaged(error.into())
            }
        })?;
        if let Packing::ZipMember { crc, .. } = self.packing {
            self.crc.update(&buffer[..count]);
            if count == 0 && !buffer.is_empty() && self.crc.sum() != crc {
                return Err(damaged("its checksum is wrong".into()));
            }
        }
        Ok(count)
    }
}
