//! Reads versions of a table, and adds one.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use bytes::Bytes;
use delta_kernel::expressions::Predicate;
use delta_kernel::scan::state::ScanFile;
use delta_kernel::snapshot::SnapshotRef;
use delta_kernel::{Engine, KernelError, Snapshot};
use delta_kernel_default_engine::DefaultEngine;
use delta_kernel_default_engine::executor::tokio::TokioMultiThreadExecutor;
use serde_json::Value;
use url::Url;

use super::features::check_writable;
use crate::base::error::{Error, Result};
use crate::ingest::remote::bucket::io_error;
use crate::ingest::remote::runtime::runtime;
use crate::ingest::table_logs::DELTA_LOG;
use crate::load::place::Place;

/// The store starts at the table, so the kernel's address for it is only a label. The kernel sorts the listings of an
/// address that ends like this, which those of a folder need.
const ROOT: &str = "s3://table--x-s3/";

/// The log of one table, which need not exist yet.
pub struct Log {
    engine: DefaultEngine<TokioMultiThreadExecutor>,
}

/// A data file that a version lists.
#[derive(Clone)]
pub struct TableFile {
    /// As the log spells it, with escapes.
    pub path: String,
    pub size: u64,
    /// A null is left out.
    pub partition_values: HashMap<String, String>,
    pub has_deletion_vector: bool,
}

/// `action` completes "cannot …".
pub fn log_error(action: &str) -> impl Fn(KernelError) -> Error {
    move |error| match error {
        KernelError::Backtraced { source, .. } => log_error(action)(*source),
        KernelError::IOError(error) => Error::io(action, error),
        KernelError::ObjectStore(error) => Error::io(action, io_error(error)),
        KernelError::FileNotFound(_) => Error::io(action, std::io::ErrorKind::NotFound.into()),
        other => Error::damaged(&format!("cannot {action}"), other),
    }
}

fn unreadable(error: KernelError) -> Error {
    log_error("read the table's log")(error)
}

fn url_of(path: &str) -> Result<Url> {
    Url::parse(&format!("{ROOT}{path}")).map_err(|error| unreadable(error.into()))
}

fn commit_path(version: u64) -> String {
    format!("{DELTA_LOG}/{version:020}.json")
}

impl Log {
    pub fn of(place: &Place) -> Result<Log> {
        const THREADS: usize = 2;
        let executor = match place {
            // Threads that outlived the load would be missing in a forked process, whose own loads would then hang.
            Place::Folder(_) => TokioMultiThreadExecutor::new_owned_runtime(Some(THREADS), None)
                .map_err(log_error("start the log's threads"))?,
            Place::Bucket { .. } => TokioMultiThreadExecutor::new(runtime()?.handle().clone()),
        };
        let store = place.store()?;
        let builder = DefaultEngine::builder(store).with_task_executor(Arc::new(executor));
        Ok(Log {
            engine: builder.build(),
        })
    }

    /// `None` if there is no table yet. It fails if a load could not keep the table's rules.
    pub fn latest(&self) -> Result<Option<SnapshotRef>> {
        match Snapshot::builder_for(ROOT).build(&self.engine) {
            Ok(snapshot) => check_writable(&snapshot).map(|()| Some(snapshot)),
            Err(KernelError::EmptyLog) => Ok(None),
            Err(error) => Err(unreadable(error)),
        }
    }

    pub fn at(&self, version: u64) -> Result<SnapshotRef> {
        let builder = Snapshot::builder_for(ROOT).at_version(version);
        builder.build(&self.engine).map_err(unreadable)
    }

    /// The number that a program's latest `txn` action gave.
    pub fn transaction(&self, snapshot: &SnapshotRef, program: &str) -> Result<Option<i64>> {
        let number = snapshot.get_app_id_version(program, &self.engine);
        number.map_err(unreadable)
    }

    /// The files whose statistics allow rows that meet `condition`, or all files.
    pub fn files(
        &self,
        snapshot: &SnapshotRef,
        condition: Option<Predicate>,
    ) -> Result<Vec<TableFile>> {
        let builder = snapshot.clone().scan_builder().without_row_transforms();
        let scan = builder.with_predicate(condition.map(Arc::new)).build();
        let scan = scan.map_err(unreadable)?;
        let add = |files: &mut Vec<TableFile>, file: ScanFile| {
            files.push(TableFile {
                has_deletion_vector: file.dv_info.has_vector(),
                path: file.path,
                size: file.size as u64,
                partition_values: file.partition_values,
            })
        };
        let mut files = Vec::new();
        for listed in scan.scan_metadata(&self.engine).map_err(unreadable)? {
            files = listed
                .and_then(|listed| listed.visit_scan_files(files, add))
                .map_err(unreadable)?;
        }
        Ok(files)
    }

    /// `None` if there is no such file in the table.
    pub fn read(&self, path: &str) -> Result<Option<Bytes>> {
        let storage = self.engine.storage_handler();
        let all = storage.read_files(vec![(url_of(path)?, None)]);
        match all.and_then(|mut all| all.next().transpose()) {
            Err(KernelError::FileNotFound(_)) => Ok(None),
            read => read.map_err(unreadable),
        }
    }

    /// Writes a file unless there is one at its path. Says whether the file there is this one.
    pub fn create(&self, path: &str, content: Bytes) -> Result<bool> {
        let storage = self.engine.storage_handler();
        match storage.put(&url_of(path)?, content.clone(), false) {
            // A request that is repeated after a lost answer meets its own file.
            Err(KernelError::FileAlreadyExists(_)) => Ok(self.read(path)? == Some(content)),
            written => written
                .map(|()| true)
                .map_err(log_error("write the table's log")),
        }
    }

    /// False if another writer has made that version first.
    pub fn commit(&self, version: u64, actions: &[Value]) -> Result<bool> {
        let lines: String = actions.iter().map(|action| format!("{action}\n")).collect();
        self.create(&commit_path(version), lines.into())
    }

    /// Writes a checkpoint if enough commits have gone by, so that readers need not replay them all.
    pub fn checkpoint_if_due(&self, before: &SnapshotRef) -> Result<()> {
        const USUAL_INTERVAL: u64 = 10;
        let interval = before.table_properties().checkpoint_interval;
        let version = before.version() + 1;
        let last = before.log_segment().checkpoint_version.unwrap_or(0);
        if version - last < interval.map_or(USUAL_INTERVAL, Into::into) {
            return Ok(());
        }
        let written = self.at(version)?.checkpoint(&self.engine, None);
        written.map(drop).map_err(log_error("write a checkpoint"))
    }

    /// If another program has restored the table after version `since`, the version that it last went back to.
    pub fn restored_version(&self, since: u64, latest: u64) -> Result<Option<u64>> {
        for version in (since + 1..=latest).rev() {
            // Earlier commits have been cleaned up too.
            let Some(commit) = self.read(&commit_path(version))? else {
                break;
            };
            let mut actions = serde_json::Deserializer::from_slice(&commit).into_iter::<Value>();
            let is_restore = |action: Value| action["commitInfo"]["operation"] == "RESTORE";
            if actions.any(|action| action.is_ok_and(is_restore)) {
                return self.earlier_twin(version).map(Some);
            }
        }
        Ok(None)
    }

    /// The latest earlier version with the same files. Programs name the version that they restore in many ways.
    fn earlier_twin(&self, version: u64) -> Result<u64> {
        let paths_at = |version: u64| -> Result<BTreeSet<String>> {
            let files = self.files(&self.at(version)?, None)?;
            Ok(files.into_iter().map(|file| file.path).collect())
        };
        let restored = paths_at(version)?;
        for earlier in (0..version).rev() {
            match paths_at(earlier) {
                Ok(paths) if paths == restored => return Ok(earlier),
                Ok(_) => {}
                Err(_) => break,
            }
        }
        let reason = format!("its version {version} restores one that is no longer in its log");
        Err(Error::bad_input(reason).with_help("load the files into a new table"))
    }
}
