//! Logs, aligned text, JSON documents and archives.

use crate::harness::{Folder, gzip, ingest};

#[track_caller]
fn gives(input: &str, flags: &[&str], output: &str) {
    assert_eq!(ingest(input, flags).ok().replace(":00.000Z", ""), output);
}

#[test]
fn text_that_is_laid_out_with_spaces() {
    let rows = "seen,site,kg\n2025-02-10T09:00,north,1.5\n2025-02-10T10:00,south,12.0\n";
    gives(
        "seen              site    kg\n2025-02-10 09:00  north  1.5\n2025-02-10 10:00  south 12.0\n",
        &[],
        rows,
    );
    gives(
        "       seen       | site  |  kg\n------------------+-------+------\n 2025-02-10 09:00 | north |  1.5\n 2025-02-10 10:00 | south | 12.0\n(2 rows)\n",
        &[],
        rows,
    );
}

#[test]
fn logs() {
    gives(
        "2025-02-10 09:00:00 WARN disk low, 3% left\n  on /srv\n2025-02-10 09:01:00 INFO fine now\n",
        &[],
        "timestamp,message\n2025-02-10T09:00,\"WARN disk low, 3% left\n  on /srv\"\n2025-02-10T09:01,INFO fine now\n",
    );
    gives(
        "Dec 31 23:59:00 box cron: a\nJan  1 00:01:00 box cron: b\n",
        &["--year", "2024"],
        "timestamp,message\n2024-12-31T23:59,box cron: a\n2025-01-01T00:01,box cron: b\n",
    );
    gives(
        "ts=2025-02-10T09:00:00Z level=info msg=\"up again\"\nts=2025-02-10T09:01:00Z level=warn msg=slow\n",
        &[],
        "ts,level,msg\n2025-02-10T09:00,info,up again\n2025-02-10T09:01,warn,slow\n",
    );
    let access = ingest(
        "192.0.2.7 - - [10/Feb/2025:09:00:00 +0100] \"GET /a HTTP/1.1\" 200 512\n".repeat(2),
        &[],
    );
    assert_eq!(access.ok().matches("2025-02-10T08:00:00.000Z").count(), 2);
}

#[test]
fn a_logs_unusual_lines_are_read_among_its_usual_ones() {
    let agent = "Mozilla/5.0 (X11; Linux x86_64) [FBAN/FBIOS; a rather long tail]";
    let lines = [
        ("-", "GET /a HTTP/1.1", "GET /a HTTP/1.1"),
        (
            "-",
            r#"GET /q=\"x y\" HTTP/1.1"#,
            r#"GET /q="x y" HTTP/1.1"#,
        ),
        ("Ann Lee", "GET /b HTTP/1.1", "GET /b HTTP/1.1"),
        (r"HQ\bo", r"GET /c\\d", r"GET /c\d"),
        ("-", "GET /5\"x", "\"GET /5\"x\""),
        ("x]y", "", ""),
    ]
    .repeat(40);
    let line = |(user, request, _): &(&str, &str, &str)| {
        format!(
            "192.0.2.7 - {user} [10/Feb/2025:09:00:00 +0100] \"{request}\" 200 5 \"-\" \"{agent}\"\r\n"
        )
    };
    let ran = ingest(
        String::from_iter(lines.iter().map(line)),
        &["--no-escape-formulas"],
    );
    assert_eq!(
        ran.values_at(2),
        Vec::from_iter(lines.iter().map(|line| line.0))
    );
    assert_eq!(
        ran.values_at(4),
        Vec::from_iter(lines.iter().map(|line| line.2))
    );
    assert_eq!(ran.values_at(8), [agent; 240]);
}

#[test]
fn logfmt_keys_may_come_in_any_order_and_twice() {
    gives(
        "ts=2025-02-10T09:00:00Z n=1 n=2 n_2=3\nn=4 ts=2025-02-10T09:01:00Z n_2=\"a \\\"b\\\"\"\nts=2025-02-10T09:02:00Z n=5 n_2=x=y\n",
        &[],
        "ts,n,n_2,n_2_2\n2025-02-10T09:00,1,2,3\n2025-02-10T09:01,4,\"a \"\"b\"\"\",\n2025-02-10T09:02,5,x=y,\n",
    );
}

#[test]
fn a_value_is_found_late_in_a_column_of_dashes_and_quotes_late_in_any_column() {
    let usual = "2025-02-10,-,\"a,b\",c\n".repeat(5000);
    let ran = ingest(
        format!("day,ended,x,y\n{usual}2025-02-11,2025-03-01,d,\"e\"\n"),
        &[],
    );
    let last_row = [0, 1, 2, 3].map(|position| ran.values_at(position).remove(5000));
    assert_eq!(last_row, ["2025-02-11", "2025-03-01", "d", "e"]);
}

#[test]
fn json_documents() {
    let rows = "day,n\n2025-02-10T00:00,1\n2025-02-11T00:00,2\n";
    gives(
        "[[1739178000000, 1.5], [1739178060000, 2.5]]",
        &[],
        "timestamp,column_2\n2025-02-10T09:00,1.5\n2025-02-10T09:01,2.5\n",
    );
    let records = r#"[{"day": "2025-02-10", "n": 1}, {"day": "2025-02-11", "n": 2}]"#;
    gives(
        &format!(r#"{{"links": [{{"a": 1}}], "result": {{"rows": {records}}}}}"#),
        &[],
        rows,
    );
    gives(
        &format!(r#"{{"few": {records}, "more": [{{"a": 1}}, {{"a": 2}}, {{"a": 3}}]}}"#),
        &["--records", "/few"],
        rows,
    );
    gives(
        r#"{"daily": {"day": ["2025-02-10", "2025-02-11"], "n": [1, 2]}}"#,
        &[],
        rows,
    );
    gives(
        r#"[["day", "n"], ["2025-02-10", 1], ["2025-02-11", 2]]"#,
        &[],
        rows,
    );
    gives(
        "{\"day\": {\"$date\": \"2025-02-10T00:00:00Z\"}, \"n\": 1}\n{\"day\": {\"$date\": \"2025-02-11T00:00:00Z\"}, \"n\": 2}\n",
        &[],
        rows,
    );
}

#[test]
fn a_frame_that_pandas_saved_by_column_draws_a_warning() {
    ingest(
        r#"{"day":{"0":"2025-02-10","1":"2025-02-11"},"n":{"0":1,"1":2}}"#,
        &[],
    )
    .warns("orient=\"records\"");
    ingest(r#"{"place":{"town":"Graz"},"day":"2025-02-10"}"#, &[]).is_quiet();
}

#[test]
fn small_print_and_descriptions_are_no_rows() {
    let rows = "2025-02-13,1,2\n2025-02-14,3,4\n2025-02-15,5,6\n";
    let days = ["2025-02-13", "2025-02-14", "2025-02-15"];
    assert_eq!(
        ingest(
            format!(
                "day,a,b\n{rows}\n{}",
                "These figures may be revised.\n".repeat(15)
            ),
            &[]
        )
        .notes("15 rows")
        .values(),
        days
    );
    let described = ingest(
        format!(
            ",Wheat,Rye\nUnit,t,t\nData Type,Flow,Flow\nFrequency,Day,Day\nBasis,Net,Net\nCode,W1,R1\n{rows}"
        ),
        &[],
    );
    assert!(described.out.starts_with("column_1,Wheat,Rye\n"));
    assert_eq!(described.values(), days);
}

#[test]
fn an_archive_is_a_folder_whose_notes_are_named_and_left() {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, text) in [
        ("b.csv", "day,n\n2025-02-11,2\n"),
        ("a.csv", "day,n\n2025-02-10,1\n"),
        ("manifest.json", r#"{"files": [{"size": 9}]}"#),
        ("SHA256SUMS", "0a1b  a.csv\n2c3d  b.csv\n"),
    ] {
        let mut header = tar::Header::new_ustar();
        header.set_size(text.len() as u64);
        archive
            .append_data(&mut header, name, text.as_bytes())
            .unwrap();
    }
    let folder = Folder::new().with("all.tgz", gzip(&archive.into_inner().unwrap()));
    let ran = folder.run(&["ingest", "all.tgz", "-o", "-"]);
    assert_eq!(
        ran.warns("manifest.json").warns("SHA256SUMS").values(),
        ["2025-02-10", "2025-02-11"]
    );
    assert_eq!(
        folder
            .run(&["ingest", "all.tgz", "-o", "-", "--include", "b.*"])
            .is_quiet()
            .values(),
        ["2025-02-11"]
    );
    assert_eq!(folder.names(), ["all.tgz"]);
}

#[test]
fn glog_and_klog() {
    gives(
        "I20240313 09:00:00.000000  811 main.cc:12] up, and running\nE20240313 09:01:00.000000 7 a.cc:1] failed\n  at main\n",
        &[],
        "timestamp,message,prefix\n2024-03-13T09:00,\"811 main.cc:12] up, and running\",I\n2024-03-13T09:01,\"7 a.cc:1] failed\n  at main\",E\n",
    );
    let yearless = "I1231 23:59:00.000000       1 main.go:12] a\nW0101 00:01:00.000000       1 main.go:13] b\n";
    let instants = ["2023-12-31T23:59:00", "2024-01-01T00:01:00"];
    assert_eq!(
        ingest(yearless, &["--year", "2023"]).is_quiet().values(),
        instants
    );
    ingest(yearless, &[]).warns("--year");
    let with_banner =
        format!("Log file created at: 2023/12/31 23:59:00\nRunning on machine: a\n{yearless}");
    assert_eq!(ingest(with_banner, &[]).is_quiet().values(), instants);
}

#[test]
fn chats() {
    let chats = [
        "31/12/2020, 22:15 - Messages are encrypted\n01/01/2021, 09:00 - Ann: hi\n12/12/2020 was fun\n",
        "31/12/2020, 10:15 p.\u{a0}m. - Ann: hi\n1/1/2021, 9:00 a.\u{a0}m. - +34 600: ok\n",
        "31.12.20, 22:15 - Ann: hi\n01.01.21, 09:00 - Bo: ok\n",
        "[12/31/20, 10:15:00\u{202f}PM] Ann: a, b\n\u{200e}[1/1/21, 9:00:00\u{202f}AM] Bo: \u{200e}image omitted\n",
        "Ann Lee, [31.12.20 22:15]\nhi, you\n\nBo, [01.01.21 09:00]\nok\n",
    ];
    for chat in chats {
        let ran = ingest(chat, &["--chunk-bytes", "1"]);
        assert_eq!(
            ran.values(),
            ["2020-12-31T22:15:00", "2021-01-01T09:00:00"],
            "{chat}"
        );
    }
    let below_names = ingest(chats[4], &[]);
    assert_eq!(
        [below_names.values_at(1), below_names.values_at(2)],
        [["hi, you", "ok"], ["Ann Lee", "Bo"]]
    );
    let unknown = format!(
        "{}31/12/2020, 10:15 da noite - Bo: ok\n",
        chats[0].repeat(5)
    );
    ingest(unknown, &[]).fails(1, "da noite");
}
