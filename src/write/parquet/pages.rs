//! Compresses pages.

use std::io;

use parquet::basic::{self, ZstdLevel};

use super::bits::push_varint;
use crate::settings::declared::Settings;
use crate::settings::values::{Compression, ParquetEncodings};

const ZSTD_LEVEL: i32 = 3;

/// How a file's pages are encoded.
#[derive(Clone, Copy)]
pub struct PageOptions {
    pub compression: Compression,
    /// Whether integers may be packed as differences, which some readers lack.
    pub allows_deltas: bool,
}

impl PageOptions {
    pub fn of(settings: &Settings) -> PageOptions {
        let allows_deltas = settings.table.parquet_encodings == Some(ParquetEncodings::Compact);
        PageOptions {
            compression: settings.table.compression.unwrap_or(Compression::Snappy),
            allows_deltas,
        }
    }

    pub fn codec(self) -> basic::Compression {
        match self.compression {
            Compression::Snappy => basic::Compression::SNAPPY,
            Compression::Zstd => {
                basic::Compression::ZSTD(ZstdLevel::try_new(ZSTD_LEVEL).unwrap_or_default())
            }
            Compression::None => basic::Compression::UNCOMPRESSED,
        }
    }
}

/// The compressors' working space, made when first needed.
#[derive(Default)]
pub struct Compressor {
    snappy: Option<snap::raw::Encoder>,
    zstd: Option<zstd::bulk::Compressor<'static>>,
}

impl Compressor {
    /// `integers` is where plain 64-bit integers start, if the page ends in such.
    pub fn compress(
        &mut self,
        raw: &[u8],
        integers: Option<usize>,
        compression: Compression,
    ) -> io::Result<Vec<u8>> {
        match (compression, &mut self.zstd) {
            (Compression::None, _) => Ok(raw.to_vec()),
            (Compression::Snappy, _) => snappy(
                self.snappy.get_or_insert_with(snap::raw::Encoder::new),
                raw,
                integers,
            ),
            (Compression::Zstd, Some(compressor)) => compressor.compress(raw),
            (Compression::Zstd, unmade) => unmade
                .insert(zstd::bulk::Compressor::new(ZSTD_LEVEL)?)
                .compress(raw),
        }
    }
}

/// A trial in the middle of a long page picks the quickest way that gives about the same size.
fn snappy(
    encoder: &mut snap::raw::Encoder,
    raw: &[u8],
    integers: Option<usize>,
) -> io::Result<Vec<u8>> {
    const TRIAL: usize = 8 << 10;
    let start = integers.unwrap_or(0);
    if raw.len() - start < 8 * TRIAL || raw.len() > u32::MAX as usize {
        return Ok(encoder.compress_vec(raw)?);
    }
    let trial = &raw[start + (raw.len() - start) / 16 * 8..][..TRIAL];
    let usual = encoder.compress_vec(trial)?.len();
    Ok(match integers {
        _ if usual >= TRIAL * 15 / 16 => snappy_of_close_values(raw, raw.len()),
        Some(start) if snappy_of_close_values(trial, 0).len() * 32 <= usual * 33 => {
            snappy_of_close_values(raw, start)
        }
        _ => encoder.compress_vec(raw)?,
    })
}

/// Snappy without a search. What lies before `start` is one literal. After it come 64-bit values, whose high bytes are
/// copied from the value before where they are the same, as they mostly are in timestamps.
fn snappy_of_close_values(raw: &[u8], start: usize) -> Vec<u8> {
    const LITERAL_WITH_FOUR_LENGTH_BYTES: u8 = 63 << 2;
    let (literal, values) = (
        &raw[..raw.len().min(start + 8)],
        raw[start..].as_chunks::<8>().0,
    );
    let mut out = Vec::with_capacity(raw.len() + values.len() + 32);
    push_varint(&mut out, raw.len() as u64);
    out.push(LITERAL_WITH_FOUR_LENGTH_BYTES);
    out.extend((literal.len() as u32 - 1).to_le_bytes());
    out.extend_from_slice(literal);
    let mut len = out.len();
    out.resize(len + values.len() * 9, 0);
    for pair in values.windows(2) {
        let (last, own) = (u64::from_le_bytes(pair[0]), u64::from_le_bytes(pair[1]));
        let (low, room) = (
            8 - ((last ^ own) | 1).leading_zeros() as usize / 8,
            &mut out[len..len + 9],
        );
        if low > 4 {
            room[0] = 7 << 2;
            room[1..].copy_from_slice(&pair[1]);
            len += 9;
        } else {
            let (literal, copy) = (
                (low as u64 - 1) << 2 | (own & ((1 << (8 * low)) - 1)) << 8,
                (8 << 8 | (4 - low) << 2 | 1) as u64,
            );
            room[..8].copy_from_slice(&(literal | copy << (8 + 8 * low)).to_le_bytes());
            len += low + 3;
        }
    }
    out.truncate(len);
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_snap_crate_reads_values_that_were_written_without_a_search() {
        let mut random = fastrand::Rng::with_seed(10);
        for _ in 0..2000 {
            let mut raw: Vec<u8> = (0..random.usize(1..300)).map(|_| random.u8(..)).collect();
            let (start, mut value) = (raw.len(), random.u64(..));
            for _ in 0..random.usize(..40) {
                value ^= random.u64(..) >> random.u32(..64) >> 1;
                raw.extend(value.to_le_bytes());
            }
            assert_eq!(
                snap::raw::Decoder::new()
                    .decompress_vec(&snappy_of_close_values(&raw, start))
                    .unwrap(),
                raw
            );
        }
    }
}
