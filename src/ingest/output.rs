//! From files to an output, whole or not at all.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::files::FileFeed;
use super::target::Staged;
use crate::base::error::{Error, Result};
use crate::bind::general::partition_zone;
use crate::pipeline::ends::{Feed, GroupSize, Monitor, OrderedWrite, Sink};
use crate::pipeline::memory::Collector;
use crate::report::model::Report;
use crate::run::passes::{Amendment, OpenSink, VerifiedRun};
use crate::run::whole::{Purpose, replay, run_feed};
use crate::settings::declared::Settings;
use crate::settings::values::OutputKind;
use crate::write::parquet::file::{ParquetWriter, is_small_enough_to_amend};
use crate::write::parquet::pages::PageOptions;
use crate::write::partitions::runs::{Partitioning, first_dated_column};
use crate::write::partitions::writer::PartitionWriter;
use crate::write::sink::Writer;
use crate::write::staged::{is_stream, open_stream};
use crate::write::writer::{FileKind, buffered};

/// A sink, and the file that keeps its rejected records.
struct WithRejects<S: ?Sized> {
    rejects: Option<(Staged, File)>,
    sink: Box<S>,
}

impl<S: Sink + ?Sized> Sink for WithRejects<S> {
    fn group_size(&self) -> GroupSize {
        self.sink.group_size()
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        self.sink.encode(batches)
    }

    fn encode_and_start_writing(
        &self,
        batches: Vec<RecordBatch>,
        is_next: &dyn Fn() -> bool,
    ) -> Result<OrderedWrite<'_>> {
        self.sink.encode_and_start_writing(batches, is_next)
    }

    fn writes_schema_first(&self) -> bool {
        self.sink.writes_schema_first()
    }

    fn can_be_amended(&self, wrong_fields: &[usize]) -> bool {
        self.rejects.is_none() && self.sink.can_be_amended(wrong_fields)
    }

    fn keeps_rejects(&self) -> bool {
        self.rejects.is_some()
    }

    fn reject(&self, json_lines: &[u8]) -> Result<()> {
        self.rejects.iter().try_for_each(|(_, file)| {
            (&*file)
                .write_all(json_lines)
                .map_err(|error| Error::io("write the rejects", error))
        })
    }
}

/// What a run needs besides its inputs.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub settings: &'a Settings,
    pub purpose: Purpose,
    pub monitor: &'a Monitor,
    pub rejects: Option<&'a Path>,
}

/// A finished run whose files have yet to be put in place.
pub struct UncommittedRun {
    pub report: Report,
    staged: Vec<Staged>,
}

impl UncommittedRun {
    /// For a load that converts nothing. It leaves an earlier run's rejects, which no run would find again.
    #[cfg(feature = "delta")]
    pub fn of_report(report: Report) -> UncommittedRun {
        UncommittedRun {
            report,
            staged: Vec::new(),
        }
    }

    pub fn commit(self) -> Result<Report> {
        self.staged
            .into_iter()
            .try_for_each(Staged::commit)
            .map(|()| self.report)
    }
}

impl Run<'_> {
    fn with_rejects<S: ?Sized>(self, sink: Box<S>) -> Result<WithRejects<S>> {
        let open = |path| {
            Staged::for_file(path).and_then(|staged| staged.file().map(|file| (staged, file)))
        };
        Ok(WithRejects {
            rejects: self.rejects.map(open).transpose()?,
            sink,
        })
    }

    /// Converts every file that does not fail into the sink that `open` makes, and gives the report.
    fn convert<S: Sink + ?Sized>(
        self,
        feed: &mut FileFeed,
        open: OpenSink<'_, WithRejects<S>>,
    ) -> Result<(WithRejects<S>, VerifiedRun, Report)> {
        feed.retrying(|feed| {
            let (sink, run) = run_feed(feed, self.settings, self.purpose, self.monitor, open)?;
            let mut report = run.report()?;
            report.add(feed.changed_files())?;
            Ok((sink, run, report))
        })
    }

    /// Converts everything into a sink that makes no file.
    pub fn collect<S: Sink>(
        self,
        feed: &mut FileFeed,
        open: impl Fn() -> S,
    ) -> Result<(S, VerifiedRun, UncommittedRun)> {
        let (sink, run, mut pending) = self.convert_into(feed, |_, _| Ok(open()))?;
        feed.report_failures(&mut pending.report)?;
        Ok((sink, run, pending))
    }

    /// As [`Run::collect`] for any sink, but the report leaves the skipped files out.
    pub fn convert_into<S: Sink>(
        self,
        feed: &mut FileFeed,
        open: impl Fn(&SchemaRef, Option<Amendment<S>>) -> Result<S>,
    ) -> Result<(S, VerifiedRun, UncommittedRun)> {
        let (WithRejects { rejects, sink }, run, report) =
            self.convert(feed, &mut |schema, amendment| {
                let amendment = amendment.map(|Amendment { sink, fields }| Amendment {
                    sink: *sink.sink,
                    fields,
                });
                self.with_rejects(Box::new(open(schema, amendment)?))
            })?;
        let pending = UncommittedRun {
            report,
            staged: Vec::from_iter(rejects.map(|(staged, _)| staged)),
        };
        Ok((*sink, run, pending))
    }

    pub fn ingest(self, feed: &mut FileFeed, output: &Path) -> Result<UncommittedRun> {
        let kind = FileKind::of(output, self.settings)?;
        // With stages, the result waits in a temporary file, so that nothing is sorted twice.
        let mut pending = match self.settings.table.partition_by.is_none()
            && !self.settings.has_stages()
            && (output == Path::new("-") || is_stream(output))
        {
            true => self.stream(feed, output, kind),
            false => self.stage(feed, output, kind),
        }?;
        pending.report.add(kind.unused_settings(self.settings))?;
        Ok(pending)
    }

    fn stage(self, feed: &mut FileFeed, output: &Path, kind: FileKind) -> Result<UncommittedRun> {
        let (settings, size, period) =
            (self.settings, feed.size(), self.settings.table.partition_by);
        let mut staged = None;
        let mut open =
            |schema: &SchemaRef, amendment: Option<Amendment<WithRejects<dyn Writer>>>| {
                let staged = staged.insert(if period.is_some() {
                    Staged::for_folder(output)
                } else {
                    Staged::for_file(output)
                }?);
                let is_amendable =
                    kind.kind == OutputKind::Parquet && is_small_enough_to_amend(size, schema);
                self.with_rejects::<dyn Writer>(match (period.zip(staged.folder()), amendment) {
                    (Some((period, (folder, stem))), _) => {
                        let partitioning = Partitioning {
                            period,
                            zone: partition_zone(settings)?,
                            column: first_dated_column(schema),
                        };
                        Box::new(PartitionWriter::new(
                            folder,
                            &stem,
                            kind,
                            partitioning,
                            schema,
                            settings,
                        )?)
                    }
                    (None, Some(Amendment { sink, fields })) => {
                        sink.sink
                            .amended(buffered(Box::new(staged.file()?)), schema, fields)?
                    }
                    (None, None) if is_amendable => Box::new(
                        ParquetWriter::new(
                            buffered(Box::new(staged.file()?)),
                            schema,
                            PageOptions::of(settings),
                        )?
                        .amendable(staged.file()?),
                    ),
                    (None, None) => kind.open(Box::new(staged.file()?), schema, settings)?,
                })
            };
        let (WithRejects { rejects, sink }, run, mut report) = self.convert(feed, &mut open)?;
        feed.report_failures(&mut report)?;
        report.add(sink.close(run.schema())?)?;
        report.add(
            staged
                .as_ref()
                .map_or(Ok(None), |staged| staged.lost_partitions(output))?,
        )?;
        Ok(UncommittedRun {
            report,
            staged: rejects
                .map(|(staged, _)| staged)
                .into_iter()
                .chain(staged)
                .collect(),
        })
    }

    /// What has gone down a pipe cannot be taken back, so every row is verified before the first is written.
    fn stream(self, feed: &mut FileFeed, output: &Path, kind: FileKind) -> Result<UncommittedRun> {
        let (_, run, mut pending) = self.collect(feed, || Collector::new(0))?;
        let writer = kind.open(open_stream(output)?, run.schema(), self.settings)?;
        replay(&run, feed, &*writer, self.monitor)?;
        pending.report.add(writer.close(run.schema())?)?;
        Ok(pending)
    }
}
