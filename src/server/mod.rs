//! The upload service: the same engine and settings behind HTTP, and a store of plain Parquet files.

mod access;
mod catalog;
mod connection;
mod download;
mod failure;
mod histogram;
mod preview;
mod routes;
mod store;
mod upload;
mod versions;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use failure::Failure;
use store::Store;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::error::{Error, Result};

/// Jobs beyond this many wait their turn, which bounds the memory whatever `--max-jobs` is.
const CONVERSIONS_AT_ONCE: usize = 3;

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Options {
    /// The folder that holds the datasets
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// The address to listen on; any but loopback needs STAMPSIFT_TOKEN
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8040")]
    listen: String,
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
}

struct Service {
    store: Store,
    token: Option<String>,
    max_upload_bytes: u64,
    max_unpacked_bytes: u64,
    idle: Duration,
    uploads: Arc<Semaphore>,
    downloads: Arc<Semaphore>,
    conversions: Arc<Semaphore>,
}

type Shared = Arc<Service>;
type Answer<T> = std::result::Result<T, Failure>;

fn admit(places: &Arc<Semaphore>) -> Answer<OwnedSemaphorePermit> {
    places.clone().try_acquire_owned().map_err(|_| Failure::busy())
}

/// Runs blocking work to its end, even if the client goes away.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Answer<T> + Send + 'static) -> Answer<T> {
    tokio::task::spawn_blocking(work).await.unwrap_or_else(|error| Err(Failure::internal(error)))
}

impl Service {
    async fn convert<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Service) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let (service, turn) =
            (self.clone(), self.conversions.clone().acquire_owned().await.map_err(Failure::internal)?);
        blocking(move || {
            let _turn = turn;
            work(&service)
        })
        .await
    }
}

pub fn serve(options: Options) -> Result<()> {
    let token = match std::env::var("STAMPSIFT_TOKEN") {
        Err(std::env::VarError::NotPresent) => None,
        Ok(token) if !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic()) => Some(token),
        _ => return Err(Error::settings("STAMPSIFT_TOKEN must be ASCII without spaces, and not empty")),
    };
    let address = listening_address(&options.listen)?;
    if token.is_none() && !address.ip().is_loopback() {
        return Err(Error::settings(format!("without a token the service listens on loopback only, not on {address}"))
            .with_help("set STAMPSIFT_TOKEN, which clients then send as a bearer token"));
    }
    let store = Store::open(&options.data)?;
    // Unpacked sheets and Parquet files are spooled, and nothing that a client sends may land outside the store.
    drop(tempfile::env::override_temp_dir(&store.staging()));
    let places = |count: usize| Arc::new(Semaphore::new(count));
    let service = Arc::new(Service {
        store,
        token,
        max_upload_bytes: options.max_upload_bytes,
        max_unpacked_bytes: options.max_unpacked_bytes.unwrap_or(options.max_upload_bytes.saturating_mul(4)),
        idle: Duration::from_secs(options.idle_seconds.into()),
        uploads: places(options.max_jobs.into()),
        downloads: places(options.max_jobs.into()),
        conversions: places(CONVERSIONS_AT_ONCE),
    });
    let runtime = tokio::runtime::Runtime::new().map_err(|error| Error::io("start the service", error))?;
    runtime.block_on(connection::accept_all(address, service.idle, routes::router(service)))
}

fn listening_address(text: &str) -> Result<SocketAddr> {
    text.replace("localhost", "127.0.0.1")
        .parse()
        .map_err(|_| Error::settings("--listen takes an address and a port, like 127.0.0.1:8040"))
}
