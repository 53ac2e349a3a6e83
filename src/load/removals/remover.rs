//! What the search for replaced rows and the rewriting of their files share.

use std::collections::{BTreeSet, HashMap};

use arrow_array::RecordBatch;
use arrow_schema::{Schema, SchemaRef};

use crate::base::error::{Error, Result};
use crate::load::columns::Fitting;
use crate::load::data_files::DataFile;
use crate::load::delta::log::{Log, TableFile};
use crate::load::place::Place;
use crate::load::table::Table;
use crate::pipeline::ends::Monitor;
use crate::read::stored::Stored;
use crate::settings::declared::Settings;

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

impl Remover<'_> {
    pub(super) fn threads(&self) -> usize {
        self.settings.thread_count().min(MOST_THREADS)
    }

    pub(super) fn check_in(&self, done: usize, all: usize) -> Result<()> {
        if (self.monitor)(done as u64, all as u64) {
            Ok(())
        } else {
            Err(Error::interrupted())
        }
    }

    pub(super) fn open(&self, file: &TableFile, columns: Option<&[&str]>) -> Result<Stored> {
        let path = percent_encoding::percent_decode_str(&file.path).decode_utf8_lossy();
        if path.contains("://") || path.starts_with('/') || path.split('/').any(|part| part == "..")
        {
            return Err(Error::bad_input("it lies outside the table"));
        }
        self.place.open(&path, file.size, columns)
    }

    /// What messages call a data file.
    pub(super) fn name_of(&self, file: &TableFile) -> String {
        format!("{}/{}", self.place.address(), file.path)
    }

    pub(super) fn in_data_file(&self, error: Error, file: &TableFile) -> Error {
        error.in_file(Some(&self.name_of(file)))
    }
}

/// The number of each file's first row among the new rows of its partition.
pub(super) fn first_rows(files: &[DataFile]) -> Vec<u64> {
    let mut rows_so_far: HashMap<&str, u64> = HashMap::new();
    let mut firsts = Vec::new();
    for file in files {
        let rows = rows_so_far.entry(&file.folder).or_default();
        firsts.push(*rows);
        *rows += file.rows;
    }
    firsts
}

pub(super) fn column_names(schema: &Schema) -> Vec<&str> {
    let fields = schema.fields().iter();
    fields.map(|field| field.name().as_str()).collect()
}

/// Gives the batches of one data file the columns of `schema`, whichever program wrote it and whatever columns the
/// table had then.
pub(super) fn fitter(schema: &SchemaRef) -> impl FnMut(RecordBatch) -> Result<RecordBatch> {
    let mut fitting = None;
    move |batch| {
        let new = || Fitting::new(batch.schema_ref(), schema.clone());
        fitting.get_or_insert_with(new).fit(&batch)
    }
}
