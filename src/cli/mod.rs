//! The command line.

mod arguments;
mod listing;
mod readings;
mod summary;

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use arguments::{Arguments, Command, Inputs};
use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, ErrorKind, Result, catching_panics};
use crate::ingest::output_kind;
use crate::report::Report;
use crate::sifter::Sifter;
use crate::write::output_error;
use crate::write::staged::{self, Staged, write_error};

const PREVIEW_ROWS: usize = 5;

/// Runs the `stampsift` command and returns its exit status. The first argument is the program's name.
///
/// ```
/// assert_eq!(stampsift::run_command(["stampsift", "parse", "2024-01-05"]), 0);
/// assert_eq!(stampsift::run_command(["stampsift", "parse", "soon"]), 1);
/// ```
pub fn run_command(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let command = match Arguments::try_parse_from(arguments.into_iter().map(Into::into)) {
        Ok(arguments) => arguments.command,
        Err(usage) => {
            drop(usage.print());
            return usage.exit_code() as u8;
        }
    };
    match catching_panics(|| run(command)) {
        Ok(()) => 0,
        // Whoever closed the pipe has what they wanted.
        Err(error) if error.io_kind() == Some(io::ErrorKind::BrokenPipe) => 0,
        Err(error) => {
            say(&format!("error: {error}"));
            if error.kind() == ErrorKind::Settings { 2 } else { 1 }
        }
    }
}

/// Writes a line to standard error, where a failure has no one left to tell.
pub(crate) fn say(line: &str) {
    drop(writeln!(io::stderr().lock(), "{line}"));
}

fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).map_err(output_error)
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::Ingest { inputs, output } => ingest(&inputs, &output),
        Command::Detect { inputs, json } => detect(&inputs, json),
        Command::Parse { values, options } => readings::print_all(&values, &options.into_settings()?),
        Command::Formats { core, search } => print(&listing::formats(core, search.as_deref())?),
        Command::Presets => print(&listing::presets()?),
        #[cfg(feature = "server")]
        Command::Serve(options) => crate::server::serve(options),
    }
}

/// A sifter with a progress bar, which is cleared when the second value is dropped.
fn sifter(inputs: &Inputs) -> Result<(Sifter, ProgressBar)> {
    let mut sifter = Sifter::new(&inputs.options.clone().into_settings()?)?;
    sifter.rejects.clone_from(&inputs.rejects);
    if !io::stderr().is_terminal() {
        return Ok((sifter, ProgressBar::hidden()));
    }
    let style = ProgressStyle::with_template("{wide_bar} {bytes} of {total_bytes}, {eta} left");
    let bar = ProgressBar::no_length().with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let shown = bar.downgrade();
    let sifter = sifter.with_monitor(move |done, total| {
        shown.upgrade().inspect(|bar| bar.set_length(total)).inspect(|bar| bar.set_position(done));
        true
    });
    Ok((sifter, bar))
}

/// Writes the report where it is asked for, and leaves only the last step to do.
fn stage_report(path: Option<&PathBuf>, report: &Report) -> Result<Option<Staged>> {
    let (Some(path), text) = (path, report.to_json() + "\n") else { return Ok(None) };
    if path == Path::new("-") {
        return print(&text).map(|()| None);
    }
    if staged::is_stream(path) {
        return std::fs::write(path, text).map(|()| None).map_err(write_error(path));
    }
    let staged = Staged::new(path)?;
    staged.file()?.write_all(text.as_bytes()).map_err(write_error(path))?;
    Ok(Some(staged))
}

fn ingest(inputs: &Inputs, output: &Path) -> Result<()> {
    let (sifter, bar) = sifter(inputs)?;
    output_kind(output, &sifter.settings)?;
    if inputs.rejects.as_deref() == Some(Path::new("-"))
        || output == Path::new("-") && inputs.report.as_deref() == Some(output)
    {
        return Err(Error::settings(
            "only one of the output and the report can go to standard output, and not the rejects",
        ));
    }
    let outputs: Vec<&Path> = inputs.report.as_deref().into_iter().chain([output]).collect();
    let pending = sifter.run().ingest(&mut sifter.open(&inputs.paths, &outputs)?, output)?;
    drop(bar);
    let staged_report = stage_report(inputs.report.as_ref(), &pending.report)?;
    let report = pending.commit()?;
    staged_report.map(Staged::commit).transpose()?;
    say(summary::of_ingest(&report, output).trim_end());
    say_warnings(&report);
    Ok(())
}

fn detect(inputs: &Inputs, as_json: bool) -> Result<()> {
    let (sifter, bar) = sifter(inputs)?;
    let mut feed = sifter.open(&inputs.paths, &Vec::from_iter(inputs.report.as_deref()))?;
    let (preview, _, pending) = sifter.run().rehearse(&mut feed, PREVIEW_ROWS)?;
    drop(bar);
    let report = pending.commit()?;
    stage_report(inputs.report.as_ref(), &report)?.map(Staged::commit).transpose()?;
    print(&if as_json { summary::as_json(&report, &preview)? } else { summary::of_detect(&report, &preview)? })?;
    say_warnings(&report);
    Ok(())
}

fn say_warnings(report: &Report) {
    report.suggestions.iter().for_each(|suggestion| say(&format!("note: {suggestion}")));
    report.warnings.iter().for_each(|warning| say(&format!("warning: {warning}")));
}
