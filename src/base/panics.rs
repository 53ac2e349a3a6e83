//! Panics as errors: a dependency's decoder met damaged data, or stampsift has a bug.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::error::{Error, ErrorKind, Result};
use super::wording::printable;

fn catching<T>(
    work: impl FnOnce() -> Result<T>,
    as_error: impl FnOnce(String) -> Error,
) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let text = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(payload.downcast_ref::<&str>().copied());
        Err(as_error(printable(text.unwrap_or("no reason was given"))))
    })
}

/// Runs a dependency's decoder, some of which panic on damaged files. None of our own logic belongs in `work`.
pub fn catching_decoder_panics<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catching(work, |text| {
        Error::bad_input(format!("the data cannot be decoded: {text}"))
    })
}

/// Keeps a panic of our own from crossing into a caller, and says what it is.
pub fn catching_bugs<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catching(work, |text| {
        Error::new(
            ErrorKind::Bug,
            format!("this is a bug in stampsift: {text}"),
        )
        .with_help("please report it, with the input if you can")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_decoders_panic_blames_the_data() {
        let ours = catching_bugs::<()>(|| panic!("oops")).unwrap_err();
        let theirs =
            catching_bugs::<()>(|| catching_decoder_panics(|| panic!("oops"))).unwrap_err();
        assert_eq!(
            (ours.kind(), theirs.kind()),
            (ErrorKind::Bug, ErrorKind::BadInput)
        );
    }
}
