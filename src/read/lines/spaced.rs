//! Columns that spaces part: by counting fields where every row has them all, and else by where they stand.

use std::ops::Range;

use super::boxed::{is_row_count, is_rule};
use super::stamp_prefix::timestamp_len;
use super::table::{
    LineKind, LineSyntax, LineTable, SampleLine, sample_lines, sample_top, spaced_fields,
};
use crate::base::error::Result;
use crate::base::wording::quoted;
use crate::read::csv::row::Class;
use crate::read::text::format::{Sniffed, TextSample};
use crate::table::chunk::Treatment;

/// A date with its weekday, clock and zone has no more fields than this.
const MOST_FIELDS_IN_A_DATE: usize = 7;

/// How the fields of a line make cells.
enum Grouping {
    /// Each cell takes this many fields. If the last is text, it takes the rest of the line.
    Counted {
        fields: Vec<usize>,
        ends_in_text: bool,
    },
    /// Each cell takes the fields that stand before this place in the line, in characters.
    Aligned(Vec<usize>),
}

struct Spaced {
    grouping: Grouping,
    header: String,
}

fn class_of(line: &str, field: &Range<usize>) -> Class {
    Class::of(line[field.clone()].trim_matches('"'))
}

/// The number of fields in each cell of a line, with timestamps kept whole.
fn field_counts(line: &str) -> Vec<usize> {
    let (fields, mut counts, mut at) = (Vec::from_iter(spaced_fields(line, false)), Vec::new(), 0);
    while let Some(first) = fields.get(at) {
        let end = first.start + timestamp_len(&line[first.start..]).unwrap_or(0);
        counts.push(
            fields[at..]
                .iter()
                .take(MOST_FIELDS_IN_A_DATE)
                .take_while(|field| field.end <= end)
                .count()
                .max(1),
        );
        at += counts[counts.len() - 1];
    }
    counts
}

impl Grouping {
    fn counted(rows: &[&str]) -> Option<Grouping> {
        let all: Vec<Vec<usize>> = rows
            .iter()
            .rev()
            .take(20)
            .map(|row| field_counts(row))
            .collect();
        let fields = all
            .iter()
            .max_by_key(|counts| all.iter().filter(|other| other == counts).count())?
            .clone();
        let (total, count) = (fields.iter().sum::<usize>(), |row: &&str| {
            spaced_fields(row, false).count()
        });
        let ends_in_text = rows.iter().any(|row| {
            spaced_fields(row, false)
                .nth(total - 1)
                .is_some_and(|last| class_of(row, &last) == Class::Text)
        });
        let exact = rows.iter().filter(|row| count(row) == total).count();
        let longer = rows.iter().filter(|row| count(row) > total).count();
        let starts_alike = all
            .iter()
            .filter(|counts| counts.starts_with(&fields))
            .count()
            * 10
            >= all.len() * 9;
        let is_regular = exact * 10 >= rows.len() * 9 && longer == 0
            || ends_in_text
                && starts_alike
                && exact * 2 >= rows.len()
                && exact + longer == rows.len();
        (is_regular && fields.len() > 1).then_some(Grouping::Counted {
            fields,
            ends_in_text,
        })
    }

    /// A cell starts after each run of places that are blank in every line. Without a name above it, or inside a
    /// timestamp, such a run is only a space in the text.
    fn aligned(rows: &[&str], header: Option<&str>) -> Option<Grouping> {
        let mut is_used = Vec::new();
        for line in rows.iter().copied().chain(header) {
            is_used.resize(is_used.len().max(line.chars().count() + 1), false);
            line.chars()
                .zip(&mut is_used)
                .for_each(|(character, is_used)| *is_used |= character != ' ');
        }
        let starts = (1..is_used.len())
            .filter(|at| is_used[*at] && !is_used[at - 1] && is_used[..*at].contains(&true));
        let text_at = |line: &str, places: Range<usize>| {
            line.chars()
                .skip(places.start)
                .take(places.len())
                .collect::<String>()
        };
        let mut cuts: Vec<usize> = Vec::new();
        for start in starts {
            let (previous, end) = (
                cuts.last().copied().unwrap_or(0),
                start
                    + is_used[start..]
                        .iter()
                        .take_while(|is_used| **is_used)
                        .count(),
            );
            let in_timestamp = |row: &&str| {
                let (before, rest) = (
                    text_at(row, previous..start),
                    text_at(row, previous..is_used.len()),
                );
                timestamp_len(rest.trim_start()).is_some_and(|len| len > before.trim_start().len())
            };
            let has_values = rows
                .iter()
                .any(|row| !text_at(row, start..end).trim().is_empty());
            let is_named =
                header.is_none_or(|header| !text_at(header, start..end).trim().is_empty());
            if is_named
                && (has_values || !is_used[start - 2])
                && !rows.iter().take(3).any(in_timestamp)
            {
                cuts.push(start);
            }
        }
        let has_gutter = rows
            .iter()
            .all(|row| row.trim().contains("  ") || header.is_some());
        (!cuts.is_empty() && has_gutter && rows.len() > 1 && !rows[0].contains('\t'))
            .then_some(Grouping::Aligned(cuts))
    }

    fn width(&self) -> usize {
        match self {
            Grouping::Counted { fields, .. } => fields.len(),
            Grouping::Aligned(cuts) => cuts.len() + 1,
        }
    }

    fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) {
        let mut fields = spaced_fields(line, false);
        match self {
            Grouping::Counted {
                fields: counts,
                ends_in_text,
            } => {
                for count in counts {
                    cells.extend(
                        fields
                            .by_ref()
                            .take(*count)
                            .reduce(|first, last| first.start..last.end),
                    );
                }
                match cells.last_mut().filter(|_| *ends_in_text) {
                    Some(last) => last.end = fields.last().map_or(last.end, |field| field.end),
                    None => cells.extend(fields),
                }
            }
            Grouping::Aligned(cuts) => {
                cells.resize(cuts.len() + 1, 0..0);
                let (mut counted_to, mut place) = (0, 0);
                for field in fields {
                    // A value that outgrows its column still has its middle there.
                    place += line[std::mem::replace(&mut counted_to, field.start)..field.start]
                        .chars()
                        .count();
                    let middle = place + line[field.clone()].chars().count() / 2;
                    let cell = &mut cells[cuts.partition_point(|cut| *cut <= middle)];
                    *cell = if cell.start == cell.end {
                        field
                    } else {
                        cell.start..field.end
                    };
                }
            }
        }
    }

    fn cells<'a>(&self, line: &'a str) -> Vec<&'a str> {
        let mut cells = Vec::new();
        self.split(line, &mut cells);
        cells
            .into_iter()
            .map(|cell| line[cell].trim_matches('"'))
            .collect()
    }

    /// The names in a header line, if it has one for each cell or for each field.
    fn names(&self, header: &str) -> Option<Vec<String>> {
        let words: Vec<&str> = spaced_fields(header, false)
            .map(|field| header[field].trim_matches('"'))
            .collect();
        let names = match self {
            Grouping::Counted { fields, .. } if words.len() == fields.len() => words,
            Grouping::Counted { fields, .. } if words.len() != fields.iter().sum::<usize>() => {
                return None;
            }
            _ => self.cells(header),
        };
        names
            .iter()
            .all(|name| Class::of(name) != Class::Stamp)
            .then(|| names.into_iter().map(str::to_owned).collect())
    }
}

/// Whether a line has values where a header or a title has only words.
fn has_values(line: &str) -> bool {
    spaced_fields(line, false).any(|field| {
        class_of(line, &field) == Class::Number || timestamp_len(&line[field.start..]).is_some()
    })
}

pub fn sniff(sample: TextSample<'_>) -> Result<Option<Sniffed>> {
    let lines: Vec<SampleLine<'_>> = sample_lines(sample)
        .filter(|line| !is_rule(line.text) && !is_row_count(line.text))
        .collect();
    let is_row = |line: &SampleLine<'_>| !line.text.starts_with('#') && has_values(line.text);
    let later: Vec<&str> = lines[lines.len() / 2..]
        .iter()
        .filter(|line| is_row(line))
        .map(|line| line.text)
        .collect();
    let Some(model) = later.last().filter(|_| later.len() * 4 >= lines.len()) else {
        return Ok(None);
    };
    let is_like_the_rest = |line: &SampleLine<'_>| {
        let count = |line: &str| spaced_fields(line, false).count();
        let starts_alike = |line: &str| {
            spaced_fields(line, false)
                .next()
                .map(|first| class_of(line, &first))
        };
        is_row(line)
            && (count(line.text) == count(model)
                || starts_alike(line.text) == starts_alike(model)
                    && count(line.text) * 3 > count(model) * 2)
    };
    let first = lines.iter().position(is_like_the_rest).unwrap_or(0);
    let rows: Vec<&str> = lines[first..]
        .iter()
        .filter(|line| is_row(line))
        .map(|line| line.text)
        .collect();
    let has_header = sample.settings.table.header != Some(false);
    let uncommented = |line: &SampleLine<'_>| {
        line.text
            .replacen('#', " ", usize::from(line.text.starts_with('#')))
    };
    // Of a header and the units below it, the upper is the header.
    let candidates: Vec<usize> = (first.saturating_sub(2)..first)
        .filter(|at| has_header && !has_values(lines[*at].text))
        .collect();
    let named_by = |grouping: &Grouping| {
        candidates
            .iter()
            .find_map(|at| Some((*at, grouping.names(&uncommented(&lines[*at]))?)))
    };
    let counted = Grouping::counted(&rows).map(|grouping| (named_by(&grouping), grouping));
    let aligned = || {
        let header = candidates.last().map(|at| (*at, uncommented(&lines[*at])));
        let grouping = Grouping::aligned(&rows, header.as_ref().map(|(_, text)| text.as_str()))?;
        Some((
            header.and_then(|(at, text)| Some((at, grouping.names(&text)?))),
            grouping,
        ))
    };
    let found = match counted {
        Some((None, grouping)) if !candidates.is_empty() => aligned()
            .filter(|(names, _)| names.is_some())
            .or(Some((None, grouping))),
        Some(found) => Some(found),
        None => aligned(),
    };
    let Some((header, grouping)) = found
        .filter(|(header, grouping)| is_table(grouping, model, header.is_some(), &lines[..first]))
    else {
        return Ok(None);
    };
    let above_end = header
        .as_ref()
        .map_or(lines[first].start, |(at, _)| lines[*at].start);
    let units = header
        .as_ref()
        .and_then(|(at, _)| lines[at + 1..first].first());
    let header_text = header
        .as_ref()
        .map_or("", |(at, _)| lines[*at].text)
        .to_owned();
    let names = header.map_or_else(|| vec![String::new(); grouping.width()], |(_, names)| names);
    let mut sniffed = Sniffed::new(
        LineTable::new(
            "aligned",
            names,
            Spaced {
                grouping,
                header: header_text,
            },
        ),
        sample.lines,
        lines[first].start,
    );
    sniffed.warnings.extend(units.map(|line| {
        format!(
            "skipped a line that looks like units: {}",
            quoted(line.text)
        )
        .into()
    }));
    let is_blank =
        |line: &[u8]| line.trim_ascii().is_empty() || is_rule(String::from_utf8_lossy(line).trim());
    Ok(Some(sniffed.below(
        sample.lines,
        sample_top(sample)..above_end,
        is_blank,
    )))
}

/// Words with a number among them are one column of text, and a timestamp before words is a log.
fn is_table(grouping: &Grouping, row: &str, has_header: bool, above: &[SampleLine<'_>]) -> bool {
    let classes: Vec<Class> = grouping.cells(row).into_iter().map(Class::of).collect();
    let count = |class: Class| classes.iter().filter(|own| **own == class).count();
    let has_lone_name = above
        .last()
        .is_some_and(|line| spaced_fields(line.text, false).count() == 1);
    let is_mostly_numbers =
        count(Class::Number) > 0 && count(Class::Number) * 2 >= count(Class::Text) * 3;
    match (count(Class::Stamp) > 0, has_header) {
        (true, true) => true,
        (true, false) => {
            is_mostly_numbers
                || count(Class::Number) > 0
                    && (classes[0] != Class::Stamp || count(Class::Text) <= 2)
                    && !row.contains(": ")
        }
        (false, true) => {
            count(Class::Number) > 0 && (is_mostly_numbers || row.trim().contains("  "))
        }
        (false, false) => is_mostly_numbers && !has_lone_name && classes.len() > 2,
    }
}

impl LineSyntax for Spaced {
    fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) -> LineKind {
        if line == self.header {
            return LineKind::Skipped(Treatment::SkippedRepeatedHeader);
        }
        if line.starts_with('#') {
            return LineKind::Skipped(Treatment::SkippedComment);
        }
        if is_rule(line) || is_row_count(line) {
            return LineKind::Frame;
        }
        self.grouping.split(line, cells);
        LineKind::Row
    }
}
