//! Delimited text.

mod dialect;
mod preamble;
mod row;
mod split;

use std::collections::HashSet;

use super::cut::{Framing, record_too_long};
use crate::error::{Error, Result, counted, quoted};
use crate::kernel::scan::{State, Syntax};
use crate::settings::Settings;
use crate::table::{SourceColumn, check_column_count, count_lines};

pub use dialect::Given;

/// How one file is laid out.
#[derive(Clone, Debug)]
pub struct Csv {
    syntax: Syntax,
    pub columns: Vec<SourceColumn>,
    /// The bytes before the first row, and that row's line.
    pub data_start: usize,
    pub first_line: u64,
    /// The header as it is written, to know it when it comes again.
    header_text: Vec<u8>,
    /// The columns that hold timestamps in the sample.
    stamp_columns: Vec<usize>,
    has_comments: bool,
}

pub struct Sniffed {
    pub csv: Csv,
    /// What was found, in the words of the settings.
    pub settings: Settings,
    pub warnings: Vec<String>,
}

/// `text` is the start of the file in whole lines, from byte `start` on. `None` if it holds no row.
pub fn sniff(text: &[u8], start: usize, is_whole: bool, settings: &Settings) -> Result<Option<Sniffed>> {
    let mut given = Given::of(settings)?;
    let mut lines = row::lines(text, start).peekable();
    let declared = lines.peek().and_then(|line| dialect::declared_separator(&text[line.clone()]));
    given.separator = given.separator.or(declared);
    let skipped = settings.table.skip_lines.unwrap_or(declared.is_some().into());
    let mut lines = lines.skip(skipped.try_into().unwrap_or(usize::MAX)).peekable();
    let top = lines.peek().map_or(text.len(), |line| line.start);

    // Comments can outnumber the sample's rows, and hold any character, so they stay out of the sniffing.
    let is_comment =
        |line: &std::ops::Range<usize>| text[line.clone()].trim_ascii().first().is_none_or(|first| *first == b'#');
    let comments: Vec<_> = lines.take_while(is_comment).collect();
    let body = comments.last().map_or(top, |last| last.end);
    if body == text.len() && !is_whole {
        return Ok(None);
    }
    let body = if body == text.len() { top } else { body };
    let syntax = dialect::detect(&text[body..], is_whole, given);
    // A last comment as wide as the table may be its header, and lines like `#12,…` are rows.
    let width = row::usual_width(&row::read(text, body, syntax, is_whole));
    let is_as_wide = |line: &&std::ops::Range<usize>| {
        width > 1
            && row::read(&text[..line.end], line.start, syntax, true).first().is_some_and(|row| row.width() == width)
    };
    let from = comments
        .iter()
        .rev()
        .skip_while(|line| text[(*line).clone()].trim_ascii().is_empty())
        .take_while(is_as_wide)
        .last()
        .map_or(body, |line| line.start.min(body));
    let rows = row::read(text, from, syntax, is_whole);
    if rows.is_empty() {
        return match syntax.scan(&text[from..], |_, _| ()) {
            State::Quoted | State::AfterBackslash if is_whole => {
                Err(unclosed_quote(syntax, &text[from..], 1 + count_lines(&text[..from])))
            }
            _ => Ok(None),
        };
    }
    let table = preamble::locate(&rows, settings.table.header, settings.table.skip_lines.is_some());

    let header = table.header.map(|index| &rows[index]);
    let first = header.unwrap_or(&rows[table.data.min(rows.len() - 1)]);
    let line_at = |at: usize| 1 + count_lines(&text[..at]);
    let count = header.map_or(table.width.max(first.filled_width()), |header| header.width());
    check_column_count(count).map_err(|error| error.at_line(line_at(first.start)))?;
    let data_start = if header.is_some() { rows[table.data - 1].end } else { first.start };

    let mut warnings = Vec::new();
    let above: Vec<_> =
        row::lines(&text[..first.start], top).filter(|line| !row::is_blank(&text[line.clone()], syntax)).collect();
    if let Some(line) = above.first() {
        let shown = quoted(String::from_utf8_lossy(&text[line.clone()]).trim_end());
        warnings
            .push(format!("skipped {} above the table, starting with {shown}", counted(above.len() as u64, "line")));
    }
    for units in &rows[table.header.map_or(table.data, |header| header + 1)..table.data] {
        let shown = quoted(String::from_utf8_lossy(&text[units.start..units.end]).trim_end());
        warnings.push(format!("skipped line {}, which looks like units: {shown}", line_at(units.start)));
    }

    let mut found = Settings::new().with_header(header.is_some()).with_skip_lines(line_at(first.start) - 1);
    dialect::record(syntax, &mut found);
    let last_filled = rows[table.data..].iter().map(row::Row::filled_width).max().unwrap_or(0);
    let csv = Csv {
        syntax,
        columns: name_columns(header, count, last_filled),
        data_start,
        first_line: line_at(data_start),
        header_text: header.map(|header| text[header.start..header.end].trim_ascii_end().to_vec()).unwrap_or_default(),
        stamp_columns: table.stamp_columns,
        has_comments: text[top..first.start].contains(&b'#'),
    };
    Ok(Some(Sniffed { csv, settings: found, warnings }))
}

fn name_columns(header: Option<&row::Row<'_>>, count: usize, last_filled: usize) -> Vec<SourceColumn> {
    let mut names: Vec<String> =
        (0..count).map(|index| header.map(|header| header.cell(index)).unwrap_or_default()).collect();
    if let Some(name) = names[0]
        .strip_prefix('#')
        .map(str::trim)
        .filter(|name| name.starts_with(char::is_alphabetic) && !name.starts_with("of "))
    {
        names[0] = name.to_owned();
    }
    let named_width = header.map_or(last_filled, row::Row::filled_width);
    let written: HashSet<String> = names.iter().cloned().collect();
    let mut taken = HashSet::new();
    let mut repeats = std::collections::HashMap::<String, usize>::new();
    let column = |(index, name): (usize, String)| {
        let base = if name.is_empty() { format!("column_{}", index + 1) } else { name.clone() };
        let mut unique = base.clone();
        while taken.contains(&unique) || unique != name && written.contains(&unique) {
            let number = repeats.entry(base.clone()).and_modify(|number| *number += 1).or_insert(2);
            unique = format!("{base}_{number}");
        }
        taken.insert(unique.clone());
        SourceColumn { is_trailing: index >= named_width.max(1), ..SourceColumn::untyped(unique) }
    };
    names.into_iter().enumerate().map(column).collect()
}

/// For text whose last field opens a quote and never closes it.
fn unclosed_quote(syntax: Syntax, text: &[u8], first_line: u64) -> Error {
    let mut field_start = 0;
    syntax.scan(text, |offset, breaks| {
        if let Some(bit) = (breaks.separators | breaks.line_ends).checked_ilog2() {
            field_start = offset + bit as usize + 1;
        }
    });
    quote_error(first_line + count_lines(&text[..field_start]))
}

fn quote_error(line: u64) -> Error {
    Error::bad_input("a quote opens on this line and is not closed where its field ends")
        .at_line(line)
        .with_help("close it, or pass --csv-quote none if quotes are plain text in this file")
}

impl Framing for Csv {
    fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
        if self.syntax.quote.is_none_or(|quote| memchr::memchr(quote, window).is_none()) {
            return Ok(memchr::memrchr2(b'\n', b'\r', window).map(|end| end + 1));
        }
        let mut last = (0, 0);
        self.syntax.scan(
            window,
            #[inline(always)]
            |offset, breaks| {
                last = std::hint::select_unpredictable(breaks.line_ends == 0, last, (offset, breaks.line_ends))
            },
        );
        Ok(last.1.checked_ilog2().map(|bit| last.0 + bit as usize + 1))
    }

    fn overlong(&self, window: &[u8], first_line: u64) -> Error {
        overlong(self.syntax, window, first_line)
    }
}

/// For a window of the greatest size that holds no whole record.
pub fn overlong(syntax: Syntax, window: &[u8], first_line: u64) -> Error {
    match syntax.scan(window, |_, _| ()) {
        State::Quoted | State::AfterBackslash => {
            let line = unclosed_quote(syntax, window, first_line).line().unwrap_or(first_line);
            Error::limit("a quote opens on this line and is not closed within the limit of 64 MiB for a record")
                .at_line(line)
        }
        _ => record_too_long(first_line),
    }
}

/// The same for a file's first record, before its dialect is known.
pub fn overlong_start(window: &[u8]) -> Error {
    overlong(Syntax { separator: b',', quote: Some(b'"'), backslash: false, padded: false }, window, 1)
}
