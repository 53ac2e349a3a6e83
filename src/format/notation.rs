//! Reads and writes stampsift's own notation. The build script shares this file.

use super::pattern::{Field, Length, Pattern, Token};

const NUMBERS: [(&str, Field); 11] = [
    ("yyyy", Field::Year),
    ("yy", Field::ShortYear),
    ("q", Field::Quarter),
    ("mm", Field::Month),
    ("ww", Field::Week),
    ("u", Field::WeekdayNumber),
    ("jjj", Field::DayOfYear),
    ("dd", Field::Day),
    ("HH", Field::Hour),
    ("MM", Field::Minute),
    ("SS", Field::Second),
];

const WORDS: [(&str, Token); 13] = [
    ("gg", Token::Era),
    (
        "yyy",
        Token::Number {
            field: Field::Year,
            min: 3,
            max: 3,
            padded: true,
        },
    ),
    (
        "M",
        Token::Number {
            field: Field::Minute,
            min: 1,
            max: 2,
            padded: false,
        },
    ),
    (
        "S",
        Token::Number {
            field: Field::Second,
            min: 1,
            max: 2,
            padded: false,
        },
    ),
    ("fff", Token::MILLIS_COUNT),
    ("mmmm", Token::MonthName(Length::Long)),
    ("mmm", Token::MonthName(Length::Short)),
    ("dddd", Token::WeekdayName(Length::Long)),
    ("ddd", Token::WeekdayName(Length::Short)),
    ("zzz", Token::Zone),
    ("z", Token::Offset),
    ("Z", Token::Offset),
    ("T", Token::Literal('T')),
];

/// What to make of an unquoted letter that is no token.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StrayLetters {
    Refuse,
    Literal,
}

pub fn parse(text: &str, stray: StrayLetters) -> Result<Pattern, String> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut rest = text.trim();
    let mut depth = 0_i32;
    while let Some(first) = rest.chars().next() {
        let run = leading_run(rest);
        let after_day = tokens
            .iter()
            .rev()
            .find(|token| **token != Token::Open)
            .and_then(|token| token.field());
        let (token, used) = if first == '\'' {
            rest = read_quoted(rest, &mut tokens)?;
            continue;
        } else if rest.starts_with("AM") {
            (Token::Meridiem, 2)
        } else if rest.starts_with("th") && after_day == Some(Field::Day) {
            (Token::Ordinal, 2)
        } else if let Some((_, field)) = NUMBERS.iter().find(|(word, _)| *word == run) {
            (Token::fixed(*field), run.len())
        } else if let Some((_, token)) = WORDS.iter().find(|(word, _)| *word == run) {
            (*token, run.len())
        } else if first == 's' && run.len() <= 9 {
            let digits = run.len() as u8;
            (
                Token::digits(Field::Fraction, if depth > 0 { 1 } else { digits }, digits),
                run.len(),
            )
        } else if first == '[' || first == ']' {
            depth += if first == '[' { 1 } else { -1 };
            (
                if first == '[' {
                    Token::Open
                } else {
                    Token::Close
                },
                1,
            )
        } else if "ymdHMSs".contains(first)
            || first.is_ascii_alphabetic() && stray == StrayLetters::Refuse
        {
            return Err(format!("\"{run}\" is no token"));
        } else {
            (Token::text(first), first.len_utf8())
        };
        push(&mut tokens, token);
        rest = &rest[used..];
    }
    let mut pattern = Pattern::new(tokens);
    pattern.relax_widths(&[Field::Day, Field::Month, Field::Hour]);
    if pattern.tokens.contains(&Token::Era) {
        pattern.relax_widths(&[Field::ShortYear]);
    }
    pattern.check()?;
    Ok(pattern)
}

/// The first character of `text` and its repeats.
pub fn leading_run(text: &str) -> &str {
    let first = text.chars().next();
    &text[..text
        .find(|character| Some(character) != first)
        .unwrap_or(text.len())]
}

/// Adds a token; a space after a space adds nothing.
pub fn push(tokens: &mut Vec<Token>, token: Token) {
    if token != Token::Space || tokens.last() != Some(&Token::Space) {
        tokens.push(token);
    }
}

/// Reads `'text'`, in which `''` is an apostrophe, and returns what follows it.
pub fn read_quoted<'a>(text: &'a str, tokens: &mut Vec<Token>) -> Result<&'a str, String> {
    if let Some(rest) = text.strip_prefix("''") {
        tokens.push(Token::Literal('\''));
        return Ok(rest);
    }
    let mut rest = &text[1..];
    loop {
        let (inside, after) = rest.split_once('\'').ok_or("a quote is not closed")?;
        for character in inside.chars() {
            push(tokens, Token::text(character));
        }
        let Some(more) = after.strip_prefix('\'') else {
            return Ok(after);
        };
        tokens.push(Token::Literal('\''));
        rest = more;
    }
}

/// Writes tokens with `spell`, and puts quotes around the literals that `needs_quotes` picks.
pub fn join(
    tokens: &[Token],
    needs_quotes: fn(char) -> bool,
    mut spell: impl FnMut(Token) -> String,
) -> String {
    let mut text = String::new();
    let mut quoted = false;
    for token in tokens {
        let wants_quotes = match token {
            Token::Literal('\'') => quoted,
            Token::Literal(character) => {
                needs_quotes(*character) || quoted && character.is_alphabetic()
            }
            _ => false,
        };
        if wants_quotes != quoted {
            text.push('\'');
            quoted = wants_quotes;
        }
        match token {
            Token::Literal('\'') => text.push_str("''"),
            Token::Literal(character) => text.push(*character),
            Token::Space => text.push(' '),
            Token::Open => text.push('['),
            Token::Close => text.push(']'),
            other => text.push_str(&spell(*other)),
        }
    }
    text + if quoted { "'" } else { "" }
}

pub fn write(tokens: &[Token]) -> String {
    let needs_quotes = |character: char| {
        character != 'T' && character.is_ascii_alphabetic() || "[]%".contains(character)
    };
    join(tokens, needs_quotes, |token| {
        match (WORDS.iter().find(|(_, listed)| *listed == token), token) {
            (Some((word, _)), _) => (*word).into(),
            (
                _,
                Token::Number {
                    field: Field::Fraction,
                    max,
                    ..
                },
            ) => "s".repeat(max.into()),
            (_, Token::Number { field, .. }) => NUMBERS
                .iter()
                .find(|(_, listed)| *listed == field)
                .map_or("", |(word, _)| word)
                .into(),
            (_, Token::Meridiem) => "AM".into(),
            (_, Token::Ordinal) => "th".into(),
            _ => String::new(),
        }
    })
}
