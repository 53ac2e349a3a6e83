//! `sort`, `unique` and `every` beside other settings, in each way of running, and their errors.

use std::sync::Arc;

use stampsift::arrow_array::cast::AsArray;
use stampsift::arrow_array::types::{Float64Type, TimestampMillisecondType};
use stampsift::arrow_array::{
    ArrayRef, Float64Array, RecordBatch, RecordBatchIterator, StringArray,
};
use stampsift::{Error, ErrorKind, Keep, Parser, Settings, Sifter};

use crate::harness::{Folder, batch, check_cases, ingest};

#[test]
fn a_key_need_not_be_written_as_it_is_compared() {
    let file = "at,n | 2025-02-01 10:00,10 | 2025-01-31 10:00,9";
    let cases: [(&[&str], &str); 6] = [
        (&["--sort", "at", "--select", "n"], "9 | 10"),
        (
            &["--sort", "n", "--select", "at"],
            "2025-01-31T10:00 | 2025-02-01T10:00",
        ),
        (&["--sort", "2"], "2025-01-31T10:00,9 | 2025-02-01T10:00,10"),
        (
            &["--sort", "time", "--rename", r#"{"at": "time"}"#],
            "2025-01-31T10:00,9 | 2025-02-01T10:00,10",
        ),
        (
            &[
                "--sort",
                "at",
                "--type",
                "text",
                "--output-format",
                "dd mmm",
            ],
            "31 Jan,9 | 01 Feb,10",
        ),
        (&["--every", "PT12H", "--select", "n"], "9 | \"\" | 10"),
    ];
    for (flags, rows) in cases {
        check_cases(flags, &[(file, rows, &[])]);
    }
    let spelt = "at | 1 Feb 2025 | 31 Jan 2025";
    check_cases(
        &["--sort", "at", "--keep-original"],
        &[(spelt, "31 Jan 2025 | 1 Feb 2025", &[])],
    );
}

#[test]
fn both_zeros_are_equal_and_nan_follows_the_numbers() {
    let numbers = [f64::NAN, 0.0, f64::INFINITY, -0.0, -f64::NAN, -1.0];
    let floats = Float64Array::from_iter(numbers.map(Some).into_iter().chain([None]));
    let batch = RecordBatch::try_from_iter([("x", Arc::new(floats) as ArrayRef)]).unwrap();
    let result = |settings: Settings| {
        let data = stampsift::convert(&batch, &settings).unwrap().data;
        format!(
            "{:?}",
            Vec::from_iter(data.column(0).as_primitive::<Float64Type>())
        )
    };
    let sorted = "[Some(-1.0), Some(0.0), Some(-0.0), Some(inf), Some(NaN), Some(NaN), None]";
    assert_eq!(result(Settings::new().with_sort(["x"])), sorted);
    assert_eq!(
        result(Settings::new().with_unique(["x"])),
        "[Some(NaN), Some(0.0), Some(inf), Some(-1.0), None]"
    );
}

/// The last row makes the key text, or another column, after the rows before it have passed in order.
#[test]
fn a_late_change_of_type_is_sorted_as_the_final_type() {
    let rows = String::from_iter(
        (1..=3000).map(|n| format!("2025-01-01T00:{:02}:{:02}Z,{n}\n", n / 60, n % 60)),
    );
    let folder = Folder::new().with("in.csv", format!("at,n\n{rows}2025-01-02T00:00:00Z,x\n"));
    for (key, first) in [("n", ["1", "10", "100"]), ("at", ["1", "2", "3"])] {
        folder
            .run(&[
                "ingest",
                "in.csv",
                "-o",
                "out.parquet",
                "--sort",
                key,
                "--chunk-bytes",
                "4000",
            ])
            .ok();
        let numbers = folder
            .run(&["ingest", "out.parquet", "-o", "-"])
            .values_at(1);
        assert_eq!(
            (&numbers[..3], numbers.len(), &*numbers[3000]),
            (&first.map(String::from)[..], 3001, "x")
        );
    }
}

#[test]
fn the_repeated_hour_is_settled_before_rows_move() {
    let file =
        "at,n | 2024-10-27 03:00,4 | 2024-10-27 02:00,3 | 2024-10-27 02:00,2 | 2024-10-27 01:00,1";
    let rows = "2024-10-26T23:00,1 | 2024-10-27T00:00,2 | 2024-10-27T01:00,3 | 2024-10-27T02:00,4";
    check_cases(
        &["--tz", "Europe/Berlin", "--unique", "at", "--every", "PT1H"],
        &[(file, rows, &[])],
    );
}

#[test]
fn a_conflict_names_both_rows_and_copies_in_other_files_are_none() {
    let folder = Folder::new()
        .with("in/a.csv", "at,v\n2025-01-13,1\n\n2025-01-14,2\n")
        .with("in/b.csv", "at,v\n14.01.2025,2\n15.01.2025,3\n")
        .with("late.csv", "at,v\n2025-01-16,4\n2025-01-14,5\n");
    let flags = [
        "-o",
        "-",
        "--unique",
        "at",
        "--source-column",
        "file",
        "--on-file-error",
        "skip",
    ];
    let ran = folder.run(&[&["ingest", "in"], &flags[..]].concat());
    assert_eq!(ran.values_at(2), ["in/a.csv", "in/a.csv", "in/b.csv"]);
    assert!(
        ran.err.contains("3 rows (1 removed as duplicates)"),
        "{}",
        ran.err
    );
    let ran = folder.run(&[&["ingest", "in/a.csv", "late.csv"], &flags[..]].concat());
    assert_eq!(ran.status, 1);
    insta::assert_snapshot!("conflicting_rows", ran.err);
}

#[test]
fn rows_that_may_have_differed_in_dropped_digits_are_removed_with_a_warning() {
    let close = "at,v | 2025-01-15 10:00:00.0001,1 | 2025-01-15 10:00:00.0002,1";
    let apart = "at,v | 2025-01-15 10:00:00.0001,1 | 2025-01-15 10:01:00.0002,1";
    check_cases(
        &["--unique", "at"],
        &[
            (close, "2025-01-15T10:00,1", &["floored-keys"]),
            (apart, "2025-01-15T10:00,1 | 2025-01-15T10:01,1", &[]),
        ],
    );
}

#[test]
fn a_file_without_rows_passes_every_stage() {
    let ran = ingest(
        "at,v\n",
        &["--sort", "at", "--unique", "at", "--every", "PT1H"],
    );
    assert_eq!(ran.ok(), "at,v\n");
}

#[test]
fn rows_without_a_key_and_steps_with_two_rows_are_kept_with_a_warning() {
    check_cases(
        &["--unique", "id"],
        &[(
            "id,v | ,1 | ,2 | 7,3 | 7,3",
            ",1 | ,2 | 7,3",
            &["null-keys"],
        )],
    );
    let file = "at,v | ,0 | 2025-01-15,1 | 2025-01-13,2 | 2025-01-13,3";
    let rows =
        "2025-01-13T00:00,2 | 2025-01-13T00:00,3 | 2025-01-14T00:00, | 2025-01-15T00:00,1 | ,0";
    check_cases(&["--every", "P1D"], &[(file, rows, &["shared-steps"])]);
}

#[test]
fn days_and_months_step_on_the_wall_clock() {
    let grid = |zone: &str, step: &str, values: &str| {
        let flags = [
            "--every",
            step,
            "--tz",
            zone,
            "--type",
            "text",
            "--output-format",
            "mm-dd HH:MM",
        ];
        ingest(format!("at\n{}\n", values.replace(", ", "\n")), &flags)
            .values()
            .join(", ")
            .replace(" 00:00", "")
    };
    let cases = [
        (
            "UTC",
            "P1M",
            "2024-01-31, 2024-04-30",
            "01-31, 02-29, 03-31, 04-30",
        ),
        (
            "UTC",
            "P1M",
            "2023-02-28, 2023-05-31",
            "02-28, 03-31, 04-30, 05-31",
        ),
        (
            "UTC",
            "P1M",
            "2023-02-28, 2023-05-28",
            "02-28, 03-28, 04-28, 05-28",
        ),
        (
            "UTC",
            "P3M",
            "2023-06-30, 2024-03-31",
            "06-30, 09-30, 12-31, 03-31",
        ),
        (
            "UTC",
            "P1Y",
            "2020-02-29, 2022-02-28",
            "02-29, 02-28, 02-28",
        ),
        (
            "Europe/Berlin",
            "P1M",
            "2024-02-01, 2024-05-01",
            "02-01, 03-01, 04-01, 05-01",
        ),
        (
            "Europe/Berlin",
            "P1W",
            "2024-10-20 06:00, 2024-11-03 06:00",
            "10-20 06:00, 10-27 06:00, 11-03 06:00",
        ),
        (
            "Europe/Berlin",
            "P1D",
            "2024-03-30 02:30, 2024-04-01 02:30",
            "03-30 02:30, 03-31 03:30, 04-01 02:30",
        ),
        (
            "America/Sao_Paulo",
            "P1D",
            "2018-11-04, 2018-11-06",
            "11-04 01:00, 11-05, 11-06",
        ),
        (
            "Pacific/Apia",
            "P1D",
            "2011-12-28, 2012-01-01",
            "12-28, 12-29, 12-31, 01-01",
        ),
        (
            "UTC",
            "P1D",
            "9999-12-29, 9999-12-31",
            "12-29, 12-30, 12-31",
        ),
    ];
    for (zone, step, values, expected) in cases {
        assert_eq!(grid(zone, step, values), expected, "{zone} {step}");
    }
    ingest("at\n2024-01-31\n2024-02-28\n", &["--every", "P1M"]).fails(1, "off the grid");
    ingest(
        "at\n2024-03-30\n2024-04-01\n",
        &["--every", "PT24H", "--tz", "Europe/Berlin"],
    )
    .fails(1, "off the grid");
}

#[test]
fn each_series_steps_in_its_own_zone() {
    let file = "at,zone | 2024-03-31,Europe/Berlin | 2024-04-02,Europe/Berlin | 2024-03-31,Asia/Tokyo | 2024-04-02,Asia/Tokyo";
    let flags = [
        "--every",
        "P1D",
        "--time-zone-columns",
        "zone",
        "--group-keys",
        "zone",
        "--select",
        "at",
    ];
    let rows = "2024-03-30T15:00 | 2024-03-31T15:00 | 2024-04-01T15:00 | 2024-03-30T23:00 | 2024-03-31T22:00 | 2024-04-01T22:00";
    check_cases(&flags, &[(file, rows, &[])]);
}

#[test]
fn an_added_row_has_its_instant_in_every_form() {
    let file = "at,v | 2025-01-13,1 | 2025-01-15,2";
    check_cases(
        &["--every", "P1D", "--type", "date"],
        &[(file, "2025-01-13,1 | 2025-01-14, | 2025-01-15,2", &[])],
    );
    let ran = ingest(
        file.replace(" | ", "\n"),
        &[
            "--every",
            "P1D",
            "--keep-original",
            "--shadows",
            "inputOffset,millis,iso",
        ],
    );
    assert_eq!(
        ran.ok().lines().nth(2),
        Some(",,1736812800000,2025-01-14T00:00:00Z,")
    );
    let fine = "at\n2025-01-13T00:00:00.000000100Z\n2025-01-13T00:00:00.000000600Z\n";
    let ran = ingest(fine, &["--every", "PT0.00000025S", "--time-unit", "ns"]);
    assert_eq!(
        ran.ok().lines().nth(2),
        Some("2025-01-13T00:00:00.000000350Z")
    );
}

#[test]
fn a_row_off_the_grid_is_a_bad_value_like_any_other() {
    let file = "at,v\n15.01.2025 10:00,1\n15.01.2025 10:22,2\n15.01.2025 10:30,3\n";
    insta::assert_snapshot!("off_the_grid", ingest(file, &["--every", "PT15M"]).err);
    let folder = Folder::new()
        .with("in/a.csv", file)
        .with("in/b.csv", "at,v\n2025-01-15 09:30,4\n");
    let run = |flags: &[&str]| {
        folder.run(&[&["ingest", "in", "-o", "-", "--every", "PT30M"], flags].concat())
    };
    let ran = run(&["--on-error", "skip", "--rejects", "bad.jsonl"]);
    assert_eq!(ran.warns("1 bad value").values_at(1), ["4", "1", "3"]);
    let rejected = folder.json("bad.jsonl");
    assert_eq!(
        (&rejected["line"], &rejected["record"]["at"]),
        (&3.into(), &"15.01.2025 10:22".into())
    );
    run(&["--on-error", "null", "--max-bad-rows", "0"]).fails(1, "too-many-bad-rows");
    let ran = run(&["--on-file-error", "skip"]);
    assert_eq!((ran.status, ran.out.lines().count()), (3, 2));
}

#[test]
fn a_grid_that_a_stray_value_stretches_is_refused() {
    let file =
        "at,v\n2025-01-15 10:00,1\n9999-12-31 00:00,2\n2025-01-15 10:15,3\n1900-01-01 00:00,4\n";
    let ran = ingest(file, &["--every", "PT15M"]);
    insta::assert_snapshot!("grid_too_large", ran.fails(1, "[limit]").err);
    let bounded = ingest(
        file,
        &[
            "--every",
            "PT15M",
            "--from",
            "2000-01-01",
            "--to",
            "2100-01-01",
        ],
    );
    assert_eq!(bounded.values_at(1), ["1", "3"]);
}

/// The first series alone is over the limit, and only the whole input makes up for it.
#[test]
fn a_large_grid_is_allowed_up_to_a_hundred_times_its_input() {
    let seconds = |rows: i64| {
        let instants = [-10_050_000]
            .into_iter()
            .chain(0..rows)
            .map(|second| second * 1000);
        let instants =
            stampsift::arrow_array::TimestampMillisecondArray::from_iter_values(instants);
        let batch = RecordBatch::try_from_iter([("at", Arc::new(instants) as ArrayRef)]).unwrap();
        let sifter = Sifter::new(
            &Settings::new()
                .with_every("PT1S")
                .with_chunk_bytes(64 << 10),
        )
        .unwrap();
        sifter
            .detect(batch.schema(), vec![batch])
            .map(|report| (report.rows(), report.rows_filled()))
    };
    assert_eq!(seconds(102_000).unwrap(), (10_152_000, 10_049_999));
    assert_eq!(seconds(101_000).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn wrong_settings_are_refused() {
    let cases: [(&str, &[&str], &str); 6] = [
        (
            "at\n2025-01-13\n",
            &["--sort", "a"],
            "sort: there is no column",
        ),
        ("at\n2025-01-13\n", &["--keep", "last"], "needs --unique"),
        ("at\n2025-01-13\n", &["--every", "15"], "is no duration"),
        (
            "at\n2025-01-13\n",
            &["--every", "PT0.0001S"],
            "no multiple of PT0.001S",
        ),
        (
            "at\n2025-01-13\n",
            &["--every", "PT1H", "--type", "date"],
            "no multiple of PT24H",
        ),
        (
            "a,b\nx,1\n",
            &["--every", "PT1H"],
            "needs a timestamp column",
        ),
    ];
    for (file, flags, words) in cases {
        ingest(file, flags).fails(2, words);
    }
    let flags = [
        "--timestamp-column",
        "at",
        "--sort",
        "at",
        "--unique",
        "at",
        "--every",
        "P1D",
    ];
    assert_eq!(ingest("at,v\n", &flags).ok(), "at,v\n");
}

#[test]
fn streams_and_prepared_parsers_have_the_stages_too() {
    let days = |batches: &[RecordBatch]| {
        let columns = batches
            .iter()
            .map(|batch| batch.column(0).as_primitive::<TimestampMillisecondType>());
        Vec::from_iter(columns.flatten().map(|millis| millis.unwrap() / 86_400_000))
    };
    let batches =
        [["1970-01-04", "1970-01-01"], ["1970-01-02", "1970-01-04"]].map(|days| batch("at", days));
    let stream = |settings: &Settings| {
        let reader = RecordBatchIterator::new(batches.clone().map(Ok), batches[0].schema());
        stampsift::convert_stream(reader, settings)?
            .collect::<Result<Vec<_>, _>>()
            .map_err(Error::from)
    };
    assert_eq!(
        days(&stream(&Settings::new().with_sort(["at"])).unwrap()),
        [0, 1, 3, 3]
    );
    let regular = Settings::new()
        .with_unique(["at"])
        .with_keep(Keep::First)
        .with_every("P1D");
    assert_eq!(days(&stream(&regular).unwrap()), [0, 1, 2, 3]);
    assert_eq!(
        stream(&Settings::new().with_every("P3D"))
            .unwrap_err()
            .row(),
        Some(2)
    );
    let parser = Parser::new(&Settings::new().with_sort(["1"])).unwrap();
    for _ in 0..2 {
        let parsed = parser
            .parse(&StringArray::from(vec!["1970-01-02", "1970-01-01"]))
            .unwrap();
        assert_eq!(
            parsed
                .data
                .as_primitive::<TimestampMillisecondType>()
                .value(0),
            0
        );
    }
}

#[test]
fn the_output_has_the_same_bytes_on_any_number_of_threads() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut row = |n: u32| {
        format!(
            "2025-01-{:02} {:02}:00,m{},{n}\n",
            random.u8(1..29),
            random.u8(..24),
            random.u8(..9)
        )
    };
    let folder = Folder::new().with(
        "in.csv",
        format!("at,m,n\n{}", String::from_iter((0..8000).map(&mut row))),
    );
    let stages: [&[&str]; 2] = [
        &["--sort", "at"],
        &[
            "--unique",
            "m,at",
            "--keep",
            "last",
            "--every",
            "PT20M",
            "--group-keys",
            "m",
        ],
    ];
    for flags in stages {
        let [one, several] = ["1", "5"].map(|threads| {
            let command = [
                "ingest",
                "in.csv",
                "-o",
                "out.parquet",
                "--chunk-bytes",
                "2000",
                "--threads",
                threads,
            ];
            folder.run(&[&command[..], flags].concat()).ok();
            std::fs::read(folder.path("out.parquet")).unwrap()
        });
        assert!(one == several, "{flags:?}");
    }
    let mut command = folder.command(&[
        "ingest",
        "in.csv",
        "-o",
        "new.csv",
        "--sort",
        "n,at",
        "--unique",
        "n",
        "--chunk-bytes",
        "2000",
    ]);
    let failed = command
        .env("TMPDIR", folder.path("nowhere"))
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&failed.stderr).contains("name another folder in TMPDIR"));
    assert_eq!(folder.names(), ["in.csv", "out.parquet"]);
}

#[test]
fn a_load_arranges_each_file_by_itself() {
    let folder = Folder::new()
        .with(
            "in/a.csv",
            "at,v\n2025-01-15,2\n2025-01-13,1\n2025-01-13,1\n",
        )
        .with("in/b.csv", "at,v\n2025-01-15,3\n")
        .with("in/c.csv", "at,v\n2025-01-20,4\n2025-01-20,5\n");
    let load = |flags: &[&str]| {
        folder.run(
            &[
                &[
                    "load", "in", "--into", "t", "--unique", "at", "--every", "P1D",
                ],
                flags,
            ]
            .concat(),
        )
    };
    load(&["--key", "at"]).fails(2, "would replace rows of other files");
    let ran = load(&[]);
    assert_eq!(ran.warns("within each file").warns("in/c.csv").status, 3);
    let rows = || {
        folder
            .run(&[
                "ingest",
                "t",
                "-o",
                "-",
                "--sort",
                "sourceFile,at",
                "--select",
                "v,sourceFile",
            ])
            .rows()
    };
    assert_eq!(rows(), "1,in/a.csv | ,in/a.csv | 2,in/a.csv | 3,in/b.csv");
    std::fs::write(folder.path("in/a.csv"), "at,v\n2025-01-13,7\n").unwrap();
    load(&["--keep", "last"]).ok();
    assert_eq!(rows(), "7,in/a.csv | 3,in/b.csv | 5,in/c.csv");
}
