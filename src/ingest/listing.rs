//! From paths, folders, globs and addresses to a list of files.

use std::path::{Path, PathBuf};
#[cfg(feature = "buckets")]
use std::sync::Arc;
use std::{fs, io};

use super::members::{Admission, Doubt, MemberFilter, PassedOver, glob, has_wildcards};
#[cfg(feature = "buckets")]
use super::remote::{FoundObject, find_objects};
use crate::base::error::{Error, Result};
use crate::base::wording::printable;
#[cfg(feature = "buckets")]
use crate::read::stored::RemoteObject;
use crate::table::account::Account;
use crate::write::staged::{folder_of, is_stream};

/// Where a listed file is.
pub enum Origin {
    Path(PathBuf),
    #[cfg(feature = "buckets")]
    Remote(Arc<dyn RemoteObject>),
}

/// One file to read.
pub struct ListedFile {
    pub origin: Origin,
    /// What messages call it.
    pub name: String,
    pub doubt: Option<Doubt>,
}

/// The files to read, and those that are not.
#[derive(Default)]
pub struct InputList {
    pub files: Vec<ListedFile>,
    pub passed_over: Account,
    /// Whether `include` and `exclude` had anything to choose from.
    pub has_members: bool,
}

/// Whether a path is the address of a bucket or a URL.
pub fn is_address(path: &Path) -> bool {
    let scheme = path
        .to_str()
        .and_then(|text| text.split_once("://"))
        .map(|(scheme, _)| scheme);
    scheme.is_some_and(|scheme| {
        scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric())
    }) && !path.exists()
}

#[cfg(not(feature = "buckets"))]
pub fn no_buckets() -> Error {
    Error::settings("this build of stampsift reads and writes no buckets or URLs")
        .with_help("build it with the feature buckets")
}

/// The paths of the files below a folder, in order. Links to folders are not followed, as they can form a loop.
pub fn files_below(folder: &Path, depth: usize) -> Result<Vec<PathBuf>> {
    let failed = |error| Error::io("list it", error).in_file(Some(&folder.display().to_string()));
    let mut entries = folder
        .read_dir()
        .and_then(Iterator::collect::<io::Result<Vec<_>>>)
        .map_err(failed)?;
    entries.sort_by_cached_key(fs::DirEntry::file_name);
    let mut files = Vec::new();
    for entry in entries {
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        match entry.file_type().map_err(failed)?.is_dir() && !is_hidden {
            true if depth > 1 => files.extend(
                files_below(&entry.path(), depth - 1)?
                    .iter()
                    .map(|below| Path::new(&entry.file_name()).join(below)),
            ),
            true => {}
            false => files.push(entry.file_name().into()),
        }
    }
    Ok(files)
}

impl InputList {
    /// A folder stands for the files below it, and a glob for those that it matches, in the order of their paths.
    pub fn of(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        filter: &MemberFilter,
    ) -> Result<InputList> {
        let mut list = InputList::default();
        for path in paths {
            let (path, count) = (path.as_ref(), list.files.len());
            let name = if path == Path::new("-") {
                "<stdin>".into()
            } else {
                path.display().to_string()
            };
            let reason = if is_address(path) {
                list.add_address(&name, filter)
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
                continue;
            };
            if list.files.len() == count {
                return Err(Error::bad_input(reason).in_file(name.split("?X-").next()));
            }
        }
        if list.files.is_empty() {
            Err(Error::settings("there is no input"))
        } else {
            Ok(list)
        }
    }

    pub fn add_file(&mut self, path: &Path, name: String) {
        self.files.push(ListedFile {
            origin: Origin::Path(path.to_owned()),
            name,
            doubt: None,
        });
    }

    fn add_member(&mut self, origin: Origin, name: String, admission: Admission) {
        self.has_members = true;
        let doubt = match admission {
            Admission::PassedOver(why) => return self.passed_over.leave_out(why.left_out(&name)),
            Admission::Doubtful(doubt) => Some(doubt),
            Admission::Read => None,
        };
        self.files.push(ListedFile {
            origin,
            name,
            doubt,
        });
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
        for below in files_below(
            if folder.as_os_str().is_empty() {
                Path::new(".")
            } else {
                folder
            },
            depth,
        )? {
            if matcher
                .as_ref()
                .is_none_or(|matcher| matcher.is_match(&below))
            {
                let path = folder.join(&below);
                let admission = match filter.admit(
                    &below
                        .to_string_lossy()
                        .replace(std::path::MAIN_SEPARATOR, "/"),
                ) {
                    Admission::Read | Admission::Doubtful(_) if !path.is_file() => {
                        Admission::PassedOver(PassedOver::Unlike)
                    }
                    other => other,
                };
                self.add_member(
                    Origin::Path(path.clone()),
                    path.display().to_string(),
                    admission,
                );
            }
        }
        Ok(())
    }

    #[cfg(feature = "buckets")]
    fn add_address(&mut self, address: &str, filter: &MemberFilter) -> Result<()> {
        for FoundObject {
            name,
            below,
            object,
        } in find_objects(address)?
        {
            match below {
                Some(below) => self.add_member(Origin::Remote(object), name, filter.admit(&below)),
                None => self.files.push(ListedFile {
                    origin: Origin::Remote(object),
                    name,
                    doubt: None,
                }),
            }
        }
        Ok(())
    }

    #[cfg(not(feature = "buckets"))]
    fn add_address(&mut self, _: &str, _: &MemberFilter) -> Result<()> {
        Err(no_buckets())
    }

    /// Refuses to write over an input, or two things to one file.
    pub fn guard(&self, outputs: &[&Path]) -> Result<()> {
        let resolved = |path: &Path| {
            let in_folder = |_| {
                folder_of(path)
                    .canonicalize()
                    .map(|folder| folder.join(path.file_name().unwrap_or_default()))
            };
            path.canonicalize().or_else(in_folder).ok()
        };
        let outputs: Vec<&Path> = outputs
            .iter()
            .copied()
            .filter(|path| *path != Path::new("-") && (path.is_file() || !is_stream(path)))
            .collect();
        for (index, output) in outputs.iter().enumerate() {
            let name = printable(&output.display().to_string());
            let (is_folder, exists) = (output.is_dir(), output.exists());
            let is_overwritten = |file: &ListedFile| match &file.origin {
                Origin::Path(input) if input == Path::new("-") => same_file::Handle::stdin()
                    .is_ok_and(|stdin| {
                        same_file::Handle::from_path(output).is_ok_and(|output| output == stdin)
                    }),
                Origin::Path(input) if is_folder => resolved(input)
                    .zip(resolved(output))
                    .is_some_and(|(input, output)| input.starts_with(output)),
                Origin::Path(input) => {
                    exists
                        && input.is_file()
                        && same_file::is_same_file(input, output).unwrap_or(false)
                }
                #[cfg(feature = "buckets")]
                Origin::Remote(_) => Path::new(&file.name).starts_with(output),
            };
            if self.files.iter().any(is_overwritten) {
                return Err(
                    Error::settings(format!("{name} is both an input and an output"))
                        .with_help("write to another path"),
                );
            }
            if !is_stream(output)
                && resolved(output).is_some_and(|own| {
                    outputs[..index]
                        .iter()
                        .any(|other| resolved(other).as_ref() == Some(&own))
                })
            {
                return Err(Error::settings(format!("{name} is given for two outputs")));
            }
        }
        Ok(())
    }
}
