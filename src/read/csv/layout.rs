//! How one delimited file is laid out, and where its records end.

use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::kernel::lines::count_lines;
use crate::kernel::syntax::{CsvSyntax, State};
use crate::read::text::cut::{Framing, last_line_end, record_too_long};
use crate::table::source::SourceColumn;

/// All that is needed to split any piece of one file.
#[derive(Clone, Debug)]
pub struct Csv {
    pub syntax: CsvSyntax,
    pub columns: Vec<SourceColumn>,
    /// The header as it is written, to know it when it comes again.
    pub header_text: Vec<u8>,
    /// The columns that hold timestamps in the sample.
    pub stamp_columns: Vec<usize>,
    pub comments: Comments,
    /// The line of a row whose numbers are the sums of those above it.
    pub totals_line: Option<u64>,
}

/// What a line that starts with `#` is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comments {
    /// A row, as in a sheet.
    Never,
    /// A comment, if it does not fit the table.
    Possible,
    /// There are comments above the table, so more are expected.
    Expected,
}

/// For text whose last field opens a quote and never closes it.
pub fn unclosed_quote(syntax: CsvSyntax, text: &[u8], first_line: u64) -> Error {
    let mut field_start = 0;
    syntax.scan(text, |offset, breaks| {
        if let Some(bit) = (breaks.separators | breaks.line_ends).checked_ilog2() {
            field_start = offset + bit as usize + 1;
        }
    });
    quote_error(first_line + count_lines(&text[..field_start]))
}

pub fn quote_error(line: u64) -> Error {
    Error::bad_input("a quote opens on this line and is not closed where its field ends")
        .at_line(line)
        .with_help(message![
            "close it, or pass ",
            setting("csvQuote").to("none"),
            " if quotes are plain text in this file"
        ])
}

/// A place near the end where a field starts, whatever came before: a quote between a letter or digit and a break
/// either closes a field or is text in one that has no quotes. It spares the search of the whole window.
fn late_field_start(syntax: CsvSyntax, window: &[u8]) -> Option<usize> {
    const SEARCHED: usize = 4096;
    let late = window.len().saturating_sub(SEARCHED);
    let ends_field = |at: &usize| {
        matches!(window.get(at.wrapping_sub(1)..at + 2), Some([before, _, after])
            if before.is_ascii_alphanumeric() && ![Some(syntax.separator), syntax.quote].contains(&Some(*before)) && [syntax.separator, b'\n', b'\r'].contains(after))
    };
    memchr::memchr_iter(syntax.quote?, &window[late..])
        .map(|at| late + at)
        .find(ends_field)
        .map(|at| at + 2)
}

impl Framing for Csv {
    fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
        if self
            .syntax
            .quote
            .is_none_or(|quote| memchr::memchr(quote, window).is_none())
        {
            return Ok(last_line_end(window));
        }
        let last_end_from = |start: usize| {
            let mut last = (0, 0);
            self.syntax.scan(
                &window[start..],
                #[inline(always)]
                |offset, breaks| {
                    last = std::hint::select_unpredictable(
                        breaks.line_ends == 0,
                        last,
                        (offset, breaks.line_ends),
                    )
                },
            );
            last.1
                .checked_ilog2()
                .map(|bit| start + last.0 + bit as usize + 1)
        };
        Ok(late_field_start(self.syntax, window)
            .and_then(last_end_from)
            .or_else(|| last_end_from(0)))
    }

    /// Enough for the longest disclaimers.
    fn tail(&self) -> usize {
        8 << 10
    }

    fn overlong(&self, window: &[u8], first_line: u64) -> Error {
        overlong(self.syntax, window, first_line)
    }
}

/// For a window of the greatest size that holds no whole record.
pub fn overlong(syntax: CsvSyntax, window: &[u8], first_line: u64) -> Error {
    match syntax.scan(window, |_, _| ()) {
        State::Quoted | State::AfterBackslash => {
            let line = unclosed_quote(syntax, window, first_line)
                .line()
                .unwrap_or(first_line);
            Error::limit("a quote opens on this line and is not closed within the limit of 64 MiB for a record")
                .at_line(line)
        }
        _ => record_too_long(first_line),
    }
}

/// The same for a file's first record, before its dialect is known.
pub fn overlong_start(window: &[u8]) -> Error {
    overlong(
        CsvSyntax {
            separator: b',',
            quote: Some(b'"'),
            backslash: false,
            padded: false,
        },
        window,
        1,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_field_starts_outside_quotes() {
        let (mut random, mut found) = (fastrand::Rng::with_seed(24), 0);
        for _ in 0..20_000 {
            let syntax = CsvSyntax {
                separator: b',',
                quote: Some(b'"'),
                backslash: random.bool(),
                padded: random.bool(),
            };
            let text: Vec<u8> = (0..30).map(|_| b"a\"\",\n \\"[random.usize(..7)]).collect();
            if let Some(start) = late_field_start(syntax, &text) {
                assert_eq!(
                    syntax.scan(&text[..start], |_, _| ()),
                    State::Start,
                    "{}",
                    text.escape_ascii()
                );
                found += 1;
            }
        }
        assert!(found > 1000, "{found}");
    }
}
