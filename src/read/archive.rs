//! Zip and tar archives, as lists of members. A member's name is only ever a label, and nothing is written under it.

use std::io::{self, BufReader};

use super::packing::Packing;
use super::stored::Stored;
use crate::base::error::{Error, Result};
use crate::base::panics::catching_decoder_panics;
use crate::base::wording::quoted;

const MOST_MEMBERS: usize = 100_000;

/// One file in an archive.
pub struct Member {
    pub name: String,
    pub stored: Stored,
    /// Its size when unpacked, as the archive states it.
    pub size: u64,
}

pub fn is_zip(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06")
}

pub fn is_tar(start: &[u8]) -> bool {
    start.get(257..262) == Some(b"ustar") && start[..100].contains(&0)
}

fn check_count(count: usize) -> Result<()> {
    if count > MOST_MEMBERS {
        Err(Error::limit(
            "the archive has more than the limit of 100,000 files",
        ))
    } else {
        Ok(())
    }
}

/// `archive` must be seekable.
pub fn zip_members(archive: &Stored) -> Result<Vec<Member>> {
    let damaged = |error: zip::result::ZipError| {
        Error::bad_input(format!("its zip data is damaged or cut short: {error}"))
    };
    let cursor = BufReader::new(archive.cursor()?);
    let mut zip = catching_decoder_panics(|| zip::ZipArchive::new(cursor).map_err(damaged))?;
    check_count(zip.len())?;
    let mut members = Vec::new();
    for index in 0..zip.len() {
        let file = zip.by_index_raw(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(file.name_raw()).replace('\\', "/");
        let is_deflated = file.compression() == zip::CompressionMethod::Deflated;
        if file.encrypted() || !is_deflated && file.compression() != zip::CompressionMethod::Stored
        {
            let reason = format!(
                "its member {} is encrypted, or packed by another method than deflate",
                quoted(&name)
            );
            return Err(Error::bad_input(reason).with_help("unpack the archive first"));
        }
        let mut stored = archive.part(
            file.data_start().unwrap_or(u64::MAX),
            file.compressed_size(),
        );
        stored.packings.push(Packing::ZipMember {
            is_deflated,
            crc: file.crc32(),
        });
        members.extend(file.is_file().then(|| Member {
            name,
            stored,
            size: file.size(),
        }));
    }
    Ok(members)
}

/// `archive` must be seekable. Links and devices are left out.
pub fn tar_members(archive: &Stored) -> Result<Vec<Member>> {
    let damaged = |error: io::Error| {
        Error::bad_input(format!("its tar data is damaged or cut short: {error}"))
    };
    let (mut tar, mut members) = (tar::Archive::new(archive.cursor()?), Vec::new());
    for entry in tar.entries_with_seek().map_err(damaged)? {
        let entry = entry.map_err(damaged)?;
        let (name, size) = (
            String::from_utf8_lossy(&entry.path_bytes())
                .trim_start_matches("./")
                .to_owned(),
            entry.size(),
        );
        let (stored, kind) = (
            archive.part(entry.raw_file_position(), size),
            entry.header().entry_type(),
        );
        if kind.is_gnu_sparse() {
            return Err(
                Error::bad_input(format!("its member {} is a sparse file", quoted(&name)))
                    .with_help("unpack the archive first"),
            );
        }
        if stored.size() < size {
            return Err(damaged(io::ErrorKind::UnexpectedEof.into()));
        }
        members.extend(kind.is_file().then_some(Member { name, stored, size }));
        check_count(members.len())?;
    }
    Ok(members)
}
