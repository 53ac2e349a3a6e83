//! A report for people to read.

use std::path::Path;

use arrow_array::RecordBatch;

use super::health::health_facts;
use crate::base::error::Result;
use crate::base::message::Message;
use crate::base::shown::shown_path;
use crate::base::wording::{counted, printable, quoted};
use crate::report::column::TimestampReport;
use crate::report::left_out::LeftOutReport;
use crate::report::model::Report;
use crate::table::choices::{LayoutChoice, ListedTable};
use crate::table::input_report::InputReport;
use crate::write::cell_json::{NotFinite, json_options};
use crate::write::cell_text::{cell_writers, with_plain_columns};
use crate::write::lines::json_rows;

const MOST_LISTED: usize = 20;

pub fn of_ingest(report: &Report, output: &Path) -> String {
    let target = if output == Path::new("-") {
        "standard output".into()
    } else {
        printable(&shown_path(output))
    };
    let skipped = match report.failed_inputs().count() as u64 {
        0 => String::new(),
        count => format!(", and skipped {}", counted(count, "file")),
    };
    format!(
        "wrote {} to {target}{skipped}\n{}",
        size(report),
        timestamp_columns(report)
    )
}

/// How each timestamp column was read, and what was tidied.
pub fn timestamp_columns(report: &Report) -> String {
    let mut text = String::new();
    let stamps: Vec<_> = report
        .columns
        .iter()
        .filter_map(|column| Some((&column.name, column.timestamp.as_ref()?)))
        .collect();
    for (name, stamp) in stamps.iter().take(MOST_LISTED) {
        let by_spacing = if stamp.used_row_order {
            " (by the spacing of the rows)"
        } else {
            ""
        };
        text += &format!(
            "  {}: {}{by_spacing}{}\n",
            quoted(name),
            printable(&stamp.format),
            range(stamp)
        );
        if stamp.time_zone_stated_by.is_some() {
            text += &format!("    read in {}\n", zone(stamp));
        }
    }
    match stamps.len() {
        0 => text += "  no timestamp column was found\n",
        1..=MOST_LISTED => {}
        count => text += &format!("  and {} more\n", count - MOST_LISTED),
    }
    text + &report
        .changes()
        .map(|change| format!("  tidied: {change}\n"))
        .collect::<String>()
}

fn zone(stamp: &TimestampReport) -> String {
    let stated = stamp
        .time_zone_stated_by
        .as_ref()
        .map(|words| format!(", as the file says: {}", printable(words)));
    stamp.time_zone_name.clone() + &stated.unwrap_or_default()
}

fn size(report: &Report) -> String {
    counted(report.rows, "row") + &rows_left_out(report)
}

/// ` (2 skipped)` and the like, or nothing.
pub fn rows_left_out(report: &Report) -> String {
    let others = [
        (report.rows_skipped, "skipped"),
        (report.rows_filtered_out, "filtered out"),
        (report.duplicates_removed, "removed as duplicates"),
        (report.rows_filled, "filled in"),
    ]
    .into_iter()
    .filter(|(count, _)| *count > 0);
    others
        .map(|(count, what)| format!(" ({count} {what})"))
        .collect()
}

fn range(stamp: &TimestampReport) -> String {
    stamp
        .min
        .as_ref()
        .zip(stamp.max.as_ref())
        .map(|(min, max)| format!(", {min} to {max}"))
        .unwrap_or_default()
}

fn describe(input: &InputReport) -> String {
    if input.error.is_some() {
        return format!("{}: skipped", printable(&input.file));
    }
    let table = &input.settings.table;
    let parts = [
        Some(input.kind.to_owned()),
        input.compression.map(str::to_owned),
        table
            .sheet
            .as_deref()
            .map(|sheet| format!("sheet {}", quoted(sheet))),
        table
            .table
            .as_deref()
            .map(|name| format!("table {}", quoted(name))),
        table.encoding.clone(),
        table
            .csv_separator
            .as_deref()
            .map(|separator| format!("separator {}", quoted(separator))),
        (table.header == Some(false)).then(|| "no header".to_owned()),
        Some(counted(input.rows, "row")),
    ];
    format!(
        "{}: {}",
        printable(&input.file),
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    )
}

/// Why one reading of an input's layout was chosen, and what speaks against the next best.
fn explain(choice: &LayoutChoice) -> Vec<String> {
    let LayoutChoice {
        question,
        chosen,
        rivals,
    } = choice;
    let mut lines = vec![format!(
        "  {question:10} {}: {}",
        printable(&chosen.reading),
        chosen.reasons.join("; ")
    )];
    for rival in rivals.iter().take(1) {
        let against: Vec<&str> = rival
            .unexplained
            .iter()
            .copied()
            .filter(|what| !chosen.unexplained.contains(what))
            .collect();
        let against = if against.is_empty() {
            rival.unexplained.join("; ")
        } else {
            against.join("; ")
        };
        let colon = if against.is_empty() { "" } else { ": " };
        lines.push(format!(
            "  {:10} not {}{colon}{against}",
            "",
            printable(&rival.reading)
        ));
    }
    lines
}

/// A file's tables, if it has more than one, each with the flags that pick it.
fn tables(all: &[ListedTable]) -> Vec<String> {
    if all.len() < 2 {
        return Vec::new();
    }
    let line = |table: &ListedTable| {
        let flags = Message::joined(table.settings.clone(), " ");
        let is_named_by_flags = flags.as_str().contains(&table.name);
        let facts = [
            (!is_named_by_flags).then(|| quoted(&table.name)),
            table.rows.map(|rows| counted(rows, "row")),
            Some(if table.dated { "dated" } else { "no dates" }.to_owned()),
            table.read.then(|| "read".to_owned()),
        ];
        let facts: Vec<String> = facts.into_iter().flatten().collect();
        format!(
            "  {:10} {}: {}",
            "table",
            printable(flags.as_str()),
            facts.join(", ")
        )
    };
    let (shown, rest) = all.split_at(all.len().min(MOST_LISTED));
    let more = (!rest.is_empty())
        .then(|| format!("  {:10} and {} more, which --json lists", "", rest.len()));
    shown.iter().map(line).chain(more).collect()
}

fn left_out(report: &Report) -> Vec<String> {
    const MOST_SHOWN: usize = 8;
    let (shown, rest) = report
        .left_out
        .split_at(report.left_out.len().min(MOST_SHOWN));
    let line = |part: &LeftOutReport| {
        let file = part
            .file
            .as_deref()
            .filter(|file| report.inputs.len() > 1 && *file != part.place);
        let file = file.map(|file| format!("{file}, ")).unwrap_or_default();
        format!(
            "  {:10} {}: {}",
            "left out",
            printable(&(file + &part.place)),
            quoted(&part.text)
        )
    };
    let more: u64 = rest.iter().map(|part| part.count).sum();
    let more = (more > 0).then(|| format!("  {:10} and {more} more, which --json lists", ""));
    shown.iter().map(line).chain(more).collect()
}

pub fn of_detect(report: &Report, preview: &[RecordBatch], is_terminal: bool) -> Result<String> {
    let mut lines: Vec<String> = report
        .inputs
        .iter()
        .take(MOST_LISTED)
        .map(describe)
        .collect();
    if let [only] = &report.inputs[..] {
        lines.extend(only.layout.iter().flat_map(explain));
        lines.extend(tables(&only.tables));
    }
    if report.inputs.len() > MOST_LISTED {
        lines.push(format!(
            "and {} more; {} in all",
            report.inputs.len() - MOST_LISTED,
            size(report)
        ));
    }
    lines.extend(left_out(report));
    lines.push(String::new());
    for column in &report.columns {
        lines.push(format!("{}: {}", printable(&column.name), column.data_type));
        let Some(stamp) = &column.timestamp else {
            continue;
        };
        let series = report
            .series()
            .filter(|series| series.column == column.name);
        let dst = stamp.dst;
        let counts = [
            (stamp.nulls, "null"),
            (stamp.bad_values, "bad"),
            (stamp.floored_fractions, "floored"),
            (
                dst.repeated_inferred + dst.repeated_assumed + dst.repeated_by_setting,
                "in a repeated hour",
            ),
            (
                dst.nonexistent_moved + dst.nonexistent_nulled,
                "in a skipped hour",
            ),
        ];
        let counts: Vec<String> = counts
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!("{count} {what}"))
            .collect();
        let facts = [
            (
                "format",
                Some(
                    [std::slice::from_ref(&stamp.format), &stamp.other_formats]
                        .concat()
                        .join(" or "),
                ),
            ),
            ("strptime", stamp.strptime.clone()),
            ("Java", stamp.java.clone()),
            ("evidence", Some(stamp.evidence.join("; "))),
            ("zone", Some(zone(stamp))),
            ("range", range(stamp).strip_prefix(", ").map(str::to_owned)),
            (
                "period",
                stamp.sampling_period.clone().filter(|_| series.is_none()),
            ),
            ("values", (!counts.is_empty()).then(|| counts.join(", "))),
        ];
        lines.extend(
            facts
                .into_iter()
                .filter_map(|(label, fact)| Some((label, fact?)))
                .chain(
                    series
                        .into_iter()
                        .flat_map(|series| health_facts(series, is_terminal)),
                )
                .map(|(label, fact)| format!("  {label:9} {}", printable(&fact))),
        );
    }
    lines.extend(report.changes().map(|change| format!("tidied: {change}")));
    Ok(format!("{}\n\n{}", lines.join("\n"), table(preview)?))
}

pub fn cells(batches: &[RecordBatch]) -> Result<Vec<Vec<String>>> {
    let options = json_options(NotFinite::AsWords);
    let mut rows = Vec::new();
    for batch in batches {
        let batch = &with_plain_columns(batch)?;
        let mut columns = cell_writers(batch, &options)?;
        for row in 0..batch.num_rows() {
            let mut cells = vec![String::new(); columns.len()];
            columns
                .iter_mut()
                .zip(&mut cells)
                .try_for_each(|(write, cell)| write(row, cell))?;
            rows.push(cells);
        }
    }
    Ok(rows)
}

/// The first columns, and any timestamp columns after them.
fn table(preview: &[RecordBatch]) -> Result<String> {
    const MOST_COLUMNS: usize = 6;
    const WIDEST: usize = 30;
    let Some(fields) = preview.first().map(|batch| batch.schema_ref().fields()) else {
        return Ok(String::new());
    };
    let shown: Vec<usize> = (0..fields.len())
        .filter(|index| *index < MOST_COLUMNS || fields[*index].data_type().is_temporal())
        .take(MOST_LISTED)
        .collect();
    let rows = [
        vec![fields.iter().map(|field| field.name().clone()).collect()],
        cells(preview)?,
    ]
    .concat();
    let cell = |row: &[String], index: usize| {
        printable(&row[index].chars().take(WIDEST).collect::<String>())
    };
    let width = |index: usize| {
        rows.iter()
            .map(|row| cell(row, index).chars().count())
            .max()
            .unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        shown
            .iter()
            .map(|index| format!("{:1$}  ", cell(row, *index), width(*index)))
            .collect::<String>()
    };
    Ok(rows
        .iter()
        .map(|row| line(row).trim_end().to_owned() + "\n")
        .collect())
}

/// The report, with the first rows under `preview`.
pub fn as_json(report: &Report, preview: &[RecordBatch]) -> Result<String> {
    let mut json = serde_json::to_value(report).unwrap_or_default();
    json["preview"] = json_rows(preview)?.into();
    Ok(format!("{json:#}\n"))
}
