//! Calendar arithmetic on milliseconds since 1970.
//!
//! jiff's instants end before 9999-12-31, a common sentinel, so these few sums are done here.

use arrow_schema::TimeUnit;

use super::offset::MAX_OFFSET_HOURS;

pub const MINUTE: i64 = 60_000;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// The instants of the years 0001 to 9999.
pub const SUPPORTED: std::ops::Range<i64> = year_start(1)..year_start(10_000);

pub const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
pub const WEEKDAYS: [&str; 7] = [
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
    "Sunday",
];

/// Days from 0000-03-01 to 1970-01-01. Years that start in March have their leap day last.
pub const MARCH_EPOCH_DAYS: i64 = 719_468;
const DAYS_IN_400_YEARS: i64 = 146_097;

pub const fn is_leap(year: i64) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

pub const fn days_in_month(year: i64, month: i64) -> i64 {
    match month {
        2 => 28 + is_leap(year) as i64,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

pub const fn days_from_civil(year: i64, month: i64, day: i64) -> i64 {
    let is_early = (month <= 2) as i64;
    let year = year - is_early;
    let month = month - 3 + 12 * is_early;
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    year * 365 + leap_days + (153 * month + 2) / 5 + day - 1 - MARCH_EPOCH_DAYS
}

pub const fn year_start(year: i64) -> i64 {
    days_from_civil(year, 1, 1) * DAY
}

/// Monday is 0.
pub fn weekday(days: i64) -> i64 {
    (days + 3).rem_euclid(7)
}

/// The Monday that starts week 1 of an ISO year.
pub fn iso_year_start(year: i64) -> i64 {
    let fourth_of_january = days_from_civil(year, 1, 4);
    fourth_of_january - weekday(fourth_of_january)
}

/// The ISO year and week of a day.
pub fn iso_week(days: i64) -> (i64, i64) {
    let year = Civil::from_days(days - weekday(days) + 3).year;
    (year, (days - iso_year_start(year)) / 7 + 1)
}

/// A date and a time of day in the Gregorian calendar, in no zone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Civil {
    pub year: i64,
    pub month: i64,
    pub day: i64,
    pub hour: i64,
    pub minute: i64,
    pub second: i64,
    pub milli: i64,
}

impl Civil {
    pub fn from_days(days: i64) -> Civil {
        let quarter_days = 4 * (days + MARCH_EPOCH_DAYS) + 3;
        let century = quarter_days.div_euclid(DAYS_IN_400_YEARS);
        let in_century = quarter_days.rem_euclid(DAYS_IN_400_YEARS) | 3;
        let day_of_year = in_century % 1461 / 4;
        let from_march = (5 * day_of_year + 2) / 153;
        Civil {
            year: century * 100 + in_century / 1461 + i64::from(from_march >= 10),
            month: (from_march + 2) % 12 + 1,
            day: day_of_year - (153 * from_march + 2) / 5 + 1,
            ..Civil::default()
        }
    }

    pub fn from_millis(millis: i64) -> Civil {
        let time = millis.rem_euclid(DAY);
        Civil {
            hour: time / HOUR,
            minute: time / MINUTE % 60,
            second: time / 1000 % 60,
            milli: time % 1000,
            ..Civil::from_days(millis.div_euclid(DAY))
        }
    }
}

pub fn push_padded(out: &mut String, value: i64, width: usize) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(value.unsigned_abs());
    if value < 0 {
        out.push('-');
    }
    for _ in digits.len()..width {
        out.push('0');
    }
    out.push_str(digits);
}

/// Appends `±hh:mm`.
pub fn push_offset(out: &mut String, minutes: i32) {
    out.push(if minutes < 0 { '-' } else { '+' });
    push_padded(out, i64::from(minutes.abs() / 60), 2);
    out.push(':');
    push_padded(out, i64::from(minutes.abs() % 60), 2);
}

/// `yyyy-mm-dd HH:MM:SS`, for a message.
pub fn wall_clock_text(millis: i64) -> String {
    instant_text(millis)
        .replace('T', " ")
        .replace(".000", "")
        .replace('Z', "")
}

/// The digits of a fraction that follow its milliseconds.
#[derive(Clone, Copy)]
pub struct FinerDigits {
    pub value: u32,
    pub count: usize,
}

impl FinerDigits {
    pub const NONE: FinerDigits = FinerDigits { value: 0, count: 0 };
}

/// Appends `yyyy-mm-ddTHH:MM:SS.sssZ`, the one way that stampsift prints an instant.
///
/// An instant that an offset has carried just past the years 1 to 9999 gets that offset in place of `Z`, so that it can
/// be read again.
pub fn push_instant(out: &mut String, millis: i64, finer: FinerDigits) {
    let hours_beyond = match millis {
        _ if SUPPORTED.contains(&millis) => 0,
        ..0 => (SUPPORTED.start.saturating_sub(millis) - 1) / HOUR + 1,
        _ => -((millis - SUPPORTED.end) / HOUR + 1),
    };
    let hours = if hours_beyond.abs() <= i64::from(MAX_OFFSET_HOURS) {
        hours_beyond
    } else {
        0
    };
    let time = Civil::from_millis(millis + hours * HOUR);
    push_padded(out, time.year, 4);
    let parts = [
        ('-', time.month),
        ('-', time.day),
        ('T', time.hour),
        (':', time.minute),
        (':', time.second),
    ];
    for (mark, value) in parts {
        out.extend([
            mark,
            char::from(b'0' + (value / 10) as u8),
            char::from(b'0' + (value % 10) as u8),
        ]);
    }
    out.push('.');
    push_padded(
        out,
        time.milli * 10_i64.pow(finer.count as u32) + i64::from(finer.value),
        3 + finer.count,
    );
    if hours == 0 {
        out.push('Z')
    } else {
        push_offset(out, hours as i32 * 60)
    }
}

pub fn instant_text(millis: i64) -> String {
    let mut text = String::with_capacity(24);
    push_instant(&mut text, millis, FinerDigits::NONE);
    text
}

/// A day as people say it: `7 February 2021`.
pub fn day_in_words(millis: i64) -> String {
    let date = Civil::from_millis(millis);
    format!(
        "{} {} {}",
        date.day,
        MONTHS[date.month as usize - 1],
        date.year
    )
}

/// The length of one of Arrow's units.
pub fn nanos_in(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    }
}

/// A count of some unit as milliseconds, and the nanoseconds past the last of them.
#[inline]
pub fn split_count(count: i64, nanos_per_count: i64) -> (i64, u32) {
    match nanos_per_count {
        1 => (
            count.div_euclid(1_000_000),
            count.rem_euclid(1_000_000) as u32,
        ),
        1000 => (count.div_euclid(1000), count.rem_euclid(1000) as u32 * 1000),
        _ => (count.saturating_mul(nanos_per_count / 1_000_000), 0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_jiff_on_every_day() {
        let mut date = jiff::civil::date(1, 1, 1);
        for days in SUPPORTED.start / DAY..SUPPORTED.end / DAY {
            let year = date.year().into();
            let month = date.month().into();
            let day = date.day().into();
            assert_eq!(days_from_civil(year, month, day), days);
            assert_eq!(
                Civil::from_days(days),
                Civil {
                    year,
                    month,
                    day,
                    ..Civil::default()
                }
            );
            assert_eq!(days_in_month(year, month), i64::from(date.days_in_month()));
            assert_eq!(
                weekday(days),
                i64::from(date.weekday().to_monday_zero_offset())
            );
            let week = date.iso_week_date();
            assert_eq!(iso_week(days), (week.year().into(), week.week().into()));
            date = date.tomorrow().unwrap_or(date);
        }
    }

    #[test]
    fn prints_instants_before_1970() {
        assert_eq!(instant_text(-250), "1969-12-31T23:59:59.750Z");
    }
}
