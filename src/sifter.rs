//! Runs under one set of settings: the library's front door.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::SchemaRef;

use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::panics::catching_bugs;
use crate::bind::general::check_column_settings;
use crate::ingest::batches::Batches;
use crate::ingest::files::FileFeed;
use crate::ingest::guard::check_outputs;
use crate::ingest::input::Input;
use crate::ingest::listing::InputList;
use crate::ingest::members::MemberFilter;
use crate::ingest::output::Run;
use crate::ingest::rejects::RejectsFile;
use crate::pipeline::ends::Monitor;
use crate::pipeline::memory::{BatchFeed, Collector, check_types};
use crate::pipeline::spool::SpooledFeed;
use crate::pipeline::unpivoted::Reshaped;
use crate::read::input::check_input_settings;
use crate::report::model::Report;
use crate::run::stream::Stream;
use crate::run::whole::Purpose;
use crate::settings::declared::Settings;
use crate::write::writer::FileKind;

/// A result up to this size is kept from the pass that verifies it, and a larger one is converted again.
const MOST_KEPT_BYTES: u64 = 64 << 20;

/// Converted data, with the report of how it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Converted<T> {
    /// The result.
    pub data: T,
    /// The formats, counts and warnings.
    pub report: Report,
}

/// Batches that share a schema.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// It is there even if no batch is.
    pub schema: SchemaRef,
    /// The rows, in order.
    pub batches: Vec<RecordBatch>,
}

/// Checked settings, with a monitor and a file for rejects if you want them.
///
/// The crate's functions are shortcuts for its methods.
///
/// ```
/// use stampsift::{OnError, Settings, Sifter};
///
/// let folder = tempfile::tempdir()?;
/// let [input, output, rejects] = ["in.csv", "out.csv", "rejects.jsonl"].map(|name| folder.path().join(name));
/// std::fs::write(&input, "date,n\n2024-01-05,1\nsoon,2\n2024-01-07,3\n")?;
///
/// let sifter = Sifter::new(&Settings::new().with_on_error(OnError::Skip))?.with_rejects(&rejects);
/// assert_eq!(sifter.ingest([&input], &output)?.rows(), 2);
/// assert!(std::fs::read_to_string(&rejects)?.contains(r#""record":{"date":"soon","n":"2"}"#));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Sifter {
    pub(crate) settings: Settings,
    monitor: Arc<Monitor>,
    pub(crate) rejects: Option<PathBuf>,
}

impl std::fmt::Debug for Sifter {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Sifter")
            .field("settings", &self.settings)
            .field("rejects", &self.rejects)
            .finish_non_exhaustive()
    }
}

impl Sifter {
    /// Refuses settings that are invalid or contradict each other, before any data is read.
    pub fn new(settings: &Settings) -> Result<Sifter> {
        check_column_settings(settings)?;
        check_input_settings(settings)?;
        MemberFilter::of(settings)?;
        Ok(Sifter {
            settings: settings.clone(),
            monitor: Arc::new(|_, _| true),
            rejects: None,
        })
    }

    /// Calls `monitor` now and then, on the calling thread among others, with the work done and the
    /// work there is. Both start again if the input has to be read again. If it returns false, the run
    /// ends with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted).
    #[must_use]
    pub fn with_monitor(
        self,
        monitor: impl Fn(u64, u64) -> bool + Send + Sync + 'static,
    ) -> Sifter {
        Sifter {
            monitor: Arc::new(monitor),
            ..self
        }
    }

    /// Keeps each record with a bad value in a JSON Lines file, which appears once a run has succeeded. For a stream,
    /// that is when it has been read to its end.
    #[must_use]
    pub fn with_rejects(self, path: impl Into<PathBuf>) -> Sifter {
        Sifter {
            rejects: Some(path.into()),
            ..self
        }
    }

    /// Converts batches in memory, deciding on all their rows.
    pub fn convert(
        &self,
        schema: SchemaRef,
        batches: Vec<RecordBatch>,
    ) -> Result<Converted<Table>> {
        catching_bugs(|| {
            let mut feed = self.batch_feed(schema, batches)?;
            let (rows, run, pending) = self
                .run()
                .convert_feed(&mut feed, |_| Ok(Collector::new(usize::MAX)))?;
            let data = Table {
                schema: run.schema().clone(),
                batches: rows.into_batches(run.schema())?,
            };
            let report = pending.commit()?;
            Ok(Converted { data, report })
        })
    }

    /// The report that [`Sifter::convert`] would give, without the rows and with the [health](Report::series) of its
    /// series.
    pub fn detect(&self, schema: SchemaRef, batches: Vec<RecordBatch>) -> Result<Report> {
        let detection = Run {
            rejects: None,
            ..self.detection()
        };
        catching_bugs(|| {
            let mut feed = self.batch_feed(schema, batches)?;
            let (.., pending) = detection.convert_feed(&mut feed, |_| Ok(Collector::new(0)))?;
            pending.commit()
        })
    }

    fn batch_feed(
        &self,
        schema: SchemaRef,
        batches: Vec<RecordBatch>,
    ) -> Result<Reshaped<BatchFeed>> {
        /// The setting `chunkBytes` counts a row in memory as this long.
        const ROW_BYTES: usize = 32;
        for batch in &batches {
            check_types(&schema, batch)?;
        }
        let chunk_rows = match self.settings.table.chunk_bytes {
            Some(bytes) => bytes.div_ceil(ROW_BYTES),
            // One thread gains nothing from slices, and a whole result needs no joining.
            None if self.settings.thread_count() == 1 => 1 << 23,
            None => 1 << 18,
        };
        let feed = BatchFeed {
            schema,
            batches,
            chunk_rows,
        };
        Reshaped::of(feed, &self.settings)
    }

    /// See [`convert_stream`](crate::convert_stream).
    pub fn convert_stream(
        &self,
        batches: impl RecordBatchReader + Send + 'static,
    ) -> Result<Batches> {
        if self.settings.has_stages() || self.settings.unpivots() {
            return catching_bugs(|| self.convert_copy_of(batches));
        }
        let rejects = self
            .rejects
            .as_deref()
            .map(RejectsFile::create)
            .transpose()?;
        let stream = catching_bugs(|| {
            Stream::open(
                Box::new(batches),
                &self.settings,
                &*self.monitor,
                rejects.is_some(),
            )
        })?;
        Ok(Batches::of_stream(stream, rejects))
    }

    /// The stages need the last row before they can give the first, so the stream waits in a temporary file.
    fn convert_copy_of(&self, stream: impl RecordBatchReader) -> Result<Batches> {
        let copy = SpooledFeed::of(stream, || (self.monitor)(0, 0))?;
        let mut feed = Reshaped::of(copy, &self.settings)?;
        let (rows, run, pending) = self
            .run()
            .convert_feed(&mut feed, |_| Ok(Collector::within(MOST_KEPT_BYTES)))?;
        Batches::of_run(rows, feed, run, pending.commit()?)
    }

    /// As [`Sifter::detect`], for files or folders.
    ///
    /// ```
    /// let settings = stampsift::Settings::new().with_time_zone_name("Europe/Berlin");
    /// let report = stampsift::Sifter::new(&settings)?.detect_files(["testdata/meter.csv"])?;
    /// assert_eq!(report.series().unwrap().step.as_deref(), Some("PT30M"));
    /// # Ok::<(), stampsift::Error>(())
    /// ```
    pub fn detect_files(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input>>,
    ) -> Result<Report> {
        let mut feed = self.open(inputs, &[])?;
        let (.., pending) =
            catching_bugs(|| self.detection().collect(&mut feed, || Collector::new(0)))?;
        pending.commit()
    }

    /// See [`read`](fn@crate::read).
    pub fn read(&self, inputs: impl IntoIterator<Item = impl Into<Input>>) -> Result<Batches> {
        let mut feed = self.open(inputs, &[])?;
        let (rows, run, pending) = catching_bugs(|| {
            self.run()
                .collect(&mut feed, || Collector::within(MOST_KEPT_BYTES))
        })?;
        Batches::of_run(rows, feed, run, pending.commit()?)
    }

    /// See [`ingest`](fn@crate::ingest).
    pub fn ingest(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input>>,
        output: impl AsRef<Path>,
    ) -> Result<Report> {
        FileKind::of(output.as_ref(), &self.settings)?;
        let mut feed = self.open(inputs, &[output.as_ref()])?;
        catching_bugs(|| self.run().ingest(&mut feed, output.as_ref())?.commit())
    }

    /// See [`ingest_to`](crate::ingest_to).
    pub fn ingest_to(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input>>,
        mut output: impl Write,
    ) -> Result<Report> {
        if self.settings.table.partition_by.is_some() {
            let reason = message![
                setting("partitionBy"),
                " writes a folder, which a writer cannot take"
            ];
            return Err(Error::settings(reason).with_help("use ingest"));
        }
        let mut feed = self.open(inputs, &[])?;
        catching_bugs(|| self.run().ingest_to(&mut feed, &mut output))
    }

    /// See [`load`](fn@crate::load).
    #[cfg(feature = "delta")]
    pub fn load(
        &self,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
        table: impl AsRef<Path>,
    ) -> Result<Report> {
        self.load_beside(inputs, table.as_ref(), &[], false)
    }

    /// The report that [`Sifter::load`] would give. It converts every new row, and leaves the table as it is.
    #[cfg(feature = "delta")]
    pub fn dry_run_load(
        &self,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
        table: impl AsRef<Path>,
    ) -> Result<Report> {
        self.load_beside(inputs, table.as_ref(), &[], true)
    }

    /// `other_outputs` are those that the caller will write.
    #[cfg(feature = "delta")]
    pub(crate) fn load_beside(
        &self,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
        table: &Path,
        other_outputs: &[&Path],
        is_dry_run: bool,
    ) -> Result<Report> {
        let inputs: Vec<_> = inputs.into_iter().collect();
        let load = crate::load::run::Load {
            run: self.run(),
            inputs: &Vec::from_iter(inputs.iter().map(AsRef::as_ref)),
            table,
            other_outputs,
            is_dry_run,
        };
        catching_bugs(|| load.run())
    }

    pub(crate) fn open(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input>>,
        outputs: &[&Path],
    ) -> Result<FileFeed> {
        let inputs: Vec<Input> = inputs.into_iter().map(Into::into).collect();
        let mut outputs = outputs.to_vec();
        outputs.extend(self.rejects.as_deref());
        let mut listing =
            InputList::of(inputs.iter().cloned(), &MemberFilter::of(&self.settings)?)?;
        check_outputs(&listing, &outputs)?;
        listing.check_credentials(inputs.iter().filter_map(Input::path).chain(outputs));
        FileFeed::open(&listing, &self.settings, u64::MAX)
    }

    pub(crate) fn run(&self) -> Run<'_> {
        Run {
            settings: &self.settings,
            purpose: Purpose::Convert,
            monitor: &*self.monitor,
            rejects: self.rejects.as_deref(),
        }
    }

    pub(crate) fn detection(&self) -> Run<'_> {
        Run {
            purpose: Purpose::Detect,
            ..self.run()
        }
    }
}
