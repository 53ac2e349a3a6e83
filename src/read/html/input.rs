//! Opens a page, and picks its table.

use std::sync::Arc;

use super::page::Page;
use super::table::TableNotes;
use super::tokens::tokenize;
use crate::base::error::{Error, Result};
use crate::layout::cell::Cell;
use crate::layout::extent::several::Evidence;
use crate::layout::tables::{FoundTable, Naming, pick_table};
use crate::read::reader::TableReader;
use crate::read::stored::Stored;
use crate::read::text::utf8::Utf8Text;
use crate::read::workbook::cells::Workbook;
use crate::read::workbook::rows::{ALL_LINES, first_rows, typed_rows, used_columns};
use crate::read::workbook::sheet::{PickedSheet, SheetInput};
use crate::read::workbook::spooled::{Spool, SpooledWorkbook};
use crate::settings::declared::Settings;
use crate::settings::values::InputKind;

pub fn open(text: Utf8Text, settings: &Settings) -> Result<Box<dyn TableReader>> {
    let mut parsed = None;
    let stored = Stored::written(text.stored.budget.clone(), |out| {
        let mut page = Page::new(Spool::new(out), text.stored.size());
        tokenize(text.stored.open()?, &mut page)?;
        parsed = Some(page.finish()?);
        Ok(())
    })?;
    let (tables, mut account) = parsed.unwrap_or_default();
    let filled = tables.into_iter().filter(|(sheet, _)| sheet.info.size > 0);
    let (sheets, mut notes): (Vec<_>, Vec<TableNotes>) = filled.unzip();
    if sheets.is_empty() {
        return Err(Error::bad_input("it is an HTML page without a table")
            .with_help("if a script fills the page, save it from the browser; if this was to be a download, the server may have sent an error or a login form"));
    }
    let workbook = SpooledWorkbook::new("html", None, sheets, stored);
    let found = notes
        .iter()
        .enumerate()
        .map(|(index, notes)| summary(&workbook, index, notes));
    let found = found.collect::<Result<Vec<_>>>()?;
    let index = pick_table(
        &found,
        settings.table.table.as_deref(),
        Naming::ByNumber,
        &mut account,
    )?;
    let notes = notes.swap_remove(index);
    account.absorb(notes.account);
    account.warnings.extend(text.notices);
    let sheet = PickedSheet {
        workbook: Arc::new(workbook),
        index,
        picked_by: Settings::new()
            .with_input_kind(InputKind::Html)
            .with_encoding(text.encoding.name().to_lowercase())
            .with_table((index + 1).to_string()),
        account,
        lines_above: notes.lines_above,
        marked_header: Some(notes.marked_header.unwrap_or_default()),
    };
    Ok(Box::new(SheetInput::open(sheet, ALL_LINES, settings)?))
}

fn summary(workbook: &SpooledWorkbook, index: usize, notes: &TableNotes) -> Result<FoundTable> {
    let mut table = FoundTable {
        name: workbook.sheets()[index].name.clone(),
        rows: notes.rows,
        ..FoundTable::default()
    };
    let first = first_rows(workbook, index, &ALL_LINES)?;
    let mut evidence = Evidence::default();
    let mut has_values_above = false;
    for row in used_columns(&first)
        .into_iter()
        .flat_map(|columns| typed_rows(&first, &columns, 0))
    {
        let is_marked = notes
            .marked_header
            .as_ref()
            .is_some_and(|lines| lines.contains(&row.line()));
        has_values_above |= !is_marked && row.has_value();
        if is_marked || !has_values_above && table.rows > 1 && evidence.names.is_empty() {
            table.rows -= u64::from(!is_marked);
            evidence = Evidence::of_names(
                row.cells
                    .iter()
                    .map(|cell| cell.text().to_owned())
                    .collect(),
            );
        } else if evidence.needs_rows() {
            evidence.judge(row.cells.iter().map(Cell::text), &mut table);
        } else {
            break;
        }
    }
    if table.start.is_empty() {
        table.start = evidence.names.join(", ");
    }
    Ok(table)
}
