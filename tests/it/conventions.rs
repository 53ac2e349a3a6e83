//! Offsets, zones by row, types and filters. The plain case of each is a recipe in the docs.

use crate::harness::{Folder, column, ingest};

#[test]
fn contradictions_are_refused_before_any_data_is_read() {
    let cases = [
        r#"{"offsets": "forbid", "offsetColumn": "o"}"#,
        r#"{"offsets": "forbid", "timestampFormat": "yyyy-mm-dd HHz"}"#,
        r#"{"offsets": "require", "timestampFormat": "yyyy-mm-dd"}"#,
        r#"{"dateOrder": "mdy", "timestampFormat": "dd/mm/yyyy"}"#,
        r#"{"timestampFormat": ["dd/mm/yyyy", "mm/dd/yyyy"]}"#,
        r#"{"timestampFormat": "mmm dd HH:MM"}"#,
        r#"{"timeZoneTree": {"a": {}}}"#,
        r#"{"timeZoneColumns": "z", "timeZoneTree": {"a": {"parent": "b"}}}"#,
        r#"{"timeZoneColumns": "z", "timeZoneTree": {"a": {"parent": "a", "timeZoneName": "UTC"}}}"#,
        r#"{"outputFormat": "yyyy"}"#,
        r#"{"type": "day", "keepOriginal": true}"#,
        r#"{"type": "date", "shadows": ["iso"]}"#,
        r#"{"columns": {"x": {"type": "time", "timestampFormat": "yyyy-mm-dd"}}}"#,
        r#"{"columns": {"x": {"csvSeparator": ";"}}}"#,
        r#"{"from": "2024-01-02", "to": "2024-01-01"}"#,
        r#"{"preset": "nothing"}"#,
    ];
    for config in cases {
        let ran = Folder::new().with("config.json", config).run(&[
            "ingest",
            "absent.csv",
            "-o",
            "-",
            "--config",
            "config.json",
        ]);
        assert!(
            ran.status == 2 && !ran.err.contains("absent.csv"),
            "{config}: {ran:?}"
        );
    }
}

#[test]
fn flags_override_the_file_and_both_override_a_preset() {
    let folder = Folder::new()
        .with("in.csv", "d\n2024-01-05T12:00:00\n")
        .with(
            "config.json",
            r#"{"preset": "zuora", "timeZoneName": "+01:00"}"#,
        );
    let run = |flags: &[&str]| {
        folder
            .run(&[&["ingest", "in.csv", "-o", "-"], flags].concat())
            .values()
    };
    assert_eq!(run(&["--preset", "zuora"]), ["2024-01-05T20:00:00"]);
    assert_eq!(run(&["--config", "config.json"]), ["2024-01-05T11:00:00"]);
    assert_eq!(
        run(&["--config", "config.json", "--time-zone-name", "+02:00"]),
        ["2024-01-05T10:00:00"]
    );
}

#[test]
fn commas_list_columns_unless_one_has_that_name() {
    let file = "a,b,\"a,b\"\n2024,2025,2026\n";
    assert_eq!(
        ingest(file, &["--timestamp-column", "a,b"]).values(),
        ["2024"]
    );
    assert_eq!(
        ingest(file, &["--timestamp-column", "b,a"]).values(),
        ["2024-01-01"]
    );
}

#[test]
fn a_bad_zone_or_offset_in_a_row_follows_on_error() {
    let file = "d,z\n2024-01-05 12:00,+01:00\n2024-01-05 12:00,Mars\n";
    for flag in ["--time-zone-columns", "--offset-column"] {
        ingest(file, &[flag, "z"]).fails(1, "in.csv:3  \"Mars\"");
        assert_eq!(
            ingest(file, &[flag, "z", "--on-error", "null"])
                .warns("Mars")
                .values(),
            ["2024-01-05T11:00:00", ""]
        );
        assert_eq!(
            ingest(file, &[flag, "z", "--on-error", "skip"])
                .values()
                .len(),
            1
        );
    }
}

#[test]
fn offset_rules_refuse_what_breaks_them() {
    let values = [
        "2024-01-05 12:00",
        "2024-01-05 12:00Z",
        "2024-01-05 12:00+00:00",
        "2024-01-05 12:00-01:00",
    ];
    let kept = |rule| {
        column("x", &values, &["--offsets", rule, "--on-error", "null"])
            .values()
            .iter()
            .map(|value| !value.is_empty())
            .collect::<Vec<_>>()
    };
    assert_eq!(kept("require"), [false, true, true, true]);
    assert_eq!(kept("utcOnly"), [false, true, true, false]);
    assert_eq!(kept("forbid"), [true, false, false, false]);
    column("x", &["2024-01-05", ""], &["--required"]).fails(1, "required");
}

#[test]
fn which_zone_is_further_ahead_changes_with_the_season() {
    let file = "d,z\n2024-01-05 12:00,Europe/London\n2024-07-05 12:00,Europe/London\n";
    let flags = ["--time-zone-columns", "z", "--furthest-ahead-of", "+00:30"];
    assert_eq!(
        ingest(file, &flags).values(),
        ["2024-01-05T11:30:00", "2024-07-05T11:00:00"]
    );
}

#[test]
fn the_day_is_that_of_the_rows_own_zone() {
    let file = "d,z\n2024-01-05T20:00Z,Asia/Tokyo\n2024-01-05T20:00Z,\n";
    assert_eq!(
        ingest(file, &["--time-zone-columns", "z", "--type", "day"]).values(),
        ["2024-01-06", "2024-01-05"]
    );
}

#[test]
fn printed_instants_survive_old_offsets_with_seconds() {
    let flags = [
        "--type",
        "text",
        "--output-time-zone-name",
        "Africa/Monrovia",
    ];
    assert_eq!(
        column("x", &["1960-01-01T12:00:00Z"], &flags).values(),
        ["1960-01-01T11:16:00.000-00:44"]
    );
}

#[test]
fn filters_bind_and_before_or_and_drop_nulls() {
    let file = "n,Due date\n1,2024-01-01\n2,2024-01-02\n3,2024-01-03\n4,\n";
    let kept = |filter: &str| {
        let days = [1, 2, 3].iter().fold(filter.to_owned(), |text, day| {
            text.replace(
                &format!("D{day}"),
                &format!("datetime('2024-01-0{day}T00:00Z')"),
            )
        });
        ingest(file, &["--where", &days.replace('X', "\"Due date\"")])
            .values()
            .concat()
    };
    assert_eq!(
        ["eq", "ne", "gt", "ge", "lt", "le"].map(|operator| kept(&format!("X {operator} D2"))),
        ["2", "13", "3", "23", "1", "12"]
    );
    assert_eq!(kept("X eq D1 or X eq D2 and X eq D3"), "1");
    assert_eq!(kept("(X eq D1 OR X eq D2) and X gt D1"), "2");
    assert_eq!(
        kept("X eq datetimeoffset('2024-01-01T19:00:00.0-05:00')"),
        "2"
    );
    ingest(file, &["--where", "n eq datetime('2024-01-01T00:00Z')"])
        .fails(2, "no timestamp column");
}
