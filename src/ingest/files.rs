//! Opened files as the pipeline's input.

use std::sync::Arc;

use super::doubtful::{DoubtfulFile, Input, settle_doubtful};
use super::listing::{InputList, ListedFile, Origin};
use super::members::{Admission, Doubt, MemberFilter, PassedOver, folder_values};
use super::table_logs::{FolderListing, logs_among};
use super::years;
use crate::base::code::Code;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::panics::catching_bugs;
use crate::base::sync::in_parallel;
use crate::pipeline::ends::{Feed, PendingChunk, PendingChunks};
use crate::read::archive::Archive;
use crate::read::budget::UnpackBudget;
use crate::read::input::{Opened, open_stored};
use crate::read::local_file::LocalFile;
use crate::read::reader::{Load, Loads, only_error};
use crate::read::stored::Stored;
use crate::settings::declared::Settings;
use crate::table::account::Account;
use crate::table::chunk::{Chunk, Revision};
use crate::table::source::{InputReport, Source};

/// What a listed file turned out to hold.
#[derive(Default)]
struct Contents {
    tables: Vec<Input>,
    doubtful: Vec<DoubtfulFile>,
    passed_over: Account,
    warnings: Vec<Notice>,
    has_members: bool,
    local_files: Vec<(String, Arc<LocalFile>)>,
}

/// Opens files, and the archives among them.
struct FileOpener<'a> {
    settings: &'a Settings,
    filter: MemberFilter,
}

impl FileOpener<'_> {
    fn open(
        &self,
        name: &str,
        mut stored: Stored,
        doubt: Option<Doubt>,
        depth: usize,
        contents: &mut Contents,
    ) -> Result<()> {
        const DEEPEST_ARCHIVE: usize = 2;
        let settings = self.settings.for_reading(name);
        let input =
            match open_stored(&mut stored, &settings).map_err(|error| error.in_file(Some(name))) {
                Ok(Opened::Archive(_)) if depth == DEEPEST_ARCHIVE => {
                    return Err(
                        Error::limit("archives are nested deeper than the limit of two")
                            .in_file(Some(name)),
                    );
                }
                Ok(Opened::Archive(archive)) => {
                    return self.open_members(name, archive, depth + 1, contents);
                }
                Ok(Opened::Table(reader)) => {
                    let compression = stored.packings.last().map(|packing| packing.word());
                    Ok(Input {
                        name: name.to_owned(),
                        reader,
                        size: stored.size(),
                        compression,
                        chunk_bytes: settings.table.chunk_bytes,
                    })
                }
                Err(error) => Err(error),
            };
        let is_failure = input
            .as_ref()
            .is_err_and(|error| error.kind() != ErrorKind::BadInput);
        match doubt.filter(|_| !is_failure) {
            Some(doubt) => contents.doubtful.push(DoubtfulFile {
                position: contents.tables.len(),
                name: name.to_owned(),
                doubt,
                input,
            }),
            None => contents.tables.push(input?),
        }
        Ok(())
    }

    fn open_members(
        &self,
        archive_name: &str,
        archive: Archive,
        depth: usize,
        contents: &mut Contents,
    ) -> Result<()> {
        contents.has_members = true;
        let mut members = archive.members;
        members.sort_by(|a, b| a.name.split('/').cmp(b.name.split('/')));
        let paths: Vec<String> = members.iter().map(|member| member.name.clone()).collect();
        let folder = FolderListing {
            root: "",
            paths: &paths,
            is_whole: true,
        };
        let mut admissions = self.filter.admit_all(&paths);
        let mut logs = logs_among(
            members
                .iter()
                .map(|member| (member.name.clone(), member.stored.clone())),
        );
        folder
            .heed_delta_logs(&mut admissions, &mut |table| {
                Ok(logs.remove(table).unwrap_or_default())
            })
            .map_err(|error| error.in_file(Some(archive_name)))?;
        let warnings = archive.warnings.into_iter().chain(folder.unread_log());
        contents
            .warnings
            .extend(warnings.map(|warning| warning.about_file(Some(archive_name))));
        for (path, omission) in archive.omitted {
            let why = match self.filter.admit(&path) {
                Admission::PassedOver(why) => why,
                _ => PassedOver::Omitted(omission),
            };
            contents
                .passed_over
                .leave_out(why.left_out(&format!("{archive_name}/{path}")));
        }
        for (member, admission) in members.into_iter().zip(admissions) {
            let name = format!("{archive_name}/{}", member.name);
            match admission {
                Admission::PassedOver(why) => contents.passed_over.leave_out(why.left_out(&name)),
                Admission::Doubtful(doubt) => {
                    self.open(&name, member.stored, Some(doubt), depth, contents)?
                }
                Admission::Read => self.open(&name, member.stored, None, depth, contents)?,
            }
        }
        Ok(())
    }
}

/// The inputs of a run.
pub struct FileFeed {
    inputs: Vec<Input>,
    warnings: Vec<Notice>,
    other_files: Account,
    /// The inputs that lie on disk, by name.
    local_files: Vec<(String, Arc<LocalFile>)>,
    /// Columns that stay text even if they hold only numbers.
    pub text_columns: Vec<String>,
}

impl FileFeed {
    /// `limit` caps what the inputs may unpack to.
    pub fn open(list: &InputList, settings: &Settings, limit: u64) -> Result<FileFeed> {
        let (budget, opener) = (
            UnpackBudget::of(limit),
            FileOpener {
                settings,
                filter: MemberFilter::of(settings)?,
            },
        );
        let open = |index: usize| {
            let (
                ListedFile {
                    origin,
                    name,
                    doubt,
                },
                mut contents,
            ) = (&list.files[index], Contents::default());
            let stored = match origin {
                Origin::Path(path) => Stored::of_path(path, budget.for_next_input())
                    .map_err(|error| error.in_file(Some(name)))?,
                #[cfg(feature = "buckets")]
                Origin::Remote(stored) => stored.within(budget.for_next_input()),
            };
            contents
                .local_files
                .extend(stored.local_file().map(|local| (name.clone(), local)));
            catching_bugs(|| opener.open(name, stored, *doubt, 0, &mut contents)).map(|()| contents)
        };
        let mut all = Contents {
            passed_over: list.passed_over.clone(),
            warnings: list.warnings.clone(),
            has_members: list.has_members,
            ..Contents::default()
        };
        for own in in_parallel(settings.thread_count(), list.files.len(), open)? {
            all.doubtful
                .extend(own.doubtful.into_iter().map(|file| DoubtfulFile {
                    position: file.position + all.tables.len(),
                    ..file
                }));
            all.tables.extend(own.tables);
            all.passed_over.absorb(own.passed_over);
            all.warnings.extend(own.warnings);
            all.local_files.extend(own.local_files);
            all.has_members |= own.has_members;
        }
        settle_doubtful(
            &mut all.tables,
            std::mem::take(&mut all.doubtful),
            &mut all.passed_over,
        )?;
        if all
            .tables
            .iter()
            .all(|input| input.reader.source().columns.is_empty())
        {
            // Records that are all damaged show no columns.
            for input in &all.tables {
                if let Some(bad) = input
                    .reader
                    .sample()
                    .ok()
                    .and_then(|chunk| chunk.bad_records.into_iter().next())
                {
                    return Err(bad
                        .error
                        .with_help("none of its records can be read")
                        .in_file(Some(&input.name)));
                }
            }
            let reason = if all.tables.is_empty() {
                "it holds no tables"
            } else {
                "it is empty: it has no header and no rows"
            };
            return Err(Error::bad_input(reason).in_file(
                all.tables
                    .first()
                    .map(|input| &input.name)
                    .or(list.files.first().map(|file| &file.name))
                    .map(String::as_str),
            ));
        }
        let mut warnings = std::mem::take(&mut all.warnings);
        warnings.extend(unused_settings(&all, settings));
        warnings.extend(roll_years_over(&mut all.tables, settings)?);
        Ok(FileFeed {
            inputs: all.tables,
            warnings,
            other_files: all.passed_over,
            local_files: all.local_files,
            text_columns: Vec::new(),
        })
    }

    /// A warning for each file that another program has written to during its reading.
    pub fn changed_files(&self) -> impl Iterator<Item = Notice> {
        let changed = self
            .local_files
            .iter()
            .filter(|(_, file)| file.was_written_to());
        changed.map(|(name, _)| {
            Code::InputChanged
                .warning("it was written to during the run, and was read only as far as it reached at the start")
                .about_file(Some(name))
        })
    }
}

/// `year` is that of the run's first row. Each later log without years takes its own from the one before it.
fn roll_years_over(inputs: &mut [Input], settings: &Settings) -> Result<Vec<Notice>> {
    let mut warnings = Vec::new();
    let has_year = |input: &&mut Input| {
        input
            .reader
            .source()
            .report
            .is_some_and(|report| report.settings.table.year.is_some())
    };
    let logs: Vec<&mut Input> = inputs
        .iter_mut()
        .filter(|_| settings.table.year.is_some())
        .filter(has_year)
        .collect();
    if logs.len() < 2 {
        return Ok(warnings);
    }
    let mut previous = None;
    for input in logs {
        let in_file = |error: Error| error.in_file(Some(&input.name));
        let Some(mut months) = input.reader.months().map_err(in_file)? else {
            continue;
        };
        let has_own_year = settings
            .of_file(&input.name)
            .is_some_and(|own| own.table.year.is_some());
        if let Some(previous) = previous.as_ref().filter(|_| !has_own_year) {
            let shift = years::shift(previous, &months);
            let moved = |month: &u64| month.saturating_add_signed(12 * shift.years);
            months = moved(months.start())..=moved(months.end());
            let year = (months.start() / 12) as u16;
            if shift.years != 0 {
                input
                    .reader
                    .revise(&[Revision::Year(year)])
                    .map_err(in_file)?;
            }
            warnings.extend(shift.is_doubtful.then(|| {
                Code::YearUnknown.warning(message![format!("it was taken to start in {year}, but the file before it does not settle the year; "),
                    setting("files"),
                    " can give each file its own"
                ]).about_file(Some(&input.name))
            }));
        }
        previous = Some(months);
    }
    Ok(warnings)
}

fn unused_settings(all: &Contents, settings: &Settings) -> Vec<Notice> {
    let table = &settings.table;
    let reports = || {
        all.tables
            .iter()
            .filter_map(|input| input.reader.source().report)
    };
    let lacks = |is_given: bool, is_used: fn(&InputReport) -> bool| {
        is_given && !reports().any(|report| is_used(&report))
    };
    let unused = [
        (
            "sheet",
            "a workbook",
            lacks(table.sheet.is_some(), |report| {
                report.settings.table.sheet.is_some()
            }),
        ),
        (
            "csvSeparator",
            "delimited text",
            lacks(table.csv_separator.is_some(), |report| {
                report.settings.table.csv_separator.is_some()
            }),
        ),
        (
            "inputKind",
            "text",
            lacks(table.input_kind.is_some(), |report| {
                report.settings.table.input_kind.is_some()
            }),
        ),
        (
            "encoding",
            "text",
            lacks(table.encoding.is_some(), |report| {
                report.settings.table.encoding.is_some()
            }),
        ),
        (
            "records",
            "JSON",
            lacks(table.records.is_some(), |report| {
                report.kind.starts_with("json")
            }),
        ),
        (
            "include",
            "a folder or an archive",
            table.include.is_some() && !all.has_members,
        ),
        (
            "exclude",
            "a folder or an archive",
            table.exclude.is_some() && !all.has_members,
        ),
    ];
    unused
        .into_iter()
        .filter(|(.., is_unused)| *is_unused)
        .map(|(key, kind, _)| {
            Code::UnusedSetting.warning(message![
                setting(key),
                format!(" has no effect, as no input is {kind}")
            ])
        })
        .collect()
}

impl Feed for FileFeed {
    fn sources(&self) -> Vec<Source> {
        let source = |input: &Input| {
            let mut source = Source {
                name: Some(input.name.clone()),
                folder_values: folder_values(&input.name),
                ..input.reader.source()
            };
            source
                .columns
                .iter_mut()
                .for_each(|column| column.is_text |= self.text_columns.contains(&column.name));
            if let Some(report) = &mut source.report {
                (report.file, report.compression) = (input.name.clone(), input.compression);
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
