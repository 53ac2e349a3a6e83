//! SpreadsheetML: the XML that Excel 2003 saves, and that many systems export under the name `.xls`.

use super::events::{Tag, Visitor, entity_warning, walk};
use super::pieces::pieces;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::excel::DateSystem;
use crate::base::limits::{MAX_RECORD_BYTES, check_nesting};
use crate::base::wording::counted;
use crate::layout::xml::outline::without_prefix;
use crate::read::stored::Stored;
use crate::read::text::cut::record_too_long;
use crate::read::text::utf8::Utf8Text;
use crate::read::workbook::cells::damaged_workbook;
use crate::read::workbook::spooled::{
    SheetWriter, Spool, SpooledSheet, SpooledWorkbook, check_sheet_count,
};
use crate::table::account::Account;

/// The day on which Excel puts a time that has no date.
const NO_DAY: &str = "1899-12-31T";

/// The elements that matter, each only within the one that it belongs in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Workbook,
    Sheet,
    Table,
    Row,
    Cell,
    /// A cell's value, and any markup within it.
    Data,
    WithinData,
    SheetOptions,
    Visibility,
    Other,
}

/// What a cell says that its value is.
#[derive(Clone, Copy, Default)]
enum ValueType {
    #[default]
    Text,
    Number,
    DateTime,
    Boolean,
}

/// The sheet that is open, and the place in it.
#[derive(Default)]
struct OpenSheet {
    writer: SheetWriter,
    name: String,
    is_hidden: bool,
    row: u32,
    column: u32,
    /// Where the next row and cell are unless they say otherwise.
    next_row: u32,
    next_column: u32,
    awaits_result: bool,
}

/// The walk's state.
struct SheetWalk<'a> {
    spool: Spool<'a>,
    sheets: Vec<SpooledSheet>,
    sheet: OpenSheet,
    open: Vec<Part>,
    value: String,
    value_type: ValueType,
    date_system: DateSystem,
    missing_results: u64,
    unknown_entity: Option<String>,
}

pub fn read(text: Utf8Text) -> Result<(SpooledWorkbook, Account)> {
    let mut account = Account::default();
    account.warnings = text.notices;
    let mut sheets = Vec::new();
    let mut date_system = DateSystem::From1900;
    let stored = Stored::written(text.stored.budget.clone(), |out| {
        let mut visitor = SheetWalk {
            spool: Spool::new(out),
            sheets: Vec::new(),
            sheet: OpenSheet::default(),
            open: Vec::new(),
            value: String::new(),
            value_type: ValueType::Text,
            date_system,
            missing_results: 0,
            unknown_entity: None,
        };
        for piece in pieces(&text.stored, None)? {
            let piece = piece?;
            walk(&piece.text, piece.first_line, &mut visitor)?;
            if visitor.value.len() + visitor.sheet.writer.rows.text.len() > MAX_RECORD_BYTES {
                return Err(record_too_long(piece.first_line));
            }
        }
        if !visitor.open.is_empty() {
            return Err(damaged_workbook("its XML is cut short"));
        }
        account
            .warnings
            .extend(visitor.unknown_entity.as_deref().map(entity_warning));
        if visitor.missing_results > 0 {
            let count = counted(visitor.missing_results, "formula");
            account
                .warnings
                .push(Code::FormulaWithoutResult.warning(format!(
                    "{count} without a stored result read as null; \
                     open and save the workbook to compute them"
                )));
        }
        sheets = visitor.sheets;
        date_system = visitor.date_system;
        Ok(())
    })?;
    Ok((
        SpooledWorkbook::new("spreadsheetml", Some(date_system), sheets, stored),
        account,
    ))
}

fn attribute(tag: &Tag<'_>, wanted: &str) -> Option<String> {
    tag.attribute(|name| without_prefix(name) == wanted)
        .map(String::from)
}

/// Where a row or a cell is, and where the next is: it may give its number, and cover further ones.
fn places(tag: &Tag<'_>, next: u32, covering: &str) -> (u32, u32) {
    let number =
        |name: &str| attribute(tag, name).and_then(|digits| digits.trim().parse::<u32>().ok());
    if !tag.has_attributes() {
        return (next, next.saturating_add(1));
    }
    let place = number("Index").map_or(next, |index| index.saturating_sub(1));
    (
        place,
        place
            .saturating_add(1)
            .saturating_add(number(covering).unwrap_or(0)),
    )
}

impl SheetWalk<'_> {
    fn end_value(&mut self) -> Result<()> {
        let rows = &mut self.sheet.writer.rows;
        let trimmed = self.value.trim_ascii();
        match self.value_type {
            ValueType::Number if let Ok(integer) = trimmed.parse() => rows.push_integer(integer),
            ValueType::Number if let Ok(number) = fast_float2::parse(trimmed) => {
                rows.push_number(number)
            }
            ValueType::DateTime => {
                let stamp = trimmed.strip_suffix(".000").unwrap_or(trimmed);
                match stamp.strip_prefix(NO_DAY) {
                    Some(clock) => rows.text.extend(clock.bytes()),
                    None => rows.push_iso_date(stamp),
                }
            }
            ValueType::Boolean if trimmed == "0" => rows.text.extend(b"false"),
            ValueType::Boolean if trimmed == "1" => rows.text.extend(b"true"),
            _ => rows.text.extend(self.value.bytes()),
        }
        self.value.clear();
        self.sheet.awaits_result = false;
        rows.end_cell(self.sheet.row, self.sheet.column)
    }
}

impl Visitor for SheetWalk<'_> {
    fn open(&mut self, tag: &Tag<'_>) -> Result<()> {
        check_nesting(self.open.len(), "its XML")?;
        let sheet = &mut self.sheet;
        let part = match (self.open.last(), without_prefix(tag.name())) {
            (None, _) => Part::Workbook,
            (Some(Part::Data | Part::WithinData), _) => Part::WithinData,
            (Some(Part::Workbook), "Worksheet") => {
                check_sheet_count(self.sheets.len() + 1)?;
                sheet.name = attribute(tag, "Name").unwrap_or_default();
                Part::Sheet
            }
            (Some(Part::Sheet), "Table") => Part::Table,
            (Some(Part::Sheet), "WorksheetOptions") => Part::SheetOptions,
            (Some(Part::SheetOptions), "Visible") => Part::Visibility,
            (Some(Part::Table), "Row") => {
                (sheet.row, sheet.next_row) = places(tag, sheet.next_row, "Span");
                sheet.next_column = 0;
                Part::Row
            }
            (Some(Part::Row), "Cell") => {
                (sheet.column, sheet.next_column) = places(tag, sheet.next_column, "MergeAcross");
                sheet.awaits_result = attribute(tag, "Formula").is_some();
                Part::Cell
            }
            (Some(Part::Cell), "Data") => {
                self.value_type = match attribute(tag, "Type").as_deref() {
                    Some("Number") => ValueType::Number,
                    Some("DateTime") => ValueType::DateTime,
                    Some("Boolean") => ValueType::Boolean,
                    _ => ValueType::Text,
                };
                Part::Data
            }
            (_, "Worksheet" | "Row" | "Cell") if self.open.contains(&Part::Table) => {
                return Err(damaged_workbook("a row or a cell is out of place"));
            }
            (_, "Date1904") => {
                self.date_system = DateSystem::From1904;
                Part::Other
            }
            _ => Part::Other,
        };
        self.open.push(part);
        Ok(())
    }

    fn text(&mut self, text: &str) {
        match self.open.last() {
            Some(Part::Data | Part::WithinData) => self.value.push_str(text),
            Some(Part::Visibility) => self.sheet.is_hidden |= text.contains("Hidden"),
            _ => {}
        }
    }

    fn close(&mut self, name: &str, _: usize) -> Result<()> {
        match (self.open.pop(), without_prefix(name)) {
            (Some(Part::Data), "Data") => self.end_value()?,
            (Some(Part::Cell), "Cell") => {
                self.missing_results += u64::from(self.sheet.awaits_result)
            }
            (Some(Part::Row), "Row") => self.sheet.writer.spill_if_full(&mut self.spool)?,
            (Some(Part::Sheet), "Worksheet") => {
                let OpenSheet {
                    writer,
                    name,
                    is_hidden,
                    ..
                } = std::mem::take(&mut self.sheet);
                self.sheets
                    .push(writer.finish(name, !is_hidden, &mut self.spool)?);
            }
            (Some(Part::Data | Part::Cell | Part::Row | Part::Sheet) | None, _) => {
                return Err(damaged_workbook("its XML is broken"));
            }
            _ => {}
        }
        Ok(())
    }

    fn unknown_entity(&mut self, name: &str) {
        self.unknown_entity.get_or_insert_with(|| name.to_owned());
    }
}
