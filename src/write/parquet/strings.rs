//! Columns of text: a dictionary where values repeat, and else plain pages.

use std::hash::BuildHasher;
use std::io;
use std::ops::Range;

use arrow_array::{Array, StringArray};
use indexmap::IndexSet;
use parquet::basic::Encoding;
use parquet::data_type::ByteArray;
use parquet::file::statistics::Statistics;

use super::compress::Content;
use super::footer::LONGEST_BOUND;
use super::long_texts::number_long_texts;
use super::pages::PageWriter;
use super::text_bounds::TextBounds;
use super::values::{Buffers, Counts, TRIAL, are_nearly_all_distinct, number_values, statistics};
use crate::base::cells::Cells;
use crate::base::limits::blocks;
use crate::kernel::appender::Appender;
use crate::kernel::cpu::{prefetch, vectorised};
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
    let words;
    let distinct = if let Some(texts) = number_constant_parts(parts, &mut buffers.indices) {
        Some(texts)
    } else if gather_words(parts, &mut buffers.values) {
        words = number_values(buffers.values.len() * 3 / 4, buffers);
        words
            .as_ref()
            .map(|words| words.iter().map(text_of_word).collect())
    } else {
        number_strings(parts, counts, buffers)
    };
    let range = match distinct.filter(|distinct| !distinct.is_empty()) {
        Some(distinct) => {
            buffers.dictionary.clear();
            for text in &distinct {
                buffers.dictionary.extend((text.len() as u32).to_le_bytes());
                buffers.dictionary.extend_from_slice(text);
            }
            pages.dictionary(&buffers.dictionary, Content::Text, distinct.len())?;
            buffers.start_page(parts, is_optional);
            buffers.write_indices(distinct.len(), counts.rows, pages)?;
            let texts = || distinct.iter();
            texts()
                .min()
                .zip(texts().max())
                .map(|(min, max)| (min.to_vec(), max.to_vec()))
        }
        None => {
            let all = cut_into_pages(parts);
            let mut range = None;
            pages.expect_bytes(parts.iter().map(plain_bytes).sum());
            for page in &all {
                buffers.start_page(page, is_optional);
                for part in page.iter() {
                    push_plain(part, &mut range, &mut buffers.page);
                }
                pages.data(
                    [&[], &buffers.page],
                    Content::Text,
                    Counts::of(page).rows,
                    Encoding::PLAIN,
                )?;
            }
            range.map(|bounds| (bounds.min.to_vec(), bounds.max.to_vec()))
        }
    };
    let range = range.filter(|(min, max)| min.len().max(max.len()) <= LONGEST_BOUND);
    let range = range.map(|(min, max)| (ByteArray::from(min), ByteArray::from(max)));
    Ok(Statistics::ByteArray(statistics(range, counts)))
}

/// Fills `indices`, and returns the distinct values, if each part repeats one text. A file's name in each row does.
fn number_constant_parts<'a>(
    parts: &'a [StringArray],
    indices: &mut Vec<u32>,
) -> Option<Vec<&'a [u8]>> {
    /// With shorter parts, a dictionary might not pay.
    const FEWEST_ROWS_A_PART: usize = 2;
    if Counts::of(parts).rows < FEWEST_ROWS_A_PART * parts.len() {
        return None;
    }
    let mut distinct = IndexSet::new();
    indices.clear();
    for part in parts.iter().filter(|part| !part.is_empty()) {
        let text = part.value(0).as_bytes();
        let offsets = part.value_offsets();
        let all = &part.value_data()[offsets[0] as usize..offsets[part.len()] as usize];
        let has_even_steps = || {
            let steps = offsets[1..].iter().zip(offsets);
            steps.fold(true, |even, (end, start)| {
                even & (end - start == text.len() as i32)
            })
        };
        let is_constant = part.null_count() == 0
            && all[text.len()..] == all[..all.len() - text.len()]
            && has_even_steps();
        if !is_constant {
            return None;
        }
        let index = distinct.insert_full(text).0 as u32;
        indices.resize(indices.len() + part.len(), index);
    }
    Some(distinct.into_iter().collect())
}

fn text_bytes(part: &StringArray) -> usize {
    (part.value_offsets()[part.len()] - part.value_offsets()[0]) as usize
}

fn plain_bytes(part: &StringArray) -> usize {
    text_bytes(part) + size_of::<u32>() * part.len()
}

fn cut_into_pages(parts: &[StringArray]) -> Vec<Vec<StringArray>> {
    let mut pages = Vec::new();
    let mut page = Vec::new();
    let mut page_bytes = 0;
    for part in parts.iter().filter(|part| !part.is_empty()) {
        let rows = part.len().div_ceil((plain_bytes(part) / PAGE_BYTES).max(1));
        for start in (0..part.len()).step_by(rows) {
            let slice = part.slice(start, rows.min(part.len() - start));
            page_bytes += plain_bytes(&slice);
            page.push(slice);
            if page_bytes >= PAGE_BYTES {
                pages.push(std::mem::take(&mut page));
                page_bytes = 0;
            }
        }
    }
    if !page.is_empty() {
        pages.push(page);
    }
    pages
}

/// The cells of `rows` that are not null, and which of the rows those are if any is left out.
fn filled_cells<'a>(
    part: &'a StringArray,
    rows: Range<usize>,
    picked: &'a mut Scratch,
) -> (Cells<'a>, Option<Vec<usize>>) {
    let offsets: &[u32] = bytemuck::cast_slice(&part.value_offsets()[rows.start..=rows.end]);
    let cells = Cells {
        data: part.value_data(),
        starts: &offsets[..rows.len()],
        ends: &offsets[1..],
    };
    let nulls = part.nulls().filter(|nulls| nulls.null_count() > 0);
    let valid: Option<Vec<usize>> = nulls.map(|nulls| {
        nulls
            .slice(rows.start, rows.len())
            .valid_indices()
            .collect()
    });
    (
        valid
            .as_ref()
            .map_or(cells, |valid| picked.pick(cells, valid)),
        valid,
    )
}

/// Appends each string after its length, and widens `bounds`.
fn push_plain<'a>(part: &'a StringArray, bounds: &mut Option<TextBounds<'a>>, page: &mut Vec<u8>) {
    let Some(first) = part.iter().flatten().next() else {
        return;
    };
    let data = part.value_data();
    let mut picked = Scratch::default();
    let (cells, _) = filled_cells(part, 0..part.len(), &mut picked);
    vectorised!(|| {
        let mut page = Appender::to(page);
        for (start, len) in cells.spans() {
            page.push(&(len as u32).to_le_bytes());
            page.push_span(data, start, len);
        }
    });
    let first = first.as_bytes();
    bounds
        .get_or_insert_with(|| TextBounds::new(first, first))
        .widen(data, cells.spans());
}

/// Puts each value that is not null in a word, unless one is too long. Its spare bytes are 0xFF, which UTF-8 never has.
///
/// PERF: a table of words is a quarter the size of the interner's, so that of a day's clocks stays in the cache.
fn gather_words(parts: &[StringArray], words: &mut Vec<i64>) -> bool {
    const WORD: usize = size_of::<i64>();
    let mut picked = Scratch::default();
    words.clear();
    for (part, block) in parts
        .iter()
        .flat_map(|part| blocks(part.len()).map(move |block| (part, block)))
    {
        let (cells, _) = filled_cells(part, block, &mut picked);
        if cells.spans().fold(0, |longest, (_, len)| longest.max(len)) > WORD {
            return false;
        }
        words.extend(cells.spans().map(|(start, len)| {
            let rest = &cells.data[start..];
            let bytes = rest
                .first_chunk()
                .copied()
                .unwrap_or_else(|| std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0)));
            let kept: &[u8; WORD] = first_bytes(len).first_chunk().unwrap_or(&[0; WORD]);
            i64::from_ne_bytes(bytes) | !i64::from_ne_bytes(*kept)
        }));
    }
    true
}

fn text_of_word(word: &i64) -> &[u8] {
    let bytes = bytemuck::bytes_of(word);
    &bytes[..bytes.partition_point(|byte| *byte != 0xFF)]
}

/// Fills `indices`, and returns the distinct values, unless a dictionary would not pay.
fn number_strings<'a>(
    parts: &'a [StringArray],
    counts: Counts,
    buffers: &mut Buffers,
) -> Option<Vec<&'a [u8]>> {
    /// With this mean length, many values are too long for the interner's one step.
    const LONG: usize = 24;
    let count = counts.rows - counts.nulls;
    let starts: Vec<usize> = parts
        .iter()
        .scan(0, |next, part| {
            Some(std::mem::replace(next, *next + part.len()))
        })
        .collect();
    // A null stands for its place, which is no other's.
    let value_at = |at: usize| {
        let index = starts.partition_point(|start| *start <= at) - 1;
        let part = &parts[index];
        let row = at - starts[index];
        prefetch(part.value_data(), part.value_offsets()[row] as usize);
        part.is_valid(row).then(|| part.value(row)).ok_or(at)
    };
    let hash = |value| foldhash::fast::FixedState::default().hash_one(value);
    if counts.nulls < count / 4 && are_nearly_all_distinct(counts.rows, value_at, hash) {
        return None;
    }
    let most = count * 3 / 4;
    if parts.iter().map(text_bytes).sum::<usize>() >= LONG * count {
        return number_long_texts(parts, most, buffers);
    }
    let indices = &mut buffers.indices;
    let mut interner = Interner::default();
    let mut distinct = Vec::new();
    let mut picked = Scratch::default();
    indices.clear();
    for (part, block) in parts
        .iter()
        .flat_map(|part| blocks(part.len()).map(move |block| (part, block)))
    {
        let (cells, valid) = filled_cells(part, block.clone(), &mut picked);
        let done = indices.len();
        indices.resize(done + cells.len(), 0);
        let on_new = |at: usize| {
            distinct.push(
                part.value(block.start + valid.as_ref().map_or(at, |valid| valid[at]))
                    .as_bytes(),
            )
        };
        interner.number(cells, &mut indices[done..], on_new);
        if distinct.len() > most
            || indices.len() >= TRIAL && distinct.len() * 16 > indices.len() * 15
        {
            return None;
        }
    }
    Some(distinct)
}
