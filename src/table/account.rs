//! What became of the parts of an input that are not in its table, and why that table was chosen.

use serde::Serialize;

use super::choices::{LayoutChoice, ListedTable};
use crate::base::message::Remedy;
use crate::base::notice::Notice;

/// Of each kind, this many parts of one input are listed one by one. One more entry stands for the rest.
const MOST_LISTED: usize = 100;
const MOST_CHARACTERS: usize = 400;

/// What a part that was left out is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum PartKind {
    /// Any line above the table that is no comment.
    Title,
    /// A row of units or descriptions below the header.
    Units,
    /// A line that starts with the mark of a comment.
    Comment,
    /// The header, where it comes again among the rows.
    RepeatedHeader,
    /// A line that only draws, counts the rows or tells a program how to read.
    Frame,
    /// A total or a note below the table.
    Footer,
    /// A cell far from a sheet's table.
    Cell,
    /// Another list in a JSON or XML document.
    List,
    /// Any other part of such a document.
    Member,
    /// Another sheet of a workbook.
    Sheet,
    /// Another table in the same file or sheet.
    Table,
    /// A file in a folder or an archive.
    File,
}

/// How loudly a run tells of a part that it left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Concern {
    /// It is plainly no data, or the settings left it out. Only the report lists it.
    None,
    Note,
    /// It might be data.
    Warning,
}

impl Concern {
    pub fn warning_if(might_be_data: bool) -> Concern {
        if might_be_data {
            Concern::Warning
        } else {
            Concern::Note
        }
    }
}

/// Where in its input a part is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PartPlace {
    Line(u64),
    /// A JSON pointer, the path of an element, or the name of a table, a sheet or a file.
    Named(String),
}

/// One part that is in neither the output, the header nor the rejects.
#[derive(Clone, Debug)]
pub struct LeftOut {
    pub kind: PartKind,
    pub place: PartPlace,
    pub text: String,
    pub concern: Concern,
    /// What would bring it in.
    pub settings: Vec<Remedy>,
    /// More than one where it also stands for later parts of its kind.
    pub count: u64,
}

impl LeftOut {
    pub fn new(kind: PartKind, place: PartPlace, text: &str, concern: Concern) -> LeftOut {
        let text = text.trim();
        LeftOut {
            kind,
            place,
            text: text[..text.floor_char_boundary(MOST_CHARACTERS)].to_owned(),
            concern,
            settings: Vec::new(),
            count: 1,
        }
    }

    pub fn line(kind: PartKind, line: u64, text: &str, concern: Concern) -> LeftOut {
        LeftOut::new(kind, PartPlace::Line(line), text, concern)
    }

    #[must_use]
    pub fn brought_in_by(mut self, setting: Remedy) -> LeftOut {
        self.settings.push(setting);
        self
    }
}

/// All that finding the table has to say about one input, or about one chunk of it.
#[derive(Clone, Debug, Default)]
pub struct Account {
    /// Each kind in the order of the input.
    left_out: Vec<LeftOut>,
    pub choices: Vec<LayoutChoice>,
    pub tables: Vec<ListedTable>,
    pub warnings: Vec<Notice>,
}

impl Account {
    pub fn left_out(&self) -> &[LeftOut] {
        &self.left_out
    }

    pub fn leave_out(&mut self, part: LeftOut) {
        let start = self.left_out.partition_point(|old| old.kind < part.kind);
        let end = self.left_out.partition_point(|old| old.kind <= part.kind);
        if end - start <= MOST_LISTED {
            self.left_out.insert(end, part);
        } else {
            let rest = &mut self.left_out[end - 1];
            rest.count += part.count;
            rest.concern = rest.concern.max(part.concern);
        }
    }

    /// Adds what was settled before this account was opened.
    pub fn prepend(&mut self, earlier: Account) {
        let later = std::mem::replace(self, earlier);
        self.absorb(later);
    }

    /// Adds the account of a later part of the same input.
    pub fn absorb(&mut self, later: Account) {
        for part in later.left_out {
            self.leave_out(part);
        }
        self.choices.extend(later.choices);
        self.tables.extend(later.tables);
        self.warnings.extend(later.warnings);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_list_is_the_same_however_the_input_is_cut() {
        let listed = |lines_a_chunk: usize| {
            let mut all = Account::default();
            for lines in Vec::from_iter(1..=1000).chunks(lines_a_chunk) {
                let mut chunk = Account::default();
                for line in lines {
                    let kind = [PartKind::Frame, PartKind::Comment][*line as usize % 2];
                    let concern = Concern::warning_if(*line == 777);
                    chunk.leave_out(LeftOut::line(kind, *line, "", concern));
                }
                all.absorb(chunk);
            }
            all.left_out
        };
        let whole = listed(1000);
        assert_eq!(whole.iter().map(|part| part.count).sum::<u64>(), 1000);
        assert_eq!(whole[MOST_LISTED].concern, Concern::Warning);
        for lines_a_chunk in [1, 7, 200, 333] {
            assert_eq!(format!("{:?}", listed(lines_a_chunk)), format!("{whole:?}"));
        }
    }
}
