//! Opened files as the pipeline's input, without those that have failed.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::doubtful::OpenedInput;
use super::listing::InputList;
use super::members::folder_values;
use super::opening::open_all;
use super::table_logs::PartitionValues;
use super::unused::unused_settings;
use super::years::roll_years_over;
use crate::base::code::Code;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::notice::Notice;
use crate::base::stopwatch::Stopwatch;
use crate::base::wording::{counted, printable};
use crate::bind::general::unused_file_keys;
use crate::pipeline::ends::{Feed, PendingChunk, PendingChunks};
use crate::read::local_file::LocalFile;
use crate::read::reader::{Load, Loads, only_error};
use crate::report::failures::failure_warnings;
use crate::report::model::Report;
use crate::settings::declared::Settings;
use crate::settings::files::FileSettings;
use crate::table::account::Account;
use crate::table::chunk::{Chunk, Revision};
use crate::table::history::History;
#[cfg(feature = "server")]
use crate::table::history::{Habits, Keeper, TableColumn};
use crate::table::input_report::InputReport;
use crate::table::source::Source;

/// The inputs of a run. A listed file is known by its position in the list, and an archive is one file.
pub struct FileFeed {
    inputs: Vec<OpenedInput>,
    listed_names: Vec<String>,
    histories: Vec<Option<Arc<History>>>,
    warnings: Vec<Notice>,
    other_files: Account,
    partition_values: PartitionValues,
    /// The listed files that lie on disk.
    local_files: Vec<(usize, Arc<LocalFile>)>,
    skips_bad_files: bool,
    /// The listed files that are skipped, and why.
    failures: BTreeMap<usize, Error>,
    /// Columns that stay text even if they hold only numbers.
    pub text_columns: Vec<String>,
}

impl FileFeed {
    /// `limit` caps what the inputs may unpack to.
    pub fn open(list: &InputList, settings: &Settings, limit: u64) -> Result<FileFeed> {
        let mut feed = FileFeed::of_any(list, settings, limit)?;
        feed.prepare(settings).map(|()| feed)
    }

    /// The first half of [`FileFeed::open`], which does not yet ask that any input has a table.
    pub fn of_any(list: &InputList, settings: &Settings, limit: u64) -> Result<FileFeed> {
        let names = list.files.iter().map(|file| file.name.as_str());
        let known_names = list.known_names.iter().map(String::as_str);
        let by_file = FileSettings::of(settings, names.clone().chain(known_names.clone()))?;
        let time = Stopwatch::start();
        let contents = open_all(list, settings, &by_file, limit)?;
        log::debug!(
            "opened {} in {time}",
            counted(list.files.len() as u64, "file")
        );
        if log::log_enabled!(log::Level::Debug) {
            contents.tables.iter().for_each(log_layout);
        }
        let mut feed = FileFeed {
            inputs: contents.tables,
            listed_names: names.map(str::to_owned).collect(),
            histories: list.files.iter().map(|file| file.history.clone()).collect(),
            warnings: contents.warnings,
            other_files: contents.passed_over,
            partition_values: contents.partition_values,
            local_files: contents.local_files,
            skips_bad_files: settings.skips_bad_files(),
            failures: BTreeMap::new(),
            text_columns: Vec::new(),
        };
        feed.fail(contents.errors)?;
        // A later load's settings may be for kinds of file that other nights bring.
        if list.known_columns.is_empty() && feed.has_columns() {
            let unused = unused_settings(&feed.inputs, contents.has_members, settings);
            feed.warnings.extend(unused);
        }
        for name in known_names {
            drop(by_file.of_input(name));
        }
        feed.warnings
            .extend(unused_file_keys(&by_file.unused_keys()));
        Ok(feed)
    }

    /// The second half of [`FileFeed::open`].
    pub fn prepare(&mut self, settings: &Settings) -> Result<()> {
        self.check_has_columns()?;
        let warnings = self.retrying(|feed| roll_years_over(&mut feed.inputs, settings))?;
        self.warnings.extend(warnings);
        Ok(())
    }

    /// Reads all inputs as uploads to a dataset with these habits and columns.
    #[cfg(feature = "server")]
    pub fn follow_dataset(&mut self, habits: Habits, columns: Arc<[TableColumn]>) {
        self.histories.fill(Some(Arc::new(History {
            keeper: Keeper::Dataset,
            folder: String::new(),
            habits,
            columns,
        })));
    }

    pub fn has_columns(&self) -> bool {
        let mut inputs = self.inputs.iter();
        inputs.any(|input| !input.reader.source().columns.is_empty())
    }

    /// Each table's listed file and name, in order.
    #[cfg(feature = "delta")]
    pub fn tables(&self) -> impl Iterator<Item = (usize, &str)> {
        self.inputs
            .iter()
            .map(|input| (input.listed, input.name.as_str()))
    }

    /// The listed files that are skipped, and why.
    pub fn failures(&self) -> impl Iterator<Item = (usize, &Error)> {
        self.failures.iter().map(|(listed, error)| (*listed, error))
    }

    fn check_has_columns(&mut self) -> Result<()> {
        if self.has_columns() {
            return Ok(());
        }
        let damage = |input: &OpenedInput| Some((input.listed, damage_of(input)?));
        self.fail(self.inputs.iter().filter_map(damage).collect())?;
        if let Some(error) = Error::of_all(self.failures.values().cloned()) {
            return Err(error);
        }
        Err(match self.inputs.first() {
            Some(input) => Error::bad_input("it is empty: it has no header and no rows")
                .in_file(Some(&input.name)),
            None => Error::bad_input("it holds no tables")
                .in_file(self.listed_names.first().map(String::as_str)),
        })
    }

    /// Leaves these listed files out, or returns their errors if bad files are not to be skipped.
    fn fail(&mut self, errors: Vec<(usize, Error)>) -> Result<()> {
        for (listed, error) in errors {
            self.failures.entry(listed).or_insert(error);
        }
        if !self.skips_bad_files {
            return Error::of_all(self.failures.values().cloned()).map_or(Ok(()), Err);
        }
        self.inputs
            .retain(|input| !self.failures.contains_key(&input.listed));
        Ok(())
    }

    /// Repeats `work` without the files that it fails for, if bad files are to be skipped. It fails if none is left.
    pub fn retrying<T>(&mut self, mut work: impl FnMut(&mut FileFeed) -> Result<T>) -> Result<T> {
        loop {
            let error = match work(self) {
                Err(error) if self.skips_bad_files && error.kind() != ErrorKind::Interrupted => {
                    error
                }
                other => return other,
            };
            let listed = self.listed_by_name();
            let blame = |error: Error| Some((*listed.get(error.file()?)?, error));
            let blamed = Vec::from_iter(error.clone().into_all().into_iter().filter_map(blame));
            if blamed.is_empty() {
                return Err(error);
            }
            log::debug!(
                "{} failed, so the run starts again with the others",
                counted(blamed.len() as u64, "file")
            );
            self.fail(blamed)?;
            self.check_has_columns()?;
        }
    }

    /// The listed file of each input that is left, by the name of either.
    fn listed_by_name(&self) -> HashMap<&str, usize> {
        let mut all = HashMap::new();
        for input in &self.inputs {
            all.insert(input.name.as_str(), input.listed);
            all.insert(self.listed_names[input.listed].as_str(), input.listed);
        }
        all
    }

    /// A warning for each file that another program has written to during its reading.
    pub fn changed_files(&self) -> impl Iterator<Item = Notice> {
        let changed = self
            .local_files
            .iter()
            .filter(|(listed, file)| file.was_written_to() && !self.failures.contains_key(listed));
        changed.map(|(listed, _)| {
            Code::InputChanged
                .warning("it was written to during the run, and was read only as far as it reached at the start")
                .about_file(Some(&self.listed_names[*listed]))
        })
    }

    /// Puts the skipped files among a report's inputs, each with a warning.
    pub fn report_failures(&self, report: &mut Report) -> Result<()> {
        if self.failures.is_empty() {
            return Ok(());
        }
        let mut listed = self.listed_by_name();
        for (position, error) in self.failures() {
            let name = &self.listed_names[position];
            listed.insert(name, position);
            report
                .inputs
                .push(InputReport::of_failure(name, error.clone()));
        }
        report
            .inputs
            .sort_by_key(|input| listed.get(input.file.as_str()).copied());
        report.add(failure_warnings(&report.inputs))
    }
}

fn log_layout(input: &OpenedInput) {
    let source = input.reader.source();
    let kind = source.report.as_ref().map_or("", |report| report.kind);
    let packing = input
        .compression
        .map(|word| format!(" in {word}"))
        .unwrap_or_default();
    log::debug!(
        "  {}: {kind}{packing}, {}, {}",
        printable(&input.name),
        counted(input.size, "byte"),
        counted(source.columns.len() as u64, "column"),
    );
    for choice in &source.account.choices {
        log::debug!(
            "    {}: {}",
            choice.question,
            printable(&choice.chosen.reading)
        );
    }
}

/// Records that are all damaged show no columns.
fn damage_of(input: &OpenedInput) -> Option<Error> {
    let bad = input.reader.sample().ok()?.bad_records.into_iter().next()?;
    let error = bad.error.with_help("none of its records can be read");
    Some(error.in_file(Some(&input.name)))
}

impl Feed for FileFeed {
    fn sources(&self) -> Vec<Source> {
        let source = |input: &OpenedInput| {
            let mut source = Source {
                name: Some(input.name.clone()),
                own_settings: input.own_settings.clone(),
                history: self.histories[input.listed].clone(),
                partition_values: self
                    .partition_values
                    .0
                    .get(&input.name)
                    .cloned()
                    .unwrap_or_default()
                    .into(),
                folder_values: folder_values(&input.name),
                ..input.reader.source()
            };
            for column in source.columns.iter_mut() {
                column.is_text |= self.text_columns.contains(&column.name);
            }
            if let Some(report) = &mut source.report {
                report.file = input.name.clone();
                report.compression = input.compression;
            }
            source
        };
        self.inputs.iter().map(source).collect()
    }

    fn warnings(&self) -> Vec<Notice> {
        self.warnings.clone()
    }

    fn other_files(&self) -> Account {
        self.other_files.clone()
    }

    fn sample(&self, source: usize) -> Result<Chunk> {
        self.inputs[source].reader.sample()
    }

    fn chunks(&self) -> PendingChunks<'_> {
        let mut next_start = 0;
        Box::new(
            self.inputs
                .iter()
                .enumerate()
                .flat_map(move |(source, input)| {
                    let start = next_start;
                    next_start += input.size;
                    let loads: Loads<'_> = input
                        .reader
                        .chunks(input.chunk_bytes)
                        .unwrap_or_else(only_error);
                    // A reader that has failed may go on failing, and the pass may go on to the next.
                    let mut has_failed = false;
                    let loads = loads
                        .take_while(move |load| !std::mem::replace(&mut has_failed, load.is_err()));
                    loads.map(move |load| match load {
                        Ok(Load { progress, run }) => Ok(PendingChunk {
                            source,
                            progress: start + progress.min(input.size),
                            load: run,
                        }),
                        Err(error) => Err(error.in_file(Some(&input.name))),
                    })
                }),
        )
    }

    fn size(&self) -> u64 {
        self.inputs.iter().map(|input| input.size).sum()
    }

    fn revise(&mut self, source: usize, revisions: &[Revision]) -> Result<()> {
        let input = &mut self.inputs[source];
        input
            .reader
            .revise(revisions)
            .map_err(|error| error.in_file(Some(&input.name)))
    }

    fn find_other_tables(&mut self, error: &Error) -> bool {
        let errors = error.clone().into_all();
        let of_rows = errors
            .iter()
            .filter(|error| matches!(error.kind(), ErrorKind::BadValue | ErrorKind::BadInput));
        let lines: HashMap<&str, u64> = of_rows
            .filter_map(|error| error.file().zip(error.line()))
            .collect();
        let mut has_found = false;
        for input in &mut self.inputs {
            if let Some(line) = lines.get(input.name.as_str()) {
                // A file that cannot be searched keeps the error that it has.
                has_found |= input.reader.look_for_tables(*line).unwrap_or(false);
            }
        }
        has_found
    }

    fn find_late_columns(&mut self) -> Result<bool> {
        let count = |feed: &FileFeed| {
            feed.sources()
                .iter()
                .map(|source| source.columns.len())
                .sum::<usize>()
        };
        let before = count(self);
        self.inputs.iter_mut().try_for_each(|input| {
            input
                .reader
                .learn_all_columns()
                .map_err(|error| error.in_file(Some(&input.name)))
        })?;
        Ok(count(self) > before)
    }
}
