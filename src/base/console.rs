//! Standard error, for the command and the service.

use std::io::Write;

use super::error::{Error, Result};

/// Writes a line to standard error, where a failure has no one left to tell.
pub fn say(line: &str) {
    drop(writeln!(std::io::stderr().lock(), "{line}"));
}

pub fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    out.write_all(text.as_bytes())
        .and_then(|()| out.flush())
        .map_err(|error| Error::io("write the output", error))
}
