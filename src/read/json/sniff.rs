//! Recognises JSON, and opens the records of the table that was chosen in it.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use serde_json::Value;

use super::document::outline;
use super::extent::value_len;
use super::keys::{Flattening, JsonKeys};
use super::records::{Json, Style};
use super::rewrite::{write_indexed, write_keyed, write_parallel};
use super::style::style_of;
use super::walk::Walker;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::kernel::lines::count_lines;
use crate::layout::cell::Class;
use crate::layout::json::around::members_around;
use crate::layout::json::choice::choose_table;
use crate::layout::json::outline::{Items, List, Outline, is_epoch};
use crate::layout::json::tables::JsonTable;
use crate::layout::text::kinds::not_of_kind;
use crate::parse::nulls::NullMarkers;
use crate::read::stored::Stored;
use crate::read::text::format::{Sniffed, TextStart};
use crate::settings::declared::Settings;
use crate::settings::values::InputKind;
use crate::syntax::lines::{filled_lines, line_ranges};
use crate::table::account::{Account, Concern, LeftOut, PartKind};
use crate::table::source::{Surroundings, unique_names};

/// Where some records are, and how they are written.
struct Records {
    json: Json,
    data: Range<u64>,
    first_line: u64,
    rewritten: Option<Stored>,
}

/// `None` for text that does not start like JSON, or that the settings call something else.
pub fn sniff(text: TextStart<'_>) -> Result<Option<Sniffed>> {
    let given = &text.settings.table;
    let is_delimited = given.csv_separator.is_some() || given.csv_quote.is_some();
    let style = match given.input_kind {
        Some(kind @ (InputKind::Json | InputKind::Jsonl))
            if !text.all[text.start..].trim_ascii().is_empty() =>
        {
            Some(style_of(text).ok_or_else(|| not_of_kind(kind))?)
        }
        None if !is_delimited => style_of(text),
        _ => None,
    };
    let Some((style, start)) = style else {
        return Ok(None);
    };
    let mut account = Account::default();
    let mut surroundings = Surroundings::default();
    let mut found = Settings::new();
    let mut table_records = None;
    if given.records.is_some() || may_be_a_document(text, style, start)? {
        let outline = outline(Walker::new((text.reopen)()?, start as u64)?)?;
        let is_document = outline.is_some();
        let outline: Outline = outline.unwrap_or_default();
        let table = choose_table(&outline, text.settings, &mut account)?;
        surroundings.members = members_around(&outline, &table);
        table_records = records_of(text, &table, &mut account)?;
        found.table.records = table_records.as_ref().map(|_| table.pointer().to_owned());
        if is_document && table_records.is_none() && has_numbered_cells(&outline) {
            let warning = "it is one JSON object, and so one row; if pandas wrote it, save it with orient=\"records\"";
            account.warnings.push(Code::LayoutGuessed.warning(warning));
        }
    }
    let is_document = table_records.is_some() || style == Style::Array;
    // Among lines, comments are met again and reported.
    let first = match (&table_records, style) {
        (None, Style::Lines) => text.start,
        _ => start,
    };
    for line in filled_lines(&String::from_utf8_lossy(&text.all[text.start..first]), 1) {
        account.leave_out(LeftOut::line(
            PartKind::Comment,
            line.number,
            line.text,
            Concern::Note,
        ));
    }
    let lines_above = count_lines(&text.all[..first]);
    let records = match table_records {
        Some(records) if records.rewritten.is_none() => Records {
            first_line: lines_above + records.first_line,
            ..records
        },
        Some(records) => records,
        None => Records {
            json: json(text, style, None, Flattening::None),
            data: (first + usize::from(style == Style::Array)) as u64..u64::MAX,
            first_line: 1 + lines_above,
            rewritten: None,
        },
    };
    Ok(Some(Sniffed {
        format: Box::new(records.json),
        data: records.data,
        first_line: records.first_line,
        rewritten: records.rewritten,
        footer: None,
        parting: None,
        settings: Arc::new(found.with_input_kind(if is_document {
            InputKind::Json
        } else {
            InputKind::Jsonl
        })),
        surroundings: Arc::new(surroundings),
        account: Arc::new(account),
    }))
}

/// One value that is all there is, or that outlasts the sample, may wrap its table.
fn may_be_a_document(text: TextStart<'_>, style: Style, start: usize) -> Result<bool> {
    let rest = &text.all[start..];
    let is_alone =
        value_len(rest)?.is_none_or(|len| text.is_whole && rest[len..].trim_ascii().is_empty());
    let is_plain_list = style == Style::Array
        && matches!(
            rest[1..].trim_ascii_start().first(),
            Some(b'{' | b']') | None
        );
    let mut record_lines =
        line_ranges(text.lines, start).filter(|line| text.lines[line.start] == b'{');
    let has_second_line = style == Style::Lines && record_lines.nth(1).is_some();
    let is_named_lines =
        text.settings.table.input_kind == Some(InputKind::Jsonl) && style != Style::Array;
    Ok(is_alone && !is_plain_list && !has_second_line && !is_named_lines)
}

/// Whether the first value is in an object of an object, under a number: `{"x": {"0": 1.5}}`.
fn has_numbered_cells(outline: &Outline) -> bool {
    outline.members.first().is_some_and(|first| {
        first.pointer.0.matches('/').count() == 2 && first.pointer.key().parse::<i64>().is_ok()
    })
}

fn json(
    text: TextStart<'_>,
    style: Style,
    place_names: Option<Vec<String>>,
    least: Flattening,
) -> Json {
    let flattening = if text.settings.flattens() {
        Flattening::All
    } else {
        least
    };
    Json {
        style,
        keys: JsonKeys {
            place_names,
            flattening,
            ..JsonKeys::default()
        },
        nulls: NullMarkers::new(text.settings.column.null_values.as_deref()),
    }
}

/// `None` where the document is its own record.
fn records_of(
    text: TextStart<'_>,
    table: &JsonTable<'_>,
    account: &mut Account,
) -> Result<Option<Records>> {
    let items_of = |list: &List| Walker::new((text.reopen)()?, list.bytes.start + 1);
    let as_lines = |names: Option<Vec<String>>| {
        json(
            text,
            Style::Lines,
            names.map(unique_names),
            Flattening::None,
        )
    };
    let rewritten = |json: Json, write: &mut dyn FnMut(&mut dyn io::Write) -> Result<()>| {
        Stored::written(text.budget.clone(), write).map(|stored| Records {
            json,
            data: 0..u64::MAX,
            first_line: 1,
            rewritten: Some(stored),
        })
    };
    Ok(Some(match table {
        JsonTable::OneRecord => return Ok(None),
        JsonTable::Records(list) if list.items == Items::Keyed => {
            rewritten(as_lines(None), &mut |out| write_keyed(items_of(list)?, out))?
        }
        JsonTable::Records(list) => {
            let is_geojson = list.pointer.0 == "/features";
            let least = if is_geojson {
                Flattening::Properties
            } else {
                Flattening::None
            };
            in_place(
                json(text, Style::Array, None, least),
                list,
                list.bytes.start + 1,
            )
        }
        JsonTable::Arrays {
            rows,
            names,
            index: Some(index),
        } => {
            let mut json = as_lines(Some([vec!["index".to_owned()], names_in(*names)].concat()));
            if index.first.is_dated {
                json.keys.dated.insert("index".to_owned());
            }
            rewritten(json, &mut |out| {
                write_indexed(items_of(index)?, items_of(rows)?, out)
            })?
        }
        JsonTable::Arrays { rows, names, .. } => arrays(text, rows, names_in(*names), account)?,
        JsonTable::Parallel(lists) => {
            let end = lists.iter().map(|list| list.bytes.end).max().unwrap_or(0);
            let whole = Stored::spool(&mut (text.reopen)()?.take(end), text.budget.clone())?;
            let walker =
                |list: &&List| Walker::new(whole.part(list.bytes.start + 1, u64::MAX).open()?, 0);
            let json = as_lines(Some(lists.iter().map(|list| list.pointer.key()).collect()));
            rewritten(json, &mut |out| {
                write_parallel(
                    lists.iter().map(walker).collect::<Result<_>>()?,
                    table.rows(),
                    out,
                )
            })?
        }
    }))
}

fn in_place(json: Json, list: &List, start: u64) -> Records {
    Records {
        json,
        data: start..list.bytes.end,
        first_line: list.line,
        rewritten: None,
    }
}

fn names_in(list: Option<&List>) -> Vec<String> {
    match list.map(|list| &list.items) {
        Some(Items::Names(names)) => names.clone(),
        _ => Vec::new(),
    }
}

/// A list of arrays, whose first may be its header.
fn arrays(
    text: TextStart<'_>,
    list: &List,
    mut names: Vec<String>,
    account: &mut Account,
) -> Result<Records> {
    let mut start = list.bytes.start + 1;
    let mut rows = Walker::new((text.reopen)()?, start)?;
    let first = rows.value()?;
    let header = header_names(first);
    // Price and metric services send rows like `[1709643781000, 1.5]`.
    let starts_with_epoch = serde_json::from_slice::<Value>(first)
        .is_ok_and(|row| row[0].is_u64() && is_epoch(&row[0]));
    let after_header = rows.position();
    let has_header = match text.settings.table.header {
        Some(given) => given,
        None => {
            names.is_empty()
                && list.rows > 1
                && header.is_some()
                && header_names(rows.value()?).is_none()
        }
    };
    if let Some(header) = header.filter(|_| has_header) {
        names = header;
        start = after_header;
    } else if names.is_empty() && starts_with_epoch {
        names.push("timestamp".into());
        let warning = "its rows have no names, and start with what looks like an epoch, so that was named \"timestamp\"";
        account.warnings.push(Code::LayoutGuessed.warning(warning));
    }
    Ok(in_place(
        json(
            text,
            Style::Array,
            Some(unique_names(names)),
            Flattening::None,
        ),
        list,
        start,
    ))
}

/// A row of nothing but words.
fn header_names(row: &[u8]) -> Option<Vec<String>> {
    let names = serde_json::from_slice::<Vec<String>>(row).ok()?;
    (!names.iter().any(|name| Class::of(name).is_value())).then_some(names)
}
