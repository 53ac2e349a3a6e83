//! Fields that spaces part.

use std::ops::Range;

/// The end of the field at `start`: the next space or tab that is outside quotes and, if asked, brackets.
// PERF: it is asked for every field, and most are plain.
#[inline(always)]
pub fn field_end(line: &[u8], start: usize, heeds_brackets: bool) -> usize {
    let closed = match line.get(start) {
        Some(b'"') => closing_mark(line, start, b'"'),
        Some(b'[') if heeds_brackets => closing_mark(line, start, b']'),
        _ => None,
    };
    if let Some(at) = closed {
        return at + 1;
    }
    let len = line[start..]
        .iter()
        .position(|byte| matches!(byte, b' ' | b'\t'));
    len.map_or(line.len(), |len| start + len)
}

/// The place of the `closer` that ends the field at `start`.
fn closing_mark(line: &[u8], start: usize, closer: u8) -> Option<usize> {
    let is_escaped = |at: usize| {
        line[..at]
            .iter()
            .rev()
            .take_while(|byte| **byte == b'\\')
            .count()
            % 2
            == 1
    };
    let closes = |at: &usize| {
        !is_escaped(*at)
            && line
                .get(at + 1)
                .is_none_or(|next| matches!(next, b' ' | b'\t'))
    };
    memchr::memchr_iter(closer, &line[start + 1..])
        .map(|at| start + 1 + at)
        .find(closes)
}

/// The fields of a line that runs of spaces and tabs part.
pub fn spaced_fields(line: &str, heeds_brackets: bool) -> impl Iterator<Item = Range<usize>> {
    let (line, mut end) = (line.as_bytes(), 0);
    std::iter::from_fn(move || {
        let start = end
            + line[end..]
                .iter()
                .position(|byte| !matches!(byte, b' ' | b'\t'))?;
        end = field_end(line, start, heeds_brackets);
        Some(start..end)
    })
}
