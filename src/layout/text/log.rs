//! The rule for a log whose records start with a timestamp, and within it the rules for where that ends.

use std::ops::Range;

use super::fit::{LINES_ABOVE, NO_HEADER};
use super::line_rows::account_of_titles;
use super::reading::{Splitting, TextLayout};
use super::sample::{Coverage, TextSample};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::message::{Remedy, message, setting};
use crate::base::wording::quoted;
use crate::layout::arbiter::{Leftover, Proposal, Question, Reading, choose};
use crate::layout::cell::starts_with_digit;
use crate::layout::extent::table::Table;
use crate::settings::values::{DateOrder, InputKind, Offsets};
use crate::syntax::dated_log::{DatedLog, Yearless, hour_offset, months_after};
use crate::syntax::lines::Line;
use crate::table::account::Account;
use crate::table::source::SourceColumn;

/// Other ways to read the timestamps that were found. It proposes nothing where there is no doubt.
type Rule = fn(&Stamps<'_>, TextSample<'_>) -> Vec<Proposal<DatedLog>>;

const RULES: [Rule; 3] = [detached_clock, hour_offsets, day_or_month_first];
const QUESTION: Question = Question {
    name: "timestamps",
    margin: 0,
};
/// A level or a process may stand before the timestamp, in up to this many fields.
const MOST_FIELDS_BEFORE: usize = 3;
pub const MESSAGES: Leftover = Leftover::new("all but the timestamp is one text", 110);
const CONTINUED: Leftover = Leftover::new("some lines have no timestamp", 20);

/// The timestamps that one reading finds in a sample.
struct Stamps<'a> {
    log: DatedLog,
    found: Vec<(Line<'a>, Range<usize>)>,
}

impl<'a> Stamps<'a> {
    fn of(mut log: DatedLog, sample: TextSample<'a>) -> Stamps<'a> {
        let unlearnt = log.clone();
        let mut found = Vec::new();
        for line in sample.lines() {
            // A shape that has been learnt may be the start of a longer timestamp.
            if let Some(stamp) = unlearnt.timestamp_in(line.text) {
                log.learn(&line.text[stamp.clone()]);
                found.push((line, stamp));
            }
        }
        Stamps { log, found }
    }

    fn texts(&self) -> impl Iterator<Item = &'a str> + '_ {
        self.found
            .iter()
            .map(|(line, stamp)| &line.text[stamp.clone()])
    }

    fn messages(&self) -> impl Iterator<Item = &'a str> + '_ {
        self.found
            .iter()
            .map(|(line, stamp)| &line.text[stamp.end..])
    }

    fn make_a_log(&self, sample: TextSample<'_>) -> bool {
        let Some((first, _)) = self.found.first() else {
            return false;
        };
        let is_at_top = sample
            .lines()
            .next()
            .is_some_and(|top| top.number == first.number);
        let has_clock = self.texts().all(|stamp| stamp.contains(':'));
        // Stack traces may far outnumber the dated lines, but then the file starts with one of those.
        let is_common = self.found.len() * 2 >= sample.lines().count()
            || self.log.fields_before == 0
                && (is_at_top || has_clock)
                && (self.found.len() > 1 || is_at_top && has_clock);
        let with_words = self
            .messages()
            .filter(|text| text.contains(char::is_alphabetic))
            .count();
        sample.is_named(InputKind::Log) && (is_common || self.log.fields_before == 0)
            || is_common && with_words * 2 > self.found.len()
    }
}

impl Reading for DatedLog {
    fn describe(&self) -> String {
        match (self.yearless, &self.joiner) {
            (
                Some(Yearless {
                    is_day_first: true, ..
                }),
                _,
            ) => "with the day before the month".into(),
            (Some(_), _) => "with the month before the day".into(),
            (_, Some(joiner)) => format!(
                "with the clock after {} as part of the timestamp",
                quoted(joiner)
            ),
            _ if self.has_hour_offsets => {
                "with the signed number after the clock as its offset".into()
            }
            _ => "with what follows the timestamp as part of the message".into(),
        }
    }

    fn settings(&self) -> Vec<Remedy> {
        let order = |yearless: Yearless| if yearless.is_day_first { "dmy" } else { "mdy" };
        match self.yearless {
            Some(yearless) => vec![setting("dateOrder").to(order(yearless))],
            None if self.has_hour_offsets => vec![setting("offsets").to("require")],
            None => vec![setting("offsets").to("forbid")],
        }
    }
}

pub fn propose(sample: TextSample<'_>) -> Result<Vec<Proposal<TextLayout>>> {
    let year = sample.settings.table.year;
    let yearless = Yearless {
        year,
        is_day_first: false,
    };
    // The first timestamp on a line is the line's own; a later one is part of its message.
    let after_fields = |before: usize| {
        let with_year = Stamps::of(DatedLog::new(before, None), sample);
        let is_clear = with_year.found.len() * 2 > sample.lines().count();
        let without =
            (!is_clear).then(|| Stamps::of(DatedLog::new(before, Some(yearless)), sample));
        let logs = without
            .into_iter()
            .chain([with_year])
            .filter(|stamps| stamps.make_a_log(sample));
        logs.max_by_key(|stamps| stamps.found.len())
    };
    let found = (0..=MOST_FIELDS_BEFORE).find_map(after_fields);
    let Some(stamps) = found else {
        return Ok(Vec::new());
    };
    let first_line = stamps.found[0].0.number;
    let mut account = account_of_titles(sample.lines(), first_line);
    let has_titles = !account.left_out().is_empty();
    let line_count = sample.lines().count();
    let continued = CONTINUED.share(line_count - stamps.found.len(), line_count);
    let log = settle_doubts(stamps, sample, &mut account);
    let proposal = Proposal::new(
        layout_of(log, first_line, account),
        "its records start with a timestamp",
    );
    Ok(vec![proposal.leaving([
        MESSAGES,
        NO_HEADER,
        LINES_ABOVE.when(has_titles),
        continued,
    ])])
}

pub fn layout_of(log: DatedLog, first_line: u64, mut account: Account) -> TextLayout {
    let lacks_year = log.yearless.is_some_and(|yearless| yearless.year.is_none());
    if lacks_year {
        account.warnings.push(Code::YearUnknown.warning(message![
            "its times have no year, so column \"timestamp\" stays text; ",
            setting("year"),
            " gives that of the first line"
        ]));
    }
    let table = Table {
        account,
        ..Table::with_columns(columns(&log, lacks_year), first_line)
    };
    TextLayout {
        splitting: Splitting::Log(log),
        table,
    }
}

fn settle_doubts<'a>(
    mut stamps: Stamps<'a>,
    sample: TextSample<'a>,
    account: &mut Account,
) -> DatedLog {
    for rule in RULES {
        if let Some(verdict) = choose(QUESTION, rule(&stamps, sample)) {
            let log = verdict.settle(account);
            // The offset is looked for after each shape, and is no part of it.
            stamps = if log.has_hour_offsets {
                Stamps { log, ..stamps }
            } else {
                Stamps::of(log.unlearnt(), sample)
            };
        }
    }
    stamps.log
}

fn columns(log: &DatedLog, lacks_year: bool) -> Vec<SourceColumn> {
    let text = |name: &str| SourceColumn {
        is_text: true,
        ..SourceColumn::untyped(name)
    };
    let timestamp = SourceColumn {
        is_dated: !lacks_year,
        ..text("timestamp")
    };
    let mut columns = vec![timestamp, text("message")];
    if log.fields_before > 0 {
        columns.push(text("prefix"));
    }
    columns
}

/// `[2024-03-13] [09:00:01]`, or `2024/03/13 - 09:00:01`.
fn detached_clock(stamps: &Stamps<'_>, sample: TextSample<'_>) -> Vec<Proposal<DatedLog>> {
    const CLOCKS: Leftover = Leftover::new("messages start with a clock", 100);
    const NO_CLOCKS: Leftover = Leftover::new("some dates have no clock after them", 100);
    const LONGEST_JOINER: usize = 5;
    let joiner_in = |message: &str| {
        let joiner = &message[..message.find(|mark| !" \t[]|-,;@".contains(mark))?];
        let clock = &message[joiner.len()..];
        let is_clock = starts_with_digit(clock) && clock.bytes().take(3).any(|byte| byte == b':');
        (is_clock && joiner.len() <= LONGEST_JOINER && joiner != " ").then(|| joiner.to_owned())
    };
    let joiner = stamps.messages().find_map(joiner_in);
    let Some(joiner) = joiner.filter(|_| !stamps.texts().any(|stamp| stamp.contains(':'))) else {
        return Vec::new();
    };
    let joined = Stamps::of(stamps.log.joined_by(&joiner), sample);
    let all = stamps.found.len();
    let clocks = joined
        .texts()
        .filter(|stamp| stamp.contains(':'))
        .count()
        .min(all);
    vec![
        Proposal::new(joined.log, "a clock follows the date")
            .leaving([NO_CLOCKS.share(all - clocks, all)]),
        Proposal::new(stamps.log.clone(), "a date is a timestamp")
            .leaving([CLOCKS.share(clocks, all)]),
    ]
}

/// `10:00:01.123 +02 [811] LOG`, but not `09:00:01 +12 credits`.
fn hour_offsets(stamps: &Stamps<'_>, sample: TextSample<'_>) -> Vec<Proposal<DatedLog>> {
    const SIGNED: Leftover = Leftover::new("every message starts with a signed number", 1);
    const LACKING: Leftover = Leftover::new("some lines have no offset", 2);
    const SCATTERED: Leftover = Leftover::new("the offsets differ by more than summer time", 2);
    const COUNTED: Leftover =
        Leftover::new("a word follows the number, as if it counted something", 1);
    let mut hours: Vec<i8> = stamps.messages().filter_map(hour_offset).collect();
    hours.sort_unstable();
    let (Some(least), Some(most)) = (hours.first(), hours.last()) else {
        return Vec::new();
    };
    if stamps.log.yearless.is_some() || !stamps.texts().all(|stamp| stamp.contains(':')) {
        return Vec::new();
    }
    let is_counting = |message: &str| {
        message
            .get(" +00 ".len()..)
            .is_some_and(|rest| rest.starts_with(char::is_lowercase))
    };
    let mut log = stamps.log.clone();
    log.has_hour_offsets = true;
    let with_offsets = Proposal::new(log, "a signed number of hours follows the clock").leaving([
        LACKING.when(hours.len() < stamps.found.len()),
        SCATTERED.when(most - least > 1),
        COUNTED.when(stamps.messages().all(is_counting)),
    ]);
    let without = Proposal::new(stamps.log.clone(), "a clock needs no offset").leaving([SIGNED]);
    match sample.settings.column.offsets {
        Some(Offsets::Require | Offsets::UtcOnly) => vec![with_offsets],
        Some(Offsets::Forbid) => vec![without],
        _ => vec![without, with_offsets],
    }
}

/// `05/03 09:00:01`. With dashes the month comes first, as Android writes it, and with dots the day.
fn day_or_month_first(stamps: &Stamps<'_>, sample: TextSample<'_>) -> Vec<Proposal<DatedLog>> {
    const IMPOSSIBLE: Leftover = Leftover::new("some of its months are above 12", 10);
    const UNCONVENTIONAL: Leftover = Leftover::new("it is against the convention for this mark", 1);
    let first = stamps.texts().next().unwrap_or_default();
    let mark = first
        .trim_start_matches(|digit: char| digit.is_ascii_digit())
        .chars()
        .next();
    let Some(yearless) = stamps
        .log
        .yearless
        .filter(|_| matches!(mark, Some('-' | '/' | '.')))
    else {
        return Vec::new();
    };
    let given = sample
        .settings
        .column
        .date_order
        .map(|order| order == DateOrder::Dmy);
    let days = |yearless: Yearless| {
        let parts = stamps
            .texts()
            .filter_map(move |stamp| yearless.parts(stamp));
        parts.map(|parts| (parts.month, parts.day))
    };
    // Of equal readings, that in which the lines lie closer together comes first.
    let months_spanned = |yearless: &Yearless| {
        let months = days(*yearless).scan(0, |months, (month, _)| {
            *months = months_after(*months, month, 1);
            Some(*months)
        });
        let months: Vec<u64> = months.collect();
        months
            .iter()
            .max()
            .zip(months.iter().min())
            .map_or(0, |(last, first)| last - first)
    };
    let mut orders = [false, true].map(|is_day_first| Yearless {
        is_day_first,
        ..yearless
    });
    orders.sort_by_cached_key(months_spanned);
    let reads_alike = days(orders[0]).eq(days(orders[1]));
    let proposal = |yearless: Yearless| {
        let is_unconventional = mark == Some(if yearless.is_day_first { '-' } else { '.' });
        Proposal::new(
            DatedLog::new(stamps.log.fields_before, Some(yearless)),
            "its dates are two numbers",
        )
        .leaving([
            IMPOSSIBLE.when(days(yearless).any(|(month, _)| month > 12)),
            UNCONVENTIONAL.when(is_unconventional),
        ])
    };
    // Without a year the timestamps stay text, so that the order does not matter.
    let is_moot = yearless.year.is_none() || reads_alike && sample.coverage == Coverage::Whole;
    let possible = orders
        .into_iter()
        .filter(|order| given.is_none_or(|given| given == order.is_day_first));
    possible
        .take(if is_moot { 1 } else { 2 })
        .map(proposal)
        .collect()
}
