//! Columns that look like dates, though they stay text.

use super::change::ENOUGH_PERCENT;
use super::facts::{ColumnFacts, warning};
use crate::base::code::Code;
use crate::base::limits::USUAL_YEARS;
use crate::base::message::{Message, message, setting};
use crate::base::notice::Notice;
use crate::detect::admit;
use crate::detect::header::Topic;
use crate::detect::makeup::Sort;
use crate::detect::offset_signs::ClockPairs;
use crate::detect::traits::month_named;
use crate::format::compile::Format;
use crate::format::names;
use crate::parse::nulls::unwrap_text;
use crate::parse::reference::{self, CatalogueMatch, ParseContext};

/// For a text column that no other doubt explains.
pub fn doubt(facts: &ColumnFacts<'_>) -> Option<Notice> {
    let header = facts.column.header;
    let cells = facts.first_cells();
    let first = cells.first()?;
    let evidence = facts
        .evidence()
        .find(|evidence| !evidence.first_cells.is_empty())?;
    let would_be_dates_if_named = || {
        let admitted = admit::admit(evidence, header, true);
        admit::is_enough(admitted.count, evidence.filled, header, true)
    };
    let look_like_dates = || {
        let alike = cells
            .iter()
            .filter(|cell| looks_like_a_date(cell, header.topic));
        alike.count() * 2 > cells.len() || header.topic == Topic::Date && could_be_a_date(first)
    };
    let why_and_remedy = if evidence.offsets.clock_pairs(evidence.filled) == ClockPairs::Ranges {
        message![
            "look like a start and an end; ",
            setting("tidy").to(true),
            " splits them, and ",
            setting("timestampColumn"),
            " reads the ends as offsets",
        ]
    } else if header.topic == Topic::Unknown && would_be_dates_if_named() {
        message![
            "may be dates or codes; ",
            setting("timestampColumn"),
            " converts it"
        ]
    } else if facts.makeup.percent(Sort::Interval) >= ENOUGH_PERCENT {
        message!["are intervals; ", setting("tidy").to(true), " splits them"]
    } else if look_like_dates() {
        why_unread(facts, first)
    } else {
        return None;
    };
    let start = format!("left as text, as values like {} ", facts.example());
    warning(Code::DatesLeftAsText, message![start, why_and_remedy])
}

/// Why values that look like dates were not read as such, and what would help.
fn why_unread(facts: &ColumnFacts<'_>, value: &str) -> Message {
    let is_wrapped_timestamp = |cell: &String| {
        CatalogueMatch::is_timestamp(&String::from_utf8_lossy(unwrap_text(cell.as_bytes())))
    };
    if facts.makeup.has(Sort::Padded) && facts.first_cells().iter().all(is_wrapped_timestamp) {
        return message!["are wrapped; ", setting("tidy").to(true), " unwraps them"];
    }
    let fault = CatalogueMatch::of(value, facts.column.rules.context)
        .filter(|found| found.valid(value).next().is_none())
        .and_then(|found| {
            let recipe = found.recipes.iter().flatten().next()?;
            recipe.evaluate(value.as_bytes()).err()
        });
    match fault {
        Some(reason) => message![
            format!("are no real dates: {}; ", reason.in_words(value)),
            setting("timestampColumn"),
            " shows each"
        ],
        None => message![
            "fit no known format; ",
            setting("timestampFormat"),
            " takes any pattern"
        ],
    }
}

/// Under a name like `date`, little is needed. But `Room 101` and `Last 365 days` have too little of one.
fn could_be_a_date(value: &str) -> bool {
    const FEWEST_DIGITS: usize = 3;
    /// Such as the `FY` of `FY24 Q1`.
    const LONGEST_PREFIX: usize = 2;
    let numbers = value
        .split(|character: char| !character.is_ascii_digit())
        .filter(|run| !run.is_empty());
    let mut words = value.split(|character: char| !character.is_alphabetic());
    let digits: usize = numbers.clone().map(str::len).sum();
    let prefix = value
        .chars()
        .take_while(|character| character.is_alphabetic());
    let has_fields = numbers.count() > 1 && prefix.count() <= LONGEST_PREFIX
        || digits >= "yymmdd".len()
        || words.any(|word| month_named(word).is_some());
    let is_clock = || {
        reference::parse(
            &Format::time_of_day().patterns,
            value,
            ParseContext::default(),
        )
        .is_ok()
    };
    digits >= FEWEST_DIGITS
        && has_fields
        && value.parse::<f64>().is_err()
        && !is_clock()
        && !starts_like_a_code(value)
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
    let in_digits = match numbers[..] {
        [a, b, c, ..] => {
            is_year(a) && is_day_and_month(b, c) || is_day_and_month(a, b) && is_year(c)
        }
        _ => false,
    };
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
