//! Runs library calls without the GIL, stops them on Ctrl-C, and turns their errors into exceptions.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use stampsift::{Error, Settings, Sifter};

/// Taking the GIL for every chunk would slow other Python threads and this call alike.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// One call into the library, and the signal that stopped it, if any did.
pub struct Call {
    sifter: Sifter,
    signalled: Arc<OnceLock<PyErr>>,
}

impl Call {
    pub fn from_json(settings: &str) -> PyResult<Call> {
        Call::new(&Settings::from_json(settings).map_err(raise)?)
    }

    pub fn new(settings: &Settings) -> PyResult<Call> {
        let signalled = Arc::new(OnceLock::new());
        let seen = signalled.clone();
        let caller = std::thread::current().id();
        let last_check = Mutex::new(Instant::now());
        let monitor = move |_, _| {
            if std::thread::current().id() == caller
                && let Ok(mut last_check) = last_check.lock()
                && last_check.elapsed() >= SIGNAL_INTERVAL
            {
                if let Err(signal) = Python::attach(|py| py.check_signals()) {
                    seen.get_or_init(|| signal);
                }
                *last_check = Instant::now();
            }
            seen.get().is_none()
        };
        Ok(Call {
            sifter: Sifter::new(settings).map_err(raise)?.with_monitor(monitor),
            signalled,
        })
    }

    pub fn with_rejects(self, path: Option<PathBuf>) -> Call {
        Call {
            sifter: path.into_iter().fold(self.sifter, Sifter::with_rejects),
            ..self
        }
    }

    pub fn run<T: Send>(
        self,
        py: Python<'_>,
        work: impl FnOnce(&Sifter) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let result = py.detach(|| work(&self.sifter));
        match self.signalled.get() {
            Some(signal) => Err(signal.clone_ref(py)),
            None => result.map_err(raise),
        }
    }
}

pub fn raise(error: Error) -> PyErr {
    Python::attach(|py| {
        let error = error.with_naming(stampsift::Naming::Keywords);
        let kind = format!("{:?}", error.kind());
        let details = (
            error.to_string(),
            kind,
            error.code(),
            error.reason(),
            error.file(),
            error.line(),
            error.row(),
            error.column(),
            error.value(),
            error
                .remedies()
                .filter_map(stampsift::Remedy::to_json)
                .collect::<Vec<_>>(),
        );
        let exception = py
            .import("stampsift._errors")
            .and_then(|errors| errors.call_method1("from_native", details));
        exception.map_or_else(|failure| failure, PyErr::from_value)
    })
}

/// The report as JSON, with settings spelt as keyword arguments.
pub fn report_json(report: stampsift::Report) -> String {
    report.with_naming(stampsift::Naming::Keywords).to_json()
}
