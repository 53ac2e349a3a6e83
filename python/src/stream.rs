//! Converted batches that Python iterates, or hands to another library.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use pyo3_arrow::{PyRecordBatchReader, PySchema, PyTable};
use stampsift::Batches;
use stampsift::arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use stampsift::arrow_schema::{ArrowError, SchemaRef};

use crate::call::{raise, report_json};

/// Batches that can be read once.
#[pyclass(frozen, module = "stampsift._native")]
pub struct Stream {
    schema: SchemaRef,
    batches: Arc<Mutex<Batches>>,
    has_ended: Arc<AtomicBool>,
}

fn lock(batches: &Mutex<Batches>) -> MutexGuard<'_, Batches> {
    batches.lock().unwrap_or_else(PoisonError::into_inner)
}

fn next_of(
    batches: &Mutex<Batches>,
    has_ended: &AtomicBool,
) -> Option<Result<RecordBatch, ArrowError>> {
    let batch = lock(batches).next();
    has_ended.fetch_or(!matches!(batch, Some(Ok(_))), Ordering::Relaxed);
    batch
}

impl Stream {
    pub fn new(batches: Batches) -> Stream {
        Stream {
            schema: batches.schema(),
            batches: Arc::new(Mutex::new(batches)),
            has_ended: Arc::default(),
        }
    }
}

#[pymethods]
impl Stream {
    fn schema(&self) -> PySchema {
        PySchema::new(self.schema.clone())
    }

    fn report(&self, py: Python<'_>) -> String {
        py.detach(|| report_json(lock(&self.batches).report()))
    }

    fn has_ended(&self) -> bool {
        self.has_ended.load(Ordering::Relaxed)
    }

    fn next_batch(&self, py: Python<'_>) -> PyResult<Option<PyTable>> {
        let batch = py
            .detach(|| next_of(&self.batches, &self.has_ended))
            .transpose()
            .map_err(|error| raise(error.into()))?;
        batch
            .map(|batch| PyTable::try_new(vec![batch.clone()], batch.schema()))
            .transpose()
    }

    /// The batches that are left. `at_end` is called after the last, if it is given.
    fn reader(&self, mut at_end: Option<Py<PyAny>>) -> PyRecordBatchReader {
        let batches = self.batches.clone();
        let has_ended = self.has_ended.clone();
        let next = move || -> Option<Result<RecordBatch, ArrowError>> {
            let batch = next_of(&batches, &has_ended);
            let failure = at_end.take_if(|_| batch.is_none()).and_then(|at_end| {
                Python::attach(|py| at_end.call0(py).err().map(|error| error.to_string()))
            });
            batch.or(failure.map(|message| Err(ArrowError::ExternalError(message.into()))))
        };
        PyRecordBatchReader::new(Box::new(RecordBatchIterator::new(
            std::iter::from_fn(next),
            self.schema.clone(),
        )))
    }
}
