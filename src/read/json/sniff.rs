//! Recognises JSON, and finds where its records are.

use std::io::{self, Read};
use std::ops::Range;

use serde_json::Value;

use super::document::{Candidate, TableShape, find_tables};
use super::extent::value_len;
use super::keys::{Flattening, JsonKeys};
use super::records::{Json, Style, is_comment};
use super::walk::Walker;
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::number_unit::NumberUnit;
use crate::base::wording::{listed, quoted};
use crate::parse::nulls::NullMarkers;
use crate::parse::number::Decimal;
use crate::read::csv::row::Class;
use crate::read::stored::Stored;
use crate::read::text::format::{Sniffed, TextSample, line_ranges};
use crate::table::source::unique_names;

pub fn sniff(sample: TextSample<'_>) -> Result<Option<Sniffed>> {
    let Some((style, start)) = style_of(sample.all, sample.start) else {
        return Ok(None);
    };
    let pointer = sample.settings.table.records.as_deref();
    let rest = &sample.all[start..];
    // One value that is all there is, or that outlasts the sample, may be a document.
    let is_alone =
        value_len(rest)?.is_none_or(|len| sample.is_whole && rest[len..].trim_ascii().is_empty());
    let is_plain_list =
        style == Style::Array && rest[1..].trim_ascii_start().first() != Some(&b'[');
    let has_second_line = style == Style::Lines
        && line_ranges(sample.lines, start)
            .filter(|line| sample.lines[line.start] == b'{')
            .nth(1)
            .is_some();
    let mut warnings = Vec::new();
    if pointer.is_some() || is_alone && !is_plain_list && !has_second_line {
        let walker = || Walker::new((sample.reopen)()?, start as u64);
        let tables = find_tables(walker()?)?;
        let all = tables.as_deref().unwrap_or_default();
        if let Some(table) = choose(all, pointer)? {
            return of_table(sample, table, all).map(Some);
        }
        if tables.is_some() && starts_with_numbered_cells(walker()?)? {
            warnings.push("it is one JSON object, and so one row; if pandas wrote it, save it with orient=\"records\"".into());
        }
    }
    // Among lines, comments are met again and reported.
    let start = if style == Style::Lines {
        sample.start
    } else {
        start + usize::from(style == Style::Array)
    };
    let json = records(sample, style, None, Flattening::None);
    Ok(Some(Sniffed {
        warnings,
        ..Sniffed::new(json, sample.all, start)
    }))
}

/// Whether an object's first member is an object whose first key is a number, as in `{"x": {"0": 1.5}}`.
fn starts_with_numbered_cells(mut walker: Walker) -> Result<bool> {
    let mut first_key = || match walker.takes(b'{')? && walker.peek()? == Some(b'"') {
        true => walker.key().map(Some),
        false => Ok(None),
    };
    Ok(first_key()?.is_some() && first_key()?.is_some_and(|key| key.parse::<i64>().is_ok()))
}

/// For text that starts like JSON: its style, and where its first value is.
fn style_of(text: &[u8], start: usize) -> Option<(Style, usize)> {
    let mut rest = text[start..].trim_ascii_start();
    while is_comment(rest) {
        rest = rest[memchr::memchr2(b'\n', b'\r', rest)?..].trim_ascii_start();
    }
    let mut lines = rest
        .split(|byte| matches!(byte, b'\n' | b'\r'))
        .filter(|line| !line.trim_ascii().is_empty())
        .take(2);
    let style = match (rest.first()?, rest[1..].trim_ascii_start().first()) {
        (b'[', Some(b'{' | b']' | b'[') | None) => Style::Array,
        (b'{', Some(b'"' | b'}'))
            if lines
                .any(|line| line.starts_with(b"{") && line.trim_ascii_end().ends_with(b"}")) =>
        {
            Style::Lines
        }
        (b'{', Some(b'"' | b'}')) => Style::Sequence,
        _ => return None,
    };
    Some((style, text.len() - rest.len()))
}

fn records(
    sample: TextSample<'_>,
    style: Style,
    place_names: Option<Vec<String>>,
    least: Flattening,
) -> Json {
    let flattening = if sample.settings.flattens() {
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
        nulls: NullMarkers::new(sample.settings.column.null_values.as_deref()),
    }
}

fn choose<'a>(tables: &'a [Candidate], pointer: Option<&str>) -> Result<Option<&'a Candidate>> {
    // A line's coordinates may outnumber a map's features.
    let Some(pointer) = pointer else {
        return Ok(tables
            .iter()
            .find(|table| table.pointer == "/features")
            .or(tables.first()));
    };
    tables
        .iter()
        .find(|table| table.pointer == pointer)
        .map(Some)
        .ok_or_else(|| {
            let pointers: Vec<String> = tables.iter().map(|table| quoted(&table.pointer)).collect();
            let help = if pointers.is_empty() {
                "it is no single JSON document with a list".into()
            } else {
                format!("the lists are {}", listed(&pointers))
            };
            Error::settings(format!(
                "records: there is no list of records at {}",
                quoted(pointer)
            ))
            .with_help(help)
        })
}

/// Price and metric services send rows like `[1709643781000, 1.5]`.
fn starts_with_epoch(row: &[u8]) -> bool {
    let first = serde_json::from_slice::<Vec<Value>>(row)
        .ok()
        .and_then(|values| values.first()?.as_u64());
    let unit =
        first.and_then(|count| Decimal::parse(count.to_string().as_bytes())?.plausible_unit());
    matches!(unit, Some(NumberUnit::Seconds | NumberUnit::Millis))
}

fn of_table(sample: TextSample<'_>, table: &Candidate, all: &[Candidate]) -> Result<Sniffed> {
    let walker = |start: u64| Walker::new((sample.reopen)()?, start);
    let inside = table.bytes.start + 1..table.bytes.end;
    let in_place = |json: Json, data: Range<u64>| Sniffed {
        data,
        first_line: table.line,
        ..Sniffed::new(json, b"", 0)
    };
    let rewritten = |json: Json, stored: Stored| Sniffed {
        rewritten: Some(stored),
        ..Sniffed::new(json, b"", 0)
    };
    let mut sniffed = match &table.shape {
        TableShape::Objects => {
            let least = if table.pointer == "/features" {
                Flattening::Properties
            } else {
                Flattening::None
            };
            in_place(records(sample, Style::Array, None, least), inside)
        }
        TableShape::Arrays(names) => {
            let mut rows = walker(inside.start)?;
            let first = rows.value()?;
            let (header, is_series) = (
                header_names(first),
                names.is_empty() && starts_with_epoch(first),
            );
            let after_header = rows.position();
            let has_header = sample.settings.table.header.unwrap_or(
                names.is_empty()
                    && table.rows > 1
                    && header.is_some()
                    && header_names(rows.value()?).is_none(),
            );
            match header.filter(|_| has_header) {
                Some(header) => in_place(
                    records(
                        sample,
                        Style::Array,
                        Some(unique_names(header)),
                        Flattening::None,
                    ),
                    after_header..inside.end,
                ),
                None if is_series => {
                    let mut sniffed = in_place(
                        records(
                            sample,
                            Style::Array,
                            Some(vec!["timestamp".into()]),
                            Flattening::None,
                        ),
                        inside,
                    );
                    sniffed.warnings.push("its rows have no names, and start with what looks like an epoch, so that was named \"timestamp\"".into());
                    sniffed
                }
                None => in_place(
                    records(sample, Style::Array, Some(names.clone()), Flattening::None),
                    inside,
                ),
            }
        }
        TableShape::Parallel(columns) => {
            let names = unique_names(columns.iter().map(|(name, _)| name.clone()).collect());
            let whole = Stored::spool(
                &mut (sample.reopen)()?.take(table.bytes.end),
                sample.budget.clone(),
            )?;
            let lists = columns
                .iter()
                .map(|(_, start)| Walker::new(whole.part(start + 1, u64::MAX).open()?, 0))
                .collect::<Result<_>>()?;
            rewritten(
                records(sample, Style::Lines, Some(names), Flattening::None),
                Stored::written(sample.budget.clone(), |out| {
                    write_rows(lists, table.rows, out)
                })?,
            )
        }
        TableShape::Keyed => {
            let write = |out: &mut dyn io::Write| write_keyed(walker(inside.start)?, out);
            rewritten(
                records(sample, Style::Lines, None, Flattening::None),
                Stored::written(sample.budget.clone(), write)?,
            )
        }
    };
    let others: Vec<String> = all
        .iter()
        .filter(|other| {
            other.rows > 1 && other.rows * 2 >= table.rows && other.pointer != table.pointer
        })
        .map(|other| quoted(&other.pointer))
        .collect();
    if !others.is_empty() && sample.settings.table.records.is_none() {
        sniffed.warnings.push(message![
            format!(
                "read the records at {} and not {}; ",
                quoted(&table.pointer),
                listed(&others)
            ),
            setting("records"),
            " picks others"
        ]);
    }
    std::sync::Arc::make_mut(&mut sniffed.settings)
        .table
        .records = Some(table.pointer.clone());
    Ok(sniffed)
}

/// A row of nothing but words.
fn header_names(row: &[u8]) -> Option<Vec<String>> {
    serde_json::from_slice::<Vec<String>>(row)
        .ok()
        .filter(|names| {
            names
                .iter()
                .all(|name| matches!(Class::of(name), Class::Text | Class::Empty))
        })
}

/// Appends a value without its line breaks, which inside JSON are only spacing.
fn push_on_one_line(line: &mut Vec<u8>, value: &[u8]) {
    line.extend(value.iter().filter(|byte| !matches!(byte, b'\n' | b'\r')));
}

fn write_line(line: &[u8], out: &mut dyn io::Write) -> Result<()> {
    out.write_all(line)
        .and_then(|()| out.write_all(b"\n"))
        .map_err(|error| Error::io("write a temporary file", error))
}

/// Writes parallel lists as an array on each line.
fn write_rows(mut lists: Vec<Walker>, rows: u64, out: &mut dyn io::Write) -> Result<()> {
    let mut line = Vec::new();
    for _ in 0..rows {
        line.clear();
        for list in &mut lists {
            line.push(if line.is_empty() { b'[' } else { b',' });
            push_on_one_line(&mut line, list.value()?);
        }
        line.push(b']');
        write_line(&line, out)?;
    }
    Ok(())
}

/// Writes an object's members as a record on each line, with the key under `timestamp`.
fn write_keyed(mut members: Walker, out: &mut dyn io::Write) -> Result<()> {
    while !members.takes(b'}')? {
        let mut line = format!("{{\"timestamp\":{}", Value::from(members.key()?)).into_bytes();
        match members.value()? {
            [b'{', rest @ ..] if rest.trim_ascii() == b"}" => line.push(b'}'),
            [b'{', rest @ ..] => push_on_one_line(&mut line, &[b",", rest].concat()),
            other => push_on_one_line(&mut line, &[b",\"value\":", other, b"}"].concat()),
        }
        write_line(&line, out)?;
    }
    Ok(())
}
