//! From paths, folders, globs and addresses to a list of files.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use super::input::{Input, Whereabouts};
use super::members::{Admission, Doubt, MemberFilter, PassedOver, glob};
#[cfg(feature = "buckets")]
use super::remote::{bucket::Bucket, find::Found, find::find_objects, url};
#[cfg(feature = "buckets")]
use super::table_logs::logs_among;
use super::table_logs::{DELTA_LOG, FolderListing, LogFiles, PartitionValues};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::notice::Notice;
use crate::base::paths::{has_wildcards, with_slashes};
use crate::base::shown::{has_scheme, shown_path};
use crate::read::budget::UnpackBudget;
use crate::read::stored::Stored;
use crate::table::account::Account;
use crate::table::history::History;

/// Where a listed file is.
pub enum Origin {
    Path(PathBuf),
    /// In a bucket or at a URL, the copy of a reader, or a file that a load has looked at.
    Opened(Stored),
    /// A URL that gave this error, which fails its file and not yet the run.
    #[cfg(feature = "buckets")]
    Unreachable(Error),
}

/// One file to read.
pub struct ListedFile {
    pub origin: Origin,
    /// What messages call it.
    pub name: String,
    pub doubt: Option<Doubt>,
    /// A URL's query, which its name leaves out as it may hold a secret.
    #[cfg_attr(
        not(feature = "delta"),
        expect(dead_code, reason = "only a load tells such URLs apart")
    )]
    pub query: String,
    pub history: Option<Arc<History>>,
}

impl ListedFile {
    pub fn new(origin: Origin, name: String, doubt: Option<Doubt>) -> ListedFile {
        ListedFile {
            origin,
            name,
            doubt,
            query: String::new(),
            history: None,
        }
    }
}

/// The files to read, and those that are not.
#[derive(Default)]
pub struct InputList {
    pub files: Vec<ListedFile>,
    pub passed_over: Account,
    pub partition_values: PartitionValues,
    pub warnings: Vec<Notice>,
    /// Whether `include` and `exclude` had anything to choose from.
    pub has_members: bool,
    /// For a load: the table's address. What lies in it is no input, and a folder may be empty.
    pub table: Option<String>,
    /// For a load: the table's columns, and the names of the files that it need not read this time.
    pub known_columns: Vec<String>,
    pub known_names: Vec<String>,
}

/// Whether a path is the address of a bucket or a URL.
pub fn is_address(path: &Path) -> bool {
    path.to_str().is_some_and(has_scheme) && !path.exists()
}

#[cfg(not(feature = "buckets"))]
pub fn no_buckets() -> Error {
    Error::settings("this build of stampsift reads and writes no buckets or URLs")
        .with_help("build it with the feature buckets")
}

/// Something below a folder that is no folder, or is a hidden one.
struct Entry {
    path: PathBuf,
    /// It is known to be a regular file. PERF: a listing tells that without a look at each.
    is_file: bool,
}

/// The paths of the files below a folder, in order. Links to folders are not followed, as they can form a loop.
pub fn files_below(folder: &Path, depth: usize) -> Result<Vec<PathBuf>> {
    let entries = entries_below(folder, depth)?;
    Ok(entries.into_iter().map(|entry| entry.path).collect())
}

fn entries_below(folder: &Path, depth: usize) -> Result<Vec<Entry>> {
    let failed = |error| Error::io("list it", error).in_file(Some(&folder.display().to_string()));
    let mut entries = folder
        .read_dir()
        .and_then(Iterator::collect::<io::Result<Vec<_>>>)
        .map_err(failed)?;
    entries.sort_by_cached_key(fs::DirEntry::file_name);
    let mut found = Vec::new();
    for entry in entries {
        let name = PathBuf::from(entry.file_name());
        let kind = entry.file_type().map_err(failed)?;
        let is_hidden = name.as_os_str().as_encoded_bytes().starts_with(b".");
        if !kind.is_dir() || is_hidden {
            found.push(Entry {
                path: name,
                is_file: kind.is_file(),
            });
        } else if depth > 1 {
            let inner = entries_below(&entry.path(), depth - 1)?.into_iter();
            found.extend(inner.map(|below| Entry {
                path: name.join(&below.path),
                ..below
            }));
        }
    }
    Ok(found)
}

impl InputList {
    /// A folder stands for the files below it, and a glob for those that it matches, in the order of their paths.
    pub fn of(
        inputs: impl IntoIterator<Item = impl Into<Input>>,
        filter: &MemberFilter,
    ) -> Result<InputList> {
        InputList::default().with(inputs.into_iter().map(Into::into).collect(), filter)
    }

    /// The same, for a load into the table at an address.
    #[cfg(feature = "delta")]
    pub fn for_table(paths: &[&Path], filter: &MemberFilter, table: String) -> Result<InputList> {
        let list = InputList {
            table: Some(table),
            ..InputList::default()
        };
        list.with(paths.iter().map(Input::from).collect(), filter)
    }

    fn is_in_table(&self, address: &str) -> bool {
        let rest = self
            .table
            .as_ref()
            .and_then(|table| address.strip_prefix(table));
        rest.is_some_and(|rest| rest.starts_with('/'))
    }

    fn with(self, inputs: Vec<Input>, filter: &MemberFilter) -> Result<InputList> {
        let mut list = self;
        let mut named_files = Vec::new();
        for Input(input) in inputs {
            let path = &match input {
                Whereabouts::Path(path) => path,
                Whereabouts::Copied { name, bytes } => {
                    list.add_member(Origin::Opened(bytes), name, Admission::Read);
                    continue;
                }
            };
            let count = list.files.len();
            let name = if path == Path::new("-") {
                "<stdin>".into()
            } else {
                shown_path(path)
            };
            let reason = if is_address(path) {
                list.add_address(&path.to_string_lossy(), filter)
                    .map_err(|error| error.in_file(Some(&name)))
                    .map(|()| "there is no table at this address")?
            } else if path.is_dir() {
                list.add_folder(path, None, filter)
                    .map(|()| "the folder holds no tables")?
            } else if has_wildcards(&name) && !path.exists() {
                let folder: PathBuf = path
                    .components()
                    .take_while(|part| !has_wildcards(&part.as_os_str().to_string_lossy()))
                    .collect();
                let pattern = path.strip_prefix(&folder).unwrap_or(path).to_string_lossy();
                list.add_folder(&folder, Some(&pattern), filter)
                    .map(|()| "there is no such file, and no table matches it as a pattern")?
            } else {
                list.add_file(path, name);
                named_files.push(path.to_owned());
                continue;
            };
            if list.files.len() > count {
                continue;
            } else if list.table.is_none() {
                return Err(Error::bad_input(reason).in_file(Some(&name)));
            }
            list.warnings
                .push(Code::EmptyInput.note(reason).about_file(Some(&name)));
        }
        list.warnings.extend(stale_delta_files(&named_files));
        if list.files.is_empty() && list.warnings.is_empty() {
            Err(Error::settings("there is no input"))
        } else {
            Ok(list)
        }
    }

    /// Warns if the run will use other credentials for these paths than the environment suggests.
    pub fn check_credentials<'a>(&mut self, mut paths: impl Iterator<Item = &'a Path>) {
        let is_in_s3 =
            |path: &Path| is_address(path) && path.to_string_lossy().starts_with(['s', 'S']);
        if paths.any(is_in_s3) {
            #[cfg(feature = "buckets")]
            self.warnings
                .extend(super::remote::profile::overruled_profile());
        }
    }

    pub fn add_file(&mut self, path: &Path, name: String) {
        self.files
            .push(ListedFile::new(Origin::Path(path.to_owned()), name, None));
    }

    fn add_member(&mut self, origin: Origin, name: String, admission: Admission) {
        let doubt = match admission {
            Admission::PassedOver(why) => return self.passed_over.leave_out(why.left_out(&name)),
            Admission::Doubtful(doubt) => Some(doubt),
            Admission::Read => None,
        };
        self.files.push(ListedFile::new(origin, name, doubt));
    }

    fn add_folder(
        &mut self,
        folder: &Path,
        pattern: Option<&str>,
        filter: &MemberFilter,
    ) -> Result<()> {
        let matcher = pattern.map(glob).transpose()?;
        let depth = pattern
            .filter(|pattern| !pattern.contains("**"))
            .map_or(usize::MAX, |pattern| pattern.split('/').count());
        let listed = if folder.as_os_str().is_empty() {
            Path::new(".")
        } else {
            folder
        };
        let name = listed.display().to_string();
        let root = with_slashes(&listed.canonicalize().unwrap_or_else(|_| listed.to_owned()));
        let root = format!("{}/", root.trim_end_matches('/'));
        let mut files = entries_below(listed, depth)?;
        if self
            .table
            .as_ref()
            .is_some_and(|table| table.starts_with(&root))
        {
            files.retain(|file| !self.is_in_table(&format!("{root}{}", with_slashes(&file.path))));
        }
        let paths: Vec<String> = files.iter().map(|file| with_slashes(&file.path)).collect();
        let listing = FolderListing {
            root: &root,
            paths: &paths,
            is_whole: pattern.is_none(),
        };
        let mut admissions = filter.admit_all(&paths);
        let partition_values = listing
            .heed_delta_logs(&mut admissions, &mut local_log)
            .map_err(|error| error.in_file(Some(&name)))?;
        self.warnings.extend(
            listing
                .unread_log()
                .map(|warning| warning.about_file(Some(&name))),
        );
        self.has_members = true;
        for ((below, mut admission), values) in files.iter().zip(admissions).zip(partition_values) {
            if matcher
                .as_ref()
                .is_some_and(|matcher| !matcher.is_match(&below.path))
            {
                continue;
            }
            let path = folder.join(&below.path);
            if !below.is_file && !path.is_file() {
                admission = admission.or_passed_over(PassedOver::Unlike);
            }
            let name = path.display().to_string();
            self.partition_values.note(&name, values);
            self.add_member(Origin::Path(path), name, admission);
        }
        Ok(())
    }

    #[cfg(feature = "buckets")]
    fn add_address(&mut self, address: &str, filter: &MemberFilter) -> Result<()> {
        let name = shown_path(Path::new(address));
        if url::is_url(address) {
            let origin = match url::open(address) {
                Err(error) if error.io_kind().is_some() => Origin::Unreachable(error),
                opened => Origin::Opened(opened?),
            };
            self.files.push(ListedFile {
                query: address.split_once('?').unwrap_or_default().1.to_owned(),
                ..ListedFile::new(origin, name, None)
            });
            return Ok(());
        }
        let (bucket, key) = Bucket::at(address)?;
        let (prefix, pattern, mut objects) = match find_objects(&bucket, &key)? {
            Found::One(stored) => {
                self.add_member(
                    Origin::Opened(stored),
                    bucket.name_of(&key),
                    Admission::Read,
                );
                return Ok(());
            }
            Found::Many {
                prefix,
                pattern,
                objects,
            } => (prefix, pattern, objects),
        };
        objects.retain(|object| {
            !self.is_in_table(&bucket.name_of(&format!("{prefix}{}", object.below)))
        });
        let paths: Vec<String> = objects.iter().map(|object| object.below.clone()).collect();
        let listing = FolderListing {
            root: &prefix,
            paths: &paths,
            is_whole: true,
        };
        let mut admissions = filter.admit_all(&paths);
        let mut logs = logs_among(
            objects
                .iter()
                .map(|object| (format!("{prefix}{}", object.below), object.stored.clone())),
        );
        let partition_values = listing.heed_delta_logs(&mut admissions, &mut |table| {
            // One partition of a table has its log above it, where the keys may not allow a look.
            let is_partition = prefix.strip_prefix(table).is_some_and(|rest| {
                !rest.is_empty() && rest.split_terminator('/').all(|part| part.contains('='))
            });
            let above = is_partition.then(|| bucket.list(&format!("{table}{DELTA_LOG}/")).ok());
            let above = above.flatten().into_iter().flatten();
            let mut log = logs.remove(table).unwrap_or_default();
            log.extend(above.map(|object| (object.below, object.stored)));
            Ok(log)
        })?;
        self.warnings.extend(
            listing
                .unread_log()
                .map(|warning| warning.about_file(Some(&name))),
        );
        self.has_members = true;
        for ((object, mut admission), values) in
            objects.into_iter().zip(admissions).zip(partition_values)
        {
            let is_matched = pattern
                .as_ref()
                .is_none_or(|pattern| pattern.is_match(&object.below));
            if !object.is_reachable {
                admission = admission.or_passed_over(PassedOver::Unreachable);
            }
            if is_matched && object.stored.size() > 0 {
                let name = bucket.name_of(&format!("{prefix}{}", object.below));
                self.partition_values.note(&name, values);
                self.add_member(Origin::Opened(object.stored), name, admission);
            }
        }
        Ok(())
    }

    #[cfg(not(feature = "buckets"))]
    fn add_address(&mut self, _: &str, _: &MemberFilter) -> Result<()> {
        Err(no_buckets())
    }
}

/// A shell turns `table/*.parquet` into files that are each named, and so are read whatever their table's log says.
fn stale_delta_files(files: &[PathBuf]) -> Option<Notice> {
    let paths: Vec<String> = files
        .iter()
        .filter(|file| file.extension().is_some_and(|ending| ending == "parquet"))
        .filter_map(|file| Some(with_slashes(&std::path::absolute(file).ok()?)))
        .collect();
    let listing = FolderListing {
        root: "",
        paths: &paths,
        is_whole: false,
    };
    let mut admissions = vec![Admission::Read; paths.len()];
    let is_current = listing
        .heed_delta_logs(&mut admissions, &mut local_log)
        .is_ok()
        && admissions
            .iter()
            .all(|admission| *admission == Admission::Read);
    (!is_current).then(|| {
        Code::TableLogIgnored.warning(
            "some files lie in a Delta table, and may hold rows that it has deleted; give the table's folder instead",
        )
    })
}

/// The files of a local folder's Delta log.
fn local_log(folder: &str) -> Result<LogFiles> {
    let log = Path::new(folder).join(DELTA_LOG);
    if folder.is_empty() || !log.is_dir() {
        return Ok(LogFiles::new());
    }
    let names = files_below(&log, 1)?.into_iter();
    names
        .filter(|name| log.join(name).is_file())
        .map(|name| {
            Ok((
                with_slashes(&name),
                Stored::of_path(&log.join(name), UnpackBudget::unlimited())?,
            ))
        })
        .collect()
}
