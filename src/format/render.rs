//! Prints an instant in a pattern.

use super::names::ERAS;
use super::pattern::{Field, Length, Pattern, Token};
use crate::base::civil::{self, Civil, MONTHS, WEEKDAYS};

/// Appends the wall-clock time of `instant`, and `nanos` more, at `offset_seconds` east of UTC.
pub fn render(pattern: &Pattern, instant: i64, nanos: u32, offset_seconds: i32, out: &mut String) {
    // A printed offset has no seconds, so the clock follows the rounded one and the instant survives.
    let prints_offset = pattern.tokens.iter().any(|token| token.is_zone());
    let offset = if prints_offset {
        offset_seconds / 60 * 60
    } else {
        offset_seconds
    };
    let wall = instant.saturating_add(i64::from(offset) * 1000);
    let time = Time {
        civil: Civil::from_millis(wall),
        days: wall.div_euclid(civil::DAY),
        nanos,
        offset,
        pattern,
    };
    let mut index = 0;
    while let Some(token) = pattern.tokens.get(index) {
        if *token == Token::Open && time.is_omitted(index) {
            index = pattern.after_group(index);
            continue;
        }
        time.write(*token, out);
        index += 1;
    }
}

/// A wall-clock time that is being printed.
struct Time<'a> {
    nanos: u32,
    civil: Civil,
    days: i64,
    offset: i32,
    pattern: &'a Pattern,
}

impl Time<'_> {
    /// The name and first year of the Japanese era.
    fn era(&self) -> (&'static str, i64) {
        let today = (self.civil.year, self.civil.month, self.civil.day);
        let (name, _, (year, ..)) = ERAS
            .into_iter()
            .rfind(|(.., first_day)| *first_day <= today)
            .unwrap_or(ERAS[0]);
        (name, year)
    }

    fn value(&self, field: Field) -> i64 {
        let Civil {
            year,
            month,
            day,
            hour,
            minute,
            second,
            milli,
        } = self.civil;
        let year = if self.pattern.has(Field::Week) {
            civil::iso_week(self.days).0
        } else {
            year
        };
        match field {
            Field::Year => year,
            Field::ShortYear if self.pattern.tokens.contains(&Token::Era) => {
                year - self.era().1 + 1
            }
            Field::ShortYear => year.rem_euclid(100),
            Field::Quarter => (month + 2) / 3,
            Field::Month => month,
            Field::Week => civil::iso_week(self.days).1,
            Field::WeekdayNumber => civil::weekday(self.days) + 1,
            Field::DayOfYear => self.days - civil::days_from_civil(year, 1, 1) + 1,
            Field::Day => day,
            Field::Hour => hour,
            Field::Minute => minute,
            Field::Second => second,
            Field::Fraction => milli * 1_000_000 + i64::from(self.nanos),
        }
    }

    /// Whether the optional part at `open` says nothing that its absence would not.
    fn is_omitted(&self, open: usize) -> bool {
        let tokens = &self.pattern.tokens;
        let group = &tokens[open..self.pattern.after_group(open)];
        let is_fraction = |token: &Token| token.field() == Some(Field::Fraction);
        if group.iter().any(is_fraction) && tokens[..open].iter().any(is_fraction) {
            return true;
        }
        let is_first_value = |token: &Token| match token.field() {
            Some(field @ (Field::Hour | Field::Minute | Field::Second | Field::Fraction)) => {
                self.value(field) == 0
            }
            Some(Field::Year | Field::ShortYear) => false,
            Some(field) => self.value(field) == 1,
            None if token.is_zone() => self.offset == 0,
            None => true,
        };
        // A part that only separates two numbers has to stay, or they would run together.
        let is_number = |token: Option<&Token>| matches!(token, Some(Token::Number { .. }));
        let separates =
            is_number(tokens[..open].last()) && is_number(tokens.get(open + group.len()));
        // With the hour printed on a twelve-hour clock, AM or PM must be printed too.
        let needs_meridiem = group.contains(&Token::Meridiem)
            && !group.iter().any(|t| t.field() == Some(Field::Hour));
        group.iter().all(is_first_value) && !separates && !needs_meridiem
    }

    fn write(&self, token: Token, out: &mut String) {
        let name = |full: &'static str, length| {
            if length == Length::Short {
                &full[..3]
            } else {
                full
            }
        };
        match token {
            Token::MILLIS_COUNT => civil::push_padded(out, self.civil.milli, 1),
            Token::Era => out.push_str(self.era().0),
            Token::Number {
                field: Field::Fraction,
                max,
                padded,
                ..
            } => {
                let digits = if padded { u32::from(max) } else { 6 };
                civil::push_padded(
                    out,
                    self.value(Field::Fraction) / 10_i64.pow(9 - digits),
                    digits as usize,
                );
            }
            Token::Number {
                field, max, padded, ..
            } => {
                let value = match field {
                    Field::Hour if self.pattern.tokens.contains(&Token::Meridiem) => {
                        (self.civil.hour + 11) % 12 + 1
                    }
                    Field::Hour if self.pattern.starts_day_at_24 && self.civil.hour == 0 => 24,
                    _ => self.value(field),
                };
                civil::push_padded(out, value, if padded { max.into() } else { 1 });
            }
            Token::MonthName(length) => {
                out.push_str(name(MONTHS[self.civil.month as usize - 1], length))
            }
            Token::WeekdayName(length) => {
                out.push_str(name(WEEKDAYS[civil::weekday(self.days) as usize], length))
            }
            Token::Meridiem => out.push_str(if self.civil.hour < 12 { "AM" } else { "PM" }),
            Token::Ordinal => out.push_str(match self.civil.day {
                1 | 21 | 31 => "st",
                2 | 22 => "nd",
                3 | 23 => "rd",
                _ => "th",
            }),
            Token::Offset | Token::Zone if self.offset == 0 => out.push('Z'),
            Token::Offset | Token::Zone => civil::push_offset(out, self.offset / 60),
            Token::Space => out.push(' '),
            Token::Literal(character) => out.push(character),
            Token::Open | Token::Close => {}
        }
    }
}
