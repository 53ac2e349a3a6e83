//! What a daily job needs: fixed types and units, globs, partitions and packed text.

use crate::harness::{Folder, column, ingest};

#[test]
fn finer_units_keep_their_digits_in_text_and_filters() {
    let values = [
        "1969-12-31 23:59:59.999999999",
        "2025-02-10 09:00:00.000000501",
    ];
    assert_eq!(
        column("at", &values, &["--time-unit", "ns"]).values(),
        [
            "1969-12-31T23:59:59.999999999Z",
            "2025-02-10T09:00:00.000000501Z"
        ]
    );
    assert_eq!(
        column("at", &values, &["--time-unit", "us"]).values()[0],
        "1969-12-31T23:59:59.999999Z"
    );
    assert_eq!(
        column(
            "at",
            &values,
            &["--time-unit", "ns", "--to", "2025-02-10T09:00:00.0000005"]
        )
        .values()
        .len(),
        1
    );
    column("at", &["2300-01-01"], &["--time-unit", "ns"]).fails(1, "--time-unit");
}

#[test]
fn a_schema_fixes_columns_and_types() {
    let schema = r#"{"price": "decimal(5,2)", "day": "date", "gone": "int"}"#;
    let ran = ingest(
        "day,extra,price\n2025-02-10,x,3\n",
        &["--schema", schema, "--rename", r#"{"day": "sold"}"#],
    );
    assert_eq!(
        ran.warns("gone").warns("extra").ok(),
        "price,sold,gone\n3.00,2025-02-10,\n"
    );
    ingest("day,price\n2025-02-10,3.001\n", &["--schema", schema]).fails(1, "3.001");
    assert_eq!(
        ingest("day,n\n2025-02-31,1\n2025-02-10,2\n", &["--select", "n"]).ok(),
        "n\n1\n2\n"
    );
}

#[test]
fn partitions_are_whole_and_read_back_with_their_folders() {
    let folder = Folder::new()
        .with(
            "in/a.csv",
            "at,n\n2025-02-10,1\n2024-12-01,2\n,3\n2025-02-11,4\n",
        )
        .with("in/b.txt", "at,n\n2023-02-31,5\n2023-02-01,6\n");
    let run = |input| {
        folder.run(&[
            "ingest",
            input,
            "-o",
            "out",
            "--partition-by",
            "month",
            "-q",
        ])
    };
    assert_eq!(
        (
            run("in/*.csv").err.as_str(),
            folder
                .path("out/year=2025/month=2/part-0.parquet")
                .is_file()
        ),
        ("", true)
    );
    run("in").fails(1, "no day 31");
    let read = folder.run(&[
        "ingest",
        "out",
        "-o",
        "-",
        "--folder-columns",
        "--select",
        "n,year,month",
    ]);
    assert_eq!(
        read.ok(),
        "n,year,month\n2,2024,12\n1,2025,2\n4,2025,2\n3,,\n"
    );
    assert_eq!(folder.names(), ["in", "out"]);
    let folder = folder.with("out/mine.txt", "keep");
    folder
        .run(&["ingest", "in/a.csv", "-o", "out", "--partition-by", "year"])
        .fails(2, "mine.txt");
}

#[test]
fn packed_text_reads_back() {
    let folder = Folder::new().with(
        "a.csv",
        format!("at,note\n{}", "2025-02-10,\"a,\tb\"\n".repeat(70_000)),
    );
    let expected = folder.run(&["ingest", "a.csv", "-o", "-"]).out;
    for name in ["b.tsv.gz", "b.csv.zst", "b.jsonl.gz"] {
        folder.run(&["ingest", "a.csv", "-o", name]).ok();
        assert!(std::fs::metadata(folder.path(name)).unwrap().len() < 100_000);
        assert!(
            folder.run(&["ingest", name, "-o", "-"]).ok() == expected,
            "{name}"
        );
    }
    folder
        .run(&["ingest", "a.csv", "-o", "b.parquet.gz"])
        .fails(2, "only text");
}

#[test]
fn a_column_that_changes_its_type_late_is_right_in_parquet() {
    let rows: String = (0..600_000)
        .map(|row| format!("2025-02-10,{row},0{},{row}\n", row % 7))
        .collect();
    let folder = Folder::new().with(
        "a.csv",
        format!("at,text,code,float\n{rows}2025-02-11,many,x,0.5\n"),
    );
    folder.run(&["ingest", "a.csv", "-o", "b.parquet"]).ok();
    assert!(
        folder.run(&["ingest", "b.parquet", "-o", "-"]).ok()
            == folder.run(&["ingest", "a.csv", "-o", "-"]).ok()
    );
}

#[test]
fn values_come_from_standard_input_and_flags_complete() {
    assert_eq!(
        Folder::new().pipe(b"2025-02-10\r\n\r\n", &["parse"]).ok(),
        "2025-02-10T00:00:00.000Z\tyyyy-mm-dd\n"
    );
    assert!(
        Folder::new()
            .run(&["completions", "bash"])
            .ok()
            .contains("--partition-by")
    );
}
