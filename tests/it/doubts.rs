//! What the file around a cell says, and the edges of patterns.

use crate::harness::{Folder, column, ingest};

#[test]
fn a_stated_zone_applies_and_a_setting_outranks_it() {
    for (header, instant) in [
        ("\"Logged, GMT-03:00\"", "12:00"),
        ("time (Asia/Kolkata)", "03:30"),
        ("seen_utc", "09:00"),
        ("Zeit [UTC+2]", "07:00"),
        ("West door time", "09:00"),
    ] {
        assert_eq!(
            column(header, &["2025-02-10 09:00"], &[])
                .is_quiet()
                .values(),
            [format!("2025-02-10T{instant}:00")],
            "{header}"
        );
    }
    assert_eq!(
        ingest(
            "Time zone: America/Lima\n\nseen,n\n2025-02-10 09:00,1\n",
            &[]
        )
        .values(),
        ["2025-02-10T14:00:00"]
    );
    let overruled = column(
        "time (Asia/Kolkata)",
        &["2025-02-10 09:00"],
        &["--tz", "UTC"],
    );
    assert_eq!(
        overruled.warns("Asia/Kolkata").values(),
        ["2025-02-10T09:00:00"]
    );
    assert_eq!(
        column("date (Asia/Kolkata)", &["2025-02-10"], &[]).values(),
        ["2025-02-10"]
    );
    assert_eq!(
        column("Time (CET)", &["2025-07-10 09:00"], &[])
            .warns("Europe/")
            .values(),
        ["2025-07-10T08:00:00"]
    );
}

#[test]
fn each_doubt_names_its_remedy() {
    let lost_clock: Vec<String> = (0..48)
        .map(|hour| format!("2025-02-{} {:02}:00", 10 + hour / 24, (hour + 11) % 12 + 1))
        .collect();
    let doubts: [(&[&str], &str); 6] = [
        (&["2568-02-10", "2568-02-11"], "buddhist"),
        (&["1403/11/22", "1403/11/23"], "persian"),
        (&["2005-06", "2006-07", "2007-08"], "fiscal"),
        (&["1.73918E+12", "1.73919E+12"], "round"),
        (&["2025-07-10 09:00 CST"], "Asia/Shanghai"),
        (
            &lost_clock.iter().map(String::as_str).collect::<Vec<_>>(),
            "AM",
        ),
    ];
    for (values, words) in doubts {
        column("date", values, &[]).warns(words).ok();
    }
    ingest("seen,zone\n2025-02-10 09:00,Asia/Tokyo\n", &[])
        .warns("timeZoneColumns")
        .ok();
}

#[test]
fn other_counts_and_calendars_give_their_instants() {
    for count in [
        "133836516000000000",
        "638747748000000000",
        "13383651600000000",
    ] {
        assert_eq!(
            column("timestamp", &[count], &[]).warns("read as").values(),
            ["2025-02-10T09:00:00"]
        );
    }
    for (calendar, date) in [
        ("buddhist", "2568-02-10"),
        ("minguo", "114/02/10"),
        ("persian", "1403/11/22"),
    ] {
        assert_eq!(
            column("date", &[date], &["--calendar", calendar]).values(),
            ["2025-02-10"]
        );
    }
    assert_eq!(
        column("date", &["令和7年2月10日"], &[]).values(),
        ["2025-02-10"]
    );
}

#[test]
fn a_literal_utc_is_utc_under_any_zone() {
    for (pattern, value) in [
        ("%Y-%m-%dT%H:%M:%SZ", "2025-02-10T09:00:00Z"),
        ("%d %b %Y %H:%M GMT", "10 Feb 2025 09:00 GMT"),
    ] {
        assert_eq!(
            column(
                "at",
                &[value],
                &["--timestamp-format", pattern, "--tz", "Asia/Tokyo"]
            )
            .values(),
            ["2025-02-10T09:00:00"]
        );
    }
}

#[test]
fn a_setting_without_effect_is_not_silent() {
    ingest("day\n2025-02-10\n", &["--sheet", "2"]).warns("--sheet has no effect");
    ingest("day\n2025-02-10\n", &["--compression", "zstd"]).warns("--compression has no effect");
    assert!(
        ingest(
            "day,x\n2025-02-10,NaN\n2025-02-11,1.5\n",
            &["--output-format", "jsonl"]
        )
        .warns("NaN")
        .ok()
        .contains("null")
    );
}

#[test]
fn a_switch_takes_no_input_for_its_value() {
    let folder = Folder::new().with("a.csv", "2025-02-10,1\n");
    assert_eq!(
        folder
            .run(&["ingest", "--no-header", "a.csv", "-o", "-"])
            .values(),
        ["2025-02-10"]
    );
    assert_eq!(
        folder
            .run(&["ingest", "--header", "false", "a.csv", "-o", "-"])
            .values(),
        ["2025-02-10"]
    );
    assert_eq!(
        folder.run(&["ingest", "--header", "a.csv", "-o", "-"]).ok(),
        "2025-02-10,1\n"
    );
}

#[cfg(unix)]
#[test]
fn standard_output_by_its_name_is_appended_to() {
    let folder = Folder::new()
        .with("a.csv", "day\n2025-02-10\n")
        .with("log", "before\n");
    let log = std::fs::File::options()
        .append(true)
        .open(folder.path("log"))
        .unwrap();
    folder
        .command(&["ingest", "a.csv", "-o", "/dev/stdout"])
        .stdout(log)
        .output()
        .unwrap();
    assert_eq!(
        folder.text("log"),
        "before\nday\n2025-02-10T00:00:00.000Z\n"
    );
}
