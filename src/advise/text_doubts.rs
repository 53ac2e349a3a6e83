//! Doubts about columns that were not converted, though someone may have expected it.

use super::change::ENOUGH_PERCENT;
use super::changes::number;
use super::facts::{ColumnFacts, Rule, note, warning};
use crate::base::cell_kinds::CellKinds;
use crate::base::code::Code;
use crate::base::limits::USUAL_YEARS;
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::bind::job::Selection;
use crate::detect::admit;
use crate::detect::header::Topic;
use crate::detect::makeup::Sort;
use crate::detect::offset_signs::ClockPairs;
use crate::detect::traits::month_named;
use crate::format::compile::Format;
use crate::format::names;
use crate::parse::nulls::unwrap_text;
use crate::parse::reference::{self, CatalogueMatch, ParseContext};
use crate::plan::column_traits::traits_of;
use crate::plan::model::NearMiss;

pub const RULES: &[Rule] = &[
    near_miss,
    fiscal_years,
    dates_left_as_text,
    doubtful_numbers,
    one_column,
];

fn is_unconverted(facts: &ColumnFacts<'_>) -> bool {
    !facts.is_timestamp
        && facts.column.selection == Selection::Detect
        && facts.column.is_written
        && facts.column.own_options.r#type.is_none()
}

fn near_miss(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let NearMiss { timestamps, filled } =
        facts.run.decision.near_misses[facts.index].filter(|_| is_unconverted(facts))?;
    warning(
        Code::DatesLeftAsText,
        message![
            format!(
                "left as it is, as only {timestamps} of its {filled} filled cells are timestamps; "
            ),
            setting("timestampColumn"),
            " converts it"
        ],
    )
}

fn are_fiscal_years(facts: &ColumnFacts<'_>) -> bool {
    traits_of(facts.column, &facts.run.totals.evidence).are_fiscal_years()
}

/// Only where each could be a month too is there anything to doubt.
fn fiscal_years(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    if !is_unconverted(facts)
        || !are_fiscal_years(facts)
        || !facts
            .first_cells()
            .iter()
            .all(|cell| CatalogueMatch::is_timestamp(cell))
    {
        return None;
    }
    warning(
        Code::DatesLeftAsText,
        message![
            format!(
                "left as text, as values like {} look like fiscal years; if they are months, pass ",
                facts.example()
            ),
            facts.setting("timestampFormat", "auto")
        ],
    )
}

fn dates_left_as_text(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let is_explained = || {
        facts.run.decision.near_misses[facts.index].is_some()
            || are_fiscal_years(facts)
            || facts.other_calendar().is_some()
    };
    if !is_unconverted(facts) || !facts.stays_text() || is_explained() {
        return None;
    }
    let cells = facts.first_cells();
    let topic = facts.column.header.topic;
    let evidence = facts
        .evidence()
        .find(|evidence| !evidence.first_cells.is_empty())?;
    let value = cells.first()?;
    let are_intervals = facts.makeup.percent(Sort::Interval) >= ENOUGH_PERCENT;
    if evidence.offsets.clock_pairs(evidence.filled) == ClockPairs::Ranges {
        return warning(
            Code::DatesLeftAsText,
            message![
                format!(
                    "left as text, as values like {} look like a start and an end; ",
                    facts.example()
                ),
                setting("tidy").to(true),
                " splits them, and ",
                setting("timestampColumn"),
                " reads the ends as offsets",
            ],
        );
    }
    if topic == Topic::Unknown
        && admit::is_enough(
            admit::admit(evidence, facts.column.header, true).count,
            evidence.filled,
            facts.column.header,
            true,
        )
    {
        return warning(
            Code::DatesLeftAsText,
            message![
                format!(
                    "left as text, as values like {} may be dates or codes; ",
                    facts.example()
                ),
                setting("timestampColumn"),
                " converts it"
            ],
        );
    }
    let is_clock = || {
        reference::parse(
            &Format::time_of_day().patterns,
            value,
            ParseContext::default(),
        )
        .is_ok()
    };
    // `Room 101` and `Last 365 days` have too little of a date, whatever the name says.
    let could_be_a_date = || {
        let numbers = value
            .split(|character: char| !character.is_ascii_digit())
            .filter(|run| !run.is_empty());
        let mut words = value.split(|character: char| !character.is_alphabetic());
        let digits: usize = numbers.clone().map(str::len).sum();
        let first_word = value
            .chars()
            .take_while(|character| character.is_alphabetic())
            .count();
        let has_fields = numbers.count() > 1 && first_word <= 2
            || digits >= 6
            || words.any(|word| month_named(word).is_some());
        digits >= 3
            && has_fields
            && value.parse::<f64>().is_err()
            && !is_clock()
            && !starts_like_a_code(value)
    };
    let mostly_look_so = cells
        .iter()
        .filter(|cell| looks_like_a_date(cell, topic))
        .count()
        * 2
        > cells.len();
    if (!are_intervals && !mostly_look_so) && (topic != Topic::Date || !could_be_a_date()) {
        return None;
    }
    let reason = CatalogueMatch::of(value, facts.column.rules.context)
        .filter(|found| found.valid(value).next().is_none())
        .and_then(|found| {
            found
                .recipes
                .iter()
                .flatten()
                .next()?
                .evaluate(value.as_bytes())
                .err()
        });
    let is_wrapped = || {
        cells.iter().all(|cell| {
            CatalogueMatch::is_timestamp(&String::from_utf8_lossy(unwrap_text(cell.as_bytes())))
        })
    };
    let (why, remedy) = match reason {
        _ if are_intervals => (
            "are intervals".into(),
            message![setting("tidy").to(true), " splits them"],
        ),
        _ if facts.makeup.has(Sort::Padded) && is_wrapped() => (
            "are wrapped".into(),
            message![setting("tidy").to(true), " unwraps them"],
        ),
        Some(reason) => (
            format!("are no real dates: {}", reason.in_words(value)),
            message![setting("timestampColumn"), " shows each"],
        ),
        None => (
            "fit no known format".into(),
            message![setting("timestampFormat"), " takes any pattern"],
        ),
    };
    warning(
        Code::DatesLeftAsText,
        message![
            format!("left as text, as values like {} {why}; ", facts.example()),
            remedy
        ],
    )
}

/// `INV-2024-03-01`.
fn starts_like_a_code(cell: &str) -> bool {
    let (prefix, rest) = cell.split_at(cell.bytes().take_while(u8::is_ascii_alphabetic).count());
    prefix.len() > 1
        && rest.starts_with(['-', '_', '/', '#'])
        && names::at_start(prefix)
            .iter()
            .all(|(len, _)| *len < prefix.len())
}

/// Whether a cell is little more than a year, a month and a day, or a month's name with a day and a clock.
fn looks_like_a_date(cell: &str, topic: Topic) -> bool {
    const LONGEST: usize = 64;
    const MOST_OTHER_LETTERS: usize = 8;
    let numbers: Vec<&str> = cell
        .split(|character: char| !character.is_ascii_digit())
        .filter(|run| !run.is_empty())
        .collect();
    let words: Vec<&str> = cell
        .split(|character: char| !character.is_alphabetic())
        .filter(|run| !run.is_empty())
        .collect();
    let within = |run: &str, most: u32| {
        run.len() <= 2
            && run
                .parse()
                .is_ok_and(|number: u32| (1..=most).contains(&number))
    };
    let is_year =
        |run: &str| run.len() == 4 && run.parse().is_ok_and(|year| USUAL_YEARS.contains(&year));
    let is_day_and_month =
        |a: &str, b: &str| within(a, 31) && within(b, 12) || within(a, 12) && within(b, 31);
    let in_digits = matches!(numbers[..], [a, b, c, ..] if is_year(a) && is_day_and_month(b, c) || is_day_and_month(a, b) && is_year(c));
    let month = words
        .iter()
        .find(|word| word.len() >= 3 && month_named(word).is_some());
    let has_clock = cell.contains(':') && numbers.len() >= 3;
    let by_name = month.is_some()
        && numbers.iter().any(|run| within(run, 31))
        && (has_clock || numbers.iter().any(|run| is_year(run)));
    let is_dotnet = cell.contains("/Date(");
    let other_letters: usize = words
        .iter()
        .filter(|word| Some(*word) != month)
        .map(|word| word.chars().count())
        .sum();
    // Ids, versions and file names often hold a date, so under such a name it takes a clock too.
    let stands_alone = (topic != Topic::Other || has_clock)
        && (has_clock || numbers.len() <= 3 && other_letters <= 3 || topic != Topic::Unknown);
    is_dotnet
        || (in_digits || by_name)
            && (has_clock || !starts_like_a_code(cell))
            && stands_alone
            && cell.len() <= LONGEST
            && other_letters <= MOST_OTHER_LETTERS
}

/// Nothing is lost, so it is only a note, and none where `tidy` has something to say.
fn doubtful_numbers(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let kinds =
        Some(facts.kinds()).filter(|kinds| facts.stays_text() && kinds.has_doubtful_marks())?;
    let is_told = number(facts).is_some_and(|change| {
        facts.run.job.settings.tidies()
            || change.is_supported() && facts.run.job.settings.table.tidy.is_none()
    });
    if is_told || facts.column.header.is_code {
        None
    } else if kinds.has(CellKinds::PRINTED)
        || kinds.has(CellKinds::POINTS) && kinds.has(CellKinds::COMMAS)
    {
        note(
            Code::NumbersLeftAsText,
            "it stays text: its numbers have thousands separators, mixed decimal marks, or unusual signs or digits",
        )
    } else {
        note(
            Code::NumbersLeftAsText,
            message![
                "it stays text: its points or commas may mark thousands; if they are decimal marks, pass ",
                setting("decimalSeparator")
            ],
        )
    }
}

fn one_column(facts: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> Option<Notice> {
    let is_text_file = facts.run.job.sources.iter().all(|source| {
        source
            .report
            .as_ref()
            .is_some_and(|report| report.kind == "csv")
    });
    if all.len() != 1
        || !is_text_file
        || !is_unconverted(facts)
        || !facts.stays_text()
        || facts.run.job.settings.table.csv_separator.is_some()
    {
        return None;
    }
    warning(
        Code::LayoutGuessed,
        message![
            format!(
                "the file came out as this one column of text, like {}, with no timestamp; if it has more, pass ",
                facts.example()
            ),
            setting("csvSeparator")
        ],
    )
}
