//! Numbers the distinct values of a text column. Short values are hashed and compared as four words.

use std::hash::BuildHasher;

use foldhash::HashMap;

const KEY_BYTES: usize = 32;
type Key = [u64; 4];

static FIRST_BYTES: [Key; KEY_BYTES] = {
    let mut masks = [[0; 4]; KEY_BYTES];
    let mut bit = 0;
    while bit < KEY_BYTES * KEY_BYTES {
        let (len, byte) = (bit / KEY_BYTES, bit % KEY_BYTES);
        if byte < len {
            masks[len][byte / 8] |= 0xFF << (byte % 8 * 8);
        }
        bit += 1;
    }
    masks
};

pub struct Interner {
    /// Open addressing, kept sparse so that a probe is rarely repeated. Each place is an id plus one.
    places: Vec<u32>,
    keys: Vec<Key>,
    long: HashMap<Box<[u8]>, u32>,
    seeds: Key,
}

impl Default for Interner {
    fn default() -> Interner {
        let random = foldhash::fast::RandomState::default();
        let seeds = [0, 1, 2, 3].map(|index| random.hash_one(index));
        Interner { places: vec![0; 64], keys: Vec::new(), long: HashMap::default(), seeds }
    }
}

impl Interner {
    /// The id of `data[start..start + len]`. Ids count up from 0 as values are first seen.
    #[inline(always)]
    pub fn id(&mut self, data: &[u8], start: usize, len: usize) -> u32 {
        let (Some(bytes), Some(mask)) = (data.get(start..).and_then(<[u8]>::first_chunk), FIRST_BYTES.get(len)) else {
            return self.id_of_awkward(data.get(start..start + len).unwrap_or_default());
        };
        self.id_of_key(key(bytes, mask, len))
    }

    #[inline(always)]
    fn id_of_key(&mut self, key: Key) -> u32 {
        let mut place = self.place(&key);
        while let Some(id) = self.places[place].checked_sub(1) {
            if self.keys[id as usize].iter().zip(key).fold(0, |bits, (own, word)| bits | (own ^ word)) == 0 {
                return id;
            }
            place = (place + 1) & (self.places.len() - 1);
        }
        self.insert(key, place)
    }

    #[inline(always)]
    fn place(&self, key: &Key) -> usize {
        let mix = |a: usize, b: usize| u128::from(key[a] ^ self.seeds[a]) * u128::from(key[b] ^ self.seeds[b]);
        let product = mix(0, 1) ^ mix(2, 3);
        ((product as u64 ^ (product >> 64) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize
            & (self.places.len() - 1)
    }

    #[cold]
    fn insert(&mut self, key: Key, place: usize) -> u32 {
        self.keys.push(key);
        self.places[place] = self.keys.len() as u32;
        let sparseness = if self.keys.len() <= 1024 { 32 } else { 4 };
        if self.keys.len() * sparseness > self.places.len() {
            self.places = vec![0; (2 * self.keys.len() * sparseness).next_power_of_two()];
            for (id, key) in self.keys.iter().enumerate().filter(|(_, key)| **key != [u64::MAX; 4]) {
                let mut place = self.place(key);
                while self.places[place] != 0 {
                    place = (place + 1) & (self.places.len() - 1);
                }
                self.places[place] = id as u32 + 1;
            }
        }
        self.keys.len() as u32 - 1
    }

    /// A value that is long, or too near the end of its buffer for a whole load.
    fn id_of_awkward(&mut self, value: &[u8]) -> u32 {
        if let Some(mask) = FIRST_BYTES.get(value.len()) {
            let mut bytes = [0; KEY_BYTES];
            bytes[..value.len()].copy_from_slice(value);
            return self.id_of_key(key(&bytes, mask, value.len()));
        }
        if let Some(id) = self.long.get(value) {
            return *id;
        }
        self.long.insert(value.into(), self.keys.len() as u32);
        self.keys.push([u64::MAX; 4]);
        self.keys.len() as u32 - 1
    }
}

/// The value's bytes, then zeros, then its length.
#[inline(always)]
fn key(bytes: &[u8; KEY_BYTES], mask: &Key, len: usize) -> Key {
    let words = bytes.as_chunks::<8>().0;
    let word = |index: usize| u64::from_le_bytes(words[index]) & mask[index];
    [word(0), word(1), word(2), word(3) | (len as u64) << 56]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_values_in_order_of_first_sight() {
        let mut random = fastrand::Rng::with_seed(5);
        let data: Vec<u8> = (0..3000).map(|_| random.u8(..2)).collect();
        let (mut interner, mut expected) = (Interner::default(), HashMap::default());
        for _ in 0..50_000 {
            let start = random.usize(..data.len());
            let len = random.usize(..45).min(data.len() - start);
            let next = expected.len() as u32;
            assert_eq!(interner.id(&data, start, len), *expected.entry(&data[start..start + len]).or_insert(next));
        }
    }
}
