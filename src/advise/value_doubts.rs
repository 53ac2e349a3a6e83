//! Doubts about values that are well formed, and may still have been read wrongly.

use super::facts::{ColumnFacts, Rule, RunFacts, warning};
use super::pairing::added_meridiem;
use crate::base::civil::{self, DAY, HOUR};
use crate::base::code::Code;
use crate::base::digits::whole_number;
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::number_unit::NumberUnit;
use crate::base::offset::leading_digits;
use crate::base::wording::quoted;
use crate::bind::address::ColumnAddress;
use crate::format::compile::{Dialect, compile_pattern};
use crate::format::pattern::{Field, Pattern, Token};
use crate::parse::kinds::{PlainType, is_code_like_exponent};
use crate::parse::number::Decimal;
use crate::plan::decimal_mark::{FileMarks, decimal_mark, read_numbers};

pub const RULES: &[Rule] = &[
    other_calendar,
    java_weeks,
    unused_meridiems,
    lost_meridiem,
    half_swapped,
    rounded_epochs,
    apple_epochs,
    cut_short,
    dots_for_thousands,
    guessed_mark,
    versions_or_numbers,
];

fn other_calendar(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let calendar = facts.other_calendar()?;
    let fate = if facts.is_timestamp {
        "were read as Gregorian dates"
    } else {
        "were left as they are"
    };
    warning(
        Code::OtherCalendar,
        message![
            format!(
                "values like {} {fate}, but their years suggest another calendar; if so, pass ",
                facts.example()
            ),
            facts.setting("calendar", calendar.word())
        ],
    )
}

fn unused_meridiems(facts: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> Option<Notice> {
    let change = added_meridiem(facts, all).filter(|_| !facts.run.job.settings.tidies())?;
    warning(
        Code::LostMeridiem,
        message![
            format!(
                "values like {} were read on a 24-hour clock, but column {} holds AM and PM; to apply that, pass ",
                facts.example(),
                quoted(change.column.as_deref()?)
            ),
            change.remedies[0].clone(),
            " or ",
            setting("tidy").to(true),
        ],
    )
}

fn lost_meridiem(facts: &ColumnFacts<'_>, all: &[ColumnFacts<'_>]) -> Option<Notice> {
    let has_meridiem = facts
        .spelt()
        .any(|pattern| pattern.tokens.contains(&Token::Meridiem));
    if !facts.has_wall_clock()
        || facts.totals.counts.has_hour_beyond_twelve
        || has_meridiem
        || added_meridiem(facts, all).is_some()
    {
        return None;
    }
    let hour = |wall: i64| wall.rem_euclid(DAY) / HOUR;
    let walls = facts.first_wall_clocks();
    // From 1 to 12 is a step forward, so it tells only where the rows run backwards.
    let falls = walls.windows(2).filter(|pair| pair[1] < pair[0]).count();
    let wrap = if falls * 2 > walls.len() {
        (1, 12)
    } else {
        (12, 1)
    };
    let wraps = |pair: &&[i64]| {
        pair[0].div_euclid(DAY) == pair[1].div_euclid(DAY) && (hour(pair[0]), hour(pair[1])) == wrap
    };
    let at = civil::wall_clock_text(walls.windows(2).find(wraps)?[1]);
    warning(
        Code::LostMeridiem,
        message![
            format!(
                "its hours run only from 1 to 12 and start again within a day, as at {at}, so AM and PM may have been lost; export it with them, and see "
            ),
            setting("timestampFormat"),
        ],
    )
}

fn half_swapped(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    if facts.plans().any(|plan| plan.swaps_date_cells) {
        return warning(
            Code::SwappedDateCells,
            "a spreadsheet had swapped day and month in its date cells, and they were swapped back",
        );
    }
    let order = facts.swapped_order()?;
    warning(
        Code::SwappedDateCells,
        message![
            format!(
                "its date cells, like {}, all have a day up to 12 and its text cells a later one, so a spreadsheet may have swapped day and month in the former; to swap them back, pass ",
                facts.example()
            ),
            facts.setting("dateOrder", order.word()),
        ],
    )
}

/// Apple's programs keep seconds since 2001 in SQLite, which as Unix time fall in the 1980s and 1990s.
fn apple_epochs(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    /// Where Apple's seconds since 2001 fall if they are read as Unix time.
    const LOOK_31_YEARS_EARLY: std::ops::Range<i64> = 1976..2001;
    let mut reports = facts
        .column
        .inputs
        .iter()
        .filter_map(|address| facts.run.job.sources[address.source].report.as_ref());
    let is_unix_time = facts.detected_units() == [NumberUnit::Seconds]
        && reports.any(|report| report.kind == "sqlite");
    let (first, last) = facts.years().filter(|(first, last)| {
        is_unix_time && LOOK_31_YEARS_EARLY.contains(first) && LOOK_31_YEARS_EARLY.contains(last)
    })?;
    warning(
        Code::NumbersAsTimes,
        message![
            format!(
                "its numbers were read as seconds since 1970, which gives {first} to {last}; if they count from 2001, as Apple's do, pass "
            ),
            facts.setting("timestampFormat", "cocoa"),
        ],
    )
}

fn rounded_epochs(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    /// The digits of a count of seconds, which finer units can do without.
    const DIGITS_TO_THE_SECOND: usize = 10;
    let is_rounded = |cell: &&String| {
        let Some((mantissa, _)) = cell.split_once(['e', 'E']) else {
            return false;
        };
        let unit = cell
            .replace(',', ".")
            .trim()
            .parse::<f64>()
            .ok()
            .and_then(|number| Decimal::parse(format!("{number:.0}").as_bytes())?.plausible_unit());
        unit.is_some_and(|unit| unit.date_system().is_none())
            && mantissa.bytes().filter(u8::is_ascii_digit).count() < DIGITS_TO_THE_SECOND
    };
    // A float that is printed in full may end in zeros, but not in every row.
    let cells = facts.first_cells();
    let value = cells.iter().find(is_rounded).filter(|_| {
        facts.column.is_vouched_for()
            && cells
                .iter()
                .all(|cell| is_rounded(&cell) || !cell.contains(['e', 'E']))
    })?;
    warning(
        Code::RoundedEpochs,
        message![
            format!(
                "{} looks like a timestamp that a spreadsheet rounded, which loses its last digits for good; export it again, or keep it as text with ",
                quoted(value)
            ),
            facts.setting("type", "string"),
        ],
    )
}

/// In the United States, Java's weeks start on Sunday, and the first is the one with 1 January.
fn java_weeks(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let counts_weeks = |text: &&String| {
        compile_pattern(text)
            .is_ok_and(|(pattern, dialect)| dialect == Dialect::Java && pattern.has(Field::Week))
    };
    let format = facts
        .column
        .rules
        .format
        .as_ref()
        .filter(|_| facts.is_timestamp)?;
    let text = format.texts.iter().find(counts_weeks)?;
    warning(
        Code::WeeksAssumed,
        format!(
            "the weeks of {} were counted as in ISO 8601, but Java counts them by its locale; %G, %V and %u mean ISO weeks for sure",
            quoted(text)
        ),
    )
}

/// `10:3` beside `10:05` is more likely `10:3x` than `10:03`.
fn cut_short(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    use crate::format::pattern::Field::{Minute, Second};
    let is_unpadded = |pattern: &Pattern| {
        pattern.tokens.contains(&Token::unpadded(Minute))
            || pattern.tokens.contains(&Token::unpadded(Second))
    };
    let has_leading_zero = |cell: &&String| {
        cell.split(':')
            .skip(1)
            .any(|field| leading_digits(field.as_bytes()) == 2 && field.starts_with('0'))
    };
    let padded = facts
        .first_cells()
        .iter()
        .find(has_leading_zero)
        .filter(|_| facts.is_detected() && facts.spelt().any(is_unpadded))?;
    warning(
        Code::CutShort,
        message![
            format!(
                "some values have a one-digit minute or second, unlike {}, and may be cut short; to refuse them, give ",
                quoted(padded)
            ),
            setting("timestampFormat"),
        ],
    )
}

fn dots_for_thousands(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    facts
        .doubtful_points()
        .filter(|points| !facts.stays_text() && (points.is_guess || points.mark == b','))?;
    let example = facts
        .first_cells()
        .iter()
        .find(|cell| cell.contains('.'))
        .map_or_else(|| facts.example(), |cell| quoted(cell));
    warning(
        Code::DecimalMarkGuessed,
        message![
            format!(
                "numbers like {example} were read as fractions, but the file suggests that the dots may group thousands; if they do, pass "
            ),
            facts.setting("type", "number"),
            " with ",
            setting("decimalSeparator").to(","),
            ", and if not, ",
            facts.setting("decimalSeparator", "."),
        ],
    )
}

/// A type was asked for, and little showed whether a mark before three digits groups them.
fn guessed_mark(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let RunFacts {
        job,
        decision,
        totals,
        ..
    } = facts.run;
    let guess = |address: &ColumnAddress| {
        let Some(PlainType::Asked(asked)) = decision.plan.inputs[*address].plain else {
            return None;
        };
        let is_open = asked.may_be_formatted
            && job.inputs[*address]
                .rules
                .options
                .decimal_separator
                .is_none();
        let evidence = Some(&totals.evidence[*address]).filter(|_| is_open)?;
        let file = FileMarks::of(
            job,
            address.source,
            totals.evidence.of_source(address.source),
            read_numbers,
        )
        .with_habits(job, *address);
        Some(decimal_mark(evidence, &read_numbers(evidence)?, file)).filter(|found| found.is_guess)
    };
    let (used, other) = match facts.column.inputs.iter().find_map(guess)?.mark {
        b'.' => ("point", ","),
        _ => ("comma", "."),
    };
    let example = facts
        .first_cells()
        .iter()
        .find(|cell| cell.contains(['.', ',']))
        .map_or_else(|| facts.example(), |cell| quoted(cell));
    warning(
        Code::DecimalMarkGuessed,
        message![
            format!(
                "numbers like {example} were read with a decimal {used}, though the other mark fits too; for that, pass "
            ),
            facts.setting("decimalSeparator", other)
        ],
    )
}

/// Under a name that does not tell, `1.10` after `1.9` is a version, and `12E3` among `1207` and `3301` a code.
fn versions_or_numbers(facts: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let is_float = facts
        .plans()
        .any(|plan| matches!(plan.plain, Some(PlainType::Float { .. })));
    let cells = is_float.then(|| facts.first_cells())?;
    let follows_nine = |cell: &&String| {
        cell.strip_suffix(".10")
            .is_some_and(|major| cells.contains(&format!("{major}.9")))
    };
    let is_one_of_a_width = |cell: &&String| {
        is_code_like_exponent(cell.as_bytes())
            && cells
                .iter()
                .all(|other| other.len() == cell.len() && !other.contains('.'))
            && cells
                .iter()
                .any(|other| whole_number(other.as_bytes()).is_some())
    };
    let cell = cells
        .iter()
        .find(|cell| follows_nine(cell) || is_one_of_a_width(cell))?;
    warning(
        Code::NumbersOrCodes,
        message![
            format!(
                "{} was read as a number, but may be a version or a code; to keep it as it is, pass ",
                quoted(cell)
            ),
            facts.setting("type", "string")
        ],
    )
}
