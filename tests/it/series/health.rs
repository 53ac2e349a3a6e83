//! What `detect` says of a series.

use jiff::civil::date;
use jiff::{SignedDuration, Span, ToSpan};
use serde_json::{Value, json};

use crate::harness::{Folder, Ran, ingest};

fn detect(file: &str, flags: &[&str]) -> Ran {
    Folder::new()
        .with("in.csv", file)
        .run(&[&["detect", "in.csv"], flags].concat())
}

fn series(file: &str, flags: &[&str]) -> Value {
    let ran = detect(file, &[&["--json"], flags].concat());
    serde_json::from_str::<Value>(ran.ok()).unwrap()["series"].take()
}

/// Wall clocks in a zone, one step apart, from the start of one month of 2024 to that of another.
fn local_times(zone: &str, months: [i8; 2], step: Span) -> Vec<String> {
    let start = date(2024, months[0], 1).in_tz(zone).unwrap();
    let end = date(2024, months[1], 1).in_tz(zone).unwrap();
    let times = (0..)
        .map(|count| &start + step * count)
        .take_while(|time| *time < end);
    times
        .map(|time| time.strftime("%Y-%m-%d %H:%M:%S").to_string())
        .collect()
}

fn file_of(times: &[String]) -> String {
    format!("at,v\n{},1\n", times.join(",1\n"))
}

const METERS: &str = "meter,at
a,2025-01-15 10:00
b,2025-01-15 10:30
a,2025-01-15 10:15
b,2025-01-15 10:15
a,2025-01-15 11:30
a,2025-01-15 11:15
b,2025-01-15 10:15
b,2025-01-15 10:15
b,2025-01-15 10:00
a,2025-01-15 11:45
";

#[test]
fn the_report_has_figures_and_examples_by_group() {
    let expected = json!({
        "groups": 2, "step": "PT15M", "gaps": 1, "missing": 3, "duplicates": 2, "outOfOrder": 1,
        "examples": [
            {"kind": "gap", "after": "2025-01-15T10:15:00.000Z", "before": "2025-01-15T11:15:00.000Z", "missing": 3, "group": {"meter": "a"}},
            {"kind": "duplicate", "at": "2025-01-15T10:15:00.000Z", "rows": 3, "group": {"meter": "b"}},
            {"kind": "outOfOrder", "at": "2025-01-15T11:15:00.000Z", "after": "2025-01-15T11:30:00.000Z", "group": {"meter": "a"}},
        ],
    });
    assert_eq!(series(METERS, &["--group-keys", "meter"]), expected);
    // It tells of the rows as they are read, whatever is then written.
    assert_eq!(
        series(METERS, &["--group-keys", "meter", "--select", "at"]),
        expected
    );
    assert_eq!(
        series(
            METERS,
            &[
                "--group-keys",
                "meter",
                "--unique",
                "meter,at",
                "--every",
                "PT15M"
            ]
        ),
        expected
    );
    let shown = detect(METERS, &["--group-keys", "meter"]).out;
    let lines = shown
        .lines()
        .skip_while(|line| !line.starts_with("  series"))
        .take(4);
    insta::assert_snapshot!("detect", Vec::from_iter(lines).join("\n"));
}

#[test]
fn only_a_table_with_timestamps_has_a_series() {
    assert_eq!(series("a,b\nx,1\n", &[]), Value::Null);
    assert_eq!(
        series("at,b\n,1\n", &["--timestamp-column", "at"])["groups"],
        0
    );
    assert_eq!(series("at\n2025-01-15\n", &[])["step"], Value::Null);
    let ends = series(
        "at\n0001-01-01\n0001-01-02\n0001-01-03\n9999-12-31\n",
        &["--time-unit", "us"],
    );
    assert_eq!(ends["missing"], 3_652_055);
}

#[test]
fn steps_may_be_on_the_calendar_wavering_or_absent() {
    let figures = |times: &[String], flags: &[&str]| {
        let found = series(&file_of(times), flags);
        format!("{} {} {}", found["step"], found["gaps"], found["missing"])
    };
    let mut days = local_times("Europe/Berlin", [1, 12], 1.day());
    days.drain(88..93);
    assert_eq!(figures(&days, &["--tz", "Europe/Berlin"]), "\"P1D\" 1 5");
    let months = [
        "2023-11-30",
        "2023-12-31",
        "2024-01-31",
        "2024-02-29",
        "2024-06-30",
    ]
    .map(String::from);
    assert_eq!(figures(&months, &["--type", "date"]), "\"P1M\" 1 3");
    let mut random = fastrand::Rng::with_seed(1);
    let at = |millis: i64| {
        (date(2024, 6, 1).at(12, 0, 0, 0) + SignedDuration::from_millis(millis)).to_string()
    };
    let minutes = (0..500).filter(|minute| !(100..104).contains(minute));
    let wavering = Vec::from_iter(minutes.map(|minute| at(minute * 60_000 + random.i64(0..900))));
    assert_eq!(figures(&wavering, &[]), "\"PT1M\" 1 4");
    let events = Vec::from_iter((0..500).map(|_| at(random.i64(0..90_000_000))));
    assert_eq!(figures(&events, &[]), "null 0 0");
}

#[test]
fn the_step_is_that_of_most_rows_and_not_of_the_first() {
    let times = [
        local_times("UTC", [1, 5], 1.hour()),
        local_times("UTC", [5, 7], 1.minute()),
    ]
    .concat();
    let found = series(&file_of(&times), &[]);
    assert_eq!(
        (&found["step"], &found["gaps"]),
        (&json!("PT1M"), &json!(121 * 24))
    );
}

#[test]
fn a_gap_or_a_repeat_on_a_change_of_the_clocks_draws_a_warning() {
    let cases = [
        (
            "Europe/Berlin",
            [3, 4],
            15,
            "from 2024-03-31 01:45:00 to 2024-03-31 03:00:00",
        ),
        (
            "Europe/London",
            [10, 11],
            30,
            "of 2024-10-27 01:00:00 to 2024-10-27 01:30:00",
        ),
        (
            "America/New_York",
            [11, 12],
            60,
            "repeat of 2024-11-03 01:00:00 falls",
        ),
        (
            "Australia/Lord_Howe",
            [10, 11],
            10,
            "to 2024-10-06 02:30:00",
        ),
    ];
    for (zone, months, minutes, words) in cases {
        let file = file_of(&local_times(zone, months, minutes.minutes()));
        let ran = detect(&file, &[]);
        ran.warns(words).warns("may be local");
        let named = ran
            .err
            .split("--time-zone-name ")
            .nth(1)
            .unwrap()
            .split(' ')
            .next()
            .unwrap();
        assert!(named == zone || named == "Australia/LHI", "{}", ran.err);
        detect(&file, &["--tz", named]).is_quiet();
        ingest(&file, &[]).is_quiet();
    }
    let ends = "at\n2024-03-10 01:00\n2024-03-10 02:00\n2024-03-10 04:00\n2024-03-10 05:00\n";
    detect(ends, &[]).warns("America/New_York with --interval-ending PT1H");
    detect(
        ends,
        &["--tz", "America/New_York", "--interval-ending", "PT1H"],
    )
    .is_quiet();
    let marked = file_of(&local_times("Europe/Berlin", [3, 4], 1.hour())).replace(",1", "Z,1");
    detect(&marked, &[]).warns("Europe/Berlin with --offsets ignore");
}

#[test]
fn other_gaps_and_repeats_draw_none() {
    let hours = local_times("UTC", [3, 4], 1.hour());
    let without = |lost: &dyn Fn(usize, &str) -> bool| {
        let kept = hours
            .iter()
            .enumerate()
            .filter(|(index, time)| !lost(*index, time));
        file_of(&Vec::from_iter(kept.map(|(_, time)| time.clone())))
    };
    let files = [
        without(&|_, time| time == "2024-03-20 02:00:00"),
        without(&|_, time| time.starts_with("2024-03-31 0")),
        // Among so many gaps, one on a change is chance.
        without(&|index, time| index % 24 == 14 || time == "2024-03-31 02:00:00"),
        file_of(
            &[
                local_times("UTC", [10, 11], 1.hour()),
                local_times("UTC", [10, 11], 1.hour()),
            ]
            .concat(),
        ),
        "at,v\n2024-10-27,1\n2024-10-27,2\n2024-11-03,3\n2024-11-03,4\n".into(),
    ];
    for file in files {
        detect(&file, &[]).is_quiet();
    }
}
