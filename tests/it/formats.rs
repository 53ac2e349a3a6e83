//! What values mean, detected or enforced.

use crate::harness::{Folder, column};

#[test]
fn spellings_are_detected() {
    let cases = [
        (
            "2019-08-17 21:04:33.123456789+02",
            "2019-08-17T19:04:33.123Z",
        ),
        ("1969-12-31T23:59:59.9999Z", "1969-12-31T23:59:59.999Z"),
        ("2016-12-31 23:59:60.5 UTC", "2016-12-31T23:59:59.500Z"),
        ("2019-12-31 24:00", "2020-01-01"),
        ("0001-01-01 00:00:01", "0001-01-01T00:00:01"),
        ("17-AUG-2019 09.04.33.000000 PM", "2019-08-17T21:04:33"),
        ("2019-08-17-21.04.33.250000", "2019-08-17T21:04:33.250Z"),
        ("Aug 17 2019 12:04AM", "2019-08-17T00:04:00"),
        ("17AUG2019:21:04:33", "2019-08-17T21:04:33"),
        (
            "Sat, 17 Aug 2019 21:04:33 -0330 (NST)",
            "2019-08-18T00:34:33",
        ),
        ("Sat Aug  3 21:04:33 PDT 2019", "2019-08-04T04:04:33"),
        (
            "Sat Aug 17 2019 21:04:33 GMT+0545 (Nepal Time)",
            "2019-08-17T15:19:33",
        ),
        (
            "2019-08-17 21:04:33.5 +0300 +03 m=+0.000311",
            "2019-08-17T18:04:33.500Z",
        ),
        ("2019-08-17T21:04:33[Asia/Tokyo]", "2019-08-17T12:04:33"),
        ("2019-08-17 21:04 Etc/GMT+5", "2019-08-18T02:04:00"),
        ("2019-08-17 21:04 UTC-3", "2019-08-18T00:04:00"),
        ("[17/Aug/2019:21:04:33 +0000]", "2019-08-17T21:04:33"),
        ("2019:08:17 21:04:33", "2019-08-17T21:04:33"),
        (
            "August 1st, 2019 at 9:04\u{202f}p.m.",
            "2019-08-01T21:04:00",
        ),
        ("9:04 PM, August 17, 2019", "2019-08-17T21:04:00"),
        (
            "Samstag, 17. August 2019 um 21:04 Uhr",
            "2019-08-17T21:04:00",
        ),
        ("1er févr. 2019", "2019-02-01"),
        ("17 de agosto de 2019", "2019-08-17"),
        ("17 августа 2019", "2019-08-17"),
        ("2019年8月17日(土) 21時04分", "2019-08-17T21:04:00"),
        ("2019. 8. 17. 오후 9:04:33", "2019-08-17T21:04:33"),
        ("2019-Q3", "2019-07-01"),
        ("2020-W53-7", "2021-01-03"),
        ("2020-366", "2020-12-31"),
        ("1566075873", "2019-08-17T21:04:33"),
        ("1566075873123456", "2019-08-17T21:04:33.123Z"),
        ("1.566075873E9", "2019-08-17T21:04:33"),
        ("-631152000.0005", "1949-12-31T23:59:59.999Z"),
        ("43694.875", "2019-08-17T21:00:00"),
        ("2019081721", "2019-08-17T21:00:00"),
    ];
    for (value, expected) in cases {
        assert_eq!(
            column("timestamp", &[value; 20], &[]).values(),
            [expected; 20],
            "{value}"
        );
    }
}

#[test]
fn patterns_in_each_dialect_are_enforced() {
    let cases = [
        ("dd.mm.yyyy HHhMM", "7.8.2019 21h04", "2019-08-07T21:04:00"),
        (
            "yyyy-mm-dd[ HH:MM[:SS[.sss]]]",
            "2019-08-07 21:04:33.5",
            "2019-08-07T21:04:33.500Z",
        ),
        ("%e %B %Y, %l%p", " 7 Aug 2019, 9pm", "2019-08-07T21:00:00"),
        (
            "%FT%T%.f%:z",
            "2019-08-07T21:04:33-01:00",
            "2019-08-07T22:04:33",
        ),
        ("%y%j", "68060", "2068-02-29"),
        (
            "EEE, d MMM uuuu h:mm a z",
            "Wed, 7 Aug 2019 9:04 PM CEST",
            "2019-08-07T19:04:00",
        ),
        (
            "YYYY-MM-DD HH:mm:ss",
            "2019-08-07 21:04:33",
            "2019-08-07T21:04:33",
        ),
        ("epoch-ns", "-1", "1969-12-31T23:59:59.999Z"),
        ("epoch-ms", "/Date(-1000)/", "1969-12-31T23:59:59"),
        (
            "epoch-ms",
            "/Date(1709643781000-0530)/",
            "2024-03-05T13:03:01",
        ),
        ("excel", "59", "1900-02-28"),
        ("excel", "61.999999999", "1900-03-02"),
        ("iso", "20190807T2104-0100", "2019-08-07T22:04:00"),
    ];
    for (format, value, expected) in cases {
        assert_eq!(
            column("x", &[value], &["--timestamp-format", format]).values(),
            [expected],
            "{format}"
        );
    }
}

#[test]
fn a_quoted_z_in_a_java_pattern_still_means_utc() {
    let flags = [
        "--timestamp-format",
        "yyyy-MM-dd'T'HH:mm'Z'",
        "--time-zone-name",
        "Asia/Tokyo",
    ];
    assert_eq!(
        column("x", &["2019-08-07T21:04Z"], &flags).values(),
        ["2019-08-07T21:04:00"]
    );
}

#[test]
fn what_does_not_fit_is_refused() {
    let cases = [
        ("yyyy-mm-dd", "1900-02-29"),
        ("yyyy-mm-dd", "0000-01-01"),
        ("yyyy-mm-dd HH:MM:SS", "2019-08-07 24:00:01"),
        ("yyyy-mm-dd HH:MM AM", "2019-08-07 13:00 PM"),
        ("yyyy-mm-ddTHH:MM", "2019-08-07T9:04"),
        ("yyyy-mm-dd HH:MMz", "2019-08-07 09:04+24:00"),
        ("dd mmm yyyy", "7 August 2019"),
        ("ddd dd mmm yyyy", "Thu 7 Aug 2019"),
        ("dd/mm/yyyy", "07/08"),
        ("yyyy-mm-dd HH:MM AM", "2019-08-07"),
        ("%Y-%m-%d %H:%M", "2019-08-07"),
        ("iso", "2019-08"),
        ("excel", "60"),
        ("epoch-s", "1.57E+09"),
        ("epoch-s", "/Date(1566075873)/"),
        ("epoch-ms", "/Date(1709643781000+0160)/"),
        ("epoch-ms", "/Date(+0100)/"),
        ("epoch-s", "1566075873123"),
    ];
    for (format, value) in cases {
        column("x", &[value], &["--timestamp-format", format]).fails(1, value);
    }
}

#[test]
fn subformats_can_be_turned_off() {
    let flags = ["--timestamp-format", "mmm dd yyyy HH:MM:SS AM"];
    assert_eq!(
        column("x", &["Aug 7 2019 9 PM"], &flags).values(),
        ["2019-08-07T21:00:00"]
    );
    column(
        "x",
        &["Aug 7 2019 9 PM"],
        &[&flags[..], &["--subformats", "false"]].concat(),
    )
    .fails(1, "Aug 7 2019 9 PM");
}

#[test]
fn two_digit_years_fall_where_they_are_told() {
    let values = ["17-Aug-49", "17-Aug-50"];
    assert_eq!(
        column("x", &values, &[]).warns("1950 to 2049").values(),
        ["2049-08-17", "1950-08-17"]
    );
    assert_eq!(
        column("x", &values, &["--two-digit-year-start", "1900"])
            .is_quiet()
            .values(),
        ["1949-08-17", "1950-08-17"]
    );
}

#[test]
fn formats_are_listed_and_found() {
    let folder = Folder::new();
    assert_eq!(
        folder.run(&["formats", "--core"]).ok().lines().count(),
        1240
    );
    assert!(
        folder
            .run(&["formats", "db2"])
            .ok()
            .starts_with("yyyy-mm-dd-HH.MM.SS[.sssssssss]\t2023-03-14-08.05.09.123456\n")
    );
    assert!(
        folder
            .run(&["formats", "jjj"])
            .ok()
            .lines()
            .all(|line| line.contains("jjj"))
    );
    assert_eq!(folder.run(&["presets"]).ok().lines().count(), 7);
}

#[test]
fn parse_shows_every_reading() {
    let folder = Folder::new();
    let both = "2021-02-07T00:00:00.000Z\tdd/mm/yyyy\n2021-07-02T00:00:00.000Z\tmm/dd/yyyy\n";
    assert_eq!(folder.run(&["parse", "07/02/2021"]).ok(), both);
    let flags = [
        "parse",
        "07/02/2021",
        "--date-order",
        "mdy",
        "--time-zone-name",
        "-05:00",
    ];
    assert_eq!(
        folder.run(&flags).ok(),
        "2021-07-02T05:00:00.000Z\tmm/dd/yyyy\n"
    );
    folder
        .run(&["parse", "2021-02-30"])
        .fails(1, "February 2021 has no day 30");
}
