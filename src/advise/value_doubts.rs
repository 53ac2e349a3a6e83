//! Doubts about values that are well formed, and may still have been read wrongly.

use super::facts::{ColumnFacts, Rule, warning};
use super::neighbours::swapped_order;
use crate::base::civil::{self, DAY, HOUR};
use crate::base::code::Code;
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::offset::leading_digits;
use crate::base::wording::quoted;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::traits::some;
use crate::format::pattern::{Pattern, Token};
use crate::parse::kinds::PlainType;
use crate::parse::number::Decimal;
use crate::plan::column_traits::proven_marks;
use crate::plan::model::InputColumnPlan;

pub const RULES: &[Rule] = &[
    other_calendar,
    lost_meridiem,
    half_swapped,
    rounded_epochs,
    cut_short,
    dots_for_thousands,
    guessed_grouping,
];

fn other_calendar(own: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let calendar = own.other_calendar()?;
    let fate = if own.is_timestamp {
        "were read as Gregorian dates"
    } else {
        "were left as they are"
    };
    warning(
        Code::OtherCalendar,
        message![
            format!(
                "values like {} {fate}, but their years suggest another calendar; if so, pass ",
                own.example()
            ),
            own.own("calendar", calendar.word())
        ],
    )
}

fn lost_meridiem(own: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let has_meridiem = own
        .spelt()
        .any(|pattern| pattern.tokens.contains(&Token::Meridiem));
    (own.has_wall_clock() && !own.totals.counts.has_hour_beyond_twelve && !has_meridiem)
        .then_some(())?;
    let hour = |wall: i64| wall.rem_euclid(DAY) / HOUR;
    let wraps = |pair: &&[i64]| {
        pair[0].div_euclid(DAY) == pair[1].div_euclid(DAY)
            && matches!((hour(pair[0]), hour(pair[1])), (12, 1) | (1, 12))
    };
    let walls = own.first_wall_clocks();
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

fn half_swapped(own: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    if own.plans().any(|plan| plan.swaps_date_cells) {
        return warning(
            Code::SwappedDateCells,
            "a spreadsheet had swapped day and month in its date cells, and they were swapped back",
        );
    }
    let order = swapped_order(own)?;
    warning(
        Code::SwappedDateCells,
        message![
            format!(
                "its date cells, like {}, all have a day up to 12 and its text cells a later one, so a spreadsheet may have swapped day and month in the former; to swap them back, pass ",
                own.example()
            ),
            own.own("dateOrder", order.word()),
        ],
    )
}

fn rounded_epochs(own: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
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
    let cells = own.first_cells();
    let value = cells.iter().find(is_rounded).filter(|_| {
        own.column.is_vouched_for()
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
            own.own("type", "string"),
        ],
    )
}

/// `10:3` beside `10:05` is more likely `10:3x` than `10:03`.
fn cut_short(own: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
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
    let padded = own
        .first_cells()
        .iter()
        .find(has_leading_zero)
        .filter(|_| own.is_detected() && own.spelt().any(is_unpadded))?;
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

fn dots_for_thousands(own: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    (own.has_dots_for_thousands()
        && !own.stays_text()
        && own.column.own_options.r#type.is_none()
        && !own.is_timestamp)
        .then_some(())?;
    warning(
        Code::DecimalMarkGuessed,
        message![
            format!(
                "numbers like {} were read as fractions, but other columns have decimal commas; if the dots group thousands, pass ",
                own.example()
            ),
            setting("tidy").to(true),
            ", and if not, ",
            own.own("decimalSeparator", "."),
        ],
    )
}

/// A type was asked for, and nothing showed whether a mark before three digits groups them.
fn guessed_grouping(own: &ColumnFacts<'_>, _: &[ColumnFacts<'_>]) -> Option<Notice> {
    let is_grouped = |plan: &InputColumnPlan| {
        matches!(
            plan.plain,
            Some(PlainType::Asked {
                decimal_mark: b'.',
                may_be_dressed: true,
                ..
            })
        )
    };
    let is_open = |evidence: &ColumnEvidence| {
        evidence.traits.has(some::COMMA_FRACTION) && proven_marks(evidence) == (false, false)
    };
    (own.options().decimal_separator.is_none()
        && own.plans().any(is_grouped)
        && own.evidence().any(is_open))
    .then_some(())?;
    (!own.marks_in_file(own.column.inputs[0].source).0).then_some(())?;
    warning(
        Code::DecimalMarkGuessed,
        message![
            "its commas were taken to group thousands, though they could be decimal marks; if they are, pass ",
            own.own("decimalSeparator", ",")
        ],
    )
}
