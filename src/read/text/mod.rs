//! What all text inputs share.

pub mod cut;
mod cut_stamp;
pub mod decoding;
pub mod encoding;
pub mod footer;
pub mod format;
pub mod input;
pub mod recognise;
mod sections;
#[cfg(any(feature = "html", feature = "xml"))]
pub mod utf8;
