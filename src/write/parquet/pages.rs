//! Writes the pages of one column of one row group.

use std::io;

use parquet::basic::{self, Encoding, PageType, ZstdLevel};

use super::compress::{Compressor, Content, PageRun, Pieces, ZSTD_LEVEL, len_of};
use super::thrift::{I32, STRUCT, push_struct};
use crate::settings::declared::Settings;
use crate::settings::values::{Compression, ParquetEncodings};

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

/// Writes pages, and keeps what the footer will say of them.
pub struct PageWriter<'a> {
    pub options: PageOptions,
    compressor: &'a mut Compressor,
    run: PageRun,
    out: &'a mut dyn io::Write,
    /// The size of the dictionary's page, which comes first.
    pub dictionary_bytes: Option<usize>,
    pub compressed_bytes: usize,
    pub uncompressed_bytes: usize,
    pub encoding: Encoding,
}

impl<'a> PageWriter<'a> {
    pub fn new(
        options: PageOptions,
        compressor: &'a mut Compressor,
        out: &'a mut dyn io::Write,
    ) -> PageWriter<'a> {
        PageWriter {
            options,
            compressor,
            run: PageRun::default(),
            out,
            dictionary_bytes: None,
            compressed_bytes: 0,
            uncompressed_bytes: 0,
            encoding: Encoding::PLAIN,
        }
    }

    /// Says that several data pages follow, with about this many bytes in all.
    pub fn expect_bytes(&mut self, bytes: usize) {
        self.run.bytes = bytes;
    }

    pub fn dictionary(&mut self, raw: &[u8], content: Content, entries: usize) -> io::Result<()> {
        const DICTIONARY_PAGE_HEADER: u8 = 7;
        let details = [entries as i64, Encoding::PLAIN as i64];
        self.push(
            [&[], raw],
            content,
            PageType::DICTIONARY_PAGE,
            DICTIONARY_PAGE_HEADER,
            &details,
        )?;
        self.dictionary_bytes = Some(self.compressed_bytes);
        self.run = PageRun::default();
        Ok(())
    }

    pub fn data(
        &mut self,
        raw: Pieces<'_>,
        content: Content,
        rows: usize,
        encoding: Encoding,
    ) -> io::Result<()> {
        const DATA_PAGE_HEADER: u8 = 5;
        self.encoding = encoding;
        let details = [
            rows as i64,
            encoding as i64,
            Encoding::RLE as i64,
            Encoding::RLE as i64,
        ];
        self.push(
            raw,
            content,
            PageType::DATA_PAGE,
            DATA_PAGE_HEADER,
            &details,
        )
    }

    /// `details` are the fields, from the first on, of the struct in the header's field `details_field`.
    fn push(
        &mut self,
        raw: Pieces<'_>,
        content: Content,
        kind: PageType,
        details_field: u8,
        details: &[i64],
    ) -> io::Result<()> {
        let size = |len: usize| {
            i32::try_from(len)
                .map(i64::from)
                .map_err(|_| io::Error::other("a value is too large for a Parquet page"))
        };
        let raw_size = size(len_of(raw))?;
        let pieces =
            self.compressor
                .compress(raw, content, self.options.compression, &mut self.run)?;
        let mut head = Vec::with_capacity(32);
        let packed_size = size(len_of(pieces))?;
        push_struct(&mut head, |header| {
            header.number(1, I32, kind as i64);
            header.number(2, I32, raw_size);
            header.number(3, I32, packed_size);
            push_struct(header.start(details_field, STRUCT), |fields| {
                details
                    .iter()
                    .zip(1..)
                    .for_each(|(value, field)| fields.number(field, I32, *value))
            });
        });
        self.compressed_bytes += head.len() + len_of(pieces);
        self.uncompressed_bytes += head.len() + len_of(raw);
        [&head, pieces[0], pieces[1]]
            .iter()
            .try_for_each(|piece| self.out.write_all(piece))
    }
}
