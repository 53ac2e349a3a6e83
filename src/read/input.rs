//! Opens an input. What it is, is told by its content.

use std::collections::BTreeMap;

use super::archive::{Archive, is_tar, is_zip, list_tar, list_zip};
use super::budget::UnpackBudget;
use super::packing::Packing;
use super::reader::{Loads, Opener, TableReader};
use super::stored::{START_BYTES, Stored};
use super::text::encoding;
use super::workbook::input::is_workbook;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::limits::MAX_RECORD_BYTES;
use crate::layout::text::dialect::GivenDialect;
use crate::settings::declared::Settings;
use crate::table::input_report::InputReport;
use crate::table::source::Source;

/// Every kind of input. The first that takes an input reads it; text takes whatever is left.
const KINDS: [Opener; 4] = [
    super::columnar::parquet::open,
    super::columnar::ipc::open,
    super::workbook::input::open,
    super::text::input::open,
];

/// Refuses input settings that are wrong whatever the data.
pub fn check_input_settings(settings: &Settings) -> Result<()> {
    settings
        .table
        .files
        .iter()
        .flat_map(BTreeMap::values)
        .try_for_each(check_input_settings)?;
    settings
        .table
        .encoding
        .as_deref()
        .map(encoding::named)
        .transpose()?;
    GivenDialect::of(settings)?;
    let table = &settings.table;
    let faults = [
        (
            table
                .chunk_bytes
                .is_some_and(|bytes| !(1..=MAX_RECORD_BYTES).contains(&bytes)),
            "chunkBytes must be from 1 to 67108864",
        ),
        (
            table
                .year
                .is_some_and(|year| !(1000..=9000).contains(&year)),
            "year must be from 1000 to 9000",
        ),
        (
            table.unit_rows.is_some_and(|count| count > 20),
            "unitRows must be from 0 to 20",
        ),
        (
            table.footer_rows.is_some_and(|count| count > 1000),
            "footerRows must be from 0 to 1000",
        ),
        (
            table
                .records
                .as_ref()
                .is_some_and(|path| !path.is_empty() && !path.starts_with('/')),
            "records must be a JSON pointer, such as /result/rows",
        ),
    ];
    faults
        .into_iter()
        .find(|(is_wrong, _)| *is_wrong)
        .map_or(Ok(()), |(_, why)| Err(Error::settings(why)))
}

/// What some stored bytes turn out to be.
pub enum Opened {
    Table(Box<dyn TableReader>),
    Archive(Archive),
}

/// Adds any compression to `stored`, and opens what is inside.
pub fn open_stored(stored: &mut Stored, settings: &Settings) -> Result<Opened> {
    stored.budget.reach(stored.size())?;
    let mut start = stored.start()?;
    if let Some(packing) = Packing::of(&start) {
        stored.packings.push(packing);
        start = stored.start()?;
    }
    if settings.table.input_kind.is_none() {
        refuse_unsupported(&start[..start.len().min(START_BYTES)])?;
    }
    if is_tar(&start) {
        return list_tar(&stored.seekable()?).map(Opened::Archive);
    }
    let unpacked = if is_zip(&start) {
        stored.seekable()?
    } else {
        stored.clone()
    };
    if is_zip(&start) {
        let archive = list_zip(&unpacked)?;
        let members = &archive.members;
        if let Some(limit) = stored.budget.limit() {
            // What the members say of themselves can refuse them early. What they unpack to is counted as they are read.
            UnpackBudget::of(limit).reach(
                members
                    .iter()
                    .fold(0, |sum, member| member.size.saturating_add(sum)),
            )?;
        }
        if !is_workbook(members) {
            return Ok(Opened::Archive(archive));
        }
    }
    let reader = KINDS
        .iter()
        .find_map(|open| open(&unpacked, &start, settings).transpose());
    reader
        .unwrap_or_else(|| Ok(Box::new(EmptyInput)))
        .map(Opened::Table)
}

/// An input with no header and no rows.
struct EmptyInput;

impl TableReader for EmptyInput {
    fn source(&self) -> Source {
        Source {
            report: Some(InputReport {
                kind: "empty",
                ..InputReport::default()
            }),
            warnings: vec![Code::EmptyInput.warning("it is empty")],
            ..Source::default()
        }
    }

    fn chunks(&self, _: Option<usize>) -> Result<Loads<'_>> {
        Ok(Box::new(std::iter::empty()))
    }
}

fn refuse_unsupported(start: &[u8]) -> Result<()> {
    let is_markup = start.starts_with(b"<?xml")
        || start
            .get(..14)
            .is_some_and(|tag| tag.eq_ignore_ascii_case(b"<!doctype html"));
    // A table may start with a word such as PARENT.
    let is_encrypted_parquet = || {
        let is_binary = |error: std::str::Utf8Error| error.error_len().is_some();
        let is_header = start[4..]
            .iter()
            .take(2)
            .all(|byte| byte.is_ascii_alphabetic());
        start.contains(&0) || !is_header && std::str::from_utf8(start).is_err_and(is_binary)
    };
    let (what, help) = match start {
        [b'7', b'z', 0xBC, 0xAF, ..] => ("a 7z archive", "unpack it first"),
        [b'P', b'A', b'R', b'E', ..] if is_encrypted_parquet() => {
            ("encrypted Parquet", "decrypt it first")
        }
        _ if Packing::of(start).is_some() => ("compressed twice", "unpack it first"),
        _ if start.starts_with(b"%PDF-") => ("a PDF file", "export the table as CSV"),
        _ if is_markup => ("XML or HTML", "export the table as CSV"),
        _ => return Ok(()),
    };
    Err(Error::bad_input(format!("it is {what}, which stampsift does not read")).with_help(help))
}
