//! Takes replaced rows out of the table and out of the new files, by writing just the files that hold them again.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, Mutex};

use arrow_array::cast::AsArray;
use arrow_array::{BooleanArray, RecordBatch};
use arrow_schema::{Schema, SchemaRef};
use delta_kernel::expressions::{Expression, Predicate, Scalar};

use super::columns::Fitting;
use super::data_files::{DataFile, create_data_file};
use super::delta::log::{Log, TableFile};
use super::keys::new_keys::{NewKeys, keyed_rows};
use super::keys::replaced::{KeyFilter, Replaced, RowSet};
use super::keys::store::KeyStore;
use super::place::Place;
use super::sink::NewRows;
use super::statistics::range_around;
use super::table::{Table, partition_levels};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::sync::{in_parallel, lock};
use crate::pipeline::ends::Monitor;
use crate::read::budget::UnpackBudget;
use crate::read::columnar::parquet::batches_of;
use crate::read::stored::Stored;
use crate::settings::declared::Settings;
use crate::write::parquet::group::GroupEncoder;
use crate::write::parquet::pages::PageOptions;
use crate::write::partitions::names::NO_VALUE;
use crate::write::sink::{Writer, write_all};
use crate::write::staged_folder::UNFINISHED;

/// Each holds a row group or two, so more would pass the bound on memory.
const MOST_THREADS: usize = 4;

/// What is needed to find and remove replaced rows.
pub struct Remover<'a> {
    pub place: &'a Place,
    pub log: &'a Log,
    pub table: &'a Table,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    /// The values of the source column whose rows go.
    pub sources: BTreeSet<&'a str>,
}

/// The files that a commit adds and removes.
pub struct FileChanges {
    pub added: Vec<DataFile>,
    pub removed: Vec<TableFile>,
    /// Of the rows that the table had.
    pub old_rows_replaced: u64,
    pub new_rows_replaced: u64,
    /// How many rows a later one of their own input replaces, and the first such input.
    pub within_source: Option<(u64, String)>,
}

/// A file of the table that may hold replaced rows.
struct Candidate {
    file: TableFile,
    may_have_sources: bool,
    may_have_keys: bool,
}

/// A file to write again, without some of its rows.
struct Rewrite<'a> {
    open: Box<dyn Fn() -> Result<Stored> + Sync + 'a>,
    name: String,
    folder: String,
    without: &'a RowSet,
    /// The number that its first row has in that set.
    first_row: u64,
}

impl Remover<'_> {
    fn threads(&self) -> usize {
        self.settings.thread_count().min(MOST_THREADS)
    }

    fn check_in(&self, done: usize, all: usize) -> Result<()> {
        match (self.monitor)(done as u64, all as u64) {
            true => Ok(()),
            false => Err(Error::new(
                ErrorKind::Interrupted,
                "the run was interrupted",
            )),
        }
    }

    /// Where a column's type has changed, every file of the table is written again.
    pub fn changes(&self, new: &mut NewRows) -> Result<FileChanges> {
        let mut old_fields = self.table.schema.fields().iter().zip(new.schema.fields());
        let is_retyped = old_fields.any(|(old, new)| old.data_type() != new.data_type());
        let candidates = self.candidates(new, is_retyped)?;
        let replaced = self.find_replaced(new, &candidates)?;
        let mut rewrites = Vec::new();
        let mut removed = Vec::new();
        for (Candidate { file, .. }, without) in candidates.iter().zip(&replaced.old_rows) {
            if is_retyped || without.count() > 0 {
                rewrites.push(self.rewrite_of(file, without)?);
                removed.push(file.clone());
            }
        }
        let shelves = new.keys.iter().flat_map(|keys| &keys.shelves);
        let folders = shelves.map(|shelf| shelf.folder.as_str());
        let by_folder: HashMap<&str, &RowSet> = folders.zip(&replaced.new_rows).collect();
        let mut untouched = Vec::new();
        let first_rows = first_rows(&new.files);
        for (file, first_row) in std::mem::take(&mut new.files).into_iter().zip(first_rows) {
            let rows = first_row..first_row + file.rows;
            match by_folder.get(file.folder.as_str()) {
                Some(without) if without.has_any_of(rows) => rewrites.push(Rewrite {
                    name: file.staged.display().to_string(),
                    open: Box::new(move || {
                        Stored::of_path(&file.staged, UnpackBudget::unlimited())
                    }),
                    folder: file.folder,
                    without,
                    first_row,
                }),
                _ => untouched.push(file),
            }
        }
        let mut added = self.rewrite_all(&rewrites, new)?;
        added.extend(untouched);
        let source_name = |source: u32| Some(new.keys.as_ref()?.sources[source as usize].clone());
        Ok(FileChanges {
            added,
            removed,
            old_rows_replaced: replaced.old_rows.iter().map(RowSet::count).sum(),
            new_rows_replaced: replaced.new_rows.iter().map(RowSet::count).sum(),
            within_source: replaced
                .within_source
                .and_then(|(count, source)| Some((count, source_name(source)?))),
        })
    }

    /// The log's statistics rule the other files out.
    fn candidates(&self, new: &NewRows, takes_all: bool) -> Result<Vec<Candidate>> {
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

    fn find_replaced(&self, new: &NewRows, candidates: &[Candidate]) -> Result<Replaced> {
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
            .chain(keys.map(|own| &own.hashed))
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
            let end = runs.last().map_or(0, |(end, _)| *end);
            let mut row = first_rows[at];
            if row >= end {
                return Ok(());
            }
            let stored = Stored::of_path(&file.staged, UnpackBudget::unlimited())?;
            for batch in fitted_batches(&stored, &keys.encoder.schema)? {
                let batch = batch?;
                let own = keys.encoder.encode(batch.columns())?;
                let hashes = keys.encoder.hashes(&own);
                let start = row;
                let batch_end = end.min(start + batch.num_rows() as u64);
                while row < batch_end {
                    let (run_end, source) = runs[runs.partition_point(|(end, _)| *end <= row)];
                    let run_end = run_end.min(batch_end);
                    let rows = (row - start) as usize..(run_end - start) as usize;
                    lock(&store).extend(keyed_rows(&own, &hashes, rows, source, shelf, row))?;
                    row = run_end;
                }
                if row == end {
                    break;
                }
            }
            Ok(())
        })?;
        Ok(store
            .into_inner()
            .unwrap_or_else(std::sync::PoisonError::into_inner))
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
                let own = keys.encoder.encode(key_columns)?;
                let hashes = keys.encoder.hashes(&own);
                let rows = keyed_rows(&own, &hashes, 0..batch.num_rows(), 0, shelf, first);
                let likely: Vec<_> = rows.filter(|row| filter.may_have(row.hash())).collect();
                lock(old_keys).extend(likely.into_iter())?;
            }
            first += batch.num_rows() as u64;
        }
        Ok(gone)
    }

    fn open(&self, file: &TableFile, columns: Option<&[&str]>) -> Result<Stored> {
        let path = percent_encoding::percent_decode_str(&file.path).decode_utf8_lossy();
        if path.contains("://") || path.starts_with('/') || path.split('/').any(|part| part == "..")
        {
            return Err(Error::bad_input("it lies outside the table"));
        }
        self.place.open(&path, file.size, columns)
    }

    fn in_data_file(&self, error: Error, file: &TableFile) -> Error {
        error.in_file(Some(&format!("{}/{}", self.place.address(), file.path)))
    }

    fn rewrite_of<'a>(&'a self, file: &'a TableFile, without: &'a RowSet) -> Result<Rewrite<'a>> {
        if file.has_deletion_vector {
            let error = Error::bad_input("it has a deletion vector, so a load cannot rewrite it")
                .with_help("have the program that made it rewrite the file, as REORG TABLE does");
            return Err(self.in_data_file(error, file));
        }
        let level = |name: &&str| {
            let value = file.partition_values.get(*name);
            let number = value.and_then(|value| value.parse::<i32>().ok());
            format!(
                "{name}={}/",
                number.map_or(NO_VALUE.into(), |own| own.to_string())
            )
        };
        Ok(Rewrite {
            open: Box::new(|| self.open(file, None)),
            name: format!("{}/{}", self.place.address(), file.path),
            folder: partition_levels(&self.table.ledger)
                .iter()
                .map(level)
                .collect(),
            without,
            first_row: 0,
        })
    }

    fn rewrite_all(&self, rewrites: &[Rewrite<'_>], new: &NewRows) -> Result<Vec<DataFile>> {
        let encoder = Arc::new(GroupEncoder::new(
            &new.schema,
            PageOptions::of(self.settings),
        )?);
        let folder = new.staging.path();
        let files = in_parallel(self.threads(), rewrites.len(), |at| {
            self.check_in(at, rewrites.len())?;
            let rewrite = &rewrites[at];
            let path = folder.join(format!("rewritten-{at}{UNFINISHED}"));
            let writer = create_data_file(&path, encoder.clone())?;
            let in_file = |error: Error| error.in_file(Some(&rewrite.name));
            let stored = (rewrite.open)().map_err(in_file)?;
            let mut first = rewrite.first_row;
            let kept = fitted_batches(&stored, &new.schema)
                .map_err(in_file)?
                .map(|batch| {
                    let batch = batch.map_err(in_file)?;
                    let rows = first..first + batch.num_rows() as u64;
                    first = rows.end;
                    without_rows(batch, rewrite.without, rows)
                });
            write_all(&writer, kept)?;
            Box::new(writer).close(&new.schema)?;
            DataFile::of(path, rewrite.folder.clone(), &new.schema)
        })?;
        Ok(files.into_iter().flatten().collect())
    }
}

fn between(column: &str, (least, greatest): (Scalar, Scalar)) -> Predicate {
    let column = || Expression::column([column]);
    Predicate::and(
        column().ge(Expression::literal(least)),
        column().le(Expression::literal(greatest)),
    )
}

/// The number of each file's first row among the new rows of its partition.
fn first_rows(files: &[DataFile]) -> Vec<u64> {
    let mut rows_so_far: HashMap<&str, u64> = HashMap::new();
    let mut firsts = Vec::new();
    for file in files {
        let rows = rows_so_far.entry(&file.folder).or_default();
        firsts.push(*rows);
        *rows += file.rows;
    }
    firsts
}

fn column_names(schema: &Schema) -> Vec<&str> {
    let fields = schema.fields().iter();
    fields.map(|field| field.name().as_str()).collect()
}

/// A data file's rows in the columns of `schema`, whichever program wrote it and whatever columns the table had then.
fn fitted_batches(
    stored: &Stored,
    schema: &SchemaRef,
) -> Result<impl Iterator<Item = Result<RecordBatch>> + use<>> {
    let schema = schema.clone();
    let mut fitting = None;
    Ok(
        batches_of(stored, &column_names(&schema))?.map(move |batch| {
            let batch = batch?;
            let fitting =
                fitting.get_or_insert_with(|| Fitting::new(batch.schema_ref(), schema.clone()));
            fitting.fit(&batch)
        }),
    )
}

/// `rows` are the numbers that the batch's rows have in `without`.
fn without_rows(
    batch: RecordBatch,
    without: &RowSet,
    rows: std::ops::Range<u64>,
) -> Result<RecordBatch> {
    if !without.has_any_of(rows.clone()) {
        return Ok(batch);
    }
    let is_kept = |row: usize| !without.contains(rows.start + row as u64);
    let kept = arrow_buffer::BooleanBuffer::collect_bool(batch.num_rows(), is_kept);
    let kept = BooleanArray::new(kept, None);
    Ok(arrow_select::filter::filter_record_batch(&batch, &kept)?)
}
