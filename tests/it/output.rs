//! What is written, and what is left alone.

use std::io::Read;
use std::sync::Arc;

use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::statistics::Statistics;
use stampsift::arrow_array::*;

use crate::harness::{Folder, ingest};

#[test]
fn a_failed_run_leaves_everything_as_it_was() {
    let folder = Folder::new()
        .with(
            "in.csv",
            format!("d\n{}2024-02-30\n", "2024-01-05\n".repeat(300_000)),
        )
        .with("out.parquet", "old");
    folder
        .run(&[
            "ingest",
            "in.csv",
            "-o",
            "out.parquet",
            "--report",
            "r.json",
            "--rejects",
            "bad.jsonl",
        ])
        .fails(1, "in.csv:300002");
    folder
        .run(&[
            "ingest",
            "in.csv",
            "-o",
            "out.parquet",
            "--on-error",
            "null",
            "--report",
            "none/r.json",
        ])
        .fails(1, "none/r.json");
    assert_eq!(
        (folder.names(), folder.text("out.parquet")),
        (
            ["in.csv", "out.parquet", "r.json"]
                .map(String::from)
                .to_vec(),
            "old".into()
        )
    );
}

#[test]
fn the_input_is_never_the_output() {
    let folder = Folder::new().with("in/a.csv", "d\n2024-01-05\n");
    std::fs::hard_link(folder.path("in/a.csv"), folder.path("link.csv")).unwrap();
    for outputs in [
        &["-o", "in/./a.csv"][..],
        &["-o", "link.csv"],
        &["-o", "b.csv", "--report", "in/a.csv"],
        &["-o", "b.csv", "--rejects", "link.csv"],
    ] {
        folder
            .run(&[&["ingest", "in"], outputs].concat())
            .fails(2, "both an input and an output");
    }
    folder
        .run(&["ingest", "in", "-o", "b.csv", "--report", "./b.csv"])
        .fails(2, "two outputs");
    assert_eq!(folder.text("in/a.csv"), "d\n2024-01-05\n");
}

#[test]
fn rejects_keep_each_bad_record_once() {
    let folder = Folder::new().with(
        "in.csv",
        "a_at,b_at\n2024-01-05,2024-01-05\n\nx,y\n1,2,3\n2024-01-06,2024-01-06\n",
    );
    assert_eq!(
        folder
            .run(&[
                "ingest",
                "in.csv",
                "-o",
                "-",
                "--on-error",
                "skip",
                "--rejects",
                "bad"
            ])
            .values()
            .len(),
        2
    );
    let rejects: Vec<serde_json::Value> = folder
        .text("bad")
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let found: Vec<String> = rejects
        .iter()
        .map(|bad| format!("{} {}", bad["line"], bad["record"]))
        .collect();
    assert_eq!(found, [r#"4 {"a_at":"x","b_at":"y"}"#, r#"5 "1,2,3""#]);
}

#[test]
fn text_stays_text_in_a_spreadsheet() {
    let file = "=head,n\n=1+1,-5\n@x,-5\n-2+3,-5\n +x,-5\n-7,-5\nplain,-5\n";
    assert_eq!(
        ingest(file, &[]).warns("5 cells").ok(),
        "'=head,n\n'=1+1,-5\n'@x,-5\n'-2+3,-5\n' +x,-5\n-7,-5\nplain,-5\n"
    );
    assert_eq!(
        ingest(file, &["--no-escape-formulas"]).is_quiet().ok(),
        file
    );
}

#[test]
fn users_text_cannot_steer_the_terminal() {
    let ran = ingest("\"date\n\u{1b}[2J\",n\n2024-01-05,1\n\u{1b}[31m,2\n", &[]);
    assert!(!ran.fails(1, "\\u{1b}[31m").err.contains('\u{1b}'));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_and_a_closed_pipe_end_cleanly() {
    let folder = Folder::new().with("in.csv", format!("d\n{}", "2024-01-05\n".repeat(300_000)));
    for kind in ["parquet", "arrow", "csv", "jsonl"] {
        folder
            .run(&[
                "ingest",
                "in.csv",
                "-o",
                "/dev/full",
                "--output-format",
                kind,
            ])
            .fails(1, "No space left on device");
    }
    let mut child = folder
        .command(&["ingest", "in.csv", "-o", "-"])
        .spawn()
        .unwrap();
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 10])
        .unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stderr), (Some(0), Vec::new()));
}

/// The pages are encoded by this project, so the parquet crate's reader is an independent check.
#[test]
fn parquet_holds_any_values_with_their_statistics() {
    let mut random = fastrand::Rng::with_seed(15);
    let folder = Folder::new();
    for (rows, compression) in [
        (1, "none"),
        (2, "zstd"),
        (33, "snappy"),
        (129, "none"),
        (1000, "zstd"),
        (40_000, "snappy"),
    ] {
        let mut columns: Vec<(String, ArrayRef)> = Vec::new();
        for (bits, null_percent, run) in [
            (0, 0, 1),
            (1, 30, 1),
            (3, 0, 100),
            (9, 5, 1),
            (13, 0, 1),
            (31, 0, 7),
            (50, 100, 1),
            (63, 50, 1),
            (64, 0, 1),
        ] {
            let mut draw = || {
                let number = random.i64(..).checked_shr(64 - bits).unwrap_or(0);
                vec![(random.usize(..100) >= null_percent).then_some(number); run]
            };
            let numbers: Vec<Option<i64>> = std::iter::repeat_with(&mut draw)
                .flatten()
                .take(rows)
                .collect();
            let each = || numbers.iter().copied();
            let arrays: [ArrayRef; 5] = [
                Arc::new(each().collect::<Int64Array>()),
                Arc::new(
                    each()
                        .map(|number| number.map(|number| number.wrapping_mul(1_000_003)))
                        .collect::<Int64Array>(),
                ),
                Arc::new(
                    each()
                        .map(|number| number.map(|number| number as f64 / 8.0))
                        .collect::<Float64Array>(),
                ),
                Arc::new(
                    each()
                        .map(|number| {
                            number.map(|number| format!("é{number}").repeat(number as usize % 4))
                        })
                        .collect::<StringArray>(),
                ),
                // None of these has more than eight bytes.
                Arc::new(
                    each()
                        .map(|number| {
                            number.map(|number| {
                                ["é\0", "", "ÿÿÿÿ", "z", "abcdefg", "\0"][number as usize % 6]
                            })
                        })
                        .collect::<StringArray>(),
                ),
            ];
            for array in arrays {
                columns.push((format!("c{}", columns.len()), array));
            }
        }
        let batch = RecordBatch::try_from_iter(columns).unwrap();
        let mut writer = arrow_ipc::writer::FileWriter::try_new(
            std::fs::File::create(folder.path("in")).unwrap(),
            &batch.schema(),
        )
        .unwrap();
        [
            batch.slice(0, rows / 3),
            batch.slice(rows / 3, rows - rows / 3),
        ]
        .iter()
        .for_each(|part| writer.write(part).unwrap());
        writer.finish().unwrap();
        folder
            .run(&[
                "ingest",
                "in",
                "-o",
                "out.parquet",
                "--compression",
                compression,
            ])
            .ok();

        let reader = ParquetRecordBatchReaderBuilder::try_new(
            std::fs::File::open(folder.path("out.parquet")).unwrap(),
        )
        .unwrap();
        for (chunk, array) in reader
            .metadata()
            .row_group(0)
            .columns()
            .iter()
            .zip(batch.columns())
        {
            assert_eq!(
                chunk.statistics().unwrap().null_count_opt(),
                Some(array.null_count() as u64)
            );
            if let (Some(Statistics::Int64(stats)), Some(numbers)) = (
                chunk.statistics(),
                array.as_any().downcast_ref::<Int64Array>(),
            ) {
                assert_eq!(
                    (stats.min_opt().copied(), stats.max_opt().copied()),
                    (
                        numbers.iter().flatten().min(),
                        numbers.iter().flatten().max()
                    )
                );
            }
            if let (Some(Statistics::ByteArray(stats)), Some(texts)) = (
                chunk.statistics(),
                array.as_any().downcast_ref::<StringArray>(),
            ) {
                let is_within = |text: &str| {
                    stats
                        .min_opt()
                        .is_none_or(|min| min.data() <= text.as_bytes())
                        && stats
                            .max_opt()
                            .is_none_or(|max| max.data() >= text.as_bytes())
                };
                assert!(texts.iter().flatten().all(is_within));
            }
        }
        assert!(
            reader
                .with_batch_size(rows)
                .build()
                .unwrap()
                .next()
                .unwrap()
                .unwrap()
                .columns()
                == batch.columns(),
            "{rows} rows"
        );
    }
}

#[test]
fn a_few_codes_in_a_wide_range_take_few_bits() {
    let mut random = fastrand::Rng::with_seed(45);
    let mut codes: Vec<&str> = (0..20_000)
        .map(|_| ["200", "301", "504"][random.usize(..3)])
        .collect();
    codes.push("404");
    let folder = Folder::new().with("in.csv", format!("code\n{}\n", codes.join("\n")));
    folder
        .run(&[
            "ingest",
            "in.csv",
            "-o",
            "out.parquet",
            "--compression",
            "none",
        ])
        .ok();
    assert!(folder.path("out.parquet").metadata().unwrap().len() < 20_000 * 3 / 8);
    assert_eq!(
        folder.run(&["ingest", "out.parquet", "-o", "-"]).values(),
        codes
    );
}
