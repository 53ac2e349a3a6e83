//! The command line.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};

use super::arguments::{Arguments, Command, Inputs};
use super::report_file::{report_failure, stage_report};
use super::verbose::VerboseLog;
use super::{listing, readings, summary};
use crate::base::console::{print, say};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::notice::Level;
use crate::base::panics::catching_bugs;
use crate::ingest::target::Staged;
use crate::pipeline::memory::Collector;
use crate::report::model::Report;
use crate::sifter::Sifter;
use crate::write::writer::FileKind;

const PREVIEW_ROWS: usize = 5;

/// Runs the `stampsift` command and returns its exit status. The first argument is the program's name.
///
/// ```
/// assert_eq!(stampsift::run_command(["stampsift", "parse", "2024-01-05"]), 0);
/// assert_eq!(stampsift::run_command(["stampsift", "parse", "soon"]), 1);
/// ```
pub fn run_command(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let arguments = match Arguments::of(arguments.into_iter().map(Into::into)) {
        Ok(arguments) => arguments,
        Err(usage) => {
            drop(usage.print());
            return usage.exit_code() as u8;
        }
    };
    let _log = arguments.verbose.then(VerboseLog::start);
    match catching_bugs(|| run(arguments.command, arguments.quiet)) {
        Ok(status) => status,
        // Whoever closed the pipe has what they wanted.
        Err(error) if error.io_kind() == Some(io::ErrorKind::BrokenPipe) => 0,
        Err(error) => {
            say(&error.as_notice().line());
            if error.kind() == ErrorKind::Settings {
                2
            } else {
                1
            }
        }
    }
}

/// Gives the exit status of a command that has not failed.
fn run(command: Command, is_quiet: bool) -> Result<u8> {
    let done = match command {
        Command::Ingest { inputs, output } => {
            return on_files(&inputs, Some(&output), is_quiet, || {
                ingest(&inputs, &output, is_quiet)
            });
        }
        #[cfg(feature = "delta")]
        Command::Load {
            inputs,
            into,
            dry_run,
        } => {
            return on_files(&inputs, Some(&into), is_quiet, || {
                load(&inputs, &into, dry_run, is_quiet)
            });
        }
        Command::Detect { inputs, json } => {
            return on_files(&inputs, None, is_quiet, || detect(&inputs, json, is_quiet));
        }
        Command::Parse { values, options } => {
            readings::print_all(values, &options.into_settings()?)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut <Arguments as clap::CommandFactory>::command(),
                "stampsift",
                &mut script,
            );
            print(&String::from_utf8_lossy(&script))
        }
        Command::Formats { core, search } => print(&listing::formats(core, search.as_deref())?),
        Command::Presets => print(&listing::presets()?),
        #[cfg(feature = "server")]
        Command::Serve(options) => crate::server::start::serve(options, is_quiet),
    };
    done.map(|()| 0)
}

/// Runs a command that reads files, says its warnings and gives its status. If it fails, its report says why.
fn on_files(
    inputs: &Inputs,
    output: Option<&Path>,
    is_quiet: bool,
    command: impl FnOnce() -> Result<Report>,
) -> Result<u8> {
    const FILES_SKIPPED: u8 = 3;
    let report =
        catching_bugs(command).inspect_err(|error| report_failure(inputs, output, error))?;
    say_warnings(&report, is_quiet);
    Ok(match report.failed_inputs().next() {
        Some(_) => FILES_SKIPPED,
        None => 0,
    })
}

/// A sifter with a progress bar, which is cleared when the second value is dropped.
fn sifter(inputs: &Inputs, is_quiet: bool) -> Result<(Sifter, ProgressBar)> {
    let mut sifter = Sifter::new(&inputs.options.clone().into_settings()?)?;
    sifter.rejects.clone_from(&inputs.rejects);
    if is_quiet || log::log_enabled!(log::Level::Debug) || !io::stderr().is_terminal() {
        return Ok((sifter, ProgressBar::hidden()));
    }
    let style = ProgressStyle::with_template("{wide_bar} {bytes} of {total_bytes}, {eta} left");
    let bar =
        ProgressBar::no_length().with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let shown = bar.downgrade();
    let sifter = sifter.with_monitor(move |done, total| {
        shown
            .upgrade()
            .inspect(|bar| bar.set_length(total))
            .inspect(|bar| bar.set_position(done));
        true
    });
    Ok((sifter, bar))
}

fn ingest(inputs: &Inputs, output: &Path, is_quiet: bool) -> Result<Report> {
    let (sifter, bar) = sifter(inputs, is_quiet)?;
    FileKind::of(output, &sifter.settings)?;
    if inputs.rejects.as_deref() == Some(Path::new("-"))
        || output == Path::new("-") && inputs.report.as_deref() == Some(output)
    {
        return Err(Error::settings(
            "only one of the output and the report can go to standard output, and not the rejects",
        ));
    }
    let outputs: Vec<&Path> = inputs
        .report
        .as_deref()
        .into_iter()
        .chain([output])
        .collect();
    let pending = sifter
        .run()
        .ingest(&mut sifter.open(&inputs.paths, &outputs)?, output)?;
    drop(bar);
    let staged_report = stage_report(inputs.report.as_ref(), &pending.report)?;
    let report = pending.commit()?;
    staged_report.map(Staged::commit).transpose()?;
    if !is_quiet {
        say(summary::of_ingest(&report, output).trim_end());
    }
    Ok(report)
}

#[cfg(feature = "delta")]
fn load(inputs: &Inputs, table: &Path, is_dry_run: bool, is_quiet: bool) -> Result<Report> {
    let (sifter, bar) = sifter(inputs, is_quiet)?;
    let report_path = inputs.report.as_deref();
    // A report that cannot be written should stop the run before it commits.
    report_path.map(Staged::for_file).transpose()?;
    let report = sifter.load_beside(&inputs.paths, table, report_path.as_slice(), is_dry_run)?;
    drop(bar);
    if !is_quiet {
        say(super::load_summary::of_load(&report).trim_end());
    }
    let staged_report = stage_report(inputs.report.as_ref(), &report)?;
    staged_report.map(Staged::commit).transpose()?;
    Ok(report)
}

fn detect(inputs: &Inputs, as_json: bool, is_quiet: bool) -> Result<Report> {
    let (sifter, bar) = sifter(inputs, is_quiet)?;
    let mut feed = sifter.open(&inputs.paths, &Vec::from_iter(inputs.report.as_deref()))?;
    let (rows, run, pending) = sifter
        .detection()
        .collect(&mut feed, || Collector::new(PREVIEW_ROWS))?;
    let preview = rows.into_batches(run.schema())?;
    drop(bar);
    let report = pending.commit()?;
    stage_report(inputs.report.as_ref(), &report)?
        .map(Staged::commit)
        .transpose()?;
    print(&if as_json {
        summary::as_json(&report, &preview)?
    } else {
        summary::of_detect(&report, &preview, io::stdout().is_terminal())?
    })?;
    Ok(report)
}

fn say_warnings(report: &Report, is_quiet: bool) {
    let levels = [Level::Note, Level::Warning];
    for level in &levels[usize::from(is_quiet)..] {
        let notices = report.messages.all.iter();
        notices
            .filter(|notice| notice.level == *level)
            .for_each(|notice| say(&notice.line()));
    }
}
