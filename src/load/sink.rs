//! Takes converted rows to new data files, in the table's columns, and notes their keys on the way.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Schema, SchemaRef};

use super::columns::{Columns, Fitting};
use super::data_files::{DataFile, data_files_in};
use super::file_series::FileSeries;
use super::keys::new_keys::{KeyRecorder, NewKeys};
use super::ledger::Partitions;
use super::place::Staging;
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::bind::general::partition_zone;
use crate::bind::names::{find_name, require_name, split_names};
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink, cannot_be_amended};
use crate::settings::declared::Settings;
use crate::settings::values::OutputKind;
use crate::write::parquet::file::is_small_enough_to_amend;
use crate::write::parquet::group::GroupEncoder;
use crate::write::parquet::pages::PageOptions;
use crate::write::partitions::runs::{Partitioning, first_dated_column};
use crate::write::partitions::writer::PartitionWriter;
use crate::write::sink::Writer;
use crate::write::writer::FileKind;

/// The sink of one pass of a load.
pub struct TableSink<'a> {
    columns: &'a Columns<'a>,
    fitting: Fitting,
    source_column: usize,
    partitioning: Option<Partitioning>,
    keys: Option<KeyRecorder>,
    /// For each column, whether some row has had a value in it.
    has_values: Vec<AtomicBool>,
    writer: DataWriter,
    /// An earlier pass has noted the keys, and this one gets only the columns whose types have changed.
    is_amending: bool,
    staging: Staging,
}

/// What writes the data files.
enum DataWriter {
    Partitions(Box<PartitionWriter>),
    Series(Box<FileSeries>),
}

impl DataWriter {
    fn sink(&self) -> &dyn Sink {
        match self {
            DataWriter::Partitions(writer) => &**writer,
            DataWriter::Series(series) => &**series,
        }
    }
}

/// The rows that a load adds, before any are replaced.
pub struct NewRows {
    /// The table's columns from now on.
    pub schema: SchemaRef,
    pub files: Vec<DataFile>,
    pub keys: Option<NewKeys>,
    pub partitions: Option<Partitions>,
    /// The columns of text in which these rows have only nulls.
    pub blank_columns: BTreeSet<String>,
    pub staging: Staging,
}

impl NewRows {
    /// For a load that only removes rows, or only notes an empty file.
    pub fn none(schema: SchemaRef, staging: Staging) -> NewRows {
        let names = schema.fields().iter().map(|field| field.name().clone());
        NewRows {
            blank_columns: names.collect(),
            schema,
            files: Vec::new(),
            keys: None,
            partitions: None,
            staging,
        }
    }
}

impl<'a> TableSink<'a> {
    /// `produced` has the columns as they are converted. `partitions` are those of an earlier load.
    pub fn new(
        produced: &Schema,
        input_bytes: u64,
        columns: &'a Columns<'a>,
        partitions: Option<&Partitions>,
        settings: &Settings,
        staging: Staging,
    ) -> Result<TableSink<'a>> {
        let schema = columns.evolved(produced)?;
        let names = || schema.fields().iter().map(|field| field.name().as_str());
        let source_name = settings.table.source_column.as_deref().unwrap_or_default();
        let source_column = find_name(names(), source_name)
            .filter(|_| produced.fields().find(source_name).is_some())
            .ok_or_else(|| {
                Error::settings(message![
                    setting("sourceColumn"),
                    " names each row's file, and cannot be renamed"
                ])
            })?;
        let zone = partition_zone(settings)?;
        let partitioning = settings.table.partition_by.map(|period| Partitioning {
            period,
            zone,
            column: match partitions {
                Some(earlier) => find_name(names(), &earlier.column),
                None => first_dated_column(&schema),
            },
        });
        let key = split_names(names(), settings.table.key.as_deref().unwrap_or_default());
        let key = key
            .into_iter()
            .map(|name| require_name(names(), name, "key"));
        let key = key.collect::<Result<Vec<usize>>>()?;
        let keys =
            (!key.is_empty()).then(|| KeyRecorder::new(&schema, key, partitioning, staging.path()));
        let writer = match partitioning {
            Some(partitioning) => {
                let kind = FileKind {
                    kind: OutputKind::Parquet,
                    packing: None,
                    is_stream: false,
                };
                let folder = staging.path();
                DataWriter::Partitions(Box::new(PartitionWriter::new(
                    folder,
                    "part",
                    kind,
                    partitioning,
                    &schema,
                    settings,
                )?))
            }
            None => {
                let encoder = GroupEncoder::new(&schema, PageOptions::of(settings))?;
                // Only in a first load are the table's columns just those that are converted.
                let is_amendable = columns.schema.fields().is_empty()
                    && is_small_enough_to_amend(input_bytes, &schema);
                DataWriter::Series(Box::new(FileSeries::new(
                    staging.path(),
                    encoder,
                    is_amendable,
                )))
            }
        };
        Ok(TableSink {
            columns,
            has_values: names().map(|_| AtomicBool::new(false)).collect(),
            fitting: Fitting::new(produced, schema),
            source_column,
            partitioning,
            keys: keys.transpose()?,
            writer,
            is_amending: false,
            staging,
        })
    }

    /// All the rows of a batch come from one file.
    fn source_of(&self, batch: &RecordBatch) -> String {
        let position = self.fitting.positions[self.source_column];
        let names = position.and_then(|position| batch.column(position).as_string_opt::<i32>());
        names.map_or("", |names| names.value(0)).to_owned()
    }

    pub fn finish(self, threads: usize) -> Result<NewRows> {
        let schema = self.fitting.schema;
        match self.writer {
            DataWriter::Partitions(writer) => writer.close(&schema)?,
            DataWriter::Series(series) => series.close(&schema)?,
        };
        let columns = schema.fields().iter().zip(&self.has_values);
        let blank = columns.filter(|(field, has_values)| {
            *field.data_type() == DataType::Utf8 && !has_values.load(Ordering::Relaxed)
        });
        let partitions = self.partitioning.and_then(|partitioning| {
            Some(Partitions {
                period: partitioning.period,
                column: schema.field(partitioning.column?).name().clone(),
                time_zone_name: partitioning.zone.name.clone(),
            })
        });
        Ok(NewRows {
            files: data_files_in(&self.staging.path(), &schema, threads)?,
            keys: self.keys.map(KeyRecorder::finish),
            partitions,
            blank_columns: blank.map(|(field, _)| field.name().clone()).collect(),
            schema,
            staging: self.staging,
        })
    }
}

impl Sink for TableSink<'_> {
    fn group_size(&self) -> GroupSize {
        self.writer.sink().group_size()
    }

    /// Keys that were noted in another type would have to be noted again.
    fn can_be_amended(&self, wrong_fields: &[usize]) -> bool {
        let mut key = self.keys.iter().flat_map(KeyRecorder::columns);
        !key.any(|column| wrong_fields.contains(column))
            && self.writer.sink().can_be_amended(wrong_fields)
    }

    fn amended(self, produced: &SchemaRef, wrong_fields: Vec<usize>) -> Result<Self> {
        let DataWriter::Series(series) = self.writer else {
            return Err(cannot_be_amended());
        };
        let schema = self.columns.evolved(produced)?;
        Ok(TableSink {
            writer: DataWriter::Series(Box::new(series.amended(&schema, wrong_fields)?)),
            fitting: Fitting::new(produced, schema),
            is_amending: true,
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
        let mut fitted = Vec::new();
        let mut keys = Vec::new();
        for batch in batches.into_iter().filter(|batch| batch.num_rows() > 0) {
            let source = self.source_of(&batch);
            let batch = self.fitting.fit(&batch);
            let batch = batch.map_err(|error| error.in_file(Some(&source)))?;
            for (column, has_values) in batch.columns().iter().zip(&self.has_values) {
                if column.null_count() < column.len() {
                    has_values.store(true, Ordering::Relaxed);
                }
            }
            if let Some(recorder) = &self.keys
                && !self.is_amending
            {
                keys.push(recorder.prepare(&batch, source)?);
            }
            fitted.push(batch);
        }
        let write = self
            .writer
            .sink()
            .encode_and_start_writing(fitted, is_next)?;
        Ok(Box::new(move || {
            if let Some(recorder) = &self.keys {
                keys.into_iter()
                    .try_for_each(|keys| recorder.record(keys))?;
            }
            write()
        }))
    }
}
