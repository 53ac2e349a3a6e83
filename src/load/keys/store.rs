//! Hashed keys with the places of their rows, in bins that each fit in memory. The rest waits in a temporary file.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::hashing::KeyHash;
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::write::sink::output_error;

pub const BINS: usize = 256;
/// 24 MB of them. A bin then stays just short of a size at which its room would double.
const MOST_IN_MEMORY: usize = 960_000;
const ROW_BITS: u32 = 40;

/// One row's key and place, as three words that can be written as they are.
#[derive(Clone, Copy)]
pub struct KeyedRow([u64; 3]);

impl KeyedRow {
    /// `shelf` numbers a sequence of rows, such as a data file. `source` numbers an input.
    pub fn new((hash, more): KeyHash, source: u32, shelf: usize, row: u64) -> KeyedRow {
        let place = (shelf as u64) << ROW_BITS | row;
        KeyedRow([hash, u64::from(more) << 32 | u64::from(source), place])
    }

    pub fn hash(self) -> KeyHash {
        (self.0[0], (self.0[1] >> 32) as u32)
    }

    pub fn source(self) -> u32 {
        self.0[1] as u32
    }

    pub fn shelf(self) -> usize {
        (self.0[2] >> ROW_BITS) as usize
    }

    pub fn row(self) -> u64 {
        self.0[2] % (1 << ROW_BITS)
    }
}

/// Rows of equal keys share a bin, and keep their order in it.
pub struct KeyStore {
    folder: PathBuf,
    bins: Vec<Bin>,
    in_memory: usize,
    file: Option<Mutex<File>>,
}

/// The earlier rows of a bin are in the file, and the later ones here.
#[derive(Clone, Default)]
struct Bin {
    stored: Vec<Range<u64>>,
    held: Vec<[u64; 3]>,
    stored_len: u64,
}

impl KeyStore {
    /// Its temporary file goes in `folder`, if it needs one.
    pub fn new(folder: &Path) -> KeyStore {
        KeyStore {
            folder: folder.to_owned(),
            bins: vec![Bin::default(); BINS],
            in_memory: 0,
            file: None,
        }
    }

    pub fn len(&self) -> u64 {
        (0..BINS).map(|bin| self.len_of(bin)).sum()
    }

    pub fn len_of(&self, bin: usize) -> u64 {
        self.bins[bin].stored_len + self.bins[bin].held.len() as u64
    }

    pub fn extend(&mut self, rows: impl Iterator<Item = KeyedRow>) -> Result<()> {
        for row in rows {
            self.bins[row.hash().1 as usize % BINS].held.push(row.0);
            self.in_memory += 1;
            if self.in_memory == MOST_IN_MEMORY {
                self.spill().map_err(output_error)?;
            }
        }
        Ok(())
    }

    fn spill(&mut self) -> std::io::Result<()> {
        let file = match &self.file {
            Some(file) => file,
            None => self
                .file
                .insert(Mutex::new(tempfile::tempfile_in(&self.folder)?)),
        };
        let mut file = lock(file);
        let mut end = file.seek(SeekFrom::End(0))?;
        for bin in self.bins.iter_mut().filter(|bin| !bin.held.is_empty()) {
            let bytes: &[u8] = bytemuck::cast_slice(&bin.held);
            file.write_all(bytes)?;
            bin.stored.push(end..end + bytes.len() as u64);
            end += bytes.len() as u64;
            bin.stored_len += bin.held.len() as u64;
            bin.held.clear();
        }
        self.in_memory = 0;
        Ok(())
    }

    /// Gives `each` the rows of one bin, in order.
    pub fn visit(&self, bin: usize, mut each: impl FnMut(KeyedRow)) -> Result<()> {
        let mut piece: Vec<[u64; 3]> = Vec::new();
        for range in &self.bins[bin].stored {
            piece.resize(
                (range.end - range.start) as usize / size_of::<KeyedRow>(),
                [0; 3],
            );
            if let Some(mut file) = self.file.as_ref().map(lock) {
                file.seek(SeekFrom::Start(range.start))
                    .and_then(|_| file.read_exact(bytemuck::cast_slice_mut(&mut piece)))
                    .map_err(output_error)?;
            }
            for words in piece.iter() {
                each(KeyedRow(*words));
            }
        }
        let held = self.bins[bin].held.iter();
        for words in held {
            each(KeyedRow(*words));
        }
        Ok(())
    }
}
