//! The rule for columns that spaces part: it tries each way to make cells, and proposes the best.

use std::sync::Arc;

use super::groupings::RULES;
use super::lines::SpacedLines;
use super::words::{field_count, has_wide_gap, is_timestamp};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::message::Remedy;
use crate::base::share::Share;
use crate::base::wording::quoted;
use crate::layout::arbiter::{Leftover, Proposal, Question, Reading, choose};
use crate::layout::cell::Class;
use crate::layout::extent::table::Table;
use crate::layout::row::{Row, Rows};
use crate::layout::text::fit::{self, ragged_rows};
use crate::layout::text::reading::{Splitting, TextLayout};
use crate::layout::text::sample::TextSample;
use crate::settings::values::InputKind;
use crate::syntax::spaced::{Grouping, Spaced};
use crate::syntax::stamp_prefix::timestamp_len;
use crate::table::account::Account;

const QUESTION: Question = Question {
    name: "columns",
    margin: 0,
};
pub const SPACES: Leftover = Leftover::new("spaces part words as well as cells", 60);
const COMMENTED_HEADER: Leftover =
    Leftover::new("its header may be a comment of as many words", 10);
const LOG_ABOVE: Leftover = Leftover::new("a record of a log stands above its header", 60);
const SENTENCES: Leftover = Leftover::new("its lines read like sentences", 200);

/// One way to make cells, with the table that it gives.
struct Cells<'a> {
    grouping: Grouping,
    sample: Rows<'a>,
    table: Table,
}

impl Reading for Cells<'_> {
    fn describe(&self) -> String {
        let how = match self.grouping {
            Grouping::Placed(_) => "by where they stand",
            Grouping::Counted { .. } => "by counting the fields",
            Grouping::Gapped(_) => "at the wider gaps",
        };
        format!("as {} columns, {how}", self.table.columns.len())
    }

    fn settings(&self) -> Vec<Remedy> {
        Vec::new()
    }
}

pub fn propose(sample: TextSample<'_>) -> Result<Vec<Proposal<TextLayout>>> {
    let Some(lines) = SpacedLines::of(sample) else {
        return Ok(Vec::new());
    };
    let mut proposals = Vec::new();
    for proposal in RULES.iter().flat_map(|rule| rule(&lines)) {
        let rows = lines.split(&proposal.reading);
        if rows.rows.is_empty() {
            continue;
        }
        let table = Table::among(&rows, sample.settings)?;
        if table.header.is_some()
            && lines.wordy.iter().all(|line| line.number != table.top_line)
            && sample.settings.table.header.is_none()
        {
            continue;
        }
        // Places hold only for the header that they were taken with.
        let header = table
            .header_in(&rows.rows)
            .map(|header| lines.uncommented(&header.text));
        if matches!(proposal.reading, Grouping::Placed(_))
            && lines.placed(header.as_deref()).as_ref() != Some(&proposal.reading)
        {
            continue;
        }
        let leftovers = faults(&lines, &rows.rows, &table);
        let cells = |grouping| Cells {
            grouping,
            sample: rows,
            table,
        };
        proposals.push(proposal.map(cells).leaving(leftovers));
    }
    proposals.retain(|proposal| proposal.reading.table.columns.len() > 1);
    let Some(mut verdict) = choose(QUESTION, proposals) else {
        return Ok(Vec::new());
    };
    let width = verdict.winner.reading.table.columns.len();
    let weight = verdict.winner.weight();
    verdict
        .rivals
        .retain(|rival| rival.weight() > weight || rival.reading.table.columns.len() != width);
    let mut account = Account::default();
    let Cells {
        grouping,
        sample: rows,
        mut table,
    } = verdict.settle(&mut account);
    table.account.prepend(account);
    let joined = table
        .columns
        .iter()
        .find(|column| has_wide_gap(&column.name));
    table.account.warnings.extend(joined.map(|column| {
        let name = quoted(&column.name);
        Code::LayoutGuessed
            .warning(format!(
                "column {name} may be several, but no gap runs down all of its lines"
            ))
            .in_column(&column.name)
    }));
    let mut leftovers = fit::leftovers(&rows.rows, &table);
    let starts_like_a_log = |row: &Row<'_>| {
        timestamp_len(&row.text)
            .is_some_and(|len| row.text[..len].contains(':') && len < row.text.len())
    };
    let has_log_above = table.header.is_some()
        && rows.rows[0].line() < table.top_line
        && starts_like_a_log(&rows.rows[0]);
    let is_header_commented = table
        .header
        .as_ref()
        .is_some_and(|header| header.starts_with('#'));
    leftovers.extend([
        SPACES,
        COMMENTED_HEADER.when(is_header_commented),
        LOG_ABOVE.when(has_log_above),
        SENTENCES.when(!is_table(&rows.rows, &table)),
    ]);
    let syntax = Spaced {
        grouping,
        comments: lines.comments,
        header: table
            .header_in(&rows.rows)
            .map(|header| header.text.to_string()),
    };
    let splitting = Splitting::Lines(InputKind::Aligned, Arc::new(syntax));
    Ok(vec![
        Proposal::new(
            TextLayout { splitting, table },
            "its lines have values between spaces",
        )
        .leaving(leftovers),
    ])
}

fn faults(lines: &SpacedLines<'_>, rows: &[Row<'_>], table: &Table) -> Vec<Leftover> {
    let profile = &table.profile;
    let data = table.rows_in(rows);
    let share = |what: &'static str, test: &dyn Fn(&Row<'_>) -> bool| {
        Leftover::new(what, 60).share(data.iter().filter(|row| test(row)).count(), data.len())
    };
    // The last column may be free text.
    let has_inner_gap = |row: &Row<'_>| {
        let is_bound = |index: &usize| index + 1 < row.width() || row.class(*index) != Class::Text;
        let mut cells = (0..row.width())
            .filter(is_bound)
            .map(|index| row.cell(index));
        cells.any(|cell| has_wide_gap(cell) && !is_timestamp(cell))
    };
    let holds_a_number = |index: usize| {
        let is_at_an_end = |row: &Row<'_>| {
            let mut words = row.cell(index).split_whitespace();
            let ends = [words.next(), words.next_back()];
            ends[1].is_some()
                && ends
                    .into_iter()
                    .flatten()
                    .any(|word| Class::of(word).is_value())
        };
        data.iter().all(is_at_an_end)
    };
    let header = table.header_in(rows);
    let mut leftovers = vec![
        Leftover::new("a line of words above it is no header", 20)
            .when(header.is_none() && !lines.wordy.is_empty()),
        Leftover::new("its header reads like a sentence", 25).when(header.is_some_and(is_sentence)),
        Leftover::new("a name has a wide gap in it", 25)
            .when(header.is_some_and(|header| header.filled_cells().any(has_wide_gap))),
        Leftover::new("a column of text has a number in every cell", 15)
            .when(profile.columns(Class::Text).any(holds_a_number)),
        Leftover::new("very many cells are blank", 10).when(
            data.iter().map(Row::filled).sum::<usize>() * 3 < data.len() * profile.width() * 2,
        ),
        Leftover::new("it has no column of timestamps", 30).when(!profile.has(Class::Stamp)),
        share(
            "some cells hold words where the column has values",
            &|row| profile.misfits(row) > 0,
        ),
        share("some cells have a wide gap in them", &has_inner_gap),
    ];
    leftovers.extend(ragged_rows(data, table.columns.len()));
    // Any fault outweighs the order in which the rules are preferred.
    leftovers.into_iter().map(|left| left.times(4)).collect()
}

/// Whether single spaces part a line's words, and some of them read like no name.
fn is_sentence(header: &Row<'_>) -> bool {
    const MOST_WORDS: usize = 3;
    let is_prose = |name: &str| {
        field_count(name) > MOST_WORDS
            || name.contains(", ")
            || name.contains(": ")
            || name.ends_with([',', ':'])
    };
    !has_wide_gap(&header.text) && header.filled_cells().any(is_prose)
}

/// Words with a number among them are one column of text, and a timestamp before words is a log.
fn is_table(rows: &[Row<'_>], table: &Table) -> bool {
    /// A header names most of the columns.
    const NAMED_PERCENT: u64 = 75;
    let profile = &table.profile;
    let numbers = profile.columns(Class::Number).count();
    let texts = profile.columns(Class::Text).count();
    let is_mostly_numbers = numbers > 0 && numbers * 2 >= texts * 3;
    let has_header = table
        .header_in(rows)
        .filter(|header| !is_sentence(header))
        .is_some_and(|header| {
            header.filled() + 1 >= profile.reach && header.filled() > 1
                || Share::of(header.filled(), profile.reach).is_at_least(NAMED_PERCENT)
        });
    let last_row = table.rows_in(rows).last().map_or("", |row| &row.text);
    let has_lone_name = rows
        .iter()
        .rfind(|row| row.line() < table.first_line)
        .is_some_and(|row| field_count(&row.text) == 1 && !row.text.starts_with('#'));
    match (profile.has(Class::Stamp), has_header) {
        // A line of as many words as a log's usual line may stand above it.
        (true, true) => {
            let is_named = table.header_in(rows).is_some_and(|header| {
                profile.names_the_timestamps(header) || has_wide_gap(&header.text)
            });
            let is_regular = table
                .rows_in(rows)
                .iter()
                .all(|row| field_count(&row.text) == field_count(last_row));
            numbers > 0 || is_named || is_regular
        }
        (true, false) => {
            let starts_like_a_log = profile.classes[0] == Class::Stamp && texts > 2;
            is_mostly_numbers || numbers > 0 && !starts_like_a_log && !last_row.contains(": ")
        }
        (false, true) => numbers > 0 && (is_mostly_numbers || has_wide_gap(last_row)),
        (false, false) => is_mostly_numbers && !has_lone_name && profile.width() > 2,
    }
}
