//! Finds the stretches of a text that name a zone.

use std::ops::Range;

use super::abbreviation;
use super::database::Zone;
use super::names::ZoneName;
use super::offsets::{OffsetUnit, size_in_minutes};
use super::tokens::{Kind, Token};

const AREAS: [&str; 8] = [
    "Africa",
    "America",
    "Asia",
    "Atlantic",
    "Australia",
    "Europe",
    "Pacific",
    "Etc",
];
/// Short names of a zone with both its seasons. The P is for "prevailing".
const REGIONS: [(&[&str], &str); 4] = [
    (&["ET", "EPT"], "America/New_York"),
    (&["CT", "CPT"], "America/Chicago"),
    (&["MT", "MPT"], "America/Denver"),
    (&["PT", "PPT"], "America/Los_Angeles"),
];

/// How a zone is named.
#[derive(Clone, Copy)]
pub enum Named {
    /// `Europe/Berlin`.
    Database(&'static Zone),
    Name(ZoneName),
    /// `ET`.
    Region(&'static Zone),
    /// `UTC+2` or `+02:00`, in minutes.
    Offset(i32),
    Abbreviation,
    Utc,
    /// It starts as a zone does, and ends as none.
    Garbled,
}

/// Some tokens that name a zone.
#[derive(Clone)]
pub struct Mention {
    pub tokens: Range<usize>,
    pub named: Named,
}

/// With `expects_zone`, a signed number is an offset wherever it stands.
pub fn mentions(text: &str, tokens: &[Token<'_>], expects_zone: bool) -> Vec<Mention> {
    let mut all = Vec::new();
    let mut at = 0;
    while at < tokens.len() {
        let rest = &tokens[at..];
        let opens_bracket =
            rest[0].bracket > 0 && (at == 0 || tokens[at - 1].bracket != rest[0].bracket);
        let has_minutes = rest.get(1).is_some_and(|number| number.text.contains(':'));
        let bare_offset =
            || signed(rest).filter(|_| expects_zone && at == 0 || opens_bracket && has_minutes);
        let found = in_database(text, rest)
            .or_else(|| by_name(text, rest))
            .or_else(|| from_utc(rest))
            .or_else(bare_offset)
            .or_else(|| abbreviated(rest));
        let len = found.map_or(1, |(len, _)| len);
        all.extend(found.map(|(_, named)| Mention {
            tokens: at..at + len,
            named,
        }));
        at += len;
    }
    all
}

/// The number of tokens that were taken, and what they name.
type Found = Option<(usize, Named)>;

fn in_database(text: &str, tokens: &[Token<'_>]) -> Found {
    const MOST_TOKENS: usize = 10;
    let first = &tokens[0];
    if !text[first.span.end..].starts_with('/') {
        return None;
    }
    let zone_of = |len: usize| {
        let name = &text[first.span.start..tokens[len - 1].span.end];
        Some((
            len,
            Named::Database(Zone::find(name).or_else(|| Zone::find(&name.replace(' ', "_")))?),
        ))
    };
    let misspelt = || (first.is_any_of(&AREAS) && tokens.len() > 1).then_some((2, Named::Garbled));
    (2..=tokens.len().min(MOST_TOKENS))
        .rev()
        .find_map(zone_of)
        .or_else(misspelt)
}

fn by_name(text: &str, tokens: &[Token<'_>]) -> Found {
    let first = tokens.first().filter(|first| first.kind == Kind::Word)?;
    let words = |len: usize| &text[first.span.start..tokens[len - 1].span.end];
    let known = (1..=tokens.len())
        .take_while(|len| ZoneName::may_start_with(words(*len)))
        .count();
    // The last two words of a Windows name in summer are in no list.
    let lens = (1..=tokens.len().min(known + 2))
        .rev()
        .filter(|len| known > 0 && tokens[len - 1].kind != Kind::Sign);
    lens.into_iter()
        .find_map(|len| Some((len, Named::Name(ZoneName::find(words(len))?))))
}

fn from_utc(tokens: &[Token<'_>]) -> Found {
    let (first, rest) = tokens.split_first()?;
    if !first.is_any_of(&["UTC", "GMT", "Zulu"]) {
        return None;
    }
    let number = rest
        .first()
        .filter(|next| next.kind == Kind::Number && next.bracket == first.bracket);
    Some(match (signed(rest), number) {
        (Some((len, named)), _) => (len + 1, named),
        (_, Some(number)) if size_in_minutes(number.text) == Some(0) || number.text == "24" => {
            (2, Named::Utc)
        }
        (_, Some(_)) => (2, Named::Garbled),
        _ => (1, Named::Utc),
    })
}

/// A sign and a size: `+5.5`, `-03:30`, `plus 2`, `+5h30` or `+120 min`.
fn signed(tokens: &[Token<'_>]) -> Found {
    let [sign, number, rest @ ..] = tokens else {
        return None;
    };
    let is_east = sign.is_east().filter(|_| number.kind == Kind::Number)?;
    let is_in_scope = |token: &&Token<'_>| token.bracket == number.bracket;
    let unit = rest
        .first()
        .filter(is_in_scope)
        .and_then(|word| OffsetUnit::named(word.text));
    let minutes_at = |at: usize| {
        rest.get(at)
            .filter(is_in_scope)
            .filter(|next| next.kind == Kind::Number)
    };
    let with_minutes =
        |minutes: &Token<'_>| size_in_minutes(&format!("{}:{}", number.text, minutes.text));
    let (len, size) = match (unit, minutes_at(0), minutes_at(1)) {
        (Some(OffsetUnit::Hours), _, Some(minutes)) => (4, with_minutes(minutes)),
        (Some(OffsetUnit::Hours), ..) => (3, size_in_minutes(number.text)),
        (Some(unit), ..) => (3, unit.minutes_in(number.text)),
        (None, Some(minutes), _) => (3, with_minutes(minutes)),
        (None, None, _) => (2, size_in_minutes(number.text)),
    };
    let offset = |size: i32| Named::Offset(if is_east { size } else { -size });
    Some((len, size.map_or(Named::Garbled, offset)))
}

fn abbreviated(tokens: &[Token<'_>]) -> Found {
    let word = &tokens[0];
    let region = REGIONS.iter().find(|(names, _)| word.is_any_of(names));
    match region {
        Some((_, zone)) => Some((1, Named::Region(Zone::find(zone)?))),
        None => abbreviation::is_listed(word.text).then_some((1, Named::Abbreviation)),
    }
}
