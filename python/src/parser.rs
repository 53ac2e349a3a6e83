//! The prepared parser. Its calls are short, so nothing is made that Python has not asked for.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3_arrow::PyChunkedArray;
use pyo3_arrow::input::AnyArray;
use stampsift::arrow_array::ArrayRef;
use stampsift::arrow_schema::Field;
use stampsift::{Converted, Naming, Settings};

use crate::call::{raise, report_json};

/// Checked settings, and the last call's decision.
#[pyclass(frozen, module = "stampsift._native")]
pub struct Parser(stampsift::Parser);

/// A report that becomes JSON only if it is looked at.
#[pyclass(frozen, module = "stampsift._native")]
pub struct LazyReport(stampsift::Report);

#[pymethods]
impl LazyReport {
    fn to_json(&self) -> String {
        report_json(self.0.clone())
    }
}

#[pymethods]
impl Parser {
    #[new]
    fn new(settings: &str) -> PyResult<Parser> {
        Settings::from_json(settings)
            .and_then(|settings| stampsift::Parser::new(&settings))
            .map(Parser)
            .map_err(raise)
    }

    /// The column, its report and its warnings. `None` for a column of several chunks.
    fn parse(
        &self,
        py: Python<'_>,
        column: AnyArray,
    ) -> PyResult<Option<(PyChunkedArray, LazyReport, Vec<String>)>> {
        let (chunks, field): (Vec<ArrayRef>, _) = column.into_chunked_array()?.into_inner();
        let [chunk] = &chunks[..] else {
            return Ok(None);
        };
        let Converted {
            data, mut report, ..
        } = py.detach(|| self.0.parse(chunk)).map_err(raise)?;
        if !report.warnings().is_empty() {
            report = report.with_naming(Naming::Keywords);
        }
        let name = if field.name().is_empty() {
            "timestamp"
        } else {
            field.name()
        };
        let field = Arc::new(Field::new(name, data.data_type().clone(), true));
        let warnings = report.warnings().to_vec();
        Ok(Some((
            PyChunkedArray::try_new(vec![data], field)?,
            LazyReport(report),
            warnings,
        )))
    }
}
