//! Dates that are far off as Gregorian ones, and recent in another calendar.

use std::ops::RangeInclusive;

use crate::format::pattern::Field;
use crate::parse::reference::{CatalogueMatch, ParseContext, Recipe};
use crate::settings::values::Calendar;

/// Each calendar, with its own years that count as recent.
const RECENT_YEARS: [(Calendar, RangeInclusive<i64>); 3] = [
    (Calendar::Buddhist, 2400..=2700),
    (Calendar::Persian, 1300..=1500),
    (Calendar::Minguo, 100..=200),
];

/// Whether a year, as it is written, is a recent one in the calendar.
pub fn is_recent(year: i64, calendar: Calendar) -> bool {
    RECENT_YEARS
        .iter()
        .any(|(listed, years)| *listed == calendar && years.contains(&year))
}

/// The calendar in which all of some values are recent dates.
pub fn calendar_of(values: &[impl AsRef<str>]) -> Option<Calendar> {
    let is_recent_in = |calendar: Calendar, value: &str| {
        let is_far_off = |recipe: &Recipe| {
            is_recent(
                recipe.trace.span(Field::Year).number(value.as_bytes()),
                calendar,
            )
        };
        let found = CatalogueMatch::of(
            value,
            ParseContext {
                calendar,
                ..ParseContext::default()
            },
        );
        found.is_some_and(|found| {
            found
                .valid(value)
                .any(|(recipe, _)| recipe.spelling.has_day() && is_far_off(recipe))
        })
    };
    let mut calendars = RECENT_YEARS.into_iter().map(|(calendar, _)| calendar);
    calendars.find(|calendar| {
        !values.is_empty()
            && values
                .iter()
                .all(|value| is_recent_in(*calendar, value.as_ref()))
    })
}
