//! Opens listed files, and the archives among them.

use std::sync::Arc;

use super::doubtful::{DoubtfulFile, OpenedInput, settle_doubtful};
use super::listing::{InputList, ListedFile, Origin};
use super::members::{Admission, Doubt, MemberFilter, PassedOver};
use super::table_logs::{FolderListing, PartitionValues, logs_among};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::notice::Notice;
use crate::base::panics::catching_bugs;
use crate::base::paths::path_order;
use crate::base::sync::in_parallel;
use crate::read::archive::Archive;
use crate::read::budget::UnpackBudget;
use crate::read::input::{Opened, open_stored};
use crate::read::local_file::LocalFile;
use crate::read::stored::Stored;
use crate::settings::declared::Settings;
use crate::settings::files::FileSettings;
use crate::table::account::Account;

/// What listed files turned out to hold.
#[derive(Default)]
pub struct Contents {
    pub tables: Vec<OpenedInput>,
    doubtful: Vec<DoubtfulFile>,
    pub passed_over: Account,
    pub partition_values: PartitionValues,
    pub warnings: Vec<Notice>,
    pub has_members: bool,
    /// The listed files that lie on disk, by their positions.
    pub local_files: Vec<(usize, Arc<LocalFile>)>,
    /// Why the listed files at these positions cannot be opened.
    pub errors: Vec<(usize, Error)>,
}

/// Opens every file of a list. `limit` caps what they may unpack to.
pub fn open_all(
    list: &InputList,
    settings: &Settings,
    by_file: &FileSettings<'_>,
    limit: u64,
) -> Result<Contents> {
    let budget = UnpackBudget::of(limit);
    let filter = MemberFilter::of(settings)?;
    let open = |listed: usize| {
        let opener = FileOpener {
            settings,
            by_file,
            filter: &filter,
            listed,
        };
        Ok(opener.open_listed(&list.files[listed], &budget))
    };
    let mut all = Contents {
        passed_over: list.passed_over.clone(),
        partition_values: list.partition_values.clone(),
        warnings: list.warnings.clone(),
        has_members: list.has_members,
        ..Contents::default()
    };
    let opened = in_parallel(settings.thread_count(), list.files.len(), open)?;
    for (listed, contents) in opened.into_iter().enumerate() {
        match contents {
            Ok(contents) => all.absorb(contents),
            Err(error) => all.errors.push((listed, error)),
        }
    }
    let doubtful = std::mem::take(&mut all.doubtful);
    let has_others = !list.known_columns.is_empty() || !all.errors.is_empty();
    let elsewhere = has_others.then_some(&list.known_columns[..]);
    let errors = settle_doubtful(&mut all.tables, doubtful, elsewhere, &mut all.passed_over);
    all.errors.extend(errors);
    Ok(all)
}

impl Contents {
    fn absorb(&mut self, later: Contents) {
        let moved = |file: DoubtfulFile| DoubtfulFile {
            position: file.position + self.tables.len(),
            ..file
        };
        self.doubtful.extend(later.doubtful.into_iter().map(moved));
        self.tables.extend(later.tables);
        self.passed_over.absorb(later.passed_over);
        self.partition_values.0.extend(later.partition_values.0);
        self.warnings.extend(later.warnings);
        self.local_files.extend(later.local_files);
        self.has_members |= later.has_members;
    }
}

/// Opens one listed file, and the archives in it.
struct FileOpener<'a> {
    settings: &'a Settings,
    by_file: &'a FileSettings<'a>,
    filter: &'a MemberFilter,
    /// The file's position in the list.
    listed: usize,
}

impl FileOpener<'_> {
    fn open_listed(&self, file: &ListedFile, budget: &UnpackBudget) -> Result<Contents> {
        let in_file = |error: Error| error.in_file(Some(&file.name));
        let stored = match &file.origin {
            Origin::Path(path) => {
                Stored::of_path(path, budget.for_next_input()).map_err(in_file)?
            }
            Origin::Opened(stored) => stored.within(budget.for_next_input()),
            #[cfg(feature = "buckets")]
            Origin::Unreachable(error) => return Err(in_file(error.clone())),
        };
        let mut contents = Contents::default();
        let local_file = stored.local_file().map(|local| (self.listed, local));
        contents.local_files.extend(local_file);
        catching_bugs(|| self.open(&file.name, stored, file.doubt, 0, &mut contents))
            .map_err(in_file)?;
        Ok(contents)
    }

    fn open(
        &self,
        name: &str,
        mut stored: Stored,
        doubt: Option<Doubt>,
        depth: usize,
        contents: &mut Contents,
    ) -> Result<()> {
        const DEEPEST_ARCHIVE: usize = 2;
        let own_settings = self.by_file.of_input(name);
        let settings = self.settings.for_reading(own_settings.as_deref());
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
                    Ok(OpenedInput {
                        name: name.to_owned(),
                        listed: self.listed,
                        own_settings,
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
                listed: self.listed,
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
        members.sort_by(|a, b| path_order(&a.name, &b.name));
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
        let partition_values = folder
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
        for ((member, admission), values) in
            members.into_iter().zip(admissions).zip(partition_values)
        {
            let name = format!("{archive_name}/{}", member.name);
            contents.partition_values.note(&name, values);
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
