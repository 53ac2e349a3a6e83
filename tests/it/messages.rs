//! The wording of errors and of the summary.

use crate::harness::{Folder, ingest};

#[test]
fn errors() {
    let dates = "Date,n\n2021-02-07,1\n";
    let cases: &[(&str, &[&str])] = &[
        ("Date,n\n07/02/2021,1\n03/11/2021,2\n", &[]),
        ("Date,n\n25/02/2021,1\n02/26/2021,2\n", &[]),
        ("Date,n\n2021-02-07,1\n2021-02-30,2\n", &[]),
        ("Date,n\n2021-02-07,1\npending,2\n", &[]),
        ("Date,n\n2021-02-07 10:00 IST,1\n", &[]),
        (
            "Date,n\n2021-02-07,1\n02/26/2021,2\n",
            &["--timestamp-format", "yyyy-mm-dd"],
        ),
        (
            "Date,n\n2021-03-28 02:30,1\n",
            &[
                "--time-zone-name",
                "Europe/Berlin",
                "--nonexistent-time",
                "error",
            ],
        ),
        ("Date,n\n2021-02-07,1\n2021-02-08,2,3\n", &[]),
        ("Date,n\n2021-02-07,\"1\n2021-02-08,2\n", &[]),
        ("", &[]),
        ("%PDF-1.7", &[]),
        (dates, &["--time-zone-name", "Europe/Berln"]),
        (dates, &["--timestamp-column", "Dtae"]),
        (dates, &["--timestamp-format", "yyyy-mm-dd HH:mm"]),
        (
            dates,
            &["--where", "Date after datetime('2021-01-01T00:00Z')"],
        ),
        (
            dates,
            &["--where", "Date gt datetime('2021-01-01T00:00+01:00')"],
        ),
        (dates, &["--columns", r#"{"Date": {"timezone": "UTC"}}"#]),
    ];
    let shown = |(file, flags): &(&str, &[&str])| {
        let ran = ingest(file, flags);
        format!(
            "{file:?} {}\n{}status {}\n",
            flags.join(" "),
            ran.err,
            ran.status
        )
    };
    insta::assert_snapshot!(cases.iter().map(shown).collect::<Vec<_>>().join("\n"));
}

#[test]
fn detect() {
    let folder = Folder::new().with("meter.csv", include_str!("../../testdata/meter.csv"));
    insta::assert_snapshot!(
        folder
            .run(&["detect", "meter.csv", "--time-zone-name", "Europe/Berlin"])
            .ok()
    );
}

/// It draws a warning about its zones, and a note that suggests `--tidy`.
const WITH_ZONES: &str = "at,tz\n2024-07-13 10:00,Europe/Oslo\n";

#[test]
fn the_report_lists_each_message_with_its_code_and_place() {
    let folder = Folder::new().with("in.csv", format!("{WITH_ZONES}2024-07-13 11:00\n"));
    let ran = folder.run(&["ingest", "in.csv", "-o", "-", "--report", "report.json"]);
    let report = folder.json("report.json");
    let messages = report["messages"].as_array().unwrap();
    let mut found: Vec<String> = messages
        .iter()
        .map(|message| {
            ["code", "level", "file", "column"]
                .map(|key| message[key].as_str().unwrap_or("-"))
                .join(" ")
        })
        .collect();
    found.sort();
    assert_eq!(
        found,
        [
            "short-rows warning in.csv -",
            "tidy-suggested note - tz",
            "zone-column-unused warning - at"
        ]
    );
    for message in messages {
        assert!(
            ran.err.contains(message["text"].as_str().unwrap()),
            "{message}"
        );
    }
}

#[test]
fn fail_on_stops_a_run_and_leaves_the_earlier_output() {
    let folder = Folder::new()
        .with("in.csv", WITH_ZONES)
        .with("out.csv", "earlier");
    let run = |flags: &[&str]| {
        folder.run(&[&["ingest", "in.csv", "-o", "out.csv", "--fail-on"], flags].concat())
    };
    run(&["warning"]).fails(1, "[zone-column-unused]");
    run(&["repeated-hour,tidy-suggested"]).fails(1, "[tidy-suggested]");
    run(&["zone-unclar"]).fails(2, "did you mean \"zone-unclear\"");
    folder
        .run(&["detect", "in.csv", "--fail-on", "warning"])
        .fails(1, "[zone-column-unused]");
    assert_eq!(
        (folder.text("out.csv"), folder.names().len()),
        ("earlier".into(), 2)
    );
    run(&["repeated-hour"]).warns("Europe/Oslo").ok();
    run(&["warning", "--tidy"]).ok();
    assert!(folder.text("out.csv").contains("2024-07-13T08:00"));
}

#[test]
fn fail_on_also_takes_what_only_writing_finds() {
    let folder = Folder::new().with("in.csv", "at,x\n2024-07-13,=1+1\n");
    folder
        .run(&[
            "ingest",
            "in.csv",
            "-o",
            "out.csv",
            "--fail-on",
            "formulas-escaped",
        ])
        .fails(1, "[formulas-escaped]");
    assert_eq!(folder.names(), ["in.csv"]);
}
