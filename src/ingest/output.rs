//! From files to an output, whole or not at all.

use std::io::Write;
use std::path::Path;

use arrow_schema::SchemaRef;

use super::files::FileFeed;
use super::output_sink::OutputSink;
use super::rejects::{RejectsFile, WithRejects};
use super::target::{Staged, copy_whole};
use crate::base::error::Result;
use crate::base::stopwatch::Stopwatch;
use crate::base::wording::counted;
use crate::pipeline::ends::{Feed, Monitor, Sink};
use crate::pipeline::memory::Collector;
use crate::report::model::Report;
use crate::run::verified::VerifiedRun;
use crate::run::whole::{Purpose, replay, run_feed};
use crate::settings::declared::Settings;
use crate::write::sink::output_error;
use crate::write::staged::{is_stream, open_stream};
use crate::write::writer::FileKind;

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
        let time = Stopwatch::start();
        let count = self.staged.len() as u64;
        self.staged.into_iter().try_for_each(Staged::commit)?;
        if count > 0 {
            log::debug!("put {} in place in {time}", counted(count, "output"));
        }
        Ok(self.report)
    }
}

impl Run<'_> {
    /// Converts any feed into the sink that `open` makes.
    pub fn convert_feed<S: Sink>(
        self,
        feed: &mut dyn Feed,
        open: impl Fn(&SchemaRef) -> Result<S>,
    ) -> Result<(S, VerifiedRun, UncommittedRun)> {
        let open_with_rejects = |schema: &SchemaRef| {
            Ok(WithRejects {
                sink: open(schema)?,
                rejects: self.rejects.map(RejectsFile::create).transpose()?,
            })
        };
        let (WithRejects { sink, rejects }, run) = run_feed(
            feed,
            self.settings,
            self.purpose,
            self.monitor,
            &open_with_rejects,
        )?;
        let pending = UncommittedRun {
            report: run.report()?,
            staged: Vec::from_iter(rejects.map(|rejects| rejects.staged)),
        };
        Ok((sink, run, pending))
    }

    /// Converts every file that does not fail. The report leaves the skipped files out.
    pub fn convert_into<S: Sink>(
        self,
        feed: &mut FileFeed,
        open: impl Fn(&SchemaRef) -> Result<S>,
    ) -> Result<(S, VerifiedRun, UncommittedRun)> {
        feed.retrying(|feed| {
            let (sink, run, mut pending) = self.convert_feed(feed, &open)?;
            pending.report.add(feed.changed_files())?;
            Ok((sink, run, pending))
        })
    }

    /// As [`Run::convert_into`], for rows that stay in memory. The report lists the skipped files.
    pub fn collect(
        self,
        feed: &mut FileFeed,
        open: impl Fn() -> Collector,
    ) -> Result<(Collector, VerifiedRun, UncommittedRun)> {
        let (sink, run, mut pending) = self.convert_into(feed, |_| Ok(open()))?;
        feed.report_failures(&mut pending.report)?;
        Ok((sink, run, pending))
    }

    pub fn ingest(self, feed: &mut FileFeed, output: &Path) -> Result<UncommittedRun> {
        let kind = FileKind::of(output, self.settings)?;
        let is_pipe = output == Path::new("-") || is_stream(output);
        // With stages, the result waits in a temporary file, so that nothing is sorted twice.
        let must_wait = self.settings.table.partition_by.is_some() || self.settings.has_stages();
        let mut pending = if is_pipe && !must_wait {
            self.stream(feed, output, kind)?
        } else {
            let (staged, mut pending) = self.stage(feed, output, kind)?;
            pending.staged.push(staged);
            pending
        };
        pending.report.add(kind.unused_settings(self.settings))?;
        Ok(pending)
    }

    /// As [`Run::ingest`] to standard output. The rows wait in a temporary file, so `out` is used on this thread alone.
    pub fn ingest_to(self, feed: &mut FileFeed, out: &mut dyn Write) -> Result<Report> {
        let stream = Path::new("-");
        let kind = FileKind::of(stream, self.settings)?;
        let (staged, mut pending) = self.stage(feed, stream, kind)?;
        pending.report.add(kind.unused_settings(self.settings))?;
        copy_whole(staged.file()?, out).map_err(output_error)?;
        pending.commit()
    }

    /// Writes the whole output out of sight.
    fn stage(
        self,
        feed: &mut FileFeed,
        output: &Path,
        kind: FileKind,
    ) -> Result<(Staged, UncommittedRun)> {
        let input_bytes = feed.size();
        let (sink, run, mut pending) = self.convert_into(feed, |schema| {
            OutputSink::open(output, kind, schema, self.settings, input_bytes)
        })?;
        feed.report_failures(&mut pending.report)?;
        let time = Stopwatch::start();
        let (staged, warnings) = sink.close(run.schema())?;
        log::debug!("finished the output in {time}");
        pending.report.add(warnings)?;
        Ok((staged, pending))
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
