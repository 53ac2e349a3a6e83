//! Rules for how the fields between one separator are quoted.

use super::delimited_rows::{self, Look};
use super::dialect::{GivenDialect, quote_word};
use super::fit::{misquoted_rows, ragged_rows};
use crate::base::message::{Remedy, setting};
use crate::base::share::Share;
use crate::base::wording::quoted;
use crate::kernel::syntax::CsvSyntax;
use crate::layout::arbiter::{Leftover, Proposal, Question, Reading, choose};
use crate::layout::cell::{Cell, Class};
use crate::layout::row::{MOST_ROWS, Row, Rows, later_half, usual_width};
use crate::syntax::delimited::Extent;
use crate::table::account::Account;

/// One change to a syntax, if the rows under the usual one show a sign of it.
type Rule = fn(&[Row<'_>], GivenDialect, CsvSyntax) -> Option<CsvSyntax>;

const RULES: [Rule; 3] = [padding, single_quotes, backslashes];
const QUESTION: Question = Question {
    name: "quoting",
    margin: 0,
};
const UNUSUAL: Leftover = Leftover::new("it is not the usual quoting", 1);
/// Any fault outweighs all that is unusual about a syntax that has none.
const FAULT: u64 = 4;

/// A syntax, and the rows under it.
pub struct Quoting<'a> {
    pub syntax: CsvSyntax,
    pub sample: Rows<'a>,
}

impl Reading for Quoting<'_> {
    fn describe(&self) -> String {
        let mut text = match self.syntax.quote {
            Some(b'"') => "with double quotes".to_owned(),
            Some(b'\'') => "with single quotes".to_owned(),
            other => format!("with the quote {}", quoted(&quote_word(other))),
        };
        if self.syntax.backslash {
            text.push_str(", escaped by backslashes");
        }
        if self.syntax.padded {
            text.push_str(", and spaces after separators");
        }
        text
    }

    fn settings(&self) -> Vec<Remedy> {
        vec![
            setting("csvQuote").to(quote_word(self.syntax.quote)),
            setting("csvBackslash").to(self.syntax.backslash),
        ]
    }
}

pub fn find<'a>(
    text: &'a str,
    first_line: u64,
    extent: Extent,
    separator: u8,
    given: GivenDialect,
    account: &mut Account,
) -> Quoting<'a> {
    // PERF: most files have none of the signs, which their bytes tell sooner than their cells.
    let has = |bytes: &[u8]| memchr::memmem::find(text.as_bytes(), bytes).is_some();
    let has_signs = has(&[separator, b' ']) || has(b"'") || has(b"\\");
    let look = if has_signs {
        Look::IntoAll
    } else {
        Look::IntoFew
    };
    let read = |syntax: CsvSyntax| Quoting {
        syntax,
        sample: delimited_rows::read(text, first_line, syntax, extent, MOST_ROWS, look),
    };
    let usual = read(CsvSyntax {
        separator,
        quote: given.quote.unwrap_or(Some(b'"')),
        backslash: given.backslash == Some(true),
        padded: false,
    });
    if !has_signs {
        return usual;
    }
    // Each syntax with the number of its changes.
    let mut syntaxes = vec![(usual.syntax, 0)];
    for rule in RULES {
        let changed = |(syntax, changes): &(CsvSyntax, u64)| {
            Some((rule(&usual.sample.rows, given, *syntax)?, changes + 1))
        };
        syntaxes.extend(Vec::from_iter(syntaxes.iter().filter_map(changed)));
    }
    if syntaxes.len() == 1 {
        return usual;
    }
    let mut proposals = vec![weighed(usual, "it is the usual quoting")];
    for (syntax, changes) in syntaxes.into_iter().skip(1) {
        let proposal = weighed(read(syntax), "some fields are written so");
        proposals.push(proposal.leaving([UNUSUAL.times(changes)]));
    }
    let mut verdict = choose(QUESTION, proposals).expect("there is a proposal");
    let winner = &verdict.winner.reading.sample.rows;
    verdict.rivals.retain(|rival| {
        !cells(&rival.reading.sample.rows)
            .map(Cell::text)
            .eq(cells(winner).map(Cell::text))
            || rival.weight() > verdict.winner.weight()
    });
    verdict.settle(account)
}

fn cells<'a, 'b>(rows: &'a [Row<'b>]) -> impl Iterator<Item = &'a Cell<'b>> {
    rows.iter().flat_map(|row| row.cells.iter())
}

fn padding(rows: &[Row<'_>], _: GivenDialect, syntax: CsvSyntax) -> Option<CsvSyntax> {
    let follows_padding =
        |cell: &Cell<'_>| cell.starts_with_space() && cell.text().starts_with(['"', '\'']);
    let has_sign = is_mostly_padded(rows) || cells(rows).any(follows_padding);
    (has_sign && syntax.separator != b' ').then_some(CsvSyntax {
        padded: true,
        ..syntax
    })
}

fn single_quotes(rows: &[Row<'_>], given: GivenDialect, syntax: CsvSyntax) -> Option<CsvSyntax> {
    let has_sign = cells(rows).any(|cell| cell.text().starts_with('\''));
    (has_sign && given.quote.is_none() && syntax.separator != b'\'').then_some(CsvSyntax {
        quote: Some(b'\''),
        ..syntax
    })
}

fn backslashes(rows: &[Row<'_>], given: GivenDialect, syntax: CsvSyntax) -> Option<CsvSyntax> {
    let escaped = [b'\\', syntax.quote?];
    let has_sign = rows
        .iter()
        .any(|row| memchr::memmem::find(row.text.as_bytes(), &escaped).is_some());
    (has_sign && given.backslash.is_none()).then_some(CsvSyntax {
        backslash: true,
        ..syntax
    })
}

fn is_mostly_padded(rows: &[Row<'_>]) -> bool {
    const MOSTLY_PERCENT: u64 = 80;
    let later_cells = || rows.iter().flat_map(|row| row.cells.iter().skip(1));
    let padded = later_cells()
        .filter(|cell| cell.starts_with_space())
        .count();
    padded > 0 && Share::of(padded, later_cells().count()).is_at_least(MOSTLY_PERCENT)
}

fn weighed<'a>(quoting: Quoting<'a>, reason: &'static str) -> Proposal<Quoting<'a>> {
    let Quoting { syntax, sample } = &quoting;
    let rows = &sample.rows[..];
    let width = usual_width(rows);
    let share = |what: &'static str, test: &dyn Fn(&Row<'_>) -> bool| {
        Leftover::new(what, 100).share(rows.iter().filter(|row| test(row)).count(), rows.len())
    };
    let is_single = syntax.quote == Some(b'\'');
    let keeps_double_quotes = |row: &Row<'_>| {
        let is_kept = |cell: &Cell<'_>| {
            (is_single || cell.starts_with_space()) && within(cell, '"').is_some()
        };
        row.cells.iter().any(is_kept)
    };
    let keeps_quoted_value = |row: &Row<'_>| {
        let is_value = |cell: &Cell<'_>| {
            within(cell, '\'').is_some_and(|text| Class::of(text) == Class::Stamp)
        };
        row.cells.iter().any(is_value)
    };
    let mut leftovers = vec![
        Leftover::new("most cells start with a space", 1)
            .when(!syntax.padded && is_mostly_padded(rows)),
        share("double quotes stay around some cells", &keeps_double_quotes),
        share(
            "single quotes stay around some timestamps",
            &keeps_quoted_value,
        ),
        Leftover::new("single quotes stay around a whole column", 50)
            .when(has_single_quoted_column(rows, width)),
        // An apostrophe that starts one cell may pair with one that ends another, lines later.
        share("single quotes join several lines", &|row| {
            is_single && row.lines.end > row.line() + 1
        }),
    ];
    leftovers.extend(ragged_rows(rows, width));
    leftovers.extend(misquoted_rows(rows));
    let leftovers: Vec<Leftover> = leftovers
        .into_iter()
        .map(|left| left.times(FAULT))
        .collect();
    Proposal::new(quoting, reason).leaving(leftovers)
}

/// The text between the quotes that a cell still has around it.
fn within<'a>(cell: &'a Cell<'_>, quote: char) -> Option<&'a str> {
    cell.text().strip_prefix(quote)?.strip_suffix(quote)
}

fn has_single_quoted_column(rows: &[Row<'_>], width: usize) -> bool {
    const NEARLY_ALL_PERCENT: u64 = 90;
    let later_rows = later_half(rows);
    let is_quoted = |index: usize| {
        let filled = || {
            let cells = rows.iter().skip(1).filter_map(|row| row.cells.get(index));
            cells.filter(|cell| cell.class() != Class::Empty)
        };
        let mut later = later_rows.iter().filter_map(|row| row.cells.get(index));
        let quoted = || filled().filter(|cell| within(cell, '\'').is_some()).count();
        later.any(|cell| within(cell, '\'').is_some())
            && Share::of(quoted(), filled().count()).is_at_least(NEARLY_ALL_PERCENT)
    };
    (0..width).any(is_quoted)
}
