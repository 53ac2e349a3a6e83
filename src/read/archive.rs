//! Zip and tar archives, as lists of members. A member's name is only ever a label, and nothing is written under it.

use std::collections::HashMap;
use std::io::{self, BufReader, Read};

use super::packing::{Packing, ZipMethod};
use super::stored::Stored;
use crate::base::code::Code;
use crate::base::error::{Cause, Error, Result};
use crate::base::notice::Notice;
use crate::base::panics::catching_decoder_panics;
use crate::base::wording::quoted;

const MOST_MEMBERS: usize = 100_000;
const TAR_BLOCK: u64 = 512;

/// What an archive holds.
#[derive(Default)]
pub struct Archive {
    pub members: Vec<Member>,
    /// The names of the entries that are not among the members.
    pub omitted: Vec<(String, Omission)>,
    pub warnings: Vec<Notice>,
}

/// One file in an archive.
#[derive(Clone)]
pub struct Member {
    pub name: String,
    pub stored: Stored,
    /// Its size when unpacked, as the archive states it.
    pub size: u64,
}

/// Why an entry of an archive is no member.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Omission {
    /// A later entry has its name, and would overwrite it if the archive were unpacked.
    Replaced,
    /// It is a symbolic link, or a hard link to nothing.
    Link,
}

pub fn is_zip(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06")
}

pub fn is_tar(start: &[u8]) -> bool {
    start.get(257..262) == Some(b"ustar") && start[..100].contains(&0)
}

/// An archive whose entries are being listed.
#[derive(Default)]
struct Listing {
    archive: Archive,
    positions: HashMap<String, usize>,
}

impl Listing {
    fn add(&mut self, member: Member) -> Result<()> {
        let members = &mut self.archive.members;
        match self.positions.get(&member.name) {
            Some(&position) => {
                let earlier = std::mem::replace(&mut members[position], member);
                self.omit(earlier.name, Omission::Replaced)
            }
            None => {
                self.positions.insert(member.name.clone(), members.len());
                members.push(member);
                check_count(members.len())
            }
        }
    }

    fn omit(&mut self, name: String, why: Omission) -> Result<()> {
        self.archive.omitted.push((name, why));
        check_count(self.archive.omitted.len())
    }
}

fn check_count(count: usize) -> Result<()> {
    if count > MOST_MEMBERS {
        return Err(Error::limit(
            "the archive has more than the limit of 100,000 files",
        ));
    }
    Ok(())
}

/// `./a//b` and `/a/b` are both `a/b`.
fn normal_name(name: &str) -> String {
    let parts = name.split('/').filter(|part| !matches!(*part, "" | "."));
    Vec::from_iter(parts).join("/")
}

fn damaged(kind: &str, cause: impl Into<Cause>) -> Error {
    Error::damaged(&format!("its {kind} data is damaged or cut short"), cause)
}

/// `archive` must be seekable.
pub fn list_zip(archive: &Stored) -> Result<Archive> {
    let cursor = BufReader::new(archive.cursor()?);
    let mut zip = catching_decoder_panics(|| {
        zip::ZipArchive::new(cursor).map_err(|error| damaged("zip", error))
    })?;
    check_count(zip.len())?;
    if zip.offset() > 0 {
        return Err(Error::joined_files("zip"));
    }
    let mut name_counts = zip_name_counts(archive, zip.central_directory_start())?;
    if name_counts.len() > zip.len() {
        return Err(damaged("zip", "it lists more files than it counts"));
    }
    let mut listing = Listing::default();
    for index in 0..zip.len() {
        let file = zip
            .by_index_raw(index)
            .map_err(|error| damaged("zip", error))?;
        // Many programs write UTF-8 and do not say so.
        let name = match std::str::from_utf8(file.name_raw()) {
            Ok(name) => name.into(),
            Err(_) => file.name().map_err(|error| damaged("zip", error))?,
        };
        let name = normal_name(&name.replace('\\', "/"));
        if file.is_symlink() {
            listing.omit(name, Omission::Link)?;
            continue;
        } else if file.is_dir() {
            continue;
        }
        for _ in 1..name_counts.remove(file.name_raw()).unwrap_or(1) {
            listing.omit(name.clone(), Omission::Replaced)?;
        }
        let method = if file.encrypted() {
            ZipMethod::Encrypted
        } else {
            zip_method(file.compression())
        };
        let start = file.data_start().unwrap_or(u64::MAX);
        let mut stored = archive.part(start, file.compressed_size());
        stored.packings.push(Packing::ZipMember {
            method,
            crc: file.crc32(),
        });
        let size = file.size();
        listing.add(Member { name, stored, size })?;
    }
    Ok(listing.archive)
}

fn zip_method(method: zip::CompressionMethod) -> ZipMethod {
    match method {
        zip::CompressionMethod::STORE => ZipMethod::Stored,
        zip::CompressionMethod::DEFLATE => ZipMethod::Deflate,
        zip::CompressionMethod::BZIP2 => ZipMethod::Bzip2,
        zip::CompressionMethod::ZSTD => ZipMethod::Zstd,
        zip::CompressionMethod::XZ => ZipMethod::Xz,
        _ => ZipMethod::Other,
    }
}

/// How often the directory lists each name. The zip crate keeps the last entry of a name, and tells of no others.
fn zip_name_counts(archive: &Stored, directory_start: u64) -> Result<HashMap<Vec<u8>, usize>> {
    const NAME_LEN_AT: usize = 28;
    let mut directory = BufReader::new(archive.cursor()?.at(directory_start));
    let mut counts = HashMap::new();
    let mut entry = [0; 46];
    while directory.read_exact(&mut entry).is_ok() && entry.starts_with(b"PK\x01\x02") {
        let len_at = |at: usize| u16::from_le_bytes([entry[at], entry[at + 1]]);
        let mut name = vec![0; len_at(NAME_LEN_AT).into()];
        let extra_and_comment =
            i64::from(len_at(NAME_LEN_AT + 2)) + i64::from(len_at(NAME_LEN_AT + 4));
        directory
            .read_exact(&mut name)
            .and_then(|()| directory.seek_relative(extra_and_comment))
            .map_err(|error| damaged("zip", error))?;
        *counts.entry(name).or_default() += 1;
        check_count(counts.len())?;
    }
    Ok(counts)
}

/// `archive` must be seekable. Archives that were joined end to end are one.
pub fn list_tar(archive: &Stored) -> Result<Archive> {
    let mut listing = Listing::default();
    let mut start = 0;
    loop {
        let end = start + list_tar_entries(&archive.part(start, u64::MAX), &mut listing)?;
        if end + TAR_BLOCK > archive.size() {
            listing.archive.warnings.push(Code::CutShort.warning(
                "it lacks the zeros that end a tar file, so it may be cut short and have lost files",
            ));
        }
        match next_tar_header(archive, end, &mut listing.archive.warnings)? {
            Some(next) if next > start => start = next,
            _ => return Ok(listing.archive),
        }
    }
}

/// Returns where the last entry ends.
fn list_tar_entries(archive: &Stored, listing: &mut Listing) -> Result<u64> {
    let damaged = |error: io::Error| damaged("tar", error);
    let name_of = |bytes: &[u8]| normal_name(&String::from_utf8_lossy(bytes));
    let mut tar = tar::Archive::new(archive.cursor()?);
    let mut end = 0;
    for entry in tar.entries_with_seek().map_err(damaged)? {
        let mut entry = entry.map_err(damaged)?;
        let name = name_of(&entry.path_bytes());
        let kind = entry.header().entry_type();
        let mut extensions = if kind.is_file() {
            entry.pax_extensions().map_err(damaged)?
        } else {
            None
        };
        let is_sparse = (extensions.iter_mut().flatten().flatten())
            .any(|extension| extension.key_bytes().starts_with(b"GNU.sparse."));
        if is_sparse || kind.is_gnu_sparse() {
            let reason = format!("its member {} is a sparse file", quoted(&name));
            return Err(Error::bad_input(reason).with_help("unpack the archive first"));
        }
        let size = entry.size();
        let stored = archive.part(entry.raw_file_position(), size);
        if stored.size() < size {
            return Err(damaged(io::ErrorKind::UnexpectedEof.into()));
        }
        end = entry.raw_file_position() + size.next_multiple_of(TAR_BLOCK);
        let linked = entry
            .link_name_bytes()
            .filter(|_| kind.is_hard_link())
            .and_then(|target| listing.positions.get(&name_of(&target)));
        if let Some(&position) = linked {
            let same = listing.archive.members[position].clone();
            let stored = same.stored.part(0, u64::MAX);
            listing.add(Member {
                name,
                stored,
                ..same
            })?;
        } else if kind.is_hard_link() || kind.is_symlink() {
            listing.omit(name, Omission::Link)?;
        } else if kind.is_file() || kind.is_contiguous() {
            listing.add(Member { name, stored, size })?;
        }
    }
    Ok(end)
}

/// The first header after the zeros at `start`, if one follows them.
fn next_tar_header(
    archive: &Stored,
    start: u64,
    warnings: &mut Vec<Notice>,
) -> Result<Option<u64>> {
    let mut blocks = BufReader::new(archive.cursor()?.at(start));
    let mut block = [0; TAR_BLOCK as usize];
    let mut position = start;
    let mut is_told = false;
    while blocks.read_exact(&mut block).is_ok() {
        if is_tar(&block) {
            return Ok(Some(position));
        }
        if !is_told && block != [0; TAR_BLOCK as usize] {
            is_told = true;
            warnings.push(Code::FilesLeftOut.warning(format!(
                "the data from byte {position} on belongs to none of its files, as when a header is damaged"
            )));
        }
        position += TAR_BLOCK;
    }
    Ok(None)
}
