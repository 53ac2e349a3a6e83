//! One Parquet row group for the parquet crate's decoders, with Snappy taken off its pages here, which is quicker.

use std::io::{BufRead, BufReader, Read};
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReader, RowGroups};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::basic::Compression;
use parquet::column::page::{Page, PageIterator, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use crate::base::sync::lock;
use crate::base::varint::take_varint;
use crate::kernel::unsnappy::unpack;
use crate::read::stored::StoredCursor;

impl Length for StoredCursor {
    fn len(&self) -> u64 {
        self.size()
    }
}

impl ChunkReader for StoredCursor {
    type T = BufReader<StoredCursor>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        Ok(BufReader::with_capacity(1024, self.at(start)))
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes> {
        let mut bytes = vec![0; len.min(self.size() as usize + 1)];
        self.at(start).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

/// A row group, and the file that it lies in.
pub struct RowGroup<'a> {
    pub file: Arc<StoredCursor>,
    pub metadata: &'a ArrowReaderMetadata,
    pub index: usize,
}

impl RowGroup<'_> {
    pub fn batches(&self, rows: usize) -> Result<ParquetRecordBatchReader> {
        let fields = Some(self.metadata.schema().fields());
        let levels = parquet_to_arrow_field_levels(
            self.metadata.parquet_schema(),
            ProjectionMask::all(),
            fields,
        )?;
        ParquetRecordBatchReader::try_new_with_row_groups(
            &levels,
            self,
            rows.min(self.num_rows()),
            None,
        )
    }

    fn own(&self) -> &RowGroupMetaData {
        self.metadata().row_group(self.index)
    }
}

impl RowGroups for RowGroup<'_> {
    fn num_rows(&self) -> usize {
        self.own().num_rows() as usize
    }

    fn column_chunks(&self, leaf: usize) -> Result<Box<dyn PageIterator>> {
        let column = self.own().column(leaf);
        let pages: Box<dyn PageReader> = if column.compression() == Compression::SNAPPY {
            let left_packed = column
                .clone()
                .into_builder()
                .set_compression(Compression::UNCOMPRESSED)
                .build()?;
            let file = Arc::new(WatchedFile {
                file: self.file.clone(),
                stated_len: Mutex::default(),
            });
            let pages =
                SerializedPageReader::new(file.clone(), &left_packed, self.num_rows(), None)?;
            Box::new(SnappyPages { pages, file })
        } else {
            Box::new(SerializedPageReader::new(
                self.file.clone(),
                column,
                self.num_rows(),
                None,
            )?)
        };
        Ok(Box::new(OneColumnChunk(Some(pages))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(std::iter::once(self.own()))
    }

    fn metadata(&self) -> &ParquetMetaData {
        self.metadata.metadata()
    }
}

/// The crate asks for a column's pages in each row group, and there is one.
struct OneColumnChunk(Option<Box<dyn PageReader>>);

impl Iterator for OneColumnChunk {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}

impl PageIterator for OneColumnChunk {}

/// Notes the unpacked length in the page header that was read last, as the crate does not pass it on.
struct WatchedFile {
    file: Arc<StoredCursor>,
    stated_len: Mutex<Option<u64>>,
}

/// `None` unless the header starts as usual, with the page's kind and then that length, as Thrift numbers.
fn stated_len(header: &[u8]) -> Option<u64> {
    const NEXT_NUMBER: u8 = 0x15;
    let [NEXT_NUMBER, 0..0x80, NEXT_NUMBER, number @ ..] = header else {
        return None;
    };
    take_varint(&mut &*number, 5).map(|zigzag| zigzag / 2)
}

impl Length for WatchedFile {
    fn len(&self) -> u64 {
        self.file.size()
    }
}

impl ChunkReader for WatchedFile {
    type T = BufReader<StoredCursor>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut header = self.file.get_read(start)?;
        *lock(&self.stated_len) = stated_len(header.fill_buf()?);
        Ok(header)
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes> {
        self.file.get_bytes(start, len)
    }
}

/// Unpacks the pages of a reader that was told that they are not packed.
struct SnappyPages {
    pages: SerializedPageReader<WatchedFile>,
    file: Arc<WatchedFile>,
}

fn unpacked(mut page: Page, stated_len: Option<u64>) -> Result<Page> {
    let (bytes, levels_len) = match &mut page {
        Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
        Page::DataPageV2 {
            is_compressed: false,
            ..
        } => return Ok(page),
        Page::DataPageV2 {
            buf,
            def_levels_byte_len,
            rep_levels_byte_len,
            ..
        } => (
            buf,
            *def_levels_byte_len as usize + *rep_levels_byte_len as usize,
        ),
    };
    let damaged = || ParquetError::General("a page is not valid Snappy".into());
    let (levels, packed) = bytes.split_at_checked(levels_len).ok_or_else(damaged)?;
    let mut whole = levels.to_vec();
    // A page of nulls may have nothing after its levels.
    if !packed.is_empty() {
        unpack(packed, &mut whole).ok_or_else(damaged)?;
    }
    if stated_len.is_some_and(|len| len != whole.len() as u64) {
        return Err(ParquetError::General(
            "a page does not unpack to its stated size".into(),
        ));
    }
    *bytes = whole.into();
    Ok(page)
}

impl Iterator for SnappyPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        self.get_next_page().transpose()
    }
}

impl PageReader for SnappyPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let page = self.pages.get_next_page()?;
        page.map(|page| unpacked(page, *lock(&self.file.stated_len)))
            .transpose()
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.pages.at_record_boundary()
    }
}
