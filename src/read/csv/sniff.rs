//! Works out a delimited file's layout from its start: dialect, then the table among its titles, then the names.

use std::ops::Range;

use super::dialect::{self, Given};
use super::layout::{Comments, Csv, unclosed_quote};
use super::preamble;
use super::row::{self, Class, Row};
use crate::base::error::Result;
use crate::base::limits::check_column_count;
use crate::base::message::Message;
use crate::base::offset::leading_digits;
use crate::base::wording::quoted;
use crate::detect::header::HeaderHints;
use crate::kernel::lines::count_lines;
use crate::kernel::syntax::{CsvSyntax, State};
use crate::parse::dressed::undress;
use crate::read::text::format::{Sniffed, TextSample, line_ranges};
use crate::settings::declared::Settings;
use crate::table::source::{SourceColumn, unique_names};

/// A layout, and where its rows start.
pub struct FoundCsv {
    pub csv: Csv,
    pub data_start: usize,
    /// The titles and comments above the table.
    pub above: Range<usize>,
    /// Whether the separator makes a table that no other kind of text could be mistaken for.
    pub is_convincing: bool,
    pub settings: Settings,
    pub warnings: Vec<Message>,
}

impl FoundCsv {
    pub fn into_sniffed(self, text: &[u8]) -> Sniffed {
        let syntax = self.csv.syntax;
        let sniffed = Sniffed {
            settings: self.settings.into(),
            warnings: self.warnings,
            ..Sniffed::new(self.csv, text, self.data_start)
        };
        sniffed.below(text, self.above, |line| row::is_blank(line, syntax))
    }
}

/// `None` if the sample holds no row.
pub fn sniff(sample: TextSample<'_>) -> Result<Option<FoundCsv>> {
    let TextSample {
        lines: text,
        is_whole,
        settings,
        ..
    } = sample;
    let mut given = Given::of(settings)?;
    let declared = line_ranges(text, sample.start)
        .next()
        .and_then(|line| dialect::declared_separator(&text[line]));
    given.separator = given.separator.or(declared);
    let skipped = settings
        .table
        .skip_lines
        .unwrap_or(declared.is_some().into())
        .try_into()
        .unwrap_or(usize::MAX);
    let top = line_ranges(text, sample.start)
        .nth(skipped)
        .map_or(text.len(), |line| line.start);

    // Comments can outnumber the sample's rows, and hold any character, so they stay out of the sniffing.
    let is_comment = |line: &Range<usize>| {
        text[line.clone()]
            .trim_ascii()
            .first()
            .is_none_or(|first| *first == b'#')
    };
    let comments: Vec<_> = line_ranges(text, top).take_while(is_comment).collect();
    let body = match comments.last().map_or(top, |last| last.end) {
        end if end < text.len() => end,
        _ if is_whole => top,
        _ => return Ok(None),
    };
    let (syntax, body_rows) = dialect::detect(text, body, is_whole, given);
    let from = first_comment_in_table(text, &comments, syntax, row::usual_width(&body_rows))
        .map_or(body, |start| start.min(body));
    let rows = if from == body {
        body_rows
    } else {
        row::read(text, from, syntax, is_whole)
    };
    if rows.is_empty() {
        return match syntax.scan(&text[from..], |_, _| ()) {
            State::Quoted | State::AfterBackslash if is_whole => Err(unclosed_quote(
                syntax,
                &text[from..],
                1 + count_lines(&text[..from]),
            )),
            _ => Ok(None),
        };
    }
    let mut found = lay_out_table(text, &rows, syntax, top, settings)?;
    found.is_convincing |= declared.is_some();
    Ok(Some(found))
}

/// A last comment as wide as the table may be its header, and lines like `#12,…` are rows.
fn first_comment_in_table(
    text: &[u8],
    comments: &[Range<usize>],
    syntax: CsvSyntax,
    width: usize,
) -> Option<usize> {
    let is_blank = |line: &&Range<usize>| text[(*line).clone()].trim_ascii().is_empty();
    let is_as_wide = |line: &&Range<usize>| {
        width > 1
            && row::read(&text[..line.end], line.start, syntax, true)
                .first()
                .is_some_and(|row| row.width() == width)
    };
    comments
        .iter()
        .rev()
        .skip_while(is_blank)
        .take_while(is_as_wide)
        .last()
        .map(|line| line.start)
}

/// Finds the table among `rows`, which are those of `text` from `top` on.
pub fn lay_out_table(
    text: &[u8],
    rows: &[Row<'_>],
    syntax: CsvSyntax,
    top: usize,
    settings: &Settings,
) -> Result<FoundCsv> {
    let table = preamble::locate(
        rows,
        settings.table.header,
        settings.table.skip_lines.is_some(),
    );
    let (header, data) = (table.header.map(|index| &rows[index]), &rows[table.data..]);
    let first = header.unwrap_or(&rows[table.data.min(rows.len() - 1)]);
    let line_at = |at: usize| 1 + count_lines(&text[..at]);
    let count = header.map_or(table.width.max(first.filled_width()), Row::width);
    check_column_count(count).map_err(|error| error.at_line(line_at(first.start)))?;

    let units = &rows[table.header.map_or(table.data, |header| header + 1)..table.data];
    let mut warnings: Vec<Message> = Vec::new();
    if let [row, more @ ..] = units {
        let others = more
            .last()
            .map(|last| format!(" to line {}", line_at(last.start)))
            .unwrap_or_default();
        warnings.push(
            format!(
                "skipped line {}{others}, which looks like units: {}",
                line_at(row.start),
                quoted(&row.whole())
            )
            .into(),
        );
    }
    let mut names = header.map_or_else(|| vec![String::new(); count], header_names);
    let mut named_width = header.map_or_else(
        || data.iter().map(Row::filled_width).max().unwrap_or(0),
        Row::filled_width,
    );
    let mut stamp_columns = table.stamp_columns;
    let is_one_short = header.is_some()
        && data.len() > 1
        && row::later_half(data)
            .iter()
            .all(|row| row.filled_width() == count + 1)
        && data
            .iter()
            .filter(|row| row.filled_width() == count + 1)
            .count()
            * 4
            > data.len() * 3;
    match is_one_short.then(|| (0..count).find(|index| data[0].has_split_date(*index))) {
        Some(Some(split)) => stamp_columns = vec![split],
        Some(None) => {
            let position = nameless_position(&names, &stamp_columns, data);
            names.insert(position, String::new());
            named_width = names.len();
            warnings.push(
                format!(
                    "the header is one name short, and column {} was taken to lack it",
                    position + 1
                )
                .into(),
            );
        }
        None => {}
    }
    let column = |(index, name): (usize, String)| SourceColumn {
        is_optional: index >= named_width.max(1),
        units: units
            .iter()
            .map(|row| row.cell(index))
            .collect::<Vec<_>>()
            .join(" ")
            .trim()
            .to_owned(),
        ..SourceColumn::untyped(name)
    };
    let csv = Csv {
        syntax,
        columns: unique_names(names)
            .into_iter()
            .enumerate()
            .map(column)
            .collect(),
        header_text: header
            .map(|header| text[header.start..header.end].trim_ascii_end().to_vec())
            .unwrap_or_default(),
        totals_line: totals_row(data, &stamp_columns).map(|row| line_at(row.start)),
        stamp_columns,
        comments: if text[top..first.start].contains(&b'#') {
            Comments::Expected
        } else {
            Comments::Possible
        },
    };
    let mut found = Settings::new()
        .with_header(header.is_some())
        .with_skip_lines(line_at(first.start) - 1);
    dialect::record(syntax, &mut found);
    Ok(FoundCsv {
        is_convincing: is_convincing(&csv, header, data),
        csv,
        data_start: if header.is_some() {
            rows[table.data - 1].end
        } else {
            first.start
        },
        above: top..first.start,
        settings: found,
        warnings,
    })
}

fn header_names(header: &Row<'_>) -> Vec<String> {
    let mut names: Vec<String> = (0..header.width())
        .map(|index| header.cell(index))
        .collect();
    let uncommented = names[0].strip_prefix('#').map(str::trim);
    if let Some(name) =
        uncommented.filter(|name| name.starts_with(char::is_alphabetic) && !name.starts_with("of "))
    {
        names[0] = name.to_owned();
    }
    names
}

/// R leaves its row names, which come first, without a name. Otherwise it is the last column that lacks one.
fn nameless_position(names: &[String], stamp_columns: &[usize], data: &[Row<'_>]) -> usize {
    let is_time_like = |index: Option<usize>| {
        index
            .and_then(|index| names.get(index))
            .is_some_and(|name| HeaderHints::read(name).is_time_like())
    };
    let fits_if_first = stamp_columns
        .iter()
        .any(|index| is_time_like(index.checked_sub(1)) && !is_time_like(Some(*index)));
    let fits_if_last = stamp_columns.iter().any(|index| is_time_like(Some(*index)));
    let has_row_names = data
        .iter()
        .zip(1..)
        .all(|(row, number)| row.raw(0) == format!("\"{number}\"").as_bytes())
        || stamp_columns == [0];
    if fits_if_first || has_row_names && !fits_if_last {
        0
    } else {
        names.len()
    }
}

/// A row without a date in which a number is the sum of all above it: a total, in whatever language.
fn totals_row<'a, 'b>(data: &'a [Row<'b>], stamp_columns: &[usize]) -> Option<&'a Row<'b>> {
    const FEWEST_SUMMED: usize = 3;
    let date = *stamp_columns.first()?;
    let count = data
        .iter()
        .rposition(|row| Class::of(&row.cell(date)) == Class::Stamp)?
        + 1;
    let totals = data.get(count).filter(|_| count >= FEWEST_SUMMED)?;
    let is_sum = |index: usize, mark: char| {
        let number = |row: &Row<'_>| undress(&row.cell(index), mark)?.plain.parse::<f64>().ok();
        let (sum, filled) = data[..count]
            .iter()
            .filter_map(number)
            .filter(|term| *term != 0.0)
            .fold((0.0, 0), |(sum, filled), term| (sum + term, filled + 1));
        filled >= FEWEST_SUMMED
            && number(totals).is_some_and(|total| (total - sum).abs() <= sum.abs() * 1e-9)
    };
    (0..totals.width())
        .any(|index| is_sum(index, '.') || is_sum(index, ','))
        .then_some(totals)
}

/// A log's commas seldom make rows of one width, and never a header or a cell that is a whole timestamp and no more.
fn is_convincing(csv: &Csv, header: Option<&Row<'_>>, data: &[Row<'_>]) -> bool {
    let (width, later) = (csv.columns.len(), row::later_half(data));
    let is_regular =
        later.iter().filter(|row| row.width() == width).count() * 10 >= later.len() * 9;
    let has_names = header.is_some_and(|header| header.start == 0 || is_regular)
        && !csv.header_text.iter().take(20).any(|byte| *byte == b':');
    // `09:00:01,120 INFO` has a comma in its timestamp.
    let cuts_a_fraction = later.iter().all(|row| {
        leading_digits(row.raw(1)) == 3
            && row.raw(1).get(3).is_some_and(|next| b" ]".contains(next))
    });
    let has_words_in_first = later.iter().all(|row| {
        Class::of(&row.cell(0)) == Class::Text && row.cell(0).split_whitespace().count() > 2
    });
    width > 1
        && (has_names
            && !(has_words_in_first
                && header.is_some_and(|header| {
                    header
                        .cell(0)
                        .contains(|digit: char| digit.is_ascii_digit())
                }))
            || (is_regular || !csv.stamp_columns.is_empty())
                && !cuts_a_fraction
                && !has_words_in_first)
}
