//! Which sheet of a workbook holds its table.

use super::arbiter::{Leftover, Proposal, Question, Reading, choose};
use super::cell::Class;
use super::row::Row;
use crate::base::message::{Remedy, setting};
use crate::base::wording::quoted;
use crate::table::account::{Account, Concern, LeftOut, PartKind, PartPlace};
use crate::table::choices::ListedTable;

const QUESTION: Question = Question {
    name: "sheet",
    margin: 0,
};
// Each of these outweighs any amount of those below it.
const HIDDEN: Leftover = Leftover::new("it is hidden", 1 << 60);
const LARGER_TABLE: Leftover = Leftover::new("another sheet has a larger dated table", 2);
const NO_TABLE: Leftover = Leftover::new("it holds no table", 1);

/// What the first rows of a sheet show of it.
#[derive(Clone)]
pub struct SheetSummary {
    pub index: usize,
    name: String,
    is_visible: bool,
    /// How much of its size is rows with a timestamp.
    dated_size: u64,
    is_table: bool,
    has_value: bool,
    first_row: String,
}

impl SheetSummary {
    /// `None` for an empty sheet. `size` is any measure of how much the whole sheet holds.
    pub fn of(
        index: usize,
        name: &str,
        is_visible: bool,
        size: u64,
        rows: &[Row<'_>],
    ) -> Option<SheetSummary> {
        let first = rows.first()?;
        let is_dated = |row: &&Row<'_>| row.classes().any(|class| class == Class::Stamp);
        let dated = rows.iter().filter(is_dated).count() as u64;
        Some(SheetSummary {
            index,
            name: name.to_owned(),
            is_visible,
            dated_size: if dated >= 2 {
                size.saturating_mul(dated) / rows.len() as u64
            } else {
                0
            },
            is_table: rows.len() >= 2 && first.width() > 1,
            has_value: rows.iter().any(Row::has_value),
            first_row: first.text.to_string(),
        })
    }

    pub fn listed(&self, is_read: bool) -> ListedTable {
        ListedTable {
            name: self.name.clone(),
            rows: None,
            dated: self.dated_size > 0,
            read: is_read,
            settings: self.settings(),
        }
    }

    pub fn left_out(&self, concern: Concern) -> LeftOut {
        LeftOut::new(
            PartKind::Sheet,
            PartPlace::Named(self.name.clone()),
            &self.first_row,
            concern,
        )
        .brought_in_by(setting("sheet").to(self.name.as_str()))
    }
}

impl Reading for &SheetSummary {
    fn describe(&self) -> String {
        format!("from the sheet {}", quoted(&self.name))
    }

    fn settings(&self) -> Vec<Remedy> {
        vec![setting("sheet").to(self.name.as_str())]
    }
}

/// The index of the visible sheet with the largest dated table; else of the first with a table; else of the first.
pub fn choose_sheet(sheets: &[SheetSummary], account: &mut Account) -> Option<usize> {
    let largest = sheets.iter().map(|sheet| sheet.dated_size).max()?;
    let proposal = |sheet| {
        let &SheetSummary {
            dated_size,
            is_visible,
            is_table,
            ..
        } = sheet;
        let reason = if dated_size > 0 {
            "it has rows with timestamps"
        } else {
            "it has cells"
        };
        Proposal::new(sheet, reason).leaving([
            HIDDEN.when(!is_visible),
            LARGER_TABLE.times((largest - dated_size).min(HIDDEN.weight / 4)),
            NO_TABLE.when(!is_table),
        ])
    };
    let chosen =
        choose(QUESTION, sheets.iter().map(proposal).collect())?.settle_without_warning(account);
    for other in sheets.iter().filter(|other| other.index != chosen.index) {
        account.leave_out(other.left_out(Concern::warning_if(other.is_table || other.has_value)));
    }
    account.tables.extend(
        sheets
            .iter()
            .map(|sheet| sheet.listed(sheet.index == chosen.index)),
    );
    Some(chosen.index)
}
