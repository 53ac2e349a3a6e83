//! Many files into one output.

use crate::harness::{Folder, gzip};

#[test]
fn columns_match_by_name_and_each_file_has_its_own_spelling() {
    let folder = Folder::new()
        .with("in/a.csv", "Date;x\n17.01.2024;1\n")
        .with(
            "in/b/c.jsonl.gz",
            gzip(b"{\"x\": 2.5, \"date\": \"01/18/2024\", \"note\": \"hi\"}\n"),
        )
        .with("in/d.csv", "x,Date\n3,1705622400\n")
        .with("in/empty.csv", "")
        .with("in/README.md", "# Notes");
    let expected = "Date,x,note\n2024-01-17T00:00:00.000Z,1.0,\n2024-01-18T00:00:00.000Z,2.5,hi\n2024-01-19T00:00:00.000Z,3.0,\n";
    let ran = folder.run(&["ingest", "in", "-o", "-", "--report", "report.json"]);
    assert_eq!(
        ran.notes("README.md")
            .warns("empty.csv")
            .warns("missing from 2 of 3")
            .ok(),
        expected
    );
    assert_eq!(
        folder
            .run(&["ingest", "in", "-o", "-", "--config", "report.json"])
            .ok(),
        expected
    );
}

#[test]
fn one_file_settles_another_unless_they_disagree() {
    let folder = Folder::new()
        .with("open.csv", "d\n03/04/2021\n")
        .with("dmy.csv", "d\n25/04/2021\n")
        .with("mdy.csv", "d\n04/26/2021\n");
    assert_eq!(
        folder
            .run(&["ingest", "open.csv", "mdy.csv", "-o", "-"])
            .values(),
        ["2021-03-04", "2021-04-26"]
    );
    assert_eq!(
        folder
            .run(&["ingest", "dmy.csv", "mdy.csv", "-o", "-"])
            .values(),
        ["2021-04-25", "2021-04-26"]
    );
    folder
        .run(&["ingest", "dmy.csv", "open.csv", "mdy.csv", "-o", "-"])
        .fails(1, "open.csv:2");
}

#[test]
fn thousands_of_files_keep_their_order_and_a_failure_names_its_file() {
    let folder = (0..2000).fold(Folder::new(), |folder, n| {
        folder.with(&format!("in/{n:04}.csv"), format!("n,d\n{n},2024-01-05\n"))
    });
    assert_eq!(
        folder.run(&["ingest", "in", "-o", "-"]).values(),
        (0..2000).map(|n| n.to_string()).collect::<Vec<_>>()
    );
    let folder = folder
        .with("in/1234.csv", "n,d\n1,2024-01-05\n2,2024-13-05\n")
        .with("in/1900.csv", "n,d\n1,2024-01-05\n2,x\n");
    folder
        .run(&["ingest", "in", "-o", "-"])
        .fails(1, "1234.csv:3");
}
