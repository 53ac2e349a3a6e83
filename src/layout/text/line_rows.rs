//! Text with a row on each line, as typed rows.

use std::ops::Range;

use crate::base::message::setting;
use crate::detect::header::HeaderHints;
use crate::layout::cell::{Cell, Class, has_value};
use crate::layout::extent::table::title;
use crate::layout::row::{Flaw, Row, Rows};
use crate::syntax::lines::{Line, LineKind, LineSyntax};
use crate::table::account::{Account, Concern, LeftOut, PartKind};

/// A line among the rows that is none of them.
pub fn aside(kind: PartKind, line: u64, text: &str) -> LeftOut {
    let left_out = |concern| LeftOut::line(kind, line, text, concern);
    match kind {
        PartKind::Comment => left_out(Concern::warning_if(is_commented_row(text)))
            .brought_in_by(setting("commentPrefix").to("none")),
        PartKind::RepeatedHeader => {
            left_out(Concern::Note).brought_in_by(setting("header").to(false))
        }
        PartKind::Footer => left_out(Concern::warning_if(has_value(text))),
        _ => left_out(Concern::None),
    }
}

/// Whether a comment has a number or a timestamp for a cell, or is nothing but those.
fn is_commented_row(text: &str) -> bool {
    const MOST_LOOKED_AT: usize = 20;
    let text = text.trim_start_matches(|mark: char| !mark.is_alphanumeric());
    let is_value = |cell: &str| Class::of(cell.trim().trim_matches('"')).is_value();
    let cells = text
        .split([',', ';', '\t', '|'])
        .flat_map(|part| part.split("  "));
    cells.take(MOST_LOOKED_AT).any(is_value)
        || !text.is_empty() && text.split_whitespace().take(MOST_LOOKED_AT).all(is_value)
}

/// For a kind that has no header: the lines above its first record.
pub fn account_of_titles<'a>(lines: impl Iterator<Item = Line<'a>>, first_line: u64) -> Account {
    let mut account = Account::default();
    for line in lines.take_while(|line| line.number < first_line) {
        let first_word = line.text.split_whitespace().next().unwrap_or_default();
        let may_be_header =
            line.number + 1 == first_line && HeaderHints::read(first_word).is_time_like();
        let concern = Concern::warning_if(has_value(line.text) || may_be_header);
        account.leave_out(LeftOut::line(
            PartKind::Title,
            line.number,
            line.text,
            concern,
        ));
    }
    account
}

/// The same above a header that its kind of text marks.
pub fn account_above_header<'a>(
    lines: impl Iterator<Item = Line<'a>>,
    syntax: &dyn LineSyntax,
) -> Account {
    let mut account = Account::default();
    for line in lines {
        account.leave_out(match syntax.split(line.text, &mut Vec::new()) {
            LineKind::Aside(PartKind::Frame) => aside(PartKind::Frame, line.number, line.text),
            _ => title(
                line.number,
                line.text,
                Concern::warning_if(has_value(line.text)),
            ),
        });
    }
    account
}

/// `split` gives each line's cells. A line with more than `width` of them, or a bad one, is one unsplit cell.
pub fn read<'a>(
    lines: impl Iterator<Item = Line<'a>>,
    width: usize,
    mut split: impl FnMut(Line<'a>, &mut Vec<Range<usize>>) -> LineKind,
) -> Rows<'a> {
    let mut sample = Rows::default();
    let mut spans = Vec::new();
    let mut next_line = None;
    for line in lines {
        spans.clear();
        let kind = split(line, &mut spans);
        let follows_blank = next_line
            .replace(line.number + 1)
            .is_some_and(|next| next < line.number);
        let cell = |span: &Range<usize>| Cell::new(line.text[span.clone()].trim_matches('"'));
        let (cells, flaw): (Vec<_>, _) = match kind {
            LineKind::Aside(kind) => {
                sample.asides.push(aside(kind, line.number, line.text));
                continue;
            }
            LineKind::Row if spans.len() <= width => (spans.iter().map(cell).collect(), None),
            _ => (
                vec![Cell::typed(line.text, Class::Text)],
                Some(Flaw::Unsplit),
            ),
        };
        sample.rows.push(Row {
            lines: line.number..line.number + 1,
            text: line.text.into(),
            cells: cells.into(),
            follows_blank,
            flaw,
        });
    }
    sample
}
