//! The plain parser: the oracle for the kernels, and the source of every reason in a message.

use super::calendars::{days_from_persian, years_ahead};
use super::trace::{self, Mismatch, Trace, ZoneText};
use crate::base::cells::Stamp;
use crate::base::civil::{self, DAY, HOUR, MINUTE, MONTHS, WEEKDAYS};
use crate::base::limits::USUAL_YEARS;
use crate::base::mark::Mark;
use crate::base::wording::quoted;
use crate::format::catalogue::{self, ENTRIES, MAX_READINGS, Strength, Tier};
use crate::format::pattern::{Field, Length, Pattern, Token};
use crate::settings::values::Calendar;
use crate::zone::abbreviation::AbbreviationMeaning;
use crate::zone::database::Zone;
use crate::zone::statement;

pub const DEFAULT_CENTURY_START: u16 = 1950;

/// The settings that bear on what a value means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ParseContext {
    pub century_start: Option<u16>,
    pub zone: &'static Zone,
    pub calendar: Calendar,
    /// Offsets will be undone from the mark, which holds only their minutes.
    pub ignores_offsets: bool,
}

impl Default for ParseContext {
    fn default() -> ParseContext {
        ParseContext {
            century_start: None,
            zone: Zone::utc(),
            calendar: Calendar::Gregorian,
            ignores_offsets: false,
        }
    }
}

/// Why a value is no timestamp. It allocates nothing until it is put in words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Mismatch(Mismatch),
    OutOfRange(&'static str, i64),
    NoSuchDay {
        year: i64,
        month: i64,
        day: i64,
    },
    TwelveHourClock(i64),
    WrongWeekday {
        days: i64,
    },
    ImplausibleYear(i64),
    /// Three digits are a year only in the calendar minguo.
    ThreeDigitYear(i64),
    NoSuchPersianDay,
}

impl Reason {
    pub fn in_words(self, value: &str) -> String {
        match self {
            Reason::Mismatch(Mismatch { at, expected }) => match (value[at..].trim_end(), expected)
            {
                (rest, None) => format!("{} is left over at the end", quoted(rest)),
                ("", Some(token)) => format!("it ends where {} should be", wanted(token)),
                (rest, Some(token)) => format!("expected {} at {}", wanted(token), quoted(rest)),
            },
            Reason::OutOfRange(field, number) => format!("there is no {field} {number}"),
            Reason::NoSuchDay { year, month, day } => {
                format!("{} {year} has no day {day}", MONTHS[month as usize - 1])
            }
            Reason::TwelveHourClock(hour) => format!("there is no hour {hour} with AM or PM"),
            Reason::WrongWeekday { days } => {
                format!(
                    "the weekday is wrong: {} is a {}",
                    civil::day_in_words(days * DAY),
                    WEEKDAYS[civil::weekday(days) as usize]
                )
            }
            Reason::ThreeDigitYear(year) => format!("the year {year} has only three digits"),
            Reason::NoSuchPersianDay => "there is no such day in the Persian calendar".into(),
            Reason::ImplausibleYear(year) => {
                format!("the year {year} is implausible for a detected format")
            }
        }
    }
}

fn wanted(token: Token) -> String {
    match token {
        Token::Number {
            field, min, max, ..
        } if min == max => format!("the {max}-digit {}", field.name()),
        Token::Number { field, .. } => format!("the {}", field.name()),
        Token::MonthName(Length::Short) => "a month's short name".into(),
        Token::MonthName(Length::Long) => "a month's name".into(),
        Token::WeekdayName(_) => "a weekday".into(),
        Token::Meridiem => "AM or PM".into(),
        Token::Era => "a Japanese era".into(),
        Token::Ordinal => "st, nd, rd or th".into(),
        Token::Offset | Token::Zone => "Z or an offset".into(),
        Token::Literal(character) => quoted(&character.to_string()),
        Token::Space | Token::Open | Token::Close => "a space".into(),
    }
}

/// A trace with all that is needed to turn any value of its shape into a [`Stamp`].
#[derive(Clone, Debug)]
pub struct Recipe {
    pub trace: Trace,
    /// The pattern that the shape spells.
    pub spelling: Pattern,
    pub strength: Strength,
    pub century_start: i64,
    pub abbreviation: AbbreviationMeaning,
    pub named_zone: Option<&'static Zone>,
    pub context: ParseContext,
}

impl Recipe {
    pub fn new(pattern: &Pattern, value: &str, context: ParseContext) -> Result<Recipe, Mismatch> {
        let (trace, spelling) = trace::trace(pattern, value)?;
        let mut abbreviation = AbbreviationMeaning::default();
        let mut named_zone = None;
        match trace.zone {
            ZoneText::Abbreviation(span) => {
                abbreviation = AbbreviationMeaning::of(&value[span.range()], context.zone)
            }
            ZoneText::Name(span) => named_zone = statement::in_value(&value[span.range()]),
            _ => {}
        }
        let century_start = context
            .century_start
            .or(trace.century_start)
            .unwrap_or(DEFAULT_CENTURY_START)
            .into();
        Ok(Recipe {
            trace,
            spelling,
            strength: Strength::Sure,
            century_start,
            abbreviation,
            named_zone,
            context,
        })
    }

    /// By the first of `patterns` that the value's shape fits; else the mismatch that got furthest.
    pub fn of_first(
        patterns: &[Pattern],
        value: &str,
        context: ParseContext,
    ) -> Result<Recipe, Mismatch> {
        let mut furthest: Option<Mismatch> = None;
        for pattern in patterns {
            match Recipe::new(pattern, value, context) {
                Ok(recipe) => return Ok(recipe),
                Err(mismatch) if furthest.is_none_or(|best| mismatch.at > best.at) => {
                    furthest = Some(mismatch)
                }
                Err(_) => {}
            }
        }
        Err(furthest.unwrap_or_default())
    }

    pub fn evaluate(&self, value: &[u8]) -> Result<Stamp, Reason> {
        let get = |field: Field| {
            self.trace
                .has(field)
                .then(|| self.trace.span(field).number(value))
        };
        let days = self.days(get)?;
        if self.trace.weekdays != 0
            && self.spelling.has_day()
            && self.trace.weekdays & (1 << civil::weekday(days)) == 0
        {
            return Err(Reason::WrongWeekday { days });
        }
        let (time, nanos) = self.time(get)?;
        let wall = days * DAY + time;

        let mark = Mark::HAS_TIME.when(self.trace.has(Field::Hour));
        let offset_seconds = match self.trace.zone {
            ZoneText::None => return Ok(Stamp::new(wall, nanos, mark)),
            ZoneText::Offset(offset) => {
                let seconds = offset
                    .in_seconds(value)
                    .map_err(|(field, number)| Reason::OutOfRange(field, number))?;
                Some(if self.context.ignores_offsets {
                    seconds / 60 * 60
                } else {
                    seconds
                })
            }
            ZoneText::Abbreviation(_) => self
                .abbreviation
                .at(wall)
                .map(|minutes| i64::from(minutes) * 60),
            ZoneText::Name(_) => None,
        };
        Ok(match (offset_seconds, self.named_zone) {
            (Some(seconds), _) => Stamp::new(
                wall - seconds * 1000,
                nanos,
                mark | Mark::of_offset(seconds as i32 / 60),
            ),
            (None, Some(zone)) => Stamp::new(wall, nanos, mark | Mark::of_named_zone(zone.id)),
            (None, None) => Stamp::new(wall, nanos, mark | Mark::UNKNOWN_ZONE),
        })
    }

    /// Whether the value has hour 24 or second 60, which other languages' parsers refuse or read differently.
    pub fn overflows_clock(&self, value: &[u8]) -> bool {
        self.trace.span(Field::Hour).number(value) == 24
            || self.trace.span(Field::Second).number(value) == 60
    }

    /// The Gregorian year, or the one that the calendar's own year mostly overlaps.
    fn year(&self, get: impl Fn(Field) -> Option<i64>) -> Result<i64, Reason> {
        let calendar = self.context.calendar;
        let ahead = years_ahead(self.context.calendar);
        let year = match (
            self.trace.era_start,
            get(Field::Year),
            get(Field::ShortYear),
        ) {
            (Some(first), _, of_era) => {
                first - 1 + within("year of an era", of_era.unwrap_or(1), 1, 99)?
            }
            (_, Some(year), _)
                if self.trace.span(Field::Year).len == 3 && calendar != Calendar::Minguo =>
            {
                return Err(Reason::ThreeDigitYear(year));
            }
            (_, Some(year), _) => year - ahead,
            (_, _, Some(short)) if calendar == Calendar::Minguo => short - ahead,
            (_, _, Some(short)) => {
                self.century_start + (short - ahead - self.century_start).rem_euclid(100)
            }
            _ => 1970,
        };
        within("year", year, 1, 9999)
    }

    fn days(&self, get: impl Fn(Field) -> Option<i64>) -> Result<i64, Reason> {
        let year = self.year(&get)?;
        let days = if self.context.calendar == Calendar::Persian
            && !self.spelling.date_span().is_empty()
        {
            let month = get(Field::Month).ok_or(Reason::NoSuchPersianDay)?;
            days_from_persian(
                year + years_ahead(Calendar::Persian),
                month,
                get(Field::Day).unwrap_or(1),
            )
            .filter(|days| civil::SUPPORTED.contains(&(days * DAY)))
            .ok_or(Reason::NoSuchPersianDay)?
        } else if let Some(week) = get(Field::Week) {
            let first = civil::iso_year_start(year);
            let week = within(
                "week",
                week,
                1,
                (civil::iso_year_start(year + 1) - first) / 7,
            )?;
            first
                + (week - 1) * 7
                + within("weekday", get(Field::WeekdayNumber).unwrap_or(1), 1, 7)?
                - 1
        } else if let Some(day) = get(Field::DayOfYear) {
            civil::days_from_civil(
                year,
                1,
                within(
                    "day of the year",
                    day,
                    1,
                    365 + i64::from(civil::is_leap(year)),
                )?,
            )
        } else {
            let quarter = within("quarter", get(Field::Quarter).unwrap_or(1), 1, 4)?;
            let month = get(Field::Month)
                .or(self.trace.month_by_name().map(i64::from))
                .unwrap_or(quarter * 3 - 2);
            let month = within("month", month, 1, 12)?;
            let day = get(Field::Day).unwrap_or(1);
            if day < 1 || day > civil::days_in_month(year, month) {
                return Err(Reason::NoSuchDay { year, month, day });
            }
            civil::days_from_civil(year, month, day)
        };
        if self.is_plausible(year) {
            Ok(days)
        } else {
            Err(Reason::ImplausibleYear(year))
        }
    }

    fn is_plausible(&self, year: i64) -> bool {
        let is_whole_date = self.trace.has(Field::Day) && !self.trace.has(Field::Hour);
        match self.strength {
            Strength::Sure => true,
            _ if self.trace.has(Field::ShortYear) => true,
            Strength::Period => (1500..=2200).contains(&year),
            // The years 1 and 9999 are the usual sentinels.
            Strength::Weak if self.trace.has(Field::Day) && [1, 9999].contains(&year) => true,
            Strength::Weak if is_whole_date => (1700..=2200).contains(&year),
            Strength::Weak => USUAL_YEARS.contains(&(year as i32)),
        }
    }

    /// Milliseconds since midnight, and the nanoseconds past the last of them.
    fn time(&self, get: impl Fn(Field) -> Option<i64>) -> Result<(i64, u32), Reason> {
        let minute = within("minute", get(Field::Minute).unwrap_or(0), 0, 59)?;
        let second = within("second", get(Field::Second).unwrap_or(0), 0, 60)?.min(59);
        let digits = if self.trace.counts_millis {
            3
        } else {
            self.trace.span(Field::Fraction).len as u32
        };
        let nanos = get(Field::Fraction).unwrap_or(0) * 10_i64.pow(9 - digits);
        let hour = match (get(Field::Hour).unwrap_or(0), self.trace.is_pm) {
            (hour @ 1..=12, Some(is_pm)) => hour % 12 + if is_pm { 12 } else { 0 },
            (hour, Some(_)) => return Err(Reason::TwelveHourClock(hour)),
            (24, None) if self.trace.starts_day_at_24 => 0,
            (24, None) if minute + second + nanos == 0 => 24,
            (hour, None) => within("hour", hour, 0, 23)?,
        };
        Ok((
            hour * HOUR + minute * MINUTE + second * 1000 + nanos / 1_000_000,
            (nanos % 1_000_000) as u32,
        ))
    }
}

#[inline]
pub fn within(field: &'static str, number: i64, least: i64, most: i64) -> Result<i64, Reason> {
    if (least..=most).contains(&number) {
        Ok(number)
    } else {
        Err(Reason::OutOfRange(field, number))
    }
}

pub fn parse(patterns: &[Pattern], value: &str, context: ParseContext) -> Result<Stamp, Reason> {
    Recipe::of_first(patterns, value, context)
        .map_err(Reason::Mismatch)?
        .evaluate(value.as_bytes())
}

/// The catalogue's layout for a value's shape, and a recipe for each reading of it that has one.
pub struct CatalogueMatch {
    pub layout: u8,
    pub recipes: [Option<Recipe>; MAX_READINGS],
}

impl CatalogueMatch {
    pub fn of(value: &str, context: ParseContext) -> Option<CatalogueMatch> {
        let mut fit: Option<CatalogueMatch> = None;
        for tier in Tier::ALL {
            for index in tier.candidates(value) {
                let entry = &ENTRIES[index];
                let reading = usize::from(entry.reading);
                if fit
                    .as_ref()
                    .is_some_and(|fit| fit.layout != entry.layout || fit.recipes[reading].is_some())
                {
                    continue;
                }
                let Ok(mut recipe) = Recipe::new(catalogue::pattern(index), value, context) else {
                    continue;
                };
                // `2020.1` is a number that may have lost a zero: January or October.
                if !recipe.spelling.has_day()
                    && entry.strength == Strength::Weak
                    && recipe.trace.is_unpadded()
                {
                    continue;
                }
                // After a date, `-09` or `-1200` is more often the rest of a code than an offset.
                if !recipe.trace.has(Field::Hour) && recipe.trace.has_offset_without_colon(value) {
                    continue;
                }
                // `OUT-12` and `GEN-01` are more often codes than Portuguese or Italian months.
                let is_foreign = recipe
                    .trace
                    .month_name
                    .is_some_and(|name| !name.is_english && name.long_month == 0);
                let is_code = is_foreign && entry.strength == Strength::Period;
                recipe.strength = if is_code {
                    Strength::Weak
                } else {
                    entry.strength
                };
                fit.get_or_insert(CatalogueMatch {
                    layout: entry.layout,
                    recipes: Default::default(),
                })
                .recipes[reading] = Some(recipe);
            }
            let readings =
                |fit: &CatalogueMatch| catalogue::LAYOUTS[usize::from(fit.layout)].readings.len();
            if fit
                .as_ref()
                .is_some_and(|fit| fit.recipes.iter().flatten().count() == readings(fit))
            {
                break;
            }
        }
        fit
    }

    /// Whether a value is a real date under some reading.
    pub fn is_timestamp(value: &str) -> bool {
        CatalogueMatch::of(value, ParseContext::default())
            .is_some_and(|found| found.valid(value).next().is_some())
    }

    /// The readings under which the value is a real date.
    pub fn valid<'a>(&'a self, value: &'a str) -> impl Iterator<Item = (&'a Recipe, Stamp)> {
        self.recipes
            .iter()
            .flatten()
            .filter_map(|recipe| Some((recipe, recipe.evaluate(value.as_bytes()).ok()?)))
    }
}
