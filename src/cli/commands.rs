//! The command line.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};

use super::arguments::{Arguments, Command, Inputs};
use super::{listing, readings, summary};
use crate::base::console::{print, say};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::notice::Level;
use crate::base::panics::catching_bugs;
use crate::ingest::target::Staged;
use crate::pipeline::memory::Collector;
use crate::report::model::Report;
use crate::sifter::Sifter;
use crate::write::staged::write_error;
use crate::write::writer::FileKind;

const PREVIEW_ROWS: usize = 5;

/// Runs the `stampsift` command and returns its exit status. The first argument is the program's name.
///
/// ```
/// assert_eq!(stampsift::run_command(["stampsift", "parse", "2024-01-05"]), 0);
/// assert_eq!(stampsift::run_command(["stampsift", "parse", "soon"]), 1);
/// ```
pub fn run_command(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let Arguments { command, quiet } = match Arguments::of(arguments.into_iter().map(Into::into)) {
        Ok(arguments) => arguments,
        Err(usage) => {
            drop(usage.print());
            return usage.exit_code() as u8;
        }
    };
    match catching_bugs(|| run(command, quiet)) {
        Ok(()) => 0,
        // Whoever closed the pipe has what they wanted.
        Err(error) if error.io_kind() == Some(io::ErrorKind::BrokenPipe) => 0,
        Err(error) => {
            let mut text = format!("error: {error}");
            let first_line_end = text.find('\n').unwrap_or(text.len());
            text.insert_str(first_line_end, &format!(" [{}]", error.code()));
            say(&text);
            if error.kind() == ErrorKind::Settings {
                2
            } else {
                1
            }
        }
    }
}

fn run(command: Command, is_quiet: bool) -> Result<()> {
    match command {
        Command::Ingest { inputs, output } => ingest(&inputs, &output, is_quiet),
        Command::Detect { inputs, json } => detect(&inputs, json, is_quiet),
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
    }
}

/// A sifter with a progress bar, which is cleared when the second value is dropped.
fn sifter(inputs: &Inputs, is_quiet: bool) -> Result<(Sifter, ProgressBar)> {
    let mut sifter = Sifter::new(&inputs.options.clone().into_settings()?)?;
    sifter.rejects.clone_from(&inputs.rejects);
    if is_quiet || !io::stderr().is_terminal() {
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

/// Writes the report where it is asked for, and leaves only the last step to do.
fn stage_report(path: Option<&PathBuf>, report: &Report) -> Result<Option<Staged>> {
    let Some(path) = path else { return Ok(None) };
    let staged = Staged::for_file(path)?;
    staged
        .file()?
        .write_all((report.to_json() + "\n").as_bytes())
        .map_err(write_error(path))?;
    Ok(Some(staged))
}

fn ingest(inputs: &Inputs, output: &Path, is_quiet: bool) -> Result<()> {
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
    say_warnings(&report, is_quiet);
    Ok(())
}

fn detect(inputs: &Inputs, as_json: bool, is_quiet: bool) -> Result<()> {
    let (sifter, bar) = sifter(inputs, is_quiet)?;
    let mut feed = sifter.open(&inputs.paths, &Vec::from_iter(inputs.report.as_deref()))?;
    let (rows, run, pending) = sifter
        .run()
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
        summary::of_detect(&report, &preview)?
    })?;
    say_warnings(&report, is_quiet);
    Ok(())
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
