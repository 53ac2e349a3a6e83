//! `tidy` decides on the first rows, and the result is as if it had seen them all.

use crate::harness::{Folder, Ran, ingest};

const ROWS: usize = 30_000;
const LATE: usize = ROWS - 77;

fn file(header: &'static str, row: impl Fn(usize) -> &'static str) -> String {
    let lines = std::iter::once(header).chain((0..ROWS).map(row));
    lines
        .filter(|line| !line.is_empty())
        .flat_map(|line| [line, "\n"])
        .collect()
}

/// Also checks that other chunks, and the reported config, give the same.
fn tidied(file: String) -> Ran {
    let folder = Folder::new().with("in", file);
    let run = |flags: &[&str]| {
        folder.run(&[&["ingest", "in", "-o", "-", "--on-error", "null"], flags].concat())
    };
    let ran = run(&["--tidy", "--report", "report.json"]);
    let in_small_chunks = run(&["--tidy", "--threads", "3", "--chunk-bytes", "20000"]);
    assert!(in_small_chunks.ok() == ran.ok());
    assert_eq!(in_small_chunks.warnings(), ran.warnings());
    assert!(run(&["--config", "report.json"]).ok() == ran.ok());
    ran
}

#[test]
fn one_late_row_is_heeded() {
    // The header, the usual row, the late one, what those two become, and the warnings.
    let cases: &[(&str, &str, &str, &str, &[&str])] = &[
        ("paid;n", "5;1", "1.234.567;1", "5,1 | 1234567,1", &[]),
        ("paid,n", "$5,1", "$5.25,1", "5.0,1 | 5.25,1", &[]),
        ("paid,n", "$5,1", "ask,1", "5,1 | ,1", &["bad-value"]),
        ("paid,n", "$5,1", "€5,1", "$5,1 | €5,1", &["tidy-given-up"]),
        ("paid;n", "1.200 €;1", "3,5 €;1", "1200.0,1 | 3.5,1", &[]),
        ("paid;n", "1.200 €;1", "3.5 €;1", "1.2,1 | 3.5,1", &[]),
        ("name,n", "al,1", " bo ,1", "al,1 | bo,1", &[]),
        ("version,n", "1.1,1", "1.10,1", "1.1,1 | 1.10,1", &[]),
        (
            "date,time",
            "2024-03-13,10:00",
            "2024-03-13,TBD",
            "2024-03-13T10:00,10:00 | ,TBD",
            &["bad-value"],
        ),
        (
            "date,time",
            "2024-03-13,",
            "2024-03-13,10:00",
            "2024-03-13T00:00, | 2024-03-13T10:00,10:00",
            &["missing-times"],
        ),
        (
            "date,time",
            "01/02/2024,10:00",
            "13/02/2024,10:00",
            "2024-02-01T10:00,10:00 | 2024-02-13T10:00,10:00",
            &[],
        ),
        (
            "at,tz",
            "2024-03-13 10:00,",
            "2024-03-13 10:00,Asia/Tokyo",
            "2024-03-13T10:00, | 2024-03-13T01:00,Asia/Tokyo",
            &["missing-zones"],
        ),
        (
            "at,tz",
            "2024-03-13 10:00,+01:00",
            "2024-03-13 10:00,Asia/Tokyo",
            "2024-03-13T09:00,+01:00 | 2024-03-13T01:00,Asia/Tokyo",
            &[],
        ),
        (
            "at,tz",
            "2024-03-13 10:00,UTC",
            "2024-03-13 10:00,Asia/Tokyo",
            "2024-03-13T10:00,UTC | 2024-03-13T01:00,Asia/Tokyo",
            &[],
        ),
        (
            "year,month,day",
            "2024,3,13",
            "2024,Jun,13",
            "2024-03-13T00:00,2024,3,13 | 2024-06-13T00:00,2024,Jun,13",
            &[],
        ),
        (
            "year,month,day",
            "2024,3,13",
            "2024,3,1.5",
            "2024-03-13T00:00,2024,3,13.0 | ,2024,3,1.5",
            &["bad-value"],
        ),
        (
            "",
            r#"{"a": {"b": 1}}"#,
            r#"{"a": {"c": {"on": "2024-03-13"}}}"#,
            "1, | ,2024-03-13T00:00",
            &[],
        ),
        ("", r#"{"a": {"b": 1}}"#, r#"{"a": 5}"#, "1, | ,5", &[]),
    ];
    for (header, usual, late, rows, codes) in cases {
        let ran = tidied(file(header, |row| if row == LATE { late } else { usual }));
        let all = ran.rows();
        let all: Vec<&str> = all.split(" | ").collect();
        assert_eq!(
            (
                all.len(),
                &*[all[0], all[LATE]].join(" | "),
                &*ran.warning_codes()
            ),
            (ROWS, *rows, *codes),
            "{late}"
        );
    }
}

#[test]
fn one_formatted_number_is_found_wherever_it_is() {
    for place in [3, 1500, 5000, LATE] {
        let ran = tidied(file(
            "paid,n",
            |row| if row == place { "$5,1" } else { "5,1" },
        ));
        assert_eq!(ran.values()[place], "5");
    }
}

#[test]
fn the_share_that_fits_is_that_of_the_whole_file() {
    let fit = "2024-03-13,10:00";
    let misfit = "2024-03-13,TBD";
    let bad_start = tidied(file(
        "date,time",
        |row| if row < 3000 { misfit } else { fit },
    ));
    assert_eq!(
        bad_start.warns("3000 bad values").values()[LATE],
        "2024-03-13T10:00:00"
    );
    let bad_end = tidied(file(
        "date,time",
        |row| if row < ROWS / 2 { fit } else { misfit },
    ));
    assert_eq!(bad_end.warns("only 50%").values()[0], "2024-03-13");
}

#[test]
fn a_change_that_is_taken_back_takes_those_along_that_built_on_it() {
    let fit = "2024,3,13,09:30,Asia/Tokyo";
    let misfit = "2024,13,31,09:30,Asia/Tokyo";
    let ran = tidied(file("year,month,day,time,tz", |row| {
        if row < ROWS / 2 { fit } else { misfit }
    }));
    assert_eq!(ran.warning_codes(), ["tidy-given-up"]);
    assert_eq!(ran.values()[0], "2024");
}

#[test]
fn a_bad_zone_is_not_held_against_the_change_that_made_the_timestamp() {
    let fit = "2024,3,13,9,Asia/Tokyo";
    let misfit = "2024,3,13,9,Mars";
    let ran = tidied(file("year,month,day,hour,tz", |row| {
        if row < ROWS / 2 { fit } else { misfit }
    }));
    assert_eq!(
        ran.warns("in the zones of").values()[0],
        "2024-03-13T09:00:00"
    );
}

#[test]
fn without_tidy_one_late_zone_draws_the_warning() {
    for usual in ["2024-03-13 10:00,UTC", "2024-03-13 10:00,"] {
        let file = file("at,tz", |row| {
            if row == LATE {
                "2024-03-13 10:00,Asia/Tokyo"
            } else {
                usual
            }
        });
        let ran = ingest(file, &[]);
        assert_eq!(
            ran.warns("holds \"Asia/Tokyo\"").warning_codes(),
            ["zone-column-unused"]
        );
    }
}

#[test]
fn a_clock_that_turns_out_to_have_24_hours_takes_no_am_or_pm() {
    let ran = tidied(file("at,shift", |row| match row {
        0 => "2024-03-13 11:30,PM",
        1..10_000 => "2024-03-13 09:00,AM",
        _ => "2024-03-13 15:00,PM",
    }));
    assert_eq!(ran.values()[0], "2024-03-13T11:30:00");
}
