//! The threads on which requests run.

use std::io;
use std::sync::LazyLock;

use tokio::runtime::Runtime;

use crate::base::error::{Error, Result};

pub fn runtime() -> Result<&'static Runtime> {
    static RUNTIME: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
        tokio::runtime::Builder::new_multi_thread()
            .worker_threads(2)
            .enable_all()
            .build()
    });
    RUNTIME
        .as_ref()
        .map_err(|error| Error::io("start the network's threads", error.kind().into()))
}

/// Runs a request on a runtime of its own, so that the caller may be inside another.
pub fn wait_for<T: Send>(request: impl Future<Output = T> + Send) -> Result<T> {
    let runtime = runtime()?;
    Ok(outside_any_runtime(|| runtime.block_on(request)))
}

/// Does some work on this thread, or on a new one if this one belongs to a runtime.
pub fn outside_any_runtime<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    if tokio::runtime::Handle::try_current().is_err() {
        return work();
    }
    std::thread::scope(|scope| {
        let done = scope.spawn(work).join();
        done.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
