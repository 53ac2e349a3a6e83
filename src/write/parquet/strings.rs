//! Columns of text: a dictionary where values repeat, and else plain pages.

use std::hash::BuildHasher;
use std::io;

use arrow_array::{Array, StringArray};
use parquet::basic::Encoding;
use parquet::data_type::ByteArray;
use parquet::file::statistics::Statistics;

use super::compress::Content;
use super::pages::PageWriter;
use super::values::{Buffers, Counts, TRIAL, are_nearly_all_distinct, statistics};
use crate::base::cells::Cells;
use crate::base::limits::blocks;
use crate::kernel::appender::Appender;
use crate::kernel::cpu::vectorised;
use crate::kernel::lanes::first_bytes;
use crate::table::interner::Interner;
use crate::table::scratch::Scratch;

/// A plain page of about this size is still in the cache when it is compressed.
const PAGE_BYTES: usize = 384 << 10;

pub fn write_strings(
    parts: &[StringArray],
    is_optional: bool,
    buffers: &mut Buffers,
    pages: &mut PageWriter<'_>,
) -> io::Result<Statistics> {
    let counts = Counts::of(parts);
    let range = match number_strings(parts, counts, &mut buffers.indices)
        .filter(|distinct| !distinct.is_empty())
    {
        Some(distinct) => {
            buffers.dictionary.clear();
            for text in &distinct {
                buffers.dictionary.extend((text.len() as u32).to_le_bytes());
                buffers.dictionary.extend_from_slice(text.as_bytes());
            }
            pages.dictionary(&buffers.dictionary, Content::Text, distinct.len())?;
            buffers.start_page(parts, is_optional);
            buffers.write_indices(distinct.len(), counts.rows, pages)?;
            let texts = || distinct.iter().map(|text| text.as_bytes());
            texts()
                .min()
                .zip(texts().max())
                .map(|(min, max)| (min.to_vec(), max.to_vec()))
        }
        None => {
            let (all, mut range) = (cut_into_pages(parts), None);
            for page in &all {
                buffers.start_page(page, is_optional);
                page.iter()
                    .for_each(|part| push_plain(part, &mut range, &mut buffers.page));
                pages.data(
                    &buffers.page,
                    Content::Text,
                    Counts::of(page).rows,
                    Encoding::PLAIN,
                )?;
            }
            range.map(|(min, max)| (min.to_vec(), max.to_vec()))
        }
    };
    let range = range.map(|(min, max)| (ByteArray::from(min), ByteArray::from(max)));
    Ok(Statistics::ByteArray(statistics(range, counts)))
}

fn cut_into_pages(parts: &[StringArray]) -> Vec<Vec<StringArray>> {
    let size = |part: &StringArray| {
        (part.value_offsets()[part.len()] - part.value_offsets()[0]) as usize + 4 * part.len()
    };
    let (mut pages, mut page, mut page_bytes) = (Vec::new(), Vec::new(), 0);
    for part in parts.iter().filter(|part| !part.is_empty()) {
        let rows = part.len().div_ceil((size(part) / PAGE_BYTES).max(1));
        for start in (0..part.len()).step_by(rows) {
            let slice = part.slice(start, rows.min(part.len() - start));
            page_bytes += size(&slice);
            page.push(slice);
            if page_bytes >= PAGE_BYTES {
                pages.push(std::mem::take(&mut page));
                page_bytes = 0;
            }
        }
    }
    pages.extend((!page.is_empty()).then_some(page));
    pages
}

/// The first bytes of a text, as a number that sorts as they do.
#[inline(always)]
fn head_of(data: &[u8], start: usize, len: usize) -> u128 {
    let bytes = data[start..].first_chunk().copied();
    let bytes = bytes
        .unwrap_or_else(|| std::array::from_fn(|at| data.get(start + at).copied().unwrap_or(0)));
    let kept = first_bytes(len).first_chunk().copied().unwrap_or_default();
    u128::from_be_bytes(bytes) & u128::from_be_bytes(kept)
}

/// Appends each string after its length, and widens `range`.
fn push_plain<'a>(
    part: &'a StringArray,
    range: &mut Option<(&'a [u8], &'a [u8])>,
    page: &mut Vec<u8>,
) {
    let Some(first) = part.iter().flatten().next() else {
        return;
    };
    let (min, max) = range.get_or_insert((first.as_bytes(), first.as_bytes()));
    let (data, nulls) = (
        part.value_data(),
        part.nulls().filter(|nulls| nulls.null_count() > 0),
    );
    vectorised(
        #[inline(always)]
        || {
            // The heads mostly settle a comparison, without a call.
            let (mut page, mut least, mut greatest) = (
                Appender::to(page),
                head_of(min, 0, min.len()),
                head_of(max, 0, max.len()),
            );
            for (row, ends) in part.value_offsets().windows(2).enumerate() {
                if nulls.is_some_and(|nulls| nulls.is_null(row)) {
                    continue;
                }
                let (start, len) = (ends[0] as u32 as usize, (ends[1] - ends[0]) as u32);
                page.push(&len.to_le_bytes());
                page.push_span(data, start, len as usize);
                let head = head_of(data, start, len as usize);
                if head <= least {
                    (*min, least) = ((*min).min(&data[start..start + len as usize]), head);
                }
                if head >= greatest {
                    (*max, greatest) = ((*max).max(&data[start..start + len as usize]), head);
                }
            }
        },
    );
}

/// Fills `indices`, and returns the distinct values, unless a dictionary would not pay.
fn number_strings<'a>(
    parts: &'a [StringArray],
    counts: Counts,
    indices: &mut Vec<u32>,
) -> Option<Vec<&'a str>> {
    let count = counts.rows - counts.nulls;
    let starts: Vec<usize> = parts
        .iter()
        .scan(0, |next, part| {
            Some(std::mem::replace(next, *next + part.len()))
        })
        .collect();
    let hash_at = |at: usize| {
        let index = starts.partition_point(|start| *start <= at) - 1;
        let (part, row) = (&parts[index], at - starts[index]);
        match part.is_valid(row) {
            true => foldhash::fast::FixedState::default().hash_one(part.value(row)),
            false => at as u64,
        }
    };
    if counts.nulls < count / 4 && are_nearly_all_distinct(counts.rows, hash_at) {
        return None;
    }
    let (mut interner, mut distinct, mut picked) =
        (Interner::default(), Vec::new(), Scratch::default());
    indices.clear();
    for (part, block) in parts
        .iter()
        .flat_map(|part| blocks(part.len()).map(move |block| (part, block)))
    {
        let offsets: &[u32] = bytemuck::cast_slice(&part.value_offsets()[block.start..=block.end]);
        let mut cells = Cells {
            data: part.value_data(),
            starts: &offsets[..block.len()],
            ends: &offsets[1..],
        };
        let nulls = part.nulls().filter(|nulls| nulls.null_count() > 0);
        let valid: Option<Vec<usize>> = nulls.map(|nulls| {
            nulls
                .slice(block.start, block.len())
                .valid_indices()
                .collect()
        });
        if let Some(valid) = &valid {
            cells = picked.pick(cells, valid);
        }
        let done = indices.len();
        indices.resize(done + cells.len(), 0);
        let on_new = |at: usize| {
            distinct.push(part.value(block.start + valid.as_ref().map_or(at, |valid| valid[at])))
        };
        interner.number(cells, &mut indices[done..], on_new);
        if distinct.len() * 4 > count * 3
            || indices.len() >= TRIAL && distinct.len() * 16 > indices.len() * 15
        {
            return None;
        }
    }
    Some(distinct)
}
