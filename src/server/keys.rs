//! The keys by which an update replaces rows: the main timestamp, with the group keys.

use std::hash::BuildHasher;

use arrow_array::{BooleanArray, RecordBatch};
use arrow_schema::FieldRef;

use super::segments::{Segment, Segments, instants};
use super::store::About;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::bind::filter::{FineInstant, FineInstants};
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;

/// An instant, and a hash of the group keys under a secret seed. A row without a timestamp has no key.
type Key = (FineInstant, u64);

/// Gives rows their keys.
pub struct KeyColumns<'a> {
    main: &'a str,
    groups: Vec<&'a str>,
    hasher: std::hash::RandomState,
}

impl<'a> KeyColumns<'a> {
    pub fn of(about: &'a About) -> KeyColumns<'a> {
        KeyColumns {
            main: &about.timestamp_column,
            groups: about.group_keys.iter().map(String::as_str).collect(),
            hasher: Default::default(),
        }
    }

    fn of_rows(&self, batch: &RecordBatch) -> Result<Vec<Option<Key>>> {
        let mut hashes = vec![0; batch.num_rows()];
        let mut scratch = Scratch::default();
        for array in self
            .groups
            .iter()
            .filter_map(|name| batch.column_by_name(name))
        {
            TextColumn::of(array)?.visit(batch.num_rows(), &mut scratch, |row, cell| {
                hashes[row] = self.hasher.hash_one((hashes[row], cell));
                true
            });
        }
        let instants = instants(batch, self.main)
            .ok_or_else(|| Error::bad_input("the timestamp column is missing"))?;
        Ok(instants
            .iter()
            .zip(hashes)
            .map(|(instant, hash)| Some((instant?, hash)))
            .collect())
    }

    fn sorted(&self, batches: impl Iterator<Item = Result<RecordBatch>>) -> Result<Vec<Key>> {
        let mut keys = Vec::new();
        for batch in batches {
            keys.extend(self.of_rows(&batch?)?.into_iter().flatten());
        }
        keys.sort_unstable();
        Ok(keys)
    }

    fn count_repeats(&self, batches: &[RecordBatch]) -> Result<usize> {
        Ok(self
            .sorted(batches.iter().cloned().map(Ok))?
            .windows(2)
            .filter(|pair| pair[0] == pair[1])
            .count())
    }

    /// If keys repeat in an upload, says so, and names the columns that would tell its rows apart.
    pub fn suggest_groups(mut self, upload: &Segments) -> Result<Option<Notice>> {
        const MOST_TRIED_COLUMNS: usize = 12;
        const MOST_ADDED_KEYS: usize = 3;
        let batches = self.rows_that_may_repeat(upload)?;
        let mut repeats = self.count_repeats(&batches)?;
        if repeats == 0 {
            return Ok(None);
        }
        let is_text = |field: &&FieldRef| {
            TextColumn::holds(field.data_type())
                && !field.data_type().is_numeric()
                && !field.data_type().is_temporal()
        };
        let fields = batches[0].schema_ref().fields();
        // Text goes first, as a column of whole numbers is as likely to hold readings.
        let candidates = fields
            .iter()
            .filter(is_text)
            .chain(fields.iter().filter(|field| field.data_type().is_integer()));
        let candidates: Vec<&str> = candidates
            .map(|field| field.name().as_str())
            .take(MOST_TRIED_COLUMNS)
            .collect();
        let mut columns = KeyColumns {
            main: self.main,
            groups: std::mem::take(&mut self.groups),
            hasher: self.hasher,
        };
        for _ in 0..MOST_ADDED_KEYS {
            let mut best = None;
            for name in &candidates {
                columns.groups.push(name);
                let left = if repeats > 0 {
                    columns.count_repeats(&batches)?
                } else {
                    0
                };
                columns.groups.pop();
                if left < repeats {
                    repeats = left;
                    best = Some(*name);
                }
            }
            columns.groups.extend(best);
        }
        let remedy = match repeats {
            0 => message![
                "a dataset made with ",
                setting("groupKeys").to(columns.groups),
                " tells them apart"
            ],
            _ => message![
                "no columns were found that would tell them apart as ",
                setting("groupKeys")
            ],
        };
        Ok(Some(Code::SharedKeys.note(message![
            "some rows share a timestamp, and an update would replace them together; ",
            remedy
        ])))
    }

    /// A bounded sample: the rows in a short stretch of time where segments overlap or do not only rise.
    fn rows_that_may_repeat(&self, upload: &Segments) -> Result<Vec<RecordBatch>> {
        const MOST_SEGMENTS: usize = 3;
        const MOST_ROWS: usize = 8192;
        let mut by_start: Vec<(&Segment, (i64, i64))> = upload
            .list
            .iter()
            .filter_map(|segment| Some((segment, segment.range?)))
            .collect();
        by_start.sort_by_key(|(_, range)| *range);
        let overlaps_next = |at: usize| {
            by_start
                .get(at + 1)
                .is_some_and(|(_, next)| next.0 <= by_start[at].1.1)
        };
        let Some(first) =
            (0..by_start.len()).find(|at| !by_start[*at].0.only_rises || overlaps_next(*at))
        else {
            return Ok(Vec::new());
        };
        let batches = by_start[first..]
            .iter()
            .take(MOST_SEGMENTS)
            .flat_map(|(segment, _)| segment.batches())
            .collect::<Result<Vec<_>>>()?;
        let columns: Vec<FineInstants> = batches
            .iter()
            .filter_map(|batch| instants(batch, self.main))
            .collect();
        let mut all: Vec<i64> = columns
            .iter()
            .flat_map(|column| column.millis.iter().flatten())
            .collect();
        all.sort_unstable();
        let Some(at) = all.windows(2).position(|pair| pair[0] == pair[1]) else {
            return Ok(Vec::new());
        };
        let stretch = all[at]..=all[(at + MOST_ROWS).min(all.len() - 1)];
        let within = |(batch, column): (&RecordBatch, &FineInstants)| {
            Ok(arrow_select::filter::filter_record_batch(
                batch,
                &BooleanArray::from_unary(&column.millis, |millis| stretch.contains(&millis)),
            )?)
        };
        batches.iter().zip(&columns).map(within).collect()
    }
}

/// The keys that an update brings, and how many old rows each has replaced.
pub struct BroughtKeys<'a> {
    columns: KeyColumns<'a>,
    sorted: Vec<Key>,
    /// At the place of each key's first occurrence.
    replaced: Vec<u32>,
}

impl<'a> BroughtKeys<'a> {
    pub fn of(
        about: &'a About,
        batches: impl Iterator<Item = Result<RecordBatch>>,
    ) -> Result<BroughtKeys<'a>> {
        let columns = KeyColumns::of(about);
        let sorted = columns.sorted(batches)?;
        Ok(BroughtKeys {
            columns,
            replaced: vec![0; sorted.len()],
            sorted,
        })
    }

    pub fn may_touch(&self, segment: &Segment) -> bool {
        let first_from = |start: i64| {
            self.sorted.get(
                self.sorted
                    .partition_point(|((millis, _), _)| *millis < start),
            )
        };
        segment.range.is_some_and(|(start, end)| {
            first_from(start).is_some_and(|((millis, _), _)| *millis <= end)
        })
    }

    pub fn without_replaced(&mut self, batch: &RecordBatch) -> Result<RecordBatch> {
        let keys = self.columns.of_rows(batch)?;
        let is_kept = |key: Option<Key>| {
            let place = self.place_of(key);
            place.inspect(|place| self.replaced[*place] += 1).is_none()
        };
        Ok(arrow_select::filter::filter_record_batch(
            batch,
            &keys.into_iter().map(is_kept).collect::<Vec<_>>().into(),
        )?)
    }

    /// For each row, whether its key is one of these that has replaced a row.
    pub fn has_replaced(&self, batch: &RecordBatch) -> Result<Vec<bool>> {
        let keys = self.columns.of_rows(batch)?.into_iter();
        let has_replaced = |key| {
            self.place_of(key)
                .is_some_and(|place| self.replaced[place] > 0)
        };
        Ok(keys.map(has_replaced).collect())
    }

    fn place_of(&self, key: Option<Key>) -> Option<usize> {
        let place = self.sorted.partition_point(|other| Some(*other) < key);
        (key.is_some() && self.sorted.get(place) == key.as_ref()).then_some(place)
    }

    /// For each key: its instant, the rows brought and the rows replaced.
    pub fn tallies(&self) -> impl Iterator<Item = (i64, u64, u64)> {
        self.sorted.chunk_by(|a, b| a == b).scan(0, |place, same| {
            let replaced = self.replaced[std::mem::replace(place, *place + same.len())];
            Some((same[0].0.0, same.len() as u64, replaced.into()))
        })
    }
}
