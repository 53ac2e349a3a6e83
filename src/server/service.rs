//! The service's options and state, and how it runs a conversion.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::failure::{Answer, Failure};
use super::store::Store;
use crate::base::error::Result;
use crate::pipeline::ends::Monitor;

/// Jobs beyond this many wait their turn, which bounds the memory whatever `--max-jobs` is.
const CONVERSIONS_AT_ONCE: usize = 3;

/// The flags of `serve`.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Options {
    /// The folder that holds the datasets
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// The address to listen on; any but loopback needs STAMPSIFT_TOKEN
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8040")]
    pub listen: String,
    /// The greatest size of one request
    #[arg(long, value_name = "BYTES", default_value_t = 1 << 30)]
    max_upload_bytes: u64,
    /// The greatest size of one request's files once they are unpacked [default: four times the upload limit]
    #[arg(long, value_name = "BYTES")]
    max_unpacked_bytes: Option<u64>,
    /// The most uploads, and the most downloads, that may be under way at once
    #[arg(long, value_name = "N", default_value_t = 32, value_parser = clap::value_parser!(u16).range(1..=128))]
    max_jobs: u16,
    /// How long a client may send or take nothing
    #[arg(long, value_name = "SECONDS", default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..))]
    idle_seconds: u32,
    /// How long one conversion may take
    #[arg(long, value_name = "SECONDS", default_value_t = 3600, value_parser = clap::value_parser!(u32).range(1..))]
    max_seconds: u32,
    /// After each update, remove all but this many of the dataset's versions [default: keep all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    keep_versions: Option<u32>,
}

/// What all requests share.
pub struct Service {
    pub store: Store,
    pub token: Option<String>,
    pub max_upload_bytes: u64,
    pub max_unpacked_bytes: u64,
    pub idle: Duration,
    pub keep_versions: Option<usize>,
    pub uploads: Arc<Semaphore>,
    pub downloads: Arc<Semaphore>,
    conversions: Arc<Semaphore>,
    time_limit: Duration,
}

pub type Shared = Arc<Service>;

pub fn admit(places: &Arc<Semaphore>) -> Answer<OwnedSemaphorePermit> {
    places
        .clone()
        .try_acquire_owned()
        .map_err(|_| Failure::busy())
}

/// Runs blocking work to its end, even if the client goes away.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Answer<T> + Send + 'static,
) -> Answer<T> {
    tokio::task::spawn_blocking(work)
        .await
        .unwrap_or_else(|error| Err(Failure::internal(error)))
}

impl Service {
    pub fn new(options: &Options, token: Option<String>) -> Result<Service> {
        let places = |count: usize| Arc::new(Semaphore::new(count));
        Ok(Service {
            store: Store::open(&options.data)?,
            token,
            max_upload_bytes: options.max_upload_bytes,
            max_unpacked_bytes: options
                .max_unpacked_bytes
                .unwrap_or(options.max_upload_bytes.saturating_mul(4)),
            idle: Duration::from_secs(options.idle_seconds.into()),
            keep_versions: options.keep_versions.map(|count| count as usize),
            uploads: places(options.max_jobs.into()),
            downloads: places(options.max_jobs.into()),
            conversions: places(CONVERSIONS_AT_ONCE),
            time_limit: Duration::from_secs(options.max_seconds.into()),
        })
    }

    /// The monitor stops `work` at the time limit, or once this future is dropped, as it is when the client leaves.
    pub async fn convert<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Service, &Monitor) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let service = self.clone();
        let turn = self
            .conversions
            .clone()
            .acquire_owned()
            .await
            .map_err(Failure::internal)?;
        let client = Arc::new(());
        let start = Instant::now();
        let limit = self.time_limit;
        let waiting = Arc::downgrade(&client);
        let answer = blocking(move || {
            let _turn = turn;
            work(&service, &move |_, _| {
                waiting.strong_count() > 0 && start.elapsed() < limit
            })
        });
        answer.await.map_err(|failure| failure.or_timed_out(limit))
    }
}
