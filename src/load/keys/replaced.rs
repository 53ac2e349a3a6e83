//! From hashed keys to the rows that are replaced.

use std::sync::Mutex;

use super::hashing::KeyHash;
use super::store::{BINS, KeyStore, KeyedRow};
use crate::base::error::Result;
use crate::base::sync::{in_parallel, into_value, lock};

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

/// The latest row of each key. PERF: the keys are hashes already, so a `HashMap` would hash them twice.
struct LatestRows {
    rows: Vec<KeyedRow>,
    /// For each slot, 0 or one more than a position in `rows`. At most half are taken.
    slots: Vec<u32>,
}

impl LatestRows {
    fn with_room(keys: usize) -> LatestRows {
        LatestRows {
            rows: Vec::with_capacity(keys),
            slots: vec![0; (4 * keys.max(1)).next_power_of_two()],
        }
    }

    /// The slot that has a key, or the free one that would.
    fn slot_of(&self, hash: KeyHash) -> usize {
        let last = self.slots.len() - 1;
        // The low bits choose the round.
        let mut slot = (hash.0 >> 32) as usize & last;
        while self.slots[slot] != 0 && self.rows[self.slots[slot] as usize - 1].hash() != hash {
            slot = (slot + 1) & last;
        }
        slot
    }

    fn has(&self, hash: KeyHash) -> bool {
        self.slots[self.slot_of(hash)] != 0
    }

    /// Gives the row that had its key until now.
    fn insert(&mut self, row: KeyedRow) -> Option<KeyedRow> {
        let slot = self.slot_of(row.hash());
        if let Some(position) = self.slots[slot].checked_sub(1) {
            return Some(std::mem::replace(&mut self.rows[position as usize], row));
        }
        self.rows.push(row);
        self.slots[slot] = self.rows.len() as u32;
        if 2 * self.rows.len() > self.slots.len() {
            let rows = std::mem::take(&mut self.rows);
            *self = LatestRows::with_room(rows.len());
            for row in rows {
                _ = self.insert(row);
            }
        }
        None
    }
}

/// The rows that later ones replace.
pub struct Replaced {
    /// By shelf.
    pub new_rows: Vec<RowSet>,
    pub old_rows: Vec<RowSet>,
    pub within_source: Option<ReplacedWithinSource<u32>>,
}

/// Rows that a later row of their own input replaces, which suggests that the key is too short.
pub struct ReplacedWithinSource<Source> {
    pub rows: u64,
    /// The first input that has such rows, by number or by name.
    pub first_source: Source,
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
                let mut latest = LatestRows::with_room((keys / rounds) as usize);
                for store in new {
                    store.visit(bin, |row| {
                        if is_due(&row)
                            && let Some(earlier) = latest.insert(row)
                        {
                            lock(&all).replace_new(earlier, row);
                        }
                    })?;
                }
                old.visit(bin, |row| {
                    if is_due(&row) && latest.has(row.hash()) {
                        lock(&all).old_rows[row.shelf()].insert(row.row());
                    }
                })
            })
        })?;
        Ok(into_value(all))
    }

    fn replace_new(&mut self, earlier: KeyedRow, later: KeyedRow) {
        self.new_rows[earlier.shelf()].insert(earlier.row());
        if earlier.source() == later.source() {
            let within = self.within_source.get_or_insert(ReplacedWithinSource {
                rows: 0,
                first_source: later.source(),
            });
            within.rows += 1;
            within.first_source = within.first_source.min(later.source());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With most keys in one bin, that spills and takes several rounds.
    #[test]
    fn it_finds_what_a_map_finds() {
        let folder = tempfile::tempdir().unwrap();
        let mut random = fastrand::Rng::with_seed(23);
        let mut hash = || {
            let key = random.u64(..700_000).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            (key, u32::from(key.is_multiple_of(10)))
        };
        let new = Vec::from_iter((0..1_000_000).map(|row| KeyedRow::new(hash(), 0, 0, row)));
        let old = Vec::from_iter((0..1000).map(|row| KeyedRow::new(hash(), 0, 0, row)));
        let [new_store, old_store] = [&new, &old].map(|rows| {
            let mut store = KeyStore::new(folder.path());
            store.extend(rows.iter().copied()).unwrap();
            store
        });
        let none = Replaced {
            new_rows: vec![RowSet::default()],
            old_rows: vec![RowSet::default()],
            within_source: None,
        };
        let found = none.find(&[&new_store], &old_store, 2).unwrap();
        let last: foldhash::HashMap<_, _> = new.iter().map(|row| (row.hash(), row.row())).collect();
        assert!(
            new.iter().all(
                |row| found.new_rows[0].contains(row.row()) == (last[&row.hash()] != row.row())
            )
        );
        assert!(
            old.iter()
                .all(|row| found.old_rows[0].contains(row.row()) == last.contains_key(&row.hash()))
        );
    }

    #[test]
    fn the_table_of_latest_rows_outgrows_its_room() {
        let mut latest = LatestRows::with_room(1);
        let row = |key: u64| KeyedRow::new((key << 32, 0), 0, 0, key);
        assert!((0..100).all(|key| latest.insert(row(key)).is_none()));
        assert!((0..100).all(|key| latest.insert(row(key)).is_some()) && !latest.has((1, 1)));
    }
}
