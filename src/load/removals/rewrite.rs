//! Writes files again without their replaced rows, and in the table's new types.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::{BooleanArray, RecordBatch};

use super::remover::{Remover, column_names, first_rows, fitter};
use super::search::Candidate;
use crate::base::error::{Error, Result};
use crate::base::sync::in_parallel;
use crate::load::data_files::{DataFile, create_data_file};
use crate::load::delta::log::TableFile;
use crate::load::keys::replaced::ReplacedWithinSource;
use crate::load::keys::replaced::RowSet;
use crate::load::sink::NewRows;
use crate::load::table::partition_levels;
use crate::read::budget::UnpackBudget;
use crate::read::columnar::parquet::batches_of;
use crate::read::stored::Stored;
use crate::write::parquet::group::GroupEncoder;
use crate::write::parquet::pages::PageOptions;
use crate::write::partitions::names::NO_VALUE;
use crate::write::sink::{Writer, output_error, write_all};
use crate::write::staged_folder::UNFINISHED;

/// The files that a commit adds and removes.
pub struct FileChanges {
    pub added: Vec<DataFile>,
    pub removed: Vec<TableFile>,
    /// Of the rows that the table had.
    pub old_rows_replaced: u64,
    pub new_rows_replaced: u64,
    pub within_source: Option<ReplacedWithinSource<String>>,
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
    /// Where a column's type has changed, every file of the table is written again.
    pub fn changes(&self, new: &mut NewRows, is_retyped: bool) -> Result<FileChanges> {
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
        let mut outdated = Vec::new();
        let first_rows = first_rows(&new.files);
        for (file, first_row) in std::mem::take(&mut new.files).into_iter().zip(first_rows) {
            let rows = first_row..first_row + file.rows;
            match by_folder.get(file.folder.as_str()) {
                Some(without) if without.has_any_of(rows) => {
                    outdated.push(file.staged.clone());
                    rewrites.push(Rewrite {
                        name: file.staged.display().to_string(),
                        open: Box::new(move || {
                            Stored::of_path(&file.staged, UnpackBudget::unlimited())
                        }),
                        folder: file.folder,
                        without,
                        first_row,
                    });
                }
                _ => untouched.push(file),
            }
        }
        let mut added = self.rewrite_all(&rewrites, new)?;
        added.extend(untouched);
        // They would move into the table with their folders.
        outdated
            .iter()
            .try_for_each(std::fs::remove_file)
            .map_err(output_error)?;
        let source_name = |source: u32| Some(new.keys.as_ref()?.sources[source as usize].clone());
        Ok(FileChanges {
            added,
            removed,
            old_rows_replaced: replaced.old_rows.iter().map(RowSet::count).sum(),
            new_rows_replaced: replaced.new_rows.iter().map(RowSet::count).sum(),
            within_source: replaced.within_source.and_then(|within| {
                Some(ReplacedWithinSource {
                    rows: within.rows,
                    first_source: source_name(within.first_source)?,
                })
            }),
        })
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
                number.map_or(NO_VALUE.into(), |number| number.to_string())
            )
        };
        Ok(Rewrite {
            open: Box::new(|| self.open(file, None)),
            name: self.name_of(file),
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
            let mut fit = fitter(&new.schema);
            let batches = batches_of(&stored, &column_names(&new.schema)).map_err(in_file)?;
            // Rows go before the rest is fitted, as one that goes may not fit.
            let kept = batches.map(|batch| {
                let batch = batch.map_err(in_file)?;
                let rows = first..first + batch.num_rows() as u64;
                first = rows.end;
                fit(without_rows(batch, rewrite.without, rows)?).map_err(in_file)
            });
            write_all(&writer, kept)?;
            Box::new(writer).close(&new.schema)?;
            DataFile::of(path, rewrite.folder.clone(), &new.schema)
        })?;
        Ok(files.into_iter().flatten().collect())
    }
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
