//! Opens a workbook, and picks its sheet.

use std::io;

use super::cells::Workbook;
use super::others::LoadedWorkbook;
use super::package::Package;
use super::sheet::{SheetInput, first_rows, typed_rows, used_columns};
use super::xlsx::Xlsx;
use crate::base::error::{Error, Result};
use crate::base::wording::{listed, quoted};
use crate::layout::sheets::{SheetSummary, choose_sheet};
use crate::read::archive::{Member, is_zip, list_zip};
use crate::read::packing::read_error;
use crate::read::reader::TableReader;
use crate::read::stored::Stored;
use crate::settings::declared::Settings;
use crate::table::account::{Account, Concern};

fn zipped_kind(members: &[Member]) -> Option<&'static str> {
    let package = Package(members);
    let has = |path: &str| package.part(path).is_some();

    let kinds = [
        ("xlsx", package.workbook().is_some()),
        ("xlsb", has("xl/workbook.bin")),
        ("ods", has("content.xml") && has("META-INF/manifest.xml")),
    ];
    kinds
        .into_iter()
        .find(|(_, is_it)| *is_it)
        .map(|(kind, _)| kind)
}

pub fn is_workbook(members: &[Member]) -> bool {
    zipped_kind(members).is_some()
}

pub fn open(
    stored: &Stored,
    start: &[u8],
    settings: &Settings,
) -> Result<Option<Box<dyn TableReader>>> {
    let members = if is_zip(start) {
        list_zip(stored)?.members
    } else {
        Vec::new()
    };
    let workbook: Box<dyn Workbook> = match zipped_kind(&members) {
        Some("xlsx") => Box::new(Xlsx::open(Package(&members))?),
        Some(kind) => {
            // calamine unpacks parts whole, so a limit has to be checked before.
            for member in members.iter().filter(|_| stored.budget.limit().is_some()) {
                io::copy(&mut member.stored.open()?, &mut io::sink()).map_err(read_error)?;
            }
            Box::new(LoadedWorkbook::open(stored, kind)?)
        }
        None if start.starts_with(&[0xD0, 0xCF, 0x11, 0xE0]) => {
            Box::new(LoadedWorkbook::open(&stored.seekable()?, "xls")?)
        }
        None => return Ok(None),
    };
    let mut account = Account::default();
    let sheet = pick_sheet(&*workbook, settings, &mut account)?;
    Ok(Some(Box::new(SheetInput::open(
        workbook, sheet, settings, account,
    )?)))
}

fn pick_sheet(
    workbook: &dyn Workbook,
    settings: &Settings,
    account: &mut Account,
) -> Result<usize> {
    let all = 0..workbook.sheets().len();
    if let Some(wanted) = &settings.table.sheet {
        let sheet = named_sheet(workbook, wanted)?;
        // A damaged sheet that was not asked for is no reason to stop.
        let others = all
            .filter(|other| *other != sheet)
            .filter_map(|other| summary(workbook, other).ok()?);
        others.for_each(|other| account.leave_out(other.left_out(Concern::None)));
        return Ok(sheet);
    }
    if all.len() == 1 {
        return Ok(0);
    }
    let summaries = all.filter_map(|sheet| summary(workbook, sheet).transpose());
    choose_sheet(&summaries.collect::<Result<Vec<_>>>()?, account)
        .ok_or_else(|| Error::bad_input("its sheets are all empty"))
}

/// `None` for an empty sheet.
fn summary(workbook: &dyn Workbook, index: usize) -> Result<Option<SheetSummary>> {
    let first = first_rows(workbook, index)?;
    let rows = used_columns(&first)
        .map(|columns| typed_rows(&first, &columns, 0))
        .unwrap_or_default();
    let sheet = &workbook.sheets()[index];
    Ok(SheetSummary::of(
        index,
        &sheet.name,
        sheet.is_visible,
        sheet.size,
        &rows,
    ))
}

fn named_sheet(workbook: &dyn Workbook, wanted: &str) -> Result<usize> {
    let names = || workbook.sheets().iter().map(|sheet| sheet.name.as_str());
    let by_position = || {
        wanted
            .parse::<usize>()
            .ok()?
            .checked_sub(1)
            .filter(|index| *index < names().count())
    };
    names()
        .position(|name| name == wanted)
        .or_else(by_position)
        .ok_or_else(|| {
            let all = format!(
                "the sheets are {}",
                listed(&names().map(quoted).collect::<Vec<_>>())
            );
            Error::settings(format!("there is no sheet {}", quoted(wanted))).suggesting(
                wanted,
                names(),
                all,
            )
        })
}
