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
