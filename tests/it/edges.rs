//! Text that is cut short, and the corners of JSON, logs and patterns.

use crate::harness::{Folder, column, ingest};

#[test]
fn a_file_cut_anywhere_in_its_last_timestamp_is_told_of() {
    let lines = [
        ("n,at\n", "7,", "2024-01-28 10:25:38.125+01:00", "\n"),
        ("n;at\n", "7;", "28.01.2024 10:25:38 PM", "\r\n"),
        ("n,day,time\n", "7,2024-01-28,", "10:25:38", "\n"),
        ("", "", "2024-01-28 10:25:38", " the service has started\n"),
    ];
    for (header, before, stamp, after) in lines {
        let rows = format!(
            "{header}{}{before}",
            format!("{before}{stamp}{after}").repeat(3000)
        );
        for flags in [&[][..], &["--chunk-bytes", "100"]] {
            ingest(format!("{rows}{stamp}"), flags).is_quiet().ok();
            for len in [stamp.len() - 1, stamp.len() - 3, stamp.len().min(13) - 4] {
                let ran = ingest(format!("{rows}{}", &stamp[..len]), flags);
                assert!(
                    ran.status == 1 || !ran.warnings().is_empty(),
                    "{}",
                    &stamp[..len]
                );
            }
        }
    }
}

#[test]
fn a_cut_epoch_or_a_cut_date_with_a_month_name_is_told_of() {
    let cases = [
        ("1704447000", "170444700"),
        ("1704447000.25", "170444700"),
        ("5 January 2024 10:25", "5 March 2024"),
        ("5 février 2024 10:25", "5 mai 2024 10"),
    ];
    for (whole, cut) in cases {
        let rows = format!("n,time\n{}7,{cut}", format!("7,{whole}\n").repeat(50));
        ingest(rows, &["--on-error", "null"]).warns("cut short");
    }
}

#[test]
fn a_short_last_timestamp_is_usual_among_others_like_it() {
    for last in ["2024-1-9", "2024-1-10\n7,2024-2-1\n"] {
        let first = if last.ends_with('\n') {
            "2024-1-20"
        } else {
            "2024-1-2"
        };
        ingest(
            format!("n,at\n7,{first}\n7,2024-1-21\n7,2024-1-22\n7,2024-1-23\n7,{last}"),
            &[],
        )
        .is_quiet()
        .ok();
    }
}

#[test]
fn a_json_document_is_one_wherever_its_lines_break() {
    let texts = [
        "{\"data\":[R,\nR]}",
        "{\"data\":[\nR\n]}",
        "{\"data\":[\nR\n,R\n,R\n]}",
        &format!("{{\"data\":[\nR\n{}]}}", ",R\n".repeat(9000)),
    ];
    for text in texts {
        let ran = ingest(text.replace('R', r#"{"at":"2024-01-13"}"#), &[]);
        assert_eq!(
            ran.is_quiet().values(),
            vec!["2024-01-13"; text.matches('R').count()]
        );
    }
    let first_is_cut = "{\"at\":[\n\n{\"at\":1}\n\n{\"at\":2}\n";
    assert_eq!(
        ingest(first_is_cut, &["--on-error", "skip"]).values(),
        ["1", "2"]
    );
}

#[test]
fn a_json_list_may_start_with_null_or_hold_plain_values() {
    for text in [
        r#"[null, {"n": 1}, {"n": 2}]"#,
        r#"{"data": [null, null, {"n": 1}, {"n": 2}]}"#,
    ] {
        ingest(text, &[]).fails(1, "no JSON object");
        assert_eq!(ingest(text, &["--on-error", "skip"]).values(), ["1", "2"]);
    }
    assert_eq!(
        ingest(r#"[null, "2024-01-13"]"#, &[]).values(),
        ["", "2024-01-13"]
    );
    assert_eq!(ingest("[1,\n2.5]", &[]).values(), ["1.0", "2.5"]);
    assert_eq!(
        ingest("[1] 2024-01-13 10:00:00 started\n", &[]).values(),
        ["2024-01-13T10:00:00"]
    );
}

#[test]
fn json_lines_that_are_all_damaged_are_not_called_empty() {
    ingest("{\"v\":01}\n".repeat(3), &[]).fails(1, "in.csv:1");
}

#[test]
fn many_late_json_keys_keep_their_values_in_any_chunks() {
    let line = |row: usize| format!("{{\"n\":{row},\"in\":{{\"k{}\":{row}}}}}\n", row / 1000);
    let file = String::from_iter((0..20_000).map(line));
    for chunk_bytes in ["3000", "500000"] {
        let ran = ingest(&file, &["--flatten", "--chunk-bytes", chunk_bytes]);
        for (row, line) in ran.ok().lines().skip(1).enumerate() {
            let before = ",".repeat(row / 1000 + 1);
            let after = ",".repeat(19 - row / 1000);
            assert_eq!(line, format!("{row}{before}{row}{after}"));
        }
    }
}

#[test]
fn syslog_lines_keep_their_priority_and_may_lack_a_time() {
    let old = "<34>Oct 11 22:14:15 host su: failed\n<3>Nov  5 17:32:18 host app: well\n";
    assert_eq!(
        ingest(old, &["--year", "2023"]).ok(),
        "timestamp,message,prefix\n2023-10-11T22:14:15.000Z,host su: failed,<34>\n2023-11-05T17:32:18.000Z,host app: well,<3>\n"
    );
    let times = ["2003-10-11T22:14:15Z", "-", "2003-10-11T22:14:17Z"];
    let new = times.map(|time| format!("<34>1 {time} host app - - - some words\n"));
    assert_eq!(
        ingest(new.concat(), &[]).values(),
        ["2003-10-11T22:14:15", "", "2003-10-11T22:14:17"]
    );
}

#[test]
fn access_logs_have_users_with_spaces_and_requests_of_a_dash() {
    let line = |user: &str, request: &str| {
        format!("192.0.2.1 - {user} [05/Jan/2024:10:00:03 +0100] {request} 200 157\n")
    };
    let file = line("-", "\"GET / HTTP/1.1\"").repeat(5)
        + &line("-", "-").repeat(5)
        + &line("Ada [B] Lovelace", "\"GET /\"");
    let ran = ingest(file, &[]);
    assert_eq!(ran.values_at(2)[10], "Ada [B] Lovelace");
    assert_eq!(ran.values_at(5), ["200"; 11]);
}

#[test]
fn weeks_in_a_java_pattern_are_said_to_be_iso_weeks() {
    let read = |pattern| column("at", &["2021-W01-1"], &["--timestamp-format", pattern]);
    assert_eq!(
        read("YYYY-'W'ww-e").warns("ISO 8601").values(),
        ["2021-01-04"]
    );
    assert_eq!(read("%G-W%V-%u").is_quiet().values(), ["2021-01-04"]);
}

#[test]
fn no_pattern_is_reported_whose_century_an_offset_hides() {
    for (value, has_java) in [
        ("31/12/99 23:30 -0500", false),
        ("31/12/05 23:30 -0500", true),
    ] {
        let folder = Folder::new().with("in.csv", format!("at,n\n{value},1\n"));
        folder
            .run(&["ingest", "in.csv", "-o", "out.csv", "--report", "report"])
            .ok();
        assert_eq!(
            folder.json("report")["columns"][0]["java"].is_string(),
            has_java
        );
    }
}
