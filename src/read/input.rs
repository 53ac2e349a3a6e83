//! Opens an input. What it is, is told by its content.

use std::collections::BTreeMap;

use super::archive::{Archive, is_tar, is_zip, list_tar, list_zip};
use super::budget::UnpackBudget;
use super::packing::Packing;
use super::reader::{EmptyInput, Opener, TableReader};
use super::stored::Stored;
use super::text::encoding;
use super::unpivoted;
use super::unread::{refuse_by_members, refuse_by_start};
use super::workbook::input::is_workbook;
use crate::base::error::{Error, Result};
use crate::base::limits::MAX_RECORD_BYTES;
use crate::layout::tables::no_such;
use crate::layout::text::dialect::GivenDialect;
use crate::settings::declared::Settings;

/// Every kind of input. The first that takes an input reads it; text takes whatever is left.
const KINDS: [Opener; 7] = [
    super::columnar::parquet::open,
    super::columnar::ipc::open,
    open_avro,
    open_sqlite,
    super::workbook::input::open,
    super::markup::open,
    super::text::input::open,
];

#[cfg_attr(
    not(feature = "avro"),
    expect(unused_variables, reason = "it only refuses")
)]
fn open_avro(stored: &Stored, start: &[u8], _: &Settings) -> Result<Option<Box<dyn TableReader>>> {
    if !start.starts_with(b"Obj\x01") {
        return Ok(None);
    }
    std::cfg_select! {
        feature = "avro" => { super::avro::input::open(stored).map(Some) }
        _ => { Err(super::reader::not_built_in("Avro", "avro")) }
    }
}

#[cfg_attr(
    not(feature = "sqlite"),
    expect(unused_variables, reason = "it only refuses")
)]
fn open_sqlite(
    stored: &Stored,
    start: &[u8],
    settings: &Settings,
) -> Result<Option<Box<dyn TableReader>>> {
    if !start.starts_with(b"SQLite format 3\0") {
        return Ok(None);
    }
    std::cfg_select! {
        feature = "sqlite" => { super::sqlite::input::open(stored, start, settings).map(Some) }
        _ => { Err(super::reader::not_built_in("an SQLite database", "sqlite")) }
    }
}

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
            table
                .header_rows
                .is_some_and(|count| !(1..=20).contains(&count)),
            "headerRows must be from 1 to 20",
        ),
        (
            table.header_rows.is_some() && table.header == Some(false),
            "headerRows needs a header",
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
        refuse_by_start(&start)?;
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
            // What the members say of themselves can refuse them early. What they unpack to is
            // counted as they are read.
            UnpackBudget::of(limit).reach(
                members
                    .iter()
                    .fold(0, |sum, member| member.size.saturating_add(sum)),
            )?;
        }
        if !is_workbook(members) {
            refuse_by_members(members)?;
            return Ok(Opened::Archive(archive));
        }
    }
    let reader = KINDS
        .iter()
        .find_map(|open| open(&unpacked, &start, settings).transpose());
    let reader = reader.unwrap_or_else(|| Ok(Box::new(EmptyInput)))?;
    check_only_table(&*reader, settings)?;
    Ok(Opened::Table(if settings.unpivots() {
        unpivoted::open(reader, stored.budget.clone())?
    } else {
        reader
    }))
}

/// An input whose reader has picked no table has just one, whose number is 1.
fn check_only_table(reader: &dyn TableReader, settings: &Settings) -> Result<()> {
    let Some(wanted) = settings
        .table
        .table
        .as_deref()
        .filter(|wanted| *wanted != "1")
    else {
        return Ok(());
    };
    let source = reader.source();
    let found = source
        .report
        .map(|report| report.settings)
        .unwrap_or_default();
    let has_picked = found.table.table.is_some()
        || found.table.records.is_some()
        || found.table.sheet.as_deref().is_some_and(|sheet| {
            sheet == wanted || settings.table.sheet.is_none() && source.sheets.len() > 1
        });
    if has_picked || source.columns.is_empty() {
        Ok(())
    } else {
        Err(no_such("table", &[], wanted))
    }
}
