//! Which time of day belongs to which date: by name first, and by place second.

use arrow_schema::DataType;

use super::change::{Change, Check, ENOUGH_PERCENT, NEAR_MISS_PERCENT};
use super::facts::ColumnFacts;
use super::kinship::{Kinship, Owner};
use crate::base::civil::{DAY, HOUR};
use crate::base::message::{Message, message};
use crate::base::offset::leading_digits;
use crate::base::share::Share;
use crate::base::wording::quoted;
use crate::detect::date_part::DatePart;
use crate::detect::header::Topic;
use crate::detect::makeup::Sort;
use crate::format::pattern::Token;
use crate::settings::values::ColumnType;

/// Among several dates, a time whose name does not tell may stand this far after its own.
pub const NEAR: usize = 2;
const CLOCK_WORDS: [&str; 10] = [
    "tm",
    "hhmm",
    "hhmmss",
    "clock",
    "ora",
    "godzina",
    "klokkeslett",
    "kl",
    "horario",
    "saat",
];
const CLOCK_PARTS: [&str; 11] = [
    "time",
    "tijd",
    "zeit",
    "heure",
    "hora",
    "tid",
    "aika",
    "время",
    "時",
    "时",
    "시",
];
/// A name with one of these is about how long something took.
pub const DURATION_WORDS: [&str; 61] = [
    "duration",
    "elapsed",
    "lap",
    "length",
    "pace",
    "spent",
    "taken",
    "total",
    "avg",
    "average",
    "mean",
    "wait",
    "waiting",
    "moving",
    "runtime",
    "uptime",
    "downtime",
    "overtime",
    "airtime",
    "playtime",
    "lifetime",
    "dauer",
    "durée",
    "duración",
    "delay",
    "gap",
    "split",
    "talk",
    "hold",
    "asleep",
    "awake",
    "hours",
    "worked",
    "idle",
    "per",
    "remaining",
    "travel",
    "driving",
    "processing",
    "handle",
    "handling",
    "screen",
    "watch",
    "chip",
    "gun",
    "cycle",
    "behind",
    "diff",
    "difference",
    "delta",
    "span",
    "timeout",
    "latency",
    "arbeitszeit",
    "fahrzeit",
    "laufzeit",
    "wartezeit",
    "pausenzeit",
    "überstunden",
    "pause",
    "prep",
];
/// These may last hours, or begin at a time of day.
const ACTIVITY_WORDS: [&str; 22] = [
    "sleep", "work", "working", "break", "rest", "run", "play", "flight", "drive", "lead", "study",
    "shift", "call", "session", "ride", "trip", "race", "finish", "net", "active", "usage",
    "response",
];
/// Moments, which are times of day however early they are.
const EVENT_WORDS: [&str; 22] = [
    "start",
    "begin",
    "beginn",
    "end",
    "ende",
    "stop",
    "from",
    "to",
    "von",
    "bis",
    "in",
    "out",
    "arrival",
    "departure",
    "open",
    "close",
    "created",
    "event",
    "sample",
    "observation",
    "order",
    "transaction",
];
/// Days that have no time of day to speak of.
const WHOLE_DAYS: [&str; 16] = [
    "birth",
    "birthday",
    "born",
    "dob",
    "geburts",
    "naissance",
    "nacimiento",
    "due",
    "expiry",
    "expiration",
    "maturity",
    "hire",
    "value",
    "valuta",
    "settlement",
    "anniversary",
];

/// A column that could be part of a pair.
struct Half<'a, 'b> {
    column: &'b ColumnFacts<'a>,
    owner: Owner,
}

impl<'a, 'b> Half<'a, 'b> {
    fn of(column: &'b ColumnFacts<'a>) -> Half<'a, 'b> {
        Half {
            column,
            owner: Owner::of(column.name()),
        }
    }
}

/// A change for each bare date that has a time of day in another column.
pub fn added_times(all: &[ColumnFacts<'_>]) -> Vec<Change> {
    let dates: Vec<Half<'_, '_>> = all
        .iter()
        .filter(|column| is_bare_date(column))
        .map(Half::of)
        .collect();
    let times = all
        .iter()
        .filter(|column| !dates.is_empty() && may_be_time_of_day(column, all));
    let times: Vec<Half<'_, '_>> = times.map(Half::of).collect();
    let mut proposals = Vec::new();
    for (date, time) in dates
        .iter()
        .flat_map(|date| times.iter().map(move |time| (date, time)))
    {
        proposals
            .extend(closeness(date, time, dates.len() == 1, all).map(|rank| (rank, date, time)));
    }
    proposals.sort_by_key(|(rank, date, time)| (*rank, date.column.index, time.column.index));
    let mut pairs: Vec<(&Half<'_, '_>, &Half<'_, '_>)> = Vec::new();
    for (_, date, time) in proposals {
        if pairs.iter().all(|(paired_date, taken)| {
            paired_date.column.index != date.column.index && taken.column.index != time.column.index
        }) {
            pairs.push((date, time));
        }
    }
    pairs.sort_by_key(|(date, _)| date.column.index);
    let is_unpaired = |date: &&Half<'_, '_>| {
        pairs
            .iter()
            .all(|(paired_date, _)| paired_date.column.index != date.column.index)
    };
    let unpaired: Vec<&Half<'_, '_>> = dates.iter().filter(is_unpaired).collect();
    pairs
        .iter()
        .map(|(date, time)| added_time(date, time, &unpaired, all))
        .collect()
}

/// How well two columns go together, the best lowest. `None` if they do not.
fn closeness(
    date: &Half<'_, '_>,
    time: &Half<'_, '_>,
    is_only_date: bool,
    all: &[ColumnFacts<'_>],
) -> Option<impl Ord + Copy + use<>> {
    let at = date.column.index;
    let time_at = time.column.index;
    let kinship = date.owner.kinship(&time.owner);
    let is_by_name = kinship <= Kinship::Shared;
    let follows = time_at > at
        && (is_only_date || time_at - at <= NEAR)
        && !all[at + 1..time_at].iter().any(|other| other.is_timestamp);
    let is_by_place = (follows || time_at + 1 == at) && !date.owner.has_any_of(&WHOLE_DAYS);
    // Digits alone, or a name that says nothing of time, need more to go on.
    let is_beside = time_at == at + 1;
    let is_told = is_beside || is_by_name && !date.owner.is_nobody();
    let looks_the_part = match (
        is_named_as_time(time.column),
        mostly(time.column, |cell| cell.contains(':')),
    ) {
        _ if is_typed_time(time.column) || counts_hours(time.column) => true,
        (true, has_colons) => has_colons || is_told,
        (false, has_colons) => has_colons && is_told && has_padded_hours(time.column),
    };
    let by_name = if is_by_name { kinship } else { Kinship::Open };
    ((is_by_name || is_by_place) && looks_the_part).then_some((
        counts_hours(time.column),
        by_name,
        time_at < at,
        at.abs_diff(time_at),
    ))
}

fn added_time(
    date: &Half<'_, '_>,
    time: &Half<'_, '_>,
    unpaired: &[&Half<'_, '_>],
    all: &[ColumnFacts<'_>],
) -> Change {
    let facts = date.column;
    let lender = time.column;
    let makeup = &time.column.makeup;
    let description = format!(
        "add the time of day in {} to column {}",
        quoted(lender.name()),
        quoted(facts.name())
    );
    let remedies = vec![
        facts.setting("timeColumn", lender.name()),
        facts.setting("timeOptional", true),
    ];
    let mut change = Change::new(description, remedies).resting_on(
        lender,
        fitting_percent(lender),
        Check::Times(facts.name().into()),
    );
    let kinship = date.owner.kinship(&time.owner);
    let is_beside = lender.index == facts.index + 1;
    let latest = if time.owner.has_any_of(&ACTIVITY_WORDS) {
        Sort::AfternoonClock
    } else {
        Sort::LateClock
    };
    let stays_early = !makeup.has(latest) && makeup.count(Sort::Clock) > 1 && !counts_hours(lender);
    // `order_cooking_time` is no moment for sharing a word with `order_date`.
    let extra_words = time.owner.without(&date.owner);
    let is_a_moment =
        extra_words.is_nobody() && !time.owner.is_nobody() || extra_words.has_any_of(&EVENT_WORDS);
    let may_be_durations = stays_early && !is_a_moment && !(is_beside && time.owner.is_nobody());
    let has_minutes = all.iter().any(|other| {
        DatePart::named(other.name()) == Some(DatePart::Minute) && other.index == lender.index + 1
    });
    let rival = unpaired.iter().find(|other| {
        kinship > Kinship::Shared
            && other.column.index + 1 == facts.index
            && !other.owner.has_any_of(&WHOLE_DAYS)
    });
    change.obstacle = if counts_hours(lender) {
        has_minutes.then_some("its minutes are in another column")
    } else if makeup.is_mostly(Sort::ClockRange) {
        Some("its cells look like a start and an end")
    } else if makeup.digit_lengths.count_ones() > 1 {
        Some("its numbers differ in length, so they may have lost their zeros")
    } else if may_be_durations && !(time.owner.is_nobody() && has_padded_hours(lender)) {
        Some("its values are all early, and may be durations")
    } else {
        None
    }
    .map(String::from);
    change.doubt = match rival {
        Some(rival) => Some(message![
            format!(
                ", by its place alone; if it belongs to {}, pass ",
                quoted(rival.column.name())
            ),
            rival.column.setting("timeColumn", lender.name())
        ]),
        None if may_be_durations => Some(message![
            ", though its values are all early; if they are durations, pass ",
            lender.setting("type", "string")
        ]),
        None => counts_hours(lender)
            .then(|| hour_24_doubt(lender))
            .flatten(),
    };
    change
}

/// Hours that run up to 24 mostly number the day's periods.
pub fn hour_24_doubt(hours: &ColumnFacts<'_>) -> Option<Message> {
    let is_told = hours.is_called(&["ending", "end", "he"]);
    (hours.makeup.has(Sort::Hour24) && !is_told).then(|| {
        format!(
            "; {} runs to 24, which is the next midnight, so each time is the end of its hour",
            quoted(hours.name())
        )
        .into()
    })
}

pub fn is_bare_date(column: &ColumnFacts<'_>) -> bool {
    let is_typed_date =
        column.run.job.input_type(column.column.inputs[0]) == Some(&DataType::Date32);
    let is_day = column
        .spelt()
        .all(|pattern| pattern.has_day() && !pattern.has_zone())
        && !column.totals.counts.has_time_of_day;
    let is_epoch = column
        .detected_units()
        .iter()
        .any(|unit| unit.date_system().is_none());
    let is_written_so = column.spelt().next().is_some() || !column.detected_units().is_empty();
    let is_free = column.options().time_column.is_none()
        && column.options().period_column.is_none()
        && column.column.rules.column_type == ColumnType::Timestamp;
    is_free
        && column.column.is_written
        && (is_typed_date || column.is_timestamp && is_day && is_written_so && !is_epoch)
}

pub fn may_be_time_of_day(column: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> bool {
    let lower = column.name().to_lowercase().replace('_', " ");
    // `Time on Page` is a duration, and `Time of visit` and `Time in` are not.
    let is_spent = ["time on ", "time in ", "time to "]
        .iter()
        .any(|start| lower.trim().contains(start) && !lower.contains("utc"));
    let is_duration = || {
        is_spent
            || column.is_called(&DURATION_WORDS)
            || Owner::of(column.name()).has_any_of(&DURATION_WORDS)
            || column.column.header.topic == Topic::Other
    };
    let is_joined = || {
        counts_hours(column)
            && all.iter().any(|other| {
                DatePart::named(other.name()) == Some(DatePart::Day)
                    && other.makeup.has(Sort::DatePart)
            })
    };
    fitting_percent(column) >= NEAR_MISS_PERCENT
        && column.is_free_to_lend(all)
        && !is_duration()
        && !is_joined()
}

fn fitting_percent(column: &ColumnFacts<'_>) -> u64 {
    if is_typed_time(column) {
        100
    } else if counts_hours(column) {
        column.makeup.percent(Sort::Hour)
    } else {
        column
            .makeup
            .percent(Sort::Clock)
            .max(column.makeup.percent(Sort::ClockRange))
    }
}

/// `HR` is as often a count of home runs, so under that name it takes an hour that no such count reaches.
fn counts_hours(column: &ColumnFacts<'_>) -> bool {
    let is_late = |cell: &String| {
        cell.trim()
            .parse()
            .is_ok_and(|hour: u8| (10..=24).contains(&hour))
    };
    column.makeup.is_mostly(Sort::Hour)
        && DatePart::with_prefix(column.name())
            .is_some_and(|(prefix, part)| part == DatePart::Hour && !prefix.ends_with("per"))
        && (!column.is_called(&["hr", "hh", "he"]) || column.first_cells().iter().any(is_late))
}

fn is_typed_time(column: &ColumnFacts<'_>) -> bool {
    matches!(
        column.run.job.input_type(column.column.inputs[0]),
        Some(DataType::Time32(_) | DataType::Time64(_))
    )
}

fn is_named_as_time(column: &ColumnFacts<'_>) -> bool {
    let lower = column.name().to_lowercase();
    column.is_called(&CLOCK_WORDS) || CLOCK_PARTS.iter().any(|part| lower.contains(part))
}

fn has_padded_hours(column: &ColumnFacts<'_>) -> bool {
    mostly(column, |cell| {
        leading_digits(cell.trim().as_bytes()) >= 2 || cell.contains(char::is_alphabetic)
    })
}

/// Of the first cells that have a digit.
fn mostly(column: &ColumnFacts<'_>, test: impl Fn(&str) -> bool) -> bool {
    let cells = || {
        column
            .first_cells()
            .iter()
            .filter(|cell| cell.contains(|character: char| character.is_ascii_digit()))
    };
    Share::of(cells().filter(|cell| test(cell)).count(), cells().count())
        .is_at_least(ENOUGH_PERCENT)
}

/// For times on a 12-hour clock, the column that says AM or PM.
pub fn added_meridiem(facts: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> Option<Change> {
    let has_its_own = facts
        .spelt()
        .any(|pattern| pattern.tokens.contains(&Token::Meridiem))
        || facts.options().period_column.is_some()
        || facts.options().meridiem_column.is_some();
    let clock = (facts.has_wall_clock() && !has_its_own).then(|| facts.clock_column(all))?;
    // A column that only repeats what the clocks say, such as the name of a shift, adds nothing.
    let is_24_hour = facts
        .first_wall_clocks()
        .iter()
        .any(|wall| wall.rem_euclid(DAY) >= 13 * HOUR);
    let goes_with_it = |other: &&ColumnFacts<'_>| {
        let owner = Owner::of(other.name());
        let clock_owner = Owner::of(clock.name());
        other.index == clock.index + 1
            || owner.kinship(&clock_owner) == Kinship::Same
            || owner.is_nobody() && other.index.abs_diff(clock.index) <= NEAR
    };
    let holds_halves = |other: &&ColumnFacts<'_>| {
        other.makeup.percent(Sort::Meridiem) >= NEAR_MISS_PERCENT && other.is_free_to_lend(all)
    };
    let lender = all
        .iter()
        .filter(|_| !is_24_hour)
        .filter(holds_halves)
        .find(goes_with_it)?;
    let description = format!(
        "take AM and PM for column {} from {}",
        quoted(facts.name()),
        quoted(lender.name())
    );
    let change = Change::new(
        description,
        vec![facts.setting("meridiemColumn", lender.name())],
    );
    Some(change.resting_on(
        lender,
        lender.makeup.percent(Sort::Meridiem),
        Check::Meridiems(facts.name().into()),
    ))
}
