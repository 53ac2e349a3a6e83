//! What a key in a bucket stands for: an object, a prefix or a glob.

use std::io;

use globset::GlobMatcher;

use super::bucket::{Bucket, ListedObject};
use crate::base::error::Result;
use crate::base::paths::has_wildcards;
use crate::ingest::members::glob;
use crate::read::stored::Stored;

/// The objects at an address.
pub enum Found {
    One(Stored),
    Many {
        /// It is empty, or ends in `/`.
        prefix: String,
        /// Which of the objects are meant, if not all.
        pattern: Option<GlobMatcher>,
        objects: Vec<ListedObject>,
    },
}

pub fn find_objects(bucket: &Bucket, key: &str) -> Result<Found> {
    if !key.is_empty() && !key.ends_with('/') {
        match bucket.object(key) {
            Err(error) if error.io_kind() == Some(io::ErrorKind::NotFound) => {}
            object => return object.map(Found::One),
        }
    }
    let parts: Vec<&str> = key.split_terminator('/').collect();
    let (folders, pattern) =
        parts.split_at(parts.iter().take_while(|part| !has_wildcards(part)).count());
    let prefix: String = folders.iter().flat_map(|folder| [folder, "/"]).collect();
    Ok(Found::Many {
        pattern: (!pattern.is_empty())
            .then(|| glob(&pattern.join("/")))
            .transpose()?,
        objects: bucket.list(&prefix)?,
        prefix,
    })
}
