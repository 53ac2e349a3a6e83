//! `periodColumn` and `intervalEnding`, and the notes that suggest them.

use jiff::civil::date;
use jiff::{SignedDuration, Timestamp};

use crate::harness::{Folder, check_cases, ingest};

const HALF_HOURS: [&str; 4] = ["--period-column", "SP", "--period", "PT30M"];
const CHICAGO_HOURS: [&str; 4] = ["--interval-ending", "PT1H", "--tz", "America/Chicago"];

fn printed(instant: Timestamp) -> String {
    let text = instant.strftime("%Y-%m-%dT%H:%M:%S").to_string();
    text.replace("T00:00:00", "")
}

fn numbered(header: &str, days: &[(&str, std::ops::RangeInclusive<u32>)]) -> String {
    let mut file = format!("{header}\n");
    for (day, numbers) in days {
        file.extend(numbers.clone().map(|number| format!("{day},{number}\n")));
    }
    file
}

/// These zones skip or repeat midnight, change by half an hour, or lose a whole day.
#[test]
fn every_period_of_a_year_starts_where_jiff_puts_it() {
    let years = [
        ("Europe/London", 2024),
        ("America/Sao_Paulo", 2018),
        ("America/Havana", 2023),
        ("Australia/Lord_Howe", 2024),
        ("Pacific/Apia", 2011),
    ];
    for (zone, year) in years {
        let mut file = "Date,SP\n".to_owned();
        let mut expected = Vec::new();
        let mut start = date(year, 1, 1).in_tz(zone).unwrap();
        let mut number = 1;
        while start.year() == year {
            file += &format!("{},{number}\n", start.date());
            expected.push(printed(start.timestamp()));
            let next = &start + SignedDuration::from_mins(30);
            number = if next.date() == start.date() {
                number + 1
            } else {
                1
            };
            start = next;
        }
        let ran = ingest(file, &[&HALF_HOURS[..], &["--tz", zone]].concat());
        assert!(ran.is_quiet().values() == expected, "{zone}");
    }
}

#[test]
fn a_number_that_is_no_period_of_its_day_is_a_bad_value() {
    let flags = [&HALF_HOURS[..], &["--tz", "Europe/London"]].concat();
    let cases = [
        (
            "2024-03-31,47",
            "\"47\": 31 March 2024 has only 46 periods in Europe/London",
        ),
        ("2024-06-01,49", "has only 48 periods"),
        ("2024-10-27,51", "has only 50 periods"),
        ("2024-06-01,0", "counts from 1"),
        ("2024-06-01,", "counts from 1"),
        ("2024-06-01,1.5", "counts from 1"),
        ("2024-06-01,99999999999999999999", "counts from 1"),
        ("2024-06-01 10:00,1", "not the start of a day"),
        ("2024-06-01T00:00Z,1", "--offsets ignore"),
    ];
    for (row, words) in cases {
        ingest(format!("Date,SP\n2024-05-31,1\n{row}\n"), &flags)
            .fails(1, words)
            .fails(1, "in.csv:3");
    }
    let lenient = [&flags[..], &["--on-error", "null"]].concat();
    let ran = ingest("Date,SP\n2024-03-31,46\n2024-03-31,47\n,3\n", &lenient);
    assert_eq!(
        ran.warns("1 bad value").rows(),
        "2024-03-31T22:30,46 | ,47 | ,3"
    );
}

#[test]
fn periods_follow_any_spelling_of_a_date_and_each_rows_zone() {
    check_cases(
        &[&HALF_HOURS[..], &["--tz", "Europe/London"]].concat(),
        &[
            (
                "Date,SP | 2024-06-01 00:00:00,03",
                "2024-06-01T00:00,03",
                &[],
            ),
            (
                "Date,SP | 2024-06-01T00:00+01:00,2.0",
                "2024-05-31T23:30,2.0",
                &[],
            ),
            ("SP,Date | 4,13-JUN-2024", "4,2024-06-13T00:30", &[]),
        ],
    );
    check_cases(
        &[&HALF_HOURS[..], &["--time-zone-columns", "zone"]].concat(),
        &[(
            "Date,SP,zone | 2024-06-01,2,Asia/Tokyo | 2024-06-01,2,Europe/Paris",
            "2024-05-31T15:30,2,Asia/Tokyo | 2024-05-31T22:30,2,Europe/Paris",
            &[],
        )],
    );
    let stated = ingest(
        "Time zone: Europe/Paris\n\nDate,SP\n2024-06-01,2\n2024-06-01,3\n",
        &HALF_HOURS,
    );
    assert_eq!(stated.rows(), "2024-05-31T22:30,2 | 2024-05-31T23:00,3");
}

#[test]
fn settings_that_contradict_periods_are_refused() {
    let cases: [(&[&str], &str); 7] = [
        (&["--period-column", "SP"], "needs period"),
        (&["--period", "PT30M"], "needs --period-column"),
        (&["--period-column", "SP", "--period", "P30M"], "after a T"),
        (
            &["--period-column", "SP", "--period", "soon"],
            "is no duration",
        ),
        (
            &["--period-column", "P", "--period", "PT1H"],
            "there is no column",
        ),
        (
            &[
                "--period-column",
                "SP",
                "--period",
                "PT1H",
                "--interval-ending",
                "PT1H",
            ],
            "contradicts intervalEnding",
        ),
        (
            &["--interval-ending", "PT1H", "--type", "date"],
            "need an instant",
        ),
    ];
    for (flags, words) in cases {
        ingest("Date,SP\n2024-06-01,1\n", flags).fails(2, words);
    }
}

/// Each interval is labelled by its start's wall clock plus its length, as markets do.
#[test]
fn a_year_of_interval_ends_comes_out_evenly_spaced() {
    for (zone, minutes) in [
        ("America/Chicago", 60),
        ("Europe/Berlin", 15),
        ("America/Santiago", 30),
    ] {
        let length = SignedDuration::from_mins(minutes);
        let mut rows = Vec::new();
        let mut start = date(2024, 1, 1).in_tz(zone).unwrap();
        while start.year() == 2024 {
            let label = (start.datetime() + length).strftime("%Y-%m-%d %H:%M");
            start = &start + length;
            rows.extend(
                ["a", "b"].map(|meter| (format!("{label},{meter}\n"), printed(start.timestamp()))),
            );
        }
        for is_descending in [false, true] {
            if is_descending {
                rows.reverse();
            }
            let (lines, expected): (String, Vec<String>) = rows.iter().cloned().unzip();
            let duration = format!("PT{minutes}M");
            let flags = [
                "--interval-ending",
                &duration,
                "--tz",
                zone,
                "--group-keys",
                "meter",
                "--chunk-bytes",
                "997",
            ];
            let ran = ingest(format!("at,meter\n{lines}"), &flags);
            assert!(ran.is_quiet().values() == expected, "{zone}");
        }
    }
}

#[test]
fn interval_ends_may_be_hours_offsets_or_one_of_two_columns() {
    check_cases(
        &[&CHICAGO_HOURS[..], &["--time-column", "HE"]].concat(),
        &[(
            "Date,HE | 2024-11-02,24:00 | 2024-11-03,01:00 | 2024-11-03,02:00 | 2024-11-03,02:00 | 2024-11-03,03:00",
            "2024-11-03T05:00,24:00 | 2024-11-03T06:00,01:00 | 2024-11-03T07:00,02:00 | 2024-11-03T08:00,02:00 | 2024-11-03T09:00,03:00",
            &[],
        )],
    );
    check_cases(
        &CHICAGO_HOURS,
        &[
            ("at,n | 2024-03-10T02:00-06:00,1", "2024-03-10T08:00,1", &[]),
            (
                "start,end | 2024-03-10 03:00,2024-03-10 04:00",
                "2024-03-10T08:00,2024-03-10T09:00",
                &[],
            ),
            (
                "at,n | 2024-03-10 03:00,1",
                "2024-03-10T09:00,1",
                &["nonexistent-time"],
            ),
        ],
    );
    let hours = [&CHICAGO_HOURS[..], &["--time-column", "HE"]].concat();
    let ran = ingest("Date,HE\n2024-03-10,2\n2024-03-10,4\n", &hours);
    assert_eq!(
        ran.is_quiet().rows(),
        "2024-03-10T08:00,2 | 2024-03-10T09:00,4"
    );
    let strict = [&CHICAGO_HOURS[..], &["--nonexistent-time", "error"]].concat();
    ingest("at,n\n2024-03-10 03:00,1\n", &strict).fails(1, "skip the start of its interval");
}

#[test]
fn both_wait_for_a_timestamp_that_tidy_joins() {
    check_cases(
        &[&HALF_HOURS[..], &["--tidy"]].concat(),
        &[
            (
                "year,month,day,SP | 2024,3,31,3",
                "2024-03-31T01:00,2024,3,31,3",
                &[],
            ),
            ("a,SP | x,3", "x,3", &["unused-setting"]),
        ],
    );
    let hours = "year,month,day,hour | 2024,3,10,2 | 2024,3,10,4";
    let flags = [&CHICAGO_HOURS[..], &["--tidy", "--select", "timestamp"]].concat();
    check_cases(
        &flags,
        &[(hours, "2024-03-10T08:00 | 2024-03-10T09:00", &[])],
    );
}

#[test]
fn the_reports_settings_repeat_the_run() {
    let file = "Date,SP,Published\n2024-06-01,2,2024-06-02 10:00\n";
    let folder = Folder::new().with("in.csv", file);
    let run = |flags: &[&str]| {
        folder
            .run(&[&["ingest", "in.csv", "-o", "-"], flags].concat())
            .rows()
    };
    let first = run(&[&HALF_HOURS[..], &["--report", "report.json"]].concat());
    assert_eq!(first, "2024-06-01T00:30,2,2024-06-02T10:00");
    assert_eq!(run(&["--config", "report.json"]), first);
}

#[test]
fn names_or_values_suggest_periods() {
    let suggested = [
        (
            numbered("Date,SETTLEMENT_PERIOD", &[("2024-06-13", 7..=9)]),
            "SETTLEMENT_PERIOD --period PT30M",
        ),
        (
            numbered("Date,x", &[("2024-06-13", 1..=96), ("2024-06-14", 1..=96)]),
            "x --period PT15M",
        ),
        (
            numbered(
                "Date,Ora",
                &[
                    ("2024-10-26", 20..=24),
                    ("2024-10-27", 1..=25),
                    ("2024-10-28", 1..=3),
                ],
            ),
            "Ora --period PT1H",
        ),
        (
            numbered("Date,Period", &[("2024-06-13", 1..=20)]),
            "Period --period [",
        ),
    ];
    for (file, flags) in suggested {
        ingest(file, &[]).is_quiet().notes(&format!(
            "--period-column {}",
            flags.replace(" --", " with --")
        ));
    }
    let others = [
        numbered(
            "Date,Period",
            &[("2024-06-13", 1..=3), ("2024-06-14", 1..=3)],
        ),
        numbered("Date,n", &[("2024-06-13", 1..=24), ("2024-06-14", 25..=48)]),
        numbered("Date,SP", &[("2024-06-13", 4..=4), ("2024-06-14", 5..=5)]),
        numbered(
            "Date,Hour",
            &[("2024-06-13", 0..=23), ("2024-06-14", 0..=23)],
        ),
        numbered("Date,SP", &[("2024-06-13 10:00", 1..=48)]),
    ];
    for file in others {
        let ran = ingest(&file, &[]);
        assert!(!ran.err.contains("periods-suggested"), "{file}");
    }
}

#[test]
fn names_or_values_suggest_interval_ends() {
    let hours = "Date,HourEnding\n2024-11-03,21:00\n2024-11-03,22:00\n2024-11-03,23:00\n";
    ingest(hours, &[]).notes("--time-column HourEnding with --interval-ending PT1H");
    ingest(hours, &["--tidy"]).notes("pass --interval-ending PT1H");
    ingest(
        "interval_end,n\n2024-06-01 10:05,1\n2024-06-01 10:10,2\n",
        &[],
    )
    .notes("--interval-ending PT5M");
    let day = |hours: std::ops::Range<u32>| {
        String::from_iter(hours.map(|hour| format!("2024-06-01 {hour:02}:00,1\n")))
    };
    ingest(format!("at,n\n{}", day(1..25)), &[]).notes("--interval-ending PT1H");
    let others: [(String, &[&str]); 4] = [
        (format!("at,n\n{}", day(0..24)), &[]),
        (format!("end_time,n\n{}", day(3..9)), &[]),
        (format!("at,n\n{}", day(1..25)), &["--tz", "UTC"]),
        ("Week ending,n\n2024-06-01,1\n2024-06-08,2\n".into(), &[]),
    ];
    for (file, flags) in others {
        assert!(
            !ingest(&file, flags).err.contains("interval-ends-suggested"),
            "{file}"
        );
    }
}
