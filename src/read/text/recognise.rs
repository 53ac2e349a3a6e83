//! From the layout that was found for a text to the format that reads it.

use std::borrow::Cow;
use std::sync::Arc;

use super::encoding;
use super::format::{PartedBy, Parting, Sniffed, TextFormat, TextStart};
use crate::base::error::Result;
use crate::layout::cell::has_digit;
use crate::layout::extent::table::TableEnd;
use crate::layout::text::kinds;
use crate::layout::text::reading::{Splitting, TextLayout};
use crate::layout::text::sample::{Coverage, TextSample};
use crate::read::csv::format::Csv;
use crate::read::csv::misfits::CsvTable;
use crate::read::json;
use crate::read::lines::dated_log::LogRecords;
use crate::read::lines::logfmt::Logfmt;
use crate::read::lines::table::LineTable;
use crate::settings::declared::Settings;
use crate::settings::values::InputKind;
use crate::syntax::lines::{filled_lines, len_of_lines};
use crate::table::source::Surroundings;

/// Up to this size, a sample grows until it has enough rows.
const LONG_SAMPLE: usize = 4 << 20;
const MOST_LINES_ABOVE: usize = 200;

/// `None` if the start has no row, or is too short to tell.
pub fn recognise(start: TextStart<'_>) -> Result<Option<Sniffed>> {
    if let Some(json) = json::sniff::sniff(start)? {
        return Ok(Some(json));
    }
    let bytes = &start.lines[start.start..];
    let text: Cow<'_, str> = match simdutf8::basic::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => encoding::mended_text(bytes).into(),
    };
    let coverage = match start.is_whole {
        true => Coverage::Whole,
        false if start.all.len() < LONG_SAMPLE => Coverage::Start,
        false => Coverage::LongStart,
    };
    // DOS programs end a file with Ctrl-Z.
    let text = text.strip_suffix('\u{1a}').unwrap_or(&text);
    let sample = TextSample::new(text, start.first_line, coverage, start.settings);
    Ok(kinds::find(sample)?.map(|layout| sniffed(start, sample, layout)))
}

fn sniffed(start: TextStart<'_>, sample: TextSample<'_>, layout: TextLayout) -> Sniffed {
    let kind = layout.kind();
    let parting = parting_of(&layout, sample);
    let table = layout.table;
    let mut settings = Settings::new();
    let columns = table.columns.clone();
    let format: Box<dyn TextFormat> = match layout.splitting {
        Splitting::Delimited(dialect) => {
            settings = table.settings();
            dialect.record(&mut settings);
            Box::new(Csv(CsvTable {
                dialect,
                columns,
                profile: table.profile,
                header: table.header.unwrap_or_default().into_bytes(),
            }))
        }
        Splitting::Lines(_, syntax) => Box::new(LineTable { columns, syntax }),
        Splitting::Boxed(syntax) => Box::new(LineTable {
            columns,
            syntax: Arc::new(syntax),
        }),
        Splitting::Logfmt => Box::new(Logfmt::default()),
        Splitting::Log(log) => {
            settings.table.year = start.settings.table.year;
            Box::new(LogRecords { log, columns })
        }
    };
    let offset_of = |line: u64| {
        (start.start + len_of_lines(&start.lines[start.start..], line - start.first_line)) as u64
    };
    let (end, footer) = match table.end {
        TableEnd::EndOfInput => (u64::MAX, None),
        TableEnd::Before(line) => (offset_of(line), None),
        TableEnd::Unseen(search) => (u64::MAX, Some(search)),
    };
    let above = filled_lines(sample.text, sample.first_line)
        .take_while(|line| line.number < table.top_line);
    let above = above
        .filter(|_| kind != InputKind::FieldsLog)
        .take(MOST_LINES_ABOVE);
    Sniffed {
        format,
        data: offset_of(table.first_line)..end,
        first_line: table.first_line,
        rewritten: None,
        footer,
        parting,
        settings: Arc::new(settings.with_input_kind(kind)),
        surroundings: Arc::new(Surroundings {
            lines_above: above.map(|line| line.text.trim_end().to_owned()).collect(),
            members: Vec::new(),
        }),
        account: Arc::new(table.account),
    }
}

fn parting_of(layout: &TextLayout, sample: TextSample<'_>) -> Option<Parting> {
    let cells = match &layout.splitting {
        Splitting::Delimited(dialect) if layout.table.columns.len() > 1 => {
            PartedBy::Separator(dialect.clone())
        }
        Splitting::Lines(InputKind::Aligned, _) => PartedBy::Spaces,
        Splitting::Boxed(_) => PartedBy::Bars,
        _ => return None,
    };
    let table = &layout.table;
    let mut lines_above = 0;
    let mut next_line = table.first_line;
    let is_suspected = sample.lines().any(|line| {
        lines_above += usize::from(line.number < table.top_line && !line.text.starts_with('#'));
        let is_in_table = line.number >= table.first_line;
        let follows_blank =
            is_in_table && std::mem::replace(&mut next_line, line.number + 1) < line.number;
        lines_above > 1 || follows_blank || is_in_table && !has_digit(line.text)
    });
    Some(Parting {
        cells,
        is_suspected,
    })
}
