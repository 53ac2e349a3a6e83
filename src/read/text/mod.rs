//! What all text inputs share.

pub mod cut;
pub mod encoding;
pub mod format;
pub mod input;
