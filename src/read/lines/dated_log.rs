//! Any log whose lines start with a timestamp. A line without one continues the message above it.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::StringBuilder;

use super::stamp_prefix::{is_boundary, timestamp_len};
use super::table::{SampleLine, chunk_of_spans, sample_lines, sample_top, spaced_fields};
use crate::base::digits::whole_number;
use crate::base::error::Result;
use crate::base::message::{message, setting};
use crate::detect::traits::month_named;
use crate::format::compile::Format;
use crate::parse::reference::{ParseContext, Recipe};
use crate::read::text::cut::{Framing, Piece, last_line_end};
use crate::read::text::format::{Sniffed, TextFormat, TextSample, as_text, line_ranges};
use crate::table::chunk::{Chunk, ChunkColumn};
use crate::table::source::SourceColumn;

/// A level or a process may stand before the timestamp, in up to this many fields.
const MOST_FIELDS_BEFORE: usize = 3;
const YEARLESS: [&str; 3] = [
    "[ddd ]mmm dd HH:MM:SS[.sssssssss][,sssssssss]",
    "mm-dd HH:MM:SS[.sssssssss][,sssssssss]",
    "mm/dd HH:MM:SS[.sssssssss]",
];

struct DatedLog {
    fields_before: usize,
    /// The shapes of the sample's timestamps, longest first, with digits as `0` and letters as `a`.
    shapes: Vec<Vec<u8>>,
    /// For timestamps without a year: their patterns, and the year of the first line if it is given.
    yearless: Option<(Format, Option<u16>)>,
}

fn shape_byte(byte: &u8) -> u8 {
    match byte {
        b'0'..=b'9' => b'0',
        b'a'..=b'z' | b'A'..=b'Z' => b'a',
        other => *other,
    }
}

pub fn sniff(sample: TextSample<'_>) -> Result<Option<Sniffed>> {
    let lines: Vec<SampleLine<'_>> = sample_lines(sample).collect();
    let year = sample.settings.table.year;
    let candidates = (0..=MOST_FIELDS_BEFORE).flat_map(|fields_before| {
        [None, Some((Format::built_in(&YEARLESS), year))].map(|yearless| DatedLog {
            fields_before,
            shapes: Vec::new(),
            yearless,
        })
    });
    for mut log in candidates {
        let found: Vec<(&SampleLine<'_>, Range<usize>)> = lines
            .iter()
            .filter_map(|line| Some((line, log.timestamp_in(line.text)?)))
            .collect();
        let has_message = |(line, stamp): &&(&SampleLine<'_>, Range<usize>)| {
            line.text[stamp.end..].contains(char::is_alphabetic)
        };
        // Stack traces may far outnumber the dated lines, but then the file starts with one of those.
        let is_common = found.len() * 2 >= lines.len()
            || log.fields_before == 0 && found.len() > 1 && found[0].0.start == lines[0].start;
        if found.is_empty()
            || !is_common
            || found.iter().filter(has_message).count() * 2 <= found.len()
        {
            continue;
        }
        log.shapes = found
            .iter()
            .map(|(line, stamp)| {
                line.text[stamp.clone()]
                    .as_bytes()
                    .iter()
                    .map(shape_byte)
                    .collect()
            })
            .collect();
        log.shapes.sort_by(|a, b| (b.len(), b).cmp(&(a.len(), a)));
        log.shapes.dedup();
        let (lacks_year, start) = (matches!(log.yearless, Some((_, None))), found[0].0.start);
        let mut sniffed = Sniffed::new(log, sample.lines, start).below(
            sample.lines,
            sample_top(sample)..start,
            |line| line.trim_ascii().is_empty(),
        );
        sniffed.warnings.extend(lacks_year.then(|| {
            message![
                "its times have no year, so column \"timestamp\" stays text; ",
                setting("year"),
                " gives that of the first line"
            ]
        }));
        std::sync::Arc::make_mut(&mut sniffed.settings).table.year = year;
        return Ok(Some(sniffed));
    }
    Ok(None)
}

impl DatedLog {
    fn timestamp_in(&self, line: &str) -> Option<Range<usize>> {
        let start = if self.fields_before == 0 {
            0
        } else {
            spaced_fields(line, false).nth(self.fields_before)?.start
        };
        let start = start + usize::from(line[start..].starts_with('['));
        let rest = &line.as_bytes()[start..];
        let has_shape = |shape: &&Vec<u8>| {
            rest.split_at_checked(shape.len())
                .is_some_and(|(own, after)| {
                    own.iter().map(shape_byte).eq(shape.iter().copied()) && is_boundary(after)
                })
        };
        let by_shape = self.shapes.iter().find(has_shape).map(Vec::len);
        let len = by_shape.or_else(|| match &self.yearless {
            None => timestamp_len(&line[start..]),
            Some((format, _)) => (11..=rest.len().min(32))
                .rev()
                .filter(|end| is_boundary(&rest[*end..]) && rest[end - 1].is_ascii_digit())
                .find(|end| {
                    !rest[0].is_ascii_whitespace()
                        && Recipe::of_first(
                            &format.patterns,
                            &line[start..start + end],
                            ParseContext::default(),
                        )
                        .is_ok()
                }),
        })?;
        Some(start..start + len)
    }

    fn starts_record(&self, line: &[u8]) -> bool {
        self.timestamp_in(String::from_utf8_lossy(&line[..line.len().min(400)]).trim_end())
            .is_some()
    }
}

/// A yearless timestamp as the month, and the text from its day on.
fn month_and_rest(stamp: &str) -> Option<(u64, &str)> {
    if let Some(month) = whole_number(stamp.as_bytes().get(..2)?) {
        return Some((month, stamp.get(3..)?));
    }
    let day = stamp.find(|character: char| character.is_ascii_digit())?;
    Some((
        month_named(
            stamp[..day]
                .split_whitespace()
                .last()?
                .trim_end_matches('.'),
        )?
        .into(),
        &stamp[day..],
    ))
}

/// Months since the year 0 of a line in `month`, given those of the line before it. A step back of one month is only
/// lines out of order; any further one is a new year.
fn months_after(previous: u64, month: u64, first_year: u16) -> u64 {
    let month = month.clamp(1, 12) - 1;
    match previous {
        0 => u64::from(first_year) * 12 + month,
        _ => previous - 1 + (month + 12 - (previous - 1) % 12) % 12,
    }
}

impl Framing for DatedLog {
    fn last_end(&self, window: &[u8], _: u64) -> Result<Option<usize>> {
        let Some(mut end) = last_line_end(window) else {
            return Ok(None);
        };
        while let Some(start) = last_line_end(&window[..end - 1]) {
            if self.starts_record(&window[start..end]) {
                return Ok(Some(start));
            }
            end = start;
        }
        Ok(None)
    }

    fn carry(&self, piece: &[u8], carried: u64) -> u64 {
        let Some((_, Some(year))) = self.yearless else {
            return carried;
        };
        let month = |line: &str| Some(month_and_rest(&line[self.timestamp_in(line)?])?.0);
        String::from_utf8_lossy(piece)
            .split(['\n', '\r'])
            .filter_map(month)
            .fold(carried, |months, month| months_after(months, month, year))
    }
}

impl TextFormat for DatedLog {
    fn kind(&self) -> &'static str {
        "log"
    }

    fn columns(&self) -> Vec<SourceColumn> {
        let is_dated = !matches!(self.yearless, Some((_, None)));
        let text = |name: &str| SourceColumn {
            is_text: true,
            ..SourceColumn::untyped(name)
        };
        [
            SourceColumn {
                is_dated,
                ..text("timestamp")
            },
            text("message"),
        ]
        .into_iter()
        .chain((self.fields_before > 0).then(|| text("prefix")))
        .collect()
    }

    fn split(&self, piece: Piece) -> Result<Chunk> {
        let (text, width) = (as_text(&piece)?, 2 + usize::from(self.fields_before > 0));
        let (mut bounds, mut lines, mut months, mut with_years) = (
            Vec::<u32>::new(),
            Vec::new(),
            piece.carried,
            StringBuilder::new(),
        );
        for (range, number) in line_ranges(&piece.data, 0).zip(piece.first_line..) {
            let line = text[range.clone()].trim_end();
            let Some(stamp) = self.timestamp_in(line) else {
                if let Some(message_end) = bounds
                    .len()
                    .checked_sub(2 * width - 3)
                    .filter(|_| !line.is_empty())
                {
                    bounds[message_end] = (range.start + line.len()) as u32;
                }
                continue;
            };
            let message = line[stamp.end..]
                .trim_start_matches([']', ':', ',', '|'])
                .trim_start();
            let prefix = line[..stamp.start].trim_end_matches(['[', ' ', '\t']);
            let cells = [
                stamp.clone(),
                line.len() - message.len()..line.len(),
                0..prefix.len(),
            ];
            bounds.extend(
                cells[..width]
                    .iter()
                    .flat_map(|cell| [cell.start, cell.end].map(|at| (range.start + at) as u32)),
            );
            lines.push(number);
            match (&self.yearless, month_and_rest(&line[stamp.clone()])) {
                (Some((_, Some(year))), Some((month, rest))) => {
                    months = months_after(months, month, *year);
                    with_years.append_value(format!("{}-{month:02}-{rest}", months / 12));
                }
                (Some(_), _) => with_years.append_value(&line[stamp]),
                (None, _) => {}
            }
        }
        let mut chunk = chunk_of_spans(piece, bounds, lines, width, None);
        if self.yearless.is_some() {
            chunk.columns[0] = ChunkColumn::Strings(Arc::new(with_years.finish()));
        }
        Ok(chunk)
    }
}
