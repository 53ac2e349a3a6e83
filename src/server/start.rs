//! Starts the service.

use std::sync::Arc;

use super::log::{RequestLog, log_request};
use super::service::{Options, Service};
use super::{connection, routes};
use crate::base::error::{Error, Result};

pub fn serve(options: Options, is_quiet: bool) -> Result<()> {
    let token = match std::env::var("STAMPSIFT_TOKEN") {
        Err(std::env::VarError::NotPresent) => None,
        Ok(token) if !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic()) => {
            Some(token)
        }
        _ => {
            return Err(Error::settings(
                "STAMPSIFT_TOKEN must be ASCII without spaces, and not empty",
            ));
        }
    };
    let address = listening_address(&options.listen)?;
    if token.is_none() && !address.ip().is_loopback() {
        return Err(Error::settings(format!(
            "without a token the service listens on loopback only, not on {address}"
        ))
        .with_help("set STAMPSIFT_TOKEN, which clients then send as a bearer token"));
    }
    let service = Arc::new(Service::new(&options, token)?);
    // Unpacked sheets and Parquet files are spooled, and nothing that a client sends may land outside the store.
    drop(tempfile::env::override_temp_dir(&service.store.staging()));
    let idle = service.idle;
    let router = routes::router(service);
    let router = if is_quiet {
        router
    } else {
        router.layer(axum::middleware::from_fn_with_state(
            RequestLog::start()?,
            log_request,
        ))
    };
    let runtime =
        tokio::runtime::Runtime::new().map_err(|error| Error::io("start the service", error))?;
    runtime.block_on(connection::accept_all(address, idle, router))
}

fn listening_address(text: &str) -> Result<std::net::SocketAddr> {
    text.replace("localhost", "127.0.0.1")
        .parse()
        .map_err(|_| Error::settings("--listen takes an address and a port, like 127.0.0.1:8040"))
}
