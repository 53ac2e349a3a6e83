//! `--verbose`.

use crate::harness::{Folder, Ran, ingest, repeated};

/// The log's lines, with each time as `T`.
fn log_of(ran: &Ran) -> String {
    let lines = ran
        .err
        .lines()
        .filter_map(|line| line.strip_prefix("debug: "));
    let without_time = |line: &str| match line.split_once(" ms") {
        Some((start, rest)) => {
            let (words, time) = start.rsplit_once(' ').unwrap();
            assert!(time.parse::<f64>().is_ok(), "{line}");
            format!("{words} T{rest}\n")
        }
        None => format!("{line}\n"),
    };
    lines.map(without_time).collect()
}

#[test]
fn it_tells_why_a_file_was_read_again() {
    let rows = repeated(20_000, |row| format!("03/04/2021,{row}\n"));
    let folder = Folder::new()
        .with("order.csv", format!("due,n\n{rows}04/27/2021,0\n"))
        .with(
            "type.csv",
            format!("due,n\n27/04/2021,0\n{rows}27/04/2021,x\n"),
        );
    let log = |arguments: &[&str]| {
        let ran = folder.run(&[arguments, &["-v", "--threads", "2"]].concat());
        ran.ok();
        log_of(&ran)
    };
    let late_order = log(&["ingest", "order.csv", "-o", "out.parquet", "--sort", "n"]);
    let late_type = log(&["ingest", "type.csv", "-o", "out.parquet"]);
    insta::assert_snapshot!(late_order + "\n" + &late_type);
}

#[cfg(feature = "delta")]
#[test]
fn it_tells_the_steps_of_a_load() {
    let folder = Folder::new().with("in/a.csv", "Date,Time\n14/03/2025,09:30\n");
    let log = || log_of(&folder.run(&["-v", "load", "in", "--into", "t", "--tidy"]));
    let first = log();
    assert!(
        first.contains("tidy will ") && first.contains("committed version 0 in T"),
        "{first}"
    );
    assert_eq!(
        log(),
        "read version 0 of the table in T\nheld 1 file against the ledger in T\nopened 0 files in T\nthe command took T\n"
    );
}

#[test]
fn it_adds_only_lines_of_its_own_and_keeps_names_from_steering_a_terminal() {
    let file = "\"due\x1b[2J\nsoon\",n\n01.02.2024,1\n";
    let plain = ingest(file, &[]);
    let verbose = ingest(file, &["--verbose"]);
    let other_lines = verbose
        .err
        .lines()
        .filter(|line| !line.starts_with("debug: "));
    assert_eq!(verbose.ok(), plain.ok());
    assert_eq!(
        Vec::from_iter(other_lines),
        Vec::from_iter(plain.err.lines())
    );
    assert!(log_of(&verbose).contains(r"due\u{1b}[2J") && !verbose.err.contains('\x1b'));
}
