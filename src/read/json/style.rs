//! Whether a text is JSON, and how its values follow each other.

use serde::de::IgnoredAny;

use super::records::{Style, is_comment};
use crate::read::text::format::TextStart;

/// For text that starts like JSON: its style, and where its first value is.
pub fn style_of(text: TextStart<'_>) -> Option<(Style, usize)> {
    let mut rest = text.all[text.start..].trim_ascii_start();
    while is_comment(rest) {
        rest = rest[memchr::memchr2(b'\n', b'\r', rest)?..].trim_ascii_start();
    }
    // The first line may be a damaged one.
    let is_record = |line: &[u8]| line.starts_with(b"{") && line.trim_ascii_end().ends_with(b"}");
    let has_record_line = || filled_lines(rest).take(2).any(is_record);
    let style = match (rest.first()?, rest[1..].trim_ascii_start().first()) {
        (b'[', Some(b'{' | b']' | b'[') | None) => Style::Array,
        (b'[', _) if is_one_value(rest, text.is_whole) => Style::Array,
        (b'{', Some(b'"' | b'}')) if has_record_line() && !spans_lines(rest, text.is_whole) => {
            Style::Lines
        }
        (b'{', Some(b'"' | b'}')) => Style::Sequence,
        _ => return None,
    };
    Some((style, text.all.len() - rest.len()))
}

fn filled_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines = text.split(|byte| matches!(byte, b'\n' | b'\r'));
    lines.filter(|line| !line.trim_ascii().is_empty())
}

/// `[1, 2]` is a list, and `[1] started` a line of a log.
fn is_one_value(text: &[u8], is_whole: bool) -> bool {
    let starts_with_null = text[1..].trim_ascii_start().strip_prefix(b"null");
    starts_with_null.is_some_and(|rest| rest.trim_ascii_start().starts_with(b","))
        || serde_json::from_slice::<IgnoredAny>(text)
            .map_or_else(|error| error.is_eof() && !is_whole, |_| true)
}

/// Whether the first value goes on beyond its line. A line that was cut takes in the next, but no third.
fn spans_lines(text: &[u8], is_whole: bool) -> bool {
    const MOST_LINES_OF_A_CUT_ONE: usize = 3;
    let mut values = serde_json::Deserializer::from_slice(text).into_iter::<IgnoredAny>();
    match values.next() {
        Some(Err(error)) if error.is_eof() && !is_whole => true,
        Some(Err(error)) => {
            let passed = text.split(|byte| *byte == b'\n').take(error.line());
            passed.filter(|line| !line.trim_ascii().is_empty()).count() > MOST_LINES_OF_A_CUT_ONE
        }
        _ => filled_lines(&text[..values.byte_offset()]).nth(1).is_some(),
    }
}
