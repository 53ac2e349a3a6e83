//! Finds the rows that later rows of the same key replace, within bounded memory.

pub mod hashing;
pub mod new_keys;
pub mod replaced;
pub mod store;
