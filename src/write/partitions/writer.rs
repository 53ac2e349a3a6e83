//! Sorts rows into partitions by their first timestamp column. Any order of input gives one good file to a partition.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, SchemaRef};

use super::names::{Partition, folder_of, levels, partition_of};
use super::spool::{Batches, Destination, GROUP_BYTES, RowsByPartition, Spool};
use crate::base::civil::DAY;
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::sync::{in_parallel, lock};
use crate::base::wording::{counted, quoted};
use crate::bind::filter::FineInstants;
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink};
use crate::settings::declared::Settings;
use crate::settings::values::Period;
use crate::write::sink::{Writer, output_error, write_all};
use crate::write::staged_folder::UNFINISHED;
use crate::write::writer::FileKind;

/// Fills a staged folder.
pub struct PartitionWriter {
    folder: PathBuf,
    file_name: String,
    kind: FileKind,
    settings: Settings,
    period: Period,
    /// It is the final one by the time that files are written.
    schema: SchemaRef,
    column: Option<usize>,
    spool: Spool,
    warnings: Mutex<BTreeMap<Partition, Notice>>,
}

impl PartitionWriter {
    /// `stem` is the name of each partition's file, without its ending.
    pub fn new(
        folder: PathBuf,
        stem: &str,
        kind: FileKind,
        period: Period,
        schema: &SchemaRef,
        settings: &Settings,
    ) -> Result<PartitionWriter> {
        let mut names = schema.fields().iter().map(|field| field.name());
        if let Some(name) =
            names.find(|name| levels(period).contains(&name.to_lowercase().as_str()))
        {
            let reason = format!(
                "column {} has the name of a partition's folder, which readers would put in its place",
                quoted(name)
            );
            return Err(Error::settings(reason)
                .with_help(message!["give it another name with ", setting("rename")]));
        }
        let packing = kind
            .packing
            .map(|packing| format!(".{}", packing.ending()))
            .unwrap_or_default();
        Ok(PartitionWriter {
            spool: Spool::new(&folder, 0)?,
            folder,
            file_name: format!("{stem}.{}{packing}{UNFINISHED}", kind.kind.word()),
            kind,
            settings: settings.clone(),
            period,
            schema: schema.clone(),
            column: schema.fields().iter().position(|field| {
                matches!(
                    field.data_type(),
                    DataType::Timestamp(_, Some(_)) | DataType::Date32
                )
            }),
            warnings: Mutex::default(),
        })
    }

    fn write_file(&self, folder: &Path, batches: Batches<'_>) -> Result<Vec<Notice>> {
        let file = fs::create_dir_all(folder)
            .and_then(|()| File::create(folder.join(&self.file_name)))
            .map_err(output_error)?;
        let writer = self
            .kind
            .open(Box::new(file), &self.schema, &self.settings)?;
        write_all(&*writer, batches)?;
        writer.close(&self.schema)
    }
}

impl Destination for PartitionWriter {
    fn rows_by_partition(&self, batch: &RecordBatch) -> Result<RowsByPartition> {
        let mut rows = RowsByPartition::new();
        let Some(column) = self.column else {
            return Ok(rows);
        };
        let instants = FineInstants::of(batch.column(column))?.millis;
        let days = instants
            .iter()
            .map(|millis| millis.map(|millis| millis.div_euclid(DAY)));
        let mut start = 0;
        for run in Vec::from_iter(days).chunk_by(|a, b| a == b) {
            let partition = run[0].map(|day| partition_of(day, self.period));
            rows.entry(partition)
                .or_default()
                .extend(start..start + run.len() as u32);
            start += run.len() as u32;
        }
        Ok(rows)
    }

    fn write_partition(&self, partition: Partition, batches: Batches<'_>) -> Result<()> {
        let folder = folder_of(&self.folder, partition, self.period);
        let warnings = self.write_file(&folder, batches)?;
        lock(&self.warnings).extend(warnings.into_iter().map(|warning| (partition, warning)));
        Ok(())
    }

    fn folder(&self) -> &Path {
        &self.folder
    }
}

impl Sink for PartitionWriter {
    fn group_size(&self) -> GroupSize {
        GroupSize {
            rows: 1 << 18,
            bytes: GROUP_BYTES,
        }
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        let pieces = self.spool.deal(&batches, self)?;
        Ok(Box::new(move || self.spool.store(pieces)))
    }
}

impl Writer for PartitionWriter {
    fn close(mut self: Box<Self>, schema: &SchemaRef) -> Result<Vec<Notice>> {
        if self.column.is_none() {
            let reason = message![
                setting("partitionBy"),
                " needs a column of timestamps or dates, and the result has none"
            ];
            return Err(Error::bad_input(reason)
                .with_help(message!["name one with ", setting("timestampColumn")]));
        }
        self.schema = schema.clone();
        let bins = self.spool.take_bins();
        if bins.is_empty() {
            return self.write_file(&self.folder, &mut std::iter::empty());
        }
        let write = |index: usize| self.spool.write_bin(&bins[index], &*self);
        in_parallel(self.settings.thread_count(), bins.len(), write)?;
        let warnings = lock(&self.warnings);
        let count = counted(warnings.len() as u64, "partition");
        let first = warnings.values().next().cloned();
        Ok(Vec::from_iter(first.map(|first| {
            first.after(format!("in {count}, such as the first: "))
        })))
    }
}
