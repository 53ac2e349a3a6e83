//! Where an input's bytes are, and how to read them again from the start.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;

use super::budget::UnpackBudget;
use super::local_file::LocalFile;
use super::packing::{ByteStream, Packing, fill};
use super::spools;
use crate::base::error::{Error, Result};
use crate::base::file_part::read_at;

/// A copy of up to this size stays in memory, so that thousands need no open files.
const MOST_IN_MEMORY: usize = 32 << 10;

/// This many bytes tell an input's kind.
const START_BYTES: usize = 1024;

/// An object in a bucket or at a URL.
pub trait RemoteObject: Send + Sync {
    /// Its content as it was when it was listed; a changed object is an error.
    fn open(&self) -> Result<ByteStream>;

    /// What its server calls this content.
    #[cfg(feature = "delta")]
    fn tag(&self) -> Option<String>;
}

/// Sees stored bytes as they are read, in any order and any number of times.
pub trait Tap: Send + Sync {
    fn see(&self, offset: u64, bytes: &[u8]);
}

/// A tap, and the place in a location from which its offsets count.
#[derive(Clone)]
struct PlacedTap {
    tap: Arc<dyn Tap>,
    start: u64,
}

/// Shows a tap what is read from a remote object.
struct TappedStream {
    inner: ByteStream,
    tap: Arc<dyn Tap>,
    offset: u64,
}

impl Read for TappedStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.tap.see(self.offset, &buffer[..count]);
        self.offset += count as u64;
        Ok(count)
    }
}

#[derive(Clone)]
enum Location {
    Local(Arc<LocalFile>),
    /// Only a cursor holds one open.
    Opened(Arc<LocalFile>, Arc<File>),
    /// A temporary file without a name, which even a killed run does not leave behind.
    Spooled(Arc<File>),
    Memory(Bytes),
    #[cfg_attr(
        not(feature = "buckets"),
        expect(dead_code, reason = "only buckets are remote")
    )]
    Remote(Arc<dyn RemoteObject>),
}

/// A stretch of bytes somewhere, and the layers of compression to take off it.
#[derive(Clone)]
pub struct Stored {
    location: Location,
    range: Range<u64>,
    tap: Option<PlacedTap>,
    /// Outermost first.
    pub packings: Vec<Packing>,
    pub budget: UnpackBudget,
}

impl Stored {
    fn new(location: Location, size: u64, budget: UnpackBudget) -> Stored {
        Stored {
            location,
            range: 0..size,
            tap: None,
            packings: Vec::new(),
            budget,
        }
    }

    /// `-` is standard input. That and any other pipe are copied to disk, so that they can be read twice.
    pub fn of_path(path: &Path, budget: UnpackBudget) -> Result<Stored> {
        if path == Path::new("-") {
            return Stored::spool(&mut io::stdin().lock(), budget);
        }
        match std::fs::metadata(path).map_err(|error| Error::io("open it", error))? {
            about if about.is_file() && about.len() > 0 => Ok(Stored::new(
                Location::Local(Arc::new(LocalFile::new(path, &about))),
                about.len(),
                budget,
            )),
            _ => Stored::spool(
                &mut File::open(path).map_err(|error| Error::io("open it", error))?,
                budget,
            ),
        }
    }

    #[cfg(feature = "buckets")]
    pub fn of_remote(object: Arc<dyn RemoteObject>, size: u64) -> Stored {
        Stored::new(Location::Remote(object), size, UnpackBudget::unlimited())
    }

    #[cfg(feature = "delta")]
    pub fn of_temporary(file: File, size: u64) -> Stored {
        Stored::new(
            Location::Spooled(Arc::new(file)),
            size,
            UnpackBudget::unlimited(),
        )
    }

    /// The same bytes, shown to a tap as they are read.
    #[cfg(feature = "delta")]
    pub fn tapped(self, tap: Arc<dyn Tap>) -> Stored {
        let start = self.range.start;
        Stored {
            tap: Some(PlacedTap { tap, start }),
            ..self
        }
    }

    /// What a server calls a remote object's content.
    #[cfg(feature = "delta")]
    pub fn tag(&self) -> Option<String> {
        match &self.location {
            Location::Remote(object) => object.tag(),
            _ => None,
        }
    }

    /// The same bytes, counted against a budget.
    pub fn within(&self, budget: UnpackBudget) -> Stored {
        Stored {
            budget,
            ..self.clone()
        }
    }

    pub fn spool(reader: &mut dyn Read, budget: UnpackBudget) -> Result<Stored> {
        Stored::written(budget, |out| {
            io::copy(reader, out)
                .map(drop)
                .map_err(|error| Error::io("copy it to a temporary file", error))
        })
    }

    /// Keeps what `write` writes.
    pub fn written(
        budget: UnpackBudget,
        write: impl FnOnce(&mut dyn io::Write) -> Result<()>,
    ) -> Result<Stored> {
        let failed = |error| Error::io("write a temporary file", error);
        let mut out =
            BufWriter::with_capacity(256 << 10, tempfile::SpooledTempFile::new(MOST_IN_MEMORY));
        write(&mut out)?;
        let mut out = out
            .into_inner()
            .map_err(|error| failed(error.into_error()))?;
        let size = out.stream_position().map_err(failed)?;
        let (location, start) = match out.into_inner() {
            tempfile::SpooledData::InMemory(bytes) => {
                (Location::Memory(bytes.into_inner().into()), 0)
            }
            tempfile::SpooledData::OnDisk(file) => {
                let (file, start) = spools::keep(file, size).map_err(failed)?;
                (Location::Spooled(file), start)
            }
        };
        Ok(Stored {
            range: start..start + size,
            ..Stored::new(location, size, budget)
        })
    }

    pub fn local_file(&self) -> Option<Arc<LocalFile>> {
        match &self.location {
            Location::Local(local) => Some(local.clone()),
            _ => None,
        }
    }

    /// The stored size, before any unpacking.
    pub fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// A part of bytes that are not packed, as an input of its own.
    pub fn part(&self, start: u64, len: u64) -> Stored {
        let at = |offset: u64| self.range.start.saturating_add(offset).min(self.range.end);
        Stored {
            range: at(start)..at(start.saturating_add(len)),
            budget: self.budget.for_next_input(),
            ..self.clone()
        }
    }

    /// The unpacked bytes. `consumed` counts the stored ones.
    pub fn open_counting(&self, consumed: Arc<AtomicU64>) -> Result<ByteStream> {
        let stored: ByteStream = match (&self.location, &self.tap) {
            (Location::Remote(object), Some(PlacedTap { tap, .. })) => Box::new(TappedStream {
                inner: object.open()?,
                tap: tap.clone(),
                offset: 0,
            }),
            (Location::Remote(object), None) => object.open()?,
            _ => Box::new(self.cursor()?),
        };
        let mut stream: ByteStream = Box::new(Metered {
            inner: stored,
            count: consumed,
            budget: None,
        });
        for packing in &self.packings {
            stream = Box::new(Metered {
                inner: packing.unpack(stream)?,
                count: Arc::default(),
                budget: Some(self.budget.clone()),
            });
        }
        Ok(stream)
    }

    pub fn open(&self) -> Result<ByteStream> {
        self.open_counting(Arc::default())
    }

    /// The first unpacked bytes, which tell what kind of input it is: [`START_BYTES`] of them, or all of a small file.
    pub fn start(&self) -> Result<Vec<u8>> {
        const SMALL_FILE: u64 = 64 << 10;
        let len = if self.is_plain_file() && self.size() <= SMALL_FILE {
            self.size() as usize
        } else {
            START_BYTES
        };
        let mut start = Vec::new();
        fill(&mut self.open()?, &mut start, len).map(|_| start)
    }

    /// Opens the unpacked bytes again. PERF: if [`Stored::start`] has given them all, the file is left alone.
    pub fn open_after(&self, start: &[u8]) -> Result<ByteStream> {
        if self.is_plain_file() && start.len() as u64 == self.size() {
            Ok(Box::new(io::Cursor::new(start.to_vec())))
        } else {
            self.open()
        }
    }

    /// Whether it lies on disk, and is not packed.
    pub fn is_plain_file(&self) -> bool {
        self.packings.is_empty() && matches!(self.location, Location::Local(_))
    }

    /// The unpacked bytes in a form that [`Stored::cursor`] can seek in.
    pub fn seekable(&self) -> Result<Stored> {
        if self.packings.is_empty() && !matches!(self.location, Location::Remote(_)) {
            Ok(self.clone())
        } else {
            Stored::spool(&mut self.open()?, self.budget.clone())
        }
    }

    /// Reads the stored bytes, which must be local, at any place.
    pub fn cursor(&self) -> Result<StoredCursor> {
        let location = match &self.location {
            Location::Local(local) => Location::Opened(local.clone(), Arc::new(local.open()?)),
            other => other.clone(),
        };
        Ok(StoredCursor {
            location,
            range: self.range.clone(),
            tap: self.tap.clone(),
            position: 0,
        })
    }
}

/// A reader with a position of its own, so that many can share one file.
#[derive(Clone)]
pub struct StoredCursor {
    location: Location,
    range: Range<u64>,
    tap: Option<PlacedTap>,
    position: u64,
}

impl StoredCursor {
    pub fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    pub fn at(&self, position: u64) -> StoredCursor {
        StoredCursor {
            position,
            ..self.clone()
        }
    }
}

impl Read for StoredCursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self
            .size()
            .saturating_sub(self.position)
            .min(buffer.len() as u64) as usize;
        let buffer = &mut buffer[..len];
        let offset = self.range.start + self.position.min(self.size());
        let count = match &self.location {
            _ if len == 0 => 0,
            Location::Opened(local, file) => {
                let count = read_at(file, buffer, offset)?;
                local.check(file)?;
                if count == 0 && local.was_written_to() {
                    // It was emptied, and has been filled again since.
                    return Err(io::Error::other(Error::changed_input()));
                }
                count
            }
            Location::Spooled(file) => read_at(file, buffer, offset)?,
            Location::Memory(bytes) => (&bytes[offset as usize..]).read(buffer)?,
            _ => return Err(io::ErrorKind::Unsupported.into()),
        };
        if let Some(PlacedTap { tap, start }) = &self.tap {
            tap.see(offset - start, &buffer[..count]);
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for StoredCursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.size().checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// Counts what is read, and holds it to a budget.
struct Metered {
    inner: ByteStream,
    count: Arc<AtomicU64>,
    budget: Option<UnpackBudget>,
}

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.inner.read(buffer)?;
        let total = self.count.fetch_add(read as u64, Ordering::Relaxed) + read as u64;
        self.budget
            .as_ref()
            .map_or(Ok(()), |budget| budget.reach(total))
            .map(|()| read)
            .map_err(io::Error::other)
    }
}
