//! Gathers the members of JSON objects into columns of text.

use std::sync::Arc;

use arrow_array::{ArrayRef, StringArray};
use arrow_buffer::NullBufferBuilder;

use super::extent::check_depth;
use super::keys::JsonKeys;
use super::members::{JsonMember, NOT_FINITE};
use crate::base::error::Result;
use crate::base::limits::check_column_count;
use crate::base::wording::quoted;
use crate::kernel::strings::string_array;
use crate::parse::nulls::NullMarkers;
use crate::table::chunk::{Chunk, ChunkColumn, Revision};

/// One column's text, while records are added.
#[derive(Default)]
struct Column {
    text: Vec<u8>,
    /// Where each row so far starts in `text`.
    starts: Vec<i32>,
    /// The stretches of rows that are null or lack the key.
    gaps: Vec<std::ops::Range<usize>>,
    has_string: bool,
    /// The number of the record that last had the key.
    last_seen: usize,
}

impl Column {
    #[inline(always)]
    fn pad(&mut self, rows: usize) {
        if self.starts.len() < rows {
            self.gaps.push(self.starts.len()..rows);
            self.starts.resize(rows, self.text.len() as i32);
        }
    }

    fn finish(mut self, rows: usize) -> Result<ArrayRef> {
        self.pad(rows);
        self.starts.push(self.text.len() as i32);
        let mut validity = NullBufferBuilder::new(rows);
        for gap in self.gaps {
            validity.append_n_non_nulls(gap.start - validity.len());
            validity.append_n_nulls(gap.len());
        }
        validity.append_n_non_nulls(rows - validity.len());
        Ok(Arc::new(string_array(
            self.starts,
            self.text,
            validity.finish(),
        )?))
    }
}

/// A chunk's columns, while records are added.
pub struct ColumnBuilders<'a> {
    json: &'a JsonKeys,
    nulls: &'a NullMarkers,
    count: usize,
    records: usize,
    columns: Vec<Column>,
    revisions: indexmap::IndexSet<Revision>,
    /// The current record's members, and the column of each.
    members: Vec<JsonMember<'a>>,
    positions: Vec<Option<usize>>,
}

impl<'a> ColumnBuilders<'a> {
    pub fn new(json: &'a JsonKeys, nulls: &'a NullMarkers) -> ColumnBuilders<'a> {
        let (count, records, revisions, members, positions) = Default::default();
        let columns = json.names.iter().map(|_| Column::default()).collect();
        ColumnBuilders {
            json,
            nulls,
            count,
            records,
            columns,
            revisions,
            members,
            positions,
        }
    }

    /// Returns why the record is bad, if it is.
    pub fn add(&mut self, record: &'a str) -> Result<Option<String>> {
        check_depth(record.as_bytes())?;
        if let Err(reason) = self.json.split(record, &mut self.members) {
            return Ok(Some(reason));
        }
        self.records += 1;
        self.positions.clear();
        let mut guess = 0;
        for JsonMember { name, is_date, .. } in &self.members {
            if *is_date && !self.json.dated.contains(&**name) {
                self.revisions
                    .insert(Revision::DatedColumn(name.to_string()));
            }
            let is_as_usual = self
                .json
                .names
                .get_index(guess)
                .is_some_and(|usual| usual == name);
            let found = if is_as_usual {
                Some(guess)
            } else {
                self.json.names.get_index_of(&**name)
            };
            self.positions.push(found);
            let Some(position) = found else {
                self.revisions.insert(Revision::NewColumn(name.to_string()));
                check_column_count(self.json.names.len() + self.revisions.len())?;
                continue;
            };
            if std::mem::replace(&mut self.columns[position].last_seen, self.records)
                == self.records
            {
                return Ok(Some(format!("it has the key {} twice", quoted(name))));
            }
            guess = position + 1;
        }
        for (member, position) in self.members.iter().zip(&self.positions) {
            let (Some(text), Some(position)) = (&member.value, position) else {
                continue;
            };
            let column = &mut self.columns[*position];
            if member.is_string && !column.has_string {
                column.has_string =
                    !self.nulls.is_null(text.as_bytes()) && !NOT_FINITE.contains(&&**text);
            }
            column.pad(self.count);
            column.starts.push(column.text.len() as i32);
            column.text.extend_from_slice(text.as_bytes());
        }
        self.count += 1;
        Ok(None)
    }

    pub fn finish(self) -> Result<Chunk> {
        let absent: ArrayRef = Arc::new(StringArray::new_null(self.count));
        let finish = |column: Column| {
            let wrap = if column.has_string {
                ChunkColumn::Strings
            } else {
                ChunkColumn::Array
            };
            Ok(wrap(if column.starts.is_empty() {
                absent.clone()
            } else {
                column.finish(self.count)?
            }))
        };
        let columns = self
            .columns
            .into_iter()
            .map(finish)
            .collect::<Result<_>>()?;
        Ok(Chunk {
            rows: self.count,
            columns,
            revisions: self.revisions.into_iter().collect(),
            ..Chunk::default()
        })
    }
}
