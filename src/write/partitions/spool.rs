//! Rows that wait in a temporary file until each partition can be written in one go.
//!
//! Each stored piece costs some bytes for every column. So where rows come in no order, a piece is not one partition's
//! but one of a few bins', and a bin that is too large for the memory is dealt out again.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Mutex;

use arrow_array::{RecordBatch, UInt32Array};
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::StreamWriter;
use arrow_select::concat::concat_batches;
use arrow_select::take::take_record_batch;

use super::names::Partition;
use crate::base::error::{Error, Result};
use crate::base::sync::lock;
use crate::write::sink::output_error;

const BIN_BITS: u32 = 5;
/// Rows are dealt out, or sorted in memory, this many bytes at a time.
pub const GROUP_BYTES: usize = 8 << 20;

/// The rows of each partition in a batch.
pub type RowsByPartition = BTreeMap<Partition, Vec<u32>>;
pub type Batches<'a> = &'a mut dyn Iterator<Item = Result<RecordBatch>>;

/// Some rows of one bin, as an Arrow stream.
pub struct Piece {
    bin: u64,
    /// Set if all its rows are of one partition.
    only: Option<Partition>,
    bytes: Vec<u8>,
}

/// A [`Piece`] in the file.
pub struct StoredPiece {
    only: Option<Partition>,
    bytes: Range<u64>,
}

/// The pieces of one bin, in the order of their rows.
pub type Bin = Vec<StoredPiece>;

/// One temporary file of pieces.
pub struct Spool {
    /// How often its rows have been dealt out before.
    depth: u32,
    file: Mutex<File>,
    bins: Mutex<BTreeMap<u64, Bin>>,
}

/// What is done with the rows in the end.
pub trait Destination {
    fn rows_by_partition(&self, batch: &RecordBatch) -> Result<RowsByPartition>;
    fn write_partition(&self, partition: Partition, batches: Batches<'_>) -> Result<()>;
    /// Where temporary files go.
    fn folder(&self) -> &Path;
}

fn take(batch: &RecordBatch, rows: Vec<u32>) -> Result<RecordBatch> {
    Ok(take_record_batch(batch, &UInt32Array::from(rows))?)
}

impl Spool {
    pub fn new(folder: &Path, depth: u32) -> Result<Spool> {
        let file = tempfile::tempfile_in(folder).map_err(output_error)?;
        Ok(Spool {
            depth,
            file: Mutex::new(file),
            bins: Mutex::default(),
        })
    }

    /// Rows without a timestamp have a bin of their own.
    fn bin_of(&self, partition: Partition) -> u64 {
        let bits = |number: i64| (number as u64).unbounded_shr(self.depth * BIN_BITS);
        partition.map_or(u64::MAX, |number| bits(number) % (1 << BIN_BITS))
    }

    /// The part of storing batches that needs no order.
    pub fn deal(
        &self,
        batches: &[RecordBatch],
        destination: &dyn Destination,
    ) -> Result<Vec<Piece>> {
        let Some(first) = batches.first() else {
            return Ok(Vec::new());
        };
        let batch = concat_batches(first.schema_ref(), batches)?;
        let mut bins: BTreeMap<u64, RowsByPartition> = BTreeMap::new();
        for (partition, rows) in destination.rows_by_partition(&batch)? {
            bins.entry(self.bin_of(partition))
                .or_default()
                .insert(partition, rows);
        }
        let piece = |(bin, partitions): (u64, RowsByPartition)| {
            let only = partitions
                .keys()
                .next()
                .copied()
                .filter(|_| partitions.len() == 1);
            let mut writer = StreamWriter::try_new(Vec::new(), batch.schema_ref())?;
            writer.write(&take(&batch, partitions.into_values().flatten().collect())?)?;
            Ok(Piece {
                bin,
                only,
                bytes: writer.into_inner()?,
            })
        };
        bins.into_iter().map(piece).collect()
    }

    pub fn store(&self, pieces: Vec<Piece>) -> Result<()> {
        let mut file = lock(&self.file);
        for Piece { bin, only, bytes } in pieces {
            let start = file.seek(SeekFrom::End(0)).map_err(output_error)?;
            file.write_all(&bytes).map_err(output_error)?;
            let bytes = start..start + bytes.len() as u64;
            lock(&self.bins)
                .entry(bin)
                .or_default()
                .push(StoredPiece { only, bytes });
        }
        Ok(())
    }

    /// The bins, which can be written side by side. One whose pieces are each of one partition becomes a bin for each.
    pub fn take_bins(&self) -> Vec<Bin> {
        let mut all = Vec::new();
        for bin in std::mem::take(&mut *lock(&self.bins)).into_values() {
            if bin.iter().any(|piece| piece.only.is_none()) {
                all.push(bin);
                continue;
            }
            let mut by_partition: BTreeMap<_, Bin> = BTreeMap::new();
            for piece in bin {
                by_partition.entry(piece.only).or_default().push(piece);
            }
            all.extend(by_partition.into_values());
        }
        all
    }

    fn read(&self, piece: &StoredPiece) -> Result<RecordBatch> {
        let mut bytes = vec![0; (piece.bytes.end - piece.bytes.start) as usize];
        let mut file = lock(&self.file);
        file.seek(SeekFrom::Start(piece.bytes.start))
            .and_then(|_| file.read_exact(&mut bytes))
            .map_err(output_error)?;
        drop(file);
        let batch = StreamReader::try_new(&bytes[..], None)?.next();
        Ok(batch.ok_or_else(|| Error::bad_input("a temporary file has changed"))??)
    }

    /// Writes the partitions in one of [`Spool::take_bins`].
    pub fn write_bin(&self, bin: &[StoredPiece], destination: &dyn Destination) -> Result<()> {
        if let Some(only) = bin[0]
            .only
            .filter(|only| bin.iter().all(|piece| piece.only == Some(*only)))
        {
            return destination
                .write_partition(only, &mut bin.iter().map(|piece| self.read(piece)));
        }
        let read_all = |pieces: &[StoredPiece]| -> Result<Vec<RecordBatch>> {
            pieces.iter().map(|piece| self.read(piece)).collect()
        };
        let groups = in_groups(bin);
        if let [all] = groups[..] {
            let batches = read_all(all)?;
            let batch = concat_batches(batches[0].schema_ref(), &batches)?;
            drop(batches);
            for (partition, rows) in destination.rows_by_partition(&batch)? {
                destination.write_partition(partition, &mut std::iter::once(take(&batch, rows)))?;
            }
            return Ok(());
        }
        let finer = Spool::new(destination.folder(), self.depth + 1)?;
        for group in groups {
            finer.store(finer.deal(&read_all(group)?, destination)?)?;
        }
        let bins = finer.take_bins();
        bins.iter()
            .try_for_each(|bin| finer.write_bin(bin, destination))
    }
}

/// Runs of pieces that have about [`GROUP_BYTES`] each.
fn in_groups(pieces: &[StoredPiece]) -> Vec<&[StoredPiece]> {
    let mut bytes = 0;
    let fills_a_group = |piece: &StoredPiece| {
        bytes += piece.bytes.end - piece.bytes.start;
        let is_full = bytes >= GROUP_BYTES as u64;
        if is_full {
            bytes = 0;
        }
        is_full
    };
    pieces.split_inclusive(fills_a_group).collect()
}
