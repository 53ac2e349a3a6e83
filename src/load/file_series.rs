//! The new data files of a table without partitions, written one after another.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::data_files::create_data_file;
use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::base::sync::lock;
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink, nothing_to_write};
use crate::write::parquet::file::{ParquetWriter, PlacedGroups, row_group_size};
use crate::write::parquet::group::GroupEncoder;
use crate::write::sink::{Writer, output_error, row_count};
use crate::write::staged_folder::UNFINISHED;

/// An update rewrites whole files, so a new one is started at this size.
const FULL_FILE_BYTES: u64 = 64 << 20;

/// Writes rows to one file after another.
pub struct FileSeries {
    folder: PathBuf,
    encoder: Arc<GroupEncoder>,
    role: Role,
    full_file_bytes: u64,
    state: Mutex<State>,
}

/// What a series has to do with an amendment.
enum Role {
    Plain,
    /// It keeps what a later series needs to copy its columns.
    Amendable,
    /// It replaces each file of an earlier series, whose fields are right but for these.
    Amending(Vec<usize>),
}

/// It changes only in the order of the rows.
#[derive(Default)]
struct State {
    open: Option<ParquetWriter>,
    files_made: usize,
    /// Kept only for an amendment: this series' files, or those of the earlier one that have yet to be replaced.
    closed: VecDeque<ClosedFile>,
}

/// A file that columns can be copied from.
struct ClosedFile {
    path: PathBuf,
    groups: PlacedGroups,
}

impl FileSeries {
    pub fn new(folder: PathBuf, encoder: GroupEncoder, is_amendable: bool) -> FileSeries {
        FileSeries {
            folder,
            encoder: Arc::new(encoder),
            role: if is_amendable {
                Role::Amendable
            } else {
                Role::Plain
            },
            full_file_bytes: FULL_FILE_BYTES,
            state: Mutex::default(),
        }
    }

    fn last_path(&self, state: &State) -> PathBuf {
        self.folder
            .join(format!("{:08}{UNFINISHED}", state.files_made))
    }

    fn open_file(&self, state: &mut State) -> Result<ParquetWriter> {
        state.files_made += 1;
        let path = self.last_path(state);
        let writer = create_data_file(&path, self.encoder.clone())?;
        Ok(match &self.role {
            Role::Plain => writer,
            Role::Amendable => writer.amendable(File::open(&path).map_err(output_error)?),
            Role::Amending(wrong_fields) => {
                let earlier = state
                    .closed
                    .front_mut()
                    .ok_or_else(Error::some_input_changed)?;
                let file = File::open(&earlier.path).map_err(output_error)?;
                writer.amending(
                    file,
                    std::mem::take(&mut earlier.groups),
                    wrong_fields.clone(),
                )
            }
        })
    }

    fn close_file(&self, state: &mut State) -> Result<()> {
        let Some(writer) = state.open.take() else {
            return Ok(());
        };
        let groups = writer.take_groups();
        Box::new(writer).close(&self.encoder.schema)?;
        match self.role {
            Role::Plain => {}
            Role::Amendable => {
                let path = self.last_path(state);
                state.closed.push_back(ClosedFile { path, groups });
            }
            Role::Amending(_) => {
                let earlier = state
                    .closed
                    .pop_front()
                    .ok_or_else(Error::some_input_changed)?;
                fs::remove_file(earlier.path).map_err(output_error)?;
            }
        }
        Ok(())
    }

    /// Lets `write` add a row group to the current file. All earlier groups must have been written.
    fn append(&self, write: impl FnOnce(&ParquetWriter) -> Result<()>) -> Result<()> {
        let state = &mut *lock(&self.state);
        let writer = match state.open.take() {
            Some(writer) => writer,
            None => self.open_file(state)?,
        };
        write(&writer)?;
        let is_full = match self.role {
            Role::Amending(_) => writer.has_copied_all(),
            Role::Plain | Role::Amendable => writer.size() >= self.full_file_bytes,
        };
        state.open = Some(writer);
        if is_full {
            self.close_file(state)?;
        }
        Ok(())
    }

    fn encode_and_append(&self, batches: Vec<RecordBatch>) -> Result<()> {
        self.append(|writer| writer.encode_and_start_writing(batches, &|| true)?())
    }
}

impl Sink for FileSeries {
    fn group_size(&self) -> GroupSize {
        row_group_size(&self.encoder.schema)
    }

    fn can_be_amended(&self, _wrong_fields: &[usize]) -> bool {
        matches!(self.role, Role::Amendable)
    }

    /// The new series lies in the same folder, and replaces this one's files one by one.
    fn amended(self, schema: &SchemaRef, wrong_fields: Vec<usize>) -> Result<FileSeries> {
        self.close_file(&mut lock(&self.state))?;
        Ok(FileSeries {
            encoder: Arc::new(GroupEncoder::new(schema, self.encoder.options)?),
            role: Role::Amending(wrong_fields),
            ..self
        })
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        self.encode_and_start_writing(batches, &|| false)
    }

    fn encode_and_start_writing(
        &self,
        batches: Vec<RecordBatch>,
        is_next: &dyn Fn() -> bool,
    ) -> Result<OrderedWrite<'_>> {
        let rows = row_count(&batches);
        if rows == 0 {
            return Ok(nothing_to_write());
        } else if is_next() {
            return self.encode_and_append(batches).map(|()| nothing_to_write());
        } else if matches!(self.role, Role::Amending(_)) {
            // Which file the group copies from is known only in its turn, and it has little to encode.
            return Ok(Box::new(move || self.encode_and_append(batches)));
        }
        let fields = self.encoder.held_fields(batches)?;
        Ok(Box::new(move || {
            self.append(|writer| writer.append_held(rows, fields))
        }))
    }
}

impl Writer for FileSeries {
    fn close(self: Box<Self>, _schema: &SchemaRef) -> Result<Vec<Notice>> {
        let state = &mut *lock(&self.state);
        if matches!(self.role, Role::Amending(_)) && !state.closed.is_empty() {
            return Err(Error::some_input_changed());
        }
        self.close_file(state).map(|()| Vec::new())
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use arrow_array::{ArrayRef, Int64Array, StringArray};
    use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

    use super::*;
    use crate::settings::declared::Settings;
    use crate::write::parquet::pages::PageOptions;

    const GROUPS: i64 = 7;

    fn numbers(group: i64) -> ArrayRef {
        Arc::new(Int64Array::from_iter_values(group * 100..(group + 1) * 100))
    }

    fn texts(group: i64) -> ArrayRef {
        Arc::new(StringArray::from_iter_values(
            (0..100).map(|row| format!("{group}-{row}")),
        ))
    }

    fn batch(kept: ArrayRef, retyped: ArrayRef) -> RecordBatch {
        RecordBatch::try_from_iter_with_nullable([("kept", kept, true), ("retyped", retyped, true)])
            .unwrap()
    }

    fn encoder_for(batch: &RecordBatch) -> GroupEncoder {
        GroupEncoder::new(&batch.schema(), PageOptions::of(&Settings::default())).unwrap()
    }

    /// Every other group is encoded before its turn, as on another thread.
    fn write(series: &FileSeries, batches: &[RecordBatch]) -> Result<()> {
        for (number, batch) in batches.iter().enumerate() {
            series.encode_and_start_writing(vec![batch.clone()], &|| number % 2 == 0)?()?;
        }
        Ok(())
    }

    /// Writes numbers in several files, and then `groups` of texts in place of one of their columns.
    fn amend(folder: &Path, groups: i64) -> Result<()> {
        let first = Vec::from_iter((0..GROUPS).map(|group| batch(numbers(group), numbers(group))));
        let series = FileSeries {
            full_file_bytes: 2500,
            ..FileSeries::new(folder.to_owned(), encoder_for(&first[0]), true)
        };
        write(&series, &first)?;
        let nulls = || Arc::new(Int64Array::new_null(100));
        let second = Vec::from_iter((0..groups).map(|group| batch(nulls(), texts(group))));
        let series = series.amended(&second[0].schema(), vec![1])?;
        write(&series, &second)?;
        Box::new(series).close(&second[0].schema()).map(drop)
    }

    #[test]
    fn an_amendment_replaces_each_file_and_keeps_its_other_columns() {
        let folder = tempfile::tempdir().unwrap();
        amend(folder.path(), GROUPS).unwrap();
        let mut paths = Vec::from_iter(
            fs::read_dir(&folder)
                .unwrap()
                .map(|entry| entry.unwrap().path()),
        );
        paths.sort();
        assert!((2..GROUPS as usize).contains(&paths.len()), "{paths:?}");
        let read = |path| {
            let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(path).unwrap());
            reader.unwrap().with_batch_size(100).build().unwrap()
        };
        let found = Vec::from_iter(paths.iter().flat_map(read).map(|batch| batch.unwrap()));
        let expected = (0..GROUPS).map(|group| batch(numbers(group), texts(group)));
        assert_eq!(found, Vec::from_iter(expected));
    }

    #[test]
    fn an_amendment_of_another_length_fails() {
        for groups in [GROUPS - 1, GROUPS + 1] {
            let error = amend(tempfile::tempdir().unwrap().path(), groups).unwrap_err();
            assert!(error.to_string().contains("an input changed"), "{error}");
        }
    }
}
