//! Opened files as the pipeline's input.

use std::collections::HashSet;

use super::listing::{InputList, ListedFile, Origin};
use super::members::{Admission, MemberFilter, folder_values};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::message::{Message, message, setting};
use crate::base::panics::catching_bugs;
use crate::base::sync::in_parallel;
use crate::base::wording::{counted, printable};
use crate::pipeline::ends::{Feed, PendingChunk, PendingChunks};
use crate::read::archive::Member;
use crate::read::budget::UnpackBudget;
use crate::read::input::{Opened, open_stored};
use crate::read::reader::{Load, Loads, TableReader};
use crate::read::stored::Stored;
use crate::settings::declared::Settings;
use crate::table::chunk::{Chunk, Revision};
use crate::table::source::{InputReport, Source};

/// One table: a file, or a member of an archive.
struct Input {
    name: String,
    reader: Box<dyn TableReader>,
    size: u64,
    compression: Option<&'static str>,
    chunk_bytes: Option<usize>,
}

/// What a listed file turned out to hold.
#[derive(Default)]
struct Contents {
    tables: Vec<Input>,
    /// Files that may be notes or manifests, by name. One that cannot be opened has its error.
    doubtful: Vec<(usize, String, Result<Input>)>,
    passed_over: Vec<String>,
    has_members: bool,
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
        is_doubtful: bool,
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
                Ok(Opened::Archive(members)) => {
                    return self.open_members(name, members, depth + 1, contents);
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
        match is_doubtful
            && input
                .as_ref()
                .err()
                .is_none_or(|error| error.kind() == ErrorKind::BadInput)
        {
            true => contents
                .doubtful
                .push((contents.tables.len(), name.to_owned(), input)),
            false => contents.tables.push(input?),
        }
        Ok(())
    }

    fn open_members(
        &self,
        archive: &str,
        mut members: Vec<Member>,
        depth: usize,
        contents: &mut Contents,
    ) -> Result<()> {
        contents.has_members = true;
        members.sort_by(|a, b| a.name.split('/').cmp(b.name.split('/')));
        for member in members {
            let name = format!("{archive}/{}", member.name);
            match self.filter.admit(&member.name) {
                Admission::Excluded => {}
                Admission::PassedOver => contents.passed_over.push(name),
                admission => self.open(
                    &name,
                    member.stored,
                    admission == Admission::Doubtful,
                    depth,
                    contents,
                )?,
            }
        }
        Ok(())
    }
}

/// The inputs of a run.
pub struct FileFeed {
    inputs: Vec<Input>,
    warnings: Vec<Message>,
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
                    is_doubtful,
                },
                mut contents,
            ) = (&list.files[index], Contents::default());
            let stored = match origin {
                Origin::Path(path) => Stored::of_path(path, budget.for_next_input())
                    .map_err(|error| error.in_file(Some(name)))?,
                #[cfg(feature = "buckets")]
                Origin::Remote(object) => {
                    Stored::of_remote(object.clone(), budget.for_next_input())
                }
            };
            catching_bugs(|| opener.open(name, stored, *is_doubtful, 0, &mut contents))
                .map(|()| contents)
        };
        let mut all = Contents {
            passed_over: list.passed_over.clone(),
            has_members: list.has_members,
            ..Contents::default()
        };
        for own in in_parallel(settings.thread_count(), list.files.len(), open)? {
            all.doubtful.extend(
                own.doubtful
                    .into_iter()
                    .map(|(at, name, input)| (at + all.tables.len(), name, input)),
            );
            all.tables.extend(own.tables);
            all.passed_over.extend(own.passed_over);
            all.has_members |= own.has_members;
        }
        settle_doubtful(&mut all)?;
        if all
            .tables
            .iter()
            .all(|input| input.reader.source().columns.is_empty())
        {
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
        let warnings = unused_settings(&all, settings)
            .into_iter()
            .chain(passed_over(&all.passed_over))
            .collect();
        Ok(FileFeed {
            inputs: all.tables,
            warnings,
            text_columns: Vec::new(),
        })
    }
}

/// Beside real tables, a doubtful file is read only if it shares a column with them.
fn settle_doubtful(all: &mut Contents) -> Result<()> {
    if all.doubtful.is_empty() {
        return Ok(());
    }
    let names = |input: &Input| {
        input
            .reader
            .source()
            .columns
            .into_iter()
            .map(|column| column.name)
    };
    let known: HashSet<String> = all.tables.iter().flat_map(names).collect();
    for (at, name, input) in std::mem::take(&mut all.doubtful).into_iter().rev() {
        match input {
            input if known.is_empty() => all.tables.insert(at, input?),
            Ok(input) if names(&input).any(|name| known.contains(&name)) => {
                all.tables.insert(at, input)
            }
            _ => all.passed_over.push(name),
        }
    }
    Ok(())
}

fn passed_over(names: &[String]) -> Option<Message> {
    const MOST_NAMED: usize = 5;
    let named: Vec<String> = names
        .iter()
        .take(MOST_NAMED)
        .map(|name| format!("\"{}\"", printable(name)))
        .collect();
    let count = counted(names.len() as u64, "other file");
    let lead = if names.len() > MOST_NAMED {
        ", such as"
    } else {
        ":"
    };
    (!names.is_empty()).then(|| {
        message![
            format!("passed over {count}{lead} {}; ", named.join(", ")),
            setting("include"),
            " chooses what to read"
        ]
    })
}

fn unused_settings(all: &Contents, settings: &Settings) -> Vec<Message> {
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
            message![
                setting(key),
                format!(" has no effect, as no input is {kind}")
            ]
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

    fn warnings(&self) -> Vec<Message> {
        self.warnings.clone()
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
                        .unwrap_or_else(|error| Box::new(std::iter::once(Err(error))));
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
