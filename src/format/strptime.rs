//! Reads and writes strptime patterns, with the common glibc, Python and chrono extensions.

use super::notation::push;
use super::pattern::{Field, Length, Pattern, Token};

const POSIX_CENTURY_START: u16 = 1969;

pub fn parse(text: &str) -> Result<Pattern, String> {
    let mut reader = DirectiveParser::default();
    reader.read(text.trim())?;
    if reader.twelve_hour && !reader.tokens.contains(&Token::Meridiem) {
        return Err("%I needs %p, or the half of the day would be a guess".into());
    }
    let mut pattern = Pattern {
        tokens: reader.tokens,
        century_start: Some(POSIX_CENTURY_START),
        any_name_length: true,
        ..Pattern::default()
    };
    pattern.relax_widths(&[
        Field::Day,
        Field::Month,
        Field::Hour,
        Field::Minute,
        Field::Second,
        Field::DayOfYear,
    ]);
    pattern.check()?;
    Ok(pattern)
}

/// Gathers the tokens of a pattern, some of whose directives stand for several.
#[derive(Default)]
struct DirectiveParser {
    tokens: Vec<Token>,
    twelve_hour: bool,
}

impl DirectiveParser {
    fn read(&mut self, mut rest: &str) -> Result<(), String> {
        while let Some((literal, directive)) = rest.split_once('%') {
            for character in literal.chars() {
                push(&mut self.tokens, Token::text(character));
            }
            let from_letter =
                directive.trim_start_matches(|c: char| c.is_ascii_digit() || "-_.:#^".contains(c));
            let letter = from_letter
                .chars()
                .next()
                .ok_or("it ends in the middle of a % directive")?;
            self.directive(&directive[..directive.len() - from_letter.len()], letter)?;
            rest = &from_letter[letter.len_utf8()..];
        }
        for character in rest.chars() {
            push(&mut self.tokens, Token::text(character));
        }
        Ok(())
    }

    fn directive(&mut self, flags: &str, letter: char) -> Result<(), String> {
        self.twelve_hour |= matches!(letter, 'I' | 'l');
        let number =
            |field: Field| match flags.contains(['-', '_']) || matches!(letter, 'e' | 'k' | 'l') {
                true if field.width() < 4 => Token::unpadded(field),
                _ => Token::fixed(field),
            };
        let token = match letter {
            'Y' | 'G' => number(Field::Year),
            'y' => Token::fixed(Field::ShortYear),
            'q' => number(Field::Quarter),
            'm' => number(Field::Month),
            'V' => number(Field::Week),
            'u' => number(Field::WeekdayNumber),
            'j' => number(Field::DayOfYear),
            'd' | 'e' => number(Field::Day),
            'H' | 'I' | 'k' | 'l' => number(Field::Hour),
            'M' => number(Field::Minute),
            'S' => number(Field::Second),
            'L' => Token::digits(Field::Fraction, 3, 3),
            'f' | 'N' => return self.fraction(flags),
            'b' | 'h' => Token::MonthName(Length::Short),
            'B' => Token::MonthName(Length::Long),
            'a' => Token::WeekdayName(Length::Short),
            'A' => Token::WeekdayName(Length::Long),
            'p' | 'P' => Token::Meridiem,
            'z' => Token::Offset,
            'Z' => Token::Zone,
            'n' | 't' => Token::Space,
            '%' => Token::Literal('%'),
            'F' => return self.read("%Y-%m-%d"),
            'D' => return self.read("%m/%d/%y"),
            'T' => return self.read("%H:%M:%S"),
            'R' => return self.read("%H:%M"),
            'r' => return self.read("%I:%M:%S %p"),
            's' => return Err("%s stands alone, or as %s.%f".into()),
            other => return Err(format!("%{other} is not supported")),
        };
        push(&mut self.tokens, token);
        Ok(())
    }

    fn fraction(&mut self, flags: &str) -> Result<(), String> {
        let digits = match flags.trim_start_matches('.') {
            // Unpadded marks "any fraction", which prints as six digits.
            "" => Token::Number {
                field: Field::Fraction,
                min: 1,
                max: 9,
                padded: false,
            },
            count => match count.parse() {
                Ok(count @ 1..=9) => Token::digits(Field::Fraction, count, count),
                _ => return Err(format!("%{flags}f does not give 1 to 9 digits")),
            },
        };
        match flags {
            "." => self
                .tokens
                .extend([Token::Open, Token::Literal('.'), digits, Token::Close]),
            _ if flags.starts_with('.') => self.tokens.extend([Token::Literal('.'), digits]),
            _ => self.tokens.push(digits),
        }
        Ok(())
    }
}

/// The pattern for Python's `strptime`, if it has one.
pub fn write(pattern: &Pattern) -> Option<String> {
    const MOST_FRACTION_DIGITS: u8 = 6;
    if pattern.has(Field::Week) && !pattern.has(Field::WeekdayNumber) {
        return None;
    }
    let mut text = String::new();
    for token in &pattern.tokens {
        text.push_str(match token {
            &Token::MILLIS_COUNT => return None,
            Token::Number { max, .. } if *max > MOST_FRACTION_DIGITS => return None,
            Token::Number { field, .. } => match field {
                Field::Year if pattern.has(Field::Week) => "%G",
                Field::Year => "%Y",
                Field::ShortYear => "%y",
                Field::Quarter => return None,
                Field::Month => "%m",
                Field::Week => "%V",
                Field::WeekdayNumber => "%u",
                Field::DayOfYear => "%j",
                Field::Day => "%d",
                Field::Hour if pattern.tokens.contains(&Token::Meridiem) => "%I",
                Field::Hour => "%H",
                Field::Minute => "%M",
                Field::Second => "%S",
                Field::Fraction => "%f",
            },
            Token::MonthName(Length::Short) => "%b",
            Token::MonthName(Length::Long) => "%B",
            Token::WeekdayName(Length::Short) => "%a",
            Token::WeekdayName(Length::Long) => "%A",
            Token::Meridiem => "%p",
            Token::Offset => "%z",

            Token::Space => " ",
            Token::Literal('%') => "%%",
            Token::Literal(character) => {
                text.push(*character);
                continue;
            }
            Token::Zone | Token::Era | Token::Ordinal | Token::Open | Token::Close => return None,
        });
    }
    Some(text)
}
