//! Picks the smallest of the cheap encodings for a column's values, and takes their statistics.

use arrow_array::{Array, StringArray};
use parquet::basic::Encoding;
use parquet::data_type::ByteArray;
use parquet::file::statistics::{Statistics, ValueStatistics};

use super::bits::{push_deltas, push_indices, width_of};
use super::pages::Compressor;
use crate::base::cells::Cells;
use crate::base::limits::blocks;
use crate::base::time_range::TimeRange;
use crate::kernel::cpu::vectorised;
use crate::table::interner::Interner;
use crate::table::scratch::Scratch;

/// Once this many values are nearly all distinct, a dictionary is given up.
const TRIAL: usize = 16_384;

/// What a column's page in [`Buffers`] holds.
pub struct Encoded {
    pub encoding: Encoding,
    /// The number of entries in [`Buffers::dictionary`], if it is used.
    pub dictionary_len: Option<usize>,
    pub statistics: Statistics,
}

fn with_dictionary(len: usize, statistics: Statistics, buffers: &mut Buffers) -> Encoded {
    push_indices(
        &buffers.indices,
        width_of(len as u64 - 1).max(1),
        &mut buffers.page,
    );
    Encoded {
        encoding: Encoding::RLE_DICTIONARY,
        dictionary_len: Some(len),
        statistics,
    }
}

fn statistics<T>(range: Option<(T, T)>, nulls: usize) -> ValueStatistics<T> {
    let (min, max) = range.unzip();
    ValueStatistics::new(min, max, None, Some(nulls as u64), false)
}

fn push_plain(values: &[i64], out: &mut Vec<u8>) {
    match cfg!(target_endian = "little") {
        true => out.extend_from_slice(bytemuck::cast_slice(values)),
        false => out.extend(values.iter().flat_map(|value| value.to_le_bytes())),
    }
}

/// Encodes [`Buffers::values`] as integers.
pub fn integers(nulls: usize, allows_deltas: bool, buffers: &mut Buffers) -> Encoded {
    let count = buffers.values.len();
    let TimeRange { min, max } = vectorised(
        #[inline(always)]
        || TimeRange::of(buffers.values.iter().copied()),
    );
    let statistics = Statistics::Int64(statistics((count > 0).then_some((min, max)), nulls));
    let start = buffers.page.len();
    // Plain values shrink to about this under compression.
    const PLAIN_BITS: usize = 32;
    let delta_bits = if !allows_deltas {
        PLAIN_BITS
    } else {
        let trial = &buffers.values[..count.min(2048)];
        push_deltas(trial, &mut buffers.page);
        (buffers.page.drain(start..).len() * 8).div_ceil(trial.len().max(1))
    };
    let span = max.abs_diff(min);
    // A narrow range is its own dictionary, which needs no hashing.
    if count > 0
        && span < count as u64 / if allows_deltas { 64 } else { 4 }
        && width_of(span) < delta_bits
    {
        buffers
            .indices
            .extend(buffers.values.iter().map(|value| (value - min) as u32));
        push_plain(&(min..=max).collect::<Vec<_>>(), &mut buffers.dictionary);
        return with_dictionary(span as usize + 1, statistics, buffers);
    }
    // Each entry costs up to 64 bits, so a dictionary must save that on the indices.
    let pays = |bits: &usize| (64 << bits) < count * (delta_bits - bits);
    // Values that only rise, as timestamps do, have no repeats to find.
    let only_rises = buffers.values[..count.min(TRIAL)].is_sorted_by(|a, b| a < b);
    let most_bits = (1..delta_bits.min(20).saturating_sub(1))
        .rfind(pays)
        .filter(|_| !only_rises);
    if let Some(distinct) = most_bits.and_then(|bits| number_values(1 << bits, buffers)) {
        return with_dictionary(distinct.len(), statistics, buffers);
    }
    if !allows_deltas {
        push_plain(&buffers.values, &mut buffers.page);
        return Encoded {
            encoding: Encoding::PLAIN,
            dictionary_len: None,
            statistics,
        };
    }
    push_deltas(&buffers.values, &mut buffers.page);
    Encoded {
        encoding: Encoding::DELTA_BINARY_PACKED,
        dictionary_len: None,
        statistics,
    }
}

/// Encodes [`Buffers::values`] as the bits of floats.
pub fn floats(nulls: usize, buffers: &mut Buffers) -> Encoded {
    let distinct =
        number_values(buffers.values.len() / 2, buffers).filter(|distinct| !distinct.is_empty());
    let numbers = || {
        distinct
            .as_ref()
            .unwrap_or(&buffers.values)
            .iter()
            .map(|bits| f64::from_bits(*bits as u64))
    };
    // A range would leave NaN out, and a reader would then skip it. The format wants zeros to span both signs.
    let widest = |(min, max): (f64, f64)| {
        (
            if min == 0.0 { -0.0 } else { min },
            if max == 0.0 { 0.0 } else { max },
        )
    };
    let range = numbers()
        .reduce(f64::min)
        .zip(numbers().reduce(f64::max))
        .filter(|_| !numbers().any(f64::is_nan));
    let statistics = Statistics::Double(statistics(range.map(widest), nulls));
    match distinct {
        Some(distinct) => with_dictionary(distinct.len(), statistics, buffers),
        None => {
            push_plain(&buffers.values, &mut buffers.page);
            Encoded {
                encoding: Encoding::PLAIN,
                dictionary_len: None,
                statistics,
            }
        }
    }
}

/// Whether a sample from all over `count` values has so few repeats that a dictionary cannot pay. `value` gives one's hash.
fn are_nearly_all_distinct(count: usize, value: impl Fn(usize) -> u64) -> bool {
    let sampled = (count * 24).isqrt();
    if sampled * 4 >= count {
        return false;
    }
    // Places that are out of step with any cycle in the values.
    let stride = count / sampled;
    let mut sample: Vec<u64> = (0..sampled)
        .map(|at| value(at * stride + (at.wrapping_mul(0x9E37_79B9) >> 8) % stride))
        .collect();
    sample.sort_unstable();
    // If each value came twice, twelve pairs would be expected. Repeats that follow each other escape such a sample.
    let pairs = sample.windows(2).filter(|pair| pair[0] == pair[1]).count();
    pairs < 2
        && (1..64)
            .filter(|at| value(at * (count / 64)) == value(at * (count / 64) - 1))
            .count()
            < 4
}

/// Fills the indices and the dictionary, and returns the distinct values, unless there are more than `most`.
fn number_values(most: usize, buffers: &mut Buffers) -> Option<Vec<i64>> {
    const LONGEST_PROBE: usize = 64;
    let Buffers {
        values,
        indices,
        places,
        dictionary,
        ..
    } = buffers;
    if are_nearly_all_distinct(values.len(), |at| values[at] as u64) {
        return None;
    }
    // Entry 0 is what an empty place points at. It never matches, as place 0 means "none".
    let mut distinct = vec![0];
    let place_of = |value: i64, bits: u32| {
        ((value as u64 ^ value as u64 >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - bits))
            as usize
    };
    let mut bits = 6;
    places.clear();
    places.resize(1 << bits, 0);
    indices.resize(values.len(), 0);
    for (seen, (value, index)) in values.iter().zip(indices.iter_mut()).enumerate() {
        let (mut place, mut probes) = (place_of(*value, bits), 0);
        while places[place] != 0 && distinct[places[place] as usize] != *value {
            (place, probes) = ((place + 1) & (places.len() - 1), probes + 1);
        }
        if places[place] != 0 {
            *index = places[place] - 1;
            continue;
        }
        if distinct.len() > most
            || probes > LONGEST_PROBE
            || seen >= TRIAL && distinct.len() * 16 > seen * 15
        {
            indices.clear();
            return None;
        }
        (places[place], *index) = (distinct.len() as u32, distinct.len() as u32 - 1);
        distinct.push(*value);
        if distinct.len() * 8 > places.len() && bits < 20 {
            bits += if bits < 18 { 3 } else { 2 };
            places.clear();
            places.resize(1 << bits, 0);
            for (id, value) in distinct.iter().enumerate().skip(1) {
                let mut place = place_of(*value, bits);
                while places[place] != 0 {
                    place = (place + 1) & (places.len() - 1);
                }
                places[place] = id as u32;
            }
        }
    }
    distinct.remove(0);
    push_plain(&distinct, dictionary);
    Some(distinct)
}

pub fn strings(parts: &[&StringArray], nulls: usize, buffers: &mut Buffers) -> Encoded {
    let push = |text: &&str, out: &mut Vec<u8>| {
        out.extend((text.len() as u32).to_le_bytes());
        out.extend_from_slice(text.as_bytes());
    };
    let all = || parts.iter().flat_map(|part| part.iter().flatten());
    let distinct =
        number_strings(parts, nulls, &mut buffers.indices).filter(|distinct| !distinct.is_empty());
    let mut range = match &distinct {
        Some(distinct) => distinct
            .iter()
            .min()
            .copied()
            .zip(distinct.iter().max().copied()),
        None => all().next().map(|first| (first, first)),
    };

    let statistics = |range: Option<(&str, &str)>| {
        Statistics::ByteArray(statistics(
            range.map(|(min, max)| (ByteArray::from(min), ByteArray::from(max))),
            nulls,
        ))
    };
    if let Some(distinct) = distinct {
        distinct
            .iter()
            .for_each(|text| push(text, &mut buffers.dictionary));
        return with_dictionary(distinct.len(), statistics(range), buffers);
    }
    parts
        .iter()
        .for_each(|part| push_plain_strings(part, &mut range, &mut buffers.page));
    Encoded {
        encoding: Encoding::PLAIN,
        dictionary_len: None,
        statistics: statistics(range),
    }
}

/// Appends each string after its length, and widens `range`, which is `None` only if there is no string.
fn push_plain_strings<'a>(
    part: &'a StringArray,
    range: &mut Option<(&'a str, &'a str)>,
    page: &mut Vec<u8>,
) {
    const SHORT: usize = 32;
    let Some((min, max)) = range else { return };
    // The first eight bytes mostly settle a comparison, without a call.
    let head_of = |text: &str| {
        u64::from_be_bytes(std::array::from_fn(|at| {
            text.as_bytes().get(at).copied().unwrap_or(0)
        }))
    };
    let (data, offsets, mut heads) = (
        part.value_data(),
        part.value_offsets(),
        (head_of(min), head_of(max)),
    );
    page.reserve((offsets[part.len()] - offsets[0]) as usize + 4 * part.len() + SHORT);
    for (row, ends) in offsets
        .windows(2)
        .enumerate()
        .filter(|(row, _)| part.is_valid(*row))
    {
        let (start, len) = (ends[0] as usize, (ends[1] - ends[0]) as usize);
        page.extend_from_slice(&(len as u32).to_le_bytes());
        let head = match data[start..].first_chunk::<SHORT>() {
            Some(bytes) if len <= SHORT => {
                let end = page.len() + len;
                page.extend_from_slice(bytes);
                page.truncate(end);
                u64::from_be_bytes(bytes.as_chunks().0[0]) & !u64::MAX.unbounded_shr(8 * len as u32)
            }
            _ => {
                page.extend_from_slice(&data[start..start + len]);
                data[start..start + len].first_chunk().map_or_else(
                    || head_of(part.value(row)),
                    |head| u64::from_be_bytes(*head),
                )
            }
        };
        if head <= heads.0 || head >= heads.1 {
            (*min, *max) = ((*min).min(part.value(row)), (*max).max(part.value(row)));
            heads = (heads.0.min(head), heads.1.max(head));
        }
    }
}

fn number_strings<'a>(
    parts: &[&'a StringArray],
    nulls: usize,
    indices: &mut Vec<u32>,
) -> Option<Vec<&'a str>> {
    let count = parts.iter().map(|part| part.len()).sum::<usize>() - nulls;
    let mut next_start = 0;
    let starts: Vec<usize> = parts
        .iter()
        .map(|part| {
            next_start += part.len();
            next_start - part.len()
        })
        .collect();
    let hash_at = |at: usize| {
        let part = starts.partition_point(|start| *start <= at) - 1;
        let text = parts[part]
            .is_valid(at - starts[part])
            .then(|| parts[part].value(at - starts[part]));
        text.map_or(at as u64, |text| {
            std::hash::BuildHasher::hash_one(&foldhash::fast::FixedState::default(), text)
        })
    };
    if nulls < count / 4 && are_nearly_all_distinct(count + nulls, hash_at) {
        return None;
    }
    let (mut interner, mut distinct, mut picked) =
        (Interner::default(), Vec::new(), Scratch::default());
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
        let valid: Option<Vec<usize>> = part.nulls().map(|nulls| {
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

/// Working space that a row group's columns share.
#[derive(Default)]
pub struct Buffers {
    /// The values that are not null; floats as their bits.
    pub values: Vec<i64>,
    pub indices: Vec<u32>,
    pub places: Vec<u32>,
    pub dictionary: Vec<u8>,
    pub page: Vec<u8>,

    pub compressor: Compressor,
}
