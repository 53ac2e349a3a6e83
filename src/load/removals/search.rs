//! Finds the rows that go: those of changed files, and those whose key a later row has.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_schema::{Schema, SchemaRef};
use delta_kernel::expressions::{Expression, Predicate, Scalar};

use super::remover::{Remover, column_names, first_rows, fitter};
use crate::base::error::{Error, Result};
use crate::base::sync::{in_parallel, into_value, lock};
use crate::load::data_files::DataFile;
use crate::load::delta::log::TableFile;
use crate::load::keys::new_keys::{NewKeys, keyed_rows};
use crate::load::keys::replaced::{KeyFilter, Replaced, RowSet};
use crate::load::keys::store::KeyStore;
use crate::load::sink::NewRows;
use crate::load::statistics::range_around;
use crate::read::budget::UnpackBudget;
use crate::read::columnar::parquet::batches_of;
use crate::read::stored::Stored;

/// A file of the table that may hold replaced rows.
pub(super) struct Candidate {
    pub file: TableFile,
    may_have_sources: bool,
    may_have_keys: bool,
}

impl Remover<'_> {
    /// The log's statistics rule the other files out.
    pub(super) fn candidates(&self, new: &NewRows, takes_all: bool) -> Result<Vec<Candidate>> {
        let Some(snapshot) = &self.table.snapshot else {
            return Ok(Vec::new());
        };
        let mut all: BTreeMap<String, Candidate> = BTreeMap::new();
        let mut add = |condition: Option<Predicate>, mark: fn(&mut Candidate)| -> Result<()> {
            for file in self.log.files(snapshot, condition)? {
                mark(all.entry(file.path.clone()).or_insert(Candidate {
                    file,
                    may_have_sources: false,
                    may_have_keys: false,
                }));
            }
            Ok(())
        };
        if takes_all {
            add(None, |_| ())?;
        }
        if !self.sources.is_empty() {
            add(self.has_sources(), |file| file.may_have_sources = true)?;
        }
        if let Some(keys) = new.keys.as_ref().filter(|_| !new.files.is_empty()) {
            add(self.has_keys(keys, &new.files), |file| {
                file.may_have_keys = true
            })?;
        }
        Ok(all.into_values().collect())
    }

    fn has_sources(&self) -> Option<Predicate> {
        const MOST_NAMED: usize = 64;
        let column = &self.table.ledger.source_column;
        let from_to = |first: &str, last: &str| between(column, (first.into(), last.into()));
        Some(match self.sources.len() {
            ..=MOST_NAMED => {
                Predicate::or_from(self.sources.iter().map(|name| from_to(name, name)))
            }
            _ => from_to(self.sources.first()?, self.sources.last()?),
        })
    }

    fn has_keys(&self, keys: &NewKeys, files: &[DataFile]) -> Option<Predicate> {
        let of_column = |field: &arrow_schema::FieldRef| {
            let name = field.name();
            let (_, old) = self.table.schema.fields().find(name)?;
            let range_in = |file: &DataFile| {
                let mut columns = file.statistics.iter();
                columns.find(|column| column.name == *name)?.range.clone()
            };
            let range = range_around(files.iter().map(range_in))?;
            (old.data_type() == field.data_type()).then(|| between(name, range))
        };
        let fields = keys.encoder.schema.fields().iter();
        fields.filter_map(of_column).reduce(Predicate::and)
    }

    pub(super) fn find_replaced(
        &self,
        new: &NewRows,
        candidates: &[Candidate],
    ) -> Result<Replaced> {
        let folder = new.staging.path();
        let has_old_keys = candidates.iter().any(|file| file.may_have_keys);
        let keys = new
            .keys
            .as_ref()
            .filter(|keys| has_old_keys || keys.hashed.len() > 0);
        let ascending = match keys {
            Some(keys) => self.hash_ascending(keys, new)?,
            None => KeyStore::new(&folder),
        };
        let new_keys: Vec<&KeyStore> = [&ascending]
            .into_iter()
            .chain(keys.map(|new_keys| &new_keys.hashed))
            .collect();
        let filter = has_old_keys.then(|| KeyFilter::of(&new_keys)).transpose()?;
        let old_keys = Mutex::new(KeyStore::new(&folder));
        let old_rows = in_parallel(self.threads(), candidates.len(), |shelf| {
            self.check_in(shelf, candidates.len())?;
            let candidate = &candidates[shelf];
            let keys = keys
                .zip(filter.as_ref())
                .filter(|_| candidate.may_have_keys);
            self.search(candidate, shelf, keys, &old_keys)
                .map_err(|error| self.in_data_file(error, &candidate.file))
        })?;
        let replaced = Replaced {
            new_rows: vec![RowSet::default(); keys.map_or(0, |keys| keys.shelves.len())],
            old_rows,
            within_source: None,
        };
        match keys {
            Some(_) => replaced.find(&new_keys, &lock(&old_keys), self.threads()),
            None => Ok(replaced),
        }
    }

    /// Reads back the keys that were not hashed as they were written. No two are equal, so their order does not matter.
    fn hash_ascending(&self, keys: &NewKeys, new: &NewRows) -> Result<KeyStore> {
        let store = Mutex::new(KeyStore::new(&new.staging.path()));
        let folders = keys.shelves.iter().map(|shelf| shelf.folder.as_str());
        let shelves: HashMap<&str, usize> = folders.zip(0..).collect();
        let first_rows = first_rows(&new.files);
        in_parallel(self.threads(), new.files.len(), |at| {
            let file = &new.files[at];
            let shelf = shelves[file.folder.as_str()];
            let runs = &keys.shelves[shelf].unhashed;
            let end = runs.last().map_or(0, |run| run.end);
            let mut row = first_rows[at];
            if row >= end {
                return Ok(());
            }
            let stored = Stored::of_path(&file.staged, UnpackBudget::unlimited())?;
            for batch in fitted_batches(&stored, &keys.encoder.schema)? {
                let batch = batch?;
                let hashes = keys.encoder.hash(batch.columns())?;
                let start = row;
                let batch_end = end.min(start + batch.num_rows() as u64);
                while row < batch_end {
                    let run = &runs[runs.partition_point(|run| run.end <= row)];
                    let run_end = run.end.min(batch_end);
                    let rows = (row - start) as usize..(run_end - start) as usize;
                    lock(&store).extend(keyed_rows(&hashes, rows, run.source, shelf, row))?;
                    row = run_end;
                }
                if row == end {
                    break;
                }
            }
            Ok(())
        })?;
        Ok(into_value(store))
    }

    /// Gives the rows of a table's file whose source goes, and stores the keys that new rows may have.
    fn search(
        &self,
        candidate: &Candidate,
        shelf: usize,
        keys: Option<(&NewKeys, &KeyFilter)>,
        old_keys: &Mutex<KeyStore>,
    ) -> Result<RowSet> {
        let key_fields = keys
            .iter()
            .flat_map(|(keys, _)| keys.encoder.schema.fields());
        let mut fields: Vec<_> = key_fields.cloned().collect();
        let key_count = fields.len();
        if candidate.may_have_sources {
            let source = self
                .table
                .schema
                .fields()
                .find(&self.table.ledger.source_column);
            let lost = || Error::bad_input("another program has taken its source column away");
            fields.push(source.ok_or_else(lost)?.1.clone());
        }
        let mut gone = RowSet::default();
        if fields.is_empty() {
            return Ok(gone);
        }
        let schema = Arc::new(Schema::new(fields));
        let stored = self.open(&candidate.file, Some(&column_names(&schema)))?;
        let mut first = 0;
        for batch in fitted_batches(&stored, &schema)? {
            let batch = batch?;
            let (key_columns, source) = batch.columns().split_at(key_count);
            if let Some(names) = source
                .first()
                .and_then(|names| names.as_string_opt::<i32>())
            {
                // PERF: the rows of a source lie together.
                let mut last = (None, false);
                for (name, row) in names.iter().zip(first..) {
                    if name != last.0 {
                        last = (name, name.is_some_and(|name| self.sources.contains(name)));
                    }
                    if last.1 {
                        gone.insert(row);
                    }
                }
            }
            if let Some((keys, filter)) = keys {
                let hashes = keys.encoder.hash(key_columns)?;
                let rows = keyed_rows(&hashes, 0..batch.num_rows(), 0, shelf, first);
                let likely: Vec<_> = rows.filter(|row| filter.may_have(row.hash())).collect();
                lock(old_keys).extend(likely.into_iter())?;
            }
            first += batch.num_rows() as u64;
        }
        Ok(gone)
    }
}

fn between(column: &str, (least, greatest): (Scalar, Scalar)) -> Predicate {
    let column = || Expression::column([column]);
    Predicate::and(
        column().ge(Expression::literal(least)),
        column().le(Expression::literal(greatest)),
    )
}

/// Just the columns of `schema`.
fn fitted_batches(
    stored: &Stored,
    schema: &SchemaRef,
) -> Result<impl Iterator<Item = Result<RecordBatch>>> {
    let mut fit = fitter(schema);
    Ok(batches_of(stored, &column_names(schema))?.map(move |batch| fit(batch?)))
}
