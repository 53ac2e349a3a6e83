//! Reads and writes the patterns of Java's `DateTimeFormatter`, which Spark uses too.

use super::notation::{join, leading_run, push, read_quoted};
use super::pattern::{Field, Length, Pattern, Token};

pub fn parse(text: &str) -> Result<Pattern, String> {
    let mut tokens = Vec::new();
    let mut rest = text.trim();
    let mut twelve_hour = false;
    let mut starts_day_at_24 = false;
    while let Some(first) = rest.chars().next() {
        if first == '\'' {
            rest = read_quoted(rest, &mut tokens)?;
            continue;
        }
        let run = if first.is_ascii_alphabetic() {
            leading_run(rest)
        } else {
            &rest[..first.len_utf8()]
        };
        let number = |field: Field| match run.len() {
            1 => Token::unpadded(field),
            _ => Token::fixed(field),
        };
        twelve_hour |= first == 'h';
        starts_day_at_24 |= first == 'k';
        let token = match (first, run.len()) {
            ('y' | 'u' | 'Y', 2) => Token::fixed(Field::ShortYear),
            ('y' | 'u' | 'Y', 1 | 4) => Token::fixed(Field::Year),
            ('Q' | 'q', 1) => number(Field::Quarter),
            ('M' | 'L', 1 | 2) => number(Field::Month),
            ('M' | 'L', 3) => Token::MonthName(Length::Short),
            ('M' | 'L', 4) => Token::MonthName(Length::Long),
            ('w', 1 | 2) => number(Field::Week),
            ('e', 1) => number(Field::WeekdayNumber),
            // Beside a month, `DD` can only mean what it does in SQL and Moment.js.
            ('D', 1 | 2) if text.contains('M') => number(Field::Day),
            ('D', 1 | 3) => number(Field::DayOfYear),
            ('d', 1 | 2) => number(Field::Day),
            ('E', 1..=3) => Token::WeekdayName(Length::Short),
            ('E', 4) => Token::WeekdayName(Length::Long),
            ('H' | 'h' | 'k', 1 | 2) => number(Field::Hour),
            ('m', 1 | 2) => number(Field::Minute),
            ('s', 1 | 2) => number(Field::Second),
            // Spark reads up to that many digits.
            ('S', digits @ 1..=9) => Token::digits(Field::Fraction, 1, digits as u8),
            ('a', 1 | 2) | ('A', 1) => Token::Meridiem,
            ('X' | 'x', 1..=5) | ('Z', 1..=3 | 5) => Token::Offset,
            ('z', 1..=4) | ('V', 2) | ('O', 1 | 4) | ('Z', 4) => Token::Zone,
            ('T', 1) => Token::Literal('T'),
            ('[', _) => Token::Open,
            (']', _) => Token::Close,
            _ if first.is_ascii_alphabetic() => return Err(format!("\"{run}\" is not supported")),
            _ => Token::text(first),
        };
        push(&mut tokens, token);
        rest = &rest[run.len()..];
    }
    if twelve_hour && !tokens.contains(&Token::Meridiem) {
        return Err("\"h\" needs \"a\", or the half of the day would be a guess".into());
    }
    // A quoted 'Z' is text to Java, but the values that it matches say UTC, and that must not be dropped.
    if let Some(last @ Token::Literal('Z')) = tokens.last_mut() {
        *last = Token::Offset;
    }
    let pattern = Pattern {
        starts_day_at_24,
        ..Pattern::new(tokens)
    };
    pattern.check()?;
    Ok(pattern)
}

/// The Java pattern, if there is one, with `offset` for the zone. `unpadded` tells that some values have one-digit
/// fields. Weeks have none, as Java counts them by the locale.
pub fn write(pattern: &Pattern, unpadded: bool, offset: &str) -> Option<String> {
    let is_foreign = |token: &Token| {
        matches!(
            token,
            Token::Ordinal | Token::Era | Token::Zone | &Token::MILLIS_COUNT
        )
    };
    if pattern.tokens.iter().any(is_foreign)
        || pattern.has(Field::Week)
        || pattern.has(Field::Quarter)
    {
        return None;
    }
    let needs_quotes =
        |character: char| character.is_ascii_alphabetic() || "[]{}#".contains(character);
    Some(join(&pattern.tokens, needs_quotes, |token| match token {
        Token::Number {
            field, min, max, ..
        } => {
            let letter = match field {
                Field::Year | Field::ShortYear => "y",
                Field::Quarter => "Q",
                Field::Month => "M",
                Field::Week => "w",
                Field::WeekdayNumber => "e",
                Field::DayOfYear => "D",
                Field::Day => "d",
                Field::Hour if pattern.tokens.contains(&Token::Meridiem) => "h",
                Field::Hour => "H",
                Field::Minute => "m",
                Field::Second => "s",
                Field::Fraction => "S",
            };
            letter.repeat(
                if unpadded && field != Field::Fraction {
                    min
                } else {
                    max
                }
                .into(),
            )
        }
        Token::MonthName(Length::Short) => "MMM".into(),
        Token::MonthName(Length::Long) => "MMMM".into(),
        Token::WeekdayName(Length::Short) => "EEE".into(),
        Token::WeekdayName(Length::Long) => "EEEE".into(),
        Token::Meridiem => "a".into(),
        _ => offset.into(),
    }))
}
