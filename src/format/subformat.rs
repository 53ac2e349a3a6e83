//! The shorter patterns that a pattern also accepts.

use super::catalogue;
use super::notation;
use super::pattern::{Field, Pattern, Token};

/// `pattern` cut short after each field and fraction digit, longest first, without itself.
pub fn subformats(pattern: &Pattern) -> Vec<Pattern> {
    let tokens = &pattern.tokens;
    let date = pattern.date_span();
    let Some(last_field) = tokens.iter().rposition(|token| token.field().is_some()) else {
        return Vec::new();
    };
    let hour = tokens
        .iter()
        .position(|token| token.field() == Some(Field::Hour));
    if date.is_empty() || hour.is_some_and(|hour| hour < date.end) || tokens.contains(&Token::Open)
    {
        return Vec::new();
    }
    let is_closer = |token: &Token| *token == Token::Meridiem || token.is_zone();
    if tokens[..last_field].iter().any(|token| token.is_zone()) {
        return Vec::new();
    }
    let tail = &tokens[last_field + 1..];
    let has_literal_offset = pattern.literal_offset().is_some();
    let closing = if has_literal_offset || tail.iter().any(is_closer) {
        tail
    } else {
        &[]
    };
    let needs_hour = has_literal_offset || tokens.iter().any(is_closer);

    let mut cuts = Vec::new();
    for end in (0..=last_field)
        .rev()
        .filter(|end| tokens[*end].field().is_some())
    {
        let is_allowed = if needs_hour {
            hour.is_some_and(|hour| hour <= end)
        } else {
            end + 1 >= date.end || catalogue::is_period(&notation::write(&tokens[..=end]))
        };
        if !is_allowed {
            continue;
        }
        let endings = match tokens[end] {
            Token::Number {
                field: Field::Fraction,
                max,
                padded: true,
                ..
            } => (1..=max)
                .rev()
                .map(|digits| Token::digits(Field::Fraction, digits, digits))
                .collect(),
            other => vec![other],
        };
        for ending in endings {
            cuts.push(Pattern::new([&tokens[..end], &[ending], closing].concat()));
        }
    }
    cuts.retain(|cut| cut != pattern);
    cuts
}
