//! The setting `maxBadRows`, which fails an input that `onError` would let through.

use crate::base::code::Code;
use crate::base::error::{Error, ErrorKind, Place, Result};
use crate::base::message::{message, setting};
use crate::base::wording::{counted, quoted};
use crate::bind::job::Job;
use crate::pipeline::totals::{PassTotals, SourceTotals};
use crate::table::source::Source;

/// The error is that of the first input over its limit, and carries those of the others.
pub fn check_bad_rows(job: &Job, totals: &PassTotals) -> Result<()> {
    let over_limit = |(source, counts): (&Source, &SourceTotals)| {
        let file_settings = source.own_settings.as_ref();
        let limit = file_settings
            .and_then(|settings| settings.table.max_bad_rows)
            .or(job.settings.table.max_bad_rows)?;
        let all = counts.rows + counts.bad_records;
        let bad = counts.rows_with_bad_values + counts.bad_records;
        if limit.allows(bad, all) {
            return None;
        }
        let reason = message![
            format!("it has {} among {all}, and ", counted(bad, "bad row")),
            setting("maxBadRows"),
            format!(" is {limit}")
        ];
        let error = Error::new(ErrorKind::BadValue, reason)
            .with_code(Code::TooManyBadRows)
            .in_file(source.name.as_deref());
        let mut examples = totals.examples.iter();
        let first = examples.find(|example| example.file() == error.file());
        Some(first.into_iter().fold(error, with_example))
    };
    let errors = job.sources.iter().zip(&totals.sources);
    Error::of_all(errors.filter_map(over_limit)).map_or(Ok(()), Err)
}

fn with_example(error: Error, example: &Error) -> Error {
    let place = Place {
        file: None,
        line: example.line(),
        row: example.row(),
    };
    let value = example.value().map(|value| format!("{} ", quoted(value)));
    error.with_note(format!(
        "the first is {}at {place}: {}",
        value.unwrap_or_default(),
        example.reason()
    ))
}
