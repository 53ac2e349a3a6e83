//! Dictionaries of long texts, such as links. The distinct ones are counted first, as a dictionary often does not pay.

use std::hash::BuildHasher;

use arrow_array::StringArray;

use super::bits::width_of;
use super::values::{Buffers, LONGEST_PROBE};
use crate::kernel::cpu::prefetch;

fn texts(part: &StringArray) -> impl Iterator<Item = &[u8]> {
    part.iter().flatten().map(str::as_bytes)
}

/// Fills the indices, and returns the distinct values, unless there are more than about `most`.
pub fn number_long_texts<'a>(
    parts: &'a [StringArray],
    most: usize,
    buffers: &mut Buffers,
) -> Option<Vec<&'a [u8]>> {
    /// Places are fetched this many values before their turn.
    const AHEAD: usize = 16;
    let Buffers {
        indices, places, ..
    } = buffers;
    // Its seed is fixed, so that the same rows give the same file.
    let hasher = foldhash::fast::FixedState::default();
    // Each value's index holds its hash until its turn.
    indices.clear();
    for part in parts {
        indices.extend(texts(part).map(|text| hasher.hash_one(text) as u32));
    }
    let expected = count_distinct(indices, places);
    if expected > most {
        return None;
    }
    // A place has its value's id plus one in its low bits, and the top of the hash in the others.
    let id_mask = u32::try_from((1_u64 << width_of(indices.len() as u64)) - 1).ok()?;
    let place_mask = (expected * 2).max(1024).next_power_of_two() - 1;
    places.clear();
    places.resize(place_mask + 1, 0);
    let mut distinct: Vec<&[u8]> = Vec::with_capacity(expected + expected / 8);
    let mut row = 0;
    for part in parts {
        for text in texts(part) {
            let later = indices.get(row + AHEAD).copied().unwrap_or(0);
            prefetch(
                bytemuck::cast_slice(places),
                (later as usize & place_mask) * size_of::<u32>(),
            );
            let hash = indices[row];
            let is_own = |entry: u32| {
                (entry ^ hash) & !id_mask == 0 && distinct[(entry & id_mask) as usize - 1] == text
            };
            let mut probed =
                (0..LONGEST_PROBE).map(|step| (hash as usize).wrapping_add(step) & place_mask);
            let place = probed.find(|place| places[*place] == 0 || is_own(places[*place]))?;
            if places[place] == 0 {
                distinct.push(text);
                places[place] = hash & !id_mask | distinct.len() as u32;
            }
            indices[row] = (places[place] & id_mask) - 1;
            row += 1;
        }
    }
    Some(distinct)
}

/// Each hash sets one bit, and the share of bits that stay clear tells the count to within about a percent.
fn count_distinct(hashes: &[u32], words: &mut Vec<u32>) -> usize {
    let bits = hashes.len().max(1024).next_power_of_two();
    words.clear();
    words.resize(bits / 32, 0);
    for hash in hashes {
        words[(*hash as usize & (bits - 1)) / 32] |= 1 << (hash % 32);
    }
    let clear: u32 = words.iter().map(|word| word.count_zeros()).sum();
    (bits as f64 * (bits as f64 / f64::from(clear.max(1))).ln()) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_texts_are_numbered_in_order_and_distinct_ones_are_not() {
        let mut random = fastrand::Rng::with_seed(44);
        for (rows, kinds, has_dictionary) in [
            (1, 1, false),
            (9, 1, true),
            (9000, 40, true),
            (9000, 9000, true),
            (9000, 30_000, false),
        ] {
            let mut link = |_| {
                let link = format!("https://files.example/{}", random.usize(..kinds));
                (random.u8(..9) > 0 || rows == 1).then_some(link)
            };
            let parts: Vec<StringArray> = [rows / 3, 0, rows - rows / 3]
                .map(|len| (0..len).map(&mut link).collect())
                .into();
            let all: Vec<&[u8]> = parts.iter().flat_map(texts).collect();
            let mut buffers = Buffers::default();
            let distinct = number_long_texts(&parts, all.len() * 3 / 4, &mut buffers);
            assert_eq!(distinct.is_some(), has_dictionary, "{rows} of {kinds}");
            let Some(distinct) = distinct else { continue };
            let expected = indexmap::IndexSet::<&[u8]>::from_iter(all.iter().copied());
            assert!(distinct.iter().eq(&expected));
            assert!(
                buffers
                    .indices
                    .iter()
                    .map(|index| distinct[*index as usize])
                    .eq(all)
            );
        }
    }
}
