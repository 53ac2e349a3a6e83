//! The start of a text, as the rules for its kind get it.

use crate::layout::extent::table::title;
use crate::layout::row::MOST_ROWS;
use crate::settings::declared::Settings;
use crate::settings::values::InputKind;
use crate::syntax::lines::{Line, filled_lines, len_of_lines};
use crate::table::account::{Account, Concern};

/// How much of an input a sample holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    Whole,
    /// More can be read if a rule needs it.
    Start,
    /// It is so long that the rules must do with it.
    LongStart,
}

/// Whole lines from the start of an input, below any that `skipLines` passes over.
#[derive(Clone, Copy)]
pub struct TextSample<'a> {
    pub text: &'a str,
    pub first_line: u64,
    pub coverage: Coverage,
    pub settings: &'a Settings,
    skipped: &'a str,
    first_skipped_line: u64,
}

impl<'a> TextSample<'a> {
    /// `first_line` is the number of the text's first line in its file.
    pub fn new(
        text: &'a str,
        first_line: u64,
        coverage: Coverage,
        settings: &'a Settings,
    ) -> TextSample<'a> {
        let count = settings
            .table
            .skip_lines
            .unwrap_or(0)
            .saturating_sub(first_line - 1);
        let (skipped, text) = text.split_at(len_of_lines(text.as_bytes(), count));
        TextSample {
            text,
            first_line: count.saturating_add(first_line),
            first_skipped_line: first_line,
            coverage,
            settings,
            skipped,
        }
    }

    pub fn all_lines(self) -> impl Iterator<Item = Line<'a>> + Clone {
        filled_lines(self.text, self.first_line)
    }

    /// The lines that a kind is judged by.
    pub fn lines(self) -> impl Iterator<Item = Line<'a>> + Clone {
        self.all_lines().take(MOST_ROWS)
    }

    pub fn is_named(self, kind: InputKind) -> bool {
        self.settings.table.input_kind == Some(kind)
    }

    pub fn has_skipped_comments(self) -> bool {
        filled_lines(self.skipped, 1).any(|line| line.text.starts_with('#'))
    }

    pub fn account_of_skipped_lines(self) -> Account {
        let mut account = Account::default();
        for line in filled_lines(self.skipped, self.first_skipped_line) {
            account.leave_out(title(line.number, line.text, Concern::None));
        }
        account
    }
}
