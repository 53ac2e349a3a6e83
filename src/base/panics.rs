//! Panics as errors: a dependency's decoder met damaged data, or stampsift has a bug.

use std::any::Any;
use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe, Location, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once};
use std::thread::{self, ThreadId};

use super::error::{Error, ErrorKind, Result};
use super::sync::lock;
use super::wording::printable;

/// Panics that the host program catches are noted too, and nothing takes those off the list.
const MOST_NOTED: usize = 64;

/// What only a panic hook is told. `catch_unwind` gets just the text, and perhaps on another thread.
struct NotedPanic {
    text: String,
    thread: ThreadId,
    place: String,
}

/// The latest is first.
static NOTED: Mutex<VecDeque<NotedPanic>> = Mutex::new(VecDeque::new());

/// Runs a dependency's decoder, some of which panic on damaged files. None of our own logic belongs in `work`.
pub fn catching_decoder_panics<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catching(work, |panic| {
        Error::bad_input(format!("the data cannot be decoded: {panic}"))
    })
}

/// Keeps a panic of our own from crossing into a caller, and says what and where it is.
pub fn catching_bugs<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catching(work, |panic| {
        Error::new(
            ErrorKind::Bug,
            format!("this is a bug in stampsift: {panic}"),
        )
        .with_help("please report it, with the input if you can")
    })
}

fn catching<T>(work: impl FnOnce() -> Result<T>, as_error: fn(String) -> Error) -> Result<T> {
    install_hook();
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|payload| Err(as_error(describe(&*payload))))
}

/// The hook notes each panic's place, and then calls the hook that was there before.
fn install_hook() {
    static INSTALLED: Once = Once::new();
    // The standard library forbids a change of hook during a panic.
    if INSTALLED.is_completed() || thread::panicking() {
        return;
    }
    INSTALLED.call_once(|| {
        let earlier_hook = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if let Some(location) = info.location() {
                let mut noted = lock(&NOTED);
                noted.truncate(MOST_NOTED - 1);
                noted.push_front(NotedPanic {
                    text: text_of(info.payload()).to_owned(),
                    thread: thread::current().id(),
                    place: place_of(location),
                });
            }
            earlier_hook(info);
        }));
    });
}

fn text_of(payload: &(dyn Any + Send)) -> &str {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    let literal = payload.downcast_ref::<&str>().copied();
    formatted.or(literal).unwrap_or("no reason was given")
}

fn place_of(location: &Location<'_>) -> String {
    let file = from_its_crate_on(Path::new(location.file()));
    format!("{}:{}", file.display(), location.line())
}

/// A dependency's path starts with folders of the machine that built it, which tell a user nothing.
fn from_its_crate_on(file: &Path) -> PathBuf {
    let parts = Vec::from_iter(file);
    let src = parts.iter().rposition(|part| *part == "src").unwrap_or(0);
    parts[src.saturating_sub(1)..].iter().collect()
}

/// The panic's text, with its place unless the host program has replaced the hook.
fn describe(payload: &(dyn Any + Send)) -> String {
    let text = text_of(payload);
    let mut noted = lock(&NOTED);
    let this_thread = thread::current().id();
    let position = noted
        .iter()
        .position(|panic| panic.text == text && panic.thread == this_thread)
        .or_else(|| noted.iter().position(|panic| panic.text == text));
    match position.and_then(|position| noted.remove(position)) {
        Some(panic) => printable(&format!("{text} (at {})", panic.place)),
        None => printable(text),
    }
}

#[cfg(test)]
mod tests {
    use super::super::sync::in_parallel;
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

    #[test]
    fn a_panic_keeps_its_place_also_from_another_thread() {
        for threads in [1, 2] {
            let line = line!() + 1;
            let fail = |_| -> Result<()> { panic!("on {threads}") };
            let error = catching_bugs(|| in_parallel(threads, 2, fail)).unwrap_err();
            let end = format!("on {threads} (at {}:{line})", file!());
            assert!(error.reason().ends_with(&end), "{error}");
        }
    }

    #[test]
    fn a_dependencys_place_starts_at_its_crate() {
        let file = Path::new("/home/builder/src/index/parquet-60.2.0/src/file/reader.rs");
        assert_eq!(
            from_its_crate_on(file),
            Path::new("parquet-60.2.0/src/file/reader.rs")
        );
    }
}
