//! Where the table is found, what is left out, and what is said of both.

use rust_xlsxwriter::Workbook;
use serde_json::{Value, json};

use crate::harness::{Folder, ingest};

const LAYOUTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/layouts");
const FLAGS: [&str; 4] = ["--on-error", "skip", "--year", "2025"];

fn samples() -> Vec<(String, Folder)> {
    let entries = std::fs::read_dir(LAYOUTS).unwrap().map(Result::unwrap);
    let mut names: Vec<String> = entries
        .map(|entry| entry.file_name().into_string().unwrap())
        .collect();
    names.sort();
    let sample = |name: String| {
        let folder = Folder::new().with(&name, std::fs::read(format!("{LAYOUTS}/{name}")).unwrap());
        (name, folder)
    };
    names.into_iter().map(sample).collect()
}

fn report(folder: &Folder, arguments: &[&str]) -> Value {
    serde_json::from_str(
        folder
            .run(&[&["detect", "--json"], arguments].concat())
            .ok(),
    )
    .unwrap()
}

fn left_out(report: &Value) -> Vec<String> {
    let parts = report["leftOut"].as_array().unwrap().iter();
    let word = |value: &Value| value.as_str().unwrap().to_owned();
    parts
        .map(|part| format!("{} {}", word(&part["kind"]), word(&part["place"])))
        .collect()
}

/// More rows than the first look at a file takes in.
fn many_rows(row: impl Fn(usize) -> String) -> String {
    (0..9000).map(row).collect()
}

#[test]
fn each_sample_is_decided_as_its_snapshot_says() {
    let decision = |(name, folder): (String, Folder)| {
        let detected = folder.run(&[&["detect", &name], &FLAGS[..]].concat());
        let why = detected.ok().split("\n\n").next().unwrap();
        let ran = folder.run(
            &[
                &["ingest", &name, "-o", "-", "--no-escape-formulas"],
                &FLAGS[..],
            ]
            .concat(),
        );
        let said = ran
            .err
            .lines()
            .filter(|line| line.starts_with("warning") || line.starts_with("note"));
        let said: String = said.flat_map(|line| [line, "\n"]).collect();
        format!(
            "{why}\n{said}{}",
            ran.ok().replace("T00:00:00.000Z", "").replace('\r', "\\r")
        )
    };
    insta::assert_snapshot!(Vec::from_iter(samples().into_iter().map(decision)).join("\n"));
}

#[test]
fn the_reported_config_gives_the_same_table() {
    for (name, folder) in samples() {
        let first = report(&folder, &[&[&*name], &FLAGS[..]].concat());
        let folder = folder.with("config.json", first["config"].to_string());
        let again = report(&folder, &[&name, "--config", "config.json"]);
        assert_eq!(
            (&again["rows"], &again["preview"]),
            (&first["rows"], &first["preview"]),
            "{name}"
        );
        assert_eq!(left_out(&again).len(), left_out(&first).len(), "{name}");
    }
}

#[test]
fn the_settings_of_a_part_bring_it_in() {
    let mut tried = 0;
    for (name, mut folder) in samples() {
        let first = report(&folder, &[&[&*name], &FLAGS[..]].concat());
        for part in first["leftOut"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|part| !part["settings"].is_null())
        {
            folder = folder.with("config.json", part["settings"].to_string());
            let again = report(
                &folder,
                &[&[&name, "--config", "config.json"], &FLAGS[..]].concat(),
            );
            let mut parts = again["leftOut"].as_array().unwrap().iter();
            assert!(
                parts.all(|other| other["place"] != part["place"]),
                "{name}: {part}"
            );
            tried += 1;
        }
    }
    assert!(tried > 40, "{tried}");
}

#[test]
fn settings_name_the_kind_and_the_extent() {
    let log = "2025-05-19 08:00:01,4,north\n2025-05-20 09:30:00,11,south\n";
    assert!(
        ingest(log, &[])
            .ok()
            .starts_with("column_1,column_2,column_3\n")
    );
    let words = "depot  carrier\nnorth  Rail North\nsouth  City Vans\n";
    assert_eq!(
        ingest(words, &["--input-kind", "aligned"]).ok(),
        "depot,carrier\nnorth,Rail North\nsouth,City Vans\n"
    );
    assert_eq!(
        ingest("2025-05-19 4 7\n2025-05-20 5 8\n", &["--input-kind", "log"])
            .ok()
            .lines()
            .last(),
        Some("2025-05-20T00:00:00.000Z,5 8")
    );
    assert_eq!(
        ingest("[{a}],n\nx,1\n", &["--input-kind", "csv"]).values(),
        ["x"]
    );
    assert_eq!(
        ingest(
            r#"{"n": 1, "rows": [{"a": 2}, {"a": 3}]}"#,
            &["--input-kind", "jsonl"]
        )
        .values(),
        ["1"]
    );
    ingest(words, &["--input-kind", "json"]).fails(1, "cannot be read as the kind json");
    ingest(words, &["--input-kind", "log"]).fails(1, "cannot be read as the kind log");

    let table = "n,m\nx,y\n// 1,2\n3,4\n5,6\n";
    let flags = [
        "--skip-lines",
        "0",
        "--unit-rows",
        "1",
        "--footer-rows",
        "1",
        "--comment-prefix",
        "//",
    ];
    assert_eq!(ingest(table, &flags).ok(), "n,m\n3,4\n");
    let long = format!("n,m\n{}7,8\n9,9\n", many_rows(|n| format!("{n},1000\n")));
    assert_eq!(
        ingest(long, &["--footer-rows", "2"])
            .is_quiet()
            .values()
            .len(),
        9000
    );
}

#[test]
fn advice_fits_the_kind_of_file() {
    let dated = |rest: &str| many_rows(|_| format!("2025-05-19 08:00:01{rest}\n"));
    let log = format!(
        "{}2025-05-19 08:00:02 | INFO | a | b\n",
        dated(" | INFO | gate open")
    );
    let ran = ingest(log, &[]);
    assert!(!ran.fails(1, "--input-kind log").err.contains("put quotes"));
    let aligned = format!("day time n\n{}2025-05-19 08:00:02 4 5\n", dated(" 4"));
    assert!(
        !ingest(aligned, &[])
            .fails(1, "in.csv:9002")
            .err
            .contains("quotes")
    );
    let single = format!("at,depot\n{}2025-05-19 08:00:02,'a, b'\n", dated(",north"));
    ingest(single, &[]).fails(1, "--csv-quote");
    let plain = format!("at,depot\n{}2025-05-19 08:00:02,a, b\n", dated(",north"));
    ingest(plain, &[]).fails(1, "put quotes around");
}

#[test]
fn the_end_of_a_long_table_is_judged_as_that_of_a_short_one() {
    let rows = format!(
        "carrier,shipped,crates\n{}",
        many_rows(|n| format!("Rail North,2025-05-19,{}\n", n % 90))
    );
    let last = |end: &str| {
        ingest(format!("{rows}{end}\n"), &[])
            .values()
            .pop()
            .unwrap()
    };
    assert_eq!(last("Total Freight,,310"), "Total Freight");
    assert_eq!(last("Total freight,,400500"), "Rail North");
    assert_eq!(last("Total,,400500\n\nSource: ledgers"), "Rail North");
    assert_eq!(
        last("Western Island Ferry Company,,"),
        "Western Island Ferry Company"
    );
}

#[test]
fn quotes_that_go_wrong_late_cost_at_most_their_line() {
    let rows = many_rows(|n| format!("2025-05-19,crate,{n}\n"));
    let late = r#"2025-05-20, "a, b",1
2025-05-20,"3\" pipe, \"steel\"",2
2025-05-20,"The "Atlas", large",3
2025-05-20,"cut off,4
"#;
    for chunk_bytes in ["50", "4000", "1000000"] {
        let ran = ingest(
            format!("day,item,n\n{rows}{late}{rows}"),
            &["--on-error", "skip", "--chunk-bytes", chunk_bytes],
        );
        let mut reader = csv::Reader::from_reader(
            ran.warns("line 9005")
                .warns("3 rows whose quotes")
                .ok()
                .as_bytes(),
        );
        let items: Vec<String> = reader
            .records()
            .map(|record| record.unwrap()[1].to_owned())
            .collect();
        assert_eq!(items.len(), 18_003);
        assert_eq!(
            items[9000..9004],
            [
                "a, b",
                "3\" pipe, \"steel\"",
                "The \"Atlas\", large",
                "crate"
            ]
        );
    }
}

#[test]
fn a_workbook_keeps_its_numbers_and_accounts_for_its_sheets() {
    let mut book = Workbook::new();
    book.add_worksheet()
        .set_name("Cover")
        .unwrap()
        .write(0, 0, "Harbour report")
        .unwrap();
    let sheet = book.add_worksheet().set_name("Loads").unwrap();
    sheet
        .write_row(0, 0, ["day", "load", "fee", "note"])
        .unwrap();
    for (row, day, load, fee) in [
        (1, "2025-05-19", 1.125, "1,5"),
        (2, "2025-05-20", 2.375, "2,125"),
    ] {
        sheet
            .write(row, 0, day)
            .unwrap()
            .write(row, 1, load)
            .unwrap()
            .write(row, 2, fee)
            .unwrap();
        sheet.write(row, 3, "a\nb\u{1f}c").unwrap();
    }
    let folder = Folder::new().with("one.xlsx", book.save_to_buffer().unwrap());
    book.add_worksheet()
        .set_name("Fees")
        .unwrap()
        .write_row(0, 0, [1, 2])
        .unwrap();
    let folder = folder.with("two.xlsx", book.save_to_buffer().unwrap());
    for flags in [&[][..], &["--tidy"], &["--decimal-separator", ","]] {
        let found = report(&folder, &[&["one.xlsx"], flags].concat());
        let wanted = json!({"day": "2025-05-20T00:00:00.000Z", "load": 2.375, "fee": 2.125, "note": "a\nb\u{1f}c"});
        assert_eq!(
            (&found["preview"][1], &found["warnings"]),
            (&wanted, &json!([])),
            "{flags:?}"
        );
    }
    assert_eq!(
        left_out(&report(&folder, &["two.xlsx"])),
        ["sheet Cover", "sheet Fees"]
    );
    folder.run(&["detect", "two.xlsx"]).warns("--sheet Fees");
    folder
        .run(&["detect", "two.xlsx", "--sheet", "Loads"])
        .is_quiet();
}

#[test]
fn logs_in_a_folder_are_read_and_the_other_files_listed() {
    let folder = Folder::new()
        .with("in/a.csv", "day,n\n2025-05-19,1\n")
        .with("in/info.log", "2025-05-20 08:00:01,250 INFO gate open\n")
        .with("in/notes.txt", "Ask the depot.\n")
        .with("in/status.json", r#"{"finished": "2025-05-21"}"#)
        .with("in/README.md", "# Exports\n")
        .with("in/old.csv", "day,n\n2024-01-01,9\n");
    let found = report(&folder, &["in", "--exclude", "old*"]);
    assert_eq!(found["preview"][1]["message"], "INFO gate open");
    let others =
        ["README.md", "old.csv", "notes.txt", "status.json"].map(|name| format!("file in/{name}"));
    assert_eq!(
        (left_out(&found), &found["rows"]),
        (others.to_vec(), &json!(2))
    );
}

#[test]
fn the_year_rolls_over_from_one_log_to_the_next() {
    let folder = Folder::new()
        .with("old", "Dec 30 08:00:00 gate open\n")
        .with("new", "Jan  2 08:00:00 gate open\n")
        .with("spring", "May  2 08:00:00 gate open\n");
    let ran = |files: &[&str], year: &str| {
        folder.run(&[&["ingest", "-o", "-", "--year", year], files].concat())
    };
    assert_eq!(
        ran(&["old", "new"], "2024").is_quiet().values(),
        ["2024-12-30T08:00:00", "2025-01-02T08:00:00"]
    );
    assert_eq!(
        ran(&["new", "old"], "2025").is_quiet().values(),
        ["2025-01-02T08:00:00", "2024-12-30T08:00:00"]
    );
    assert_eq!(
        ran(&["new", "spring"], "2025").is_quiet().values()[1],
        "2025-05-02T08:00:00"
    );
    ran(&["old", "spring"], "2024").warns("does not settle the year");
}

#[test]
fn blank_masks_and_serial_days_among_dates() {
    let file = "paid on,n\n05/19/2025,1\n  /  /    ,2\n45797,3\n05/21/2025,4\n";
    let days = ["2025-05-19", "", "2025-05-20", "2025-05-21"];
    assert_eq!(
        ingest(file, &[])
            .warns("1 number among its dates as Excel serial")
            .values(),
        days
    );
    let folder = Folder::new().with("in.csv", file);
    let config = report(&folder, &["in.csv"])["config"].to_string();
    let again = folder.with("config.json", config).run(&[
        "ingest",
        "in.csv",
        "-o",
        "-",
        "--config",
        "config.json",
    ]);
    assert_eq!(again.values(), days);
    let late = format!("day,n\n{}45797,1\n", many_rows(|_| "2025-05-19,1\n".into()));
    assert_eq!(
        ingest(late, &[]).warns("serial").values()[9000],
        "2025-05-20"
    );
    ingest(file.replace("45797", "99999"), &[]).fails(1, "99999");
}

#[test]
fn a_few_korean_or_chinese_words_tell_their_code_page() {
    let words = [
        ("euc-kr", ["날짜", "서울"]),
        ("euc-kr", ["일자", "김민수"]),
        ("euc-kr", ["거래일", "부산"]),
        ("gbk", ["日期", "北京"]),
        ("gbk", ["时间", "张伟"]),
        ("gbk", ["编号", "成都"]),
        ("big5", ["日期", "台北"]),
        ("windows-1251", ["Дата", "Омск"]),
    ];
    for (label, [name, word]) in words {
        let file = format!("{name},n\n{word},1\n");
        let encoded = encoding_rs::Encoding::for_label(label.as_bytes())
            .unwrap()
            .encode(&file)
            .0;
        assert_eq!(ingest(encoded, &[]).ok(), file, "{label}");
    }
}
