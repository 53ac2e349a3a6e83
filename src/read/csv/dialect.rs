//! Finds the separator and the quoting.

use super::row::{self, Class, Row};
use crate::base::error::{Error, Result};
use crate::base::wording::quoted;
use crate::kernel::syntax::CsvSyntax;
use crate::read::text::format::line_ranges;
use crate::settings::declared::Settings;

/// On a tie, the rarer character is more likely to be meant.
const SEPARATORS: [u8; 4] = [b',', b'|', b';', b'\t'];

/// What the settings fix.
#[derive(Clone, Copy)]
pub struct Given {
    pub separator: Option<u8>,
    quote: Option<Option<u8>>,
    backslash: Option<bool>,
}

impl Given {
    pub fn of(settings: &Settings) -> Result<Given> {
        let character = |setting: &str, text: &str| match text.as_bytes() {
            b"tab" | b"\\t" => Ok(b'\t'),
            [byte] if !matches!(byte, b'\n' | b'\r' | 0) => Ok(*byte),
            _ => Err(Error::settings(format!(
                "{setting} must be one ASCII character, not {}",
                quoted(text)
            ))),
        };
        let separator = settings
            .table
            .csv_separator
            .as_deref()
            .map(|text| character("csvSeparator", text))
            .transpose()?;
        let quote = match settings.table.csv_quote.as_deref() {
            None => None,
            Some("none" | "") => Some(None),
            Some(text) => Some(Some(character("csvQuote", text)?)),
        };
        match separator.is_some() && separator == quote.unwrap_or(Some(b'"')) {
            true => Err(Error::settings(
                "csvSeparator and csvQuote are the same character",
            )),
            false => Ok(Given {
                separator,
                quote,
                backslash: settings.table.csv_backslash,
            }),
        }
    }
}

pub fn record(syntax: CsvSyntax, settings: &mut Settings) {
    settings.table.csv_separator = Some(char::from(syntax.separator).into());
    settings.table.csv_quote = Some(
        syntax
            .quote
            .map_or("none".into(), |quote| char::from(quote).into()),
    );
    settings.table.csv_backslash = syntax.backslash.then_some(true);
}

/// Excel's `sep=;` line.
pub fn declared_separator(line: &[u8]) -> Option<u8> {
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    let (key, [separator, rest @ ..]) = line.split_at_checked(4)? else {
        return None;
    };
    let is_alone = rest
        .iter()
        .all(|byte| byte.is_ascii_whitespace() || [b'"', *separator].contains(byte));
    (key.eq_ignore_ascii_case(b"sep=")
        && is_alone
        && separator.is_ascii()
        && !b"\r\n\"".contains(separator))
    .then_some(*separator)
}

/// The syntax of `text` from `start` on, and its first rows under that.
pub fn detect(
    text: &[u8],
    start: usize,
    is_whole: bool,
    given: Given,
) -> (CsvSyntax, Vec<Row<'_>>) {
    let with_separator = |separator: u8| with_quoting(text, start, is_whole, separator, given);
    if let Some(separator) = given.separator {
        return with_separator(separator);
    }
    let usable = || {
        SEPARATORS
            .into_iter()
            .filter(|separator| given.quote != Some(Some(*separator)))
    };
    let candidates = usable()
        .filter(|separator| memchr::memchr(*separator, &text[start..]).is_some())
        .map(with_separator);
    let rated =
        candidates.filter_map(|(syntax, rows)| Some((rating(&rows, syntax)?, syntax, rows)));
    match rated.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, syntax, rows))
            if syntax.separator != b',' || !is_one_column_with_commas(&rows) =>
        {
            (syntax, rows)
        }
        Some(_) => with_separator(b'\t'),
        None => with_separator(usable().next().unwrap_or(b',')),
    }
}

/// Tries padding, single quotes and backslash escapes in turn, and keeps each that suits the rows.
fn with_quoting(
    text: &[u8],
    start: usize,
    is_whole: bool,
    separator: u8,
    given: Given,
) -> (CsvSyntax, Vec<Row<'_>>) {
    let (body, read) = (&text[start..], |syntax: CsvSyntax| {
        (syntax, row::read(text, start, syntax, is_whole))
    });
    let mut best = read(CsvSyntax {
        separator,
        quote: given.quote.unwrap_or(Some(b'"')),
        backslash: given.backslash == Some(true),
        padded: false,
    });
    let has = |bytes: &[u8]| memchr::memmem::find(body, bytes).is_some();
    if separator != b' '
        && has(&[separator, b' '])
        && fields(&best.1).any(|(index, field)| index > 0 && field.starts_with(b" "))
    {
        let padded = read(CsvSyntax {
            padded: true,
            ..best.0
        });
        let later = || fields(&padded.1).filter(|(index, _)| *index > 0);
        if later().filter(|(_, field)| field.starts_with(b" ")).count() * 5 >= later().count() * 4 {
            best = padded;
        }
    }
    if given.quote.is_none() && !has(b"\"") && has(b"'") {
        let (syntax, rows) = read(CsvSyntax {
            quote: Some(b'\''),
            ..best.0
        });
        let opened = fields(&rows)
            .filter(|(_, field)| field.trim_ascii().starts_with(b"'"))
            .count();
        let keeps_lines = rows.len() * 2 > line_ranges(body, 0).take(row::MOST_ROWS).count();
        if opened >= rows.len().max(2) && misquoted(&rows, syntax) == 0 && keeps_lines {
            best = (syntax, rows);
        }
    }
    if given.backslash.is_none() && has(b"\\\"") {
        let before = misquoted(
            &best.1,
            CsvSyntax {
                separator,
                quote: Some(b'"'),
                backslash: false,
                padded: true,
            },
        );
        let escaped = read(CsvSyntax {
            backslash: true,
            ..best.0
        });
        if misquoted(&escaped.1, escaped.0) < before {
            best = escaped;
        }
    }
    best
}

fn fields<'a>(rows: &'a [Row<'_>]) -> impl Iterator<Item = (usize, &'a [u8])> {
    rows.iter()
        .flat_map(|row| (0..row.width()).map(|index| (index, row.raw(index))))
}

fn misquoted(rows: &[Row<'_>], syntax: CsvSyntax) -> usize {
    rows.iter()
        .filter(|row| syntax.quote.is_some_and(|quote| row.has_byte(quote)))
        .flat_map(|row| fields(std::slice::from_ref(row)))
        .filter(|(_, field)| row::is_misquoted(field, syntax))
        .count()
}

/// The right separator gives rows of one width, whose cells are numbers and timestamps.
fn rating(rows: &[Row<'_>], syntax: CsvSyntax) -> Option<f64> {
    let (later, width) = (row::later_half(rows), row::usual_width(rows));
    let share = |test: &dyn Fn(&Row<'_>) -> bool| {
        later.iter().filter(|row| test(row)).count() as f64 / later.len() as f64
    };
    let is_split = share(&|row| row.width() > 1);
    if later.is_empty() || is_split < 0.5 && rows[0].width() == 1 {
        return None;
    }
    let sample = || {
        later
            .iter()
            .rev()
            .filter(|row| row.width() == width)
            .take(4)
            .flat_map(|row| (0..width.min(50)).map(|index| row.class(index)))
    };
    let typed = sample()
        .filter(|class| matches!(class, Class::Number | Class::Stamp))
        .count() as f64;
    let filled = sample()
        .filter(|class| *class != Class::Empty)
        .count()
        .max(1) as f64;
    let starts_alike = f64::from(rows[0].width() == width && width > 1);
    let is_misquoted = f64::from(misquoted(later, syntax) * 2 >= later.len());
    Some(
        is_split
            + share(&|row| row.width() == width)
            + typed / filled
            + starts_alike / 2.0
            + (width as f64).ln() / 20.0
            - is_misquoted,
    )
}

/// `Dec 8, 2022` or `1,5` on every line, under a header without a comma or under none.
fn is_one_column_with_commas(rows: &[Row<'_>]) -> bool {
    let has_lone_header = rows[0].width() == 1;
    let is_one_value = |row: &Row<'_>| match Class::of(&row.whole()) {
        Class::Stamp => has_lone_header || row.class(0) != Class::Stamp,
        Class::Number | Class::Empty => has_lone_header,
        Class::Text => false,
    };
    rows.iter()
        .skip(has_lone_header.into())
        .take(30)
        .all(is_one_value)
}
