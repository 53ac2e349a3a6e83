//! Evidence that few columns have. Thousands of files each keep some for each column, so it takes
//! room only once written.

use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

/// Reads as `T::none()` until it is changed.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Rare<T>(Option<Box<T>>);

/// A kind of evidence whose default, which shows nothing, can be borrowed.
pub trait Evidence: Default + PartialEq + 'static {
    fn none() -> &'static Self;
}

/// Implements [`Evidence`]. A static cannot be generic, so each type needs its own.
macro_rules! rare_evidence {
    ($($kind:ty),*) => {$(
        impl $crate::detect::rare::Evidence for $kind {
            fn none() -> &'static $kind {
                static NONE: std::sync::LazyLock<$kind> = std::sync::LazyLock::new(<$kind>::default);
                &NONE
            }
        }
    )*};
}
pub(super) use rare_evidence;

impl<T: Evidence> Rare<T> {
    /// Calls `add` with this evidence and the later, unless that shows nothing.
    pub fn absorb_with(&mut self, later: Rare<T>, add: impl FnOnce(&mut T, T)) {
        if let Some(later) = later.0.filter(|later| **later != *T::none()) {
            add(self, *later);
        }
    }
}

impl<T: Evidence> Deref for Rare<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_deref().unwrap_or_else(|| T::none())
    }
}

impl<T: Evidence> DerefMut for Rare<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.get_or_insert_default()
    }
}

impl<T: Evidence> PartialEq for Rare<T> {
    fn eq(&self, other: &Rare<T>) -> bool {
        **self == **other
    }
}
