//! Sorts rows into partitions by their first timestamp column. Any order of input gives one good file to a partition.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::direct::{DirectFiles, Sorted};
use super::names::{Partition, folder_of};
use super::runs::{Partitioning, Run};
use super::spool::{Batches, Destination, GROUP_BYTES, RowsByPartition, Spool};
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::sync::{in_parallel, lock};
use crate::base::wording::{counted, quoted};
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink};
use crate::settings::declared::Settings;
use crate::settings::values::OutputKind;
use crate::write::parquet::group::GroupEncoder;
use crate::write::parquet::pages::PageOptions;
use crate::write::sink::{Writer, output_error, write_all};
use crate::write::staged_folder::UNFINISHED;
use crate::write::writer::FileKind;

/// Fills a staged folder.
pub struct PartitionWriter {
    folder: PathBuf,
    file_name: String,
    kind: FileKind,
    settings: Settings,
    partitioning: Partitioning,
    /// It is the final one by the time that files are closed.
    schema: SchemaRef,
    /// Only Parquet has them.
    direct: Option<DirectFiles>,
    spool: Spool,
    warnings: Mutex<BTreeMap<Partition, Notice>>,
}

impl PartitionWriter {
    /// `stem` is the name of each partition's file, without its ending.
    pub fn new(
        folder: PathBuf,
        stem: &str,
        kind: FileKind,
        partitioning: Partitioning,
        schema: &SchemaRef,
        settings: &Settings,
    ) -> Result<PartitionWriter> {
        let mut names = schema.fields().iter().map(|field| field.name());
        if let Some(name) = names.find(|name| {
            partitioning
                .period
                .levels()
                .contains(&name.to_lowercase().as_str())
        }) {
            let reason = format!(
                "column {} has the name of a partition's folder, which readers would put in its place",
                quoted(name)
            );
            return Err(Error::settings(reason)
                .in_column(name)
                .with_help(message!["give it another name with ", setting("rename")]));
        }
        let packing = kind
            .packing
            .map(|packing| format!(".{}", packing.ending()))
            .unwrap_or_default();
        let encoder = (kind.kind == OutputKind::Parquet)
            .then(|| GroupEncoder::new(schema, PageOptions::of(settings)));
        Ok(PartitionWriter {
            direct: encoder.transpose()?.map(DirectFiles::new),
            spool: Spool::new(&folder, 0)?,
            folder,
            file_name: format!("{stem}.{}{packing}{UNFINISHED}", kind.kind.word()),
            kind,
            settings: settings.clone(),
            partitioning,
            schema: schema.clone(),
            warnings: Mutex::default(),
        })
    }

    /// Opens the file in a folder for writing at its end, and makes both if need be.
    fn open_file(&self, folder: &Path) -> Result<File> {
        let open = || {
            File::options()
                .create(true)
                .append(true)
                .open(folder.join(&self.file_name))
        };
        fs::create_dir_all(folder)
            .and_then(|()| open())
            .map_err(output_error)
    }

    fn runs(&self, batch: &RecordBatch) -> Result<Vec<Run>> {
        self.partitioning.runs(batch.columns())
    }

    fn encode_directly<'a>(
        &'a self,
        direct: &'a DirectFiles,
        sorted: Sorted,
    ) -> Result<OrderedWrite<'a>> {
        let pieces = self.spool.deal(&sorted.for_spool, self)?;
        Ok(Box::new(move || {
            let mut refused = Vec::new();
            for share in sorted.shares {
                let folder = folder_of(&self.folder, share.partition, self.partitioning.period);
                refused.extend(direct.append(share, || self.open_file(&folder))?);
            }
            self.spool.store(pieces)?;
            self.spool.store(self.spool.deal(&refused, self)?)
        }))
    }
}

impl Destination for PartitionWriter {
    fn rows_by_partition(&self, batch: &RecordBatch) -> Result<RowsByPartition> {
        let mut all = RowsByPartition::new();
        for Run { partition, rows } in self.runs(batch)? {
            all.entry(partition)
                .or_default()
                .extend(rows.start as u32..rows.end as u32);
        }
        Ok(all)
    }

    fn write_partition(&self, partition: Partition, batches: Batches<'_>) -> Result<()> {
        let file = self.open_file(&folder_of(
            &self.folder,
            partition,
            self.partitioning.period,
        ))?;
        let writer = match &self.direct {
            Some(direct) => Box::new(direct.resume(partition, file)?),
            None => self
                .kind
                .open(Box::new(file), &self.schema, &self.settings)?,
        };
        write_all(&*writer, batches)?;
        let warnings = writer.close(&self.schema)?;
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
            enough_rows: 1 << 18,
            bytes: GROUP_BYTES,
        }
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        if let Some(direct) = &self.direct
            && let Some(sorted) = direct.sort(&batches, |batch| self.runs(batch))?
        {
            return self.encode_directly(direct, sorted);
        }
        let pieces = self.spool.deal(&batches, self)?;
        Ok(Box::new(move || {
            self.direct.iter().for_each(DirectFiles::end);
            self.spool.store(pieces)
        }))
    }
}

impl Writer for PartitionWriter {
    fn close(mut self: Box<Self>, schema: &SchemaRef) -> Result<Vec<Notice>> {
        if self.partitioning.column.is_none() {
            let reason = message![
                setting("partitionBy"),
                " needs a column of timestamps or dates, and the result has none"
            ];
            return Err(Error::bad_input(reason)
                .with_help(message!["name one with ", setting("timestampColumn")]));
        }
        self.schema = schema.clone();
        let bins = self.spool.take_bins();
        let started = || {
            self.direct
                .as_ref()
                .map(DirectFiles::started)
                .unwrap_or_default()
        };
        if bins.is_empty() && started().is_empty() {
            let file = Box::new(self.open_file(&self.folder)?);
            return self.kind.open(file, schema, &self.settings)?.close(schema);
        }
        let threads = self.settings.thread_count();
        in_parallel(threads, bins.len(), |index| {
            self.spool.write_bin(&bins[index], &*self)
        })?;
        let unended = started();
        in_parallel(threads, unended.len(), |index| {
            self.write_partition(unended[index], &mut std::iter::empty())
        })?;
        let warnings = lock(&self.warnings);
        let count = counted(warnings.len() as u64, "partition");
        let first = warnings.values().next().cloned();
        Ok(Vec::from_iter(first.map(|first| {
            first.after(format!("in {count}, such as the first: "))
        })))
    }
}
