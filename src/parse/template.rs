//! Turns a recipe of the reference parser into a template for the kernels.

use super::reference::Recipe;
use super::trace::ZoneText;
use crate::base::mark::Mark;
use crate::base::offset::{OffsetText, Span};
use crate::format::catalogue::Strength;
use crate::format::pattern::Field;
use crate::kernel::template::{Slot, Template, flag};
use crate::settings::values::Calendar;

/// `None` for what the kernels do not compute: named zones, abbreviations whose meaning changes, offsets with
/// seconds, and other calendars.
pub fn of(recipe: &Recipe, layout: u8) -> Option<Template> {
    let trace = &recipe.trace;
    let has_offset_seconds =
        matches!(trace.zone, ZoneText::Offset(offset) if offset.seconds.len > 0);
    let is_gregorian = recipe.context.calendar == Calendar::Gregorian && trace.era_start.is_none();
    if has_offset_seconds || !is_gregorian || trace.span(Field::Year).len == 3 {
        return None;
    }
    let mut template = Template::constant(Mark::of_layout(layout));
    let mut read = |slot: Slot, span: Span| template.read(slot, span.range());

    let year = trace.span(Field::Year);
    if year.len > 0 {
        read(Slot::Century, Span { len: 2, ..year })?;
        read(
            Slot::Year,
            Span {
                start: year.start + 2,
                len: 2,
            },
        )?;
    }
    let ordinal = trace.span(Field::DayOfYear);
    if ordinal.len > 0 {
        let hundreds = ordinal.len.saturating_sub(2);
        read(
            Slot::Month,
            Span {
                len: hundreds,
                ..ordinal
            },
        )?;
        read(
            Slot::Day,
            Span {
                start: ordinal.start + hundreds,
                len: ordinal.len - hundreds,
            },
        )?;
    }
    let direct = [
        (Slot::Month, Field::Quarter),
        (Slot::Month, Field::Week),
        (Slot::Day, Field::WeekdayNumber),
        (Slot::Year, Field::ShortYear),
        (Slot::Month, Field::Month),
        (Slot::Day, Field::Day),
        (Slot::Hour, Field::Hour),
        (Slot::Minute, Field::Minute),
        (Slot::Second, Field::Second),
    ];
    for (slot, field) in direct.into_iter().filter(|(_, field)| trace.has(*field)) {
        read(slot, trace.span(field))?;
    }
    if let ZoneText::Offset(OffsetText { hours, minutes, .. }) = trace.zone {
        read(Slot::OffsetHours, hours)?;
        read(Slot::OffsetMinutes, minutes)?;
    }
    let fraction = trace.span(Field::Fraction);
    template.read_fraction(
        fraction.range(),
        if trace.counts_millis {
            3 - fraction.len
        } else {
            0
        },
    )?;

    if trace.has(Field::ShortYear) {
        let century = recipe.century_start / 100;
        let pivot = recipe.century_start % 100;
        template.set(Slot::Century, (century | pivot << 8) as u16);
    }
    if let Some(month) = trace.month_by_name() {
        template.set(Slot::Month, month.into());
    }
    let is_negative = match trace.zone {
        ZoneText::None => false,
        ZoneText::Offset(offset) => offset.is_negative,
        ZoneText::Abbreviation(_) => {
            let minutes = recipe.abbreviation.constant()?;
            template.set(Slot::OffsetHours, (minutes.abs() / 60) as u16);
            template.set(Slot::OffsetMinutes, (minutes.abs() % 60) as u16);
            minutes < 0
        }
        ZoneText::Name(_) => return None,
    };
    let flags = [
        (trace.is_pm.is_some(), flag::TWELVE_HOUR),
        (trace.is_pm == Some(true), flag::PM),
        (is_negative, flag::NEGATIVE_OFFSET),
        (recipe.strength != Strength::Sure, flag::USUAL_YEARS_ONLY),
        (trace.has(Field::Quarter), flag::QUARTER),
        (trace.has(Field::DayOfYear), flag::DAY_OF_YEAR),
        (trace.has(Field::Week), flag::WEEK),
        (
            recipe.spelling.has_day(),
            u32::from(trace.weekdays) << flag::WEEKDAYS_SHIFT,
        ),
        (trace.zone != ZoneText::None, Mark::HAS_OFFSET.bits()),
        (trace.has(Field::Hour), Mark::HAS_TIME.bits()),
    ];
    flags
        .into_iter()
        .filter(|(is_set, _)| *is_set)
        .for_each(|(_, bits)| template.add_flags(bits));
    Some(template)
}
