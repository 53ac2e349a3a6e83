//! Files that fail as a whole, and what `ingest` makes of them.

use serde_json::{Value, json};

use crate::harness::{Folder, Ran, gzip};

const GOOD: &str = "sold,v\n2024-03-13,1\n";

fn ingest(folder: &Folder, flags: &[&str]) -> Ran {
    let command = ["ingest", "in", "-o", "out.csv", "--report", "report.json"];
    folder.run(&[&command, flags].concat())
}

fn skipping(folder: &Folder, flags: &[&str]) -> Ran {
    ingest(folder, &[&["--on-file-error", "skip"], flags].concat())
}

/// Each input's name, and its error's code or its status.
fn outcomes(folder: &Folder) -> String {
    let outcome = |input: &Value| {
        let word = input["errorCode"].as_str().or(input["status"].as_str());
        format!(
            "{} {}",
            &input["file"].as_str().unwrap()[3..],
            word.unwrap()
        )
    };
    let report = folder.json("report.json");
    Vec::from_iter(report["inputs"].as_array().unwrap().iter().map(outcome)).join(", ")
}

fn output(folder: &Folder) -> String {
    let text = folder.text("out.csv").replace("T00:00:00.000Z", "");
    Vec::from_iter(text.lines()).join(" | ")
}

fn days(count: usize) -> String {
    let rows = (0..count).map(|row| format!("2024-03-{:02},{row}\n", row % 28 + 1));
    "sold,v\n".to_owned() + &rows.collect::<String>()
}

#[test]
fn every_kind_of_failure_leaves_its_file_out_whole_on_any_number_of_threads() {
    let packed = gzip(days(100_000).as_bytes());
    let folder = Folder::new()
        .with("in/a.csv", GOOD)
        .with("in/b.csv.gz", &packed[..packed.len() / 2])
        .with("in/c.csv", days(50_000) + "2024-02-30,7\n")
        .with(
            "in/d.csv",
            days(50_000) + "2024-03-01,7,8,9\n" + &days(9)[7..],
        )
        .with("in/e.csv", "sold,v\n02/04/2024,5\n")
        .with("in/f.parquet", "PAR1\0\0")
        .with("in/g.csv", "sold,v\n2024-03-14,2\n");
    for threads in ["1", "3"] {
        let ran = skipping(&folder, &["--threads", threads, "--chunk-bytes", "4096"]);
        ran.fails(3, "wrote 2 rows to out.csv, and skipped 5 files");
        ran.warns("skipped in/b.csv.gz")
            .warns("skipped in/c.csv: column \"sold\" has a bad value");
        assert_eq!(output(&folder), "sold,v | 2024-03-13,1 | 2024-03-14,2");
        assert_eq!(
            outcomes(&folder),
            "a.csv loaded, b.csv.gz bad-input, c.csv bad-value, d.csv bad-input, e.csv ambiguous, f.parquet bad-input, g.csv loaded"
        );
    }
}

#[test]
fn a_skipped_file_has_no_say_in_types_columns_or_rejects() {
    let folder = Folder::new()
        .with("in/a.csv", GOOD.to_owned() + &days(30)[7..] + "soon,2\n")
        .with(
            "in/b.csv",
            "sold,v,extra\n2024-03-14,text,1\nlater,3,1\nnever,4,1\n",
        );
    let flags = [
        "--on-error",
        "skip",
        "--max-bad-rows",
        "1",
        "--rejects",
        "bad.jsonl",
        "--timestamp-column",
        "sold",
    ];
    skipping(&folder, &flags).fails(3, "it has 2 bad rows among 3, and --max-bad-rows is 1");
    let report = folder.json("report.json");
    assert_eq!(report["schema"], json!({"sold": "timestamp", "v": "int"}));
    assert_eq!(folder.text("bad.jsonl").lines().count(), 1);
}

#[test]
fn a_share_of_bad_rows_counts_each_row_once_and_malformed_ones_too() {
    let rows = "2024-03-01,2024-03-01\n".repeat(97);
    let file = format!("a,b\n{rows}soon,later\n2024-03-01,2024-03-01,x,y\n2024-03-01,2024-03-01\n");
    let folder = Folder::new().with("in/a.csv", file);
    let run = |limit| ingest(&folder, &["--on-error", "null", "--max-bad-rows", limit]);
    run("2%").ok();
    run("2").ok();
    run("1.9%")
        .fails(1, "[too-many-bad-rows]")
        .fails(1, "the first is \"soon\" at line 99");
    run("0.02").fails(2, "neither a count of rows nor a share");
    run("101%").fails(2, "neither a count");
}

#[test]
fn a_run_in_which_every_file_fails_writes_nothing() {
    let folder = Folder::new()
        .with("in/a.csv", "sold,v\n02/04/2024,5\n")
        .with("in/b.parquet", "PAR1\0\0");
    skipping(&folder, &[]).fails(1, "is ambiguous");
    assert!(!folder.path("out.csv").exists());
    assert_eq!(outcomes(&folder), "a.csv ambiguous, b.parquet bad-input");
}

#[test]
fn a_pipe_is_read_once_though_the_run_starts_again() {
    let folder = Folder::new().with("bad.csv", "sold,v\n2024-03-14,2\n2024-02-30,3\n");
    let ran = folder.pipe(
        GOOD.as_bytes(),
        &[
            "ingest",
            "-",
            "bad.csv",
            "-o",
            "-",
            "--on-file-error",
            "skip",
            "--timestamp-column",
            "sold",
        ],
    );
    assert_eq!(
        (ran.status, &*ran.out),
        (3, "sold,v\n2024-03-13T00:00:00.000Z,1\n")
    );
}

#[test]
fn a_warning_about_one_file_can_fail_just_that_file() {
    let folder = Folder::new()
        .with("in/a.csv", GOOD)
        .with("in/b.csv", days(20) + "2024-03-14\n" + &days(5)[7..]);
    skipping(&folder, &["--fail-on", "warning"]).fails(3, "skipped in/b.csv");
    assert_eq!(outcomes(&folder), "a.csv loaded, b.csv short-rows");
    skipping(&folder, &["--fail-on", "warning,file-failed"]).fails(1, "[file-failed]");
}

#[test]
fn columns_are_held_against_the_schema() {
    let folder = Folder::new()
        .with("in/a.csv", "sold,v,shop\n2024-03-13,1,north\n")
        .with("in/b.csv", "sold\n2024-03-14\n");
    let schema = ["--schema", r#"{"sold": "timestamp", "v": "int"}"#];
    let run = |flags: &[&str]| ingest(&folder, &[&schema, flags].concat());
    run(&[]).warns("column \"shop\" is not in the schema").ok();
    assert_eq!(output(&folder), "sold,v | 2024-03-13,1 | 2024-03-14,");
    run(&["--on-new-column", "add"]).ok();
    assert_eq!(
        output(&folder),
        "sold,v,shop | 2024-03-13,1,north | 2024-03-14,,"
    );
    run(&["--on-new-column", "fail"]).fails(
        1,
        "in/a.csv: it has the column \"shop\", which the schema lacks [extra-column]",
    );
    run(&["--on-missing-column", "fail"]).fails(
        1,
        "in/b.csv: it lacks the column \"v\", which the schema has",
    );
}

#[test]
fn without_a_schema_the_usual_file_sets_the_columns() {
    let folder = Folder::new()
        .with("in/0.csv", "Access denied\nPlease log in\n")
        .with("in/a.csv", GOOD)
        .with("in/b.csv", "V,sold,shop\n2,2024-03-14,north\n")
        .with("in/c.csv", "sold,v,shop\n2024-03-15,3,south\n")
        .with("in/d.csv", "sold,shop\n2024-03-16,east\n");
    skipping(&folder, &["--on-missing-column", "fail"]).fails(3, "which the usual file has");
    assert_eq!(
        outcomes(&folder),
        "0.csv missing-column, a.csv loaded, b.csv loaded, c.csv loaded, d.csv missing-column"
    );
    skipping(
        &folder,
        &["--on-missing-column", "fail", "--on-new-column", "drop"],
    )
    .warns("\"shop\" is not in the usual file");
    assert_eq!(
        output(&folder),
        "sold,v | 2024-03-13,1 | 2024-03-14,2 | 2024-03-15,3"
    );
}

#[test]
fn a_key_that_json_shows_late_is_not_missing() {
    let early = "{\"sold\": \"2024-03-13\"}\n".repeat(9000);
    let folder = Folder::new().with(
        "in/a.jsonl",
        early + "{\"sold\": \"2024-03-13\", \"v\": 1}\n",
    );
    ingest(
        &folder,
        &[
            "--schema",
            r#"{"sold": "timestamp", "v": "int"}"#,
            "--on-missing-column",
            "fail",
        ],
    )
    .ok();
    ingest(
        &folder,
        &[
            "--schema",
            r#"{"sold": "timestamp"}"#,
            "--on-new-column",
            "fail",
        ],
    )
    .fails(1, "[extra-column]");
}

#[test]
fn a_failed_run_replaces_an_earlier_report_but_never_an_input() {
    let folder = Folder::new().with("in/a.csv", GOOD);
    ingest(&folder, &[]).ok();
    let folder = folder.with("in/b.csv", "sold,v\n02/04/2024,5\n");
    ingest(&folder, &[]).fails(1, "is ambiguous");
    let report = folder.json("report.json");
    assert_eq!(
        (&report["errorCode"], &report["rows"]),
        (&json!("ambiguous"), &json!(0))
    );
    assert_eq!(
        (
            &report["messages"][0]["level"],
            &report["messages"][0]["file"]
        ),
        (&json!("error"), &json!("in/b.csv"))
    );
    assert_eq!(outcomes(&folder), "b.csv ambiguous");

    let folder = folder.with("report.json", "stale");
    ingest(&folder, &["--tz", "Mars"]).fails(2, "no time zone");
    assert_eq!(folder.json("report.json")["errorCode"], "settings");
    folder
        .run(&[
            "ingest", "in", "-o", "out.csv", "--report", "in/a.csv", "--tz", "Mars",
        ])
        .fails(2, "no time zone");
    assert_eq!(folder.text("in/a.csv"), GOOD);
}
