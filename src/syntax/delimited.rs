//! Where the fields of delimited text end, also after a quote that never closes.
//!
//! A quoted field may hold line breaks only if its closing quote also ends the field. Otherwise its opening quote is a
//! stray one: the field stops at the end of its line, and the next line starts afresh.

use std::borrow::Cow;
use std::ops::Range;

use super::lines::{has_line_end, is_line_end, last_line_end};
use crate::kernel::split::BreakIndex;
use crate::kernel::syntax::{CsvSyntax, State};
use crate::parse::nulls::trim;
use crate::table::unquote::unquote;

/// The bytes at the end of a window in which a sure place to start is looked for.
const SEARCHED: usize = 4096;

/// Whether more text may follow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Whole,
    Start,
}

/// The index of `text`. Unless it is whole, the index stops at a quote that is still open.
pub fn index(syntax: CsvSyntax, text: &[u8], extent: Extent) -> BreakIndex {
    let mut index = syntax.index(text);
    index.has_stray_quote |= extent == Extent::Whole && index.end_state.is_quoted();
    if index.has_stray_quote {
        index.positions = vec![u32::MAX];
        index.end_state = each_break(syntax, text, extent, |at| index.positions.push(at as u32));
    }
    index
}

/// The field that follows entry `at` of an index.
pub fn field(positions: &[u32], at: usize) -> Range<usize> {
    positions[at].wrapping_add(1) as usize..positions[at + 1] as usize
}

/// The kernel's scan, a field at a time, with the way back from a stray quote.
fn each_break(
    syntax: CsvSyntax,
    text: &[u8],
    extent: Extent,
    mut each: impl FnMut(usize),
) -> State {
    let next_break = |from: usize| {
        memchr::memchr3(syntax.separator, b'\n', b'\r', &text[from..]).map(|len| from + len)
    };
    let mut start = 0;
    loop {
        let rest = &text[start..];
        let end = match opening_quote(syntax, rest).map(|open| closing_quote(syntax, rest, open)) {
            None => next_break(start),
            Some(Some(close))
                if syntax.ends_field(&rest[close + 1..]) || !has_line_end(&rest[..close]) =>
            {
                next_break(start + close + 1)
            }
            Some(None) if extent == Extent::Start => return State::Quoted,
            Some(_) => memchr::memchr2(b'\n', b'\r', rest).map(|len| start + len),
        };
        let Some(end) = end else {
            return State::Start;
        };
        each(end);
        start = end + 1;
    }
}

/// The place of the quote that opens the field that `text` starts with.
pub fn opening_quote(syntax: CsvSyntax, text: &[u8]) -> Option<usize> {
    let is_padding = |byte: &&u8| syntax.padded && **byte == b' ';
    let at = text.iter().take_while(is_padding).count();
    (*text.get(at)? == syntax.quote?).then_some(at)
}

/// The first quote after the one at `open` that is not escaped.
pub fn closing_quote(syntax: CsvSyntax, text: &[u8], open: usize) -> Option<usize> {
    let quote = text[open];
    let escape = if syntax.backslash { b'\\' } else { quote };
    let mut at = open + 1;
    loop {
        at += memchr::memchr2(quote, escape, text.get(at..)?)?;
        if text[at] == quote && text.get(at + 1) != Some(&quote) {
            return Some(at);
        }
        at += 2;
    }
}

/// How the quotes of one field stand, from sound to broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FieldQuotes {
    Sound,
    /// Text follows the closing quote, as in `"Hi" she said` or `"The "Pro" model"`.
    TextAfter,
    /// Its quote never closes, or only by the opening quote of a later field.
    Unclosed,
}

impl FieldQuotes {
    pub fn of(syntax: CsvSyntax, field: &[u8]) -> FieldQuotes {
        let Some(open) = opening_quote(syntax, field) else {
            return FieldQuotes::Sound;
        };
        match closing_quote(syntax, field, open) {
            Some(close) if syntax.ends_field(&field[close + 1..]) => FieldQuotes::Sound,
            Some(close)
                if !field[..close]
                    .trim_ascii_end()
                    .ends_with(&[syntax.separator]) =>
            {
                FieldQuotes::TextAfter
            }
            _ => FieldQuotes::Unclosed,
        }
    }
}

/// A field without its quotes and escapes.
pub fn cell_text(syntax: CsvSyntax, field: &str) -> Cow<'_, str> {
    if opening_quote(syntax, field.as_bytes()).is_none() {
        let padding = field
            .bytes()
            .take_while(|byte| syntax.padded && *byte == b' ');
        return field[padding.count()..].into();
    }
    let mut text = Vec::with_capacity(field.len());
    unquote(field.as_bytes(), syntax, &mut text);
    String::from_utf8(text).map_or(field.into(), Cow::Owned)
}

/// Whether a field or a whole line holds nothing but separators, spaces and empty quotes.
pub fn is_blank(text: &[u8], syntax: CsvSyntax) -> bool {
    if text.first().is_some_and(|first| {
        first.is_ascii_alphanumeric() && *first != syntax.separator && Some(*first) != syntax.quote
    }) {
        return false;
    }
    let is_empty = |field: &[u8]| match trim(field) {
        [open, close] => open == close && Some(*open) == syntax.quote,
        rest => rest.is_empty(),
    };
    text.split(|byte| *byte == syntax.separator).all(is_empty)
}

/// The end of the last whole record in a window that starts with a record.
pub fn last_record_end(syntax: CsvSyntax, window: &[u8]) -> Option<usize> {
    let has_quote = |quote: u8| memchr::memchr(quote, window).is_some();
    if !syntax.quote.is_some_and(has_quote) {
        return last_line_end(window);
    }
    let last_end_from = |start: usize| Some(start + scan_for_last_end(syntax, &window[start..])?);
    late_field_start(syntax, window)
        .or_else(|| late_line_end(syntax, window))
        .and_then(last_end_from)
        .or_else(|| last_end_from(0))
}

fn scan_for_last_end(syntax: CsvSyntax, text: &[u8]) -> Option<usize> {
    let mut last_block = (0, 0);
    let mut has_stray_quote = false;
    syntax.scan(
        text,
        #[inline(always)]
        |offset, breaks| {
            let this_block = (offset, breaks.line_ends);
            last_block =
                std::hint::select_unpredictable(breaks.line_ends == 0, last_block, this_block);
            let mut after_quotes = breaks.after_quotes;
            while after_quotes != 0 {
                let at = offset + after_quotes.trailing_zeros() as usize;
                has_stray_quote |= syntax.is_stray_text(&text[at..]);
                after_quotes &= after_quotes - 1;
            }
        },
    );
    if !has_stray_quote {
        let (offset, line_ends) = last_block;
        return Some(offset + line_ends.checked_ilog2()? as usize + 1);
    }
    let mut last_end = None;
    each_break(syntax, text, Extent::Start, |at| {
        if is_line_end(text[at]) {
            last_end = Some(at + 1);
        }
    });
    last_end
}

/// The end of the first record, if a quote that is still open at the end of `text` never closes.
pub fn first_record_end(syntax: CsvSyntax, text: &[u8]) -> Option<usize> {
    let mut first_end = None;
    each_break(syntax, text, Extent::Whole, |at| {
        if is_line_end(text[at]) {
            first_end.get_or_insert(at + 1);
        }
    });
    first_end
}

/// A place near the end where a field starts, whatever came before: a quote between a letter or digit and a break
/// either closes a field or is text in one that has no quotes. It spares the search of the whole window.
fn late_field_start(syntax: CsvSyntax, window: &[u8]) -> Option<usize> {
    let late = window.len().saturating_sub(SEARCHED);
    let ends_field = |at: &usize| match window.get(at.wrapping_sub(1)..at + 2) {
        Some(&[before, _, after]) => {
            before.is_ascii_alphanumeric()
                && ![Some(syntax.separator), syntax.quote].contains(&Some(before))
                && (after == syntax.separator || is_line_end(after))
        }
        _ => false,
    };
    memchr::memchr_iter(syntax.quote?, &window[late..])
        .map(|at| late + at)
        .find(ends_field)
        .map(|at| at + 2)
}

/// A line end near the last quote that lies in no field, whatever came before: the next quote has text after it, so it
/// could not close a field that holds a line end.
fn late_line_end(syntax: CsvSyntax, window: &[u8]) -> Option<usize> {
    let quote = syntax.quote?;
    let late = memchr::memrchr(quote, window)?.saturating_sub(SEARCHED);
    let mut after_last_quote = late;
    memchr::memchr_iter(quote, &window[late..]).find_map(|len| {
        let at = late + len;
        let start = std::mem::replace(&mut after_last_quote, at + 1);
        let line_end = start + last_line_end(&window[start..at])? - 1;
        (window[at - 1] != b'\\' && syntax.is_stray_text(&window[at + 1..])).then_some(line_end)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_case(random: &mut fastrand::Rng) -> (CsvSyntax, Vec<u8>) {
        let syntax = CsvSyntax {
            separator: b',',
            quote: Some(b'"'),
            backslash: random.bool(),
            padded: random.bool(),
        };
        let text = (0..random.usize(..90)).map(|_| b"aa\"\",,\n \\"[random.usize(..9)]);
        (syntax, text.collect())
    }

    fn breaks(syntax: CsvSyntax, text: &[u8], extent: Extent) -> Vec<u32> {
        let mut positions = Vec::new();
        each_break(syntax, text, extent, |at| positions.push(at as u32));
        positions
    }

    #[test]
    fn without_stray_quotes_the_kernel_finds_the_same_breaks() {
        let mut random = fastrand::Rng::with_seed(24);
        let mut compared = 0;
        for _ in 0..40_000 {
            let (syntax, text) = random_case(&mut random);
            let index = syntax.index(&text);
            if !index.has_stray_quote {
                let found = breaks(syntax, &text, Extent::Start);
                assert_eq!(found, index.positions[1..], "{}", text.escape_ascii());
                compared += 1;
            }
        }
        assert!(compared > 2000, "{compared}");
    }

    #[test]
    fn text_that_is_cut_after_a_record_has_the_breaks_of_the_whole() {
        let mut random = fastrand::Rng::with_seed(25);
        let mut compared = 0;
        for _ in 0..40_000 {
            let (syntax, text) = random_case(&mut random);
            let window = &text[..random.usize(..=text.len())];
            let Some(cut) = last_record_end(syntax, window) else {
                continue;
            };
            let mut in_parts = breaks(syntax, &text[..cut], Extent::Whole);
            let later = breaks(syntax, &text[cut..], Extent::Whole);
            in_parts.extend(later.into_iter().map(|at| at + cut as u32));
            let whole = breaks(syntax, &text, Extent::Whole);
            assert_eq!(in_parts, whole, "{} at {cut}", text.escape_ascii());
            compared += 1;
        }
        assert!(compared > 10_000, "{compared}");
    }
}
