//! The plain parser: the oracle for the kernels, and the source of every reason in a message.

use super::trace::{self, Mismatch, Span, Trace, ZoneText};
use crate::civil::{self, DAY, HOUR, MINUTE, MONTHS, WEEKDAYS};
use crate::error::quoted;
use crate::format::catalogue::{self, ENTRIES, MAX_READINGS, Strength, Tier};
use crate::format::pattern::{Field, Length, Pattern, Token};
use crate::kernel::mark;
use crate::zone::abbreviation::Meaning;
use crate::zone::{MAX_OFFSET_HOURS, Zone};

pub const DEFAULT_CENTURY_START: u16 = 1950;

/// The settings that bear on what a value means.
#[derive(Clone, Copy, Debug)]
pub struct Context {
    pub century_start: Option<u16>,
    pub zone: &'static Zone,
}

impl Default for Context {
    fn default() -> Context {
        Context { century_start: None, zone: Zone::utc() }
    }
}

/// A parsed value: an instant if `mark` has an offset, else wall-clock time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub millis: i64,
    pub mark: u32,
}

/// Why a value is no timestamp. It allocates nothing until it is put in words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Mismatch(Mismatch),
    OutOfRange(&'static str, i64),
    NoSuchDay { year: i64, month: i64, day: i64 },
    TwelveHourClock(i64),
    WrongWeekday { days: i64 },
    ImplausibleYear(i64),
}

impl Reason {
    pub fn in_words(self, value: &str) -> String {
        match self {
            Reason::Mismatch(Mismatch { at, expected }) => match (value[at..].trim_end(), expected) {
                (rest, None) => format!("{} is left over at the end", quoted(rest)),
                ("", Some(token)) => format!("it ends where {} should be", wanted(token)),
                (rest, Some(token)) => format!("expected {} at {}", wanted(token), quoted(rest)),
            },
            Reason::OutOfRange(field, number) => format!("there is no {field} {number}"),
            Reason::NoSuchDay { year, month, day } => format!("{} {year} has no day {day}", MONTHS[month as usize - 1]),
            Reason::TwelveHourClock(hour) => format!("there is no hour {hour} with AM or PM"),
            Reason::WrongWeekday { days } => {
                format!("{} is a {}", civil::day_in_words(days * DAY), WEEKDAYS[civil::weekday(days) as usize])
            }
            Reason::ImplausibleYear(year) => format!("the year {year} is implausible for a detected format"),
        }
    }
}

fn wanted(token: Token) -> String {
    match token {
        Token::Number { field, min, max, .. } if min == max => format!("the {max}-digit {}", field.name()),
        Token::Number { field, .. } => format!("the {}", field.name()),
        Token::MonthName(Length::Short) => "a month's short name".into(),
        Token::MonthName(Length::Long) => "a month's name".into(),
        Token::WeekdayName(_) => "a weekday".into(),
        Token::Meridiem => "AM or PM".into(),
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
    pub abbreviation: Meaning,
    pub named_zone: Option<&'static Zone>,
}

impl Recipe {
    pub fn new(pattern: &Pattern, value: &str, context: Context) -> Result<Recipe, Mismatch> {
        let (trace, spelling) = trace::trace(pattern, value)?;
        let (mut abbreviation, mut named_zone) = (Meaning::default(), None);
        match trace.zone {
            ZoneText::Abbreviation(span) => abbreviation = Meaning::of(&value[span.range()], context.zone),
            ZoneText::Name(span) => named_zone = Zone::find(&value[span.range()]),
            _ => {}
        }
        let century_start = context.century_start.or(trace.century_start).unwrap_or(DEFAULT_CENTURY_START).into();
        Ok(Recipe { trace, spelling, strength: Strength::Sure, century_start, abbreviation, named_zone })
    }

    /// By the first of `patterns` that the value's shape fits; else the mismatch that got furthest.
    pub fn of_first(patterns: &[Pattern], value: &str, context: Context) -> Result<Recipe, Mismatch> {
        let mut furthest: Option<Mismatch> = None;
        for pattern in patterns {
            match Recipe::new(pattern, value, context) {
                Ok(recipe) => return Ok(recipe),
                Err(mismatch) if furthest.is_none_or(|best| mismatch.at > best.at) => furthest = Some(mismatch),
                Err(_) => {}
            }
        }
        Err(furthest.unwrap_or_default())
    }

    pub fn evaluate(&self, value: &[u8]) -> Result<Stamp, Reason> {
        let read =
            |span: Span| value[span.range()].iter().fold(0, |number, digit| number * 10 + i64::from(digit - b'0'));
        let get = |field: Field| self.trace.has(field).then(|| read(self.trace.span(field)));
        let days = self.days(get)?;
        if self.trace.weekdays != 0 && self.spelling.has_day() && self.trace.weekdays & (1 << civil::weekday(days)) == 0
        {
            return Err(Reason::WrongWeekday { days });
        }
        let (time, is_floored) = self.time(get)?;
        let wall = days * DAY + time;

        let mut mark = if self.trace.has(Field::Hour) { mark::HAS_TIME } else { 0 };
        mark |= if is_floored { mark::FLOORED } else { 0 };
        let offset = match self.trace.zone {
            ZoneText::None => return Ok(Stamp { millis: wall, mark }),
            ZoneText::Offset { negative, hours, minutes } => {
                let hours = within("offset hour", read(hours), 0, MAX_OFFSET_HOURS.into())?;
                let minutes = hours * 60 + within("offset minute", read(minutes), 0, 59)?;
                Some(if negative { -minutes } else { minutes })
            }
            ZoneText::Abbreviation(_) => self.abbreviation.at(wall).map(i64::from),
            ZoneText::Name(_) => None,
        };
        Ok(match (offset, self.named_zone) {
            (Some(minutes), _) => {
                Stamp { millis: wall - minutes * MINUTE, mark: mark | mark::with_offset(minutes as i32) }
            }
            (None, Some(zone)) => Stamp { millis: wall, mark: mark | mark::NAMED_ZONE | u32::from(zone.id) },
            (None, None) => Stamp { millis: wall, mark: mark | mark::UNKNOWN_ZONE },
        })
    }

    fn days(&self, get: impl Fn(Field) -> Option<i64>) -> Result<i64, Reason> {
        let in_century = |short: i64| self.century_start + (short - self.century_start).rem_euclid(100);
        let year = within("year", get(Field::Year).or(get(Field::ShortYear).map(in_century)).unwrap_or(1970), 1, 9999)?;
        let days = if let Some(week) = get(Field::Week) {
            let first = civil::iso_year_start(year);
            let week = within("week", week, 1, (civil::iso_year_start(year + 1) - first) / 7)?;
            first + (week - 1) * 7 + within("weekday", get(Field::WeekdayNumber).unwrap_or(1), 1, 7)? - 1
        } else if let Some(day) = get(Field::DayOfYear) {
            civil::days_from_civil(year, 1, within("day of the year", day, 1, 365 + i64::from(civil::is_leap(year)))?)
        } else {
            let quarter = within("quarter", get(Field::Quarter).unwrap_or(1), 1, 4)?;
            let month = get(Field::Month).or(self.trace.month_by_name().map(i64::from)).unwrap_or(quarter * 3 - 2);
            let (month, day) = (within("month", month, 1, 12)?, get(Field::Day).unwrap_or(1));
            if day < 1 || day > civil::days_in_month(year, month) {
                return Err(Reason::NoSuchDay { year, month, day });
            }
            civil::days_from_civil(year, month, day)
        };
        if self.is_plausible(year) { Ok(days) } else { Err(Reason::ImplausibleYear(year)) }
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
            Strength::Weak => crate::kernel::USUAL_YEARS.contains(&(year as i32)),
        }
    }

    /// Milliseconds since midnight, and whether finer digits were dropped.
    fn time(&self, get: impl Fn(Field) -> Option<i64>) -> Result<(i64, bool), Reason> {
        let minute = within("minute", get(Field::Minute).unwrap_or(0), 0, 59)?;
        let second = within("second", get(Field::Second).unwrap_or(0), 0, 60)?.min(59);
        let nanos = get(Field::Fraction).unwrap_or(0) * 10_i64.pow(9 - self.trace.span(Field::Fraction).len as u32);
        let hour = match (get(Field::Hour).unwrap_or(0), self.trace.is_pm) {
            (hour @ 1..=12, Some(is_pm)) => hour % 12 + if is_pm { 12 } else { 0 },
            (hour, Some(_)) => return Err(Reason::TwelveHourClock(hour)),
            (24, None) if minute + second + nanos == 0 => 24,
            (hour, None) => within("hour", hour, 0, 23)?,
        };
        Ok((hour * HOUR + minute * MINUTE + second * 1000 + nanos / 1_000_000, nanos % 1_000_000 != 0))
    }
}

fn within(field: &'static str, number: i64, least: i64, most: i64) -> Result<i64, Reason> {
    if (least..=most).contains(&number) { Ok(number) } else { Err(Reason::OutOfRange(field, number)) }
}

pub fn parse(patterns: &[Pattern], value: &str, context: Context) -> Result<Stamp, Reason> {
    Recipe::of_first(patterns, value, context).map_err(Reason::Mismatch)?.evaluate(value.as_bytes())
}

/// The catalogue's layout for a value's shape, and a recipe for each reading of it that has one.
pub struct Fit {
    pub layout: u8,
    pub recipes: [Option<Recipe>; MAX_READINGS],
}

impl Fit {
    pub fn of(value: &str, context: Context) -> Option<Fit> {
        let mut fit: Option<Fit> = None;
        for tier in Tier::ALL {
            for index in tier.candidates(value) {
                let entry = &ENTRIES[index];
                let reading = usize::from(entry.reading);
                if fit.as_ref().is_some_and(|fit| fit.layout != entry.layout || fit.recipes[reading].is_some()) {
                    continue;
                }
                let Ok(mut recipe) = Recipe::new(catalogue::pattern(index), value, context) else { continue };
                // `2020.1` is a number that may have lost a zero: January or October.
                if !recipe.spelling.has_day() && entry.strength == Strength::Weak && recipe.trace.is_unpadded() {
                    continue;
                }
                // `OUT-12` and `GEN-01` are more often codes than Portuguese or Italian months.
                let is_foreign = recipe.trace.month_name.is_some_and(|name| !name.is_english && name.long_month == 0);
                let is_code = is_foreign && entry.strength == Strength::Period;
                recipe.strength = if is_code { Strength::Weak } else { entry.strength };
                fit.get_or_insert(Fit { layout: entry.layout, recipes: Default::default() }).recipes[reading] =
                    Some(recipe);
            }
            let readings = |fit: &Fit| catalogue::LAYOUTS[usize::from(fit.layout)].readings.len();
            if fit.as_ref().is_some_and(|fit| fit.recipes.iter().flatten().count() == readings(fit)) {
                break;
            }
        }
        fit
    }

    /// The readings under which the value is a real date.
    pub fn valid<'a>(&'a self, value: &'a str) -> impl Iterator<Item = (&'a Recipe, Stamp)> {
        self.recipes.iter().flatten().filter_map(|recipe| Some((recipe, recipe.evaluate(value.as_bytes()).ok()?)))
    }
}
