//! Holds the listed files against the ledger: which are new, which have changed, and which are copies.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::fingerprint::{Fingerprinted, path_before_packing, stamp_of, time_to_settle};
use super::ledger::{Entry, Ledger};
use crate::base::error::{Error, Result};
use crate::base::paths::{path_order, real_path, with_slashes};
use crate::base::sync::in_parallel;
use crate::ingest::listing::{ListedFile, Origin};
use crate::ingest::members::{Doubt, folder_values};
use crate::read::budget::UnpackBudget;
use crate::read::stored::Stored;
use crate::write::staged::folder_of;

/// A file that lies among the inputs now.
pub struct Arrival {
    /// Its absolute path or its address, under which the ledger knows it.
    pub path: String,
    /// What messages and the source column call it.
    pub name: String,
    pub doubt: Option<Doubt>,
    origin: Origin,
    pub stamp: Option<String>,
    pub size: u64,
    /// `None` until its bytes may be needed.
    pub content: Option<Fingerprinted>,
    /// Known from the start only where that may spare its rows a reading.
    pub digest: Option<String>,
    /// Set if none of its rows can be taken in this run.
    pub setback: Option<Setback>,
}

/// Why a new or changed file is not loaded.
pub enum Setback {
    Failed(Error),
    /// It has turned out to be no table.
    PassedOver,
}

/// What is to become of an arrival.
#[derive(Clone, PartialEq)]
pub enum Fate {
    Unchanged,
    /// Its rows go into the table, in place of any that it had.
    Read,
    /// The table will have its rows already, from the file of this name.
    CopyOf(String),
    SetBack,
}

/// The listed files in order of path, each once. None is read.
pub fn arrivals_of(files: Vec<ListedFile>) -> Result<Vec<Arrival>> {
    let mut real_folders: HashMap<PathBuf, PathBuf> = HashMap::new();
    let mut seen = HashSet::new();
    let mut arrivals = Vec::new();
    for file in files {
        let path = match &file.origin {
            Origin::Path(path) if path == Path::new("-") => {
                return Err(no_file().in_file(Some(&file.name)));
            }
            Origin::Path(path) => {
                let folder = real_folders.entry(folder_of(path).to_owned());
                let folder = folder.or_insert_with_key(|folder| real_path(folder));
                exact_text(&folder.join(path.file_name().unwrap_or_default()))
            }
            _ if file.query.is_empty() => file.name.clone(),
            _ => {
                let hash = twox_hash::XxHash3_128::oneshot(file.query.as_bytes());
                format!("{}#{hash:032x}", file.name)
            }
        };
        if seen.insert(path.clone()) {
            arrivals.push(Arrival {
                path,
                name: file.name,
                doubt: file.doubt,
                origin: file.origin,
                stamp: None,
                size: 0,
                content: None,
                digest: None,
                setback: None,
            });
        }
    }
    arrivals.sort_by(|a, b| path_order(&a.path, &b.path));
    Ok(arrivals)
}

fn no_file() -> Error {
    Error::settings("a pipe or a device has no name that a later load would know it by")
        .with_help("save it as a file, and load that")
}

/// Two names that differ only in bytes that are no UTF-8 stay apart.
fn exact_text(path: &Path) -> String {
    if path.to_str().is_some() {
        return with_slashes(path);
    }
    let mut text = String::new();
    for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        text += chunk.valid();
        text.extend(chunk.invalid().iter().map(|byte| format!("%{byte:02X}")));
    }
    text
}

/// Takes each file's stamp, and reads those that may be the same as a known one or as each other.
pub fn examine(arrivals: &mut [Arrival], ledger: &Ledger, threads: usize) -> Result<()> {
    give_own_names(arrivals, ledger);
    let mut wait = Duration::ZERO;
    let looks = in_parallel(threads, arrivals.len(), |at| {
        let arrival = &arrivals[at];
        Ok(look_at(arrival, ledger.files.get(&arrival.path)))
    })?;
    for (arrival, look) in arrivals.iter_mut().zip(looks) {
        match look {
            Ok(look) => {
                wait = wait.max(look.time_to_settle);
                arrival.stamp = look.stamp;
                arrival.size = look.size;
                arrival.content = look.content;
                arrival.digest = look.digest;
            }
            Err(error) => arrival.fail(error),
        }
    }
    std::thread::sleep(wait);
    let known_sizes: HashSet<u64> = ledger.files.values().map(|entry| entry.size).collect();
    let unread = (0..arrivals.len()).filter(|at| arrivals[*at].content.is_some());
    let (mut suspects, others): (Vec<usize>, Vec<usize>) =
        unread.partition(|at| known_sizes.contains(&arrivals[*at].size));
    let same_size = alike(others.into_iter().map(|at| (at, arrivals[at].size)));
    let starts = read_each(arrivals, &same_size, threads, Fingerprinted::start)?;
    let starts = starts.into_iter();
    suspects.extend(alike(
        starts.map(|(at, start)| (at, (arrivals[at].size, start))),
    ));
    take_digests(arrivals, &suspects, threads)?;
    recognise_packed(arrivals, ledger, threads)
}

/// Files are often packed after they have been loaded. `a.csv.gz` takes the digest of `a.csv` if it holds just that.
fn recognise_packed(arrivals: &mut [Arrival], ledger: &Ledger, threads: usize) -> Result<()> {
    let position_of = |path: &str| {
        let found = arrivals.binary_search_by(|other| path_order(&other.path, path));
        found.ok()
    };
    let mut packed = Vec::new();
    let mut originals = HashMap::new();
    for (at, arrival) in arrivals
        .iter()
        .enumerate()
        .filter(|(_, arrival)| arrival.content.is_some())
    {
        let is_loaded = ledger
            .files
            .get(&arrival.path)
            .is_some_and(|entry| !entry.is_copy);
        let Some(original) = path_before_packing(&arrival.path).filter(|_| !is_loaded) else {
            continue;
        };
        let beside = position_of(original);
        if beside.is_some() || ledger.files.contains_key(original) {
            packed.push(at);
            originals.extend(beside.map(|beside| (at, beside)));
        }
    }
    take_digests(
        arrivals,
        &Vec::from_iter(originals.values().copied()),
        threads,
    )?;
    for (at, digest) in read_each(arrivals, &packed, threads, Fingerprinted::unpacked_digest)? {
        let original = path_before_packing(&arrivals[at].path);
        let loaded = original.and_then(|path| Some(&ledger.files.get(path)?.digest));
        let beside = originals
            .get(&at)
            .and_then(|beside| arrivals[*beside].digest.as_ref());
        if digest.is_some() && [loaded, beside].contains(&digest.as_ref()) {
            arrivals[at].digest = digest;
        }
    }
    Ok(())
}

/// Gives the arrivals at these positions their digests, or fails them.
pub fn take_digests(arrivals: &mut [Arrival], positions: &[usize], threads: usize) -> Result<()> {
    for (at, digest) in read_each(arrivals, positions, threads, Fingerprinted::digest)? {
        arrivals[at].digest = Some(digest);
    }
    Ok(())
}

fn read_each<T: Send>(
    arrivals: &mut [Arrival],
    positions: &[usize],
    threads: usize,
    read: fn(&Fingerprinted) -> Result<T>,
) -> Result<Vec<(usize, T)>> {
    let results = in_parallel(threads, positions.len(), |index| {
        Ok(arrivals[positions[index]].content.as_ref().map(read))
    })?;
    let mut values = Vec::new();
    for (&at, result) in positions.iter().zip(results) {
        match result.transpose() {
            Ok(value) => values.extend(value.map(|value| (at, value))),
            Err(error) => arrivals[at].fail(error),
        }
    }
    Ok(values)
}

/// The positions whose value some other has too.
fn alike<T: std::hash::Hash + Eq>(values: impl Iterator<Item = (usize, T)>) -> Vec<usize> {
    let mut groups: HashMap<T, Vec<usize>> = HashMap::new();
    for (at, value) in values {
        groups.entry(value).or_default().push(at);
    }
    let groups = groups.into_values().filter(|group| group.len() > 1);
    groups.flatten().collect()
}

/// Rows are replaced by their source's name, so no two files may share one. The later goes by its whole path.
fn give_own_names(arrivals: &mut [Arrival], ledger: &Ledger) {
    let known = ledger.files.iter().flat_map(|(path, entry)| {
        let names = entry.sources().iter();
        names.map(move |name| (name.clone(), path.clone()))
    });
    let mut owners: HashMap<String, String> = known.collect();
    for arrival in arrivals {
        let mut name = std::mem::take(&mut arrival.name);
        while *owners.entry(name.clone()).or_insert(arrival.path.clone()) != arrival.path {
            name = if name.starts_with(&arrival.path) {
                name + "+"
            } else {
                arrival.path.clone()
            };
        }
        arrival.name = name;
    }
}

/// What can be told of a file without reading it.
struct Look {
    stamp: Option<String>,
    size: u64,
    time_to_settle: Duration,
    /// One of these is set: the digest if the ledger has it.
    digest: Option<String>,
    content: Option<Fingerprinted>,
}

fn look_at(arrival: &Arrival, known: Option<&Entry>) -> Result<Look> {
    let (stamp, size, time_to_settle) = match &arrival.origin {
        Origin::Path(path) => {
            let about = std::fs::metadata(path).map_err(|error| Error::io("open it", error))?;
            if !about.is_file() {
                return Err(no_file());
            }
            (Some(stamp_of(&about)), about.len(), time_to_settle(&about))
        }
        Origin::Opened(stored) => (stored.tag(), stored.size(), Duration::ZERO),
        Origin::Unreachable(error) => return Err(error.clone()),
    };
    let same = known.filter(|entry| entry.size == size && entry.stamp == stamp && stamp.is_some());
    let content = same.is_none().then(|| arrival.open()).transpose()?;
    Ok(Look {
        stamp,
        size: content.as_ref().map_or(size, |read| read.stored.size()),
        time_to_settle: same.map_or(time_to_settle, |_| Duration::ZERO),
        digest: same.map(|entry| entry.digest.clone()),
        content,
    })
}

impl Arrival {
    pub fn open(&self) -> Result<Fingerprinted> {
        Ok(Fingerprinted::of(match &self.origin {
            Origin::Path(path) => Stored::of_path(path, UnpackBudget::unlimited())?,
            Origin::Opened(stored) => stored.clone(),
            Origin::Unreachable(error) => return Err(error.clone()),
        }))
    }

    pub fn error(&self) -> Option<&Error> {
        match &self.setback {
            Some(Setback::Failed(error)) => Some(error),
            _ => None,
        }
    }

    pub fn fail(&mut self, error: Error) {
        self.setback = Some(Setback::Failed(error.in_file(Some(&self.name))));
    }
}

/// The fate of each arrival. A file is a copy if the table will have the same bytes from another after this run.
///
/// With `has_folder_columns`, the `key=value` folders in a path are part of what a file holds.
pub fn fates(arrivals: &[Arrival], ledger: &Ledger, has_folder_columns: bool) -> Vec<Fate> {
    let identity = |digest: &String, name: &str| {
        let values = has_folder_columns.then(|| folder_values(name));
        (digest.clone(), values)
    };
    let is_unchanged = |arrival: &Arrival| {
        let entry = ledger.files.get(&arrival.path);
        entry.is_some_and(|entry| !entry.is_copy && Some(&entry.digest) == arrival.digest.as_ref())
    };
    let changing: HashSet<&String> = arrivals
        .iter()
        .filter(|arrival| arrival.setback.is_none() && !is_unchanged(arrival))
        .map(|arrival| &arrival.path)
        .collect();
    let staying = ledger.files.iter();
    let mut originals: HashMap<_, &String> = staying
        .filter(|(path, entry)| !entry.is_copy && !changing.contains(path))
        .map(|(_, entry)| (identity(&entry.digest, &entry.name), &entry.name))
        .collect();
    let mut fates = Vec::new();
    for arrival in arrivals {
        fates.push(match &arrival.digest {
            _ if arrival.setback.is_some() => Fate::SetBack,
            _ if !changing.contains(&arrival.path) => Fate::Unchanged,
            Some(digest) if arrival.size > 0 => {
                let original = originals.entry(identity(digest, &arrival.name));
                match *original.or_insert(&arrival.name) {
                    name if *name == arrival.name => Fate::Read,
                    name => Fate::CopyOf(name.clone()),
                }
            }
            _ => Fate::Read,
        });
    }
    fates
}
