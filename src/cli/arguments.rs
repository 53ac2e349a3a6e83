//! Commands and flags. Most flags come from the settings type itself.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::base::error::Result;
use crate::settings::declared::{ColumnOptions, Settings, TableOptions};
use crate::settings::values::OutputKind;

const EXAMPLES: &str = "\
Examples:
  stampsift ingest sales.csv -o sales.parquet
  stampsift ingest exports/ -o all.parquet --time-zone-name Europe/Berlin
  stampsift ingest readings.xlsx -o readings.parquet --tidy
  stampsift load landing/ --into sales --key order_id --partition-by day
  stampsift detect sales.csv
  stampsift parse 07/02/2021

Exit status: 0 on success, 1 for bad data or I/O, 2 for bad usage or settings, 3 if files were skipped.";

/// Finds the timestamps in tables and writes them as UTC: the right instant, or a message that says why not.
#[derive(Parser)]
#[command(name = "stampsift", bin_name = "stampsift", version, after_help = EXAMPLES, max_term_width = 110)]
pub struct Arguments {
    /// Print only warnings and errors
    #[arg(short, long, global = true)]
    pub quiet: bool,
    /// Also log each decision and pass, with its time
    #[arg(short, long, global = true)]
    pub verbose: bool,
    #[command(subcommand)]
    pub command: Command,
}

/// What to do.
#[derive(Subcommand)]
pub enum Command {
    /// Convert files into one Parquet, Arrow, CSV, TSV or JSON Lines file, or a partitioned folder
    Ingest {
        /// The file, folder or bucket address to write, or - for standard output
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
        #[command(flatten)]
        inputs: Inputs,
    },
    /// Bring a Delta table up to date with files: load the new and the changed ones, in one commit
    #[cfg(feature = "delta")]
    Load {
        /// The table's folder or bucket address
        #[arg(long, value_name = "TABLE")]
        into: PathBuf,
        /// Tell what would be loaded, and leave the table as it is
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        inputs: Inputs,
    },
    /// Show how files would be read, and write nothing
    Detect {
        /// Print the report as JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        inputs: Inputs,
    },
    /// Show every way in which each value can be read
    Parse {
        /// Each gets a line for each reading: the instant, a tab and the format. Without any, lines of
        /// standard input
        #[arg(value_name = "VALUE", allow_negative_numbers = true)]
        values: Vec<String>,
        #[command(flatten)]
        options: Options,
    },
    /// List the formats that are detected: the pattern, a tab and an example
    Formats {
        /// Only the 1240 core formats
        #[arg(long)]
        core: bool,
        /// Part of a pattern, or a producer such as Oracle
        search: Option<String>,
    },
    /// List the presets, with what each is for
    Presets,
    /// Print a script that completes commands and flags in a shell
    Completions { shell: clap_complete::Shell },
    /// Run the upload service and its page
    #[cfg(feature = "server")]
    Serve(crate::server::service::Options),
}

/// What the commands that read files share.
#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct Inputs {
    /// Tables or logs, packed or not; folders, archives or quoted globs; buckets or URLs; or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    pub paths: Vec<PathBuf>,
    /// Write the report as JSON
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Keep each bad record as JSON Lines, with --on-error null or skip
    #[arg(long, value_name = "FILE")]
    pub rejects: Option<PathBuf>,
    #[command(flatten)]
    pub options: Options,
}

/// The settings, as flags.
#[derive(Args, Clone)]
#[command(about = None, long_about = None)]
pub struct Options {
    /// Read settings from a JSON file, or from a report; flags override them
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    column: ColumnOptions,
    #[command(flatten)]
    table: TableOptions,
    /// The kind of file (parquet, arrow, csv, tsv or jsonl), or the pattern for the type text and the iso shadow
    #[arg(
        long,
        alias = "output-kind",
        value_name = "FORMAT",
        help_heading = "Output"
    )]
    output_format: Vec<String>,
    /// In CSV output, leave text that a spreadsheet would run as a formula as it is
    #[arg(long, help_heading = "Output")]
    no_escape_formulas: bool,
}

impl Arguments {
    /// A switch takes its value after `=`, so that it cannot swallow an input. `--x false` and `--no-x` mean `--x=false`.
    pub fn of(
        given: impl Iterator<Item = OsString>,
    ) -> std::result::Result<Arguments, clap::Error> {
        let flags = Options::augment_args(clap::Command::new("options"));
        let switches: Vec<&str> = flags
            .get_arguments()
            .filter(|flag| flag.is_require_equals_set())
            .filter_map(clap::Arg::get_long)
            .collect();
        let mut given = given.peekable();
        let mut words = Vec::new();
        while let Some(word) = given.next_if(|word| word != "--") {
            let name = word
                .to_str()
                .and_then(|word| word.strip_prefix("--"))
                .unwrap_or_default();
            let value = given
                .next_if(|next| switches.contains(&name) && (next == "true" || next == "false"));
            words.push(
                match (
                    value,
                    name.strip_prefix("no-")
                        .filter(|name| switches.contains(name)),
                ) {
                    (Some(value), _) => format!("--{name}={}", value.display()).into(),
                    (_, Some(name)) => format!("--{name}=false").into(),
                    _ => word,
                },
            );
        }
        Arguments::try_parse_from(words.into_iter().chain(given))
    }
}

impl Options {
    pub fn into_settings(self) -> Result<Settings> {
        let Options {
            mut column,
            mut table,
            ..
        } = self;
        for format in self.output_format {
            match OutputKind::named(&format) {
                Some(kind) => table.output_kind = Some(kind),
                None => column.output_format = Some(format),
            }
        }
        table.escape_formulas = self.no_escape_formulas.then_some(false);
        let flags = Settings { column, table };
        match self.config {
            Some(path) => Ok(flags.or(&Settings::from_file(path)?)),
            None => Ok(flags),
        }
    }
}
