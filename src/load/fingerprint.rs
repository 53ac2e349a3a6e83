//! Tells whether a file has changed, or is a copy of another.

use std::fs::Metadata;
use std::io::{self, Read};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use twox_hash::XxHash3_128;

use crate::base::error::{Error, Result};
use crate::base::sync::lock;
use crate::read::packing::Packing;
use crate::read::stored::{Stored, Tap};

const BUFFER_BYTES: u64 = 256 << 10;

/// What the system says of a file. Any write changes it, even one that sets the time of the last write back.
pub fn stamp_of(about: &Metadata) -> String {
    let nanos = |time: Option<SystemTime>| {
        let since = time.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        since.unwrap_or_default().as_nanos()
    };
    let modified = nanos(about.modified().ok());
    format!("{modified:x}-{:x}", nanos(last_change(about)))
}

fn last_change(about: &Metadata) -> Option<SystemTime> {
    std::cfg_select! {
        unix => {
            use std::os::unix::fs::MetadataExt;
            let since = Duration::new(about.ctime().try_into().ok()?, about.ctime_nsec().try_into().ok()?);
            UNIX_EPOCH.checked_add(since)
        }
        _ => { about.modified().ok() }
    }
}

/// How much longer a write to a file could go without changing its stamp, as a file system's clock moves in steps.
pub fn time_to_settle(about: &Metadata) -> Duration {
    let Some(changed) = last_change(about) else {
        return Duration::ZERO;
    };
    let since = changed.duration_since(UNIX_EPOCH).unwrap_or_default();
    let step = match since.subsec_nanos() {
        0 => Duration::from_secs(2),
        _ => Duration::from_millis(10),
    };
    step.saturating_sub(changed.elapsed().unwrap_or(step))
}

/// A file's bytes, hashed as they are read. PERF: most files are then read only once, for their rows.
pub struct Fingerprinted {
    pub stored: Stored,
    progress: Arc<Mutex<Progress>>,
}

/// The hash of the first bytes of a file, or of all.
#[derive(Default)]
struct Progress {
    size: u64,
    hashed: u64,
    /// Boxed, as it is large and thousands of files wait for their turn.
    hasher: Option<Box<XxHash3_128>>,
    digest: Option<u128>,
}

impl Tap for Mutex<Progress> {
    fn see(&self, offset: u64, bytes: &[u8]) {
        let mut progress = lock(self);
        let known = progress.hashed.checked_sub(offset);
        let new = known.and_then(|known| bytes.get(usize::try_from(known).ok()?..));
        let Some(new) = new.filter(|_| progress.digest.is_none()) else {
            return;
        };
        progress.hashed += new.len() as u64;
        progress.hasher.get_or_insert_default().write(new);
        if progress.hashed == progress.size {
            progress.digest = progress.hasher.take().map(|hasher| hasher.finish_128());
        }
    }
}

impl Fingerprinted {
    pub fn of(stored: Stored) -> Fingerprinted {
        let progress = Arc::new(Mutex::new(Progress {
            size: stored.size(),
            digest: (stored.size() == 0).then(|| XxHash3_128::oneshot(&[])),
            ..Progress::default()
        }));
        Fingerprinted {
            stored: stored.tapped(progress.clone()),
            progress,
        }
    }

    /// A hash of its first bytes, which tells most files of one size apart.
    pub fn start(&self) -> Result<u128> {
        const START_BYTES: u64 = 4096;
        let mut start = Vec::with_capacity(START_BYTES as usize);
        let read = self
            .stored
            .open()?
            .take(START_BYTES)
            .read_to_end(&mut start);
        read.map_err(unreadable)?;
        Ok(XxHash3_128::oneshot(&start))
    }

    /// The digest that it would have if it were unpacked. `None` if it is not packed.
    pub fn unpacked_digest(&self) -> Result<Option<String>> {
        let Some(packing) = Packing::of(&self.stored.start()?) else {
            return Ok(None);
        };
        let mut unpacked = packing.unpack(self.stored.open()?)?;
        let mut hasher = XxHash3_128::new();
        let mut buffer = vec![0; BUFFER_BYTES as usize];
        loop {
            match unpacked.read(&mut buffer).map_err(unreadable)? {
                0 => return Ok(Some(in_hexadecimal(hasher.finish_128()))),
                count => hasher.write(&buffer[..count]),
            }
        }
    }

    /// The hash of all its bytes. It reads whatever has not been read yet.
    pub fn digest(&self) -> Result<String> {
        let known = || lock(&self.progress).digest;
        if known().is_none() {
            let hashed = lock(&self.progress).hashed;
            let mut rest = if self.stored.is_plain_file() {
                self.stored.part(hashed, u64::MAX).open()?
            } else {
                self.stored.open()?
            };
            let mut buffer = vec![0; BUFFER_BYTES.min(self.stored.size()) as usize];
            while rest.read(&mut buffer).map_err(unreadable)? > 0 {}
        }
        known().map(in_hexadecimal).ok_or_else(Error::changed_input)
    }
}

fn in_hexadecimal(digest: u128) -> String {
    format!("{digest:032x}")
}

/// The path that a file had before it was packed, if its ending says that it was.
pub fn path_before_packing(path: &str) -> Option<&str> {
    let (before, ending) = path.rsplit_once('.')?;
    ["gz", "zst", "bz2", "xz"]
        .contains(&ending)
        .then_some(before)
}

fn unreadable(error: io::Error) -> Error {
    Error::io("read it", error)
}
