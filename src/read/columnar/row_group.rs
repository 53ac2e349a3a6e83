//! One Parquet row group for the parquet crate's decoders.
//!
//! The crate's own builder would size batches by the file's count of rows, which some old writers left at zero.

use std::io::{BufReader, Read};
use std::sync::Arc;

use bytes::Bytes;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReader, RowGroups};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::column::page::{PageIterator, PageReader};
use parquet::errors::Result;
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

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

    fn group_metadata(&self) -> &RowGroupMetaData {
        self.metadata().row_group(self.index)
    }
}

impl RowGroups for RowGroup<'_> {
    fn num_rows(&self) -> usize {
        self.group_metadata().num_rows() as usize
    }

    fn column_chunks(&self, leaf: usize) -> Result<Box<dyn PageIterator>> {
        let column = self.group_metadata().column(leaf);
        let pages = SerializedPageReader::new(self.file.clone(), column, self.num_rows(), None)?;
        Ok(Box::new(OneColumnChunk(Some(Box::new(pages)))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(std::iter::once(self.group_metadata()))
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
