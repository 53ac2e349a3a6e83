//! Opens a workbook, and picks its sheet.

use std::io;

use super::cells::Workbook;
use super::others::LoadedWorkbook;
use super::package::Package;
use super::rows::{ALL_LINES, first_rows, typed_rows, used_columns};
use super::sheet::{PickedSheet, SheetInput};
use super::xlsx::Xlsx;
use crate::base::error::{Error, Result};
use crate::layout::sheets::{SheetSummary, choose_sheet};
use crate::layout::tables::index_named;
use crate::read::archive::{Member, is_zip, list_zip};
use crate::read::packing::read_error;
use crate::read::reader::TableReader;
use crate::read::several;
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
    open_workbook(workbook, settings, Account::default()).map(Some)
}

/// `table` names a sheet. Once the sheet is settled, by `sheet` or as the only one, it names a table within that.
pub fn open_workbook(
    workbook: Box<dyn Workbook>,
    settings: &Settings,
    mut account: Account,
) -> Result<Box<dyn TableReader>> {
    let mut settings = settings.clone();
    let given = &mut settings.table;
    let names: Vec<&str> = workbook
        .sheets()
        .iter()
        .map(|sheet| sheet.name.as_str())
        .collect();
    let names_a_sheet = |table: &mut String| names.len() > 1 || names.contains(&table.as_str());
    let wanted = given
        .sheet
        .clone()
        .or_else(|| given.table.take_if(names_a_sheet));
    let index = match wanted {
        Some(wanted) => {
            let index = index_named("sheet", &names, &wanted)?;
            account_for_other_sheets(&*workbook, index, &mut account);
            index
        }
        None => largest_sheet(&*workbook, &mut account)?,
    };
    let sheet = PickedSheet {
        picked_by: Settings::new().with_sheet(names[index]),
        workbook: workbook.into(),
        index,
        account,
        lines_above: Vec::new(),
        marked_header: None,
    };
    several::open(SheetInput::open(sheet, ALL_LINES, &settings)?, &settings)
}

fn account_for_other_sheets(workbook: &dyn Workbook, chosen: usize, account: &mut Account) {
    if workbook.sheets().len() == 1 {
        return;
    }
    // A damaged sheet that was not asked for is no reason to stop.
    for sheet in (0..workbook.sheets().len()).filter_map(|index| summary(workbook, index).ok()?) {
        account.tables.push(sheet.listed(sheet.index == chosen));
        if sheet.index != chosen {
            account.leave_out(sheet.left_out(Concern::None));
        }
    }
}

fn largest_sheet(workbook: &dyn Workbook, account: &mut Account) -> Result<usize> {
    let all = 0..workbook.sheets().len();
    if all.len() == 1 {
        return Ok(0);
    }
    let summaries = all.filter_map(|sheet| summary(workbook, sheet).transpose());
    choose_sheet(&summaries.collect::<Result<Vec<_>>>()?, account)
        .ok_or_else(|| Error::bad_input("its sheets are all empty"))
}

/// `None` for an empty sheet.
fn summary(workbook: &dyn Workbook, index: usize) -> Result<Option<SheetSummary>> {
    let first = first_rows(workbook, index, &ALL_LINES)?;
    let rows = used_columns(&first)
        .map(|columns| Vec::from_iter(typed_rows(&first, &columns, 0)))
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
