//! What a partitioned output holds, what it may replace, and what it leaves behind.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use stampsift::arrow_array::cast::AsArray;
use stampsift::arrow_array::types::Int64Type;

use crate::harness::Folder;

const BY_DAY: [&str; 6] = [
    "ingest",
    "in.csv",
    "-o",
    "sales/today",
    "--partition-by",
    "day",
];

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let of_entry = |path: PathBuf| {
        if path.is_dir() {
            files_in(&path)
        } else {
            vec![path]
        }
    };
    entries.flat_map(|entry| of_entry(entry.path())).collect()
}

/// The days of 28 in each month, scattered, with a row's number in each of `width` columns.
fn scattered_rows(rows: usize, years: usize, width: usize) -> String {
    let mut random = fastrand::Rng::with_seed(31);
    let names = String::from_iter((0..width).map(|column| format!(",c{column}")));
    let row = |number: usize| {
        let year = 2000 + random.usize(..years);
        let month = random.usize(1..=12);
        let day = random.usize(1..=28);
        format!(
            "{year}-{month:02}-{day:02}{}\n",
            format!(",{number}").repeat(width)
        )
    };
    format!("at{names}\n{}", String::from_iter((0..rows).map(row)))
}

#[test]
fn no_file_of_the_users_is_deleted() {
    for name in [
        "part-numbers.xlsx",
        "part-1.csv",
        "year=2024/part-0.parquet",
        "year=2024/part-0.parquet.bak",
        "year=next/part-0.parquet",
        ".notes",
    ] {
        let path = format!("sales/today/{name}");
        let folder = Folder::new()
            .with("in.csv", "at\n2024-01-05\n")
            .with(&path, "mine");
        assert_eq!(folder.run(&BY_DAY).status, 2, "{name}");
        assert_eq!(folder.text(&path), "mine");
    }
}

#[test]
fn no_other_output_may_lie_in_the_folder() {
    let folder = Folder::new()
        .with("in.csv", "at\n2024-01-05\n")
        .with("sales/a", "");
    folder.run(&BY_DAY).ok();
    folder
        .run(&[&BY_DAY[..], &["--report", "sales/today/report.json"]].concat())
        .fails(2, "within the other");
}

#[test]
fn a_killed_run_shows_no_rows_and_the_next_clears_it_away() {
    let folder = Folder::new()
        .with("in.csv", scattered_rows(20_000, 12, 1))
        .with("sales/.keep", "");
    let mut run = folder.command(&BY_DAY).spawn().unwrap();
    while files_in(&folder.path("sales")).len() < 10 && run.try_wait().unwrap().is_none() {}
    run.kill().unwrap();
    run.wait().unwrap();
    let strays = || {
        let mut files = files_in(&folder.path("sales"));
        files.retain(|path| {
            !path.starts_with(folder.path("sales/today")) && !path.ends_with(".keep")
        });
        files
    };
    assert!(
        strays()
            .iter()
            .all(|path| path.extension().is_none_or(|ending| ending != "parquet"))
    );
    folder.run(&BY_DAY).ok();
    assert_eq!(strays(), [] as [PathBuf; 0]);
}

#[cfg(unix)]
#[test]
fn scattered_wide_rows_keep_their_order_and_need_little_room() {
    const MOST_BLOCKS: &str = "40000";
    let text = scattered_rows(12_000, 4, 60);
    let folder = Folder::new().with("in.csv", &text).with("sales/.keep", "");
    let limited = std::process::Command::new("sh")
        .args([
            "-c",
            "ulimit -f \"$0\" && exec \"$@\"",
            MOST_BLOCKS,
            env!("CARGO_BIN_EXE_stampsift"),
        ])
        .args(BY_DAY)
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert!(limited.status.success(), "{limited:?}");
    let ran = folder.run(&["ingest", "sales/today", "-o", "-", "--select", "at,c59"]);
    let mut rows: Vec<(String, usize)> = (ran.values().into_iter())
        .zip(
            ran.values_at(1)
                .iter()
                .map(|number| number.parse().unwrap()),
        )
        .collect();
    rows.sort_by(|a, b| a.0.cmp(&b.0));
    let mut expected: Vec<(String, usize)> = text
        .lines()
        .skip(1)
        .map(|line| line[..10].to_owned())
        .zip(0..)
        .collect();
    expected.sort();
    assert!(rows == expected);
}

/// The numbers in each of a file's row groups.
fn row_groups_of(path: &Path) -> Vec<Vec<i64>> {
    let reader =
        || ParquetRecordBatchReaderBuilder::try_new(std::fs::File::open(path).unwrap()).unwrap();
    let numbers_in = |group: usize| {
        let batches = reader().with_row_groups(vec![group]).build().unwrap();
        let columns = batches.map(|batch| batch.unwrap().column(1).clone());
        columns
            .flat_map(|column| column.as_primitive::<Int64Type>().values().to_vec())
            .collect()
    };
    (0..reader().metadata().num_row_groups())
        .map(numbers_in)
        .collect()
}

#[test]
fn any_order_gives_each_partition_its_rows_in_order_and_few_row_groups() {
    const ROWS: usize = 30_000;
    type MonthOfRow = fn(usize) -> Option<usize>;
    fn rising(row: usize) -> usize {
        row * 12 / ROWS
    }
    fn scattered(row: usize) -> usize {
        row * 7919 % 12
    }
    let orders: [(&str, MonthOfRow); 6] = [
        ("rising", |row| Some(rising(row))),
        ("falling", |row| Some(11 - rising(row))),
        ("one series after another", |row| Some(row / 100 % 12)),
        ("late rows and nulls", |row| match row % 1000 {
            0 => Some(0),
            500 => None,
            _ => Some(rising(row)),
        }),
        ("rising, then scattered", |row| {
            Some(if row < ROWS / 2 {
                rising(row)
            } else {
                scattered(row)
            })
        }),
        ("scattered, then rising", |row| {
            Some(if row < ROWS / 2 {
                scattered(row)
            } else {
                rising(row)
            })
        }),
    ];
    // With it, the rows make about six groups.
    let padding = "x".repeat(1500);
    for (order, month_of) in orders {
        let line = |row: usize| {
            let date = month_of(row).map(|month| format!("2024-{:02}-15", month + 1));
            format!("{},{row},{padding}\n", date.unwrap_or_default())
        };
        let folder = Folder::new().with(
            "in.csv",
            format!("at,n,padding\n{}", String::from_iter((0..ROWS).map(line))),
        );
        folder
            .run(&[
                "ingest",
                "in.csv",
                "-o",
                "out",
                "--partition-by",
                "month",
                "--threads",
                "3",
            ])
            .ok();
        let mut expected: BTreeMap<String, Vec<i64>> = BTreeMap::new();
        for row in 0..ROWS {
            let name = match month_of(row) {
                Some(month) => format!("year=2024/month={}", month + 1),
                None => "year=__HIVE_DEFAULT_PARTITION__/month=__HIVE_DEFAULT_PARTITION__".into(),
            };
            expected.entry(name).or_default().push(row as i64);
        }
        assert_eq!(
            files_in(&folder.path("out")).len(),
            expected.len(),
            "{order}"
        );
        for (name, rows) in expected {
            let groups = row_groups_of(&folder.path(&format!("out/{name}/part-0.parquet")));
            assert!(groups.len() <= 4, "{order}, {name}: {}", groups.len());
            assert!(groups.concat() == rows, "{order}, {name}");
        }
    }
}
