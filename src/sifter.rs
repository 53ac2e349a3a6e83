//! The library's front door.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchReader};
use arrow_schema::{Field, Schema, SchemaRef};

use crate::base::error::{Error, Result};
use crate::base::panics::catching_bugs;
use crate::bind::general::check_column_settings;
use crate::ingest::batches::Batches;
use crate::ingest::files::FileFeed;
use crate::ingest::guard::check_outputs;
use crate::ingest::listing::InputList;
use crate::ingest::members::MemberFilter;
use crate::ingest::output::Run;
use crate::pipeline::ends::Monitor;
use crate::pipeline::memory::{BatchFeed, Collector, check_types};
use crate::pipeline::spool::SpooledFeed;
use crate::pipeline::unpivoted::Reshaped;
use crate::read::input::check_input_settings;
use crate::report::model::Report;
use crate::run::stream::Stream;
use crate::run::whole::{Purpose, run_feed};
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

    /// Keeps each bad record of the input files in a JSON Lines file.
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
        self.in_memory(schema, batches, Purpose::Convert)
    }

    /// The report that [`Sifter::convert`] would give, without the rows and with the [health](Report::series) of its
    /// series.
    pub fn detect(&self, schema: SchemaRef, batches: Vec<RecordBatch>) -> Result<Report> {
        Ok(self.in_memory(schema, batches, Purpose::Detect)?.report)
    }

    fn in_memory(
        &self,
        schema: SchemaRef,
        batches: Vec<RecordBatch>,
        purpose: Purpose,
    ) -> Result<Converted<Table>> {
        batches
            .iter()
            .try_for_each(|batch| check_types(&schema, batch))?;
        let rows_kept = if purpose == Purpose::Detect {
            0
        } else {
            usize::MAX
        };
        // One thread gains nothing from slices, and a whole result needs no joining.
        let usual_rows = if self.settings.thread_count() == 1 {
            1 << 23
        } else {
            1 << 18
        };
        let chunk_rows = self
            .settings
            .table
            .chunk_bytes
            .map_or(usual_rows, |bytes| bytes.div_ceil(32));
        let feed = BatchFeed {
            schema,
            batches,
            chunk_rows,
        };
        catching_bugs(|| {
            let mut feed = Reshaped::of(feed, &self.settings)?;
            let (sink, outcome) =
                run_feed(&mut feed, &self.settings, purpose, &*self.monitor, &|_| {
                    Ok(Collector::new(rows_kept))
                })?;
            let schema = outcome.schema().clone();
            Ok(Converted {
                data: Table {
                    batches: sink.into_batches(&schema)?,
                    schema,
                },
                report: outcome.report()?,
            })
        })
    }

    /// See [`convert_stream`].
    pub fn convert_stream(
        &self,
        batches: impl RecordBatchReader + Send + 'static,
    ) -> Result<Batches> {
        if self.settings.has_stages() || self.settings.unpivots() {
            return catching_bugs(|| self.convert_copy_of(batches));
        }
        catching_bugs(|| Stream::open(Box::new(batches), &self.settings, &*self.monitor))
            .map(Batches::of_stream)
    }

    /// The stages need the last row before they can give the first, so the stream waits in a temporary file.
    fn convert_copy_of(&self, stream: impl RecordBatchReader) -> Result<Batches> {
        let mut feed = Reshaped::of(
            SpooledFeed::of(stream, || (self.monitor)(0, 0))?,
            &self.settings,
        )?;
        let open = &|_: &SchemaRef| Ok(Collector::within(MOST_KEPT_BYTES));
        let (rows, run) = run_feed(
            &mut feed,
            &self.settings,
            Purpose::Convert,
            &*self.monitor,
            open,
        )?;
        let report = run.report()?;
        Batches::of_run(rows, feed, run, report)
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
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Report> {
        let mut feed = self.open(inputs, &[])?;
        let (.., pending) =
            catching_bugs(|| self.detection().collect(&mut feed, || Collector::new(0)))?;
        pending.commit()
    }

    /// See [`read`].
    pub fn read(&self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Batches> {
        let mut feed = self.open(inputs, &[])?;
        let (rows, run, pending) = catching_bugs(|| {
            self.run()
                .collect(&mut feed, || Collector::within(MOST_KEPT_BYTES))
        })?;
        Batches::of_run(rows, feed, run, pending.commit()?)
    }

    /// See [`ingest`].
    pub fn ingest(
        &self,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
        output: impl AsRef<Path>,
    ) -> Result<Report> {
        FileKind::of(output.as_ref(), &self.settings)?;
        let mut feed = self.open(inputs, &[output.as_ref()])?;
        catching_bugs(|| self.run().ingest(&mut feed, output.as_ref())?.commit())
    }

    /// See [`load`].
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
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
        outputs: &[&Path],
    ) -> Result<FileFeed> {
        let inputs: Vec<_> = inputs.into_iter().collect();
        let outputs: Vec<&Path> = outputs
            .iter()
            .copied()
            .chain(self.rejects.as_deref())
            .collect();
        let mut listing = InputList::of(&inputs, &MemberFilter::of(&self.settings)?)?;
        check_outputs(&listing, &outputs)?;
        listing.check_credentials(
            inputs
                .iter()
                .map(AsRef::as_ref)
                .chain(outputs.iter().copied()),
        );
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

pub(crate) fn as_batch(values: &dyn Array) -> Result<RecordBatch> {
    let schema = Schema::new(vec![Field::new(
        "timestamp",
        values.data_type().clone(),
        true,
    )]);
    Ok(RecordBatch::try_new(
        Arc::new(schema),
        vec![values.slice(0, values.len())],
    )?)
}

/// Reads an array as timestamps: Utf8, LargeUtf8, Utf8View, a dictionary of those, or numbers.
///
/// ```
/// use stampsift::Settings;
/// use stampsift::arrow_array::StringArray;
/// use stampsift::arrow_array::{cast::AsArray, types::TimestampMillisecondType};
///
/// let values = StringArray::from(vec![Some("27.11.1998 18:45"), None]);
/// let parsed = stampsift::parse(&values, &Settings::new().with_time_zone_name("Europe/Berlin"))?;
/// let instants: Vec<_> = parsed.data.as_primitive::<TimestampMillisecondType>().iter().collect();
/// assert_eq!(instants, [Some(912_188_700_000), None]);
/// assert_eq!(parsed.report.columns()[0].format(), Some("dd.mm.yyyy HH:MM"));
/// # Ok::<(), stampsift::Error>(())
/// ```
pub fn parse(values: &dyn Array, settings: &Settings) -> Result<Converted<ArrayRef>> {
    let Converted { data, report } = convert(
        &as_batch(values)?,
        &settings.clone().with_timestamp_column("1"),
    )?;
    only_column(&data, report)
}

pub(crate) fn only_column(data: &RecordBatch, report: Report) -> Result<Converted<ArrayRef>> {
    match data.columns() {
        [only] => Ok(Converted {
            data: only.clone(),
            report,
        }),
        _ => Err(
            Error::settings("parse gives one column, so it cannot add shadows")
                .with_help("use convert"),
        ),
    }
}

/// Tells whether an array holds timestamps, in which format, and why.
///
/// ```
/// use stampsift::arrow_array::StringArray;
/// use stampsift::{ErrorKind, Settings};
///
/// let format = |values: Vec<&str>| {
///     let report = stampsift::detect(&StringArray::from(values), &Settings::new());
///     report.map(|report| report.columns()[0].format().map(str::to_owned))
/// };
/// assert_eq!(format(vec!["Mar 14, 2023"])?.as_deref(), Some("mmm dd, yyyy"));
/// assert_eq!(format(vec!["soon"])?, None);
/// assert_eq!(format(vec!["07/02/2021"]).unwrap_err().kind(), ErrorKind::Ambiguous);
/// # Ok::<(), stampsift::Error>(())
/// ```
pub fn detect(values: &dyn Array, settings: &Settings) -> Result<Report> {
    let batch = as_batch(values)?;
    Sifter::new(settings)?.detect(batch.schema(), vec![batch])
}

/// Converts a batch's timestamp columns. The others are passed on without a copy.
///
/// ```
/// use std::sync::Arc;
///
/// use stampsift::arrow_array::{ArrayRef, RecordBatch, StringArray};
///
/// let column = |value| Arc::new(StringArray::from(vec![value])) as ArrayRef;
/// let batch = RecordBatch::try_from_iter([("sold", column("2024-01-05 09:30")), ("zip", column("01234"))])?;
/// let converted = stampsift::convert(&batch, &stampsift::Settings::new())?.data;
/// assert!(converted.column(0).data_type().is_temporal());
/// assert_eq!(converted.column(1), batch.column(1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn convert(batch: &RecordBatch, settings: &Settings) -> Result<Converted<RecordBatch>> {
    let Converted {
        data: Table { schema, batches },
        report,
    } = Sifter::new(settings)?.convert(batch.schema(), vec![batch.clone()])?;
    let data = if let [only] = &batches[..] {
        only.clone()
    } else {
        arrow_select::concat::concat_batches(&schema, &batches)?
    };
    Ok(Converted { data, report })
}

/// Converts a stream that can be read only once.
///
/// It decides on the first 65,536 rows, or on up to 1,048,576 while those are ambiguous, and verifies
/// every later row. One that overturns the decision is an error, which names the setting to pin.
///
/// With `sort`, `unique` or `every`, it first copies the whole stream to a temporary file, and decides on all of it.
///
/// ```
/// use std::sync::Arc;
///
/// use stampsift::arrow_array::{ArrayRef, RecordBatch, RecordBatchIterator, StringArray};
///
/// let batch = |date| RecordBatch::try_from_iter([("due", Arc::new(StringArray::from(vec![date])) as ArrayRef)]);
/// let stream = RecordBatchIterator::new([batch("03/04/2021"), batch("27/04/2021")], batch("")?.schema());
/// let mut converted = stampsift::convert_stream(stream, &stampsift::Settings::new())?;
/// assert_eq!(converted.by_ref().collect::<Result<Vec<_>, _>>()?.len(), 2);
/// assert_eq!(converted.report().columns()[0].format(), Some("dd/mm/yyyy"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn convert_stream(
    batches: impl RecordBatchReader + Send + 'static,
    settings: &Settings,
) -> Result<Batches> {
    Sifter::new(settings)?.convert_stream(batches)
}

/// Loads a file or a folder as a stream of batches.
///
/// Every row is verified before this returns, so the schema and the report are final. A large input
/// is read twice for that, within bounded memory.
///
/// ```
/// let batches = stampsift::read("testdata/meter.csv", &stampsift::Settings::new())?;
/// assert_eq!(batches.report().columns()[0].format(), Some("dd.mm.yyyy HH:MM"));
/// assert_eq!(batches.map(|batch| batch.map(|batch| batch.num_rows())).sum::<Result<usize, _>>()?, 8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read(input: impl AsRef<Path>, settings: &Settings) -> Result<Batches> {
    Sifter::new(settings)?.read([input])
}

/// Converts files or folders into one output, which appears whole or not at all.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// let settings = stampsift::Settings::new().with_time_zone_name("Europe/Berlin");
/// let report = stampsift::ingest(["testdata/meter.csv"], folder.path().join("meter.parquet"), &settings)?;
/// assert_eq!(report.rows(), 8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn ingest(
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    output: impl AsRef<Path>,
    settings: &Settings,
) -> Result<Report> {
    Sifter::new(settings)?.ingest(inputs, output)
}

/// Brings a Delta table up to date with files: it loads the new and the changed ones, in one commit.
///
/// A file that cannot be read is no error. It is among [`Report::failed_inputs`], and is tried again next time.
///
/// ```
/// use stampsift::{FileStatus, Settings};
///
/// let folder = tempfile::tempdir()?;
/// let settings = Settings::new().with_time_zone_name("Europe/Berlin");
/// let load = || stampsift::load(["testdata/meter.csv"], folder.path(), &settings);
/// assert_eq!(load()?.rows(), 8);
///
/// let again = load()?;
/// assert_eq!(again.inputs()[0].status(), FileStatus::Unchanged);
/// assert_eq!(again.table_version(), Some(0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[cfg(feature = "delta")]
pub fn load(
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    table: impl AsRef<Path>,
    settings: &Settings,
) -> Result<Report> {
    Sifter::new(settings)?.load(inputs, table)
}
