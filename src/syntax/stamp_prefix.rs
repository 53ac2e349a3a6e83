//! The timestamp that some text starts with, where nothing marks its end.

use crate::base::memo::Memo;
use crate::base::offset::leading_digits;
use crate::format::catalogue::Strength;
use crate::format::pattern::Field;
use crate::parse::reference::{CatalogueMatch, ParseContext, Recipe};
use crate::parse::shapes::by_shape;
use crate::parse::trace::ZoneText;
use crate::zone::abbreviation;

const LONGEST: usize = 64;

/// Whether a text that has the shape of a date is two cells, as `3    Mar 13` and `2024-03-13    7` are. Only a clock
/// or a year stands so far from the rest of its date, unless all of its parts do.
pub fn spans_columns(text: &str) -> bool {
    /// Two spaces may pad a month or a day, but not after this many bytes.
    const SHORTEST_DATE: usize = 8;
    let bytes = text.as_bytes();
    let is_gutter = |at: &usize| match &bytes[at - 1..] {
        [b' ', ..] => false,
        [_, b'\t', ..] | [_, b' ', b' ', b' ', ..] => true,
        [_, b' ', b' ', ..] => *at >= SHORTEST_DATE,
        _ => false,
    };
    let mut gutters = (1..bytes.len()).filter(is_gutter);
    let (Some(at), None) = (gutters.next(), gutters.next()) else {
        return false;
    };
    let has_year_after = leading_digits(bytes[at..].trim_ascii_start()) >= 4;
    bytes[at - 1].is_ascii_digit() && !has_year_after && !text.contains(':')
}

/// Whether `text` is a timestamp and no more. A number after a date is no hour, and a word after a clock no zone.
fn is_whole_timestamp(text: &str) -> bool {
    let is_tight = |recipe: &Recipe| {
        let trace = &recipe.trace;
        let zone = text[recipe.trace.zone_span.range()].trim();
        let is_zone_sure = match trace.zone {
            ZoneText::None => true,
            ZoneText::Offset(offset) => {
                !zone.contains([' ', '(', '['])
                    && (offset.hours.len == 0
                        || offset.minutes.len > 0
                        || !text[..text.len() - zone.len()].ends_with(' '))
            }
            ZoneText::Abbreviation(_) => abbreviation::is_listed(zone),
            ZoneText::Name(_) => recipe.named_zone.is_some(),
        };
        let has_sure_clock = !trace.has(Field::Hour)
            || trace.has(Field::Minute)
                && (text.contains([':', 'T'])
                    || trace.has(Field::Second) && !trace.has(Field::Year));
        let ends_in_lone_letter = trace.is_pm.is_some() && matches!(text.as_bytes(), [.., b' ', _]);
        let is_date = recipe.strength == Strength::Sure
            || trace.has(Field::Second) && trace.has(Field::ShortYear) && text.contains(' ');
        is_date && is_zone_sure && has_sure_clock && !ends_in_lone_letter
    };
    let work_out = || {
        CatalogueMatch::of(text, ParseContext::default())
            .is_some_and(|found| found.recipes.iter().flatten().any(is_tight))
    };
    thread_local!(static KNOWN: Memo<bool> = Memo::default());
    // In `Etc/GMT+3` the digits decide whether it is a zone.
    if text.contains("/GMT") {
        work_out()
    } else {
        KNOWN.with(|known| by_shape(known, text, work_out))
    }
}

/// Whether a timestamp may end just before `rest`.
#[inline]
pub fn is_boundary(rest: &[u8]) -> bool {
    match rest {
        [] | [b':'] | [b' ' | b'\t' | b']' | b'[' | b'|' | b'\n' | b'\r', ..] => true,
        [b':' | b',' | b';', next, ..] => *next == b' ' || next.is_ascii_alphabetic(),
        _ => false,
    }
}

/// The length of the longest timestamp at the start of `text`.
pub fn timestamp_len(text: &str) -> Option<usize> {
    timestamp_lens(text).next_back()
}

/// PERF: the shortest is found at once, while words after a timestamp take long to be ruled out as its zone.
pub fn starts_with_timestamp(text: &str) -> bool {
    timestamp_lens(text).next().is_some()
}

/// From the shortest on.
fn timestamp_lens(text: &str) -> impl DoubleEndedIterator<Item = usize> {
    let has_digit = text.bytes().take(20).any(|byte| byte.is_ascii_digit());
    let may_start = has_digit && !text.starts_with([' ', '\t', '[']);
    (6..=text.len().min(LONGEST)).filter(move |end| {
        may_start
            && is_boundary(&text.as_bytes()[*end..])
            && !text[..*end].ends_with([' ', '\t'])
            && !spans_columns(&text[..*end])
            && is_whole_timestamp(&text[..*end])
    })
}
