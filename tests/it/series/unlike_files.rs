//! `timestampAs` and `aliases`.

use serde_json::json;

use crate::harness::{Folder, Ran, ingest};

/// A folder `in` of files, each with ` | ` for its line ends.
fn folder(files: &[(&str, &str)]) -> Folder {
    files.iter().fold(Folder::new(), |folder, (name, text)| {
        folder.with(&format!("in/{name}"), text.replace(" | ", "\n") + "\n")
    })
}

fn run(folder: &Folder, flags: &[&str]) -> Ran {
    folder.run(&[&["ingest", "in", "-o", "-"], flags].concat())
}

/// The output on one line, which the report's own settings must give again.
#[track_caller]
fn joined(files: &[(&str, &str)], flags: &[&str]) -> String {
    let folder = folder(files);
    let first = run(&folder, &[flags, &["--report", "report.json"]].concat());
    assert_eq!(run(&folder, &["--config", "report.json"]).ok(), first.ok());
    format!("{}: {}", first.out.lines().next().unwrap(), first.rows())
}

#[test]
fn each_files_first_timestamps_share_one_column() {
    let files = [
        ("a.csv", "id,when,due | 1,14.03.2025 10:00,2025-04-01"),
        ("b.jsonl", r#"{"id": 2, "ts": 1741950000}"#),
        ("c.csv", "id,t | 3,\"Mar 14, 2025 1:00 PM\""),
    ];
    assert_eq!(
        joined(&files, &["--timestamp-as", "t"]),
        "id,t,due: 1,2025-03-14T10:00,2025-04-01T00:00 | 2,2025-03-14T11:00, | 3,2025-03-14T13:00,"
    );
}

#[test]
fn the_settings_can_choose_and_describe_the_column_by_its_old_name() {
    let files = [
        ("a.csv", "made,sold | 2025-01-13,2025-03-14 10:00"),
        ("b.csv", "made,paid | 2025-01-14,2025-03-14 10:00"),
    ];
    let flags = [
        "--timestamp-as",
        "at",
        "--timestamp-column",
        "sold,paid",
        "--columns",
        r#"{"paid": {"timeZoneName": "Asia/Tokyo"}}"#,
    ];
    assert_eq!(
        joined(&files, &flags),
        "made,at: 2025-01-13,2025-03-14T10:00 | 2025-01-14,2025-03-14T01:00"
    );
    let own_format = [
        "--timestamp-as",
        "at",
        "--columns",
        r#"{"at": {"timestampFormat": "yyyy~mm~dd"}}"#,
    ];
    assert_eq!(
        joined(&[("a.csv", "n,x | 1,2025~03~14")], &own_format),
        "n,at: 1,2025-03-14T00:00"
    );
}

#[test]
fn an_old_name_may_have_another_use_in_another_file() {
    let files = [
        ("a.csv", "ts,n | 2025-03-14 10:00,1"),
        ("b.csv", "ts,day | abc,2025-03-15"),
    ];
    assert_eq!(
        joined(&files, &["--timestamp-as", "at"]),
        "at,n,ts: 2025-03-14T10:00,1, | 2025-03-15T00:00,,abc"
    );
}

#[test]
fn only_a_files_own_words_state_its_zone_and_order() {
    let files = [
        (
            "a.csv",
            "Time zone: Asia/Tokyo |  | when,n | 2025-03-14 10:00,1 | 2025-03-14 11:00,2",
        ),
        ("b.csv", "Time (GMT-05:00),n | 2025-03-14 10:00,3"),
        ("c.csv", "Date (MM/DD/YYYY),n | 03/04/2025,4"),
    ];
    let expected = "time_utc,n: 2025-03-14T01:00,1 | 2025-03-14T02:00,2 | 2025-03-14T15:00,3 | 2025-03-04T00:00,4";
    assert_eq!(joined(&files, &["--timestamp-as", "time_utc"]), expected);
    let aliases = r#"{"time_utc": ["when", "Time (GMT-05:00)", "Date (MM/DD/YYYY)"]}"#;
    assert_eq!(joined(&files, &["--aliases", aliases]), expected);
}

#[test]
fn it_names_columns_that_tidy_makes() {
    let flags = ["--timestamp-as", "at", "--tidy"];
    let cases = [
        (
            "year,month,day | 2025,3,14",
            "at,year,month,day: 2025-03-14T00:00,2025,3,14",
        ),
        (
            "Date,Time | 2025-03-14,09:30",
            "at,Time: 2025-03-14T09:30,09:30",
        ),
        (
            "MTU,n | 14.03.2025 09:00 - 14.03.2025 10:00,1",
            "at,atEnd,n: 2025-03-14T09:00,2025-03-14T10:00,1",
        ),
    ];
    for (file, expected) in cases {
        assert_eq!(joined(&[("a.csv", file)], &flags), expected);
    }
}

#[test]
fn what_it_cannot_do_is_said() {
    let flags = ["--timestamp-as", "at"];
    let dated = ("a.csv", "ts,n | 2025-03-14 10:00,1");
    run(&folder(&[dated, ("b.csv", "name,n | x,2")]), &flags)
        .warns("b.csv: it has no timestamp column");
    run(
        &folder(&[dated, ("b.csv", "Date,Time | 2025-03-14,09:30")]),
        &flags,
    )
    .warns("b.csv are at midnight");
    ingest("ts,at\n2025-03-14,home\n", &flags)
        .fails(1, "besides its first timestamp column, \"ts\"");
    ingest("ts\n2025-03-14\n", &["--timestamp-as", " "]).fails(2, "no empty name");
}

#[test]
fn aliases_make_one_column_of_several_names() {
    let files = [
        ("a.csv", "SoldAt,Betrag | 2025-03-14 10:00,1"),
        ("b.csv", "amount,SOLD_AT | 2.5,15.03.2025"),
        ("c.csv", " sale date ,AMT | 2025-03-16,3"),
    ];
    let flags = [
        "--aliases",
        r#"{"sold_at": ["soldat", "Sale date"], "amount": ["Betrag", "amt", "unseen"]}"#,
    ];
    assert_eq!(
        joined(&files, &flags),
        "sold_at,amount: 2025-03-14T10:00,1.0 | 2025-03-15T00:00,2.5 | 2025-03-16T00:00,3.0"
    );
    ingest("amt,amount\n1,2\n", &flags).fails(1, "both \"amt\" and \"amount\"");
    ingest("a\n1\n", &["--aliases", r#"{"b": ["a"], "c": ["A"]}"#]).fails(2, "cannot be both");
}

#[test]
fn an_alias_still_names_its_column_and_its_settings_stay_in_its_files() {
    let files = [
        ("a.csv", "Sold,n | 2025-03-14 10:00,1"),
        ("b.csv", "Paid,n | 2025-03-14 10:00,2"),
    ];
    let zones = r#"{"Paid": {"timeZoneName": "Asia/Tokyo"}, "Unseen": {"dateOrder": "dmy"}}"#;
    let flags = [
        "--aliases",
        r#"{"at": ["Sold", "Paid", "Unseen"]}"#,
        "--columns",
        zones,
        "--sort",
        "Sold",
    ];
    assert_eq!(
        joined(&files, &flags),
        "at,n: 2025-03-14T01:00,2 | 2025-03-14T10:00,1"
    );
    assert_eq!(
        joined(
            &files,
            &[&flags[..], &["--tidy", "--timestamp-as", "t"]].concat()
        ),
        "t,n: 2025-03-14T01:00,2 | 2025-03-14T10:00,1"
    );
    assert_eq!(
        joined(&files[..1], &["--timestamp-as", "at", "--unique", "Sold"]),
        "at,n: 2025-03-14T10:00,1"
    );
}

#[test]
fn a_files_own_settings_follow_its_column_through_every_change_of_name() {
    let files = [
        ("a.csv", "Sold,n | 2025-03-14 10:00,1"),
        ("b.csv", "Paid,n | 2025-03-14 10:00,2"),
    ];
    for name in ["Paid", "at", "t"] {
        let columns = json!({name: {"timeZoneName": "Asia/Tokyo"}});
        let renamed =
            json!({"files": {"in/b.csv": {"rename": {"Paid": "at"}, "columns": columns}}});
        let aliased = json!({"aliases": {"at": ["Sold", "Paid"]}, "files": {"in/b.csv": {"columns": columns}}});
        for config in [renamed, aliased] {
            let folder = folder(&files).with("config.json", config.to_string());
            let flags = [
                "--timestamp-as",
                "t",
                "--config",
                "config.json",
                "--report",
                "report.json",
            ];
            let ran = run(&folder, &flags);
            assert_eq!(
                ran.rows(),
                "2025-03-14T10:00,1 | 2025-03-14T01:00,2",
                "{config}"
            );
            assert!(ran.warning_codes().is_empty(), "{config}\n{}", ran.err);
            assert_eq!(run(&folder, &["--config", "report.json"]).ok(), ran.ok());
        }
    }
}

#[test]
fn a_misspelt_column_under_files_draws_a_warning() {
    let files = [
        ("a.csv", "Sold,n | 2025-03-14 10:00,1"),
        ("b.csv", "Überwiesen,n | 2025-03-14 10:00,2"),
    ];
    let cases: [(&str, &str, &str, &[&str]); 3] = [
        ("in/*.csv", "überwiesen", "01:00", &[]),
        ("in/*.csv", "Uberwiesen", "10:00", &["unused-setting"]),
        ("in/a.csv", "Überwiesen", "10:00", &["unused-setting"]),
    ];
    for (key, name, time, codes) in cases {
        let config = json!({"files": {key: {"columns": {name: {"timeZoneName": "Asia/Tokyo"}}}}});
        let folder = folder(&files).with("config.json", config.to_string());
        let ran = run(&folder, &["--timestamp-as", "t", "--config", "config.json"]);
        assert_eq!(
            ran.rows(),
            format!("2025-03-14T10:00,1 | 2025-03-14T{time},2")
        );
        assert_eq!(ran.warning_codes(), codes, "{config}");
    }
}
