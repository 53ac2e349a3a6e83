//! The sink that writes an output file, or a folder of partitions, out of sight.

use std::path::Path;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::target::Staged;
use crate::base::error::Result;
use crate::base::notice::Notice;
use crate::bind::general::partition_zone;
use crate::pipeline::ends::{GroupSize, OrderedWrite, Sink, cannot_be_amended};
use crate::settings::declared::Settings;
use crate::settings::values::OutputKind;
use crate::write::parquet::file::{ParquetWriter, is_small_enough_to_amend};
use crate::write::parquet::pages::PageOptions;
use crate::write::partitions::runs::{Partitioning, first_dated_column};
use crate::write::partitions::writer::PartitionWriter;
use crate::write::sink::Writer;
use crate::write::writer::{FileKind, buffered};

/// One pass's output. Dropping it leaves the target as it was.
pub struct OutputSink<'a> {
    writer: OutputWriter,
    staged: Staged,
    target: &'a Path,
}

/// Only a single Parquet file can have a column written anew.
enum OutputWriter {
    Amendable(Box<ParquetWriter>),
    Other(Box<dyn Writer>),
}

impl<'a> OutputSink<'a> {
    pub fn open(
        target: &'a Path,
        kind: FileKind,
        schema: &SchemaRef,
        settings: &Settings,
        input_bytes: u64,
    ) -> Result<OutputSink<'a>> {
        let period = settings.table.partition_by;
        let staged = match period {
            Some(_) => Staged::for_folder(target)?,
            None => Staged::for_file(target)?,
        };
        let writer = if let Some((period, (folder, stem))) = period.zip(staged.folder()) {
            let partitioning = Partitioning {
                period,
                zone: partition_zone(settings)?,
                column: first_dated_column(schema),
            };
            let writer = PartitionWriter::new(folder, &stem, kind, partitioning, schema, settings)?;
            OutputWriter::Other(Box::new(writer))
        } else if kind.kind == OutputKind::Parquet && is_small_enough_to_amend(input_bytes, schema)
        {
            let out = buffered(Box::new(staged.file()?));
            let writer = ParquetWriter::new(out, schema, PageOptions::of(settings))?;
            OutputWriter::Amendable(Box::new(writer.amendable(staged.file()?)))
        } else {
            OutputWriter::Other(kind.open(Box::new(staged.file()?), schema, settings)?)
        };
        Ok(OutputSink {
            writer,
            staged,
            target,
        })
    }

    /// Ends the output under the final schema. Returns it, ready to be put in place, with any warnings.
    pub fn close(self, schema: &SchemaRef) -> Result<(Staged, Vec<Notice>)> {
        let mut warnings = match self.writer {
            OutputWriter::Amendable(writer) => writer.close(schema)?,
            OutputWriter::Other(writer) => writer.close(schema)?,
        };
        warnings.extend(self.staged.lost_partitions(self.target)?);
        Ok((self.staged, warnings))
    }

    fn writer(&self) -> &dyn Writer {
        match &self.writer {
            OutputWriter::Amendable(writer) => &**writer,
            OutputWriter::Other(writer) => &**writer,
        }
    }
}

impl Sink for OutputSink<'_> {
    fn group_size(&self) -> GroupSize {
        self.writer().group_size()
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        self.writer().encode(batches)
    }

    fn encode_and_start_writing(
        &self,
        batches: Vec<RecordBatch>,
        is_next: &dyn Fn() -> bool,
    ) -> Result<OrderedWrite<'_>> {
        self.writer().encode_and_start_writing(batches, is_next)
    }

    fn writes_schema_first(&self) -> bool {
        self.writer().writes_schema_first()
    }

    fn can_be_amended(&self, _wrong_fields: &[usize]) -> bool {
        matches!(self.writer, OutputWriter::Amendable(_))
    }

    fn amended(self, schema: &SchemaRef, wrong_fields: Vec<usize>) -> Result<Self> {
        let OutputWriter::Amendable(earlier) = self.writer else {
            return Err(cannot_be_amended());
        };
        let staged = Staged::for_file(self.target)?;
        let out = buffered(Box::new(staged.file()?));
        let writer = earlier.amended_into(out, schema, wrong_fields)?;
        Ok(OutputSink {
            writer: OutputWriter::Other(Box::new(writer)),
            staged,
            target: self.target,
        })
    }
}
