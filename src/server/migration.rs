//! From store format 1, where `data.parquet` is a file, to format 2, where that file is the folder's one segment.

use std::fs;
use std::path::Path;

use super::disk::{rename, store_error, sync, write_json};
use super::segments::{DATA_FOLDER, MANIFEST, Segments, segment_name};
use crate::base::error::Result;

/// Each step can be repeated, so that a start after a crash goes on where that one stopped. No row is rewritten.
pub fn migrate_version(folder: &Path) -> Result<()> {
    let data = folder.join(DATA_FOLDER);
    let unfinished = folder.join(".migrating");
    if data.is_file() {
        write_json(&folder.join(MANIFEST), &Segments::of_one_file(&data)?)?;
        fs::create_dir_all(&unfinished).map_err(store_error)?;
        sync(folder)?;
        rename(&data, &unfinished.join(segment_name(0)))?;
    }
    if unfinished.exists() {
        rename(&unfinished, &data)
    } else {
        Ok(())
    }
}
