//! Each limit is a clear refusal, and what is just within it works.

use crate::harness::{column, gzip, ingest};

#[test]
fn a_record_may_have_64_mib() {
    let long = "x".repeat(65 << 20);
    ingest(
        gzip(format!("a,b\n{}3,{long}\n", "1,2\n".repeat(100)).as_bytes()),
        &[],
    )
    .fails(
        1,
        "in.csv:102: this record is longer than the limit of 64 MiB",
    );
    ingest(&long, &[]).fails(1, "64 MiB");
    ingest(format!("{{\"a\": 1}}\n{{\"a\": \"{long}\"}}\n"), &[]).fails(1, "in.csv:2");
    let unclosed = format!(
        "a,b\n{}\"multi\nline\",\"open\n{}",
        "1,2\n".repeat(100),
        "1,2\n".repeat(17 << 20)
    );
    ingest(unclosed, &[]).fails(1, "in.csv:103: a quote opens");
    assert_eq!(
        ingest(format!("a,b\n1,2\n3,{}\n", &long[..60 << 20]), &[]).values(),
        ["1", "3"]
    );
}

#[test]
fn a_table_may_have_20_000_columns() {
    let file = |count: usize| {
        format!(
            "{}\n{}\n",
            (0..count)
                .map(|n| format!("c{n}"))
                .collect::<Vec<_>>()
                .join(","),
            vec!["1"; count].join(",")
        )
    };
    assert_eq!(ingest(file(20_000), &[]).ok(), file(20_000));
    ingest(file(20_001), &[]).fails(1, "20,000 columns");
    ingest(
        (0..20_001)
            .map(|n| format!("{{\"k{n}\":1}}\n"))
            .collect::<String>(),
        &[],
    )
    .fails(1, "nearly all empty");
}

#[test]
fn json_may_nest_128_deep() {
    let nested = |depth: usize| {
        format!(
            "{{\"a\": {}{}}}\n",
            "[".repeat(depth - 1),
            "]".repeat(depth - 1)
        )
    };
    assert_eq!(ingest(nested(128), &[]).values().len(), 1);
    ingest(nested(129), &[]).fails(1, "128");
    ingest("[".repeat(1 << 20), &[]).fails(1, "128");
}

#[test]
fn a_pattern_may_have_256_bytes() {
    let with_dots = |count: usize| {
        column(
            "x",
            &[&format!("2024{}", ".".repeat(count))],
            &["--timestamp-format", &format!("yyyy{}", ".".repeat(count))],
        )
    };
    assert_eq!(with_dots(252).values(), ["2024-01-01"]);
    with_dots(253).fails(2, "256 bytes");
}

#[test]
fn a_filter_may_nest_64_deep() {
    let nested = |depth: usize| {
        let filter = format!(
            "{}x gt datetime('2024-01-01T00:00Z'){}",
            "(".repeat(depth),
            ")".repeat(depth)
        );
        column("x", &["2024-01-05"], &["--where", &filter])
    };
    assert_eq!(nested(64).values(), ["2024-01-05"]);
    nested(65).fails(2, "limit of 64");
}
