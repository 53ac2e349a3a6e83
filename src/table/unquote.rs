//! Takes the quotes and escapes off a field of delimited text.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::kernel::appender::Appender;
use crate::kernel::lanes::{LANE, Lanes};
use crate::kernel::syntax::CsvSyntax;

/// [`unquote`] for a field of `data`, a lane at a time where it is a usual one.
#[inline(always)]
pub fn unquote_with(
    lanes: impl Lanes,
    data: &[u8],
    field: Range<usize>,
    syntax: CsvSyntax,
    out: &mut Vec<u8>,
) {
    if !unquote_short(lanes, data, field.clone(), syntax, out)
        && !unquote_long(lanes, data, field.clone(), syntax, out)
    {
        unquote(&data[field], syntax, out);
    }
}

/// [`unquote`] for the usual short field. False, with nothing written, for any other.
#[inline(always)]
fn unquote_short(
    lanes: impl Lanes,
    data: &[u8],
    field: Range<usize>,
    syntax: CsvSyntax,
    out: &mut Vec<u8>,
) -> bool {
    let start =
        field.start + usize::from(syntax.padded && !field.is_empty() && data[field.start] == b' ');
    let (len, Some(bytes), Some(quote)) = (
        field.end - start,
        data[start..].first_chunk::<LANE>(),
        syntax.quote,
    ) else {
        return false;
    };
    if len >= LANE || bytes[0] <= b' ' && len > 0 {
        return false;
    }
    let in_cell = (1 << len) - 1;
    let quotes = lanes.find(bytes, quote) & in_cell;
    let ends = 1 | (in_cell + 1) >> 1;
    let is_quoted = quotes & 1 == 1;
    let is_escaped = syntax.backslash && lanes.find(bytes, b'\\') & in_cell != 0;
    let mut inner = select_unpredictable(is_quoted, quotes ^ ends, 0);
    let skipped = usize::from(is_quoted);
    // Each first quote of a pair must have its second, before the closing one.
    let firsts = lanes.parities(inner.into()) as u32 & inner;
    if is_quoted & (is_escaped | (len < 2) | (inner & ends != 0) | (firsts | firsts << 1 != inner))
    {
        return false;
    }
    let mut out = Appender::to(out);
    let mut from = skipped;
    inner = firsts;
    while inner != 0 {
        let pair = inner.trailing_zeros() as usize;
        out.push_span(data, start + from, pair - from);
        from = pair + 1;
        inner = inner & (inner - 1);
    }
    out.push_span(data, start + from, len - skipped - from);
    true
}

/// [`unquote`] for a long field between quotes, with none but doubled ones inside. False, with
/// nothing written, for any other.
#[inline(always)]
fn unquote_long(
    lanes: impl Lanes,
    data: &[u8],
    field: Range<usize>,
    syntax: CsvSyntax,
    out: &mut Vec<u8>,
) -> bool {
    let (written, Some(quote), [first, .., last]) = (out.len(), syntax.quote, &data[field.clone()])
    else {
        return false;
    };
    if syntax.backslash || *first != quote || *last != quote {
        return false;
    }
    let mut text = Appender::to(out);
    let mut at = field.start + 1;
    let end = field.end - 1;
    while let Some(bytes) = data[at..].first_chunk::<LANE>() {
        let len = (lanes.find(bytes, quote).trailing_zeros() as usize).min(end - at);
        text.push_first(bytes, len);
        at += len;
        if at == end {
            return true;
        } else if len < LANE {
            if at + 1 == end || data[at + 1] != quote {
                break;
            }
            text.push(&[quote]);
            at += 2;
        }
    }
    drop(text);
    out.truncate(written);
    false
}

/// Appends a field's text without its quotes and escapes. A field that only starts with a quoted
/// part (`"Hi" she said`) is kept whole, so that nothing is lost.
#[inline]
pub fn unquote(field: &[u8], syntax: CsvSyntax, out: &mut Vec<u8>) {
    let field = if syntax.padded {
        field.trim_ascii_start()
    } else {
        field
    };
    let inner = syntax.quote.and_then(|quote| {
        Some((
            quote,
            field
                .strip_prefix(&[quote])?
                .trim_ascii_end()
                .strip_suffix(&[quote])?,
        ))
    });
    let Some((quote, mut rest)) = inner else {
        return out.extend_from_slice(field);
    };
    let start = out.len();
    let escape = if syntax.backslash { b'\\' } else { quote };
    // PERF: `memchr` takes longer to start than a short field takes to read.
    let find = |rest: &[u8]| {
        if rest.len() < 32 {
            rest.iter().position(|byte| [quote, escape].contains(byte))
        } else {
            memchr::memchr2(quote, escape, rest)
        }
    };
    while let Some(at) = find(rest) {
        match rest.get(at + 1) {
            Some(&next) if next == quote || next == escape && rest[at] == escape => {
                out.extend_from_slice(&rest[..at]);
                out.push(next);
                rest = &rest[at + 2..];
            }
            _ if rest[at] == quote => {
                out.truncate(start);
                return out.extend_from_slice(field);
            }
            _ => {
                out.extend_from_slice(&rest[..=at]);
                rest = &rest[at + 1..];
            }
        }
    }
    out.extend_from_slice(rest);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::cpu::with_lanes;

    #[test]
    fn lanes_unquote_as_the_plain_loop_does() {
        let mut random = fastrand::Rng::with_seed(17);
        let mut with_pairs = 0;
        for _ in 0..100_000 {
            let syntax = CsvSyntax {
                separator: b',',
                quote: Some(b'"'),
                backslash: random.bool(),
                padded: random.bool(),
            };
            let inner: String = (0..random.usize(..20))
                .map(|_| ["a", "bcdefgh", "\"\"", "\"\"", "\"", " ", "\\"][random.usize(..7)])
                .collect();
            let field = format!(
                "{}{inner}{}",
                ["", "\"", " \""][random.usize(..3)],
                ["", "\""][random.usize(..2)]
            );
            let data = format!("{field}{}", "\" ".repeat(LANE));
            let mut found = Vec::new();
            let mut expected = Vec::new();
            with_lanes!(|lanes| unquote_with(
                lanes,
                data.as_bytes(),
                0..field.len(),
                syntax,
                &mut found
            ));
            unquote(field.as_bytes(), syntax, &mut expected);
            with_pairs += usize::from(expected.len() + 3 < field.len());
            assert_eq!(found, expected, "{field}");
        }
        assert!(with_pairs > 1000, "{with_pairs}");
    }
}
