//! A cap on what a run's inputs may unpack to, together.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::base::error::{Error, Result};

/// One input's share in the cap.
#[derive(Clone)]
pub struct UnpackBudget {
    limit: u64,
    spent: Arc<AtomicU64>,
    /// The furthest that this input has been read. Reading it again costs nothing more.
    of_this_input: Arc<AtomicU64>,
}

impl UnpackBudget {
    pub fn of(limit: u64) -> UnpackBudget {
        UnpackBudget {
            limit,
            spent: Arc::default(),
            of_this_input: Arc::default(),
        }
    }

    pub fn unlimited() -> UnpackBudget {
        UnpackBudget::of(u64::MAX)
    }

    pub fn for_next_input(&self) -> UnpackBudget {
        UnpackBudget {
            of_this_input: Arc::default(),
            ..self.clone()
        }
    }

    pub fn limit(&self) -> Option<u64> {
        Some(self.limit).filter(|limit| *limit < u64::MAX)
    }

    /// Notes that the input unpacks to at least `bytes`.
    pub fn reach(&self, bytes: u64) -> Result<()> {
        let more = bytes.saturating_sub(self.of_this_input.fetch_max(bytes, Ordering::Relaxed));
        if self
            .spent
            .fetch_add(more, Ordering::Relaxed)
            .saturating_add(more)
            > self.limit
        {
            Err(Error::limit(format!(
                "the input unpacks to more than the limit of {} bytes",
                self.limit
            )))
        } else {
            Ok(())
        }
    }
}
