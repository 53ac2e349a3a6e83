//! Columns of numbers and booleans, each in the smallest of the cheap encodings, and what all columns share.

use std::borrow::Cow;
use std::io;
use std::ops::RangeInclusive;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::{ArrowNativeType, BooleanBufferBuilder};
use arrow_data::ArrayData;
use arrow_schema::DataType;
use foldhash::HashSetExt as _;
use parquet::basic::Encoding;
use parquet::file::statistics::{Statistics, ValueStatistics};

use super::bits::{push_deltas, push_indices, push_varint, width_of};
use super::compress::Content;
use super::pages::PageWriter;
use crate::base::limits::blocks;
use crate::base::time_range::TimeRange;
use crate::kernel::cpu::vectorised;

/// Once this many values are nearly all distinct, a dictionary is given up.
pub const TRIAL: usize = 16_384;
/// So is one whose values crowd this many places of its table, as only input that is made for it does.
pub const LONGEST_PROBE: usize = 64;

/// The size of a column that comes in parts.
#[derive(Clone, Copy)]
pub struct Counts {
    pub rows: usize,
    pub nulls: usize,
}

impl Counts {
    pub fn of(parts: &[impl Array]) -> Counts {
        Counts {
            rows: parts.iter().map(Array::len).sum(),
            nulls: parts.iter().map(Array::null_count).sum(),
        }
    }
}

/// The bytes that a number takes in a plain page.
#[derive(Clone, Copy, PartialEq)]
pub enum ValueSize {
    Four = 4,
    Eight = 8,
}

/// Working space that a row group's columns share.
#[derive(Default)]
pub struct Buffers {
    /// The values that are not null; floats as their bits, and short text as its bytes.
    pub values: Vec<i64>,
    pub places: Vec<u32>,
    pub indices: Vec<u32>,
    pub dictionary: Vec<u8>,
    pub page: Vec<u8>,
}

impl Buffers {
    /// Definition levels of one bit are Arrow's validity bits, after their length and a run's header.
    pub fn start_page(&mut self, parts: &[impl Array], is_optional: bool) {
        let page = &mut self.page;
        let Counts { rows, nulls } = Counts::of(parts);
        page.clear();
        if !is_optional {
            return;
        }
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

    /// Ends the page with the indices into a dictionary of `entries` values.
    pub fn write_indices(
        &mut self,
        entries: usize,
        rows: usize,
        pages: &mut PageWriter<'_>,
    ) -> io::Result<()> {
        push_indices(
            &self.indices,
            width_of(entries as u64 - 1).max(1),
            &mut self.page,
        );
        pages.data(
            [&[], &self.page],
            Content::Packed,
            rows,
            Encoding::RLE_DICTIONARY,
        )
    }

    fn gather_values(&mut self, parts: &[ArrayRef]) {
        self.values.clear();
        self.values.reserve(Counts::of(parts).rows);
        for data in parts.iter().map(|part| part.to_data()) {
            match (data.data_type(), data.data_type().primitive_width()) {
                (DataType::UInt8, _) => self.gather::<u8>(&data),
                (DataType::UInt16, _) => self.gather::<u16>(&data),
                (_, Some(1)) => self.gather::<i8>(&data),
                (_, Some(2)) => self.gather::<i16>(&data),
                (_, Some(4)) => self.gather::<i32>(&data),
                _ => self.gather::<i64>(&data),
            }
        }
    }

    fn gather<T: ArrowNativeType + Into<i64>>(&mut self, data: &ArrayData) {
        let values = &data.buffer::<T>(0)[..data.len()];
        match data.nulls() {
            Some(nulls) => {
                let start = self.values.len();
                self.values
                    .resize(start + values.len() - nulls.null_count(), 0);
                for (row, value) in nulls.valid_indices().zip(&mut self.values[start..]) {
                    *value = values[row].into();
                }
            }
            None => self
                .values
                .extend(values.iter().map(|value| (*value).into())),
        }
    }

    /// Ends the page with indices into `distinct` if there is that, and else with the values.
    fn write_values(
        &mut self,
        distinct: Option<&[i64]>,
        size: ValueSize,
        content: Content,
        rows: usize,
        pages: &mut PageWriter<'_>,
    ) -> io::Result<()> {
        let Some(distinct) = distinct else {
            return pages.data(
                [&self.page, &plain(&self.values, size)],
                content,
                rows,
                Encoding::PLAIN,
            );
        };
        pages.dictionary(&plain(distinct, size), content, distinct.len())?;
        self.write_indices(distinct.len(), rows, pages)
    }
}

pub fn statistics<T>(range: Option<(T, T)>, counts: Counts) -> ValueStatistics<T> {
    let (min, max) = range.unzip();
    ValueStatistics::new(min, max, None, Some(counts.nulls as u64), false)
}

fn plain(values: &[i64], size: ValueSize) -> Cow<'_, [u8]> {
    match size {
        ValueSize::Eight if cfg!(target_endian = "little") => bytemuck::cast_slice(values).into(),
        ValueSize::Eight => values
            .iter()
            .flat_map(|value| value.to_le_bytes())
            .collect(),
        ValueSize::Four => values
            .iter()
            .flat_map(|value| (*value as i32).to_le_bytes())
            .collect(),
    }
}

pub fn write_booleans(
    parts: &[ArrayRef],
    is_optional: bool,
    buffers: &mut Buffers,
    pages: &mut PageWriter<'_>,
) -> io::Result<Statistics> {
    let counts = Counts::of(parts);
    let mut bits = BooleanBufferBuilder::new(counts.rows);
    for part in parts.iter().map(|part| part.as_boolean()) {
        match part.nulls() {
            Some(nulls) => nulls
                .valid_indices()
                .for_each(|row| bits.append(part.value(row))),
            None => bits.append_buffer(part.values()),
        }
    }
    buffers.start_page(parts, is_optional);
    buffers
        .page
        .extend_from_slice(&bits.as_slice()[..bits.len().div_ceil(8)]);
    pages.data(
        [&[], &buffers.page],
        Content::Packed,
        counts.rows,
        Encoding::PLAIN,
    )?;
    let count = bits.len();
    let trues = bits.finish().count_set_bits();
    Ok(Statistics::Boolean(statistics(
        (count > 0).then_some((trues == count, trues > 0)),
        counts,
    )))
}

pub fn write_integers(
    parts: &[ArrayRef],
    size: ValueSize,
    is_optional: bool,
    buffers: &mut Buffers,
    pages: &mut PageWriter<'_>,
) -> io::Result<Statistics> {
    // Plain values shrink to about this under compression.
    const PLAIN_BITS: usize = 32;
    // The deltas of four-byte values would have to wrap round at that size.
    let counts = Counts::of(parts);
    let allows_deltas = pages.options.allows_deltas && size == ValueSize::Eight;
    buffers.start_page(parts, is_optional);
    // PERF: most columns of small integers are numbered from where they lie, with no copy.
    let in_place = as_slices(parts).filter(|_| !allows_deltas);
    if in_place.is_none() {
        buffers.gather_values(parts);
    }
    let range = range_of(in_place.as_deref().unwrap_or(&[&buffers.values]));
    let other_bits = if allows_deltas {
        let start = buffers.page.len();
        let trial = &buffers.values[..buffers.values.len().min(2048)];
        push_deltas(trial, &mut buffers.page);
        (buffers.page.drain(start..).len() * 8).div_ceil(trial.len().max(1))
    } else {
        PLAIN_BITS
    };
    let content = match size {
        ValueSize::Four => Content::Numbers,
        ValueSize::Eight => Content::Integers,
    };
    let count = (counts.rows - counts.nulls) as u64;
    // A narrow range is its own dictionary, which needs no hashing.
    let is_narrow = |(min, max): &(i64, i64)| {
        let span = max.abs_diff(*min);
        span < count / if allows_deltas { 64 } else { 2 } && width_of(span) < other_bits
    };
    let distinct = match range.filter(is_narrow) {
        Some((min, max)) => {
            number_from(
                min,
                in_place.as_deref().unwrap_or(&[&buffers.values]),
                &mut buffers.indices,
            );
            Some(used_of_range(min..=max, buffers))
        }
        None => {
            if in_place.is_some() {
                buffers.gather_values(parts);
            }
            number_integers(other_bits, buffers)
        }
    };
    match distinct {
        None if allows_deltas => {
            push_deltas(&buffers.values, &mut buffers.page);
            pages.data(
                [&[], &buffers.page],
                Content::Packed,
                counts.rows,
                Encoding::DELTA_BINARY_PACKED,
            )
        }
        distinct => buffers.write_values(distinct.as_deref(), size, content, counts.rows, pages),
    }?;
    Ok(match size {
        ValueSize::Four => Statistics::Int32(statistics(
            range.map(|(min, max)| (min as i32, max as i32)),
            counts,
        )),
        ValueSize::Eight => Statistics::Int64(statistics(range, counts)),
    })
}

/// The parts' own buffers, if those are the values to write.
fn as_slices(parts: &[ArrayRef]) -> Option<Vec<&[i64]>> {
    let whole = parts.iter().map(|part| {
        part.as_primitive_opt::<Int64Type>()
            .filter(|part| part.null_count() == 0)
    });
    whole.map(|part| Some(&part?.values()[..])).collect()
}

fn range_of(slices: &[&[i64]]) -> Option<(i64, i64)> {
    let ends = slices
        .iter()
        .filter_map(|values| vectorised!(|| TimeRange::of(values.iter().copied())).ends());
    TimeRange::of(ends.flat_map(|(min, max)| [min, max])).ends()
}

fn number_from(min: i64, slices: &[&[i64]], indices: &mut Vec<u32>) {
    indices.clear();
    for values in slices {
        indices.extend(values.iter().map(|value| (value - min) as u32));
    }
}

/// The dictionary for indices into `range`. Where few of its values are used, as with status codes, the indices are
/// made narrower.
fn used_of_range(range: RangeInclusive<i64>, buffers: &mut Buffers) -> Vec<i64> {
    let Buffers {
        indices, places, ..
    } = buffers;
    let span = range.end().abs_diff(*range.start());
    places.clear();
    places.resize(span as usize + 1, 0);
    // PERF: the first few values mostly show that the range is well used.
    let (first, rest) = indices.split_at(indices.len().min(4 * places.len()));
    for part in [first, rest] {
        for index in part.iter() {
            places[*index as usize] = 1;
        }
        let used: u32 = places.iter().sum();
        if width_of(used.saturating_sub(1).into()) == width_of(span) {
            return range.collect();
        }
    }
    let mut used = Vec::new();
    for (place, value) in places.iter_mut().zip(range) {
        if std::mem::replace(place, used.len() as u32) == 1 {
            used.push(value);
        }
    }
    for index in indices.iter_mut() {
        *index = places[*index as usize];
    }
    used
}

/// Fills the indices and returns a dictionary, if that takes less than `other_bits` for each value.
fn number_integers(other_bits: usize, buffers: &mut Buffers) -> Option<Vec<i64>> {
    let count = buffers.values.len();
    // Each entry costs up to 64 bits, so a dictionary must save that on the indices.
    let pays = |bits: &usize| (64 << bits) < count * (other_bits - bits);
    // Values that rise on most rows and never fall, as timestamps do, have few repeats to find.
    let trial = &buffers.values[..count.min(TRIAL)];
    let rises = || trial.windows(2).filter(|pair| pair[0] < pair[1]).count();
    let mostly_rises = trial.is_sorted() && (rises() + 1) * 2 > trial.len();
    let most_bits = (1..other_bits.min(20).saturating_sub(1))
        .rfind(pays)
        .filter(|_| !mostly_rises)?;
    number_values(1 << most_bits, buffers)
}

pub fn write_floats(
    parts: &[ArrayRef],
    size: ValueSize,
    is_optional: bool,
    buffers: &mut Buffers,
    pages: &mut PageWriter<'_>,
) -> io::Result<Statistics> {
    let counts = Counts::of(parts);
    buffers.gather_values(parts);
    buffers.start_page(parts, is_optional);
    let distinct =
        number_values(buffers.values.len() / 2, buffers).filter(|distinct| !distinct.is_empty());
    buffers.write_values(
        distinct.as_deref(),
        size,
        Content::Numbers,
        counts.rows,
        pages,
    )?;
    // This makes a float's bits sort as it does, with NaN at the ends, and is its own inverse.
    let sortable = |bits: i64| bits ^ (bits >> 63 & i64::MAX);
    let all = distinct.as_ref().unwrap_or(&buffers.values);
    let range = vectorised!(|| TimeRange::of(all.iter().map(|bits| sortable(*bits)))).ends();
    let float = |end: i64| match size {
        ValueSize::Four => f32::from_bits(sortable(end) as u32).into(),
        ValueSize::Eight => f64::from_bits(sortable(end) as u64),
    };
    let range = range.map(|(min, max)| [min, max].map(float));
    // A range would leave NaN out, and a reader would then skip it. The format wants zeros to span both signs.
    let widest = |[min, max]: [f64; 2]| {
        (
            if min == 0.0 { -0.0 } else { min },
            if max == 0.0 { 0.0 } else { max },
        )
    };
    let range = range
        .filter(|ends| !ends.iter().any(|end| end.is_nan()))
        .map(widest);
    Ok(match size {
        ValueSize::Four => Statistics::Float(statistics(
            range.map(|(min, max)| (min as f32, max as f32)),
            counts,
        )),
        ValueSize::Eight => Statistics::Double(statistics(range, counts)),
    })
}

/// Whether a sample from all over `count` values has so few repeats that a dictionary cannot pay.
pub fn are_nearly_all_distinct<T: PartialEq>(
    count: usize,
    value: impl Fn(usize) -> T,
    hash: impl Fn(T) -> u64,
) -> bool {
    let sampled = (count * 24).isqrt();
    if sampled * 4 >= count {
        return false;
    }
    // Places that are out of step with any cycle in the values.
    let stride = count / sampled;
    // PERF: the values are found in a loop of their own, so that many wait for memory at once.
    let sample: Vec<T> = (0..sampled)
        .map(|at| value(at * stride + (at.wrapping_mul(0x9E37_79B9) >> 8) % stride))
        .collect();
    let mut hashes = foldhash::HashSet::with_capacity(sampled);
    hashes.extend(sample.into_iter().map(hash));
    // If each value came twice, twelve pairs would be expected. Repeats that follow each other escape such a sample.
    let pairs = sampled - hashes.len();
    pairs < 2
        && (1..64)
            .filter(|at| value(at * (count / 64)) == value(at * (count / 64) - 1))
            .count()
            < 4
}

/// Fills the indices, and returns the distinct values, unless there are more than `most`.
pub fn number_values(most: usize, buffers: &mut Buffers) -> Option<Vec<i64>> {
    let Buffers {
        values,
        indices,
        places,
        ..
    } = buffers;
    if are_nearly_all_distinct(values.len(), |at| values[at], |value| value as u64) {
        return None;
    }
    // Place 0 means "none", so entry 0 is no value.
    let mut distinct = vec![0];
    let mut bits = (8 * most + 1).ilog2().clamp(9, 13) + 1;
    let first_place = |value: i64, bits: u32| {
        ((value as u64 ^ value as u64 >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - bits))
            as usize
    };
    // A value's place, or the free one that it would take.
    let place_of = |value: i64, bits: u32, places: &[u32], distinct: &[i64]| {
        let mut probed = (first_place(value, bits)..)
            .take(LONGEST_PROBE)
            .map(|place| place & (places.len() - 1));
        probed.find(|place| places[*place] == 0 || distinct[places[*place] as usize] == value)
    };
    places.clear();
    places.resize(1 << bits, 0);
    indices.resize(values.len(), 0);
    for block in blocks(values.len()) {
        let values = &values[block.clone()];
        let indices = &mut indices[block.clone()];
        // PERF: a loop of its own with no branch on what it finds, so that many lookups wait for memory at once.
        for (value, index) in values.iter().zip(indices.iter_mut()) {
            *index = places[first_place(*value, bits)];
        }
        for (value, index) in values.iter().zip(indices) {
            if (distinct[*index as usize] != *value) | (*index == 0) {
                let place = place_of(*value, bits, places, &distinct)?;
                if places[place] == 0 {
                    places[place] = distinct.len() as u32;
                    distinct.push(*value);
                }
                *index = places[place];
                if distinct.len() * if bits < 18 { 8 } else { 2 } > places.len() {
                    bits += 2;
                    places.clear();
                    places.resize(1 << bits, 0);
                    for id in 1..distinct.len() {
                        let place = place_of(distinct[id], bits, places, &distinct)?;
                        places[place] = id as u32;
                    }
                }
            }
            *index -= 1;
        }
        if distinct.len() - 1 > most || block.end >= TRIAL && distinct.len() * 16 > block.end * 15 {
            return None;
        }
    }
    distinct.remove(0);
    Some(distinct)
}
