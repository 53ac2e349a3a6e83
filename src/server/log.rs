//! A line on standard error for each request. It has no header, query or body, which may hold tokens and cells.

use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Instant;

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;

use super::store::now;
use crate::base::console::say;
use crate::base::error::{Error, Result};
use crate::base::wording::printable;

/// Hands lines to a thread of their own, and drops them while nobody reads, so that a full pipe stalls no request.
#[derive(Clone)]
pub struct RequestLog(SyncSender<String>);

impl RequestLog {
    pub fn start() -> Result<RequestLog> {
        let (sender, lines) = sync_channel::<String>(4096);
        let write = move || lines.iter().for_each(|line| say(&line));
        std::thread::Builder::new()
            .spawn(write)
            .map_err(|error| Error::io("start a thread", error))?;
        Ok(RequestLog(sender))
    }
}

/// Writes its line when it is dropped, which also happens if the client leaves.
struct Entry {
    log: RequestLog,
    request: String,
    start: Instant,
    status: Option<u16>,
}

impl Drop for Entry {
    fn drop(&mut self) {
        let status = self
            .status
            .map_or_else(|| "abandoned".to_owned(), |status| status.to_string());
        drop(self.log.0.try_send(format!(
            "{} {} {status} {} ms",
            now(),
            self.request,
            self.start.elapsed().as_millis()
        )));
    }
}

pub async fn log_request(State(log): State<RequestLog>, request: Request, next: Next) -> Response {
    let line = printable(&format!(
        "{:.20} {:.200}",
        request.method().as_str(),
        request.uri().path()
    ));
    let mut entry = Entry {
        log,
        request: line,
        start: Instant::now(),
        status: None,
    };
    let response = next.run(request).await;
    entry.status.replace(response.status().as_u16());
    response
}
