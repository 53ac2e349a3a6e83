//! Whole files to Parquet, on one thread and on two.

use criterion::{Criterion, Throughput};
use stampsift::Settings;

use crate::data::readings;

const ROWS: usize = 2_000_000;

pub fn files(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    let mut group = criterion.benchmark_group("files");
    for (name, text) in readings(ROWS) {
        let input = folder.path().join(name);
        let output = folder.path().join("out.parquet");
        std::fs::write(&input, &text).unwrap();
        group.throughput(Throughput::ElementsAndBytes {
            elements: ROWS as u64,
            bytes: text.len() as u64,
        });
        for threads in [1, 2] {
            let ingest = || {
                let report =
                    stampsift::ingest([&input], &output, &Settings::new().with_threads(threads))
                        .unwrap();
                assert_eq!(
                    (report.rows(), report.columns()[0].format()),
                    (ROWS as u64, Some("yyyy-mm-dd HH:MM:SS.sss"))
                );
                std::fs::remove_file(&output).unwrap();
            };
            group.bench_function(format!("{name} on {threads}"), |bencher| {
                bencher.iter(ingest)
            });
        }
    }
}
