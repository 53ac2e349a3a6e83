//! Zones, and the two hours a year that go wrong.

use crate::harness::{check_cases, column, ingest};

const CHICAGO: [&str; 2] = ["--time-zone-name", "America/Chicago"];

/// The UTC clock for each local one, on the night that 01:00 to 02:00 happens twice.
fn utc_clocks(local: &str) -> (String, bool) {
    let values: Vec<String> = local
        .split(' ')
        .map(|clock| {
            if clock == "-" {
                String::new()
            } else {
                format!("2021-11-07 {clock}")
            }
        })
        .collect();
    let ran = column(
        "x",
        &values.iter().map(String::as_str).collect::<Vec<_>>(),
        &CHICAGO,
    );
    (
        ran.values()
            .iter()
            .map(|value| value.get(11..16).unwrap_or("-"))
            .collect::<Vec<_>>()
            .join(" "),
        !ran.warnings().is_empty(),
    )
}

#[test]
fn row_order_settles_the_repeated_hour() {
    let cases = [
        (
            "00:30 01:00 01:30 01:00 01:30 02:00",
            "05:30 06:00 06:30 07:00 07:30 08:00",
        ),
        (
            "02:00 01:30 01:00 01:30 01:00 00:30",
            "08:00 07:30 07:00 06:30 06:00 05:30",
        ),
        ("00:00 01:00 - 01:00 02:00", "05:00 06:00 - 07:00 08:00"),
        ("02:00 01:00 01:00 00:00", "08:00 07:00 06:00 05:00"),
        (
            "01:00 01:00 01:30 01:30 01:00 01:00 02:00",
            "06:00 06:00 06:30 06:30 07:00 07:00 08:00",
        ),
        ("01:30 01:00 01:30 01:00", "07:30 07:00 06:30 06:00"),
        (
            "00:00 01:00 01:00 02:00 00:00 01:00 01:00 02:00",
            "05:00 06:00 07:00 08:00 05:00 06:00 07:00 08:00",
        ),
    ];
    for (local, utc) in cases {
        assert_eq!(utc_clocks(local), (utc.to_owned(), false), "{local}");
    }
}

#[test]
fn where_order_does_not_tell_the_earlier_is_taken_with_a_warning() {
    assert_eq!(
        utc_clocks("00:30 01:10 01:40 02:30"),
        ("05:30 06:10 06:40 08:30".into(), true)
    );
    assert_eq!(
        utc_clocks("00:30 01:40 01:20 01:50 01:10 02:30"),
        ("05:30 06:40 06:20 06:50 06:10 08:30".into(), true)
    );
}

#[test]
fn a_copied_row_or_a_swapped_pair_is_no_second_pass() {
    for (local, utc) in [
        (
            "00:45 01:00 01:15 01:15 01:30 01:45",
            "05:45 06:00 06:15 06:15 06:30 06:45",
        ),
        (
            "00:45 01:00 01:30 01:15 01:45 02:00",
            "05:45 06:00 06:30 06:15 06:45 08:00",
        ),
        (
            "01:45 01:15 01:30 01:00 00:45",
            "06:45 06:15 06:30 06:00 05:45",
        ),
    ] {
        assert_eq!(utc_clocks(local), (utc.to_owned(), true), "{local}");
    }
}

#[test]
fn the_other_values_tell_a_range_from_an_offset() {
    check_cases(
        &[],
        &[
            (
                "slot,n | 2024-03-13 09:00-10:00,1 | 2024-03-13 10:00-11:00,2",
                "2024-03-13 09:00-10:00,1 | 2024-03-13 10:00-11:00,2",
                &["dates-left-as-text"],
            ),
            (
                "at,n | 2024-03-13 09:00-10:00,1 | 2024-03-13 15:00-10:00,2",
                "2024-03-13T19:00,1 | 2024-03-14T01:00,2",
                &[],
            ),
            (
                "at,n | 2024-03-13 09:00-10:00,1 | 2024-03-14 09:00-10:00,2",
                "2024-03-13T19:00,1 | 2024-03-14T19:00,2",
                &["doubtful-offsets"],
            ),
            (
                "at,n | 2024-03-13T00:00-05:00,1 | 2024-03-13T00:00-08:00,2",
                "2024-03-13T05:00,1 | 2024-03-13T08:00,2",
                &[],
            ),
            (
                "at,n | 2024-03-13T09:00+07:13,1",
                "2024-03-13T01:47,1",
                &["doubtful-offsets"],
            ),
        ],
    );
}

#[test]
fn a_statement_applies_only_if_all_of_it_is_understood() {
    check_cases(
        &[],
        &[
            (
                "Time (UTC+05.30),n | 2024-07-13 10:00,1",
                "2024-07-13T04:30,1",
                &[],
            ),
            (
                "Time (GMT 120 mins),n | 2024-07-13 10:00,1",
                "2024-07-13T10:00,1",
                &["zone-unclear"],
            ),
            (
                "Entry (WEST GATE),n | 2024-07-13 10:00,1",
                "2024-07-13T10:00,1",
                &[],
            ),
            (
                "# UTC offset (hours): -7 | at,n | 2024-07-13 10:00,1",
                "2024-07-13T17:00,1",
                &[],
            ),
            (
                "# Time zone: Somewhere Else | at,n | 2024-07-13 10:00,1",
                "2024-07-13T10:00,1",
                &["zone-unclear"],
            ),
            (
                r#"{"timezone": "Eastern Time (US & Canada)", "rows": [{"at": "2024-07-13 10:00"}, {"at": "2024-07-13 11:00"}]}"#,
                "2024-07-13T14:00 | 2024-07-13T15:00",
                &[],
            ),
        ],
    );
}

#[test]
fn a_value_may_spell_its_zone_out() {
    check_cases(
        &[],
        &[
            (
                "at,n | lundi 15 janvier 2024 à 09:12 heure normale d’Europe centrale,1",
                "2024-01-15T08:12,1",
                &[],
            ),
            (
                "at,n | 2024-07-15 09:12 Pacific Daylight Time,1",
                "2024-07-15T16:12,1",
                &[],
            ),
            (
                "at,n | 2024-07-15 09:12 W. Europe Standard Time,1",
                "2024-07-15T07:12,1",
                &[],
            ),
            (
                "at,n | 2024-07-15 09:12 Mountain Standard Time,1",
                "2024-07-15T15:12,1",
                &["standard-time"],
            ),
        ],
    );
}

#[test]
fn groups_and_zones_are_series_of_their_own() {
    let rows = "x,key\n2021-11-07 01:00,a\n2021-11-07 02:00,b\n2021-11-07 01:00,b\n2021-11-07 01:00,a\n2021-11-07 01:00,b\n2021-11-07 02:00,a\n";
    let expected = [6, 8, 7, 7, 6, 8].map(|hour| format!("2021-11-07T0{hour}:00:00"));
    assert_eq!(
        ingest(rows, &[&CHICAGO[..], &["--group-keys", "key"]].concat())
            .is_quiet()
            .values(),
        expected
    );
    let zoned = rows
        .replace(",a", ",America/Chicago")
        .replace(",b", ",America/Winnipeg");
    assert_eq!(
        ingest(zoned, &["--time-zone-columns", "key"])
            .is_quiet()
            .values(),
        expected
    );
}

#[test]
fn each_setting_does_what_it_says() {
    let with = |value, flag, rule| column("x", &[value], &[&CHICAGO[..], &[flag, rule]].concat());
    for (rule, expected) in [
        ("earlier", "2021-11-07T06:30:00"),
        ("later", "2021-11-07T07:30:00"),
        ("null", ""),
    ] {
        assert_eq!(
            with("2021-11-07 01:30", "--ambiguous-time", rule)
                .is_quiet()
                .values(),
            [expected]
        );
    }
    for (rule, expected) in [
        ("earlier", "2021-03-14T07:30:00"),
        ("later", "2021-03-14T08:30:00"),
    ] {
        assert_eq!(
            with("2021-03-14 02:30", "--nonexistent-time", rule)
                .warns("nonexistent")
                .values(),
            [expected]
        );
    }
    assert_eq!(
        with("2021-03-14 02:30", "--nonexistent-time", "null").values(),
        [""]
    );
    with("2021-11-07 01:30", "--ambiguous-time", "error").fails(1, "happens twice");
    with("2021-03-14 02:30", "--nonexistent-time", "error").fails(1, "skip that time");
}

#[test]
fn all_years_work() {
    let values = [
        "0001-01-01 12:00",
        "1800-06-01 00:00",
        "2500-07-01 12:00",
        "9999-12-31 12:00",
    ];
    let expected = [
        "0001-01-01T17:50:36",
        "1800-06-01T05:50:36",
        "2500-07-01T17:00:00",
        "9999-12-31T18:00:00",
    ];
    assert_eq!(column("x", &values, &CHICAGO).values(), expected);
}

#[test]
fn abbreviations_mean_what_the_zone_uses_them_for() {
    let read = |value, zone| column("x", &[value], &["--time-zone-name", zone]);
    assert_eq!(
        read("2021-06-01 12:00 CST", "UTC").values(),
        ["2021-06-01T18:00:00"]
    );
    assert_eq!(
        read("2021-01-01 12:00 CST", "America/Havana").values(),
        ["2021-01-01T17:00:00"]
    );
    assert_eq!(
        read("2021-06-01 12:00 IST", "Europe/Dublin").values(),
        ["2021-06-01T11:00:00"]
    );
    assert_eq!(
        read("2012-06-01 12:00 MSK", "Europe/Moscow").values(),
        ["2012-06-01T08:00:00"]
    );
    assert_eq!(
        read("2021-06-01 12:00 MSK", "Europe/Moscow").values(),
        ["2021-06-01T09:00:00"]
    );
    read("2021-06-01 12:00 BST", "UTC").fails(1, "Europe/London");
    read("2021-06-01 12:00 XYZT", "UTC").fails(1, "XYZT is unknown");
}
