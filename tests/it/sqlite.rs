//! SQLite databases.

use rusqlite::Connection;

use crate::harness::{Folder, check_replay, gzip, ingest, report_of};

/// The numbers from 1 as `s(i)`, for an `INSERT`.
const COUNTING: &str =
    "WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < 5000)";

fn database(statements: &str) -> Vec<u8> {
    let folder = Folder::new();
    Connection::open(folder.path("a.db"))
        .unwrap()
        .execute_batch(statements)
        .unwrap();
    std::fs::read(folder.path("a.db")).unwrap()
}

fn types_of(file: &[u8]) -> Vec<String> {
    let report = report_of(file, &[]);
    let columns = report["columns"].as_array().unwrap().iter();
    columns
        .map(|column| {
            column["type"]
                .as_str()
                .unwrap()
                .split('(')
                .next()
                .unwrap()
                .to_owned()
        })
        .collect()
}

#[test]
fn the_largest_dated_table_is_read_in_the_order_of_its_rowids() {
    let file = database(&format!(
        "CREATE TABLE big(n); {COUNTING} INSERT INTO big SELECT i FROM s;
         CREATE TABLE \"odd \"\"name\"(id INTEGER PRIMARY KEY, \"a b\" TEXT); CREATE INDEX by_day ON \"odd \"\"name\"(\"a b\");
         INSERT INTO \"odd \"\"name\" VALUES (9, '2024-01-13'), (-4, '2024-01-14');"
    ));
    assert_eq!(
        ingest(&file, &[]).warns("--table big").table(),
        "id,a b | -4,2024-01-14 | 9,2024-01-13"
    );
    for name in ["big", "BIG", "1"] {
        assert_eq!(
            ingest(&file, &["--table", name]).is_quiet().values().len(),
            5000
        );
    }
    ingest(&file, &["--table", "bog"]).fails(2, "did you mean \"big\"?");
    assert_eq!(ingest(gzip(&file), &[]).values().len(), 2);
    check_replay(file, &[]);
}

#[test]
fn every_row_comes_once_whatever_the_rowids_are() {
    let tables = [
        ("t(n INTEGER PRIMARY KEY, at)", "i", 1),
        ("t(n INTEGER PRIMARY KEY, at)", "i * i - 100", 2),
        ("t(n INTEGER PRIMARY KEY, at) WITHOUT ROWID", "i", 1),
        ("t(n, rowid)", "i", 1),
    ];
    for (table, id, power) in tables {
        let file = database(&format!(
            "CREATE TABLE {table}; {COUNTING} INSERT INTO t SELECT {id}, '2024-01-13' FROM s"
        ));
        let expected =
            (1..=5000_i64).map(|i| (i.pow(power) - if power == 2 { 100 } else { 0 }).to_string());
        assert!(
            ingest(file, &["--chunk-bytes", "999"])
                .values()
                .into_iter()
                .eq(expected),
            "{table} {id}"
        );
    }
    let extremes = database(&format!(
        "CREATE TABLE t(n INTEGER PRIMARY KEY); INSERT INTO t VALUES ({}), ({})",
        i64::MAX,
        i64::MIN
    ));
    assert_eq!(
        ingest(extremes, &["--chunk-bytes", "1"]).values(),
        [i64::MIN.to_string(), i64::MAX.to_string()]
    );
}

#[test]
fn a_columns_type_holds_for_its_last_cell_too() {
    let file = database(&format!(
        "CREATE TABLE t(whole INT, late_float INT, late_text INT, too_long, code TEXT, bytes BLOB, late, stamp DATETIME);
         {COUNTING} INSERT INTO t SELECT i, i, i, i, '007', x'00ff', NULL, 1705140000 FROM s;
         INSERT INTO t VALUES (1, 1.5, 'some', 9007199254740993, '8', NULL, 2, NULL), (1, 1, 1, 0.5, '9', NULL, 3, NULL)"
    ));
    assert_eq!(
        types_of(&file),
        [
            "Int64",
            "Float64",
            "Utf8",
            "Utf8",
            "Utf8",
            "Binary",
            "Int64",
            "Timestamp"
        ]
    );
    let ran = ingest(file, &[]);
    assert!(
        ran.table()
            .ends_with("1,1.5,some,9007199254740993,8,,2, | 1,1.0,1,0.5,9,,3,")
    );
}

#[test]
fn julian_days_and_apples_seconds_are_read_or_warned_of() {
    let julian = database(
        "CREATE TABLE t(time REAL); INSERT INTO t VALUES (julianday('2024-01-13 10:00:00.123'))",
    );
    assert_eq!(
        ingest(julian, &[]).notes("Julian days").values(),
        ["2024-01-13T10:00:00.123Z"]
    );
    let apple =
        "CREATE TABLE ZA(ZDATE TIMESTAMP); INSERT INTO ZA VALUES (726832800.5), (726832801);";
    let core_data = ingest(
        database(&format!("CREATE TABLE Z_PRIMARYKEY(a); {apple}")),
        &[],
    );
    assert_eq!(
        core_data.is_quiet().values(),
        ["2024-01-13T10:00:00.500Z", "2024-01-13T10:00:01"]
    );
    ingest(database(apple), &[]).warns("cocoa");
}

#[test]
fn nothing_that_a_database_holds_is_run() {
    let file = database(
        "CREATE TABLE t(at, kept AS (at || '!') STORED); INSERT INTO t VALUES ('2024-01-13');
         ALTER TABLE t ADD COLUMN vast AS (zeroblob(900000000));
         CREATE VIEW endless AS WITH RECURSIVE s(at) AS (SELECT '2024-01-13' UNION ALL SELECT at FROM s) SELECT * FROM s;",
    );
    assert_eq!(
        ingest(&file, &[])
            .warns("computed columns \"vast\"")
            .table(),
        "at,kept | 2024-01-13,2024-01-13!"
    );
    ingest(&file, &["--table", "endless"]).fails(2, "\"endless\" is a view");
    assert_eq!(report_of(&file, &[])["leftOut"][0]["place"], "endless");
}

#[test]
fn rows_in_the_log_beside_a_database_are_read_and_no_file_is_touched() {
    let folder = Folder::new();
    let name = "a?b#%20.db";
    let writer = Connection::open(folder.path(name)).unwrap();
    writer
        .execute_batch(
            "PRAGMA journal_mode = WAL; CREATE TABLE t(at); INSERT INTO t VALUES ('2024-01-13')",
        )
        .unwrap();
    let files = || {
        Vec::from_iter(
            folder
                .names()
                .into_iter()
                .map(|name| (std::fs::read(folder.path(&name)).unwrap(), name)),
        )
    };
    let before = files();
    assert_eq!(
        folder.run(&["ingest", name, "-o", "-"]).values(),
        ["2024-01-13"]
    );
    assert!(before.len() == 3 && files() == before);
    drop(writer);
    assert_eq!(
        folder.run(&["ingest", name, "-o", "-"]).values(),
        ["2024-01-13"]
    );
    assert_eq!(folder.names(), [name]);
}

#[test]
fn a_database_in_the_middle_of_a_transaction_is_refused() {
    let folder = Folder::new();
    let writer = Connection::open(folder.path("a.db")).unwrap();
    let spilling = format!(
        "PRAGMA cache_size = 1; CREATE TABLE t(n); BEGIN; {COUNTING} INSERT INTO t SELECT zeroblob(500) FROM s"
    );
    writer.execute_batch(&spilling).unwrap();
    folder
        .run(&["ingest", "a.db", "-o", "-"])
        .fails(1, "in the middle of a transaction");
}

#[test]
fn damage_is_an_error() {
    let file = database(&format!(
        "PRAGMA page_size = 512; CREATE TABLE t(n); {COUNTING} INSERT INTO t SELECT i FROM s"
    ));
    for lost in [1, 100, 512, 5120] {
        ingest(&file[..file.len() - lost], &[]).fails(1, "no readable SQLite database");
    }
    // A leaf that stands in the place of another repeats its rows, and hides the other's.
    let mut repeating = file.clone();
    repeating.copy_within(20 * 512..21 * 512, 30 * 512);
    for chunk_bytes in ["100", "1000000"] {
        ingest(&repeating, &["--chunk-bytes", chunk_bytes]).fails(1, "its rows are out of order");
    }
    ingest(database("CREATE VIEW v AS SELECT 1"), &[]).fails(1, "without a table");
}
