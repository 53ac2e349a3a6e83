//! The file that `--report` names.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::arguments::Inputs;
use crate::base::error::{Error, Result};
use crate::ingest::guard::check_outputs;
use crate::ingest::listing::{InputList, is_address};
use crate::ingest::members::MemberFilter;
use crate::ingest::target::Staged;
use crate::report::build::failure_report;
use crate::report::model::Report;
use crate::settings::declared::Settings;
use crate::write::staged::write_error;

/// Writes the report where it is asked for, and leaves only the last step to do.
pub fn stage_report(path: Option<&PathBuf>, report: &Report) -> Result<Option<Staged>> {
    let Some(path) = path else { return Ok(None) };
    let staged = Staged::for_file(path)?;
    staged
        .file()?
        .write_all((report.to_json() + "\n").as_bytes())
        .map_err(write_error(path))?;
    Ok(Some(staged))
}

/// Writes the report of a run that has failed, so that an earlier one is not taken for it.
pub fn report_failure(inputs: &Inputs, output: Option<&Path>, error: &Error) {
    let Some(path) = &inputs.report else { return };
    let settings = inputs.options.clone().into_settings().unwrap_or_default();
    if !is_safe_to_write(path, inputs, output, &settings) {
        return;
    }
    let report = failure_report(&settings, error.clone());
    // The run's own error is the one to tell.
    if let Ok(Some(staged)) = stage_report(Some(path), &report) {
        drop(staged.commit());
    }
}

/// The run may have failed before it could find out whether the path is that of an input, or because it is.
fn is_safe_to_write(
    path: &Path,
    inputs: &Inputs,
    output: Option<&Path>,
    settings: &Settings,
) -> bool {
    let others = output.into_iter().chain(inputs.rejects.as_deref());
    let outputs: Vec<&Path> = others.chain([path]).collect();
    if output == Some(path) || check_outputs(&InputList::default(), &outputs).is_err() {
        return false;
    }
    let holds_a_report =
        |bytes: Vec<u8>| memchr::memmem::find(&bytes, b"\"timeZoneDatabase\":").is_some();
    let is_no_input = || {
        let listing = InputList::of(&inputs.paths, &MemberFilter::of(settings)?)?;
        check_outputs(&listing, &[path])
    };
    let has_nothing_to_lose =
        !is_address(path) && (!path.is_file() || fs::read(path).is_ok_and(holds_a_report));
    has_nothing_to_lose || is_no_input().is_ok()
}
