//! Locks and threads.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::error::Result;

use rayon::prelude::*;

/// A panic under the lock is reported where it is caught, so the lock need not report it again.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// As [`lock`], once no other thread has the mutex.
pub fn into_value<T>(mutex: Mutex<T>) -> T {
    mutex.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// `work` for each of `count` inputs. The error returned is that of the first input that has one.
pub fn in_parallel<T: Send>(
    threads: usize,
    count: usize,
    work: impl Fn(usize) -> Result<T> + Sync + Send,
) -> Result<Vec<T>> {
    // PERF: left to itself, rayon gives a thread a long stretch that an idle one cannot take from.
    const MOST_AT_A_TIME: usize = 8;
    let threads = threads.min(count);
    match (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build()) {
        Some(Ok(pool)) => pool
            .install(|| {
                (0..count)
                    .into_par_iter()
                    .with_max_len(MOST_AT_A_TIME)
                    .map(work)
                    .collect::<Vec<_>>()
            })
            .into_iter()
            .collect(),
        _ => (0..count).map(work).collect(),
    }
}
