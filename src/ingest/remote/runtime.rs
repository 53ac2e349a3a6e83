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
    match tokio::runtime::Handle::try_current() {
        Ok(_) => std::thread::scope(|scope| {
            Ok(scope
                .spawn(|| runtime.block_on(request))
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        }),
        Err(_) => Ok(runtime.block_on(request)),
    }
}
