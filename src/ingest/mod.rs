//! From files to an output, whole or not at all.

pub mod files;
pub mod reader;

use std::fs::File;
use std::io::{self, Write as _};
use std::path::Path;

use arrow_array::RecordBatch;
use files::FileFeed;

use crate::convert::memory::Collector;
use crate::convert::pipeline::{Sink, Write};
use crate::convert::run::{self, Monitor, Outcome};
use crate::error::{Error, Result, printable};
use crate::report::Report;
use crate::settings::{OutputKind, Settings};
use crate::write::staged::{self, Staged, write_error};
use crate::write::{self, Writer};

/// The setting decides, and else the file's extension.
pub fn output_kind(output: &Path, settings: &Settings) -> Result<OutputKind> {
    let by_extension = || OutputKind::named(output.extension()?.to_str()?);
    let is_stream = output == Path::new("-") || staged::is_stream(output);
    settings.table.output_kind.or_else(by_extension).or(is_stream.then_some(OutputKind::Csv)).ok_or_else(|| {
        Error::settings(format!(
            "{} does not tell what kind of file to write",
            printable(&output.display().to_string())
        ))
        .with_help("end it in .parquet, .arrow, .csv or .jsonl, or pass --output-format")
    })
}

/// A sink, and the file that keeps its rejected records.
struct WithRejects<S: ?Sized> {
    rejects: Option<Rejects>,
    sink: Box<S>,
}

struct Rejects {
    file: File,
    /// `None` where the path is a pipe or a device: the records then wait in an unnamed file.
    staged: Option<Staged>,
    path: std::path::PathBuf,
}

impl Rejects {
    fn open(path: &Path) -> Result<Rejects> {
        let staged = (!staged::is_stream(path)).then(|| Staged::new(path)).transpose()?;
        let file = staged.as_ref().map_or_else(|| tempfile::tempfile().map_err(write_error(path)), Staged::file)?;
        Ok(Rejects { file, staged, path: path.to_owned() })
    }

    fn commit(mut self) -> Result<()> {
        let mut copy =
            || io::Seek::rewind(&mut self.file).and_then(|()| io::copy(&mut self.file, &mut File::create(&self.path)?));
        match self.staged {
            Some(staged) => staged.commit(),
            None => copy().map(drop).map_err(write_error(&self.path)),
        }
    }
}

impl<S: Sink + ?Sized> Sink for WithRejects<S> {
    fn group_size(&self) -> (usize, usize) {
        self.sink.group_size()
    }

    fn encode(&self, batches: Vec<RecordBatch>) -> Result<Write<'_>> {
        self.sink.encode(batches)
    }

    fn writes_schema_first(&self) -> bool {
        self.sink.writes_schema_first()
    }

    fn keeps_rejects(&self) -> bool {
        self.rejects.is_some()
    }

    fn reject(&self, json_lines: &[u8]) -> Result<()> {
        self.rejects
            .iter()
            .try_for_each(|rejects| (&rejects.file).write_all(json_lines).map_err(write_error(&rejects.path)))
    }
}

/// What a run needs besides its inputs.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    pub rejects: Option<&'a Path>,
}

/// A finished run whose files have yet to be put in place.
pub struct Pending {
    pub report: Report,
    output: Option<Staged>,
    rejects: Option<Rejects>,
}

impl Pending {
    pub fn commit(self) -> Result<Report> {
        self.rejects.map(Rejects::commit).transpose()?;
        self.output.map(Staged::commit).transpose()?;
        Ok(self.report)
    }
}

impl Run<'_> {
    fn with_rejects<S: ?Sized>(self, sink: Box<S>) -> Result<WithRejects<S>> {
        Ok(WithRejects { rejects: self.rejects.map(Rejects::open).transpose()?, sink })
    }

    /// Converts everything and keeps only the first rows.
    pub fn rehearse(self, feed: &mut FileFeed, rows: usize) -> Result<(Vec<RecordBatch>, Outcome, Pending)> {
        let (WithRejects { rejects, sink }, outcome) =
            run::run(feed, self.settings, self.monitor, |_| self.with_rejects(Box::new(Collector::new(rows))))?;
        let pending = Pending { report: outcome.report(), output: None, rejects };
        Ok((sink.into_batches(&outcome.decision.schema)?, outcome, pending))
    }

    pub fn ingest(self, feed: &mut FileFeed, output: &Path) -> Result<Pending> {
        let kind = output_kind(output, self.settings)?;
        if output == Path::new("-") || staged::is_stream(output) {
            return self.stream(feed, output, kind);
        }
        let is_stream = output.extension().is_some_and(|extension| extension == "arrows");
        let mut staged = None;
        let (sink, outcome) = run::run(feed, self.settings, self.monitor, |schema| {
            let file = staged.insert(Staged::new(output)?).file()?;
            self.with_rejects::<dyn Writer>(write::open(kind, Box::new(file), is_stream, schema, self.settings)?)
        })?;
        let mut report = outcome.report();
        report.warnings.extend(sink.sink.close(&outcome.decision.schema)?);
        Ok(Pending { report, output: staged, rejects: sink.rejects })
    }

    /// What has gone down a pipe cannot be taken back, so every row is verified before the first is written.
    fn stream(self, feed: &mut FileFeed, output: &Path, kind: OutputKind) -> Result<Pending> {
        let (_, outcome, mut pending) = self.rehearse(feed, 0)?;
        let out: Box<dyn io::Write + Send> = match output == Path::new("-") {
            true => Box::new(io::stdout()),
            false => Box::new(File::options().write(true).open(output).map_err(write_error(output))?),
        };
        let writer = write::open(kind, out, true, &outcome.decision.schema, self.settings)?;
        outcome.replay(feed, &*writer, self.monitor)?;
        pending.report.warnings.extend(writer.close(&outcome.decision.schema)?);
        Ok(pending)
    }
}
