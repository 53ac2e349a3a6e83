//! The native half of the Python package. Settings and reports cross as JSON, and data as Arrow.

mod call;
mod parser;
mod stream;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use call::{Call, raise, report_json};
use parser::Parser;
use pyo3::prelude::*;

use pyo3_arrow::input::{AnyArray, AnyRecordBatch};
use pyo3_arrow::{PyChunkedArray, PySchema, PyTable};
use pyo3_arrow::{PyField, PyRecordBatchReader};
use stampsift::arrow_array::cast::AsArray;
use stampsift::arrow_array::{ArrayRef, RecordBatch, RecordBatchIterator, StringViewArray};
use stampsift::arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use stampsift::{Converted, Error, Settings};
use stream::Stream;

// The system allocator would fault every result's pages in anew.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Chunks = Box<dyn Iterator<Item = Result<ArrayRef, ArrowError>> + Send>;

/// A column as one-column batches, under its own name if it has one.
fn column_batches(field: &Field, chunks: Chunks) -> Result<(SchemaRef, Vec<RecordBatch>), Error> {
    let name = if field.name().is_empty() {
        "timestamp"
    } else {
        field.name()
    };
    let schema = Arc::new(Schema::new(vec![Field::new(
        name,
        field.data_type().clone(),
        true,
    )]));
    let batches = chunks
        .map(|chunk| RecordBatch::try_new(schema.clone(), vec![chunk?]))
        .collect::<Result<_, _>>()?;
    Ok((schema, batches))
}

#[pyfunction]
fn strings(values: Vec<Option<String>>) -> PyResult<PyChunkedArray> {
    Ok(PyChunkedArray::from_array_refs(vec![Arc::new(
        StringViewArray::from(values),
    )])?)
}

#[pyfunction]
fn parse(py: Python<'_>, column: AnyArray, settings: &str) -> PyResult<(PyChunkedArray, String)> {
    let reader = column.into_reader()?;
    let settings = Settings::from_json(settings)
        .map_err(raise)?
        .with_timestamp_column("1");
    let Converted { data, report, .. } = Call::new(&settings)?.run(py, |sifter| {
        let (schema, batches) = column_batches(&reader.field().clone(), Box::new(reader))?;
        sifter.convert(schema, batches)
    })?;
    let [field] = &data.schema.fields()[..] else {
        return Err(pyo3::exceptions::PyValueError::new_err(
            "parse gives one column; for shadows, use convert",
        ));
    };
    let chunks = data
        .batches
        .iter()
        .map(|batch| batch.column(0).clone())
        .collect();
    Ok((
        PyChunkedArray::try_new(chunks, field.clone())?,
        report_json(report),
    ))
}

/// A table comes through the C interface as a column of structs.
#[pyfunction]
fn detect(py: Python<'_>, data: AnyArray, settings: &str) -> PyResult<String> {
    let reader = data.into_reader()?;
    let report = Call::from_json(settings)?.run(py, |sifter| {
        let field = reader.field().clone();
        let (schema, batches) = match field.data_type() {
            DataType::Struct(fields) => {
                let schema = Arc::new(Schema::new(fields.clone()));
                let batch = |chunk: ArrayRef| {
                    RecordBatch::try_new(schema.clone(), chunk.as_struct().columns().to_vec())
                };
                (
                    schema.clone(),
                    reader
                        .map(|chunk| batch(chunk?))
                        .collect::<Result<_, _>>()?,
                )
            }
            _ => column_batches(&field, Box::new(reader))?,
        };
        sifter.detect(schema, batches)
    })?;
    Ok(report_json(report))
}

#[pyfunction]
fn detect_files(py: Python<'_>, paths: Vec<PathBuf>, settings: &str) -> PyResult<String> {
    Call::from_json(settings)?
        .run(py, |sifter| sifter.detect_files(paths))
        .map(report_json)
}

#[pyfunction]
#[pyo3(signature = (table, settings, rejects=None))]
fn convert(
    py: Python<'_>,
    table: AnyRecordBatch,
    settings: &str,
    rejects: Option<PathBuf>,
) -> PyResult<(PyTable, String)> {
    let reader = table.into_reader()?;
    let call = Call::from_json(settings)?.with_rejects(rejects);
    let Converted { data, report, .. } = call.run(py, |sifter| {
        sifter.convert(reader.schema(), reader.collect::<Result<_, _>>()?)
    })?;
    Ok((
        PyTable::try_new(data.batches, data.schema)?,
        report_json(report),
    ))
}

#[pyfunction]
#[pyo3(signature = (stream, settings, rejects=None))]
fn convert_stream(
    py: Python<'_>,
    stream: AnyRecordBatch,
    settings: &str,
    rejects: Option<PathBuf>,
) -> PyResult<Stream> {
    let reader = stream.into_reader()?;
    Call::from_json(settings)?
        .with_rejects(rejects)
        .run(py, |sifter| sifter.convert_stream(reader))
        .map(Stream::new)
}

#[pyfunction]
fn read(
    py: Python<'_>,
    paths: Vec<PathBuf>,
    rejects: Option<PathBuf>,
    settings: &str,
) -> PyResult<Stream> {
    Call::from_json(settings)?
        .with_rejects(rejects)
        .run(py, |sifter| sifter.read(paths))
        .map(Stream::new)
}

#[pyfunction]
fn ingest(
    py: Python<'_>,
    paths: Vec<PathBuf>,
    output: PathBuf,
    rejects: Option<PathBuf>,
    settings: &str,
) -> PyResult<String> {
    Call::from_json(settings)?
        .with_rejects(rejects)
        .run(py, |sifter| sifter.ingest(paths, output))
        .map(report_json)
}

#[pyfunction]
fn load(
    py: Python<'_>,
    paths: Vec<PathBuf>,
    table: PathBuf,
    rejects: Option<PathBuf>,
    is_dry_run: bool,
    settings: &str,
) -> PyResult<String> {
    Call::from_json(settings)?
        .with_rejects(rejects)
        .run(py, |sifter| {
            if is_dry_run {
                sifter.dry_run_load(paths, table)
            } else {
                sifter.load(paths, table)
            }
        })
        .map(report_json)
}

/// One partition's evidence.
#[pyfunction]
fn gather(py: Python<'_>, stream: AnyRecordBatch, settings: &str) -> PyResult<String> {
    let mut reader = stream.into_reader()?;
    let settings = Settings::from_json(settings).map_err(raise)?;
    let mut evidence = stampsift::Evidence::new();
    py.detach(|| reader.try_for_each(|batch| evidence.add(&batch?, &settings)))
        .map_err(raise)?;
    Ok(evidence.to_json())
}

fn merged(partitions: &[String]) -> Result<stampsift::Evidence, Error> {
    let mut evidence = stampsift::Evidence::new();
    partitions
        .iter()
        .try_for_each(|partition| evidence.merge(stampsift::Evidence::from_json(partition)?))?;
    Ok(evidence)
}

#[pyfunction]
fn decide(
    py: Python<'_>,
    partitions: Vec<String>,
    schema: PySchema,
    settings: &str,
) -> PyResult<String> {
    py.detach(|| merged(&partitions)?.decide(schema.as_ref(), &Settings::from_json(settings)?))
        .map(report_json)
        .map_err(raise)
}

/// The settings with what `tidy` would change, if that is anything.
#[pyfunction]
fn tidied(
    py: Python<'_>,
    partitions: Vec<String>,
    schema: PySchema,
    settings: &str,
) -> PyResult<Option<String>> {
    let changed =
        py.detach(|| merged(&partitions)?.tidied(schema.as_ref(), &Settings::from_json(settings)?));
    Ok(changed.map_err(raise)?.map(|settings| settings.to_json()))
}

/// The settings in a file, or in a saved report.
#[pyfunction]
fn settings_in_file(path: PathBuf) -> PyResult<String> {
    Ok(Settings::from_file(path).map_err(raise)?.to_json())
}

/// The settings, with whatever they lack taken from `fallback`.
#[pyfunction]
fn settings_or(settings: &str, fallback: &str) -> PyResult<String> {
    let settings = Settings::from_json(settings).map_err(raise)?;
    let fallback = Settings::from_json(fallback).map_err(raise)?;
    Ok(settings.or(&fallback).to_json())
}

/// The data in a requested type. A value that the type cannot hold is an error, and never a null.
#[pyfunction]
fn cast(data: AnyArray, requested: &Bound<'_, pyo3::types::PyCapsule>) -> PyResult<Py<PyAny>> {
    let reader = data.into_reader()?;
    let field = PyField::from_arrow_pycapsule(requested)?.into_inner();
    let data_type = field.data_type().clone();
    let options = arrow_cast::CastOptions {
        safe: false,
        ..Default::default()
    };
    let chunks =
        reader.map(move |chunk| arrow_cast::cast_with_options(&chunk?, &data_type, &options));
    let DataType::Struct(fields) = field.data_type() else {
        let chunks = chunks
            .collect::<Result<_, _>>()
            .map_err(|error| raise(error.into()))?;
        return Ok(Py::new(requested.py(), PyChunkedArray::try_new(chunks, field)?)?.into_any());
    };
    let schema = Arc::new(Schema::new_with_metadata(
        fields.clone(),
        field.metadata().clone(),
    ));
    let batches = chunks.map(|chunk| Ok(RecordBatch::from(chunk?.as_struct())));
    Ok(Py::new(
        requested.py(),
        PyRecordBatchReader::new(Box::new(RecordBatchIterator::new(batches, schema))),
    )?
    .into_any())
}

#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| stampsift::run_command(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        Parser, Stream, cast, convert, convert_stream, decide, detect, detect_files, gather,
        ingest, load, parse, read, run_command, settings_in_file, settings_or, strings, tidied,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
