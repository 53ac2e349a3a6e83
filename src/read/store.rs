//! Where an input's bytes are, and how to read them again from the start.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::budget::Budget;
use crate::error::{Error, Result};

pub type Reader = Box<dyn Read + Send>;

pub enum Store {
    Path(PathBuf),
    /// A temporary file without a name, which even a killed run does not leave behind.
    Spooled(File),
    /// A temporary file that is closed, so that thousands can exist at once.
    Parked(tempfile::TempPath),
}

impl Store {
    /// `-` is standard input. That and any other pipe are copied to disk, so that they can be read twice.
    pub fn of(path: &Path) -> Result<Store> {
        if path == Path::new("-") {
            return Store::spool(&mut io::stdin().lock());
        }
        let mut file = File::open(path).map_err(|error| Error::io("open it", error))?;
        match file.metadata().is_ok_and(|about| about.is_file()) {
            true => Ok(Store::Path(path.to_owned())),
            false => Store::spool(&mut file),
        }
    }

    pub fn spool(reader: &mut dyn Read) -> Result<Store> {
        let mut file = tempfile::tempfile().map_err(|error| Error::io("make a temporary file", error))?;
        io::copy(reader, &mut file).map_err(|error| Error::io("copy it to a temporary file", error))?;
        Ok(Store::Spooled(file))
    }

    /// Only one of the files that this returns may be in use at a time.
    pub fn open(&self) -> Result<File> {
        let file = match self {
            Store::Path(path) => File::open(path),
            Store::Parked(path) => File::open(path),
            Store::Spooled(file) => file.try_clone().and_then(|mut file| file.rewind().map(|()| file)),
        };
        file.map_err(|error| Error::io("open it", error))
    }

    pub fn size(&self) -> Result<u64> {
        Ok(self.open()?.metadata().map_err(read_error)?.len())
    }
}

pub fn read_error(error: io::Error) -> Error {
    Error::io("read it", error)
}

/// Appends to `buffer` until it has `len` bytes. Says whether the input ended first.
pub fn fill(reader: &mut dyn Read, buffer: &mut Vec<u8>, len: usize) -> Result<bool> {
    let wanted = len.saturating_sub(buffer.len());
    buffer.reserve(wanted);
    Ok(reader.take(wanted as u64).read_to_end(buffer).map_err(read_error)? < wanted)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    Gzip,
    Zstd,
}

impl Packing {
    pub fn of(start: &[u8]) -> Option<Packing> {
        match start {
            [0x1F, 0x8B, ..] => Some(Packing::Gzip),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Packing::Zstd),
            _ => None,
        }
    }

    pub fn word(self) -> &'static str {
        if self == Packing::Gzip { "gzip" } else { "zstd" }
    }

    /// `consumed` counts the compressed bytes, and `budget` caps the others.
    pub fn unpack(self, file: File, consumed: Arc<AtomicU64>, budget: Budget) -> Result<Reader> {
        let packed = Metered { inner: file, count: consumed, budget: Budget::of(u64::MAX) };
        let unpacked: Reader = match self {
            Packing::Gzip => Box::new(flate2::read::MultiGzDecoder::new(packed)),
            Packing::Zstd => Box::new(zstd::Decoder::new(packed).map_err(read_error)?),
        };
        Ok(Box::new(Metered { inner: Unpacking(unpacked, self), count: Arc::default(), budget }))
    }
}

struct Metered<R> {
    inner: R,
    count: Arc<AtomicU64>,
    budget: Budget,
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.inner.read(buffer)?;
        let total = self.count.fetch_add(read as u64, Ordering::Relaxed) + read as u64;
        self.budget.reach(total).map(|()| read).map_err(io::Error::other)
    }
}

/// Tells damaged data from a failing disk.
struct Unpacking(Reader, Packing);

impl Read for Unpacking {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.raw_os_error() {
            Some(_) => error,
            None => io::Error::other(Error::bad_input(format!(
                "its {} data is damaged or cut short: {error}",
                self.1.word()
            ))),
        })
    }
}
