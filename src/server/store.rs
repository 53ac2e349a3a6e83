//! The datasets on disk. Each change is built in a staging folder, synced, and committed by one rename.
//!
//! ```text
//! store.json                                {"formatVersion": 2}
//! datasets/ID/dataset.json                  never changes
//! datasets/ID/versions/N/data.parquet/      the whole dataset as of version N, in segments
//! datasets/ID/versions/N/segments.json
//! datasets/ID/versions/N/version.json
//! datasets/ID/versions/N/report.json
//! datasets/ID/versions/N/habits.json        not in versions of earlier releases
//! .staging/                                 emptied at each start
//! ```

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::disk::{folders_in, read_json, rename, store_error, sync, write_json};
use super::migration::migrate_version;
use super::segments::Segments;
use crate::base::civil;
use crate::base::error::{Error, Result};
use crate::base::sync::lock;
use crate::report::model::Report;
use crate::settings::declared::Settings;
use crate::table::history::Habits;

const FORMAT_VERSION: u64 = 2;
const HABITS: &str = "habits.json";

pub fn now() -> String {
    civil::instant_text(jiff::Timestamp::now().as_millisecond())
}

/// The content of `store.json`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Marker {
    format_version: u64,
}

/// What stays the same in all versions of a dataset.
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

/// One state of a dataset, as the routes describe it.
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
    /// `None` for a first version, and for one of an earlier release.
    #[serde(flatten)]
    pub update: Option<UpdateCounts>,
}

/// What an update does with the rows that a dataset has.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum UpdateMode {
    #[default]
    Upsert,
    Append,
    Replace,
}

/// What an update did.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct UpdateCounts {
    pub update_mode: UpdateMode,
    pub rows_added: u64,
    pub rows_replaced: u64,
}

/// All that is stored of a new version.
pub struct NewVersion<'a> {
    pub version: Version,
    pub data: &'a Segments,
    pub report: &'a Report,
    pub habits: Habits,
}

/// A dataset with its versions.
pub struct Dataset {
    pub about: About,
    folder: PathBuf,
    versions: Mutex<Vec<Version>>,
    /// Held from reading the latest version until the next is committed. True once the dataset is deleted.
    pub changing: Arc<tokio::sync::Mutex<bool>>,
}

/// The data folder, which one service holds at a time.
pub struct Store {
    folder: PathBuf,
    datasets: Mutex<HashMap<String, Arc<Dataset>>>,
    _lock: File,
}

impl NewVersion<'_> {
    /// Fills a staged folder.
    fn seal(&self, folder: &Path) -> Result<()> {
        self.data.link_into(folder)?;
        write_json(&folder.join("version.json"), &self.version)?;
        write_json(&folder.join("report.json"), self.report)?;
        write_json(&folder.join(HABITS), &self.habits)?;
        sync(folder)
    }
}

impl Store {
    pub fn open(folder: &Path) -> Result<Store> {
        fs::create_dir_all(folder).map_err(store_error)?;
        let marker = folder.join("store.json");
        let folder = folder.canonicalize().map_err(store_error)?;
        let format = marker
            .exists()
            .then(|| read_json::<Marker>(&marker))
            .transpose()?
            .map(|marker| marker.format_version);
        if format > Some(FORMAT_VERSION) {
            return Err(Error::bad_input(
                "the data folder was written by a later version of stampsift",
            ));
        }
        let lock = File::create(folder.join(".lock")).map_err(store_error)?;
        lock.try_lock()
            .map_err(|_| Error::bad_input("another stampsift service is using the data folder"))?;
        let mut store = Store {
            folder,
            datasets: Mutex::default(),
            _lock: lock,
        };
        if store.staging().exists() {
            fs::remove_dir_all(store.staging()).map_err(store_error)?;
        }
        fs::create_dir(store.staging())
            .and_then(|()| fs::create_dir_all(store.folder.join("datasets")))
            .map_err(store_error)?;
        // The marker changes first, so that no earlier release opens a store that is half migrated.
        if format != Some(FORMAT_VERSION) {
            write_json(
                &store.staging().join("store.json"),
                &Marker {
                    format_version: FORMAT_VERSION,
                },
            )?;
            rename(
                &store.staging().join("store.json"),
                &store.folder.join("store.json"),
            )?;
            store.folder.parent().map(sync);
        }
        let datasets = folders_in(&store.folder.join("datasets"))?
            .into_iter()
            .map(Dataset::load);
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
        tempfile::tempdir_in(self.staging()).map_err(store_error)
    }

    /// An id from a client is only ever a key here, and never part of a path.
    pub fn get(&self, id: &str) -> Option<Arc<Dataset>> {
        lock(&self.datasets).get(id).cloned()
    }

    pub fn all(&self) -> Vec<Arc<Dataset>> {
        lock(&self.datasets).values().cloned().collect()
    }

    pub fn create(&self, about: About, new: NewVersion<'_>) -> Result<()> {
        let stage = self.stage()?;
        let staged = stage.path().join("dataset");
        let folder = self.folder.join("datasets").join(&about.id);
        new.seal(&staged.join("versions").join(&new.version.id))?;
        write_json(&staged.join("dataset.json"), &about)?;
        sync(&staged.join("versions"))?;
        sync(&staged)?;
        rename(&staged, &folder)?;
        let dataset = Dataset {
            about,
            folder,
            versions: Mutex::new(vec![new.version]),
            changing: Arc::default(),
        };
        lock(&self.datasets).insert(dataset.about.id.clone(), Arc::new(dataset));
        Ok(())
    }

    pub fn add_version(&self, dataset: &Dataset, new: NewVersion<'_>) -> Result<()> {
        let stage = self.stage()?;
        let staged = stage.path().join("version");
        new.seal(&staged)?;
        rename(&staged, &dataset.folder_of(&new.version))?;
        lock(&dataset.versions).push(new.version);
        Ok(())
    }

    /// Segments that other versions share stay, as those have links of their own.
    pub fn delete_version(&self, dataset: &Dataset, version: &Version) -> Result<()> {
        let stage = self.stage()?;
        fs::rename(dataset.folder_of(version), stage.path().join("deleted"))
            .map_err(store_error)?;
        lock(&dataset.versions).retain(|other| other.id != version.id);
        sync(&dataset.folder.join("versions"))
    }

    pub fn delete(&self, dataset: &Dataset) -> Result<()> {
        let stage = self.stage()?;
        fs::rename(&dataset.folder, stage.path().join("deleted")).map_err(store_error)?;
        lock(&self.datasets).remove(&dataset.about.id);
        sync(&self.folder.join("datasets"))
    }
}

impl Dataset {
    fn load(folder: PathBuf) -> Result<Dataset> {
        let versions = folders_in(&folder.join("versions"))?
            .into_iter()
            .map(|folder| {
                migrate_version(&folder).and_then(|()| read_json(&folder.join("version.json")))
            });
        let mut versions: Vec<Version> = versions.collect::<Result<_>>()?;
        versions.sort_by_key(Version::number);
        if versions.is_empty() {
            return Err(Error::bad_input("the dataset has no version")
                .in_file(Some(&folder.display().to_string())));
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

    pub fn version(&self, id: &str) -> Option<Version> {
        lock(&self.versions)
            .iter()
            .find(|version| version.id == id)
            .cloned()
    }

    pub fn latest(&self) -> Version {
        let versions = lock(&self.versions);
        versions[versions.len() - 1].clone()
    }

    pub fn folder_of(&self, version: &Version) -> PathBuf {
        self.folder.join("versions").join(&version.id)
    }

    pub fn habits_path(&self, version: &Version) -> PathBuf {
        self.folder_of(version).join(HABITS)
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
