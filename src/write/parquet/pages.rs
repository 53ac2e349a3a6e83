//! Compresses pages.

use std::io;

use parquet::basic::{self, ZstdLevel};

use crate::settings::declared::Settings;
use crate::settings::values::{Compression, ParquetEncodings};
use super::bits::push_varint;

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
        PageOptions { compression: settings.table.compression.unwrap_or(Compression::Snappy), allows_deltas }
    }

    pub fn codec(self) -> basic::Compression {
        match self.compression {
            Compression::Snappy => basic::Compression::SNAPPY,
            Compression::Zstd => basic::Compression::ZSTD(ZstdLevel::try_new(ZSTD_LEVEL).unwrap_or_default()),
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
    pub fn compress(&mut self, raw: &[u8], compression: Compression) -> io::Result<Vec<u8>> {
        match (compression, &mut self.zstd) {
            (Compression::None, _) => Ok(raw.to_vec()),
            (Compression::Snappy, _) => snappy(self.snappy.get_or_insert_with(snap::raw::Encoder::new), raw),
            (Compression::Zstd, Some(compressor)) => compressor.compress(raw),
            (Compression::Zstd, unmade) => unmade.insert(zstd::bulk::Compressor::new(ZSTD_LEVEL)?).compress(raw),
        }
    }
}

/// A long page whose middle hardly shrinks is stored as one literal, which is as valid and takes no time.
fn snappy(encoder: &mut snap::raw::Encoder, raw: &[u8]) -> io::Result<Vec<u8>> {
    const TRIAL: usize = 8 << 10;
    const LITERAL_WITH_FOUR_LENGTH_BYTES: u8 = 63 << 2;
    if raw.len() < 8 * TRIAL || raw.len() > u32::MAX as usize || encoder.compress_vec(&raw[raw.len() / 2..][..TRIAL])?.len() < TRIAL * 7 / 8 {
        return Ok(encoder.compress_vec(raw)?);
    }
    let mut stored = Vec::with_capacity(raw.len() + 16);
    push_varint(&mut stored, raw.len() as u64);
    stored.push(LITERAL_WITH_FOUR_LENGTH_BYTES);
    stored.extend((raw.len() as u32 - 1).to_le_bytes());
    stored.extend_from_slice(raw);
    Ok(stored)
}
