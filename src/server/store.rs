//! The datasets on disk. Each change is built in a staging folder, synced, and committed by one rename.
//!
//! ```text
//! store.json                                {"formatVersion": 1}
//! datasets/ID/dataset.json                  never changes
//! datasets/ID/versions/N/data.parquet       the whole dataset as of version N
//! datasets/ID/versions/N/version.json
//! datasets/ID/versions/N/report.json
//! .staging/                                 emptied at each start
//! ```

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::convert::pipeline::lock;
use crate::error::{Error, Result};
use crate::settings::Settings;

const FORMAT_VERSION: u64 = 1;
pub const DATA_FILE: &str = "data.parquet";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Marker {
    format_version: u64,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct About {
    pub id: String,
    pub name: String,
    pub description: Option<String>,
    pub created_at: String,
    pub time_zone_name: String,
    /// With the group keys, it tells which row an update replaces.
    pub timestamp_column: String,
    pub group_keys: Vec<String>,
    /// What every update is converted with, unless it says otherwise.
    pub settings: Settings,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Version {
    /// Its number, from 1.
    pub id: String,
    pub created_at: String,
    pub status: String,
    pub number_of_observations: u64,
    pub number_of_variables: usize,
    pub first_timestamp: Option<String>,
    pub last_timestamp: Option<String>,
    pub estimated_sampling_period: Option<String>,
}

pub struct Dataset {
    pub about: About,
    folder: PathBuf,
    versions: Mutex<Vec<Version>>,
    /// Held from reading the latest version until the next is committed. True once the dataset is deleted.
    pub changing: Arc<tokio::sync::Mutex<bool>>,
}

pub struct Store {
    folder: PathBuf,
    datasets: Mutex<HashMap<String, Arc<Dataset>>>,
    _lock: File,
}

fn failed(error: io::Error) -> Error {
    Error::io("use the data folder", error)
}

fn sync(path: &Path) -> Result<()> {
    // Windows cannot open a folder, and journals its renames.
    if cfg!(windows) && path.is_dir() {
        return Ok(());
    }
    File::options().read(true).write(path.is_file()).open(path).and_then(|file| file.sync_all()).map_err(failed)
}

fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    let text = serde_json::to_string_pretty(value).unwrap_or_default() + "\n";
    File::create(path)
        .and_then(|mut file| file.write_all(text.as_bytes()).and_then(|()| file.sync_all()))
        .map_err(failed)
}

fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let parsed = fs::read(path).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
    parsed.map_err(|error| Error::io(format_args!("read {}", path.display()), error))
}

fn rename(from: &Path, to: &Path) -> Result<()> {
    fs::rename(from, to).map_err(failed)?;
    to.parent().map_or(Ok(()), sync)
}

fn folders_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>());
    Ok(paths.map_err(failed)?.into_iter().filter(|path| path.is_dir()).collect())
}

/// Completes a staged folder that holds a version's data.
fn seal(folder: &Path, version: &Version, report: &impl Serialize) -> Result<()> {
    write_json(&folder.join("version.json"), version)?;
    write_json(&folder.join("report.json"), report)?;
    sync(&folder.join(DATA_FILE))?;
    sync(folder)
}

impl Store {
    pub fn open(folder: &Path) -> Result<Store> {
        fs::create_dir_all(folder).map_err(failed)?;
        let (folder, marker) = (folder.canonicalize().map_err(failed)?, folder.join("store.json"));
        if marker.exists() && read_json::<Marker>(&marker)?.format_version != FORMAT_VERSION {
            return Err(Error::bad_input("the data folder was written by a later version of stampsift"));
        }
        let lock = File::create(folder.join(".lock")).map_err(failed)?;
        lock.try_lock().map_err(|_| Error::bad_input("another stampsift service is using the data folder"))?;
        let mut store = Store { folder, datasets: Mutex::default(), _lock: lock };
        if store.staging().exists() {
            fs::remove_dir_all(store.staging()).map_err(failed)?;
        }
        fs::create_dir(store.staging())
            .and_then(|()| fs::create_dir_all(store.folder.join("datasets")))
            .map_err(failed)?;
        if !marker.exists() {
            write_json(&store.staging().join("store.json"), &Marker { format_version: FORMAT_VERSION })?;
            rename(&store.staging().join("store.json"), &store.folder.join("store.json"))?;
            store.folder.parent().map(sync);
        }
        let datasets = folders_in(&store.folder.join("datasets"))?.into_iter().map(Dataset::load);
        store.datasets = Mutex::new(
            datasets
                .map(|dataset| dataset.map(|dataset| (dataset.about.id.clone(), Arc::new(dataset))))
                .collect::<Result<_>>()?,
        );
        Ok(store)
    }

    pub fn staging(&self) -> PathBuf {
        self.folder.join(".staging")
    }

    /// A folder that is removed when it is dropped, with whatever has not been moved out of it.
    pub fn stage(&self) -> Result<TempDir> {
        tempfile::tempdir_in(self.staging()).map_err(failed)
    }

    /// An id from a client is only ever a key here, and never part of a path.
    pub fn get(&self, id: &str) -> Option<Arc<Dataset>> {
        lock(&self.datasets).get(id).cloned()
    }

    pub fn all(&self) -> Vec<Arc<Dataset>> {
        lock(&self.datasets).values().cloned().collect()
    }

    pub fn create(&self, about: About, data: &Path, version: Version, report: &impl Serialize) -> Result<()> {
        let stage = self.stage()?;
        let (staged, folder) = (stage.path().join("dataset"), self.folder.join("datasets").join(&about.id));
        let first = staged.join("versions").join(&version.id);
        fs::create_dir_all(&first).and_then(|()| fs::rename(data, first.join(DATA_FILE))).map_err(failed)?;
        seal(&first, &version, report)?;
        write_json(&staged.join("dataset.json"), &about)?;
        sync(&staged.join("versions"))?;
        sync(&staged)?;
        rename(&staged, &folder)?;
        let dataset = Dataset { about, folder, versions: Mutex::new(vec![version]), changing: Arc::default() };
        lock(&self.datasets).insert(dataset.about.id.clone(), Arc::new(dataset));
        Ok(())
    }

    pub fn add_version(&self, dataset: &Dataset, data: &Path, version: Version, report: &impl Serialize) -> Result<()> {
        let stage = self.stage()?;
        let staged = stage.path().join("version");
        fs::create_dir(&staged).and_then(|()| fs::rename(data, staged.join(DATA_FILE))).map_err(failed)?;
        seal(&staged, &version, report)?;
        rename(&staged, &dataset.folder_of(&version))?;
        lock(&dataset.versions).push(version);
        Ok(())
    }

    pub fn delete(&self, dataset: &Dataset) -> Result<()> {
        let stage = self.stage()?;
        fs::rename(&dataset.folder, stage.path().join("deleted")).map_err(failed)?;
        lock(&self.datasets).remove(&dataset.about.id);
        sync(&self.folder.join("datasets"))
    }
}

impl Dataset {
    fn load(folder: PathBuf) -> Result<Dataset> {
        let versions =
            folders_in(&folder.join("versions"))?.into_iter().map(|folder| read_json(&folder.join("version.json")));
        let mut versions: Vec<Version> = versions.collect::<Result<_>>()?;
        versions.sort_by_key(Version::number);
        if versions.is_empty() {
            return Err(Error::bad_input("the dataset has no version").in_file(Some(&folder.display().to_string())));
        }
        Ok(Dataset {
            about: read_json(&folder.join("dataset.json"))?,
            folder,
            versions: Mutex::new(versions),
            changing: Arc::default(),
        })
    }

    pub fn versions(&self) -> Vec<Version> {
        lock(&self.versions).clone()
    }

    pub fn latest(&self) -> Version {
        let versions = lock(&self.versions);
        versions[versions.len() - 1].clone()
    }

    pub fn folder_of(&self, version: &Version) -> PathBuf {
        self.folder.join("versions").join(&version.id)
    }

    pub fn report(&self, version: &Version) -> Result<serde_json::Value> {
        read_json(&self.folder_of(version).join("report.json"))
    }
}

impl Version {
    pub fn number(&self) -> u64 {
        self.id.parse().unwrap_or(0)
    }
}
