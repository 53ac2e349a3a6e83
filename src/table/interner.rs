//! Numbers the distinct values of a text column. A short value is compared in one step.

use std::hash::BuildHasher;

use crate::base::cells::Cells;
use crate::kernel::cpu::vectorised;
use crate::kernel::lanes::{LANE, first_bytes};

const FREE: u32 = u32::MAX;
/// The table has at least this many places for each value, so that few values share one.
const SPARSENESS: usize = 4;

/// A short value's bytes and then 0xFF, or a long one's hash and then 0xFE. UTF-8 holds neither.
#[derive(Clone, Copy, PartialEq)]
#[repr(align(32))]
struct Key([u8; LANE]);

impl Key {
    #[inline(always)]
    fn of_short(bytes: &[u8; LANE], len: usize) -> Key {
        let mut key = Key(*bytes);
        for (byte, kept) in key.0.iter_mut().zip(first_bytes(len)) {
            *byte |= !kept;
        }
        key
    }

    /// Its first place among `count`, which is a power of two.
    #[inline(always)]
    fn place(&self, seeds: [u64; 2], count: usize) -> usize {
        let words: [u64; 4] = bytemuck::cast(self.0);
        let fold = |one: u64, other: u64| {
            let product = u128::from(one) * u128::from(other);
            product as u64 ^ (product >> 64) as u64
        };
        let halves = (
            fold(words[0] ^ seeds[0], words[1] ^ seeds[1]),
            fold(words[2] ^ seeds[1], words[3] ^ seeds[0]),
        );
        fold(halves.0 ^ halves.1, 0x9E37_79B9_7F4A_7C15) as usize & count.wrapping_sub(1)
    }
}

/// Gives each distinct value a number.
pub struct Interner {
    /// Random, so that no input can be made to crowd one place.
    hasher: foldhash::fast::RandomState,
    seeds: [u64; 2],
    /// A value's id is in the first place from its own on that was free.
    places: Vec<u32>,
    keys: Vec<Key>,
    /// The long values end to end, and for each id how much of that came before it.
    text: Vec<u8>,
    starts: Vec<usize>,
}

impl Default for Interner {
    fn default() -> Interner {
        let hasher = foldhash::fast::RandomState::default();
        let (places, keys, text, starts) = Default::default();
        Interner {
            seeds: [0, 1].map(|number: u64| hasher.hash_one(number)),
            hasher,
            places,
            keys,
            text,
            starts,
        }
    }
}

impl Interner {
    /// Fills `ids`, which is as long as `cells`. Ids count up from 0, and `on_new` gets each new value's row.
    pub fn number(&mut self, cells: Cells<'_>, ids: &mut [u32], mut on_new: impl FnMut(usize)) {
        let places = &self.places[..];
        let keys = &self.keys[..];
        let seeds = self.seeds;
        let mut missed = Vec::new();
        vectorised!(|| {
            for (row, ((start, len), id)) in cells.spans().zip(ids.iter_mut()).enumerate() {
                if let (Some(bytes), ..LANE) =
                    (cells.data.get(start..).and_then(<[u8]>::first_chunk), len)
                {
                    let key = Key::of_short(bytes, len);
                    *id = places
                        .get(key.place(seeds, places.len()))
                        .copied()
                        .unwrap_or(FREE);
                    if keys.get(*id as usize) == Some(&key) {
                        continue;
                    }
                }
                std::hint::cold_path();
                missed.push(row);
            }
        });
        vectorised!(|| {
            for row in missed {
                let known = self.keys.len();
                ids[row] = self.find_or_add(
                    cells.get(row),
                    cells
                        .data
                        .get(cells.starts[row] as usize..)
                        .unwrap_or_default(),
                );
                if self.keys.len() > known {
                    on_new(row);
                }
            }
        });
    }

    /// `rest` starts with `value`.
    #[inline(always)]
    fn find_or_add(&mut self, value: &[u8], rest: &[u8]) -> u32 {
        if self.places.len() <= self.keys.len() * SPARSENESS {
            self.grow();
        }
        let key = match (rest.first_chunk(), value.len()) {
            (_, LANE..) => Key(bytemuck::cast([
                self.hasher.hash_one(value),
                0,
                0,
                u64::from_ne_bytes([0xFE; 8]),
            ])),
            (Some(bytes), len) => Key::of_short(bytes, len),
            (None, _) => Key(std::array::from_fn(|at| {
                value.get(at).copied().unwrap_or(0xFF)
            })),
        };
        let mut place = key.place(self.seeds, self.places.len());
        while self.places[place] != FREE {
            let id = self.places[place];
            if self.keys[id as usize] == key
                && (value.len() < LANE || self.long_value(id as usize) == value)
            {
                return id;
            }
            place = (place + 1) & (self.places.len() - 1);
        }
        self.places[place] = self.keys.len() as u32;
        self.keys.push(key);
        self.starts.push(self.text.len());
        if value.len() >= LANE {
            self.text.extend_from_slice(value);
        }
        self.places[place]
    }

    fn long_value(&self, id: usize) -> &[u8] {
        &self.text[self.starts[id]..self.starts.get(id + 1).copied().unwrap_or(self.text.len())]
    }

    #[cold]
    fn grow(&mut self) {
        const FEWEST_PLACES: usize = 4096;
        self.places = vec![FREE; (self.places.len() * 4).max(FEWEST_PLACES)];
        for (id, key) in self.keys.iter().enumerate() {
            let mut place = key.place(self.seeds, self.places.len());
            while self.places[place] != FREE {
                place = (place + 1) & (self.places.len() - 1);
            }
            self.places[place] = id as u32;
        }
    }
}

#[cfg(test)]
mod tests {
    use foldhash::HashMap;

    use super::*;

    #[test]
    fn numbers_values_in_order_of_first_sight() {
        let mut random = fastrand::Rng::with_seed(5);
        let data: Vec<u8> = (0..3000).map(|_| random.u8(..2)).collect();
        let mut interner = Interner::default();
        let mut expected = HashMap::default();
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
            let mut ids = vec![0; cells.len()];
            let mut new_rows = Vec::new();
            interner.number(cells, &mut ids, |row| new_rows.push(row));
            for (row, cell) in cells.iter().enumerate() {
                let next = expected.len() as u32;
                assert_eq!(ids[row], *expected.entry(cell.to_vec()).or_insert(next));
                assert_eq!(new_rows.contains(&row), ids[row] == next);
            }
        }
    }
}
