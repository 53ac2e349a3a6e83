//! How much memory a Parquet row group takes once it is decoded. Its stated size counts a repeated text only once,
//! and likewise the start that a text shares with the one before it.

use std::sync::Arc;

use parquet::basic::{Encoding, Type as PhysicalType};
use parquet::column::page::{Page, PageReader};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::ByteArrayType;
use parquet::errors::Result;
use parquet::file::metadata::{ColumnChunkMetaData, RowGroupMetaData};
use parquet::file::serialized_reader::SerializedPageReader;

use crate::read::stored::StoredCursor;

/// Text of up to this size is not worth a look at its dictionary.
const HARMLESS_TEXT_BYTES: u64 = 2 << 20;

/// The decoded bytes of a row group, or of one of its columns.
#[derive(Clone, Copy, Default)]
pub struct DecodedSize {
    pub likely: u64,
    /// If every row held the longest text of each dictionary.
    pub worst: u64,
}

impl DecodedSize {
    pub fn of_group(file: &Arc<StoredCursor>, group: &RowGroupMetaData) -> Result<DecodedSize> {
        let mut sum = DecodedSize::default();
        for column in group.columns() {
            let column_size = DecodedSize::of_column(file, column)?;
            sum.likely = sum.likely.saturating_add(column_size.likely);
            sum.worst = sum.worst.saturating_add(column_size.worst);
        }
        Ok(sum)
    }

    fn of_column(file: &Arc<StoredCursor>, column: &ColumnChunkMetaData) -> Result<DecodedSize> {
        let count = |stated: i64| stated.max(0) as u64;
        let values = count(column.num_values());
        let width = count(column.column_descr().type_length().into()).max(8);
        // pyarrow states too little for texts that share their starts.
        let is_by_starts = column
            .encodings()
            .any(|used| used == Encoding::DELTA_BYTE_ARRAY);
        let text = column
            .unencoded_byte_array_data_bytes()
            .filter(|_| !is_by_starts)
            .map(count);
        let stated = values
            .saturating_mul(width)
            .max(count(column.uncompressed_size()))
            .max(text.unwrap_or(0));
        let most_text = text.unwrap_or(values.saturating_mul(count(column.uncompressed_size())));
        let mut lengths = Vec::new();
        if column.column_type() == PhysicalType::BYTE_ARRAY && most_text > HARMLESS_TEXT_BYTES {
            let has = |encoding| column.encodings().any(|used| used == encoding);
            if has(Encoding::PLAIN_DICTIONARY) || has(Encoding::RLE_DICTIONARY) {
                lengths = entry_lengths(file, column)?;
            } else if is_by_starts {
                lengths = first_lengths(file, column)?;
            }
        }
        if lengths.is_empty() {
            return Ok(DecodedSize {
                likely: stated,
                worst: stated,
            });
        }
        let mean = lengths.iter().sum::<u64>() / lengths.len() as u64;
        let longest = lengths.into_iter().max().unwrap_or(0);
        Ok(DecodedSize {
            likely: stated.max(text.unwrap_or(values.saturating_mul(mean))),
            worst: stated.max(values.saturating_mul(longest)),
        })
    }
}

fn pages_of(
    file: &Arc<StoredCursor>,
    column: &ColumnChunkMetaData,
) -> Result<impl PageReader + use<>> {
    SerializedPageReader::new(file.clone(), column, column.num_values() as usize, None)
}

/// The lengths of the texts in a column's first rows.
fn first_lengths(file: &Arc<StoredCursor>, column: &ColumnChunkMetaData) -> Result<Vec<u64>> {
    const ROWS: usize = 256;
    let pages = Box::new(pages_of(file, column)?);
    let mut reader = ColumnReaderImpl::<ByteArrayType>::new(column.column_descr_ptr(), pages);
    let mut texts = Vec::new();
    reader.read_records(
        ROWS,
        Some(&mut Vec::new()),
        Some(&mut Vec::new()),
        &mut texts,
    )?;
    Ok(texts.iter().map(|text| text.len() as u64).collect())
}

/// The length of each text in a column's dictionary.
fn entry_lengths(file: &Arc<StoredCursor>, column: &ColumnChunkMetaData) -> Result<Vec<u64>> {
    let mut pages = pages_of(file, column)?;
    let mut lengths = Vec::new();
    if let Some(Page::DictionaryPage { buf, .. }) = pages.get_next_page()? {
        let mut rest = &buf[..];
        while let Some((len, after)) = rest.split_first_chunk() {
            let len = after.len().min(u32::from_le_bytes(*len) as usize);
            lengths.push(len as u64);
            rest = &after[len..];
        }
    }
    Ok(lengths)
}
