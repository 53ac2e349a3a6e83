//! Dates of other calendars, as days since 1970.

use calendrical_calculations::persian::{fast_persian_from_fixed, fixed_from_fast_persian};

use crate::settings::values::Calendar;

/// What to add to a Gregorian year to get the calendar's year that mostly overlaps it.
pub fn years_ahead(calendar: Calendar) -> i64 {
    match calendar {
        Calendar::Gregorian => 0,
        Calendar::Buddhist => 543,
        Calendar::Minguo => -1911,
        Calendar::Persian => -621,
    }
}

/// `None` if the month has no such day.
pub fn days_from_persian(year: i64, month: i64, day: i64) -> Option<i64> {
    const DAYS_BEFORE_1970: i64 = 719_163;
    let date = (
        i32::try_from(year).ok()?,
        u8::try_from(month).ok()?,
        u8::try_from(day).ok()?,
    );
    let fixed = fixed_from_fast_persian(date.0, date.1, date.2);
    (fast_persian_from_fixed(fixed).ok()? == date).then_some(fixed.to_i64_date() - DAYS_BEFORE_1970)
}
