//! Each change of `tidy`: made when asked for, suggested otherwise, and pinned by the report.

use crate::harness::{Folder, ingest};

#[test]
fn each_change_is_suggested_made_and_pinned() {
    let changes = [
        (
            "day,time\n2025-02-10,09:30\n",
            "day,time\n2025-02-10T09:30,09:30\n",
        ),
        (
            "year,month,day,hour\n2025,2,10,9\n",
            "timestamp,year,month,day,hour\n2025-02-10T09:00,2025,2,10,9\n",
        ),
        (
            "slot,n\n2025-02-10 09:00 - 2025-02-10 10:00,1\n",
            "slot,slotEnd,n\n2025-02-10T09:00,2025-02-10T10:00,1\n",
        ),
        (
            "seen,zone\n2025-02-10 09:00,Asia/Tokyo\n",
            "seen,zone\n2025-02-10T00:00,Asia/Tokyo\n",
        ),
        ("date,n\n2568-02-10,1\n", "date,n\n2025-02-10T00:00,1\n"),
        (
            "day;paid\n2025-02-10;1.204,50 €\n2025-02-11;(3,00 €)\n",
            "day,paid\n2025-02-10T00:00,1204.5\n2025-02-11T00:00,-3.0\n",
        ),
        (
            "{\"n\": 1, \"meta\": {\"seen\": \"2025-02-10\"}}\n{\"n\": 2}\n",
            "n,meta.seen\n1,2025-02-10T00:00\n2,\n",
        ),
    ];
    for (input, output) in changes {
        let folder = Folder::new().with("in", input);
        let run = |flags: &[&str]| folder.run(&[&["ingest", "in", "-o", "-"], flags].concat());
        let plain = run(&[]);
        assert!(
            plain.err.contains("--tidy") && plain.ok().replace(":00.000Z", "") != output,
            "{plain:?}"
        );
        assert_eq!(
            run(&["--tidy", "--report", "report.json"])
                .ok()
                .replace(":00.000Z", ""),
            output
        );
        assert_eq!(
            run(&["--config", "report.json"])
                .ok()
                .replace(":00.000Z", ""),
            output
        );
    }
}

#[test]
fn what_only_looks_like_a_change_is_left() {
    for input in [
        "day,duration\n2025-02-10,01:30\n",
        "day,phone\n2025-02-10,555 123 456\n",
        "day,paid\n2025-02-10,$5\n2025-02-11,€6\n",
        "day,host\n2025-02-10,192.168.100.200\n",
    ] {
        assert_eq!(ingest(input, &["--tidy"]).ok(), ingest(input, &[]).ok());
    }
    let late = format!(
        "day,paid\n{}2025-02-10,ask\n",
        "2025-02-10,$5\n".repeat(50_000)
    );
    assert!(
        ingest(late, &["--tidy"])
            .ok()
            .ends_with("$5\n2025-02-10T00:00:00.000Z,ask\n")
    );
}
