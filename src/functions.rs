//! The library's functions, which are shortcuts for the methods of a [`Sifter`].

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchReader};
use arrow_schema::{Field, Schema};

use crate::base::error::{Error, Result};
use crate::ingest::batches::Batches;
use crate::ingest::input::Input;
use crate::report::model::Report;
use crate::settings::declared::Settings;
use crate::sifter::{Converted, Sifter, Table};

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

/// Loads a file, a folder or another [`Input`] as a stream of batches.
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
pub fn read(input: impl Into<Input>, settings: &Settings) -> Result<Batches> {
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
    inputs: impl IntoIterator<Item = impl Into<Input>>,
    output: impl AsRef<Path>,
    settings: &Settings,
) -> Result<Report> {
    Sifter::new(settings)?.ingest(inputs, output)
}

/// As [`ingest`], into any writer. It gets nothing unless every row has been converted.
///
/// The kind of output is that of [`Settings::with_output_kind`], or else CSV. Arrow is written in the stream format.
///
/// ```
/// use stampsift::{Input, OutputKind, Settings};
///
/// let input = Input::from_reader("upload", "sold,price\n27/04/2021,9.5\n".as_bytes())?;
/// let mut output = Vec::new();
/// stampsift::ingest_to([input], &mut output, &Settings::new().with_output_kind(OutputKind::Jsonl))?;
/// assert_eq!(output, b"{\"sold\":\"2021-04-27T00:00:00.000Z\",\"price\":9.5}\n");
/// # Ok::<(), stampsift::Error>(())
/// ```
pub fn ingest_to(
    inputs: impl IntoIterator<Item = impl Into<Input>>,
    output: impl Write,
    settings: &Settings,
) -> Result<Report> {
    Sifter::new(settings)?.ingest_to(inputs, output)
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
