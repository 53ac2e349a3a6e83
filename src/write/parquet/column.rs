//! One column of one row group: an optional dictionary page and one data page.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::BooleanBufferBuilder;
use arrow_schema::DataType;
use parquet::basic::Encoding;
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use super::bits::push_varint;
use super::pages::PageOptions;
use super::values::{self, Buffers, Encoded};

pub fn is_supported(data_type: &DataType) -> bool {
    matches!(
        data_type,
        DataType::Int64
            | DataType::Float64
            | DataType::Utf8
            | DataType::LargeUtf8
            | DataType::Utf8View
            | DataType::Timestamp(..)
    )
}

pub fn encode(
    parts: &[ArrayRef],
    descriptor: ColumnDescPtr,
    options: PageOptions,
    buffers: &mut Buffers,
) -> Result<(Vec<u8>, ColumnCloseResult)> {
    let rows: usize = parts.iter().map(|part| part.len()).sum();
    let nulls: usize = parts.iter().map(|part| part.null_count()).sum();
    buffers.values.clear();
    buffers.indices.clear();
    buffers.dictionary.clear();
    buffers.page.clear();
    if descriptor.max_def_level() > 0 {
        push_levels(parts, rows, nulls, &mut buffers.page);
    }
    let values_start = buffers.page.len();
    let Encoded {
        encoding,
        dictionary_len,
        statistics,
    } = match parts[0].data_type() {
        text if text.is_string() => {
            let parts = parts
                .iter()
                .map(|part| arrow_cast::cast(part, &DataType::Utf8))
                .collect::<std::result::Result<Vec<_>, _>>()?;
            values::strings(
                &parts
                    .iter()
                    .map(|part| part.as_string())
                    .collect::<Vec<_>>(),
                nulls,
                buffers,
            )
        }
        other => {
            for data in parts.iter().map(|part| part.to_data()) {
                let values = &data.buffer::<i64>(0)[..data.len()];
                match data.nulls() {
                    Some(nulls) => buffers
                        .values
                        .extend(nulls.valid_indices().map(|row| values[row])),
                    None => buffers.values.extend_from_slice(values),
                }
            }
            if *other == DataType::Float64 {
                values::floats(nulls, buffers)
            } else {
                values::integers(nulls, options.allows_deltas, buffers)
            }
        }
    };

    let Buffers {
        dictionary,
        page,
        compressor,
        ..
    } = buffers;
    let integers =
        (encoding == Encoding::PLAIN && !parts[0].data_type().is_string()).then_some(values_start);
    let mut compress = |raw: &[u8], integers| {
        compressor
            .compress(raw, integers, options.compression)
            .map(bytes::Bytes::from)
    };
    let dictionary_page = dictionary_len.map(|len| {
        compress(dictionary, None).map(|buf| Page::DictionaryPage {
            buf,
            num_values: len as u32,
            encoding: Encoding::PLAIN,
            is_sorted: false,
        })
    });
    let dictionary_page = dictionary_page
        .transpose()?
        .map(|page| CompressedPage::new(page, dictionary.len()));
    let (def_level_encoding, rep_level_encoding) = (Encoding::RLE, Encoding::RLE);
    let data_page = Page::DataPage {
        buf: compress(page, integers)?,
        num_values: rows as u32,
        encoding,
        def_level_encoding,
        rep_level_encoding,
        statistics: None,
    };
    let pages: Vec<CompressedPage> = dictionary_page
        .into_iter()
        .chain([CompressedPage::new(data_page, page.len())])
        .collect();

    let mut sink = TrackedWrite::new(Vec::with_capacity(
        pages.iter().map(|page| page.compressed_size() + 32).sum(),
    ));
    let mut writer = SerializedPageWriter::new(&mut sink);
    let written = pages
        .into_iter()
        .map(|page| writer.write_page(page))
        .collect::<Result<Vec<_>>>()?;
    let bytes = sink.into_inner()?;
    let metadata = ColumnChunkMetaData::builder(descriptor)
        .set_compression(options.codec())
        .set_encodings(
            [Encoding::RLE, encoding]
                .into_iter()
                .chain(dictionary_len.map(|_| Encoding::PLAIN))
                .collect(),
        )
        .set_num_values(rows as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_total_uncompressed_size(
            written
                .iter()
                .map(|page| page.uncompressed_size as i64)
                .sum(),
        )
        .set_dictionary_page_offset(dictionary_len.map(|_| 0))
        .set_data_page_offset(written.last().map_or(0, |page| page.offset as i64))
        .set_statistics(statistics)
        .build()?;
    Ok((bytes, closed(metadata, rows as u64)))
}

pub fn closed(metadata: ColumnChunkMetaData, rows_written: u64) -> ColumnCloseResult {
    let bytes_written = metadata.compressed_size() as u64;
    ColumnCloseResult {
        bytes_written,
        rows_written,
        metadata,
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    }
}

/// Definition levels of one bit are Arrow's validity bits, after their length and a run's header.
fn push_levels(parts: &[ArrayRef], rows: usize, nulls: usize, page: &mut Vec<u8>) {
    page.extend([0; 4]);
    if nulls == 0 || nulls == rows {
        push_varint(page, (rows << 1) as u64);
        page.push((nulls == 0).into());
    } else {
        let mut bits = BooleanBufferBuilder::new(rows);
        for part in parts {
            match part.nulls() {
                Some(nulls) => bits.append_buffer(nulls.inner()),
                None => bits.append_n(part.len(), true),
            }
        }
        push_varint(page, (rows.div_ceil(8) << 1 | 1) as u64);
        page.extend_from_slice(&bits.as_slice()[..rows.div_ceil(8)]);
    }
    let len = (page.len() - 4) as u32;
    page[..4].copy_from_slice(&len.to_le_bytes());
}
