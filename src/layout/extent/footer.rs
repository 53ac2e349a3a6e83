//! Where a table ends, above any totals, notes and small print.

use super::footer_signs::{LastRows, SIGNS};
use crate::base::error::{Error, Result};
use crate::base::message::{Remedy, setting};
use crate::base::wording::{counted, quoted};
use crate::layout::arbiter::{Leftover, Proposal, Question, Reading, choose};
use crate::layout::cell::{Class, is_count_in_words, starts_with_digit};
use crate::layout::profile::Profile;
use crate::layout::row::{Row, Rows};
use crate::table::account::{Account, Concern, LeftOut, PartKind, PartPlace};

const QUESTION: Question = Question {
    name: "end",
    margin: 0,
};
/// A row without a date is data unless its signs weigh more than this.
const COULD_BE_A_ROW: Leftover = Leftover::new("the first line left out could be a row", 2);
const LIKE_A_ROW: Leftover = Leftover::new("a later line is filled like a row", 4);

/// One reading of the end of a table.
struct End {
    /// The number of rows below it.
    footer_rows: usize,
    /// The line and text of the first row that is in question.
    line: u64,
    text: String,
}

impl Reading for End {
    fn describe(&self) -> String {
        match self.footer_rows {
            0 => format!("with {} on line {} as a row", quoted(&self.text), self.line),
            _ => format!("with totals or notes from line {} on", self.line),
        }
    }

    fn settings(&self) -> Vec<Remedy> {
        vec![setting("footerRows").to(self.footer_rows)]
    }
}

/// What it takes to find the end of one table, once its last rows have been read.
#[derive(Clone, Debug, Default)]
pub struct FooterSearch {
    pub profile: Profile,
    /// The columns' names in lower case, blank where the header has none.
    pub names: Vec<String>,
    /// What `footerRows` says.
    pub given: Option<usize>,
}

impl FooterSearch {
    /// Whether a table whose last row is this one may have a footer.
    pub fn is_needed(&self, last: &Row<'_>) -> bool {
        match self.given {
            Some(count) => count > 0,
            None => self.profile.has(Class::Stamp) && !self.is_row(last),
        }
    }

    /// A row that could not be split is a bad row, and must not pass for a note.
    fn is_row(&self, row: &Row<'_>) -> bool {
        let has_date = || {
            row.text
                .split_whitespace()
                .any(|word| Class::of(word) == Class::Stamp)
        };
        let is_bad_row = row.flaw.is_some()
            && !is_count_in_words(&row.text)
            && (starts_with_digit(row.text.trim_start_matches([' ', '"']))
                || has_date() && !row.text.contains(": "));
        is_bad_row || self.profile.is_dated(row)
    }

    /// The first line of the footer among `rows`, which are the last of `last`. Its lines go into the account.
    pub fn find(
        &self,
        rows: &[Row<'_>],
        last: &Rows<'_>,
        account: &mut Account,
    ) -> Result<Option<u64>> {
        let count = match self.given {
            Some(count) if count > rows.len() && !last.are_all => {
                return Err(Error::settings(format!(
                    "footerRows reaches further up than the last {}",
                    counted(rows.len() as u64, "row")
                )));
            }
            Some(count) => count.min(rows.len()),
            None if rows.last().is_some_and(|row| self.is_needed(row)) => {
                self.footer_rows(rows, last.are_all, account)
            }
            None => 0,
        };
        let footer = &rows[rows.len() - count..];
        let Some(first) = footer.first() else {
            return Ok(None);
        };
        for (index, row) in footer.iter().enumerate() {
            let concern = match self.given {
                Some(_) => Concern::None,
                None => Concern::warning_if(row.has_value() || !self.profile.is_set_apart(first)),
            };
            let part = LeftOut::line(PartKind::Footer, row.line(), &row.text, concern);
            account.leave_out(part.brought_in_by(setting("footerRows").to(count - index - 1)));
        }
        for aside in &last.asides {
            if matches!(aside.place, PartPlace::Line(line) if line > first.line()) {
                account.leave_out(aside.clone());
            }
        }
        Ok(Some(first.line()))
    }

    fn footer_rows(&self, rows: &[Row<'_>], is_whole_table: bool, account: &mut Account) -> usize {
        const MOST_STARTS_TRIED: usize = 20;
        let dated = rows.iter().rposition(|row| self.is_row(row));
        let first_undated = dated.map_or(0, |dated| dated + 1);
        let undated = &rows[first_undated..];
        let signs_of = |index: usize| {
            let sample = LastRows {
                profile: &self.profile,
                names: &self.names,
                dated: &rows[..first_undated],
                above: &rows[..first_undated + index],
                is_whole_table,
            };
            SIGNS.map(|sign| sign(&sample, &undated[index]))
        };
        let signs: Vec<_> = (0..undated.len()).map(signs_of).collect();
        let weight = |index: usize| signs[index].iter().map(|sign| sign.weight).sum::<u64>();
        let Some(first_signed) =
            (0..undated.len()).find(|index| weight(*index) >= COULD_BE_A_ROW.weight)
        else {
            return 0;
        };
        // Below the start of a footer, any line belongs to it unless it is filled like a row again.
        let is_like_a_row = |index: &usize| {
            let row = &undated[*index];
            weight(*index) < COULD_BE_A_ROW.weight && row.filled() * 2 > self.profile.reach + 2
        };
        let end = |footer_rows: usize, row: &Row<'_>| End {
            footer_rows,
            line: row.line(),
            text: row.text.to_string(),
        };
        // Faint signs in many rows must not add up to a footer.
        let kept_above = |start: usize| {
            let heaviest = (0..start).max_by_key(|index| weight(*index));
            let telling = heaviest.filter(|index| weight(*index) >= COULD_BE_A_ROW.weight);
            telling.into_iter().flat_map(|index| signs[index])
        };
        let all_rows = Proposal::new(
            end(0, &undated[first_signed]),
            "its last rows only lack a date",
        );
        let mut proposals = vec![all_rows.leaving(kept_above(undated.len()))];
        for start in (0..undated.len())
            .filter(|index| weight(*index) >= COULD_BE_A_ROW.weight)
            .take(MOST_STARTS_TRIED)
        {
            let later_rows = (start + 1..undated.len()).filter(is_like_a_row).count();
            let mut telling = signs[start].iter().filter(|sign| sign.weight > 0);
            let reason = telling.next().map_or("", |sign| sign.what);
            let proposal = Proposal::new(end(undated.len() - start, &undated[start]), reason);
            let proposal = telling.fold(proposal, |proposal, sign| proposal.because(sign.what));
            let left_out = [COULD_BE_A_ROW, LIKE_A_ROW.times(later_rows as u64)];
            proposals.push(proposal.leaving(left_out).leaving(kept_above(start)));
        }
        choose(QUESTION, proposals).map_or(0, |verdict| verdict.settle(account).footer_rows)
    }
}
