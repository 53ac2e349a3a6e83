//! A report's accessors give all that its JSON has. A new key fails these tests until it has one.

use serde_json::{Map, Value, json};
use stampsift::*;

use crate::harness::Folder;

fn list<T>(items: impl IntoIterator<Item = T>, as_json: impl Fn(T) -> Value) -> Value {
    items.into_iter().map(as_json).collect()
}

/// The name of an enum's variant, as JSON has it.
fn word(variant: impl std::fmt::Debug) -> String {
    let name = format!("{variant:?}");
    name[..1].to_lowercase() + &name[1..]
}

fn joined(mut first: Value, second: Value) -> Value {
    let Value::Object(more) = second else {
        panic!("{second}")
    };
    first.as_object_mut().unwrap().extend(more);
    first
}

/// The JSON leaves some keys out where they are null or empty.
fn without_blanks(value: Value) -> Value {
    let is_blank = |value: &Value| value.is_null() || *value == json!([]) || *value == json!({});
    match value {
        Value::Array(items) => list(items, without_blanks),
        Value::Object(members) => {
            let filled = members.into_iter().filter(|(_, value)| !is_blank(value));
            filled
                .map(|(key, value)| (key, without_blanks(value)))
                .collect()
        }
        other => other,
    }
}

fn of_column(column: &ColumnReport) -> Value {
    let plain = json!({ "name": column.name(), "type": column.data_type().to_string() });
    let Some(range) = column.range() else {
        return plain;
    };
    let text = |millis: &i64| format!("{:.3}", jiff::Timestamp::from_millisecond(*millis).unwrap());
    let timestamp = json!({
        "format": column.format(), "strptime": column.strptime(), "java": column.java(),
        "otherFormats": column.other_formats(), "evidence": column.evidence(),
        "usedRowOrder": column.used_row_order(), "timeZoneName": column.time_zone_name(),
        "timeZoneStatedBy": column.time_zone_stated_by(), "min": text(range.start()), "max": text(range.end()),
        "nulls": column.nulls(), "badValues": column.bad_values(), "flooredFractions": column.floored_fractions(),
        "dst": column.dst(), "samplingPeriod": column.sampling_period(),
    });
    joined(plain, timestamp)
}

fn of_input(input: &InputReport) -> Value {
    let reading = |answer: &WeighedReading| json!({ "reading": answer.reading, "reasons": answer.reasons, "unexplained": answer.unexplained });
    let choice = |choice: &LayoutChoice| json!({ "question": choice.question, "chosen": reading(&choice.chosen), "rivals": list(&choice.rivals, reading) });
    let table = |table: &ListedTable| {
        let each = table
            .settings
            .iter()
            .map(|remedy| serde_json::from_str(&remedy.to_json().unwrap()).unwrap());
        json!({
            "name": table.name, "rows": table.rows, "dated": table.dated, "read": table.read,
            "settings": each.fold(json!({}), joined),
        })
    };
    let facts = json!({
        "file": input.file(), "status": word(input.status()), "error": input.error().map(Error::to_string),
        "errorCode": input.error().map(Error::code), "copyOf": input.copy_of(), "kind": input.kind(),
        "compression": input.compression(), "rows": input.rows(),
        "layout": list(input.layout(), choice), "tables": list(input.tables(), table),
    });
    joined(facts, json!(input.settings()))
}

fn of_series(series: &SeriesHealth) -> Value {
    let example = |example: &FlawExample| {
        let flaw = match example.flaw() {
            Flaw::Gap {
                after,
                before,
                missing,
                ..
            } => json!({ "kind": "gap", "after": after, "before": before, "missing": missing }),
            Flaw::Duplicate { at, rows, .. } => {
                json!({ "kind": "duplicate", "at": at, "rows": rows })
            }
            Flaw::OutOfOrder { at, after, .. } => {
                json!({ "kind": "outOfOrder", "at": at, "after": after })
            }
            other => panic!("{other:?}"),
        };
        let group = example
            .group()
            .map(|(key, value)| (key.to_owned(), json!(value)));
        joined(flaw, json!({ "group": Map::from_iter(group) }))
    };
    json!({
        "groups": series.groups, "step": series.step, "gaps": series.gaps, "missing": series.missing,
        "duplicates": series.duplicates, "outOfOrder": series.out_of_order, "examples": list(&series.examples, example),
    })
}

fn of_load(load: &LoadReport) -> Value {
    json!({
        "table": load.table, "version": load.version, "committed": load.is_committed, "dryRun": load.is_dry_run,
        "rowsReplaced": load.rows_replaced, "rowsSuperseded": load.rows_superseded, "columnsAdded": load.columns_added,
        "dataFilesAdded": load.data_files_added, "dataFilesRemoved": load.data_files_removed,
    })
}

fn of_report(report: &Report) -> Value {
    let bad_value = |error: &Error| {
        json!({
            "file": error.file(), "line": error.line(), "row": error.row(), "column": error.column(),
            "value": error.value(), "reason": error.reason(),
        })
    };
    let part = |part: &LeftOutReport| {
        json!({
            "file": part.file(), "place": part.place(), "kind": word(part.kind()), "text": part.text(),
            "settings": part.settings(), "count": part.count(),
        })
    };
    let message = |notice: &Notice| {
        json!({
            "code": notice.code(), "level": word(notice.level()), "text": notice.text(), "file": notice.file(),
            "column": notice.column(),
        })
    };
    let change = |change: &ChangeReport| json!({ "description": change.description, "settings": change.settings });
    let schema = report
        .schema()
        .map(|(name, kind)| (name.to_owned(), json!(kind)));
    json!({
        "rows": report.rows(), "rowsSkipped": report.rows_skipped(), "rowsFilteredOut": report.rows_filtered_out(),
        "duplicatesRemoved": report.duplicates_removed(), "rowsFilled": report.rows_filled(),
        "load": report.load().map(of_load), "timeZoneDatabase": report.time_zone_database(),
        "inputs": list(report.inputs(), of_input), "columns": list(report.columns(), of_column),
        "series": report.series().map(of_series), "badValueExamples": list(report.bad_value_examples(), bad_value),
        "leftOut": list(report.left_out(), part), "messages": list(report.messages(), message),
        "warnings": report.warnings(), "suggestions": report.notes(), "changes": list(report.change_details(), change),
        "schema": Map::from_iter(schema), "config": report.config(),
    })
}

/// `keys` must be filled somewhere in the report, or the comparison would show nothing about them.
#[track_caller]
fn check(report: &Report, keys: &str) {
    let whole = without_blanks(serde_json::from_str(&report.to_json()).unwrap());
    assert_eq!(without_blanks(of_report(report)), whole);
    let text = whole.to_string();
    for key in keys.split(' ') {
        assert!(text.contains(&format!("\"{key}\":")), "{key} in {whole:#}");
    }
}

const READINGS: &str = "\
Time zone: Europe/Oslo

at,meter,paid
2024-01-13 10:00,a,$1
2024-01-13 11:00,a,$2
2024-01-13 11:00,a,$3
2024-01-13 12:00,a,$4
2024-01-13 13:00,a,$5
2024-01-13 17:00,a,$6
2024-01-13 16:00,a,$7
soon,a,$8
13 Jan 2024 18:00,a,$9
Total,,$45
";

#[test]
fn of_detecting() {
    let lists =
        r#"{"rows": [{"at": "2024-01-14 10:00", "meter": "b"}], "units": [{"name": "kWh"}]}"#;
    let folder = Folder::new()
        .with("in/a.csv.gz", crate::harness::gzip(READINGS.as_bytes()))
        .with("in/b.json", lists)
        .with("in/c.parquet", "PAR1 and no more");
    let settings = Settings::new()
        .with_tidy(true)
        .with_group_keys(["meter"])
        .with_on_error(OnError::Skip)
        .with_on_file_error(OnFileError::Skip);
    let report = Sifter::new(&settings)
        .unwrap()
        .detect_files([folder.path("in")])
        .unwrap();
    let keys = "leftOut settings changes examples group tables layout rivals compression errorCode \
                timeZoneStatedBy otherFormats badValueExamples messages";
    check(&report, keys);
}

#[cfg(feature = "delta")]
#[test]
fn of_loading() {
    let rows = "at,id\n2024-01-13 10:00,1\n2024-01-13 11:00,2\n2024-01-13 12:00,3\n";
    let folder = Folder::new().with("in/a.csv", rows);
    let run = |folder: &Folder| {
        load(
            [folder.path("in")],
            folder.path("t"),
            &Settings::new().with_key(["id"]),
        )
        .unwrap()
    };
    check(&run(&folder), "load strptime java samplingPeriod");
    let folder = folder
        .with("in/b.csv", rows)
        .with("in/c.csv", "at,id,note\n2024-01-14 10:00,1,x\n");
    check(&run(&folder), "copyOf columnsAdded");
}
