//! Fields that spaces part.

use std::ops::Range;

use crate::kernel::fields::Span;

/// The places of a line's fields, from the left.
pub trait Fields: Iterator<Item = Range<usize>> + Clone {}

impl<Places: Iterator<Item = Range<usize>> + Clone> Fields for Places {}

/// The fields that the kernel has found.
pub fn scanned_fields(spans: &[Span]) -> impl Fields {
    spans
        .iter()
        .map(|[start, end]| *start as usize..*end as usize)
}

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
pub fn spaced_fields(line: &str, heeds_brackets: bool) -> impl Fields {
    let line = line.as_bytes();
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end
            + line[end..]
                .iter()
                .position(|byte| !matches!(byte, b' ' | b'\t'))?;
        end = field_end(line, start, heeds_brackets);
        Some(start..end)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::fields::{Enclosing, scan_lines};
    use crate::syntax::lines::line_ranges;

    #[test]
    fn the_kernel_finds_the_same_lines_and_fields() {
        let pieces = [
            " ",
            " ",
            "\t",
            "a",
            "é=",
            "0123456789abcdefghij",
            " \"b  [c\" ",
            " [d e] ",
            " \"\" ",
            "\n",
            "\r\n",
            "\r",
            "\"",
            "[",
            "]",
            "\\",
        ];
        let mut random = fastrand::Rng::with_seed(41);
        let mut long_lines_with_quotes = 0;
        for _ in 0..20_000 {
            let usable = random.usize(9..=pieces.len());
            let text: String = (0..random.usize(..60))
                .map(|_| pieces[random.usize(..usable)])
                .collect();
            let (enclosing, heeds_brackets) = if random.bool() {
                (Enclosing::QuotesAndBrackets, true)
            } else {
                (Enclosing::Quotes, false)
            };
            let mut expected_lines = line_ranges(text.as_bytes(), 0);
            let outcome = scan_lines::<()>(text.as_bytes(), enclosing, |scanned| {
                let expected = expected_lines.next().ok_or(())?;
                let line = text[expected.clone()].trim_end_matches(['\r', '\n']);
                assert_eq!(scanned.range, expected.start..expected.start + line.len());
                assert_eq!(scanned.quote_count, line.matches('"').count());
                if let Some(spans) = scanned.fields {
                    let expected = spaced_fields(line, heeds_brackets);
                    assert!(scanned_fields(spans).eq(expected), "{line:?}");
                    long_lines_with_quotes += usize::from(line.len() > 64 && line.contains('"'));
                }
                Ok(())
            });
            assert_eq!((outcome, expected_lines.next()), (Ok(()), None));
        }
        assert!(long_lines_with_quotes > 2000, "{long_lines_with_quotes}");
    }
}
