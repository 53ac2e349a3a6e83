//! Numbers the distinct values of a text column. A short value is compared in one step.

use foldhash::HashMap;

use crate::base::cells::Cells;
use crate::kernel::cpu::{prefetch, vectorised};

const KEY_BYTES: usize = 32;
const MOST_PLACES: usize = 1 << 18;
/// It stands for values that are too long for a key.
const NO_KEY: Key = Key([0xFE; KEY_BYTES]);
const UNKNOWN: u32 = u32::MAX;

/// A value's bytes, then 0xFF, which UTF-8 never holds.
#[derive(Clone, Copy, PartialEq)]
#[repr(align(32))]
struct Key([u8; KEY_BYTES]);

static PADDING: [Key; KEY_BYTES] = {
    let mut masks = [Key([0xFF; KEY_BYTES]); KEY_BYTES];
    let mut len = 1;
    while len < KEY_BYTES {
        masks[len] = masks[len - 1];
        masks[len].0[len - 1] = 0;
        len += 1;
    }
    masks
};

/// Gives each distinct value a number.
pub struct Interner {
    ids: HashMap<Box<[u8]>, u32>,
    keys: Vec<Key>,
    /// A direct-mapped cache in front of `ids`, kept so sparse that few values share a place.
    cache: Vec<u32>,
}

impl Default for Interner {
    fn default() -> Interner {
        Interner {
            ids: HashMap::default(),
            keys: Vec::new(),
            cache: vec![UNKNOWN; 256],
        }
    }
}

impl Interner {
    /// Fills `ids`, which is as long as `cells`. Ids count up from 0, and `on_new` gets each new value's row.
    pub fn number(&mut self, cells: Cells<'_>, ids: &mut [u32], mut on_new: impl FnMut(usize)) {
        let (cache, keys) = (&self.cache[..], &self.keys[..]);
        let mut missed = Vec::new();
        vectorised(
            #[inline(always)]
            || {
                assert!(!cache.is_empty());
                for (row, ((start, len), id)) in cells.spans().zip(ids.iter_mut()).enumerate() {
                    prefetch(cells.data, start + 2048);
                    if let (Some(bytes), ..KEY_BYTES) =
                        (cells.data.get(start..start + KEY_BYTES), len)
                    {
                        *id = cache[place(bytes, len, cache.len())];
                        if keys.get(*id as usize) == Some(&key(bytes, len)) {
                            continue;
                        }
                    }
                    std::hint::cold_path();
                    missed.push(row);
                }
            },
        );
        for row in missed {
            let value = cells.get(row);
            ids[row] = self.ids.get(value).copied().unwrap_or_else(|| {
                on_new(row);
                self.add(value)
            });
        }
    }

    fn add(&mut self, value: &[u8]) -> u32 {
        let id = self.keys.len() as u32;
        self.ids.insert(value.into(), id);
        self.keys
            .push(padded(value).map_or(NO_KEY, |bytes| key(&bytes, value.len())));
        let places = (self.keys.len() * 256).next_power_of_two().min(MOST_PLACES);
        let claim = |cache: &mut [u32], value: &[u8], id: u32| {
            let Some(bytes) = padded(value) else { return };
            let place = &mut cache[place(&bytes, value.len(), cache.len())];
            *place = id.min(*place);
        };
        if places > self.cache.len() {
            self.cache = vec![UNKNOWN; places];
            self.ids
                .iter()
                .for_each(|(value, id)| claim(&mut self.cache, value, *id));
        }
        claim(&mut self.cache, value, id);
        id
    }
}

fn padded(value: &[u8]) -> Option<[u8; KEY_BYTES]> {
    (value.len() < KEY_BYTES).then(|| std::array::from_fn(|at| value.get(at).copied().unwrap_or(0)))
}

#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u64 {
    bytes[at..]
        .first_chunk()
        .map_or(0, |word| u64::from_le_bytes(*word))
}

#[inline(always)]
fn key(bytes: &[u8], len: usize) -> Key {
    let mut key = PADDING[len];
    key.0
        .iter_mut()
        .zip(&bytes[..KEY_BYTES])
        .for_each(|(padding, byte)| *padding |= byte);
    key
}

/// From the first and last eight bytes, which tell most values apart.
#[inline(always)]
fn place(bytes: &[u8], len: usize, places: usize) -> usize {
    let padding = word(&PADDING[len].0, 0);
    let (first, last) = (
        word(bytes, 0) | padding,
        word(bytes, len.max(8) - 8) | padding,
    );
    let hash = first
        .wrapping_mul(0x9E37_79B9_7F4A_7C15)
        .rotate_left(32)
        .wrapping_add(last)
        .wrapping_mul(0xD6E8_FEB8_6659_FD93);
    (hash >> (64 - MOST_PLACES.ilog2())) as usize & (places - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_values_in_order_of_first_sight() {
        let mut random = fastrand::Rng::with_seed(5);
        let data: Vec<u8> = (0..3000).map(|_| random.u8(..2)).collect();
        let (mut interner, mut expected) = (Interner::default(), HashMap::default());
        for _ in 0..200 {
            let starts: Vec<u32> = (0..250).map(|_| random.u32(..3000)).collect();
            let ends: Vec<u32> = starts
                .iter()
                .map(|start| (start + random.u32(..45)).min(3000))
                .collect();
            let cells = Cells {
                data: &data,
                starts: &starts,
                ends: &ends,
            };
            let (mut ids, mut new_rows) = (vec![0; cells.len()], Vec::new());
            interner.number(cells, &mut ids, |row| new_rows.push(row));
            for (row, cell) in cells.iter().enumerate() {
                let next = expected.len() as u32;
                assert_eq!(ids[row], *expected.entry(cell.to_vec()).or_insert(next));
                assert_eq!(new_rows.contains(&row), ids[row] == next);
            }
        }
    }
}
