//! Accepts connections, and lets go of those that stall.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::Router;
use futures_util::future::{Either, select};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{Sleep, sleep, timeout};

use crate::base::console::say;
use crate::base::error::{Error, Result};

/// Well below the usual limit on open files, so that the store can still open its own.
const MOST_CONNECTIONS: usize = 512;
const LINGER: Duration = Duration::from_secs(2);

/// Ends when a service manager or Ctrl-C asks the service to stop.
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    let mut terminate = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
    Ok(async move {
        #[cfg(unix)]
        terminate.recv().await;
        #[cfg(not(unix))]
        drop(tokio::signal::ctrl_c().await);
    })
}

/// After the signal to stop, it returns once the requests under way have been answered.
pub async fn accept_all(address: SocketAddr, idle: Duration, router: Router) -> Result<()> {
    let failed = |error| Error::io(format_args!("listen on {address}"), error);
    let listener = TcpListener::bind(address).await.map_err(failed)?;
    let mut stop = std::pin::pin!(stop_signal().map_err(failed)?);
    let stopping = tokio::sync::watch::Sender::new(());
    say(&format!(
        "listening on http://{}",
        listener.local_addr().map_err(failed)?
    ));
    let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    while let Ok(place) = places.clone().acquire_owned().await {
        let Either::Left((accepted, _)) =
            select(std::pin::pin!(listener.accept()), &mut stop).await
        else {
            break;
        };
        let Ok((stream, _)) = accepted else {
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        let router = router.clone();
        let stopping = stopping.subscribe();
        tokio::spawn(async move {
            serve(stream, idle, router, stopping).await;
            drop(place);
        });
    }
    drop((listener, stopping));
    drop(places.acquire_many(MOST_CONNECTIONS as u32).await);
    Ok(())
}

async fn serve(
    mut stream: TcpStream,
    idle: Duration,
    router: Router,
    mut stopping: tokio::sync::watch::Receiver<()>,
) {
    drop(stream.set_nodelay(true));
    let io = TokioIo::new(Impatient {
        stream: &mut stream,
        idle,
        stalled: None,
    });
    let mut http = hyper::server::conn::http1::Builder::new();
    let mut connection = Box::pin(
        http.timer(TokioTimer::new())
            .header_read_timeout(idle)
            .serve_connection(io, TowerToHyperService::new(router)),
    );
    if let Either::Right(_) = select(&mut connection, std::pin::pin!(stopping.changed())).await {
        connection.as_mut().graceful_shutdown();
        drop((&mut connection).await);
    }
    drop(connection);
    // Closing on a client that is still sending would reset the connection, and lose it the refusal.
    drop(stream.shutdown().await);
    drop(timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await);
}

/// Fails a write that the client has left waiting for too long.
struct Impatient<'a> {
    stream: &'a mut TcpStream,
    idle: Duration,
    stalled: Option<Pin<Box<Sleep>>>,
}

impl AsyncRead for Impatient<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Impatient<'_> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut *self.stream).poll_write(context, bytes);
        let idle = self.idle;
        if written.is_ready() {
            self.stalled = None;
            return written;
        }
        self.stalled
            .get_or_insert_with(|| Box::pin(sleep(idle)))
            .as_mut()
            .poll(context)
            .map(|()| Err(io::ErrorKind::TimedOut.into()))
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_shutdown(context)
    }
}
