//! Rules that propose where a table starts. [`header_checks`](super::header_checks) weighs what they propose.

use std::ops::Range;

use super::header_checks::{CHECKS, has_numbers_like_a_row, misfits_in_the_table};
use super::top::{LOOK_AHEAD, Top, TopRows};
use super::{stacked, units};
use crate::layout::arbiter::{Leftover, Proposal, Question, choose};
use crate::layout::cell::{Class, has_digit};
use crate::layout::row::Row;
use crate::settings::declared::Settings;
use crate::table::account::Account;

type Rule = fn(&TopRows<'_>) -> Vec<Proposal<Top>>;

const RULES: [Rule; 4] = [
    names_above_values,
    names_below_values,
    no_header,
    short_header,
];
const QUESTION: Question = Question {
    name: "header",
    margin: 0,
};

/// There must be a row. `marked` has the rows of the header, if the input marks them.
pub fn find_top(
    sample: &TopRows<'_>,
    marked: Option<Range<usize>>,
    settings: &Settings,
    account: &mut Account,
) -> Top {
    let given = &settings.table;
    let is_open = given.skip_lines.is_none() && given.header != Some(false);
    let known = match (marked.filter(|_| is_open), given.header_rows) {
        (Some(marked), None) => Some((marked, "its cells are marked as a header")),
        (Some(marked), Some(count)) => {
            Some((marked.start..marked.start + count, "the settings say so"))
        }
        (None, Some(count)) if !is_open => Some((0..count, "the settings say so")),
        (None, None) if is_open && settings.unpivots() => {
            row_of_dates(sample).map(|row| (row..row + 1, "it names columns by dates"))
        }
        _ => None,
    };
    if let Some((names, reason)) = known {
        return below_names(sample, names, reason, settings, account);
    }
    let mut of_one_row = Account::default();
    let top = with_one_row_of_names(sample, settings, &mut of_one_row);
    match stacked::rows_of_names(sample, top, settings, &mut of_one_row) {
        Some(names) => below_names(
            sample,
            names,
            "its rows name the columns together",
            settings,
            account,
        ),
        None => {
            account.absorb(of_one_row);
            top
        }
    }
}

/// The header of a wide table has dates above columns that have none, and so may look like a row.
fn row_of_dates(sample: &TopRows<'_>) -> Option<usize> {
    let profile = sample.profile;
    let names_by_dates = |row: &Row<'_>| {
        let dates = [Class::Number, Class::Text, Class::Empty]
            .map(|column| profile.count(row, column, Class::Stamp));
        dates.iter().sum::<usize>() > 1 && row.reach() >= profile.reach && !profile.is_sparse(row)
    };
    let first = sample.rows.iter().take(LOOK_AHEAD).position(names_by_dates);
    first.filter(|row| *row <= sample.first_data)
}

/// With the header known, only its units are in question.
fn below_names(
    sample: &TopRows<'_>,
    names: Range<usize>,
    reason: &'static str,
    settings: &Settings,
    account: &mut Account,
) -> Top {
    let end = names.end.min(sample.rows.len());
    let stacked = |lowest: Top| Top {
        header_rows: end - names.start,
        first_row: settings.table.unit_rows.map_or(lowest.first_row, |count| {
            (end + count).min(sample.rows.len())
        }),
        ..sample.headed_by(names.start)
    };
    let mut proposals = units::below(sample, end - 1, reason);
    proposals.truncate(if settings.table.unit_rows.is_some() {
        1
    } else {
        usize::MAX
    });
    let weighed = proposals.into_iter().map(|proposal| {
        let lowest = proposal.reading;
        proposal
            .leaving([misfits_in_the_table(sample, lowest)])
            .map(stacked)
    });
    choose(QUESTION, weighed.collect())
        .expect("there is a proposal")
        .settle(account)
}

fn with_one_row_of_names(sample: &TopRows<'_>, settings: &Settings, account: &mut Account) -> Top {
    let given = &settings.table;
    let mut proposals: Vec<Proposal<Top>> = RULES.iter().flat_map(|rule| rule(sample)).collect();
    if given.skip_lines.is_some() {
        proposals.retain(|proposal| proposal.reading.start() == 0);
    }
    if proposals.is_empty() {
        proposals.push(Proposal::new(
            sample.headerless_from(0),
            "no row holds names",
        ));
    }
    let weighed = |proposal: Proposal<Top>| {
        let top = proposal.reading;
        proposal.leaving(CHECKS.iter().map(|check| check(sample, top)))
    };
    let mut proposals: Vec<Proposal<Top>> = proposals.into_iter().map(weighed).collect();
    if let Some(has_header) = given.header.or(given.header_rows.map(|_| true)) {
        proposals = with_header_as_given(sample, proposals, has_header);
    }
    if let Some(count) = given.unit_rows {
        for Proposal { reading: top, .. } in &mut proposals {
            let below_units = |header: usize| header.saturating_add(1).saturating_add(count);
            top.first_row = top
                .header
                .map_or(top.first_row, below_units)
                .min(sample.rows.len());
        }
    }
    let mut verdict = choose(QUESTION, proposals).expect("there is a proposal");
    verdict
        .rivals
        .retain(|rival| rival.reading != verdict.winner.reading);
    verdict.settle(account)
}

/// The setting says what the first row of the table is, but not where that is.
fn with_header_as_given(
    sample: &TopRows<'_>,
    mut proposals: Vec<Proposal<Top>>,
    has_header: bool,
) -> Vec<Proposal<Top>> {
    if has_header
        && proposals
            .iter()
            .any(|proposal| proposal.reading.header.is_some())
    {
        proposals.retain(|proposal| proposal.reading.header.is_some());
        return proposals;
    }
    let best = proposals.iter().min_by_key(|proposal| proposal.weight());
    let start = best.map_or(0, |proposal| proposal.reading.start());
    let reason = "the settings say so";
    if !has_header {
        return vec![Proposal::new(sample.headerless_from(start), reason)];
    }
    let mut proposals = units::below(sample, start, reason);
    proposals.drain(..proposals.len() - 1);
    proposals
}

fn names_above_values(sample: &TopRows<'_>) -> Vec<Proposal<Top>> {
    // Of a long list of metadata, only the first lines and the last can matter.
    let count = sample.possible_headers.len();
    let is_near_an_end =
        |(place, _): &(usize, &usize)| *place < LOOK_AHEAD || place + LOOK_AHEAD >= count;
    let reason = if sample.profile.is_typed() {
        "it has names where the rows have numbers or timestamps"
    } else {
        "it covers the table"
    };
    let headers = sample
        .possible_headers
        .iter()
        .enumerate()
        .filter(is_near_an_end);
    headers
        .flat_map(|(_, header)| units::below(sample, *header, reason))
        .collect()
}

/// Metadata can look like rows of the table, as `Exported,2024-01-05` does. The real header is then further down.
fn names_below_values(sample: &TopRows<'_>) -> Vec<Proposal<Top>> {
    let TopRows { rows, profile, .. } = *sample;
    let is_repeat = |row: &Row<'_>| {
        let mut earlier = sample.possible_headers.iter();
        earlier.any(|header| rows[*header].text == row.text)
    };
    let is_new_header = |index: &usize| {
        let row = &rows[*index];
        profile.is_all_names(row) && !is_repeat(row) && index + 1 < rows.len()
    };
    (sample.first_data..sample.search_end())
        .filter(|index| profile.is_typed() && is_new_header(index))
        .flat_map(|header| units::below(sample, header, "it is all names, and rows follow it"))
        .collect()
}

fn no_header(sample: &TopRows<'_>) -> Vec<Proposal<Top>> {
    const NAMELESS: Leftover = Leftover::new("the columns have no names", 8);
    let TopRows { rows, profile, .. } = *sample;
    let could_be_a_row = |header: &usize| has_numbers_like_a_row(profile, &rows[*header]);
    if !sample.possible_headers.iter().all(could_be_a_row) {
        return Vec::new();
    }
    let first = rows.iter().position(|row| profile.could_be_data(row));
    let top = sample.headerless_from(first.unwrap_or(0));
    vec![Proposal::new(top, "the first row has values, as the others do").leaving([NAMELESS])]
}

/// `date,value` above rows of five cells. Unless it names the timestamps, it could as well be a title.
fn short_header(sample: &TopRows<'_>) -> Vec<Proposal<Top>> {
    const MOSTLY_NAMELESS: Leftover = Leftover::new("most columns have no name", 7);
    let TopRows { rows, profile, .. } = *sample;
    let first_row = rows.iter().position(|row| profile.could_be_data(row));
    let Some(header) = first_row.and_then(|first| first.checked_sub(1)) else {
        return Vec::new();
    };
    let row = &rows[header];
    let is_name = |cell: &str| !cell.contains([':', '=']) && cell.split_whitespace().count() <= 3;
    let is_likely = if profile.names_the_timestamps(row) {
        row.filled() > 1 || !row.text.trim().contains(' ')
    } else {
        header == 0 && row.filled() > 1 && !has_digit(&row.text) && !profile.is_set_apart(&rows[1])
    };
    let is_all_words = row
        .classes()
        .all(|class| matches!(class, Class::Text | Class::Empty));
    if !sample.possible_headers.is_empty()
        || !is_likely
        || !is_all_words
        || row.flaw.is_some()
        || !row.filled_cells().all(is_name)
    {
        return Vec::new();
    }
    let is_commented = row.text.starts_with('#');
    let proposal = Proposal::new(
        sample.headed_by(header),
        "it has names for the first columns",
    );
    vec![proposal.leaving([MOSTLY_NAMELESS.times(1 + u64::from(is_commented))])]
}
