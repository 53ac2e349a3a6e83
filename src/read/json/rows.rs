//! Gathers the members of JSON objects into columns of text.

use std::sync::Arc;

use arrow_array::{ArrayRef, StringArray};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};
use foldhash::HashSet;

use super::Json;
use super::extent::check_depth;
use super::members::{self, Member, NOT_FINITE};
use crate::error::{Result, quoted};
use crate::parse::nulls::Nulls;
use crate::table::{Body, Revision, Table, check_column_count};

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
        Ok(Arc::new(StringArray::try_new(OffsetBuffer::new(self.starts.into()), self.text.into(), validity.finish())?))
    }
}

pub struct Rows<'a> {
    json: &'a Json,
    nulls: &'a Nulls,
    count: usize,
    records: usize,
    columns: Vec<Column>,
    new_names: HashSet<String>,
    revisions: Vec<Revision>,
    /// The current record's members, and the column of each.
    members: Vec<Member<'a>>,
    positions: Vec<Option<usize>>,
}

impl<'a> Rows<'a> {
    pub fn new(json: &'a Json, nulls: &'a Nulls) -> Rows<'a> {
        let (count, records, new_names, revisions, members, positions) = Default::default();
        let columns = json.names.iter().map(|_| Column::default()).collect();
        Rows { json, nulls, count, records, columns, new_names, revisions, members, positions }
    }

    /// Returns why the record is bad, if it is.
    pub fn add(&mut self, record: &'a str) -> Result<Option<String>> {
        check_depth(record.as_bytes())?;
        if let Err(reason) = members::split(record, &mut self.members) {
            return Ok(Some(reason));
        }
        self.records += 1;
        self.positions.clear();
        let mut guess = 0;
        for Member { name, .. } in &self.members {
            let is_as_usual = self.json.names.get(guess).is_some_and(|usual| usual == name);
            let found = if is_as_usual { Some(guess) } else { self.json.positions.get(&**name).copied() };
            self.positions.push(found);
            let Some(position) = found else {
                if self.new_names.insert(name.to_string()) {
                    self.revisions.push(Revision::NewColumn(name.to_string()));
                }
                check_column_count(self.json.names.len() + self.new_names.len())?;
                continue;
            };
            if std::mem::replace(&mut self.columns[position].last_seen, self.records) == self.records {
                return Ok(Some(format!("it has the key {} twice", quoted(name))));
            }
            guess = position + 1;
        }
        for (member, position) in self.members.iter().zip(&self.positions) {
            let (Some(text), Some(position)) = (&member.value, position) else { continue };
            let column = &mut self.columns[*position];
            if member.is_string && !column.has_string {
                column.has_string = !self.nulls.is_null(text.as_bytes()) && !NOT_FINITE.contains(&&**text);
            }
            column.pad(self.count);
            column.starts.push(column.text.len() as i32);
            column.text.extend_from_slice(text.as_bytes());
        }
        self.count += 1;
        Ok(None)
    }

    pub fn finish(self) -> Result<Table> {
        let has_strings = self.columns.iter().map(|column| column.has_string).collect();
        let absent: ArrayRef = Arc::new(StringArray::new_null(self.count));
        let array =
            |column: Column| if column.starts.is_empty() { Ok(absent.clone()) } else { column.finish(self.count) };
        let body = Body::Arrays(self.columns.into_iter().map(array).collect::<Result<_>>()?);
        Ok(Table { has_strings, revisions: self.revisions, ..Table::new(self.count, body) })
    }
}
