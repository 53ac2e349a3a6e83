//! From hashed keys to the rows that are replaced.

use std::sync::Mutex;

use foldhash::HashMap;

use super::hashing::KeyHash;
use super::store::{BINS, KeyStore, KeyedRow};
use crate::base::error::Result;
use crate::base::sync::{in_parallel, lock};

/// A bin with more keys is gone through in several rounds.
const MOST_KEYS_IN_A_ROUND: u64 = 400_000;

/// Some rows of one shelf, as one bit each.
#[derive(Clone, Default)]
pub struct RowSet {
    words: Vec<u64>,
}

impl RowSet {
    pub fn insert(&mut self, row: u64) {
        let word = (row / 64) as usize;
        if self.words.len() <= word {
            self.words.resize(word + 1, 0);
        }
        self.words[word] |= 1 << (row % 64);
    }

    pub fn contains(&self, row: u64) -> bool {
        let word = self.words.get((row / 64) as usize);
        word.is_some_and(|word| word >> (row % 64) & 1 == 1)
    }

    pub fn count(&self) -> u64 {
        self.words
            .iter()
            .map(|word| u64::from(word.count_ones()))
            .sum()
    }

    pub fn has_any_of(&self, mut rows: std::ops::Range<u64>) -> bool {
        rows.end = rows.end.min(self.words.len() as u64 * 64);
        rows.any(|row| self.contains(row))
    }
}

/// Says of most keys that no new row has them, so that those of a large table need not be stored.
pub struct KeyFilter {
    bits: RowSet,
    size: u64,
}

impl KeyFilter {
    pub fn of(stores: &[&KeyStore]) -> Result<KeyFilter> {
        const BITS_FOR_A_KEY: u64 = 32;
        const MOST_BITS: u64 = 1 << 27;
        let keys: u64 = stores.iter().map(|store| store.len()).sum();
        let size = (keys * BITS_FOR_A_KEY).next_power_of_two().min(MOST_BITS);
        let mut bits = RowSet::default();
        for (store, bin) in stores
            .iter()
            .flat_map(|store| (0..BINS).map(move |bin| (store, bin)))
        {
            store.visit(bin, |row| bits.insert(row.hash().0 & (size - 1)))?;
        }
        Ok(KeyFilter { bits, size })
    }

    pub fn may_have(&self, hash: KeyHash) -> bool {
        self.bits.contains(hash.0 & (self.size - 1))
    }
}

/// The rows that later ones replace.
pub struct Replaced {
    /// By shelf.
    pub new_rows: Vec<RowSet>,
    pub old_rows: Vec<RowSet>,
    /// How many rows a later one of their own input replaces, and the first such input.
    pub within_source: Option<(u64, u32)>,
}

impl Replaced {
    /// Adds each row of `new` that a later one replaces, and each of `old` that any of them does. `new` is in order.
    pub fn find(self, new: &[&KeyStore], old: &KeyStore, threads: usize) -> Result<Replaced> {
        let all = Mutex::new(self);
        in_parallel(threads, BINS, |bin| {
            let keys: u64 = new.iter().map(|store| store.len_of(bin)).sum();
            let rounds = keys.div_ceil(MOST_KEYS_IN_A_ROUND);
            (0..rounds).try_for_each(|round| {
                let is_due = |row: &KeyedRow| rounds == 1 || row.hash().0 % rounds == round;
                let mut latest = HashMap::default();
                latest.reserve((keys / rounds) as usize);
                for store in new {
                    store.visit(bin, |row| {
                        if is_due(&row)
                            && let Some(earlier) = latest.insert(row.hash(), row)
                        {
                            lock(&all).replace_new(earlier, row);
                        }
                    })?;
                }
                old.visit(bin, |row| {
                    if is_due(&row) && latest.contains_key(&row.hash()) {
                        lock(&all).old_rows[row.shelf()].insert(row.row());
                    }
                })
            })
        })?;
        Ok(all
            .into_inner()
            .unwrap_or_else(std::sync::PoisonError::into_inner))
    }

    fn replace_new(&mut self, earlier: KeyedRow, later: KeyedRow) {
        self.new_rows[earlier.shelf()].insert(earlier.row());
        if earlier.source() == later.source() {
            let (count, first) = self.within_source.get_or_insert((0, later.source()));
            *count += 1;
            *first = later.source().min(*first);
        }
    }
}
