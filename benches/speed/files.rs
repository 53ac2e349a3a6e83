//! Whole files to Parquet, on one thread and on two.

use std::fmt::Write;

use criterion::{Criterion, Throughput};
use stampsift::Settings;

use crate::data::{instants, spelt};

const ROWS: usize = 2_000_000;

pub fn files(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    let mut random = fastrand::Rng::with_seed(4);
    let mut instants = instants(ROWS, 1);
    instants.sort_unstable();
    let (mut csv, mut json_lines) = ("timestamp,sensor,value,count\n".to_owned(), String::new());
    for stamp in spelt(&instants, "yyyy-mm-dd HH:MM:SS.sss", "UTC").iter().flatten() {
        let (sensor, value, count) =
            (random.usize(..200), f64::from(random.u16(..30_000)) / 1000.0, random.usize(..100_000));
        writeln!(csv, "{stamp},s{sensor},{value},{count}").unwrap();
        writeln!(json_lines, r#"{{"timestamp":"{stamp}","sensor":"s{sensor}","value":{value},"count":{count}}}"#)
            .unwrap();
    }

    let mut group = criterion.benchmark_group("files");
    for (name, text) in [("csv", csv), ("jsonl", json_lines)] {
        let (input, output) = (folder.path().join(name), folder.path().join("out.parquet"));
        std::fs::write(&input, &text).unwrap();
        group.throughput(Throughput::ElementsAndBytes { elements: ROWS as u64, bytes: text.len() as u64 });
        for threads in [1, 2] {
            let ingest = || {
                let report = stampsift::ingest([&input], &output, &Settings::new().with_threads(threads)).unwrap();
                assert_eq!(
                    (report.rows(), report.columns()[0].format()),
                    (ROWS as u64, Some("yyyy-mm-dd HH:MM:SS.sss"))
                );
                std::fs::remove_file(&output).unwrap();
            };
            group.bench_function(format!("{name} on {threads}"), |bencher| bencher.iter(ingest));
        }
    }
}
